"""A path in joint space, as a cubic spline q(s) of the distance s along the path.

The cubics are what the robot follows, so limits that hold on them hold on the machine. An array
of cubics has the shape (4, rows, intervals): `cubics[k]` multiplies the k-th power of the offset
from its interval's start. Its rows are the mechanism's joints, the extra axes, and then perhaps
the tool's x, y and z.
"""

from dataclasses import dataclass

import numpy as np

from delta_kinematics.arrays import Array, Indices
from delta_motion.planning.context import PlanningContext

_SHORTEST_CURVED = 2e-7  # In a shorter interval, rounding in the end points swamps the curvature.


@dataclass(frozen=True)
class JointSpline:
    """One cubic for each interval between two neighbouring `gridpoints`, which are values of s."""

    gridpoints: Array
    cubics: Array

    def interval_at(self, s: Array) -> Indices:
        return np.searchsorted(self.gridpoints[1:-1], s, side="right")

    def q(self, s: Array, rows: int) -> Array:
        """The first `rows` rows at each distance."""
        interval = self.interval_at(s)
        return q_at(self.cubics[:, :rows, interval], s - self.gridpoints[interval])

    def dq_ds(self, s: Array, rows: int) -> Array:
        """Their derivatives."""
        interval = self.interval_at(s)
        return dq_ds_at(self.cubics[:, :rows, interval], s - self.gridpoints[interval])


def q_at(cubics: Array, offset: Array) -> Array:
    q: Array = cubics[0] + offset * (cubics[1] + offset * (cubics[2] + offset * cubics[3]))
    return q


def dq_ds_at(cubics: Array, offset: Array) -> Array:
    dq_ds: Array = cubics[1] + offset * (2 * cubics[2] + 3 * offset * cubics[3])
    return dq_ds


def d2q_ds2_at(cubics: Array, offset: Array) -> Array:
    d2q_ds2: Array = 2 * cubics[2] + 6 * offset * cubics[3]
    return d2q_ds2


def hermite(q: Array, dq_ds: Array, widths: Array) -> Array:
    """The cubics with these values and derivatives, each of shape (rows, 2 ends, intervals)."""
    first, last = dq_ds[:, 0], dq_ds[:, 1]
    mean = (q[:, 1] - q[:, 0]) / widths
    mean = np.where(widths < _SHORTEST_CURVED, (first + last) / 2, mean)
    excess = first + last - 2 * mean
    return np.array([q[:, 0], first, (mean - first - excess) / widths, excess / widths**2])


def needed_rows(context: PlanningContext, cubics: Array) -> Array:
    """x, y and z are half of the memory, and only a limit on the tool's acceleration needs them."""
    if context.tool_accel < np.inf:
        return cubics
    return cubics[:, : context.joint_count].copy()
