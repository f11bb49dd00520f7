"""A pen that a solenoid presses down, so that it lifts when the power goes."""

from dataclasses import dataclass

from delta_description._schema import Pin, key
from delta_description._tools.output import LONGEST_ON
from delta_description._tools.pens import Pen


@dataclass(frozen=True, kw_only=True)
class SolenoidPen(Pen):
    pin: str | None = key("pin", Pin(), "High is down.", None)
    longest_on: float = key(
        "longest_on_s", LONGEST_ON, "Most solenoids burn out if left on; null if yours does not."
    )


SCHEMA = SolenoidPen
