"""Curves as chords. Points are complex numbers."""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from delta_jobs.builder import MOST_POINTS
from delta_kinematics.arrays import Array

_ROUGH_CHORDS = 16
_FAR = 1e12
TOO_MANY = f"its lines and curves need over {MOST_POINTS:,} points. Is its size right?"


def rows(points: Any) -> Array:
    """Complex points as rows of x and y."""
    return np.ascontiguousarray(points, complex).view(float).reshape(-1, 2)


def check_finite(strokes: list[Array]) -> None:
    if strokes and not np.abs(np.concatenate(strokes)).max() < _FAR:
        raise ValueError("it has a coordinate that is absurdly large, or no number.")


@lru_cache(maxsize=256)
def _bernstein(degree: int, count: int) -> Any:
    t = np.arange(1, count + 1)[:, None] / count
    k = np.arange(degree + 1)
    weights = np.array([math.comb(degree, own) for own in range(degree + 1)])
    return (weights * t**k * (1 - t) ** (degree - k)).astype(complex)


class Chords:
    """Makes chords within `tolerance`, and raises `ValueError` once a drawing has too many.

    With no tolerance they are rough, but good for the drawing's size. Each method gives the
    points after the curve's start. `stretch` is how much the curve will yet be enlarged.
    """

    def __init__(self, tolerance: float | None) -> None:
        self.tolerance = tolerance
        self.stretch = 1.0
        self._left = float(MOST_POINTS)

    def spend(self, points: float) -> None:
        self._left -= points
        if not self._left >= 0:
            raise ValueError(TOO_MANY)

    def _count(self, bend: float) -> int:
        """How many chords a curve needs.

        `bend` bounds its second derivative, by a parameter that runs from 0 to 1.
        """
        count: float = _ROUGH_CHORDS
        if self.tolerance:
            count = math.sqrt(bend * self.stretch / (8 * self.tolerance)) + 1
        self.spend(count + 1)
        return math.ceil(count)

    def counts(self, bends: Array) -> Any:
        """How many chords each span of a spline needs: see `_count`."""
        counts = np.full(len(bends), _ROUGH_CHORDS if len(bends) < 1000 else 1.0)
        if self.tolerance:
            counts = np.floor(np.sqrt(bends * self.stretch / (8 * self.tolerance))) + 1
        self.spend(counts.sum())
        return counts.astype(int)

    def bezier(self, controls: Sequence[complex]) -> list[complex]:
        degree = len(controls) - 1
        bend = max(
            abs(controls[i] - 2 * controls[i + 1] + controls[i + 2]) for i in range(degree - 1)
        )
        count = self._count(bend * degree * (degree - 1))
        basis = _bernstein(degree, count) if count < 500 else _bernstein.__wrapped__(degree, count)
        points: list[complex] = basis.dot(controls).tolist()
        return points

    def ellipse(
        self, centre: complex, first_axis: complex, second_axis: complex, start: float, sweep: float
    ) -> list[complex]:
        """Points on centre + first_axis · cos a + second_axis · sin a, from a = `start`."""
        count = self._count(max(abs(first_axis), abs(second_axis)) * sweep**2)
        count = max(count, math.ceil(abs(sweep) / 0.4))
        angles = start + np.arange(1, count + 1) * (sweep / count if count else 0.0)
        points: list[complex] = (
            centre + first_axis * np.cos(angles) + second_axis * np.sin(angles)
        ).tolist()
        return points

    def arc(self, start: complex, centre: complex, sweep: float) -> list[complex]:
        return self.ellipse(centre, start - centre, (start - centre) * 1j, 0.0, sweep)
