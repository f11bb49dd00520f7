"""Keeping the payload true to the part in the tool, when a path does not go as it was planned.

A path that takes hold and then sets a greater payload has named the mass of a part. From then on
a resting robot has that payload while its tool holds a part, and the earlier one while it holds
none. So a stop in mid-grip, a lost part and a part that is let go by hand all leave the right
payload. This ends when the robot is told any other.
"""

from collections import deque
from collections.abc import Callable
from typing import NamedTuple

from delta_description import RobotConfig
from delta_description.inputs import HELD
from delta_motion.control.bridge_link import BridgeState
from delta_motion.planning.timed_path import PathEvent, TimedPath


class Weights(NamedTuple):
    """The payload without the part and with it, in kilograms."""

    empty: float
    loaded: float


class _Change(NamedTuple):
    """A path's change of payload, and the holding tool's event that leads up to it, if any."""

    distance: float  # That of the event, if there is one.
    before: float
    after: float
    event: PathEvent | None


def _changes_of(path: TimedPath, tool: str) -> deque[_Change]:
    masses = path.payloads.masses
    changes: deque[_Change] = deque()
    if not path.payloads.distances:
        return changes
    events = deque(event for event in path.events if event.tool == tool)
    for distance, before, after in zip(path.payloads.distances, masses, masses[1:], strict=False):
        event = None
        while events and events[0].distance <= distance:
            event = events.popleft()
        changes.append(_Change(event.distance if event else distance, before, after, event))
    return changes


class HeldPart:
    """Learns a part's `weights` from the paths that run. `clock` gives seconds."""

    def __init__(self, robot: RobotConfig, clock: Callable[[], float]) -> None:
        self._holder = robot.tools.that_holds
        self._has_sensor = bool(robot.inputs.with_role(HELD))
        self._clock = clock
        #: None while the payload is not tied to a part.
        self.weights: Weights | None = None
        self._path: TimedPath | None = None
        self._changes: deque[_Change] = deque()  # Those of the path that are still ahead.
        self._gripping_since: float | None = None
        self._is_being_put_down = False

    def hear(self, report: BridgeState) -> None:
        """Take in a report."""
        if not report.gripping:
            self._gripping_since = None
        elif self._gripping_since is None:
            self._gripping_since = self._clock()

    def follow(self, path: TimedPath, distance: float) -> None:
        """Take in how far the plan has come along a path."""
        if self._holder is None:
            return
        if path is not self._path:
            self._path = path
            self._changes = _changes_of(path, self._holder.name)
        while self._changes and self._changes[0].distance <= distance:
            self._take_in(self._changes.popleft())

    def _take_in(self, change: _Change) -> None:
        assert self._holder
        takes_hold = change.event is not None and self._holder.holds_at(change.event.value)
        lets_go = change.event is not None and not takes_hold
        if takes_hold and change.after > change.before:
            self.weights = Weights(change.before, change.after)
            self._is_being_put_down = False
        elif self.weights is None:
            return
        elif change.after == self.weights.loaded:
            self._is_being_put_down = False
        elif lets_go:
            self.weights = self.weights._replace(empty=change.after)
            self._is_being_put_down = True
        else:
            self.forget()

    def forget(self) -> None:
        """The robot has been told a payload that no longer depends on the part."""
        self.weights = None

    def payload_at_rest(self, report: BridgeState, planned: float) -> float:
        """What a resting robot carries, if its paths have left it with `planned` kilograms."""
        weights = self.weights
        if weights is None:
            return planned
        if self._may_hold(report):
            return weights.loaded
        if self._is_being_put_down and not report.gripping:
            self.forget()
        return weights.empty

    def _may_hold(self, report: BridgeState) -> bool:
        assert self._holder
        if report.holding:
            return True
        if self._gripping_since is None:
            return False
        is_too_soon_to_tell = self._clock() - self._gripping_since < self._holder.grip_time
        return is_too_soon_to_tell or not self._has_sensor
