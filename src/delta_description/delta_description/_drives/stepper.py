"""Steppers on step and direction drivers."""

import math
from dataclasses import dataclass

from delta_description._drives import Drives
from delta_description._schema import Flag, Nullable, Number, PerJoint, Pin, Section, key

_PINS, _FLAGS = PerJoint(Pin()), PerJoint(Flag())
_PLACE, _SPEED = Number(-5000, 5000), PerJoint(Number(0.05, 1000))


@dataclass(frozen=True, kw_only=True)
class Homing:
    """Each joint moves toward the end of its range that is nearer to its switch."""

    switch_pin: tuple[str | None, ...] = key("switch_pin", _PINS, "The home switch.")
    switch_low: tuple[bool, ...] = key("switch_active_low", _FLAGS, "Pressed is low.", True)
    switch: tuple[float, ...] = key("switch_{unit}", PerJoint(_PLACE), "Where the switch closes.")
    fast: tuple[float, ...] = key("fast_{unit}_s", _SPEED, "The speed of the first approach.")
    slow: tuple[float, ...] = key("slow_{unit}_s", _SPEED, "The speed of the second.")
    back_off: tuple[float, ...] = key(
        "back_off_{unit}", PerJoint(Number(0.1, 100)), "Far enough to open the switch."
    )
    order: tuple[int, ...] = key(
        "order", PerJoint(Number(1, 9, whole=True)), "Lower first; equal ones together.", 1
    )
    park: tuple[float | None, ...] = key(
        "park_{unit}", PerJoint(Nullable(_PLACE)), "Where a homed joint waits for the rest.", None
    )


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
    step_pin: tuple[str | None, ...] = key("step_pin", _PINS, "The driver's STEP.", None)
    direction_pin: tuple[str | None, ...] = key("direction_pin", _PINS, "The driver's DIR.", None)
    reversed: tuple[bool, ...] = key(
        "reversed", _FLAGS, "DIR is low for a growing position.", False
    )
    enable_pin: tuple[str | None, ...] = key("enable_pin", _PINS, "The driver's ENABLE.", None)
    enable_low: tuple[bool, ...] = key("enable_active_low", _FLAGS, "Low turns it on.", True)
    alarm_pin: tuple[str | None, ...] = key("alarm_pin", _PINS, "The driver's fault line.", None)
    alarm_low: tuple[bool, ...] = key("alarm_active_low", _FLAGS, "Low is an alarm.", True)
    homing: Homing | None = key("homing", Nullable(Section(Homing)), "The switches.", None)

    def steps_per_unit(self, joint: int) -> float:
        pulses = self.steps_per_turn[joint] * self.microsteps[joint]
        return pulses * self.gear_ratio[joint] / math.tau

    def top_speed(self, joint: int) -> float:
        return self.step_rate[joint] / self.steps_per_unit(joint)


SCHEMA = Steppers
