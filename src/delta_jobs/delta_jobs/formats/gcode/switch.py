"""How a file switches its pen or laser. It draws where both its heights and its signal say so."""

import math
from dataclasses import dataclass

from delta_jobs.formats.gcode.events import Signals

_SIGNAL_WORDS = {
    "m3": "from M3 or M4 to M5, unless S is 0",
    "s": "while S is above 0",
    "fan": "from M106 to M107",
    "coolant": "from M7 or M8 to M9",
}


@dataclass(frozen=True)
class Heights:
    """The pen is down at and below `limit`. With no limit, it is after each move down."""

    limit: float | None = 0.0
    inverted: bool = False

    def is_down(self, height: float, signals: Signals) -> bool:
        if height == math.inf:
            return False
        low = signals.sank if self.limit is None else height <= self.limit
        return low != self.inverted

    def __str__(self) -> str:
        if self.limit is None:
            return f"after each move of Z {'up' if self.inverted else 'down'}"
        shown = f"Z{self.limit * 1000 + 0.0:.6g}"
        return f"above {shown}" if self.inverted else f"at {shown} and below"


@dataclass(frozen=True)
class Signal:
    """`name` is a value of the option `switch`. With `up` and `down`, it is a servo's angle."""

    name: str
    up: float | None = None
    down: float | None = None
    inverted: bool = False

    def value(self, signals: Signals) -> float | None:
        """The signal's value: None until it is set, 0 for off, and infinite for M3 with no S."""
        if self.name == "m3" and signals.spindle:
            return math.inf if signals.s is None else signals.s
        value: float | None = getattr(signals, "spindle" if self.name == "m3" else self.name)
        return None if value is None else float(value)

    @property
    def is_angle(self) -> bool:
        return self.up is not None or self.down is not None

    def is_on(self, signals: Signals) -> bool:
        value = self.value(signals)
        if value is None:
            return False
        if not self.is_angle:
            return (value > 0) != self.inverted
        if (self.name == "m3" and not signals.spindle) or (self.name == "fan" and not value):
            return False
        if self.up is None:
            return value == self.down
        if self.down is None:
            return value != self.up
        return abs(value - self.down) < abs(value - self.up)

    def __str__(self) -> str:
        if self.is_angle:
            word = {"servo": "M280's or M300's S", "fan": "M106's S"}.get(self.name, "S")
            if self.down is None:
                return f"while {word} is not {self.up:g}"
            return f"while {word} is {self.down:g}"
        if self.inverted:
            return f"except {_SIGNAL_WORDS[self.name]}"
        return _SIGNAL_WORDS[self.name]


@dataclass(frozen=True)
class Switch:
    """What makes a move draw. With neither heights nor a signal, every move at a feed does."""

    heights: Heights | None = None
    signal: Signal | None = None
    g0_draws: bool = False

    def is_down(self, height: float, signals: Signals) -> bool:
        if self.heights and not self.heights.is_down(height, signals):
            return False
        return not self.signal or self.signal.is_on(signals)

    def __str__(self) -> str:
        parts = [str(part) for part in (self.heights, self.signal) if part]
        if not parts:
            return "it draws with every move" if self.g0_draws else "it draws with G1, G2 and G3"
        return f"it draws {', and only '.join(parts)}{'; G0 too' if self.g0_draws else ''}"
