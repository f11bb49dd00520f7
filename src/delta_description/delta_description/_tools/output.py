"""Pins that switch something: a valve, a lamp, a laser."""

import math
from dataclasses import dataclass

from delta_description._schema import (
    Flag,
    Number,
    Pin,
    key,
)

LONGEST_ON = Number(0.01, 86_400, unlimited=True)


@dataclass(frozen=True, kw_only=True)
class Output:
    pin: str | None = key("pin", Pin(), "High is on.", None)
    pwm: bool = key("pwm", Flag(), "It takes any value from 0 to 1, and not just those two.", False)
    longest_on: float = key("longest_on_s", LONGEST_ON, "Longer is a fault.", math.inf)


@dataclass(frozen=True, kw_only=True)
class Laser:
    pin: str | None = key("pin", Pin(), "Its power, as PWM. High is on.", None)
    interlock_pin: str | None = key(
        "interlock_pin", Pin(), "A loop to ground that must be closed; null for none.", None
    )
    speed: float = key(
        "speed_mm_s", Number(0.1, 1e5), "A stroke without a feed has its power from this speed on."
    )
    settle_time: float = key("settle_s", Number(0, 10), "The wait before each stroke.", 0.0)
    margin: float = key(
        "margin_mm", Number(0, 1000), "A lit beam further off the sheet than this is a fault.", 2e-3
    )
    longest_on: float = key("longest_on_s", LONGEST_ON, "Longer is a fault.", math.inf)
