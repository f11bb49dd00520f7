"""Running one task at a time: planning it, and keeping the bridge supplied with setpoints.

One piece is under way to the bridge at most, and one task waits at most, so nothing queues up.
A piece that comes too late is turned down by the bridge, and is planned again from further on.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

from delta_motion._link import Link, Report
from delta_motion._machine import TICK, Machine
from delta_motion._path import PathError
from delta_motion._tasks import Ending, Outcome, Task
from delta_motion._timeline import Timeline

#: Runs its first argument off the controller's thread, then its second on it, with the result.
Defer = Callable[[Callable[[], Timeline | PathError], Callable[[Timeline | PathError], None]], None]

_LEAD = 15  # Ticks that planning and sending a piece are expected to take.
_LONGEST_LEAD = 500
# More is sent when less than this many seconds are left before the brake. So a stall this long
# changes nothing, and a machine whose planner is dead goes on for this plus the horizon at most.
_REFILL = 0.25
_REPLACED = Outcome(Ending.INTERRUPTED, "a newer goal took over")


@dataclass
class _Offer:
    """A piece that the bridge has not answered yet."""

    serial: int
    timeline: Timeline
    new_course: bool = False
    task: Task | None = None


class Runner:
    def __init__(
        self, machine: Machine, link: Link, defer: Defer, on_end: Callable[[Task, Outcome], None]
    ) -> None:
        self._machine, self._link, self._defer, self._on_end = machine, link, defer, on_end
        self.override = 1.0
        self.paused = False
        self.not_before = -math.inf  # No task begins until this time of the link's clock.
        self._timeline: Timeline | None = None
        self._offer: _Offer | None = None
        self._waiting: Task | None = None
        self._planning = False
        self._active: Task | None = None
        self._verdict: Outcome | None = None  # The active task ends so, once it has braked.
        self._ended_at: float | None = None
        self._lead = _LEAD

    @property
    def tasks(self) -> list[Task]:
        offered = self._offer.task if self._offer else None
        return [task for task in (self._active, offered, self._waiting) if task]

    @property
    def moving(self) -> bool:
        report = self._link.report
        return self._offer is not None or bool(self._timeline and report and report.moving)

    @property
    def has_pose(self) -> bool:
        return self._timeline is not None

    def take_pose(self, report: Report) -> None:
        """Start afresh from where the bridge stands."""
        self._timeline = Timeline.at_rest(self._machine, report.setpoint, report.tick)

    def lose_pose(self, outcome: Outcome) -> None:
        """The joints are not where the timeline has them. Every task ends."""
        self.drop(outcome)
        self._timeline = self._offer = None

    def drop(self, outcome: Outcome) -> None:
        """End every task now. The robot brakes."""
        self.interrupt(outcome)
        self._end_active(outcome)

    def submit(self, task: Task) -> None:
        replaced, self._waiting = self._waiting, task
        if replaced:
            self._on_end(replaced, _REPLACED)

    def interrupt(self, outcome: Outcome, only: Task | None = None) -> None:
        """End one task or all: at once if it has not begun, or else when the robot has braked."""
        for task in self.tasks:
            if only not in (None, task):
                continue
            if task is self._active:
                self._verdict = self._verdict or outcome
                continue
            if task is self._waiting:
                self._waiting = None
            elif self._offer:
                self._offer.task = None
            self._on_end(task, outcome)

    def hear(self, report: Report) -> None:
        offer = self._offer
        if offer and self._link.handled(offer.serial, report):
            self._offer = None
            if report.played == offer.serial:
                self._accepted(offer)
            else:
                self._lead = min(2 * self._lead, _LONGEST_LEAD)
                if offer.task and self._waiting:
                    self._on_end(offer.task, _REPLACED)
                elif offer.task:
                    self._waiting = offer.task
        if self._active and self._timeline:
            self._watch(self._active, self._timeline, report)

    def _accepted(self, offer: _Offer) -> None:
        self._timeline, self._lead = offer.timeline, max(_LEAD, self._lead * 3 // 4)
        if offer.new_course:
            self._end_active(self._verdict or _REPLACED)
            self._active = offer.task

    def _watch(self, task: Task, timeline: Timeline, report: Report) -> None:
        task.on_progress(report, timeline)
        resting = not report.moving and self._offer is None
        if resting and timeline.arrives and self._ended_at is None:
            self._ended_at = self._link.clock()
        if self._verdict is None:
            since_end = None if self._ended_at is None else self._link.clock() - self._ended_at
            self._verdict = task.judge(report, timeline, since_end)
        if self._verdict and resting:
            self._end_active(self._verdict)

    def _end_active(self, outcome: Outcome) -> None:
        task, self._active, self._verdict, self._ended_at = self._active, None, None, None
        if task:
            self._on_end(task, outcome)

    def advance(self) -> None:
        """Send the next piece, if one is due."""
        may_begin = not (self.paused or self._offer) and self._link.clock() >= self.not_before
        if self._waiting and may_begin and self._timeline:
            self._begin(self._waiting, self._timeline)
        timeline, report = self._timeline, self._link.report
        if self._offer or timeline is None or report is None:
            return
        goes_on = self._active is not None and self._verdict is None
        wanted = self.override if goes_on and not self.paused else 0.0
        if not report.moving and (timeline.arrives or not wanted):
            return
        if wanted != timeline.fraction:
            tick = self._soonest(timeline)
        elif timeline.brakes_at - self._link.now_tick() * TICK < _REFILL:
            tick = max(int(timeline.brakes_at / TICK), self._soonest(timeline))
        else:
            return
        if not (timeline.arrives and tick * TICK >= timeline.legs[-1].end):
            more = timeline.continued(tick, wanted)
            self._offer = _Offer(self._link.play(more, with_events=goes_on), more)

    def _soonest(self, timeline: Timeline) -> int:
        """The first tick at which a piece sent now can still take over."""
        assert self._link.report
        if not self._link.report.moving:
            return timeline.last
        return min(self._link.now_tick() + self._link.report.lead + self._lead, timeline.last)

    def _begin(self, task: Task, timeline: Timeline) -> None:
        tick, fraction = self._soonest(timeline), self.override

        def plan() -> Timeline | PathError:
            try:
                return task.plan(timeline, tick, fraction)
            except PathError as error:
                return error

        def planned(result: Timeline | PathError) -> None:
            if self._waiting is not task or self._timeline is not timeline or self.paused:
                return
            self._waiting = None
            if isinstance(result, PathError):
                self._on_end(task, Outcome(Ending.REFUSED, str(result)))
            else:
                self._offer = _Offer(self._link.play(result), result, True, task)

        def planned_apart(result: Timeline | PathError) -> None:
            self._planning = False
            planned(result)

        if task.quick:
            planned(plan())
        elif not self._planning and not self.moving:
            self._planning = True
            self._defer(plan, planned_apart)
