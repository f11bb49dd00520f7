"""Tools that report nothing back, so that their state is what they were told."""

import math
from collections.abc import Callable

from delta_description._tools import Gripper
from delta_hardware._drivers import Tool, ToolReading


class TimedGripper(Tool):
    """A servo cannot be stopped halfway, so the jaws always finish their travel."""

    def __init__(self, gripper: Gripper, clock: Callable[[], float]) -> None:
        jaws = gripper.jaws
        self._speed, self._clock = (jaws.open - jaws.closed) / gripper.travel_time, clock
        self._from = self._to = jaws.open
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
