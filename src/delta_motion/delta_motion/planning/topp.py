"""Time-optimal path parameterization by reachability analysis (TOPP-RA).

The method is that of Pham and Pham, "A New Approach to Time-Optimal Path Parameterization Based on
Reachability Analysis" (IEEE Transactions on Robotics, 2018), and so is the notation:

    s    the distance along the path, with the gridpoints s₀ … s_N
    xᵢ   (ds/dt)² at sᵢ, which is the unknown
    Kᵢ   the controllable set: every xᵢ from which the robot can still stop at s_N

1. The backward pass finds each Kᵢ from Kᵢ₊₁, beginning with K_N = {0}.
2. The forward pass greedily takes the highest xᵢ₊₁ in Kᵢ₊₁ that can be reached from xᵢ.

It differs from the paper in three ways. The control uᵢ = (xᵢ₊₁ − xᵢ)/2Δᵢ is substituted, so each
constraint is a row |α xᵢ + β xᵢ₊₁| ≤ 1 (see `constraints.py`). Every row allows rest, so Kᵢ is an
interval from 0, whose top needs no linear program. And a last step adds knots within intervals.
`torque_limits.py` adds the rows for torque.
"""

from collections.abc import Iterable
from functools import cache

import numpy as np

from delta_kinematics.arrays import TINY, Array, Indices
from delta_motion.planning.constraints import HARDEST_ACCEL, acceleration_rows
from delta_motion.planning.context import PlanningContext
from delta_motion.planning.grid import BLOCK, Grid
from delta_motion.planning.payload import Payloads
from delta_motion.planning.profile import VelocityProfile
from delta_motion.planning.torque_limits import Reach, TorqueRows


class Parameterizer:
    """Times one grid, for a robot that rests after the intervals `stops` and at the path's end."""

    def __init__(
        self, context: PlanningContext, grid: Grid, stops: Indices, payloads: Payloads
    ) -> None:
        self._context = context
        self._grid = grid
        self._stops = stops
        self._payloads = payloads
        self._stages: _Stages | None = None

    def _stages_from(self, first: int) -> "_Stages":
        """Only the last block is kept, to bound the memory."""
        if self._stages is None or self._stages.first != first:
            self._stages = _Stages(self._context, self._grid, self._payloads, first)
        return self._stages

    def fastest(self, x_max: Array, x_start: float, x_wanted: float) -> VelocityProfile | None:
        """The fastest profile under `x_max`, which is nowhere higher than the grid's.

        It starts as near to `x_wanted` as it can, and at no less than `x_start`. None if the robot
        could not stop in time from `x_start`. Raises `OverloadError`.
        """
        gridpoints = self._grid.spline.gridpoints
        # The top of each Kᵢ. It starts as the speed limit, and the backward pass lowers it.
        k_max = np.minimum(np.append(x_max[0], 0.0), np.append(np.inf, x_max[1]))
        k_max[self._stops + 1] = 0.0
        k_max[0] = max(k_max[0], x_start)  # A robot that already goes this fast may.
        firsts = range(0, len(gridpoints) - 1, BLOCK)

        for first in reversed(firsts):
            self._stages_from(first).backward_pass(k_max[first : first + BLOCK + 1])
        if k_max[0] < x_start:
            return None

        x = k_max  # The forward pass lowers it in place.
        x[0] = min(x[0], x_wanted)
        knots = []
        for first in firsts:
            stages = self._stages_from(first)
            part = x[first : first + BLOCK + 1]
            stages.forward_pass(part)
            knots.append(_with_inner_knots(stages, x_max[:, first : first + BLOCK], part))
        knots.append((gridpoints[-1:], x[-1:]))
        distances, speed_squared = zip(*knots, strict=True)
        return VelocityProfile(np.concatenate(distances), np.concatenate(speed_squared))


class _Stages:
    """The constraints of one block of intervals, which the paper calls stages.

    With a = |α| and b = |β|, each row says xᵢ₊₁ ≤ (1 + a xᵢ)/b and xᵢ ≤ (1 + b xᵢ₊₁)/a.
    """

    def __init__(
        self, context: PlanningContext, grid: Grid, payloads: Payloads, first: int
    ) -> None:
        spline = grid.spline
        self.first = first
        self.x_max = grid.x_max[:, first : first + BLOCK]
        self.gridpoints = spline.gridpoints[first : first + BLOCK + 1]
        self.widths = np.maximum(self.gridpoints[1:] - self.gridpoints[:-1], 1e-15)
        cubics = spline.cubics[:, :, first : first + BLOCK]
        self.alpha, self.beta = acceleration_rows(
            context, cubics, np.zeros_like(self.widths), self.widths
        )
        # Where a joint turns round, α and β have one sign, and more speed at one end would allow
        # less at the other. One bound on both ends keeps the greedy passes valid.
        opposed = self.alpha * self.beta < 0
        a, b = np.abs(self.alpha), np.abs(self.beta)
        self._both_ends_max = 1 / (np.where(opposed, 0.0, a + b).max(axis=0) + TINY)
        unlimited = 0.5 / (HARDEST_ACCEL * self.widths)
        self._a = np.where(opposed, a, unlimited)
        self._b = np.where(opposed, b, unlimited)

        self.torque: TorqueRows | None = None
        if context.torque_share:
            carried = payloads.at(self.gridpoints[:-1] + self.widths / 2)
            self.torque = TorqueRows(context, cubics, 0 * self.widths, self.widths, carried)
            self.torque.check_holding()
            highest = self.torque.admissible_max(self.x_max.max(axis=0), self._a, self._b)
            self._both_ends_max = np.minimum(self._both_ends_max, highest)
            self.x_max = np.minimum(self.x_max, highest)

    def backward_pass(self, k_max: Array) -> None:
        """Lower each entry but the last to the highest xᵢ from which Kᵢ₊₁ can be reached."""
        np.minimum(k_max[1:], self._both_ends_max, out=k_max[1:])
        caps = np.minimum(k_max[:-1], self._admissible_max())
        reach = self.torque.reach_backward if self.torque else None
        a = self._a[:, ::-1]
        b = self._b[:, ::-1]
        stages = reversed(range(len(caps)))
        k_max[-2::-1] = _sweep(float(k_max[-1]), caps[::-1], a, b, reach, stages)

    def forward_pass(self, x: Array) -> None:
        """Lower each entry but the first, the top of Kᵢ₊₁, to what can be reached from xᵢ."""
        reach = self.torque.reach_forward if self.torque else None
        x[1:] = _sweep(float(x[0]), x[1:], self._b, self._a, reach, range(len(x) - 1))

    def _admissible_max(self) -> Array:
        """The highest xᵢ for which some xᵢ₊₁ satisfies every pair of rows."""
        i, j = _pairs(len(self._a))
        bi, bj = self._b[i], self._b[j]
        tightest = (np.abs(self._a[i] * bj - self._a[j] * bi) / (bi + bj)).max(axis=0)
        highest: Array = np.minimum(1 / (tightest + TINY), self._both_ends_max)
        return highest


@cache
def _pairs(rows: int) -> tuple[Indices, ...]:
    return np.triu_indices(rows, 1)


def _sweep(
    x: float, caps: Array, divisor: Array, factor: Array, reach: Reach | None, stages: Iterable[int]
) -> list[float]:
    """Carry x from stage to stage: to the least of the cap and each row's (1 + factor·x)/divisor.

    `reach` lowers it further, for the torque. It is told each stage's index, from `stages`.
    This is the planner's one long Python loop, so it works on flat buffers and not on arrays.
    """
    gains = 1 / divisor
    ratios = factor / divisor
    # From this x on a stage gives its cap, and its rows need no look.
    enough = ((caps - gains) / ratios).max(axis=0)
    rows = range(len(gains))
    offset = 0
    gain = gains.T.ravel().data
    ratio = ratios.T.ravel().data
    result = []
    for stage, cap, needed in zip(stages, caps.tolist(), enough.tolist(), strict=True):
        if x < needed:
            for row in rows:
                reachable = gain[offset + row] + ratio[offset + row] * x
                if reachable < cap:
                    cap = reachable
        x = reach(stage, x, cap) if reach else cap
        result.append(x)
        offset += len(rows)
    return result


def _highest_other_end(alpha: Array, beta: Array, x: Array) -> Array:
    """The highest value at the end that `beta` multiplies, given `x` at the other end."""
    highest: Array = ((1 - np.sign(beta) * alpha * x) / (np.abs(beta) + TINY)).min(axis=0)
    return highest


def _with_inner_knots(stages: _Stages, x_max: Array, x: Array) -> tuple[Array, Array]:
    """s and x at a block's gridpoints but its last, and wherever an interval has room for more.

    Without those a slow feed would take a whole interval to start, and an interval between two
    stops would never end. Three lines each keep the limits: up from the interval's start, along
    the speed limit, and down to its end. The new knots are where they meet.
    """
    x0 = x[:-1]
    x1 = x[1:]
    widths = stages.widths
    alpha = stages.alpha
    beta = stages.beta
    x_max = np.minimum(x_max, stages.x_max)
    cap0, cap1 = x_max / np.maximum(1.0, np.abs(alpha * x_max[0] + beta * x_max[1]).max(axis=0))
    # Where the rising line would be at the end, and the falling one at the start.
    up = np.minimum(_highest_other_end(alpha, beta, x0), x0 + 2 * HARDEST_ACCEL * widths)
    down = np.minimum(_highest_other_end(beta, alpha, x1), x1 + 2 * HARDEST_ACCEL * widths)
    if torque := stages.torque:
        # Both lines get the torque of the highest speed that a new knot could have.
        hoped = np.minimum(torque.highest_end(x0, x0), torque.highest_start(x1, x1))
        fastest = np.minimum(np.maximum(hoped, np.maximum(x0, x1)), x_max.max(axis=0))
        cap0, cap1 = np.array([cap0, cap1]) * np.minimum(1.0, fastest / np.maximum(cap0, cap1))
        cap0, cap1 = np.array([cap0, cap1]) / np.maximum(1.0, torque.excess(cap0, cap1))
        up = np.minimum(up, torque.highest_end(x0, fastest))
        down = np.minimum(down, torque.highest_start(x1, fastest))

    # As shares of the interval: where those two cross, and where each meets the speed limit.
    rise, fall = np.maximum(up - x1, 0.0), np.maximum(down - x0, 0.0)
    apex = fall / (rise + fall + TINY)
    below0, below1 = np.maximum(cap0 - x0, 0.0), np.maximum(cap1 - x1, 0.0)
    reach = np.minimum(apex, below0 / (below0 + np.maximum(up - cap1, 0.0) + TINY))
    leave = np.maximum(apex, 1 - below1 / (below1 + np.maximum(down - cap0, 0.0) + TINY))
    shares = np.array([np.zeros_like(apex), reach, leave])

    rising, falling = x0 + (up - x0) * shares, down + (x1 - down) * shares
    x_knots = np.minimum(np.minimum(rising, falling), cap0 + (cap1 - cap0) * shares)
    x_knots[0] = x0
    chord = x0 + (x1 - x0) * shares
    under_cap = (cap0 >= x0 * (1 - 1e-9)) & (cap1 >= x1 * (1 - 1e-9))
    keep = (x_knots > chord * 1.02) & under_cap
    keep[0] = True
    keep[2] &= leave > reach
    s_knots = np.minimum(stages.gridpoints[:-1] + shares * widths, stages.gridpoints[1:])
    return s_knots.T[keep.T], x_knots.T[keep.T]
