"""A five-bar for a sheet, with the pen at the wrist."""

import math

from delta_analysis.sizing import Design
from delta_analysis.workspace.shapes import Shape
from delta_description.geometry import Geometry
from delta_kinematics.mechanisms.five_bar.geometry import FiveBarGeometry, FiveBarMasses

_MOTORS_MM = 50  # Two NEMA 17s stand at least this far apart.


class FiveBarDesign(Design):
    """Its lengths: between the shoulders, upper arm, forearm, and from shoulders to sheet."""

    kind = "five_bar"
    ranges = ((math.radians(60), math.radians(240)), (math.radians(-60), math.radians(120)))
    margin = 0.35
    samples = 15

    @property
    def _width(self) -> float:
        return self.requirements.width or 0.02

    def bounds(self) -> list[tuple[float, float]]:
        most = 1000 * max(*self.requirements.size, 0.1)
        apart = max(1000 * self._width + 10, _MOTORS_MM)
        return [
            (apart, apart + most),
            (25, 2 * most),
            (40, 3 * most),
            (apart, apart + 2 * most),
        ]

    def build(self, lengths: list[float]) -> tuple[Geometry, Shape]:
        apart, upper, forearm, away = (length / 1000 for length in lengths)
        geometry = FiveBarGeometry(
            left_x=-apart / 2,
            right_x=apart / 2,
            upper_arm=upper,
            forearm=forearm,
            link_width=self._width,
            sheet_corner=(-self.requirements.size[0] / 2, away),
            sheet_size=self.requirements.size,
        )
        return geometry, Shape.of_sheet(geometry.sheet)

    def usual_masses(self, geometry: FiveBarGeometry) -> FiveBarMasses:
        return FiveBarMasses(
            upper_arm=geometry.upper_arm, forearm=0.6 * geometry.forearm, tool=0.02
        )

    def bulk(self, lengths: list[float]) -> float:
        return lengths[0] / 2 + lengths[1] + lengths[2]
