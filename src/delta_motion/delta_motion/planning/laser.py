"""A laser's power from tick to tick.

A path gives the power for a stroke at its feed. Wherever the spot is slower, in a corner, a pause
or under the speed override, the power falls with it, so that every millimetre gets the same energy.
"""

import numpy as np

from delta_kinematics.arrays import Array, norm
from delta_motion.planning import segments as seg
from delta_motion.planning.context import PlanningContext
from delta_motion.planning.ticks import TICK

#: The power changes this many ticks apart, which is as often as a board takes it.
PERIOD = 4
_LEVELS = 255
_AT_FEED = 0.99  # Cruising speed wavers by less than this, which is not worth a change.


class Strokes:
    """What a path asks of the laser, by distance. `changes` holds distances and new powers."""

    def __init__(self, segments: Array, changes: list[tuple[float, float]]) -> None:
        self._changes = np.array([distance for distance, _ in changes])
        self._powers = np.array([0.0, *(power for _, power in changes)])
        # The shaper still moves the spot in a dwell, which has no feed of its own.
        moving = np.flatnonzero(segments[seg.KIND] != seg.DWELL)
        self._starts = (np.cumsum(segments[seg.LENGTH]) - segments[seg.LENGTH])[moving]
        self._feeds = np.append(np.inf, segments[seg.FEED, moving])

    def at(self, distances: Array) -> Array:
        """Two rows: the power, and the feed that it is meant for."""
        powers = self._powers[np.searchsorted(self._changes, distances, side="right")]
        return np.array([powers, self._feeds[np.searchsorted(self._starts, distances)]])


def powers(context: PlanningContext, joints: Array, wanted: Array) -> Array:
    """The power for each whole PERIOD of `joints`, which has a column per tick."""
    points = context.mechanism.forward(joints)[0]
    way = np.append(0.0, np.cumsum(norm(np.diff(points))))
    share = np.diff(way[::PERIOD]) / (PERIOD * TICK) / wanted[1]
    on_sheet = context.workspace.off_sheet(points[:, ::PERIOD]) <= context.tolerance
    scaled = wanted[0] * np.where(share > _AT_FEED, 1.0, share) * (on_sheet[1:] & on_sheet[:-1])
    levels: Array = np.rint(scaled * _LEVELS) / _LEVELS
    return levels
