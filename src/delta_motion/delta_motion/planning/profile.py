"""The speed along a path, and from it the time."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from delta_kinematics.arrays import TINY, Array


@dataclass(frozen=True)
class VelocityProfile:
    """(ds/dt)² at rising distances. It is linear between them, so the acceleration is constant."""

    distances: Array
    speed_squared: Array

    @cached_property
    def _speeds(self) -> Array:
        return np.sqrt(self.speed_squared)

    @cached_property
    def times(self) -> Array:
        steps = 2 * np.diff(self.distances) / (self._speeds[1:] + self._speeds[:-1] + TINY)
        return np.append(0.0, np.cumsum(steps))

    @property
    def duration(self) -> float:
        return float(self.times[-1])

    def at(self, times: Array) -> tuple[Array, Array]:
        """Distance and speed at `times`. Outside its duration, the profile holds its ends."""
        speed = np.interp(times, self.times, self._speeds)
        times = np.clip(times, 0.0, self.duration)
        knot = np.searchsorted(self.times, times, side="right") - 1
        gone = (times - self.times[knot]) * (speed + self._speeds[knot]) / 2
        return self.distances[knot] + gone, speed

    def time_at(self, distance: float) -> float:
        """When the profile first reaches `distance`."""
        knot = max(int(np.searchsorted(self.distances, distance)) - 1, 0)
        speed = math.sqrt(np.interp(distance, self.distances, self.speed_squared))
        gone = max(distance - self.distances[knot], 0.0)
        return float(self.times[knot] + 2 * gone / (speed + self._speeds[knot] + TINY))
