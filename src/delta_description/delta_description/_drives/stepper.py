"""Steppers on step and direction drivers."""

import math
from dataclasses import dataclass

from delta_description._drives import Drives
from delta_description._schema import Number, PerJoint, key


@dataclass(frozen=True, kw_only=True)
class Steppers(Drives):
    steps_per_turn: tuple[int, ...] = key(
        "steps_per_turn", PerJoint(Number(4, 1e6, whole=True)), "Full steps per motor turn.", 200
    )
    microsteps: tuple[int, ...] = key(
        "microsteps", PerJoint(Number(1, 256, whole=True)), "Pulses per full step."
    )
    gear_ratio: tuple[float, ...] = key(
        "gear_ratio", PerJoint(Number(0.01, 1000)), "Motor turns per joint turn.", 1.0
    )
    step_rate: tuple[float, ...] = key(
        "max_step_rate_hz", PerJoint(Number(10, 30_000)), "The fastest pulse rate.", 30_000.0
    )

    def steps_per_unit(self, joint: int) -> float:
        pulses = self.steps_per_turn[joint] * self.microsteps[joint]
        return pulses * self.gear_ratio[joint] / math.tau

    def top_speed(self, joint: int) -> float:
        return self.step_rate[joint] / self.steps_per_unit(joint)


SCHEMA = Steppers
