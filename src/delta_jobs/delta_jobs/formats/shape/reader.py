"""A circle, a square or an equilateral triangle."""

import math

import numpy as np

from delta_description.errors import suggest
from delta_jobs import drawing
from delta_jobs.builder import Builder
from delta_jobs.errors import system_library
from delta_jobs.request import Request
from delta_kinematics.arrays import Array

_DEFAULT_WIDTH = 0.05
_HEIGHT = math.sqrt(3) / 2
_CORNERS = {
    "square": [(-0.5, -0.5), (0.5, -0.5), (0.5, 0.5), (-0.5, 0.5)],
    "triangle": [(-0.5, -_HEIGHT / 2), (0.5, -_HEIGHT / 2), (0, _HEIGHT / 2)],
    "circle": [(0.5, 0), (0, 0.5), (-0.5, 0), (0, -0.5)],
}


def read(builder: Builder, request: Request) -> None:
    name = request.text.strip().lower()
    if name not in _CORNERS:
        raise builder.error(None, f"{name[:40]!r} is unknown. {suggest(name, _CORNERS)}")
    outline = np.array([*_CORNERS[name], _CORNERS[name][0]])
    width = (
        drawing.fitting_scale(builder, [outline]) if request.fit else request.size or _DEFAULT_WIDTH
    )
    if name == "circle":
        quarter = math.ceil(math.pi / 2 * math.sqrt(width / drawing.TOLERANCE)) + 4
        angles = np.linspace(0, math.tau, 4 * quarter + 1)
        outline = np.column_stack((np.cos(angles), np.sin(angles))) / 2
    strokes = [outline * width]
    placed = strokes if request.origin and not request.fit else drawing.centred(builder, strokes)
    if builder.options.hatch:
        placed = [*_hatched(builder, placed[0], builder.options.hatch), *placed]
    drawing.draw(builder, request, placed, [f"the {name}"] * len(placed))


def _hatched(builder: Builder, outline: Array, pitch: float) -> list[Array]:
    """The lines that fill an outline, to and fro."""
    system_library("shapely", "hatching")
    import shapely

    from delta_jobs.artwork.hatching import hatch

    lines = hatch(shapely.Polygon(outline), pitch, builder.options.hatch_angle, builder.check_room)
    lines[1::2] = lines[1::2, ::-1].copy()
    return list(lines)
