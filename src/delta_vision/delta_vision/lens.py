"""From pixels to places in the work frame, and back. Points and pixels are rows."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import cv2
import numpy as np

from delta_description.camera import CameraCalibration
from delta_kinematics.arrays import Array

_LEAST_DESCENT = 1e-3  # A ray that falls less than this meets no plane.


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


@dataclass(frozen=True, eq=False)
class PlacedCamera:
    """`rotation` is the rotation vector of its axes: right, down and ahead."""

    lens: Lens
    at: Array
    rotation: Array

    @cached_property
    def axes(self) -> Array:
        return np.asarray(cv2.Rodrigues(np.asarray(self.rotation, dtype=float))[0])

    @cached_property
    def _intrinsics(self) -> tuple[Array, Array]:
        return self.lens.matrix, np.array(self.lens.distortion, dtype=float)

    def on_plane(self, pixels: Array, z: float) -> Array:
        """The x and y at which pixels see the level plane `z`. Far away if they do not."""
        tangents = cv2.undistortPoints(pixels.reshape(-1, 1, 2).astype(float), *self._intrinsics)
        rays = tangents.reshape(-1, 2) @ self.axes[:, :2].T + self.axes[:, 2]
        reach = (self.at[2] - z) / np.maximum(-rays[:, 2:], _LEAST_DESCENT)
        return np.array(self.at[:2] + reach * rays[:, :2])

    def pixels(self, points: Array) -> Array:
        own = (points - self.at) @ self.axes
        none = np.zeros(3)
        return np.asarray(cv2.projectPoints(own, none, none, *self._intrinsics)[0]).reshape(-1, 2)

    def pixel_size(self, z: float) -> float:
        """About how many metres a pixel covers on that plane."""
        depth = (self.at[2] - z) / max(-self.axes[2, 2], _LEAST_DESCENT)
        return float(depth / self.lens.focal[0])
