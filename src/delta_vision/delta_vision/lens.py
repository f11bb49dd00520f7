"""From pixels to places in the work frame, and back. Points and pixels are rows."""

from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple

import cv2
import numpy as np

from delta_description.camera import CameraCalibration
from delta_kinematics.arrays import Array
from delta_vision.distortion import Distortion

_LEAST_DESCENT = 1e-3  # A ray that falls less than this meets no plane.
_EXACT_PX = 0.02
_TRIED_RADII = np.arange(0.02, 2, 0.02)


class Lens(NamedTuple):
    """A lens's focal lengths and centre in pixels, and OpenCV's terms of distortion."""

    focal: tuple[float, float]
    centre: tuple[float, float]
    distortion: tuple[float, ...]

    @classmethod
    def of(cls, calibration: CameraCalibration) -> "Lens | None":
        if calibration.focal is None:
            return None
        width, height = calibration.size
        centre = calibration.centre or ((width - 1) / 2, (height - 1) / 2)
        return cls(calibration.focal, centre, calibration.distortion)

    @property
    def matrix(self) -> Array:
        (fx, fy), (cx, cy) = self.focal, self.centre
        return np.array([[fx, 0, cx], [0, fy, cy], [0, 0, 1.0]])


class _Projection:
    """Between pixels and the tangents of their rays."""

    def __init__(self, lens: Lens) -> None:
        self._focal = np.array(lens.focal)
        self._centre = np.array(lens.centre)
        self._intrinsics = lens.matrix, np.array(lens.distortion, dtype=float)
        self._distortion = Distortion(lens.distortion)

    def pixels(self, tangents: Array) -> Array:
        return np.array(self._distortion.apply(tangents) * self._focal + self._centre)

    def tangents(self, pixels: Array) -> Array:
        """OpenCV's are quicker, but it makes too few iterations for the rim of a wide lens."""
        if not len(pixels):
            return pixels
        tangents = self._opencv_tangents(pixels)
        offsets = pixels - self._centre
        is_rim = np.einsum("ij,ij->i", offsets, offsets) > self._opencv_reach**2
        if is_rim.any():
            tangents[is_rim] = self._distortion.remove(offsets[is_rim] / self._focal)
        return tangents

    def _opencv_tangents(self, pixels: Array) -> Array:
        found = cv2.undistortPoints(pixels.reshape(-1, 1, 2), *self._intrinsics)
        return np.asarray(found).reshape(-1, 2)

    @cached_property
    def _opencv_reach(self) -> float:
        """Up to how many pixels from the centre OpenCV is exact."""
        angles = np.linspace(0, 2 * np.pi, 16, endpoint=False)
        radii = np.repeat(_TRIED_RADII * self._focal.min(), len(angles))
        ring = np.column_stack((np.cos(angles), np.sin(angles)))
        pixels = self._centre + radii[:, None] * np.tile(ring, (len(_TRIED_RADII), 1))
        errors = np.abs(self.pixels(self._opencv_tangents(pixels)) - pixels).max(axis=1)
        first_wrong = radii[~(errors < _EXACT_PX)].min(initial=np.inf)
        return float(radii[radii < first_wrong].max(initial=0))


_projection_of = lru_cache(maxsize=8)(_Projection)


@dataclass(frozen=True, eq=False)
class PlacedCamera:
    """`rotation` is the rotation vector of its axes: right, down and ahead."""

    lens: Lens
    at: Array
    rotation: Array

    @classmethod
    def of(cls, lens: Lens, known: CameraCalibration) -> "PlacedCamera":
        """Where a calibration that has its place puts it."""
        return cls(lens, np.array(known.at), np.array(known.rotation))

    @cached_property
    def axes(self) -> Array:
        return np.asarray(cv2.Rodrigues(np.asarray(self.rotation, dtype=float))[0])

    @cached_property
    def _projection(self) -> _Projection:
        return _projection_of(Lens._make(map(tuple, self.lens)))

    def on_plane(self, pixels: Array, z: float) -> Array:
        """The x and y at which pixels see the level plane `z`. Far away if they do not."""
        tangents = self._projection.tangents(pixels.reshape(-1, 2).astype(float))
        rays = tangents @ self.axes[:, :2].T + self.axes[:, 2]
        reach = (self.at[2] - z) / np.maximum(-rays[:, 2:], _LEAST_DESCENT)
        return np.array(self.at[:2] + reach * rays[:, :2])

    def pixels(self, points: Array) -> Array:
        own = (points.reshape(-1, 3) - self.at) @ self.axes
        return self._projection.pixels(own[:, :2] / np.where(own[:, 2:] == 0, 1.0, own[:, 2:]))

    def pixel_size(self, z: float) -> float:
        """About how many metres a pixel covers on that plane."""
        depth = (self.at[2] - z) / max(-self.axes[2, 2], _LEAST_DESCENT)
        return float(depth / self.lens.focal[0])
