"""The splines that ezdxf cannot be left with: those through points, and those that are not clamped.

Through points, CAD programs take the cubic whose parameter is the length along the chords. ezdxf
finds it from a full matrix, whose memory grows with the square of the points; SciPy's is banded.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.interpolate import BSpline, make_interp_spline

from delta_jobs.artwork.curves import Chords
from delta_kinematics.arrays import Array

_SAME_POINT = 1e-12  # Of the spline's length.
_SAMPLES = 16  # Of a span, to see how it bends.


def _end_condition(tangent: Any, dimensions: int) -> list[tuple[int, Array]]:
    """How a spline ends: along the tangent, or without bending if there is none."""
    if tangent is None or not any(tangent):
        return [(2, np.zeros(dimensions))]
    direction = np.array(tuple(tangent))
    return [(1, direction / np.linalg.norm(direction))]


def through(fit_points: Any, tangents: tuple[Any, Any], is_closed: bool = False) -> Any:
    """A `scipy.interpolate.BSpline`; or None if the points are all in one place."""
    points = np.array([tuple(point) for point in fit_points], float)
    if is_closed:
        points = np.vstack((points, points[:1]))
    along = np.append(0, np.cumsum(np.linalg.norm(np.diff(points, axis=0), axis=1)))
    is_new = np.append(True, np.diff(along) > _SAME_POINT * along[-1])
    points = points[is_new]
    along = along[is_new]
    if len(points) < 2:
        return None
    if is_closed:
        points[-1] = points[0]
        return make_interp_spline(along, points, bc_type="periodic")
    ends = tuple(_end_condition(tangent, points.shape[1]) for tangent in tangents)
    return make_interp_spline(along, points, bc_type=ends)


def _along(curve: Callable[[Array], Array], knots: Array, bends: Array, chords: Chords) -> Array:
    """`bends` has each span's greatest second derivative, by a parameter from 0 to 1."""
    firsts = np.append(0, np.cumsum(chords.counts(bends)))
    return curve(np.interp(np.arange(firsts[-1] + 1), firsts, knots))


def flattened(spline: Any, chords: Chords) -> Array:
    """Turn a spline that `through` has made into chords."""
    knots = spline.t[3:-3]
    # A cubic's second derivative is greatest at an end of each span.
    bends = np.linalg.norm(spline(knots, 2), axis=1)
    return _along(spline, knots, np.maximum(bends[:-1], bends[1:]) * np.diff(knots) ** 2, chords)


def unclamped(curve: Any, chords: Chords) -> Array:
    """Flatten an ezdxf spline whose outer knots lie beyond its ends, as a periodic one's do."""
    controls = np.array([(*point, 1.0) for point in curve.control_points])
    if curve.is_rational:
        controls *= np.array(curve.weights())[:, None]
    spline = BSpline(np.array(curve.knots()), controls, curve.degree)

    def points(parameters: Array) -> Array:
        weighted: Array = spline(parameters)
        return weighted[..., :3] / weighted[..., 3:]

    knots = np.unique(spline.t[curve.degree : -curve.degree])
    samples = points(np.linspace(knots[:-1], knots[1:], _SAMPLES + 1))
    bends = np.linalg.norm(np.diff(samples, 2, axis=0), axis=2).max(axis=0) * _SAMPLES**2
    return _along(points, knots, 2 * bends, chords)  # The samples may miss the greatest.
