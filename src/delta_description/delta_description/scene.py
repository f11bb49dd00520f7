"""What stands around the robot: the zones that it keeps out of, and the things that are shown."""

import math
from dataclasses import dataclass

from delta_description.schema import (
    Choice,
    ConflictError,
    Flag,
    Nullable,
    Number,
    Pair,
    Span,
    Triple,
    key,
)

_PLACE = Number(-10_000, 10_000)
_OPEN = (-math.inf, math.inf)
#: Each is a marker, in a message that is sent whole whenever a part is taken or let go.
MOST_THINGS = 300


@dataclass(frozen=True, kw_only=True)
class Zone:
    """A box along the axes, or an upright cylinder. An extent that is left out has no end."""

    x: tuple[float, float] = key("x_mm", Span(_PLACE), "A box's extent in x.", _OPEN)
    y: tuple[float, float] = key("y_mm", Span(_PLACE), "A box's extent in y.", _OPEN)
    z: tuple[float, float] = key("z_mm", Span(_PLACE), "A box's or cylinder's extent in z.", _OPEN)
    centre: tuple[float, float] | None = key(
        "centre_mm", Nullable(Pair(_PLACE)), "An upright cylinder's axis.", None
    )
    radius: float | None = key("radius_mm", Nullable(Number(0.01, 10_000)), "Its radius.", None)

    def __post_init__(self) -> None:
        if (self.centre is None) != (self.radius is None):
            raise ConflictError(
                "A cylinder needs both centre_mm and radius_mm.", "centre_mm", "radius_mm"
            )
        if self.centre and (self.x, self.y) != (_OPEN, _OPEN):
            raise ConflictError(
                "A zone is a box, with x_mm and y_mm, or a cylinder, but not both.", "centre_mm"
            )
        if not self.centre and self.x == self.y == self.z == _OPEN:
            raise ConflictError("A zone needs x_mm, y_mm or z_mm; or centre_mm and radius_mm.")


@dataclass(frozen=True, kw_only=True)
class Thing:
    """Something to be seen in RViz and the pendant. No path is checked against it."""

    kind: str = key(
        "kind",
        Choice(("table", "tray", "fixture", "bin", "bottle", "part")),
        "A bottle or a part can be carried, and is gone once it is let go over a bin.",
    )
    at: tuple[float, float, float] = key("at_mm", Triple(_PLACE), "The middle of its underside.")
    size: tuple[float, float, float] = key(
        "size_mm", Triple(Number(0.1, 10_000)), "Its length along each axis."
    )
    round: bool | None = key(
        "round", Nullable(Flag()), "It is a cylinder, as a bottle is by default.", None
    )
    endless: bool = key("endless", Flag(), "When it is taken, another comes in its place.", False)
    columns: int = key("columns", Number(1, 50, whole=True), "So many of it along x.", 1)
    rows: int = key("rows", Number(1, 50, whole=True), "So many of it along y.", 1)
    pitch: tuple[float, float] | None = key(
        "pitch_mm", Nullable(Pair(_PLACE)), "From each of those to the next.", None
    )

    def __post_init__(self) -> None:
        if self.columns * self.rows > 1 and not self.pitch:
            raise ConflictError("pitch_mm is missing, which rows and columns need.")
        if self.endless and not self.is_loose:
            raise ConflictError("endless is only for a bottle or a part.", "endless")

    @property
    def is_loose(self) -> bool:
        return self.kind in ("bottle", "part")

    @property
    def is_round(self) -> bool:
        return self.kind == "bottle" if self.round is None else self.round

    @property
    def places(self) -> list[tuple[float, float, float]]:
        x, y, z = self.at
        dx, dy = self.pitch or (0.0, 0.0)
        return [
            (x + column * dx, y + row * dy, z)
            for row in range(self.rows)
            for column in range(self.columns)
        ]


#: Things by their names.
Things = tuple[tuple[str, Thing], ...]


def crowding(things: Things) -> str:
    """Why they are too many to show. Empty if they are not."""
    count = sum(thing.rows * thing.columns for _, thing in things)
    return f"scene has {count} things, and may have {MOST_THINGS}." if count > MOST_THINGS else ""
