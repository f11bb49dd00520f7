"""Two sliding axes at right angles; y carries x."""

import numpy as np

from delta_kinematics.arrays import Array, Mask
from delta_kinematics.mechanism import Differential, Mechanism
from delta_kinematics.mechanisms.gantry.geometry import GantryGeometry
from delta_kinematics.planar import PlanarDifferential, in_plane


class Gantry(Mechanism):
    lever = 1.0

    def __init__(self, geometry: GantryGeometry) -> None:
        width, height = geometry.sheet_size
        x_cos, y_cos = np.cos(geometry.turn)
        x_sin, y_sin = np.sin(geometry.turn)
        #: Its columns are the rails' directions.
        self._rails = np.array([[x_cos, -y_sin], [x_sin, y_cos]])
        self._to_rails = np.linalg.inv(self._rails)
        self.scale = min(width, height)
        self.bounds = ((-width, -height, 0.0), (2 * width, 2 * height, 0.0))

    def inverse(self, points: Array) -> tuple[Array, Mask]:
        return self._to_rails @ points[:2], np.full(points.shape[1], True)

    def shortfall(self, point: Array) -> float:
        return 0.0

    def forward(self, joints: Array) -> tuple[Array, Mask]:
        return in_plane(*self._rails @ joints), np.full(joints.shape[1], True)

    def differential(self, points: Array, joints: Array) -> Differential:
        one = np.ones(points.shape[1])
        return PlanarDifferential(self._rails[:, :1] * one, self._rails[:, 1:] * one, one)

    def passive(self, points: Array, joints: Array) -> dict[str, Array]:
        return {}
