"""What drives share that count their way from a home switch."""

from abc import abstractmethod
from dataclasses import dataclass

from delta_description.drives import Drives
from delta_description.schema import Flag, Nullable, Number, PerJoint, Pin, Section, key

PINS, FLAGS = PerJoint(Pin()), PerJoint(Flag())
_PLACE = Number(-5000, 5000)
_SPEED = PerJoint(Number(0.05, 1000))


@dataclass(frozen=True, kw_only=True)
class Homing:
    """Each joint moves toward the end of its range that is nearer to its switch."""

    switch_pin: tuple[str | None, ...] = key("switch_pin", PINS, "The home switch; null for none.")
    switch_low: tuple[bool, ...] = key("switch_active_low", FLAGS, "Pressed is low.", True)
    switch: tuple[float, ...] = key(
        "switch_{unit}",
        PerJoint(_PLACE),
        "Where the switch closes, or where you put a joint without one before homing.",
    )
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
class CountingDrives(Drives):
    direction_pin: tuple[str | None, ...] = key("direction_pin", PINS, "The driver's DIR.", None)
    reversed: tuple[bool, ...] = key("reversed", FLAGS, "DIR is low for a growing position.", False)
    enable_pin: tuple[str | None, ...] = key("enable_pin", PINS, "The driver's ENABLE.", None)
    enable_low: tuple[bool, ...] = key("enable_active_low", FLAGS, "Low turns it on.", True)
    homing: Homing | None = key("homing", Nullable(Section(Homing)), "The switches.", None)

    @property
    def switchless(self) -> list[int]:
        pins = self.homing.switch_pin if self.homing else ()
        return [joint for joint, pin in enumerate(pins) if pin is None]

    def step(self, joint: int) -> float:
        return 1 / self.counts_per_unit(joint)

    @abstractmethod
    def counts_per_unit(self, joint: int) -> float:
        """Steps or encoder counts per radian or metre."""
