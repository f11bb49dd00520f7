"""Filling areas with parallel lines."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
import shapely

from delta_jobs.artwork.areas import area_of, polygons
from delta_jobs.artwork.figure import Fill
from delta_kinematics.arrays import Array


def visible_areas(fills: list[Fill]) -> list[Any]:
    """Each fill's area, less the fills that are painted over it, so nothing is hatched twice."""
    areas = np.array([area_of(fill) for fill in fills], object)
    tree = shapely.STRtree(areas)
    visible = []
    for index, area in enumerate(areas):
        above = tree.query(area, predicate="intersects")
        above = above[above > index]
        visible.append(polygons(area - shapely.union_all(areas[above])) if len(above) else area)
    return visible


def hatch(area: Any, pitch: float, angle: float, check_room: Callable[[float], None]) -> Array:
    """Lines as (lines, 2 ends, x and y). They lie half a pitch beside the multiples of `pitch`.

    `check_room` is told the number of their points before they are made.
    """
    cos, sin = math.cos(angle), math.sin(angle)
    turn = np.array([[cos, -sin], [sin, cos]])
    points, ring = shapely.get_coordinates(
        shapely.get_rings(shapely.get_parts(area)), return_index=True
    )
    # In these units the lines are level, and at each whole y.
    points = points @ turn / pitch - (0, 0.5)
    is_edge = ring[:-1] == ring[1:]
    starts, ends = points[:-1][is_edge], points[1:][is_edge]
    low = np.ceil(np.minimum(starts[:, 1], ends[:, 1]))
    counts = np.ceil(np.maximum(starts[:, 1], ends[:, 1])) - low
    check_room(counts.sum())
    edge = np.repeat(np.arange(len(counts)), counts.astype(int))
    y = low[edge] + np.arange(len(edge)) - (np.cumsum(counts) - counts)[edge]
    (x0, y0), (x1, y1) = starts[edge].T, ends[edge].T
    x = x0 + (y - y0) / (y1 - y0) * (x1 - x0)
    # Along a line, the crossings go in and out in turn.
    lines = np.column_stack((x, y + 0.5))[np.lexsort((x, y))].reshape(-1, 2, 2)
    hatched: Array = lines[lines[:, 1, 0] - lines[:, 0, 0] > 1e-9] * pitch @ turn.T
    return hatched
