"""The `tools.pen` section: one module per way of lifting a pen. 0 is up, and 1 is down."""

from dataclasses import dataclass

from delta_description._schema import Number, key


@dataclass(frozen=True, kw_only=True)
class Pen:
    travel_time: float = key(
        "travel_s", Number(0.01, 10), "The robot waits this long for the pen to lift or land."
    )
