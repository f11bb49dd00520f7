"""Dynamixel servos on one bus."""

from dataclasses import dataclass

from delta_description.drives.ticks import AX_DIAL, X_DIAL, Dial, TickDrives
from delta_description.libraries import ros_package
from delta_description.schema import Choice, ConflictError, Number, PerJoint, key

_ERROR = PerJoint(Number(0.01, 180))


@dataclass(frozen=True, kw_only=True)
class Dynamixels(TickDrives):
    driver = "delta_hardware.drivers.dynamixel.driver:DynamixelDriver"
    libraries = (ros_package("dynamixel_sdk", "Dynamixels"),)

    series: str = key("series", Choice(("ax", "x")), "ax speaks Protocol 1.0, and x 2.0.")
    ids: tuple[int, ...] = key("id", PerJoint(Number(0, 252, whole=True)), "Each servo's id.")
    baud: int = key("baud", Number(9600, 4_000_000, whole=True), "The bus's baud rate.")
    homing_speed: tuple[float, ...] = key(
        "homing_{unit}_s", PerJoint(Number(0.1, 1000)), "The speed of the way to the home pose."
    )
    band: tuple[float, ...] = key("settle_{unit}", _ERROR, "A move is done within this.")
    max_error: tuple[float, ...] = key("max_error_{unit}", _ERROR, "A larger error is a fault.")

    def __post_init__(self) -> None:
        if len(set(self.ids)) < len(self.ids):
            raise ConflictError("id must be a list with a different id for each joint.", "id")
        if any(band >= most for band, most in zip(self.band, self.max_error, strict=True)):
            raise ConflictError(
                "settle_{unit} must be below max_error_{unit}.", "settle_{unit}", "max_error_{unit}"
            )

    @property
    def dial(self) -> Dial:
        return AX_DIAL if self.series == "ax" else X_DIAL
