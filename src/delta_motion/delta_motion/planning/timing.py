"""The fastest speed along a grid: `topp.py` finds it, and `cutting.py` checks it in the air."""

import dataclasses
from typing import NamedTuple

import numpy as np

from delta_kinematics.arrays import TINY, Array, Indices, Mask
from delta_motion.planning.context import PlanningContext
from delta_motion.planning.cutting import Bends, speed_caps
from delta_motion.planning.grid import Grid
from delta_motion.planning.payload import Payloads
from delta_motion.planning.profile import VelocityProfile
from delta_motion.planning.topp import Parameterizer


class Timing(NamedTuple):
    """The fastest profile along a grid."""

    fastest: VelocityProfile
    #: The distances at which it is faster than the grid's own limits for the tolerance.
    hurried: Array


def fastest_timing(
    context: PlanningContext,
    grid: Grid,
    stops: Indices,
    payloads: Payloads,
    x_start: float,
    x_wanted: float,
) -> Timing | None:
    """See `Parameterizer` for the arguments, and for None. Raises `OverloadError`."""
    x_max = grid.x_max
    if grid.air:
        is_free = grid.air.is_in_air & _is_clear_of_the_past(context, grid, x_start)
        x_max = np.where(is_free, grid.air.x_max, x_max)
    parameterizer = Parameterizer(context, dataclasses.replace(grid, x_max=x_max), stops, payloads)
    fastest = parameterizer.fastest(x_max, x_start, x_wanted)
    if fastest is None:
        return None
    if not grid.air:
        return Timing(fastest, np.empty(0))
    lowered = _within_tolerance(context, grid, stops, x_max, fastest)
    if lowered is not None:
        fastest = parameterizer.fastest(lowered, x_start, x_wanted)
    return None if fastest is None else Timing(fastest, _hurried(grid, fastest))


def _is_clear_of_the_past(context: PlanningContext, grid: Grid, x_start: float) -> Mask | bool:
    """For each interval: whether by then the shaper has let go of the path that was taken over."""
    if not x_start:
        return True
    seconds = np.diff(grid.spline.gridpoints) / np.sqrt(grid.x_max.max(axis=0) + TINY)
    return np.array(np.cumsum(seconds) - seconds >= context.shaper.length)


def _hurried(grid: Grid, profile: VelocityProfile) -> Array:
    """The distances of the knots that are in the air, and faster than the grid's own limit."""
    assert grid.air
    gridpoints = grid.spline.gridpoints
    own = grid.spline.interval_at(profile.distances)
    share = (profile.distances - gridpoints[own]) / (gridpoints[own + 1] - gridpoints[own] + TINY)
    start, end = grid.x_max[:, own]
    at_knot = start + (end - start) * share
    # A gridpoint also ends the interval before it.
    at_knot = np.minimum(
        at_knot, np.where((share == 0) & (own > 0), grid.x_max[1, own - 1], np.inf)
    )
    is_hurried = (profile.speed_squared > at_knot * (1 + 1e-9)) & grid.air.is_in_air[own]
    distances: Array = profile.distances[is_hurried]
    return distances


def _within_tolerance(
    context: PlanningContext, grid: Grid, stops: Indices, x_max: Array, fastest: VelocityProfile
) -> Array | None:
    """`x_max`, lowered wherever the shaper cuts too deep. None if it nowhere does."""
    assert grid.air
    gridpoints = grid.spline.gridpoints
    bounds = np.unique([0, *(stops + 1), len(gridpoints) - 1])
    moves = np.searchsorted(gridpoints[bounds], _hurried(grid, fastest), side="right") - 1
    lowered = x_max.copy()
    for move in np.unique(moves):
        first, end = bounds[move : move + 2]
        own = gridpoints[first : end + 1]
        knots = slice(
            np.searchsorted(fastest.distances, own[0]),
            np.searchsorted(fastest.distances, own[-1], side="right"),
        )
        part = VelocityProfile(fastest.distances[knots], fastest.speed_squared[knots])
        caps = speed_caps(context.shaper, own, Bends(*grid.air.bends[:, first:end]), part)
        limits = grid.x_max[:, first:end] if caps is None else np.array([caps[:-1], caps[1:]])
        lowered[:, first:end] = np.minimum(x_max[:, first:end], limits)
    return lowered if (lowered < x_max).any() else None
