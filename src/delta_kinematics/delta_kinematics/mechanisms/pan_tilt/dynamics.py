"""A pan-tilt head's masses. Its nodes are the laser's two ends, and its middle."""

import numpy as np

from delta_kinematics.arrays import Array
from delta_kinematics.dynamics import Body, Dynamics
from delta_kinematics.mechanisms.pan_tilt.geometry import PanTiltGeometry, PanTiltMasses
from delta_kinematics.mechanisms.pan_tilt.kinematics import PanTilt


class PanTiltDynamics(Dynamics):
    def __init__(
        self, geometry: PanTiltGeometry, masses: PanTiltMasses, mechanism: PanTilt
    ) -> None:
        self._mechanism = mechanism
        self._half = masses.head_length / 2
        self.bodies = [Body(masses.head, 0, 1), Body(masses.bracket, 2, 2)]

    def nodes(self, joints: Array) -> Array:
        middle, direction, _ = self._mechanism.beam(joints)
        return np.array([middle - self._half * direction, middle + self._half * direction, middle])
