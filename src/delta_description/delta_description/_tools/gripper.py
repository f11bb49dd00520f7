"""Jaws on a servo: a gripper, or a clamp for pens."""

from dataclasses import dataclass

from delta_description._errors import suggest
from delta_description._schema import PULSE, ConflictError, Named, Nullable, Number, Pin, Text, key


@dataclass(frozen=True, kw_only=True)
class Jaws:
    closed: float = key("closed_mm", Number(0, 500), "The gap between the closed jaws.", 0.0)
    open: float = key("open_mm", Number(1, 500), "The gap between the open jaws.")

    def __post_init__(self) -> None:
        if self.closed >= self.open:
            raise ConflictError("closed_mm must be below open_mm.", "closed_mm", "open_mm")


@dataclass(frozen=True, kw_only=True)
class Gripper(Jaws):
    travel_time: float = key("travel_s", Number(0.01, 30), "The time from open to closed.")
    heads: tuple[tuple[str, Jaws], ...] = key("heads", Named(Jaws), "Jaws to swap in.", ())
    head: str | None = key("head", Nullable(Text()), "The head that is fitted.", None)
    pin: str | None = key("pin", Pin(), "The servo's signal.", None)
    closed_pulse: float = key("closed_us", PULSE, "The pulse that closes the jaws.", 1e-3)
    open_pulse: float = key("open_us", PULSE, "The pulse that opens them.", 2e-3)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.head is not None and self.head not in dict(self.heads):
            hint = suggest(self.head, dict(self.heads)) if self.heads else "There are no heads."
            raise ConflictError(f"head is {self.head!r}, which is not in heads. {hint}", "head")

    @property
    def jaws(self) -> Jaws:
        """Those of the fitted head, or else the gripper's own."""
        return self if self.head is None else dict(self.heads)[self.head]
