"""Switching the tools off when a task ends early.

Only a task that is done leaves tools on. One that is replaced hands its successor the tools that
it has set, whose first chunk switches them off. At any other end `bridge` switches off all.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

from delta_motion.control.bridge_link import BridgeState, CommandKind, Link
from delta_motion.control.task import Task
from delta_motion.planning.buffer import TrajectoryBuffer
from delta_motion.planning.context import PlanningContext
from delta_motion.planning.ticks import TICK, ScheduledEvent


class ToolSwitch:
    """Knows which tools the running task has set, and has `bridge` switch tools off."""

    def __init__(self, context: PlanningContext, link: Link) -> None:
        self._link = link
        self._safe_values = context.robot.tools.safe_values
        self._beam = context.beam
        #: Whether `bridge` has yet to be told to switch every tool off.
        self.is_due = False
        self._last_command = 0  # The serial of the last one that did.
        self._first_set: dict[str, int] = {}  # The tick at which the running task sets each tool.

    def switch_off(self, command: CommandKind) -> None:
        self.is_due = False
        self._last_command = self._link.send(command)

    def is_settled(self, report: BridgeState) -> bool:
        """Whether the tools are off as they were told, and the pen is up."""
        return self._link.handled(self._last_command, report) and not report.pen_lifting

    def forget_task(self) -> None:
        self._first_set = {}

    def note_chunk(self, first: int, events: Sequence[ScheduledEvent]) -> None:
        """A chunk with these events has replaced all from the tick `first` on."""
        self._first_set = {tool: tick for tool, tick in self._first_set.items() if tick < first}
        for tick, tool, _ in events:
            self._first_set.setdefault(tool, tick)

    def set_by(self, tick: int) -> set[str]:
        """The tools that the running task will have set by `tick`. `bridge` sees to the laser."""
        switched = set(self._safe_values) - {self._beam}
        return {tool for tool, first in self._first_set.items() if first <= tick} & switched

    def off_events(self, tools: set[str], tick: int) -> list[ScheduledEvent]:
        return [ScheduledEvent(tick, tool, self._safe_values[tool]) for tool in sorted(tools)]


def plan_handover(
    task: Task, buffer: TrajectoryBuffer, tick: int, fraction: float, left_on: set[str]
) -> TrajectoryBuffer:
    """Plan `task` from `tick` on, when the tools `left_on` will be switched off at its start."""
    pen = buffer.context.robot.tools.that_lifts
    if pen and pen.name in left_on:
        braking = buffer.continued(tick, 0.0)
        start = max(braking.last, braking.first + math.ceil(pen.travel_time / TICK))
        return replace(task.plan(braking, start, fraction).after(braking), fixed_until=start)
    planned = task.plan(buffer, tick, fraction)
    return replace(planned, fixed_until=planned.first) if left_on else planned
