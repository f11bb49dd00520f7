"""Slowing a path where a joint with backlash turns round, so that its motor has time to cross.

While the motor crosses, the joint stands. It then misses the tip of its turn by as much as the
plan moves meanwhile. So the plan must stay near that tip for most of the crossing.
"""

import math

import numpy as np

from delta_kinematics.arrays import Array, Mask
from delta_motion.planning.context import PlanningContext
from delta_motion.planning.spline import JointSpline
from delta_motion.planning.ticks import TICK

_LEAST_MISS = 0.1  # Of the play. To miss by less takes much longer, and no play is known so well.
_NEAR = 0.4  # The share of the miss by which the plan may move. The crossing's tails have the rest.
_STILL = 1e-9  # Radians or metres in an interval.


def reversal_limits(
    context: PlanningContext, spline: JointSpline, moves: Mask, x_max: Array
) -> Array:
    """The highest x in each interval, given `Grid.x_max`.

    `moves` is false for a dwell, which is made longer.
    """
    assert context.backlash
    widths = np.diff(spline.gridpoints)
    joints = spline.q(spline.gridpoints, context.joint_count)
    highest: Array = x_max.max(axis=0)
    for q, half, crossing in zip(
        joints, context.backlash.half, context.backlash.crossings, strict=True
    ):
        miss = max(context.tolerance / context.mechanism.lever, _LEAST_MISS * 2 * half)
        if miss < half:
            # At the share r of its way from the middle, a crossing has half · (1 − r)² to go.
            share = 1 - math.sqrt((1 - _NEAR) * miss / half)
            seconds = share * len(crossing.weights) * TICK
            _linger(highest, np.diff(q), widths, moves, _NEAR * miss, seconds)
    return highest


def _linger(
    x_max: Array, steps: Array, widths: Array, moves: Mask, near: float, seconds: float
) -> None:
    """Lower `x_max`, so that a joint with these `steps` stays `near` each of its tips that long."""
    moving = np.flatnonzero(np.abs(steps) > _STILL)
    tips = moving[1:][np.diff(np.sign(steps[moving])) != 0]
    travel, distance, waiting, least_time = (
        np.append(0.0, np.cumsum(own))
        for own in (np.abs(steps), widths * moves, widths * ~moves, widths / np.sqrt(x_max))
    )
    low, high = travel[tips] - near, travel[tips] + near
    firsts = np.maximum(np.searchsorted(travel, low) - 1, 0)
    ends = np.minimum(np.searchsorted(travel, high), len(steps))
    lengths = np.interp(high, travel, distance) - np.interp(low, travel, distance)
    waits = waiting[ends] - waiting[firsts]
    are_quick = least_time[ends - 1] - least_time[firsts + 1] < seconds
    for tip in np.flatnonzero(are_quick):
        first, end, length, wait = firsts[tip], ends[tip], lengths[tip], waits[tip]
        own = slice(first, end)
        if wait:
            chosen, speed = ~moves[own], wait / seconds
        else:
            # A long interval that only ends near the tip is left to brake for it.
            chosen, speed = widths[own] <= 2 * length, length / seconds
        np.minimum(x_max[own], speed * speed, out=x_max[own], where=chosen)
