"""What simulating a robot needs installed. It imports no NumPy, so that `delta up` can ask."""

from delta_description import RobotConfig
from delta_description.drives.stepper import Steppers
from delta_kinematics.mechanisms.rotary_delta.geometry import RotaryDeltaGeometry


def has_steppers(robot: RobotConfig) -> bool:
    return isinstance(robot.drives, Steppers)


def needs_mujoco(robot: RobotConfig) -> bool:
    """A plug-in that derives from the rotary delta may move in another way, so it does."""
    return type(robot.mechanism) is not RotaryDeltaGeometry or not has_steppers(robot)


def needs_compiler(robot: RobotConfig) -> bool:
    return has_steppers(robot) or robot.physics.sensor == "loose"
