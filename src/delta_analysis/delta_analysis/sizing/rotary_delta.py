"""A rotary delta for an upright cylinder."""

import math

from delta_analysis.sizing import Design
from delta_analysis.workspace.shapes import Shape
from delta_description.geometry import Geometry
from delta_kinematics.mechanisms.rotary_delta.geometry import RotaryDeltaGeometry, RotaryDeltaMasses

_MOTORS_MM = 45  # Three NEMA 17s need about this radius.


class RotaryDeltaDesign(Design):
    """Its lengths: base radius, upper arm, forearm, and the depth of the cylinder's top."""

    kind = "rotary_delta"
    ranges = ((math.radians(-40), math.radians(85)),) * 3
    margin = 0.3
    samples = 5

    @property
    def _effector(self) -> float:
        return (self.requirements.width or 0.06) / 2

    def bounds(self) -> list[tuple[float, float]]:
        most = 1000 * max(*self.requirements.size, 0.1)
        base = max(1000 * self._effector + 10, _MOTORS_MM)
        return [(base, base + most), (25, 2 * most), (50, 4 * most), (30, 4 * most)]

    def build(self, lengths: list[float]) -> tuple[Geometry, Shape]:
        base, upper, forearm, depth = (length / 1000 for length in lengths)
        across, height = self.requirements.size
        geometry = RotaryDeltaGeometry(
            base_radius=base, effector_radius=self._effector, upper_arm=upper, forearm=forearm
        )
        return geometry, Shape((0.0, 0.0, -depth - height / 2), (across, across, height), True)

    def usual_masses(self, geometry: RotaryDeltaGeometry) -> RotaryDeltaMasses:
        return RotaryDeltaMasses(
            upper_arm=0.6 * geometry.upper_arm, forearm=0.2 * geometry.forearm, platform=0.05
        )

    def bulk(self, lengths: list[float]) -> float:
        return sum(lengths[:3])
