"""The `tools` section. Pins matter only on a real or emulated board."""

import math
from dataclasses import dataclass

from delta_description._errors import suggest
from delta_description._schema import (
    ConflictError,
    Flag,
    Named,
    Nullable,
    Number,
    Pin,
    Section,
    Text,
    key,
)

PULSE = Number(200, 3000)
_RATE = Number(1, 30_000)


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


@dataclass(frozen=True, kw_only=True)
class Dispenser:
    step_rate: float = key("step_rate_hz", _RATE, "How fast the disc's motor steps.")
    last_rate: float | None = key(
        "last_step_rate_hz",
        Nullable(_RATE),
        "The same for the last capsule; half by default.",
        None,
    )
    pitch: int = key("steps_per_capsule", Number(1, 100_000, whole=True), "From pocket to pocket.")
    empty_pockets: int = key(
        "empty_pockets", Number(1, 80, whole=True), "So many in a row mean a jam or no capsules.", 8
    )
    retries: int = key("retries", Number(0, 20, whole=True), "Tries after backing the disc up.", 2)
    settle_time: float = key("settle_s", Number(0, 10), "The wait for a straggling capsule.", 0.3)
    most: int = key("max_count", Number(1, 10_000, whole=True), "The largest order taken.", 500)
    step_pin: str | None = key("step_pin", Pin(), "The driver's STEP.", None)
    direction_pin: str | None = key("direction_pin", Pin(), "The driver's DIR.", None)
    enable_pin: str | None = key("enable_pin", Pin(), "The driver's ENABLE.", None)
    enable_low: bool = key("enable_active_low", Flag(), "Low turns the driver on.", True)
    reversed: bool = key("reversed", Flag(), "The disc feeds when DIR is low.", False)
    sensor_pin: str | None = key("sensor_pin", Pin(), "The capsule sensor.", None)
    sensor_low: bool = key("sensor_active_low", Flag(), "Low while a capsule is under it.", True)
    debounce: float = key("debounce_ms", Number(0, 100), "A shorter change is ignored.", 0.002)


@dataclass(frozen=True, kw_only=True)
class Output:
    pin: str | None = key("pin", Pin(), "High is on.", None)
    pwm: bool = key("pwm", Flag(), "It takes any value from 0 to 1, and not just those two.", False)
    longest_on: float = key(
        "longest_on_s", Number(0.01, 86_400, unlimited=True), "Longer is a fault.", math.inf
    )


@dataclass(frozen=True, kw_only=True)
class Tools:
    gripper: Gripper | None = key("gripper", Nullable(Section(Gripper)), "Jaws on the tool.", None)
    dispenser: Dispenser | None = key(
        "dispenser", Nullable(Section(Dispenser)), "A counting capsule feeder.", None
    )
    outputs: tuple[tuple[str, Output], ...] = key("outputs", Named(Output), "Valves and such.", ())

    def __post_init__(self) -> None:
        if {"gripper", "dispenser"} & set(dict(self.outputs)):
            raise ConflictError("outputs cannot be named gripper or dispenser.", "outputs")

    @property
    def gaps(self) -> tuple[float, float] | None:
        """The gripper's gap when closed and when open."""
        return (self.gripper.jaws.closed, self.gripper.jaws.open) if self.gripper else None

    def setting_problem(self, tool: str, value: float) -> str | None:
        """Why a path may not give `tool` this value."""
        outputs = dict(self.outputs)
        ranges = dict.fromkeys(outputs, (0.0, 1.0)) | ({"gripper": self.gaps} if self.gaps else {})
        if tool not in ranges:
            return f"this robot has no tool {tool!r} to set; it has {', '.join(ranges) or 'none'}"
        low, high = ranges[tool]
        if not low - 1e-9 <= value <= high + 1e-9:
            return f"{tool} is set to {value:g}, but takes {low:g} to {high:g}"
        if tool in outputs and not outputs[tool].pwm and value not in (0, 1):
            return f"{tool} is set to {value:g}, but takes only 0 or 1"
        return None
