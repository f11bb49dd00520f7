"""A board that only reads the accelerometer."""

import math
from collections.abc import Callable

import numpy as np

from delta_description import DeltaError, RobotConfig
from delta_hardware.driver import Accelerations
from delta_hardware.drivers.board.boards import BOARDS
from delta_hardware.drivers.board.link import Link
from delta_hardware.drivers.board.link_thread import LinkThread
from delta_hardware.drivers.board.protocol import (
    Greeting,
    Message,
    Readings,
    SensorTrouble,
    Status,
    command,
)
from delta_hardware.drivers.board.sensor.clock import TiedClock
from delta_hardware.drivers.board.sensor.stream import LONGEST_SILENCE, ReadingStream
from delta_hardware.drivers.board.sensor_wiring import SecondWiring
from delta_hardware.drivers.board.session import carry_out
from delta_hardware.ports import LinkError
from delta_kinematics.arrays import Array


def connect_second(link: Link, robot: RobotConfig) -> Greeting:
    """Greet and configure it. Raises `LinkError`."""
    wiring = SecondWiring.of(robot)
    greeting = link.greet()
    if greeting.board != BOARDS[wiring.kind].number:
        names = {board.number: name for name, board in BOARDS.items()}
        raise LinkError(
            f"the board on {link.port} is a {names.get(greeting.board, 'board')}, but the robot "
            f"file has accelerometer.board: {wiring.kind}. Are the ports swapped?"
        )
    # The sensor's pins could be a laser's there.
    if greeting.used and wiring.kind == robot.board:
        raise LinkError(
            f"the {wiring.kind} on {link.port} has powered motors before, so it may be the robot's "
            "own. Swap the ports, or give the accelerometer a board that never has."
        )
    if greeting.tag != wiring.tag:
        carry_out(link, command(Message.CLEAR), *wiring.configuration)
        if link.status.fault:
            raise LinkError(
                f"the firmware on {link.port} is too old for an accelerometer. "
                f"Run `delta flash --board {wiring.kind}`."
            )
    return greeting


class SecondBoard:
    """It keeps trying its port, like a driver. No method blocks."""

    def __init__(self, robot: RobotConfig, port: str, delay: float = 0.0) -> None:
        SecondWiring.of(robot)
        self._robot = robot
        self._stream = ReadingStream(robot, delay)
        self._thread = LinkThread(port, self._serve, self._lose, lambda: math.inf)
        self._link: Link | None = None
        self._clock: TiedClock | None = None

    def start(self) -> None:
        self._thread.start()

    def close(self) -> None:
        self._thread.close()

    def take(self, ticks_at: Callable[[Array], Array], latest_tick: int) -> Accelerations:
        """`ticks_at` takes times by `time.monotonic`. Raises `DeltaError`."""

        def ticks_at_ms(milliseconds: Array) -> Array:
            if self._clock is None:
                return np.full(len(milliseconds), np.inf)
            return ticks_at(self._clock.host_times(milliseconds / 1000))

        with self._thread.lock:
            if self._link and self._link.silent_for > LONGEST_SILENCE:
                raise DeltaError(f"the accelerometer's board on {self._link.port} is silent")
            return self._stream.take(ticks_at_ms, latest_tick)

    def health(self) -> dict[str, str]:
        with self._thread.lock:
            return self._stream.health()

    def _serve(self, link: Link) -> None:
        connect_second(link, self._robot)
        link.listener = self._hear
        self._link = link
        while True:
            link.pump(busy=True)

    def _lose(self, cause: str) -> None:
        self._link = None
        self._clock = None
        self._stream.lose(f"the accelerometer cannot be read: {cause}")

    def _hear(self, answer: Status | Readings | SensorTrouble, asked_at: float | None) -> None:
        self._stream.hear(answer)
        if not isinstance(answer, Status) or asked_at is None:
            return
        if (milliseconds := self._stream.polled_at(answer)) is None:
            return
        if self._clock is None:
            self._clock = TiedClock(asked_at, milliseconds / 1000)
        else:
            self._clock.hear(asked_at, milliseconds / 1000)
