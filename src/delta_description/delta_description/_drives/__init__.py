"""The `drives` section: one module per kind of motor."""

import math
from abc import ABC, abstractmethod


class Drives(ABC):
    """The motors of all joints. What they cannot do limits the robot, simulated or not."""

    @abstractmethod
    def top_speed(self, joint: int) -> float:
        """The fastest that the drive can move this joint."""

    def travel(self, joint: int) -> tuple[float, float]:
        """The joint positions that the drive can be told."""
        return -math.inf, math.inf
