"""Whether a robot can use the stiffness and the backlash that its file gives."""

from typing import Protocol

from delta_description.drives import Drives
from delta_description.drives.counting import CountingDrives
from delta_description.geometry import Geometry
from delta_description.tuning import Transmission


class _Robot(Protocol):
    """What is read of a `RobotConfig`."""

    @property
    def transmission(self) -> Transmission | None: ...

    @property
    def mechanism(self) -> Geometry: ...

    @property
    def drives(self) -> Drives | None: ...

    @property
    def torque_percent(self) -> float | None: ...

    @property
    def free_play(self) -> tuple[float, ...]: ...

    @property
    def ranges(self) -> tuple[tuple[float, float], ...]: ...


def transmission_problem(robot: _Robot) -> str | None:
    """Why it cannot, in a sentence that begins with the key."""
    if robot.transmission is None:
        return None
    axes = robot.mechanism.axes
    for joint, name in enumerate(axes.names):
        lacking = _lacking_for_load(robot, joint)
        if robot.transmission.stiffness[joint] and lacking:
            return (
                f"transmission.stiffness_nm_rad cannot be used for {name}: its stretch follows the "
                f"torque, {lacking}."
            )
        if not robot.transmission.backlash[joint]:
            continue
        if name not in robot.mechanism.loaded_joints:
            problem = _lacking_room(robot, joint)
        elif lacking:
            problem = f"gravity loads it, so its play follows the torque, {lacking}"
        else:
            problem = None
        if problem:
            return f"transmission.backlash_{axes.unit} cannot be used for {name}: {problem}."
    return None


def _lacking_for_load(robot: _Robot, joint: int) -> str | None:
    """Why what gives under torque is not fed forward for this joint, if it is not."""
    if not (robot.drives and robot.drives.lag_scale(joint)):
        return "and only open-loop steppers can be told that. Leave it out"
    if not robot.torque_percent:
        return "and only plans by torque know that. Set limits.torque_percent, or leave it out"
    return None


def _lacking_room(robot: _Robot, joint: int) -> str | None:
    """Why this joint's drive cannot go half of the play beyond the joint, if it cannot."""
    drives = robot.drives
    axes = robot.mechanism.axes
    play = robot.free_play[joint]
    if drives is None:
        return None
    low, high = robot.ranges[joint]
    least, most = drives.travel(joint)
    if low - play / 2 < least or high + play / 2 > most:
        return (
            "its drive cannot go half of that beyond the joint's range. Keep joints.min_"
            f"{axes.unit} and max_{axes.unit} within {(least + play / 2) / axes.scale:.4g} to "
            f"{(most - play / 2) / axes.scale:.4g}"
        )
    homing = drives.homing if isinstance(drives, CountingDrives) else None
    if homing and homing.switch_pin[joint] and homing.back_off[joint] <= play:
        return f"drives.homing.back_off_{axes.unit} must be more than that, to leave the switch"
    return None
