"""Extra axes of another package: one that turns, and one that slides."""

from dataclasses import dataclass

from delta_description.extra_axes import ExtraAxis


@dataclass(frozen=True, kw_only=True)
class Turner(ExtraAxis):
    unit = "deg"


@dataclass(frozen=True, kw_only=True)
class Plunger(ExtraAxis):
    unit = "mm"
