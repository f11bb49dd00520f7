"""A mechanism whose tool's point is at a fixed offset from its platform's centre."""

from collections.abc import Sequence

import numpy as np

from delta_kinematics.arrays import Array
from delta_kinematics.mechanism import Mechanism
from delta_kinematics.wrapped import WrappedMechanism


class OffsetMechanism(WrappedMechanism):
    """Its points are the tool's. The platform must not turn."""

    def __init__(self, platform: Mechanism, offset: Sequence[float]) -> None:
        super().__init__(platform)
        self._xyz = tuple(offset)
        self._offset: Array = np.array(offset)[:, None]
        low, high = np.add(platform.bounds, offset).tolist()
        self.bounds = tuple(low), tuple(high)

    def inner_points(self, points: Array) -> Array:
        return points - self._offset

    def outer_points(self, points: Array) -> Array:
        return points + self._offset

    def inverse_one(self, x: float, y: float, z: float) -> Sequence[float] | None:
        """Without NumPy, which would take several times as long as the solution."""
        dx, dy, dz = self._xyz
        return self.inner.inverse_one(x - dx, y - dy, z - dz)
