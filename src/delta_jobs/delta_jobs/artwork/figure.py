"""What a reader of drawings gives."""

from dataclasses import dataclass, field
from typing import Any

from delta_kinematics.arrays import Array


@dataclass(slots=True)
class Fill:
    """An area within rings, which may cross. `clips` are shapely areas that it is cut to."""

    rings: list[Array]
    even_odd: bool = False
    colour: str = ""
    clips: list[Any] = field(default_factory=list)
    #: It has the paper's colour: it hides what is below it, and is not hatched.
    is_blank: bool = False


@dataclass(slots=True)
class Figure:
    """One shape: lines with a row for each point, in the file's units."""

    strokes: list[Array]
    #: Its layer's name, and then the other names by which it can be chosen.
    layers: tuple[str, ...] = ("",)
    colour: str = ""  # As #rrggbb.
    fill: Fill | None = None


@dataclass
class Artwork:
    """`unit` is in metres. `page` is its width and height from zero, if it has one."""

    figures: list[Figure]
    unit: float
    page: tuple[float, float] | None = None
    y_points_down: bool = False
    notes: list[str] = field(default_factory=list)
    #: Its layers are pens, which are changed unless the options choose otherwise.
    layers_are_pens: bool = False
    #: A note for a file that leaves its unit in doubt. It names the option that settles that.
    unit_doubt: str | None = None
