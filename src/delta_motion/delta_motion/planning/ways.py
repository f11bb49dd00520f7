"""Ways from one point to another that keep clear of the work: to park, and to resume."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from delta_kinematics.arrays import Array
from delta_motion.path import Kind, Step
from delta_motion.planning.context import PlanningContext

_SAME_SPOT = 5e-5  # Metres.
_HEIGHTS_TRIED = 40
_OVER_A_ZONE = 1e-3  # Metres, beyond the clearance that it asks for.
_LEVEL_STEP = 0.005
_SIDE_STEPS = (0.02, 0.05, 0.1, 0.2)
_DIPS_TRIED = 3
_DIP = (0.2, 0.8)  # The shares of the way between which it dips.
_SPACING = 0.001  # Of the points at which a way is tried.

#: The wrist's position at a way's start and at its end. None is its home.
Yaws = tuple[float | None, float | None]


def is_in_line(one: Array, other: Array, within: float = _SAME_SPOT) -> bool:
    """Whether one point is straight above or below the other, or at it."""
    return math.dist(one[:2], other[:2]) < within


def above(context: PlanningContext, point: Array, rise: float, yaw: float | None = None) -> Array:
    """The point `rise` above this one, or as high as there is room. A flat machine has none."""
    workspace = context.workspace
    if workspace.sheet is not None:
        return point
    points = point[:, None] + np.outer([0, 0, rise], np.linspace(0, 1, _HEIGHTS_TRIED + 1))
    is_free = workspace.solve_points(points, yaw)[1]
    is_free &= np.linspace(0, 1, len(is_free)) <= workspace.keep_out.free_share(
        point, points[:, -1]
    )
    if is_free[1:].all():
        return points[:, -1]
    # One short of the last free height, as no path can run along the workspace's very edge.
    return points[:, max(int(is_free[1:].argmin()) - 1, 0)]


def lines_through(*points: Array, feed: float) -> Step:
    return Step(Kind.LINES, np.concatenate(points).tolist(), feed)


class Way(NamedTuple):
    """Straight legs from the first corner to the last, with a stop at each.

    The steps `turns` come after the first leg, which lifts the tool clear if it can rise.
    """

    corners: Array
    turns: Sequence[Step]
    yaws: Yaws = (None, None)

    def steps(self, feed: float) -> list[Step]:
        stop = Step(Kind.DWELL, [0.0])
        first, *others = ([lines_through(to, feed=feed), stop] for to in self.corners[1:])
        return [*first, *self.turns, *(step for leg in others for step in leg)]

    def is_free(self, context: PlanningContext) -> bool:
        """A quick test by samples, which leaves out the start: that may be just past a limit."""
        lengths = np.linalg.norm(np.diff(self.corners, axis=0), axis=1)
        reached = np.append(0.0, np.cumsum(lengths))
        along = np.append(np.arange(_SPACING, reached[-1], _SPACING), reached[reached > 0])
        points = np.array([np.interp(along, reached, column) for column in self.corners.T])
        first, last = self.yaws
        yaws = None
        if first is not None and last is not None:
            yaws = np.interp(along, reached[1:3], [first, last][: len(reached) - 1])
        return bool(context.workspace.solve_points(points, yaws)[1].all())


def ways_over(
    context: PlanningContext,
    start: Array,
    end: Array,
    rise: float,
    turns: Sequence[Step] = (),
    ceiling: float | None = None,
    yaws: Yaws = (None, None),
) -> Iterator[Way]:
    """Ways that go up, across and down, the best first. Not all of them may be free.

    They cross `rise` above both ends, as far as there is room; at last they dip to half of that
    between the ends. If the work is known to stay below the height `ceiling`, they cross there
    instead, or else as little below it as they can.
    `turns` are the steps that move the extra axes.
    """
    if is_in_line(start, end) and not turns:
        yield Way(np.array([start, end]), turns, yaws)
    if context.workspace.sheet is None:
        routes = _over(context, start, end, rise, ceiling, yaws)
    else:
        routes = _around(start, end)
    for between in routes:
        yield Way(np.array([start, *between, end]), turns, yaws)


def _over(
    context: PlanningContext,
    start: Array,
    end: Array,
    rise: float,
    ceiling: float | None,
    yaws: Yaws,
) -> Iterator[list[Array]]:
    """The corners between the ends, for a machine that can rise."""
    over_start = above(context, start, rise, yaws[0])
    over_end = above(context, end, rise, yaws[1])
    best = max(over_start[2] if ceiling is None else ceiling, over_end[2])
    levels = [best, *sorted(top for top in _tops_of_zones(context) if top > best)]
    if ceiling is not None:
        levels += [*np.arange(best - _LEVEL_STEP, over_end[2], -_LEVEL_STEP), over_end[2]]
    for level in levels:
        yield [np.append(start[:2], level), np.append(end[:2], level)]
    yield [over_start, over_end]
    for corner in _right_angles(start, end, best):
        yield [over_start, corner, over_end]
    # The top of the workspace may hang lower between the ends than over them.
    lowest = max(start[2], end[2]) + rise / 2
    if lowest >= best:
        return
    for level in np.linspace(best, lowest, _DIPS_TRIED + 1)[1:]:
        middle = [np.append(start[:2] + share * (end - start)[:2], level) for share in _DIP]
        yield [over_start, *middle, over_end]


def _around(start: Array, end: Array) -> Iterator[list[Array]]:
    """The same for a flat machine, which can only go around what is in its way."""
    yield []
    for corner in _right_angles(start, end, start[2]):
        yield [corner]
    x, y, _ = end - start
    across = np.array([-y, x, 0.0]) / max(math.hypot(x, y), _SPACING)
    for side in _SIDE_STEPS:
        for shift in (side * across, -side * across):
            yield [start + shift, end + shift]


def _right_angles(start: Array, end: Array, level: float) -> Array:
    """The corners of the two ways that follow the x and y axes."""
    return np.array([[start[0], end[1], level], [end[0], start[1], level]])


def _tops_of_zones(context: PlanningContext) -> list[float]:
    """The heights at which the tool passes over each keep-out zone that has a top."""
    robot = context.robot
    margin = robot.tool_radius + 2 * robot.limits.path_tolerance + _OVER_A_ZONE
    return [zone.z[1] + margin for _, zone in robot.keep_out if math.isfinite(zone.z[1])]
