"""What a procedure needs of a running robot."""

from collections.abc import Sequence
from typing import Protocol

from delta_description import DeltaError, RobotConfig
from delta_kinematics.arrays import Array
from delta_motion import Path


class Machine(Protocol):
    """In metres and radians. Each command waits until it is done, or raises `DeltaError`.

    `delta_client.live.LiveRobot` is one, and says more of each method.
    """

    def is_homed(self) -> bool: ...

    def is_simulated(self) -> bool: ...

    def runs(self, fingerprint: int) -> bool: ...

    def joints(self) -> dict[str, float]: ...

    def inputs(self) -> dict[str, bool]: ...

    def home(self) -> object: ...

    def follow(self, path: Path) -> object: ...

    def touch(self, point: Array) -> Array: ...

    def reload(self) -> None: ...

    def set_cell(self, what: str, values: Sequence[float] = ()) -> None: ...


def check_runs(machine: Machine, robot: RobotConfig) -> None:
    """Raise `DeltaError` unless the machine moves by this robot file, as it is now."""
    if not machine.runs(robot.fingerprint):
        raise DeltaError(
            f"{robot.source} has changed since the robot started. Run `delta reload`, or start "
            "the robot again."
        )
