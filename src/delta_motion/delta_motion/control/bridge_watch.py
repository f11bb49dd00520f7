"""Whether `bridge` is there, whether it is the same as before, and which of its reports count."""

from typing import NamedTuple

import numpy as np

from delta_kinematics.arrays import Array
from delta_motion.control.bridge_link import BridgeState, Link

#: `BridgeWatch.count_silence` is called this often, in seconds. It is above the period of reports.
WATCH_PERIOD = 0.25
# Seconds beyond the robot file's silence, as an idle `bridge` says little.
_IDLE_REPORT_GAP = 0.35


class InputEvents(NamedTuple):
    """What has happened since the last report that counted."""

    start_pressed: bool
    part_lost: bool


class BridgeWatch:
    """`silence` is how many seconds without a word mean that a node is dead."""

    def __init__(self, link: Link, silence: float) -> None:
        self._link = link
        #: The joints' last setpoint, which a new `bridge` is told. Empty before the first report.
        self.pose: Array = np.empty(0)
        #: Whether the machine and every node have been ready once.
        self.has_started = False
        self._run: int | None = None
        self._awaited = 0
        # Silence is counted in calls and not in seconds, so that a stall of our own blames nobody.
        self._silent_calls = 0
        self._most_silent_calls = round((silence + _IDLE_REPORT_GAP) / WATCH_PERIOD)
        self._starts = 0
        self._parts_lost = 0

    @property
    def has_heard_one(self) -> bool:
        return self._run is not None

    @property
    def is_silent(self) -> bool:
        return self._silent_calls >= self._most_silent_calls

    def is_new(self, report: BridgeState) -> bool:
        """Whether the report is the first of a `bridge` process."""
        return report.run != self._run

    def attach(self, report: BridgeState, fault: str | None) -> None:
        """Greet a new `bridge`, and tell it of a fault that it must hold."""
        self._run = report.run
        self._starts = report.starts
        self._parts_lost = report.parts_lost
        self._link.attach(report.run, self.pose, fault or "")
        self.await_answer()

    def attach_if_unheard(self, fault: str | None) -> None:
        """Greet it again, as a command is lost if discovery was not complete."""
        report = self._link.report
        if self._run is not None and report and not self._link.handled(self._awaited, report):
            self._link.attach(self._run, self.pose, fault or "")

    def await_answer(self) -> None:
        """Reports from before the last command tell of a state that is over, and do not count."""
        self._awaited = self._link.last_serial

    def hear(self, report: BridgeState) -> InputEvents | None:
        """Take in a report. None if it does not count."""
        self._silent_calls = 0
        self._link.hear(report)
        if not self._link.handled(self._awaited, report):
            return None
        self.pose = report.setpoint
        self.has_started |= report.ready
        events = InputEvents(report.starts != self._starts, report.parts_lost != self._parts_lost)
        self._starts = report.starts
        self._parts_lost = report.parts_lost
        return events

    def count_silence(self) -> bool:
        """Note a `WATCH_PERIOD` without a report. True once, when that has become too long."""
        if self.has_heard_one:
            self._silent_calls += 1
        return self._silent_calls == self._most_silent_calls
