"""What drives share that are told an angle in ticks."""

import math
from abc import abstractmethod
from dataclasses import dataclass
from typing import NamedTuple

from delta_description.drives import Drives
from delta_description.schema import Flag, Number, PerJoint, key


class Dial(NamedTuple):
    """A servo's ticks run from 0 to `ticks` − 1, and `ticks` of them make the angle `sweep`."""

    ticks: int
    sweep: float


AX_DIAL = Dial(1024, math.radians(300))
X_DIAL = Dial(4096, math.tau)


@dataclass(frozen=True, kw_only=True)
class TickDrives(Drives):
    zero: tuple[float, ...] = key(
        "zero_deg",
        PerJoint(Number(-3600, 3600)),
        "The servo's angle from its middle when its joint is at 0.",
        0.0,
    )
    reversed: tuple[bool, ...] = key(
        "reversed", PerJoint(Flag()), "The servo's ticks fall as the joint rises.", False
    )
    speed: tuple[float, ...] = key(
        "speed_deg_s", PerJoint(Number(1, 5000)), "The servo's top speed, from its data sheet."
    )

    @property
    @abstractmethod
    def dial(self) -> Dial: ...

    def scale(self, joint: int) -> tuple[float, float]:
        """Gain and offset: a joint's tick is gain × its position + offset, rounded."""
        per_radian = self.dial.ticks / self.dial.sweep
        gain = per_radian * math.tau * self.turns(joint) * (-1 if self.reversed[joint] else 1)
        return gain, self.dial.ticks / 2 + per_radian * self.zero[joint]

    def top_speed(self, joint: int) -> float:
        return self.speed[joint] / (math.tau * self.turns(joint))

    def step(self, joint: int) -> float:
        return 1 / abs(self.scale(joint)[0])

    def nearest(self, joint: int, position: float) -> float:
        gain, offset = self.scale(joint)
        return (round(gain * position + offset) - offset) / gain

    def travel(self, joint: int) -> tuple[float, float]:
        gain, offset = self.scale(joint)
        low, high = sorted((tick - offset) / gain for tick in (0, self.dial.ticks - 1))
        return low, high
