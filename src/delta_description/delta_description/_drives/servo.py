"""Hobby servos, told their angle by a pulse width."""

import math
from dataclasses import dataclass

from delta_description._drives import Drives
from delta_description._schema import Flag, Number, PerJoint, key


@dataclass(frozen=True, kw_only=True)
class Servos(Drives):
    zero: tuple[float, ...] = key(
        "zero_deg", PerJoint(Number(-360, 360)), "The servo's angle when its joint is at 0."
    )
    reversed: tuple[bool, ...] = key(
        "reversed", PerJoint(Flag()), "The servo's angle falls as the joint's rises.", False
    )
    sweep: tuple[float, ...] = key(
        "travel_deg", PerJoint(Number(10, 360)), "The servo turns from 0 to this angle.", math.pi
    )
    speed: tuple[float, ...] = key(
        "speed_deg_s", PerJoint(Number(1, 5000)), "The servo's top speed, from its data sheet."
    )

    def top_speed(self, joint: int) -> float:
        return self.speed[joint]

    def travel(self, joint: int) -> tuple[float, float]:
        zero, sweep = self.zero[joint], self.sweep[joint]
        return (zero - sweep, zero) if self.reversed[joint] else (-zero, sweep - zero)


SCHEMA = Servos
