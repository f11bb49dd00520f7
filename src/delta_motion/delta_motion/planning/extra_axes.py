"""Where the extra axes are along a path, so that each can be one more row of its joint spline.

An axis rides along with one step, from that step's start to its end. Where the robot stops, it
moves in proportion to the distance. Where the robot does not, it eases in or out along a cubic,
so that its speed never jumps. Its limits then slow the path like those of any joint.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from delta_kinematics.arrays import Array, Indices
from delta_motion.planning import segments as seg

_INTERVALS_PER_RIDE = 16


class Ride(NamedTuple):
    """By the end of the step with this index, the extra axes are at `target`."""

    step_index: int
    target: Array


class AxisRows:
    """The extra axes along blended `segments`, from the positions `start`."""

    def __init__(self, segments: Array, start: Array, rides: Sequence[Ride]) -> None:
        count = segments.shape[1]
        self._moves = segments[seg.KIND] != seg.DWELL
        lengths = segments[seg.LENGTH] * self._moves
        stops_after = np.append(segments[seg.CORNER, :-1] == seg.STOP, True)
        stops_before = np.append(True, stops_after[:-1])
        # For each segment: where its ride starts, and what that changes.
        self._start = np.repeat(start[:, None], count, axis=1)
        self._change = np.zeros_like(self._start)
        self._ride_length = np.ones(count)
        self._behind = np.zeros(count)  # The length of the ride's earlier segments.
        self._slopes = np.zeros((2, count))  # At the ride's two ends, as shares of the mean.
        #: Into how many intervals each segment must be cut.
        self.least_intervals = np.zeros(count)
        for step_index, target in rides:
            first, after = np.searchsorted(segments[seg.STEP], [step_index, step_index + 1])
            own = slice(first, after)
            self._change[:, own] = target[:, None] - self._start[:, own]
            self._start[:, after:] = target[:, None]
            self._ride_length[own] = lengths[own].sum()
            self._behind[own] = np.cumsum(lengths[own]) - lengths[own]
            self._slopes[:, own] = [[stops_before[first]], [stops_after[after - 1]]]
            self.least_intervals[own] = _INTERVALS_PER_RIDE * lengths[own] / lengths[own].sum()

    def at(self, segment: Indices, distance: Array) -> tuple[Array, Array]:
        """q and dq/ds, at one distance along each of these segments."""
        moves = self._moves[segment]
        length = self._ride_length[segment]
        u = (self._behind[segment] + distance * moves) / length
        first, last = self._slopes[:, segment]
        square = 3 - 2 * first - last
        cube = first + last - 2
        share = u * (first + u * (square + u * cube))
        slope = first + u * (2 * square + 3 * u * cube)
        change = self._change[:, segment]
        return self._start[:, segment] + change * share, change * (slope * moves / length)
