"""The real firmware under simavr, wired to a model of the machine that a robot file describes."""

import contextlib
import random
import subprocess
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from delta_description import DeltaError, RobotConfig
from delta_description._drives.stepper import Steppers
from delta_hardware._board.wiring import Wiring
from delta_hardware._firmware import BOARDS, build_emulator, build_firmware

CLOCK_HZ = 16_000_000
_FAR = 10**12
_BOUNCE_S = 0.0005


class Look(NamedTuple):
    """The emulator's answer to every command."""

    cycle: int
    bytes_in: int
    bytes_out: int
    steps: list[int]  # Each motor's position, counted at its pins.


class Emulator:
    """`port` is the board's serial port. firmware/emulator/main.cpp lists what `tell` takes.

    The joints start at `pose`, or else somewhere in the middle of their ranges.
    """

    def __init__(
        self, robot: RobotConfig, pose: Sequence[float] | None = None, image: Path | None = None
    ) -> None:
        self._wiring, self._board = Wiring(robot), BOARDS[robot.board]
        for wire in self._wiring.wires:
            self.pin(wire.pin)
        program, image = build_emulator(), image or build_firmware(robot.board).with_suffix(".bin")
        self._folder = tempfile.TemporaryDirectory(prefix="delta-")
        self.port = str(Path(self._folder.name) / "board")
        # In its own session it outlives Ctrl-C until the robot has stopped. It ends with stdin.
        self._process = subprocess.Popen(
            [program, self._board.processor, image, self.port],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
            start_new_session=True,
        )
        if pose is None:
            pose = [low + (high - low) * random.uniform(0.3, 0.6) for low, high in robot.ranges]
        self.tell("look")
        if isinstance(robot.drives, Steppers):
            self._build_joints(robot.drives, pose)
        if disc := robot.tools.dispenser:
            motor = self._wiring.dispenser_stepper
            pins = map(self.pin, (disc.step_pin, disc.direction_pin, disc.enable_pin))
            self.tell("motor", motor, *pins, not disc.enable_low, disc.reversed, 0)
            self.load_capsules(
                disc.pitch, [(disc.pitch // 2, disc.pitch // 2 + max(disc.pitch // 4, 1))]
            )

    def __enter__(self) -> "Emulator":
        return self

    def __exit__(self, *_: object) -> None:
        with contextlib.suppress(OSError):
            self._process.communicate()
        self._folder.cleanup()

    def pin(self, pin: str | None) -> str:
        return self._board.processor_pin(pin) if pin else "-"

    def tell(self, *words: object) -> Look:
        assert self._process.stdin
        assert self._process.stdout
        with contextlib.suppress(BrokenPipeError):
            print(
                *(int(word) if isinstance(word, bool) else word for word in words),
                file=self._process.stdin,
                flush=True,
            )
        numbers = list(map(int, self._process.stdout.readline().split()))
        if not numbers:
            raise DeltaError("the emulator has ended.")
        return Look(numbers[0], numbers[1], numbers[2], numbers[3:])

    def load_capsules(
        self, period: int, spans: Sequence[tuple[int, int]], bounce: float = _BOUNCE_S
    ) -> None:
        """The sensor sees a capsule in each span of the disc's steps, repeating after `period`."""
        disc = self._wiring.robot.tools.dispenser
        assert disc
        ends = (end for span in spans for end in span)
        motor, pin = self._wiring.dispenser_stepper, self.pin(disc.sensor_pin)
        self.tell(
            "sensor", pin, motor, not disc.sensor_low, period, round(bounce * CLOCK_HZ), *ends
        )

    def _build_joints(self, drives: Steppers, pose: Sequence[float]) -> None:
        wiring, homing, bounce = self._wiring, drives.homing, round(_BOUNCE_S * CLOCK_HZ)
        assert homing
        for joint, (low, high) in enumerate(wiring.robot.ranges):
            pins = (drives.step_pin[joint], drives.direction_pin[joint], drives.enable_pin[joint])
            flags = not drives.enable_low[joint], drives.reversed[joint]
            self.tell(
                "motor", joint, *map(self.pin, pins), *flags, wiring.place(joint, pose[joint])
            )
            at = wiring.place(joint, homing.switch[joint])
            closed = (-_FAR, at + 1) if homing.switch[joint] < (low + high) / 2 else (at, _FAR)
            self.tell(
                "sensor",
                self.pin(homing.switch_pin[joint]),
                joint,
                not homing.switch_low[joint],
                0,
                bounce,
                *closed,
            )
            if alarm := drives.alarm_pin[joint]:
                self.tell("sensor", self.pin(alarm), joint, not drives.alarm_low[joint], 0, 0)
