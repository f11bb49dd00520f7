"""Areas, with shapely: what rings enclose, and lines cut to that."""

from typing import Any

import numpy as np
import shapely

from delta_jobs.artwork.figure import Fill
from delta_kinematics.arrays import Array

_SEGMENTS = 20_000  # At a time.
_EDGE = 2e-5  # Of an area's size: a line on its edge counts as within it.


def _crossings(edges: Array, x: float, y: float) -> Array:
    """+1 or -1 for each edge that passes to the right of a point, upward or downward."""
    x0, y0, x1, y1 = edges[(edges[:, 1] <= y) != (edges[:, 3] <= y)].T
    signs: Array = np.sign(y1 - y0)[x0 + (y - y0) / (y1 - y0) * (x1 - x0) > x]
    return signs


def polygons(geometry: Any) -> Any:
    """The polygons in a geometry, without the lines and points that cutting can leave."""
    parts = shapely.get_parts(shapely.get_parts(geometry))
    return shapely.multipolygons(parts[shapely.get_type_id(parts) == shapely.GeometryType.POLYGON])


def area_of(fill: Fill) -> Any:
    """The area that a fill paints: where its rings wind an odd number of times, or at all."""
    rings = [np.vstack((ring, ring[:1])) for ring in fill.rings if len(ring) > 2]
    area = shapely.Polygon(rings[0] if rings else None)
    if len(rings) > 1 or not area.is_valid:
        edges = np.vstack([np.hstack((ring[:-1], ring[1:])) for ring in rings])
        noded = shapely.union_all([shapely.LineString(ring) for ring in rings])
        faces = shapely.get_parts(shapely.polygonize(shapely.get_parts(noded)))
        inner_points = shapely.get_coordinates(shapely.point_on_surface(faces))
        windings = np.array([_crossings(edges, x, y).sum() for x, y in inner_points])
        area = shapely.union_all(faces[(windings % 2 if fill.even_odd else windings) != 0])
    for clip in fill.clips:
        area = polygons(area.intersection(clip))
    return area


def _segments(points: Array) -> Any:
    return shapely.linestrings(np.stack((points[:-1], points[1:]), axis=1))


def _stretches(points: Array, is_kept: Any) -> list[Array]:
    """The parts of a line whose segments are kept."""
    ends = np.flatnonzero(np.diff(is_kept, prepend=False, append=False)).reshape(-1, 2)
    return [points[first : last + 1] for first, last in ends]


class Cutter:
    """Cuts lines to an area. They keep their order, and are not split where they cross."""

    def __init__(self, area: Any) -> None:
        self.area = area
        left, bottom, right, top = area.bounds if not area.is_empty else (0, 0, 0, 0)
        self._edge = _EDGE * max(right - left, top - bottom)
        self._wider = area.buffer(self._edge, join_style="mitre")
        shapely.prepare(self._wider)

    def holds(self, strokes: list[Array]) -> bool:
        """A quick test that all strokes are inside. It may give False although they are."""
        points = np.concatenate(strokes)
        box = shapely.box(*points.min(axis=0), *points.max(axis=0))
        return bool(box.is_valid and self._wider.covers(box))

    def cut(self, stroke: Array) -> list[Array]:
        """A list with the very same array, if nothing of it is cut off."""
        if self._wider.covers(shapely.LineString(stroke)):
            return [stroke]
        pieces = []
        for first in range(0, len(stroke) - 1, _SEGMENTS):
            pieces += self._pieces(stroke[first : first + _SEGMENTS + 1])
        return pieces

    def cut_outline(self, strokes: list[Array], fill: Fill | None) -> list[Array] | None:
        """What is left of a shape's outline, or None if the shape loses nothing.

        With a `fill`, the outline goes on along the cut, wherever that crosses the fill.
        """
        rim = None
        if fill and fill.rings and not self.holds(fill.rings):
            rim = self._rim(area_of(fill))
        pieces = [piece for stroke in strokes for piece in self.cut(stroke)]
        if rim is None and list(map(id, pieces)) == list(map(id, strokes)):
            return None
        return pieces + (rim or [])

    def _rim(self, filled: Any) -> list[Array] | None:
        """The new edges that an area gets by being cut. None if nothing of it is cut off."""
        if filled.is_empty or self._wider.covers(filled):
            return None
        old_edges = filled.boundary.buffer(self._edge, quad_segs=2)
        shapely.prepare(old_edges)
        edges = []
        for ring in shapely.get_rings(shapely.get_parts(polygons(filled & self.area))):
            points = shapely.get_coordinates(ring)
            edges += _stretches(points, ~shapely.covers(old_edges, _segments(points)))
        return edges

    def _pieces(self, points: Array) -> list[Array]:
        segments = _segments(points)
        within = shapely.covers(self._wider, segments)
        pieces = _stretches(points, within)
        crossing = segments[~within & shapely.intersects(self._wider, segments)]
        for part in shapely.get_parts(shapely.intersection(crossing, self.area)):
            if part.length:
                pieces.append(shapely.get_coordinates(part))
        return pieces
