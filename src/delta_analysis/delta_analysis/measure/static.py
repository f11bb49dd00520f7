"""Accuracy and repeatability, from commanded and measured positions."""

import math
from typing import Any, SupportsFloat

import numpy as np

from delta_analysis.readings import MeasurementError, Readings, spanned
from delta_kinematics.arrays import Array

_ISO_CYCLES = 30


def _shown(value: SupportsFloat) -> float:
    return round(float(value), 6) + 0.0


def _iso_9283(commanded: Array, errors: Array, notes: list[str]) -> dict[str, Any]:
    """Accuracy is from a commanded point to the mean of its visits. Repeatability is the mean
    distance of the visits from that, plus three standard deviations of the distance."""
    places, which = np.unique(commanded.round(6), axis=1, return_inverse=True)
    points = []
    for index, place in enumerate(places.T):
        visits = errors[:, which.ravel() == index]
        mean = visits.mean(axis=1)
        count = visits.shape[1]
        away = np.linalg.norm(visits - mean[:, None], axis=0)
        points.append(
            {
                "commanded_mm": place.tolist(),
                "visits": count,
                "accuracy_mm": _shown(np.linalg.norm(mean)),
                "repeatability_mm": _shown(away.mean() + 3 * away.std(ddof=1))
                if count > 1
                else None,
            }
        )
    repeated = [point for point in points if point["visits"] > 1]
    if not repeated:
        notes.append(f"For repeatability, come back to a point {_ISO_CYCLES} times.")
    elif (fewest := min(point["visits"] for point in repeated)) < _ISO_CYCLES:
        notes.append(f"ISO 9283 asks for {_ISO_CYCLES} visits to a point, and one has {fewest}.")
    return {
        "accuracy_mm": max(point["accuracy_mm"] for point in points),
        "repeatability_mm": max((point["repeatability_mm"] for point in repeated), default=None),
        "points": points,
    }


def systematic_part(commanded: Array, errors: Array) -> Array:
    """The matrix by which errors grow with the distance from the points' middle."""
    ways = spanned(commanded)
    along = ways.T @ (commanded - commanded.mean(axis=1)[:, None])
    slopes: Array = np.linalg.lstsq(along.T, errors.T, rcond=None)[0].T @ ways.T
    return slopes


def rest_of(commanded: Array, errors: Array) -> Array:
    explained = systematic_part(commanded, errors) @ (commanded - commanded.mean(axis=1)[:, None])
    rest: Array = errors - errors.mean(axis=1)[:, None] - explained
    return rest


def _systematic(commanded: Array, errors: Array, notes: list[str]) -> dict[str, Any] | None:
    ways = spanned(commanded)
    count = commanded.shape[1]
    spread = (ways**2).sum(axis=1) > 0.99
    if len(spread) < 2 or not spread[:2].all() or count < ways.shape[1] + 2:
        notes.append(
            "For scale, rotation and skew, measure x and y at four corners of a level rectangle."
        )
        return None
    images = np.eye(len(commanded)) + systematic_part(commanded, errors)  # Of the axes.
    x_turn, y_turn = math.atan2(images[1, 0], images[0, 0]), math.atan2(-images[0, 1], images[1, 1])
    rest = rest_of(commanded, errors)
    figures = {
        "scale_percent": {
            axis: _shown(100 * (np.linalg.norm(image) - 1))
            for axis, image, seen in zip("xyz", images.T, spread, strict=False)
            if seen
        },
        "rotation_deg": _shown(math.degrees(x_turn)),
        "skew_deg": _shown(math.degrees(y_turn - x_turn)),
        "rest_rms_mm": _shown(math.sqrt((rest**2).sum() / (count - ways.shape[1] - 1))),
    }
    if len(commanded) == 3:
        figures["slope_deg"] = [_shown(math.degrees(math.atan(rise))) for rise in images[2, :2]]
    return figures


def statistics(readings: Readings) -> dict[str, Any]:
    """The figures of the readings' errors, in millimetres and degrees."""
    if readings.kind != "positions":
        raise MeasurementError(
            f"{readings.file}: has {readings.kind}. This needs measured x, y or z."
        )
    if (count := len(readings.lines)) < 2:
        raise MeasurementError(
            f"{readings.file}: one point is too few. Measure four corners for the systematic part, "
            f"or one point {_ISO_CYCLES} times for repeatability."
        )
    commanded = readings.expected(readings.points) * 1000
    errors = readings.values * 1000 - commanded
    notes = [f"{note}." for note in readings.notes]
    per_axis = {}
    for axis, row in zip(readings.axes, errors, strict=True):
        about_goal = (row**2).sum() / (count - 1)
        per_axis["xyz"[axis]] = {
            "bias_mm": _shown(row.mean()),
            "variance_mm2": _shown(row.var(ddof=1)),
            "sd_mm": _shown(row.std(ddof=1)),
            "variance_about_goal_mm2": _shown(about_goal),
            "sd_about_goal_mm": _shown(math.sqrt(about_goal)),
        }
    level = readings.axes[:2] == [0, 1]
    return {
        "count": count,
        "axes": per_axis,
        "rms_mm": _shown(math.sqrt((errors**2).sum() / count)),
        **_iso_9283(readings.points[0] * 1000, errors, notes),
        "systematic": _systematic(commanded if level else commanded[:1], errors, notes),
        "notes": notes,
    }
