"""Taking up the backlash of joints that gravity does not load.

Friction holds such a joint, so it stands while its motor crosses the play. The motor is therefore
sent half of the play ahead, in the direction of the joint's last motion. That direction is the
joint's *flank*: 1 or −1, or in between while it is not known.

Each tick's flank is read a little ahead in the plan, and is never changed once it has been sent.
A joint that rests between two motions changes its flank halfway, or just in time for the second.
The offset is a smooth average of the latest flanks. So it is centred on each reversal that was
planned in time, and keeps its limits however the plan changes.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from delta_description import RobotConfig
from delta_description.driven import DrivenJoint
from delta_kinematics.arrays import Array, Indices, Mask
from delta_motion.planning.ticks import TICK
from delta_motion.planning.torque import TorqueModel

#: The share of a joint's acceleration and jerk that is kept back from plans, for the crossing.
CROSSING_SHARE = 1 / 3
_MOST_OF_SPEED = 0.2  # The crossing's share of a joint's speed.
# In ticks, like the next four.
_LEAST_RAMP = 5
_LONGEST_EASING = 20
_LONGEST_PREVIEW = 100
_MEMORY = 2000
_BLOCK = 10_000
_STILL = 1e-10  # Radians or metres. A joint that moves less in a tick keeps its flank.

#: Gives the setpoints from one tick to another, with a row for each tick.
SetpointReader = Callable[[int, int], Array]


class Flanks(NamedTuple):
    """Flanks that are fixed: a row for each joint, and a column for each tick up to `until`."""

    until: int
    values: Array


class Crossing(NamedTuple):
    """How one joint's motor crosses its play."""

    #: The share of each flank in the offset, from the newest back.
    weights: Array
    #: The most that it adds to the joint's speed.
    speed: float

    @property
    def preview(self) -> int:
        """How many ticks before a reversal it begins."""
        return min(len(self.weights) // 2, _LONGEST_PREVIEW)


def _crossing(play: float, joint: DrivenJoint, accel_by_torque: float) -> Crossing:
    """Two equal averages limit the acceleration, and a third one the jerk."""
    if not play:
        return Crossing(np.ones(1), 0.0)
    accel = min(joint.accel, accel_by_torque)
    easing = 1
    if joint.jerk < math.inf:
        easing = math.ceil(min(2 * accel / joint.jerk / TICK, _LONGEST_EASING))
        accel = min(accel, joint.jerk * easing * TICK / 2)
    # A second reversal can double the acceleration of the first.
    by_accel = math.sqrt(2 * play / (CROSSING_SHARE * accel))
    by_speed = play / (_MOST_OF_SPEED * joint.speed)
    ramp = max(math.ceil(max(by_accel, by_speed) / TICK), _LEAST_RAMP)
    weights = np.convolve(np.convolve(np.ones(ramp), np.ones(ramp)), np.ones(easing))
    return Crossing(weights / weights.sum(), play / (ramp * TICK))


class Backlash:
    """A robot's `free_play`. Its arrays have a row for each driven joint."""

    def __init__(self, robot: RobotConfig, torque: TorqueModel | None) -> None:
        """`torque` is None unless plans go by torque."""
        play = robot.free_play
        by_torque = np.full(len(play), math.inf)
        if torque and robot.torque_percent:
            inertia = np.diagonal(torque.dynamics.mass_matrix(np.array(robot.joints.home)))
            by_torque[: len(inertia)] = robot.torque_percent / 100 * torque.at_rest[:, 0] / inertia
        self.half: Array = np.array(play) / 2
        self.crossings = list(map(_crossing, play, robot.driven_joints, by_torque.tolist()))
        #: What plans must leave of each joint's speed.
        self.speeds = np.array([crossing.speed for crossing in self.crossings])
        #: The ticks that it reads ahead, and the ticks that a crossing takes, at most.
        self.preview = 2 * max(crossing.preview for crossing in self.crossings)
        self.length = max(len(crossing.weights) for crossing in self.crossings)

    def resting(self, tick: int, slack: Array | None) -> Flanks:
        """The flanks of motors that stand this far from their joints. None is in mid-play."""
        flanks = np.zeros_like(self.half)
        if slack is not None:
            np.divide(slack, self.half, out=flanks, where=self.half > 0)
        return Flanks(tick, np.clip(flanks, -1.0, 1.0)[:, None])

    def offsets(self, flanks: Array) -> Array:
        """For all but the first `length` − 1 of these flanks."""
        shares = [
            np.convolve(row[self.length - len(crossing.weights) :], crossing.weights, "valid")
            for row, crossing in zip(flanks, self.crossings, strict=True)
        ]
        offsets: Array = self.half[:, None] * np.clip(shares, -1.0, 1.0)
        return offsets


class FlankReader:
    """The flanks of one plan: those of the `past`, and after them those that its setpoints give."""

    def __init__(self, backlash: Backlash, past: Flanks) -> None:
        self._backlash = backlash
        self._past = past
        # The last directions at the start of each block, so that a long plan is read only once.
        self._directions = [past.values[:, -1]]

    def read(self, setpoints: SetpointReader, first: int, last: int) -> Array:
        """A column for each tick from `first` to `last`."""
        until, values = self._past
        columns = np.arange(first, min(last, until) + 1) - until + values.shape[1] - 1
        old = values[:, np.maximum(columns, 0)]
        if last <= until:
            return old
        first = max(first, until + 1)
        ahead = last + self._backlash.preview
        directions = self._directions_at(setpoints, first, ahead)
        moves = np.abs(np.diff(setpoints(first - 1, ahead), axis=0).T) > _STILL
        new = []
        for row, own, crossing in zip(directions, moves, self._backlash.crossings, strict=True):
            ticks = np.arange(last + 1 - first) + crossing.preview
            new.append(row[_nearest_motion(own, ticks, crossing.preview)])
        return np.hstack((old, new))

    def fixed(self, setpoints: SetpointReader, tick: int) -> Flanks:
        """The past of a plan that takes over after `tick`."""
        oldest = tick - _MEMORY - self._backlash.length
        return Flanks(tick, self.read(setpoints, oldest, tick))

    def settled_at(self, setpoints: SetpointReader, rests_at: int) -> int:
        """The tick from which the motors rest, if the setpoints do from `rests_at`."""
        first = rests_at - self._backlash.length
        changes = np.diff(self.read(setpoints, first, rests_at)) != 0
        ends = [
            first + int(np.flatnonzero(row)[-1]) + len(crossing.weights)
            for row, crossing in zip(changes, self._backlash.crossings, strict=True)
            if row.any()
        ]
        return max([rests_at, *ends])

    def _directions_at(self, setpoints: SetpointReader, first: int, last: int) -> Array:
        """The direction of each joint's last motion, at these ticks after the past."""
        block = (first - self._past.until - 1) // _BLOCK
        while len(self._directions) <= block:
            start = self._past.until + (len(self._directions) - 1) * _BLOCK
            own = _last_directions(self._directions[-1], setpoints(start, start + _BLOCK))
            self._directions.append(own[:, -1].copy())
        start = self._past.until + block * _BLOCK
        directions = _last_directions(self._directions[block], setpoints(start, last))
        return directions[:, first - start - 1 :]


def _last_directions(before: Array, setpoints: Array) -> Array:
    """At each setpoint but the first: the sign of the latest motion, or `before` if none yet."""
    steps = np.diff(setpoints, axis=0).T
    signs = np.hstack((before[:, None], np.sign(steps)))
    moved_at = np.where(np.abs(steps) > _STILL, np.arange(1, signs.shape[1]), 0)
    return np.take_along_axis(signs, np.maximum.accumulate(moved_at, axis=1), axis=1)


def _nearest_motion(moves: Mask, ticks: Indices, reach: int) -> Indices:
    """For each tick, the next at which the joint `moves`, if that is nearer than the last one
    and within `reach`. Or else the tick itself."""
    moving = np.concatenate(([-len(moves)], np.flatnonzero(moves), [2 * len(moves)]))
    after = np.searchsorted(moving, ticks)
    until_next = moving[after] - ticks
    is_nearer = (until_next < ticks - moving[after - 1]) & (until_next <= reach)
    return np.where(is_nearer, moving[after], ticks)
