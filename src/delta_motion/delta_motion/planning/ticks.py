"""The clock of a trajectory: one setpoint every tick."""

from typing import NamedTuple

#: Seconds.
TICK = 0.001


class ScheduledEvent(NamedTuple):
    """When the setpoint `tick` is executed, `tool` takes `value`."""

    tick: int
    tool: str
    value: float
