"""The setpoints that a driver has still to execute: one per millisecond tick."""

import itertools
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from delta_description import RobotConfig
from delta_description.masses import MOST_PAYLOAD
from delta_kinematics.arrays import Array, Indices
from delta_motion.planning.context import PlanningContext, context_for
from delta_motion.planning.ticks import TICK, ScheduledEvent
from delta_motion.planning.torque import TorqueModel

_RANGE_SLACK = 1e-6  # Radians or metres.
_STANDING = 1e-9
_TORQUE_SLACK = 1.25


class BadChunkError(ValueError):
    """A chunk that no sound planner would send."""


class Allowance(NamedTuple):
    """The bounds on a chunk that depend on how the robot is planned."""

    largest_offsets: Array
    torque: TorqueModel | None  # None if its plans ignore torque.

    @classmethod
    def of(cls, context: PlanningContext) -> "Allowance":
        torque = context.torque if context.torque_share else None
        return cls(context.largest_offsets * (1 + 1e-9), torque)


@dataclass(frozen=True)
class TrajectoryChunk:
    """Setpoints from the tick `first` on, one per row, that end at rest; and their tool events.

    A drive is to be told its setpoint plus its offset, which the compensators add. `payloads`
    has the kilograms that the tool carries at each setpoint. For both, None is all zeros.
    `bridge` gives the chunks of a trial an `allowance`, in place of the robot's own.
    """

    first: int
    setpoints: Array
    events: tuple[ScheduledEvent, ...] = ()
    offsets: Array | None = None
    payloads: Array | None = None
    allowance: Allowance | None = None

    def standing_ticks(self, pose: Array) -> int:
        """How many of its first setpoints stand at `pose` with no event. The last never counts."""
        moves = (np.abs(self.setpoints - pose) > _STANDING).any(axis=1)
        count = int(moves.argmax()) if moves.any() else len(self.setpoints) - 1
        return max(min([count, *(event.tick - self.first for event in self.events)]), 0)

    def without_first(self, count: int) -> "TrajectoryChunk":
        """The rest of it, at the same ticks."""
        return TrajectoryChunk(
            self.first + count,
            self.setpoints[count:],
            self.events,
            None if self.offsets is None else self.offsets[count:],
            None if self.payloads is None else self.payloads[count:],
            self.allowance,
        )

    def earlier(self, ticks: int) -> "TrajectoryChunk":
        """The same, so many ticks sooner."""
        events = tuple(event._replace(tick=event.tick - ticks) for event in self.events)
        return replace(self, first=self.first - ticks, events=events)


class Setpoints:
    """The last defence against a jump: nothing gets in that does not join on and end smoothly,
    within the joints' ranges. A joint that was found outside its range may go no further out.

    Its arrays and lists are replaced and never changed, so a shallow copy is independent.
    """

    _before: Array
    _rows: Array  # From the present tick on.
    _offsets: Array
    _payloads: Array
    _events: list[ScheduledEvent]
    _low: Array
    _high: Array

    def __init__(self, robot: RobotConfig, pose: Array) -> None:
        self._names = robot.joint_names
        joints = robot.driven_joints
        self._longest_step = 1.05 * TICK * np.array([joint.speed for joint in joints])
        self._hardest_change = 1.05 * TICK**2 * np.array([joint.accel for joint in joints])
        self._range_low = np.array([joint.low for joint in joints])
        self._range_high = np.array([joint.high for joint in joints])
        self._allowance = Allowance.of(context_for(robot))
        self._longest_command = 1.05 * TICK * np.array([joint.drive_speed for joint in joints])
        self._half_play = np.array(robot.free_play) / 2
        self._payloads = np.zeros(1)
        self._offsets = np.zeros((1, len(joints)))
        self.tick = 0
        self.hold(pose)

    @property
    def last(self) -> int:
        return self.tick + len(self._rows) - 1

    @property
    def position(self) -> Array:
        return np.array(self._rows[0])

    @property
    def velocity(self) -> Array:
        velocity: Array = (self._rows[:2][-1] - self._rows[0]) / TICK
        return velocity

    @property
    def slack(self) -> Array:
        """How far each motor stands from its joint, within their backlash."""
        slack: Array = self._offsets[0].clip(-self._half_play, self._half_play)
        return slack

    def joints_behind(self, motors: Array, before: Array | None = None) -> Array:
        """Where motors leave joints that were at `before`, or else at the present setpoint."""
        before = self._rows[0] if before is None else before
        joints: Array = before.clip(motors - self._half_play, motors + self._half_play)
        return joints

    def at(self, ticks: Indices) -> Array:
        """The setpoints of ticks from the present on. After the last, the robot rests."""
        rows: Array = self._rows[np.minimum(ticks, self.last) - self.tick]
        return rows

    def commands_at(self, ticks: Indices) -> Array:
        """What the drives are to be told then: each setpoint with its offset."""
        commands: Array = self.at(ticks) + self._offsets[np.minimum(ticks, self.last) - self.tick]
        return commands

    def payloads_at(self, ticks: Indices) -> Array:
        payloads: Array = self._payloads[np.minimum(ticks, self.last) - self.tick]
        return payloads

    @property
    def events(self) -> list[ScheduledEvent]:
        """Those that are still to come."""
        return self._events

    def drop_events(self) -> None:
        self._events = []

    def splice(self, chunk: TrajectoryChunk) -> bool:
        """Replace everything from the chunk's first tick on. False if that tick has passed."""
        keep = chunk.first - self.tick
        if keep < 1:
            return False
        if keep > len(self._rows):
            raise BadChunkError(
                f"it begins {keep - len(self._rows)} ms after the one before it ends"
            )
        rows = np.concatenate((self._rows[:keep], chunk.setpoints))
        if not np.isfinite(rows).all():
            raise BadChunkError("it has a value that is not finite")
        steps = np.diff(np.vstack((self._before, rows, rows[-1])), axis=0)
        for what, values, most in (
            ("speed", steps, self._longest_step),
            ("acceleration", np.diff(steps, axis=0), self._hardest_change),
        ):
            broken = (np.abs(values) > most + 1e-9).any(axis=0)
            if broken.any():
                raise BadChunkError(f"it breaks the {what} limit of {self._names[broken.argmax()]}")
        if len(self._rows) == 1:  # At rest, a joint that is back in its range is held to that.
            self._low = np.where(rows[0] < self._range_low, self._low, self._range_low)
            self._high = np.where(rows[0] > self._range_high, self._high, self._range_high)
        outside = (np.maximum(self._low - rows, rows - self._high) > _RANGE_SLACK).any(axis=0)
        if outside.any():
            raise BadChunkError(f"it leaves the range of {self._names[outside.argmax()]}")
        offsets, payloads = self._checked_extras(chunk, rows, keep)
        self._rows = rows
        self._offsets = offsets
        self._payloads = payloads
        self._events = [
            *(event for event in self._events if event.tick < chunk.first),
            *chunk.events,
        ]
        return True

    def _checked_extras(
        self, chunk: TrajectoryChunk, rows: Array, keep: int
    ) -> tuple[Array, Array]:
        """The offsets and the payloads for `rows`, of which all but `keep` are the chunk's."""
        offsets = np.zeros_like(chunk.setpoints) if chunk.offsets is None else chunk.offsets
        payloads = np.zeros(len(offsets)) if chunk.payloads is None else chunk.payloads
        if offsets.shape != chunk.setpoints.shape or len(payloads) != len(offsets):
            raise BadChunkError("it lacks an offset or a payload for some setpoint")
        if not ((payloads >= 0) & (payloads <= MOST_PAYLOAD)).all():
            raise BadChunkError("it has a payload that is out of range")
        largest_offsets, torque = chunk.allowance or self._allowance
        if not (np.abs(offsets) <= largest_offsets).all():
            raise BadChunkError("it has an offset that is larger than its compensators allow")
        offsets = np.concatenate((self._offsets[:keep], offsets))
        payloads = np.concatenate((self._payloads[:keep], payloads))
        if torque:
            # Such a robot may have no acceleration limit, and this takes its place.
            load = torque.load(np.vstack((self._before, rows, rows[-1])).T, payloads)
            weak = (np.abs(load.needed) > _TORQUE_SLACK * torque.at_rest).any(axis=1)
            if weak.any():
                raise BadChunkError(f"it needs more torque than {self._names[weak.argmax()]} has")
        if largest_offsets.any() or offsets.any():
            offsets = self._within_step_rate(rows + offsets) - rows
        return offsets, payloads

    def _within_step_rate(self, commands: Array) -> Array:
        """An offset jumps with the payload, and after homing. Spread that over a few ticks."""
        longest = self._longest_command
        if (np.abs(np.diff(commands, axis=0)) > longest).any():
            for before, command in itertools.pairwise(commands):
                np.clip(command, before - longest, before + longest, out=command)
        return commands

    def advance(self, tick: int) -> list[ScheduledEvent]:
        """Go on to `tick`, or to the last setpoint. Gives the events that were passed."""
        count = min(tick, self.last) - self.tick
        if count > 0:
            self._before = self._rows[count - 1]
            self._rows = self._rows[count:]
            self._offsets = self._offsets[count:]
            self._payloads = self._payloads[count:]
            self.tick += count
        due = [event for event in self._events if event.tick <= self.tick]
        self._events = self._events[len(due) :]
        return due

    def hold_motors(self, motors: Array, before: Array | None = None) -> None:
        """Like `hold`, for a pose of the motors. See `joints_behind`."""
        pose = self.joints_behind(motors, before)
        self.hold(pose)
        self._offsets = (motors - pose)[None, :]

    def hold(self, pose: Array) -> None:
        """Drop all that is to come, and stand at `pose`. The slack stays as it is."""
        self._before = pose
        self._rows = pose[None, :]
        self._events = []
        self._offsets = self.slack[None, :]
        self._payloads = self._payloads[:1]
        self._low = np.minimum(self._range_low, pose)
        self._high = np.maximum(self._range_high, pose)
