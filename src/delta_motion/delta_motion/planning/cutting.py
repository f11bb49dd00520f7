"""How fast a move in the air may go, for the shaper to cut its curves by no more than allowed.

`tolerance_limits` judges each place alone, and must assume the worst of all that is near it. Here
a move from rest to rest is timed without that limit, and then slowed only where it cuts too deep.

The shaper's output is an average over places s of the path, whose mean is s̄. Let G(s) be the
curvature integrated twice. The output lies beside the place s̄ by at most

    the average of G(s) − G(s̄)

G is convex, so for a given s̄ this is largest if the places are as far apart as they can be. What
holds for the fastest pass therefore holds for every slower one, and for stops and pauses.
"""

import math
from typing import NamedTuple

import numpy as np

from delta_kinematics.arrays import TINY, Array, Indices, dot, norm
from delta_motion.planning.profile import VelocityProfile
from delta_motion.planning.shaping import InputShaper
from delta_motion.planning.ticks import TICK

# The bound takes the Jacobian as constant within the shaper's reach. This is room for its change.
_MARGIN = 1.015
_STEEP = 1e-3  # The sine of an angle from the vertical, within which a path has no upper side.
_SAMPLES_PER_DEVIATION = 6
# Each round slows the path for this many deviations around a deep cut, and a little more than it
# must. Slowing a longer stretch needs fewer rounds, and costs more time.
_STRETCH = 0.45
_OVERSHOOT = 1.01
_MOST_ROUNDS = 40


class Bends(NamedTuple):
    """How a path curves, as the shaper sees it. Each array has a value for each interval."""

    #: The curvature, in three parts: against the lift, with it, and across it.
    downward: Array
    upward: Array
    across: Array
    #: How far the path lies above the one that was asked for, at right angles to it.
    offset: Array
    #: How far from that one the tool may be.
    tolerance: Array


def bends_of(tangent: Array, sideways: Array, lift: Array, tolerance: Array) -> Bends:
    """`tangent` and the curvature `sideways` are given at all starts, and then at all ends."""
    squared = dot(sideways, sideways)
    level = np.hypot(tangent[0], tangent[1]) / (norm(tangent) + TINY)
    rising = sideways[2] / np.maximum(level, _STEEP)
    across = np.sqrt(np.maximum(squared - rising * rising, 0.0))
    parts = np.array([-rising, rising, across]).reshape(3, 2, -1).max(axis=1)
    level = level.reshape(2, -1)
    # Where there is no lift, all of the curvature counts against either side.
    whole = np.sqrt(squared).reshape(2, -1).max(axis=0) * np.array([[1.0], [1.0], [0.0]])
    has_sides = (lift > 0) & (level.min(axis=0) > _STEEP)
    downward, upward, across = np.where(has_sides, np.maximum(parts, 0.0), whole)
    return Bends(downward, upward, across, lift * level.mean(axis=0), tolerance)


def speed_caps(
    shaper: InputShaper, gridpoints: Array, bends: Bends, fastest: VelocityProfile
) -> Array | None:
    """The highest x at each gridpoint of one move, for any pass that is also within `fastest`.

    They are infinite if `fastest` itself keeps the tolerance, and None if none were found.
    """
    gauge = _Gauge(shaper, gridpoints, bends)
    knots, x = fastest.distances, fastest.speed_squared
    caps = np.interp(gridpoints, knots, x)
    inner = np.flatnonzero(gridpoints[np.searchsorted(gridpoints[:-1], knots)] != knots)
    _raise_both_ends(caps, gauge.interval_at(knots[inner]), x[inner])
    profile = fastest
    for _ in range(_MOST_ROUNDS):
        places, intervals, excess = gauge.excess(profile)
        if excess.max() <= 1:
            return np.full_like(caps, np.inf) if profile is fastest else caps
        excess = np.maximum(_highest_nearby(excess, gauge.stretch) * _OVERSHOOT, 1.0)
        slowing = np.interp(gridpoints, places, excess)
        _raise_both_ends(slowing, intervals, excess)
        caps /= slowing
        profile = VelocityProfile(knots, np.minimum(x, np.interp(knots, gridpoints, caps)))
    return None


def _highest_nearby(values: Array, reach: int) -> Array:
    highest = values.copy()
    for shift in range(1, reach + 1):
        np.maximum(highest[shift:], values[:-shift], out=highest[shift:])
        np.maximum(highest[:-shift], values[shift:], out=highest[:-shift])
    return highest


def _raise_both_ends(at_gridpoints: Array, intervals: Indices, values: Array) -> None:
    np.maximum.at(at_gridpoints, intervals, values)
    np.maximum.at(at_gridpoints, intervals + 1, values)


class _Gauge:
    """Measures how deeply the shaper cuts one move."""

    def __init__(self, shaper: InputShaper, gridpoints: Array, bends: Bends) -> None:
        self._gridpoints = gridpoints
        self._bends = bends
        # A pass may begin between two ticks, which matters to a short shaper.
        per_tick = math.ceil(_SAMPLES_PER_DEVIATION * TICK / shaper.deviation)
        self._step = TICK / per_tick
        self._weights = np.zeros((len(shaper.weights) - 1) * per_tick + 1)
        self._weights[::per_tick] = shaper.weights
        #: How many samples to each side are slowed with one.
        self.stretch = round(_STRETCH * shaper.deviation / self._step)

        widths = np.diff(gridpoints)
        curvature = _MARGIN * np.array([bends.downward, bends.upward, bends.across])
        turn = curvature * widths
        slope = np.cumsum(turn, axis=1) - turn
        rise = (slope + turn / 2) * widths
        self._quadratics = np.array([np.cumsum(rise, axis=1) - rise, slope, curvature / 2])

    def interval_at(self, s: Array) -> Indices:
        return np.searchsorted(self._gridpoints[1:-1], s, side="right")

    def _integrals(self, s: Array, intervals: Indices) -> Array:
        """G(s), with a row for each part of the curvature."""
        offset = s - self._gridpoints[intervals]
        value, slope, half_curvature = self._quadratics.take(intervals, axis=2)
        integrals: Array = value + offset * (slope + offset * half_curvature)
        return integrals

    def _averaged(self, values: Array) -> Array:
        return np.convolve(values, self._weights, "valid")

    def excess(self, profile: VelocityProfile) -> tuple[Array, Indices, Array]:
        """Through the move: s̄, its interval, and the factor by which the cut is too deep."""
        rest = len(self._weights)
        s = profile.at(np.arange(-rest, profile.duration / self._step + rest) * self._step)[0]
        means = self._averaged(s)
        intervals = self.interval_at(means)
        averages = [self._averaged(row) for row in self._integrals(s, self.interval_at(s))]
        down, up, across = averages - self._integrals(means, intervals)
        # Across the path the tolerance is a circle, and the lift is an offset from its centre.
        offset = self._bends.offset[intervals]
        room = self._bends.tolerance[intervals] ** 2 - offset**2
        rising = np.array([-down, up])
        along = offset * rising
        excess = along + np.sqrt(along * along + (rising * rising + across * across) * room)
        return means, intervals, excess.max(axis=0) / room
