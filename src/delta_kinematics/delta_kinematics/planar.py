"""What mechanisms share whose two joints move the tool in the plane z = 0."""

import numpy as np

from delta_kinematics.arrays import TINY, Array
from delta_kinematics.mechanism import Differential


def in_plane(x: Array, y: Array) -> Array:
    return np.array([x, y, np.zeros_like(x)])


class PlanarDifferential(Differential):
    """`first` and `second` are the tool's velocity in x and y for a unit rate of each joint."""

    def __init__(self, first: Array, second: Array, margin: Array) -> None:
        self._first = first
        self._second = second
        self._margin = margin

    def margin(self) -> Array:
        return self._margin

    def joint_rates(self, tool_rates: Array) -> Array:
        a, c = self._first
        b, d = self._second
        x, y, _ = tool_rates
        rates: Array = np.array([d * x - b * y, a * y - c * x]) / (a * d - b * c + TINY)
        return rates

    def tool_rates(self, joint_rates: Array) -> Array:
        return in_plane(*(self._first * joint_rates[0] + self._second * joint_rates[1]))
