"""A pen on a DC gear motor, which runs up to a switch and down for a set time."""

from dataclasses import dataclass

from delta_description._schema import ConflictError, Flag, Number, Pin, key
from delta_description._tools.pens import Pen


@dataclass(frozen=True, kw_only=True)
class MotorPen(Pen):
    up_pin: str | None = key("up_pin", Pin(), "The H-bridge's input that lifts.", None)
    down_pin: str | None = key("down_pin", Pin(), "The one that lowers.", None)
    switch_pin: str | None = key("switch_pin", Pin(), "Pressed when the pen is up.", None)
    switch_low: bool = key("switch_active_low", Flag(), "Pressed is low.", True)
    down_time: float = key("down_s", Number(0.01, 10), "How long the motor runs down.")

    def __post_init__(self) -> None:
        if self.down_time >= self.travel_time:
            raise ConflictError("down_s must be below travel_s.", "down_s", "travel_s")


SCHEMA = MotorPen
