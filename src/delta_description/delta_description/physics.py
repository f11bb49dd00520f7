"""The robot file's `physics`: which machine `delta up --physics` simulates."""

from dataclasses import dataclass

from delta_description.schema import Choice, Nullable, Number, key


@dataclass(frozen=True, kw_only=True)
class Physics:
    """The truth about a simulated machine. Only the simulator reads it."""

    build: str | None = key(
        "build",
        Nullable(Choice(("rigid", "belt", "gears"))),
        "What lies behind the motors. By default belt for steppers, and else rigid.",
        None,
    )
    seed: int | None = key(
        "seed",
        Nullable(Number(0, 2**31, whole=True)),
        "Each gives another machine of that kind. By default it is the typical one.",
        None,
    )
    sensor: str = key(
        "sensor",
        Choice(("firm", "loose", "unplugged")),
        "The state of the accelerometer, if the robot has one.",
        "firm",
    )
