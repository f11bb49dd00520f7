"""A pen lifted by a hobby servo."""

from dataclasses import dataclass

from delta_description._schema import PULSE, Pin, key
from delta_description._tools.pens import Pen


@dataclass(frozen=True, kw_only=True)
class ServoPen(Pen):
    pin: str | None = key("pin", Pin(), "The servo's signal.", None)
    up_pulse: float = key("up_us", PULSE, "The pulse that lifts the pen.")
    down_pulse: float = key("down_us", PULSE, "The pulse that lowers it.")


SCHEMA = ServoPen
