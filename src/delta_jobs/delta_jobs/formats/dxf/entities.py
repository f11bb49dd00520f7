"""One entity's lines, as rows of x, y and z in its block's coordinates."""

import itertools
import math
from typing import Any

import numpy as np
from ezdxf import path

from delta_jobs.artwork.curves import Chords, rows
from delta_jobs.formats.dxf import splines
from delta_kinematics.arrays import Array

FILLED = ("HATCH", "MPOLYGON", "SOLID", "TRACE")
DRAWN = (*FILLED, "LINE", "POINT", "CIRCLE", "ARC", "ELLIPSE", "SPLINE", "LWPOLYLINE", "POLYLINE")
_ROUGH = 1e-3  # Of a curve's size.


def _from_own_plane(entity: Any, points: list[complex], height: float = 0.0) -> Array:
    """A mirrored entity lies in a plane that faces down."""
    plane = entity.ocs()
    axes = np.array([tuple(axis) for axis in (plane.ux, plane.uy, plane.uz)])
    placed: Array = rows(points) @ axes[:2] + height * axes[2]
    return placed


def _bulged(corners: list[tuple[float, ...]], is_closed: bool, chords: Chords) -> list[complex]:
    """Each corner has x, y, and the tangent of a quarter of the angle of the arc after it."""
    chords.spend(len(corners))
    line = [complex(*corner[:2]) for corner in corners[:1]]
    for (x, y, bulge), following in itertools.pairwise(corners + corners[:1] * is_closed):
        start, end = complex(x, y), complex(*following[:2])
        if abs(bulge) > 1e-9 and start != end:
            centre = (start + end) / 2 + (end - start) * 1j * (1 - bulge**2) / (4 * bulge)
            line += chords.arc(start, centre, 4 * math.atan(bulge))[:-1]
        line.append(end)
    return line


def _round(entity: Any, chords: Chords) -> Array:
    own = entity.dxf
    start = 0.0
    sweep = math.tau
    if entity.dxftype() == "ELLIPSE":
        sweep = (own.end_param - own.start_param) % math.tau
        axes = np.array([tuple(own.major_axis), tuple(entity.minor_axis)])
        size = float(np.linalg.norm(axes, axis=1).max()) or 1.0
        first = complex(math.cos(own.start_param), math.sin(own.start_param)) * size
        circle = [first, *chords.arc(first, 0j, sweep if sweep > 1e-9 else math.tau)]
        points: Array = rows(circle) / size @ axes + tuple(own.center)
        return points
    if entity.dxftype() == "ARC":
        start = math.radians(own.start_angle)
        sweep = math.radians((own.end_angle - own.start_angle) % 360 or 360)
    centre = complex(own.center.x, own.center.y)
    first = centre + abs(own.radius) * complex(math.cos(start), math.sin(start))
    return _from_own_plane(entity, [first, *chords.arc(first, centre, sweep)], own.center.z)


def _polyline(entity: Any, chords: Chords) -> list[Array]:
    if entity.dxftype() == "LWPOLYLINE":
        corners = [tuple(map(float, corner)) for corner in entity.get_points("xyb")]
        return [
            _from_own_plane(entity, _bulged(corners, entity.closed, chords), entity.dxf.elevation)
        ]
    # Those with the flag 16 are the frame of a spline, and not on it.
    vertices = [vertex.dxf for vertex in entity.vertices if not vertex.dxf.flags & 16]
    if entity.is_3d_polyline:
        points = [tuple(vertex.location) for vertex in vertices]
        return [np.array(points + points[:1] * entity.is_closed)]
    bulged: list[tuple[float, ...]] = [
        (vertex.location.x, vertex.location.y, vertex.bulge) for vertex in vertices
    ]
    line = _bulged(bulged, entity.is_closed, chords)
    return [_from_own_plane(entity, line, entity.dxf.elevation[2])]


def _flattened(curve: Any, controls: Any, chords: Chords) -> Array:
    """Have ezdxf turn a curve into chords, where there is no simple formula."""
    size = float(np.ptp(np.array([tuple(point) for point in controls]), axis=0).max())
    if not size:
        return np.empty((0, 3))
    tolerance = chords.tolerance / chords.stretch if chords.tolerance else _ROUGH * size
    least = math.sqrt(size / tolerance)
    chords.spend(least)  # Before the work is done.
    points = np.array([tuple(point) for point in curve.flattening(tolerance / 2)])
    chords.spend(len(points) - least)
    return points


def _spline(entity: Any, chords: Chords) -> list[Array]:
    if entity.control_point_count() or not entity.fit_point_count():
        curve = entity.construction_tool()
        knots = curve.knots()
        if knots[0] != knots[curve.degree] or knots[-1] != knots[-1 - curve.degree]:
            return [splines.unclamped(curve, chords)]
        return [_flattened(curve, curve.control_points, chords)]
    tangents = entity.dxf.get("start_tangent"), entity.dxf.get("end_tangent")
    spline = splines.through(entity.fit_points, tangents, entity.closed)
    return [] if spline is None else [splines.flattened(spline, chords)]


def _borders(hatch: Any) -> list[Any]:
    """A hatch's borders, as ezdxf's paths.

    A spline among them gets its control points first, to spare ezdxf that.
    """
    for border in hatch.paths:
        for edge in getattr(border, "edges", ()):
            if getattr(edge, "fit_points", None) and not edge.control_points:
                spline = splines.through(edge.fit_points, (edge.start_tangent, edge.end_tangent))
                if spline is not None:
                    edge.degree = 3
                    edge.control_points = spline.c.tolist()
                    edge.knot_values = (spline.t / spline.t[-1]).tolist()
    return list(path.from_hatch(hatch))


def is_mesh(entity: Any) -> bool:
    """A POLYLINE can be a surface in space."""
    if entity.dxftype() != "POLYLINE":
        return False
    return bool(entity.is_polygon_mesh or entity.is_poly_face_mesh)


def lines_of(entity: Any, chords: Chords) -> list[Array]:
    """The lines of an entity whose kind is in `DRAWN`, and that is no mesh."""
    kind = entity.dxftype()
    if kind == "LINE":
        lines = [np.array([tuple(entity.dxf.start), tuple(entity.dxf.end)])]
    elif kind == "POINT":
        lines = [np.array([tuple(entity.dxf.location)] * 2)]
    elif kind in ("CIRCLE", "ARC", "ELLIPSE"):
        lines = [_round(entity, chords)]
    elif kind in ("LWPOLYLINE", "POLYLINE"):
        lines = _polyline(entity, chords)
    elif kind == "SPLINE":
        lines = _spline(entity, chords)
    else:
        paths = [path.make_path(entity)] if kind in ("SOLID", "TRACE") else _borders(entity)
        lines = [_flattened(own, own.control_vertices(), chords) for own in paths if len(own)]
    return [line for line in lines if len(line) > 1]
