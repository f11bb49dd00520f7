"""Inverse and forward kinematics for any robot file. Only the names in `__all__` are public."""

from delta_kinematics._kinematics import Kinematics, UnreachableError

__all__ = ["Kinematics", "UnreachableError"]
