"""A driver on emulated boards with an ADXL345, and the truth about when each reading was taken."""

import contextlib
import math
import subprocess
import time
from pathlib import Path
from unittest import mock

import numpy as np
import pytest

from delta_description import DeltaError, load_robot
from delta_hardware.driver import Accelerations, Ports
from delta_hardware.drivers.board import firmware
from delta_hardware.drivers.board.bench import CLOCK_HZ
from delta_hardware.drivers.board.emulator import Emulator
from delta_hardware.drivers.board.sensor.emulated import start_second_board
from delta_hardware.loading import open_driver
from delta_hardware.setpoints import TrajectoryChunk
from emulated import STEPS_PER_RADIAN
from motion_judge import STIFF_LIMITS
from rewiring import write_robot
from stack import ROOT, wait_until

G = 9.80665
DIAL_S = 0.1  # The sensor feels a vector that goes round in this time, like a clock's hand.
_QUICK_HOMING = "drives: {homing: {fast_deg_s: 90, slow_deg_s: 10, back_off_deg: 1}}\n"
_STEP = np.dtype([("cycle", "<i8"), ("motor", "<i4"), ("way", "<i4")])


def sensing_robot(folder, board, second=None):
    """The pharma delta on `board`, with a sensor on that or on a `second`."""
    file = write_robot(folder, "pharma_delta", _QUICK_HOMING + STIFF_LIMITS, board)[0]
    own_pins = "sda_pin: GP27, sdo_pin: GP5" if board == "pico" else ""  # Rewiring takes two.
    keys = f"board: {second}" if second else own_pins
    file.write_text(f"{file.read_text()}accelerometer: {{{keys}}}\n")
    return load_robot(file)


def released_firmware(board, folder):
    """Built from the last release that knew no accelerometer. Skips without the history."""
    archive = subprocess.run(
        ["git", "archive", "4f8d805", "firmware"], cwd=ROOT, capture_output=True
    )
    if archive.returncode:
        pytest.skip("this copy has no git history")
    subprocess.run(["tar", "-x", "-C", folder], input=archive.stdout, check=True)
    with mock.patch.object(firmware, "sources", return_value=Path(folder) / "firmware"):
        image = firmware.build_firmware(board)
    return image if board == "pico" else image.with_suffix(".bin")


class SensingRig(contextlib.ExitStack):
    """`bench` is the sensor's board, and `joints` that of the motors. They may be the same.

    `image` is another firmware for the latter, and `pace` the speed of its clock.
    """

    def __init__(self, folder, board, second=None, image=None, pace=1):
        super().__init__()
        self.robot = sensing_robot(folder, board, second)
        self._steps = Path(folder) / "steps"
        self.ages = []  # Of each reading in a timed move, when it was taken from the driver.
        self.paces = (
            None  # Of both boards' clocks in the latest timed move, against this computer's.
        )
        try:
            self.joints = self.enter_context(Emulator(self.robot, (0.02, 0.02, 0.02), image))
            self.joints.tell("pace", pace)
            self.bench = start_second_board(self.robot, self) if second else self.joints
            ports = Ports(self.joints.port, sensor=self.bench.port if second else "")
            self.driver = open_driver(self.robot, ports)
            self.callback(self.driver.close)
            self.driver.start(None)
            wait_until(lambda: self.driver.read().connected)
        except BaseException:
            self.close()
            raise

    def upset(self, what, value=0):
        self.bench.tell("upset_adxl345", what, value)

    def take(self):
        self.state = self.driver.read()
        return self.driver.take_accelerations()

    def trouble(self):
        """The words of the next error."""

        def words():
            try:
                self.take()
            except DeltaError as error:
                return str(error)
            return None

        return wait_until(words, timeout=5)

    def record(self, seconds):
        """So many seconds of fresh readings in a row."""
        batches = []

        def is_long_enough():
            try:
                batches.append(self.take())
            except DeltaError:
                batches.clear()
            times = [time for batch in batches[1:] for time in batch.times]
            return bool(times) and times[-1] - times[0] >= seconds

        wait_until(is_long_enough, timeout=10)
        return _joined(batches[1:])

    def feel(self, signal, seconds, rate=16_000):
        """From now on. `signal` takes the seconds on its board's clock, and gives rows in m/s²."""
        times = self.bench.tell("look").cycle / CLOCK_HZ + np.arange(seconds * rate) / rate
        rows = np.column_stack((times * CLOCK_HZ, signal(times))).round(3)
        self.bench.tell("feel", *rows.ravel().tolist())

    def home(self):
        if self.driver.read().homed:
            return
        self.driver.home(np.full(3, np.nan))
        wait_until(lambda: self.driver.read().homed, pause=lambda: time.sleep(0.005))

    def timed_move(self, rest=0.1):
        """Swing all joints out and back in 0.3 s, after a `rest`.

        Gives the readings, and by how many ticks each during the move is dated too late, as
        judged by the dial and by the step pulses.
        """
        self.feel(_dial, rest + 1.5, rate=1000)
        self.joints.tell("log_steps", self._steps)
        self.record(rest)
        moments = [self._moments()]
        zero = self.state.tick
        swing = 0.15 * np.sin(np.linspace(0, math.pi, 301)) ** 4
        assert self.driver.play(TrajectoryChunk(zero + 1, self.state.setpoint + swing[1:, None]))
        batches = []
        taken_at = []

        def has_ended():
            batches.append(self.take())
            taken_at.append(time.monotonic())
            assert (batches[-1].ticks <= self.state.tick).all()
            return (batches[-1].ticks == zero + 300).any()

        wait_until(has_ended, pause=lambda: time.sleep(0.004))
        moments.append(self._moments())
        readings = _joined(batches)

        # The time at which the pulses began the move, from those on its steep flank.
        steps = np.fromfile(self._steps, _STEP)
        rises = steps["cycle"][(steps["motor"] == 0) & (steps["way"] > 0)] / CLOCK_HZ
        corners = np.arange(0, 149, 4)
        ticks = np.interp(np.arange(len(rises)) + 0.5, swing[corners] * STEPS_PER_RADIAN, corners)
        began = np.median((rises - ticks / 1000)[50:-50])

        (joint_clock, joint_wall), (own_clock, own_wall) = np.transpose(moments, (1, 2, 0))
        moving = (readings.ticks > zero + 5) & (readings.ticks < zero + 295)
        said = began + (readings.ticks[moving] - zero) / 1000
        wall = np.interp(said, joint_clock, joint_wall)
        x, y, _ = readings.values[moving].T
        turns = np.interp(wall, own_wall, own_clock) / DIAL_S - np.arctan2(y, x) / math.tau
        errors = ((turns + 0.5) % 1 - 0.5) * DIAL_S
        arrivals = np.repeat(taken_at, [len(batch.times) for batch in batches])
        self.ages += (arrivals[moving] - wall + errors).tolist()
        self.paces = np.diff([joint_clock, own_clock])[:, 0] / np.diff([joint_wall, own_wall])[:, 0]
        return readings, 1000 * errors

    def _moments(self):
        """One board is asked once: a busy computer could hold it up between two questions."""
        first = self.joints.tell("moment")
        looks = first, first if self.bench is self.joints else self.bench.tell("moment")
        return [(look.cycle / CLOCK_HZ, look.steps[0] / 1e9) for look in looks]


def _dial(times):
    angles = math.tau * times / DIAL_S
    return 12 * G * np.column_stack((np.cos(angles), np.sin(angles), np.zeros(len(times))))


def _joined(batches):
    return Accelerations(*(np.concatenate(column) for column in zip(*batches, strict=True)))
