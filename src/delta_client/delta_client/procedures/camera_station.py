"""The robot, its camera and the person beside them, as the camera's calibration needs them."""

import contextlib
import math
from collections.abc import Callable, Iterator
from typing import Protocol

import numpy as np

from delta_client.procedures.dialogue import Dialogue
from delta_client.procedures.machine import Machine
from delta_description import DeltaError, RobotConfig
from delta_description.inputs import HELD
from delta_kinematics.arrays import Array
from delta_motion import Path
from delta_vision.calibration.station import Record, Shot
from delta_vision.lens import Lens
from delta_vision.usb_camera import Settings


class Camera(Protocol):
    """`delta_client.live_camera.LiveCamera` is one."""

    def shots(self, seconds: float) -> Iterator[Shot]:
        """The pictures that are taken from now on, for so long at most. Some may be skipped."""

    def filming(self, work: Callable[[], None]) -> tuple[list[Shot], Record]:
        """Do `work`, and give all pictures and reports of that time."""

    def announced_lens(self) -> tuple[Lens, tuple[int, int]] | None:
        """The lens and the pictures' size, if the camera publishes its own `camera_info`."""

    def usb_settings(self, afresh: bool) -> Settings | None:
        """How a USB camera is set; None for another source.

        With `afresh` its automatics first choose anew, which holds until this camera is closed.
        """


class PersonAtTheRobot(contextlib.ExitStack):
    """The `Station` of a real machine. Use it in a `with` block."""

    def __init__(
        self, robot: RobotConfig, machine: Machine, camera: Camera, dialogue: Dialogue
    ) -> None:
        super().__init__()
        self._robot = robot
        self._machine = machine
        self._camera = camera
        self._dialogue = dialogue

    def follow(self, path: Path) -> None:
        self._machine.follow(path)

    def feels_part(self) -> bool:
        return self._machine.inputs().get(self._robot.inputs.name_of(HELD), True)

    def shots(self, seconds: float) -> Iterator[Shot]:
        return self._camera.shots(seconds)

    def filming(self, work: Callable[[], None]) -> tuple[list[Shot], Record]:
        return self._camera.filming(work)

    def say(self, words: str) -> None:
        self._dialogue.tell(words)

    def ask_for_board(self, pose: int) -> None:
        if pose == 0:
            self.say(
                "Show the whole board to the camera, and hold it still until it is counted. Then "
                "move it: into each corner of the picture, and tilted to each side."
            )

    def ask_for_still_belt(self) -> None:
        what = "Stop the belt, and clear it" if self._robot.conveyor else "Clear the table"
        self._dialogue.have_done(f"{what}. The robot will move.")

    def ask_for_card(self, point: Array) -> None:
        along = " Lay it along the belt." if self._robot.conveyor else ""
        self._dialogue.have_done(
            "Slide the card under the tool until its rings are centred on that: every pick will "
            f"be off by as much as they are.{along} Take your hands away."
        )

    def ask_for_running_belt(self) -> None:
        self._dialogue.have_done("Take the card, and start the belt.")
        self.say("Now lay the card on the belt, upstream of what the camera sees.")


class HandInTheCell(PersonAtTheRobot):
    """The `Station` of the simulated cell, which does what a person would be asked to."""

    def __init__(
        self, robot: RobotConfig, machine: Machine, camera: Camera, dialogue: Dialogue
    ) -> None:
        super().__init__(robot, machine, camera, dialogue)
        self._yaw = robot.conveyor.direction if robot.conveyor else 0.0
        self._set("feed", 0)
        self._set("clear")
        self.callback(self._restore)

    def _set(self, what: str, *values: float) -> None:
        self._machine.set_cell(what, values)

    def _restore(self) -> None:
        with contextlib.suppress(DeltaError):
            self._set("clear")
            self._set("belt", 1)
            self._set("feed", 1)

    def ask_for_board(self, pose: int) -> None:
        assert self._robot.cell and self._robot.camera  # noqa: PT018
        # Round and round the picture, at a distance at which it fills about two thirds of that.
        angle = 2.4 * pose
        far = 0.165 * self._robot.cell.focal / self._robot.camera.size[0]
        way = np.array([math.cos(angle), math.sin(angle)])
        shift = np.clip(1.5 * way, -1, 1) * (0.026, 0.016) * (pose % 4 != 3)
        tilt = 0.3 * np.array([math.sin(1.7 * pose), math.cos(1.7 * pose)])
        self._set("board", *shift, far * (1.15 + 0.04 * (pose % 3)), *tilt, 0.1 * way[0])

    def ask_for_still_belt(self) -> None:
        self._set("belt", 0)
        self._set("clear")

    def ask_for_card(self, point: Array) -> None:
        self._set("card", point[0], point[1], self._yaw + 0.05)

    def ask_for_running_belt(self) -> None:
        conveyor = self._robot.conveyor
        cell = self._robot.cell
        assert conveyor and cell  # noqa: PT018
        self._set("belt", 1)
        watched = cell.camera_aim[0] * math.cos(self._yaw) + cell.camera_aim[1] * math.sin(
            self._yaw
        )
        self._set("card", *conveyor.point(watched - 0.35, 0.01, 0.0)[:2], self._yaw - 0.05)
