"""Robot files and the URDF made from them. Only the names in `__all__` are public."""

from delta_description._errors import DeltaError, RobotFileError
from delta_description._robot import RobotConfig, load_robot, presets
from delta_description._urdf import urdf

__all__ = ["DeltaError", "RobotConfig", "RobotFileError", "load_robot", "presets", "urdf"]
