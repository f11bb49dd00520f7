"""Time-optimal planning, without ROS. Only the names in `__all__` are public."""

from delta_motion._path import Path, PathError
from delta_motion._trajectory import ToolEvent, Trajectory, plan

__all__ = ["Path", "PathError", "ToolEvent", "Trajectory", "plan"]
