"""The dimensions of a gantry: two sliding axes at right angles."""

import dataclasses
from dataclasses import dataclass
from typing import Any, ClassVar

from delta_description._mechanisms import Geometry, Sheet, View
from delta_description._schema import Axes, Number, Pair, key


@dataclass(frozen=True, kw_only=True)
class GantryGeometry(Geometry):
    axes: ClassVar[Axes] = Axes(("axis_x", "axis_y"), "mm")

    sheet_size: tuple[float, float] = key(
        "sheet_mm", Pair(Number(5, 5000)), "The bed's width and height. Its corner is the origin."
    )

    @property
    def sheet(self) -> Sheet:
        return Sheet(0.0, 0.0, *self.sheet_size)

    @property
    def view(self) -> View:
        width, height = self.sheet_size
        return View((width / 2, height / 2, 0.0), 2.2 * max(width, height), 0.8)

    def xacro_values(self) -> dict[str, Any]:
        return dataclasses.asdict(self)


SCHEMA = GantryGeometry
