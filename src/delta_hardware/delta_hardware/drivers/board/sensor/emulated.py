"""The emulated ADXL345: on a bench's pins, and moved by a simulator."""

from contextlib import ExitStack

import numpy as np

from delta_description import RobotConfig
from delta_hardware.drivers.board.bench import CLOCK_HZ, Bench
from delta_hardware.drivers.board.sensor_wiring import SecondWiring, second_board, sensor_pins
from delta_kinematics.arrays import Array, Indices


def add_sensor(bench: Bench, robot: RobotConfig) -> None:
    """It lies flat and still, until it is told to `feel` otherwise."""
    bench.tell("adxl345", *map(bench.pin, sensor_pins(robot)))


def start_second_board(robot: RobotConfig, cleanup: ExitStack) -> Bench:
    bench = cleanup.enter_context(Bench(SecondWiring.of(robot).kind))
    add_sensor(bench, robot)
    return bench


def cycles_ahead(bench: Bench, other: Bench) -> float:
    """By how much one bench's clock is now ahead of the other's."""
    own, others = (one.tell("moment") for one in (bench, other))
    return own.cycle - others.cycle - (own.steps[0] - others.steps[0]) * CLOCK_HZ / 1e9


class SensorFeed:
    """Has the robot's emulated sensor feel what a simulator has worked out from the step pins.

    That is known only afterwards, so the sensor feels it `delay` seconds late, and the driver
    dates the readings back by as much. A second board is started here, on `port`.
    """

    delay = 0.06

    def __init__(self, robot: RobotConfig, joints: Bench, cleanup: ExitStack) -> None:
        self._joints = joints
        self.bench = start_second_board(robot, cleanup) if second_board(robot) else joints
        self.port = "" if self.bench is joints else self.bench.port

    def give(self, cycles: Array | Indices, values: Array) -> None:
        """At rising cycles of the joints' bench: m/s² with gravity, along the sensor's axes."""
        ahead = cycles_ahead(self.bench, self._joints) if self.port else 0.0
        rows = np.column_stack((cycles + ahead + self.delay * CLOCK_HZ, values))
        self.bench.tell("feel", *rows.round(3).ravel().tolist())

    def unplug(self) -> None:
        self.bench.tell("upset_adxl345", "unplug", 1)
