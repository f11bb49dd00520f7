"""Robot files and the URDF made from them. Only the names in `__all__` are public."""

from delta_description.config import RobotConfig
from delta_description.display import urdf
from delta_description.errors import DeltaError, RobotFileError
from delta_description.loading import load_robot, presets

__all__ = ["DeltaError", "RobotConfig", "RobotFileError", "load_robot", "presets", "urdf"]
