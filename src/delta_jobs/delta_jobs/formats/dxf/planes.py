"""Which way to look at a drawing. A sketch that stands upright is one line from above."""

import math
from typing import NamedTuple

import numpy as np

from delta_kinematics.arrays import Array

_FLAT = 1e-4  # Of a size: so little depth is only rounding.


class View(NamedTuple):
    """A row of x, y, z and 1, times `matrix`, has the sheet's x and y first."""

    matrix: Array
    note: str


def is_level(line: Array) -> bool:
    """Whether a line, given as rows of x, y and z, keeps one height."""
    if (line[:, 2] == line[0, 2]).all():
        return True
    sizes = np.ptp(line, axis=0)
    return bool(sizes[2] <= _FLAT * sizes.max())


def upright_view(points: Array) -> View | None:
    """The view from the front, or else from the right, if the points fill one upright plane."""
    spokes = points - points.mean(axis=0)
    directions = np.linalg.eigh(spokes.T @ spokes)[1]
    depth, width, length = np.ptp(spokes @ directions, axis=0)
    normal = directions[:, 0]
    if depth > _FLAT * length or width <= _FLAT * length or abs(normal[2]) > _FLAT:
        return None
    # The plane's own horizontal, from x: over -90°, and up to 90°.
    degrees = 90 - round(-math.degrees(math.atan2(normal[1], normal[0])), 6) % 180
    cos, sin = math.cos(math.radians(degrees)), math.sin(math.radians(degrees))
    matrix = np.array([[cos, 0, sin, 0], [sin, 0, -cos, 0], [0, 1, 0, 0], [0, 0, 0, 1]])
    plane = {0: "the XZ plane", 90: "the YZ plane"}.get(round(degrees), "an upright plane")
    side = "right" if round(degrees) == 90 else "front"
    return View(matrix, f"it lies in {plane}, so it is drawn as seen from the {side}, with Z up")
