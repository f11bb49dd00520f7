"""The robot file's `conveyor`: a belt that brings parts, and that the robot does not drive."""

import math
from dataclasses import dataclass

from delta_description.schema import (
    ConflictError,
    Flag,
    Nullable,
    Number,
    Pin,
    Section,
    Span,
    key,
)

_PLACE = Number(-10_000, 10_000)


@dataclass(frozen=True, kw_only=True)
class Encoder:
    """A quadrature encoder on the board. Its pins have pull-ups."""

    a_pin: str | None = key("a_pin", Pin(), "Channel A.", None)
    b_pin: str | None = key("b_pin", Pin(), "Channel B.", None)
    counts_per_mm: float = key(
        "counts_per_mm", Number(1, 1000), "Four for each line of its disc, per mm of the belt."
    )
    reversed: bool = key("reversed", Flag(), "It counts down while the belt runs ahead.", False)

    @property
    def counts_per_metre(self) -> float:
        """Negative if it is reversed."""
        counts = 1000 * self.counts_per_mm
        return -counts if self.reversed else counts


@dataclass(frozen=True, kw_only=True)
class Conveyor:
    direction: float = key(
        "direction_deg", Number(-360, 360), "The way that it runs: 0 is along +x, 90 along +y.", 0.0
    )
    speed: float | None = key(
        "speed_mm_s",
        Nullable(Number(0.1, 3000)),
        "Its fixed speed. With an encoder, only a simulated belt runs at it.",
        None,
    )
    window: tuple[float, float] = key(
        "window_mm", Span(_PLACE), "Where the robot may pick, along the belt from the z axis."
    )
    encoder: Encoder | None = key(
        "encoder", Nullable(Section(Encoder)), "It measures the belt's travel.", None
    )
    surface: float | None = key(
        "z_mm", Nullable(_PLACE), "The height of its surface. A camera needs it.", None
    )
    middle: float = key(
        "middle_mm", _PLACE, "Its middle line is this far to the left of the z axis.", 0.0
    )
    width: float | None = key(
        "width_mm", Nullable(Number(1, 5000)), "Parts beside it are left. By default none is.", None
    )

    def __post_init__(self) -> None:
        if self.speed is None and self.encoder is None:
            raise ConflictError("A conveyor needs speed_mm_s or an encoder.")
        if math.isinf(self.window[0]):
            raise ConflictError("window_mm must be [lowest, highest].", "window_mm")

    def point(self, along: float, left: float, z: float) -> tuple[float, float, float]:
        """A place by its distance along the belt, and to the left of its middle line."""
        cos = math.cos(self.direction)
        sin = math.sin(self.direction)
        side = self.middle + left
        return along * cos - side * sin, along * sin + side * cos, z
