"""Tools that report nothing back, so that their state is what they were told."""

import math
from collections.abc import Callable

from delta_description._tools import Tools
from delta_hardware._drivers import Laser, Tool, ToolReading


class Timed(Tool):
    """It goes from end to end in `seconds`, and cannot be stopped halfway."""

    def __init__(
        self, start: float, span: float, seconds: float, clock: Callable[[], float]
    ) -> None:
        self._speed, self._clock = span / seconds, clock
        self._from = self._to = start
        self._since = clock()

    def start(self, value: float) -> None:
        self._from, self._to, self._since = self.read().value, value, self._clock()

    def stop(self) -> None:
        pass

    def read(self) -> ToolReading:
        way, gone = self._to - self._from, self._speed * (self._clock() - self._since)
        if gone >= abs(way):
            return ToolReading(False, self._to)
        return ToolReading(True, self._from + math.copysign(gone, way))


class TimedPen(Timed):
    def stop(self) -> None:
        self.start(0.0)


class Level(Tool):
    """An output, from 0 to 1."""

    def __init__(self) -> None:
        self._value = 0.0

    def start(self, value: float) -> None:
        self._value = value

    def stop(self) -> None:
        self._value = 0.0

    def read(self) -> ToolReading:
        return ToolReading(False, self._value)


class LaserLevel(Level, Laser):
    _armed = False

    @property
    def armed(self) -> bool:
        return self._armed

    def arm(self, armed: bool) -> None:
        self._armed = armed
        if not armed:
            self.stop()

    def start(self, value: float) -> None:
        super().start(value * self.armed)


def models(tools: Tools, clock: Callable[[], float]) -> dict[str, Tool]:
    """One for each tool that a path can set."""
    found: dict[str, Tool] = {name: Level() for name, _ in tools.outputs}
    if gripper := tools.gripper:
        jaws = gripper.jaws
        found["gripper"] = Timed(jaws.open, jaws.open - jaws.closed, gripper.travel_time, clock)
    if tools.pen:
        found["pen"] = TimedPen(0.0, 1.0, tools.pen.travel_time, clock)
    if tools.laser:
        found["laser"] = LaserLevel()
    return found
