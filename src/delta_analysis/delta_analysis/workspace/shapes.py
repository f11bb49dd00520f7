"""Upright regions of the work frame."""

import math
from dataclasses import dataclass

import numpy as np

from delta_kinematics.arrays import Array


@dataclass(frozen=True)
class Shape:
    """A box, or with `round` the cylinder within it. A sheet is a box with no height."""

    centre: tuple[float, float, float]
    size: tuple[float, float, float]
    round: bool = False

    @classmethod
    def of_sheet(cls, sheet: tuple[float, float, float, float]) -> "Shape":
        left, bottom, right, top = sheet
        return cls(((left + right) / 2, (bottom + top) / 2, 0.0), (right - left, top - bottom, 0.0))

    @property
    def corners(self) -> tuple[Array, Array]:
        centre = np.array(self.centre)
        half = np.array(self.size) / 2
        return centre - half, centre + half

    def samples(self, across: int) -> Array:
        """Points in the shape, about `across` each way and the edges among them. Shape (3, n)."""
        steps = np.linspace(-0.5, 0.5, across)
        if self.round:
            angles = np.linspace(0, math.tau, 12 * math.ceil(across / 4), endpoint=False)
            ring = np.outer(np.linspace(0, 0.5, across // 2 + 1), np.exp(1j * angles)).ravel()
            x, y = ring.real, ring.imag
        else:
            x, y = (part.ravel() for part in np.meshgrid(steps, steps))
        levels = steps if self.size[2] else np.zeros(1)
        unit = np.array([np.tile(x, len(levels)), np.tile(y, len(levels)), levels.repeat(len(x))])
        points: Array = (np.array(self.centre) + unit.T * self.size).T
        return points
