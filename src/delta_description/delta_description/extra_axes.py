"""Axes beside the mechanism's, such as a wrist or a slide. This interface is provisional.

A plug-in's entry point, in the group `delta.axes`, names a subclass of `ExtraAxis`. The entry
point's name is that of the axis's section in a robot file, and of its joint.
"""

import math
from dataclasses import dataclass
from typing import ClassVar

from delta_description.driven import DrivenJoint
from delta_description.drives import DRIVERS, Drives
from delta_description.plugins import PluginGroup
from delta_description.schema import (
    Axes,
    ConflictError,
    Kind,
    Nullable,
    Number,
    key,
    read_section,
    schema_named,
)
from delta_description.yaml_tree import Entry

_POSITION = Number(-5000, 5000)


@dataclass(frozen=True, kw_only=True)
class ExtraAxis:
    """A driven joint that does not move the tool's point. It rides along with the tool's moves."""

    #: `deg` or `mm`.
    unit: ClassVar[str]

    joint: str
    low: float = key("min_{unit}", _POSITION, "The lowest position.")
    high: float = key("max_{unit}", _POSITION, "The highest position.")
    home: float = key("home_{unit}", _POSITION, "Where it rests after homing.", 0.0)
    speed: float = key("speed_{unit}_s", Number(0.1, 1e5), "Its top speed.")
    accel: float = key("accel_{unit}_s2", Number(1, 1e7), "Its acceleration.")
    jerk: float = key("jerk_{unit}_s3", Number(100, 1e10, unlimited=True), "Its jerk.", math.inf)
    drives: Drives | None = key("drives", Nullable(Kind(DRIVERS)), "Its motor.", None)

    def __init_subclass__(cls) -> None:
        if getattr(cls, "unit", "deg") not in ("deg", "mm"):
            raise TypeError(f'the unit of {cls.__name__} must be "deg" or "mm"')

    def __post_init__(self) -> None:
        if self.low >= self.high:
            raise ConflictError("min_{unit} must be below max_{unit}.", "min_{unit}", "max_{unit}")
        if problem := self.driven.home_problem:
            raise ConflictError(problem, "home_{unit}")

    @property
    def driven(self) -> DrivenJoint:
        """Its joint, narrowed to what its own drive can do."""
        return DrivenJoint(
            self.joint, self.unit, self.low, self.high, self.home, self.speed, self.accel, self.jerk
        ).on_drive(self.drives, 0)


EXTRA_AXES = PluginGroup[ExtraAxis]("delta.axes", ExtraAxis, ("unit",))


def read_extra_axis(name: str, entry: Entry, mechanism: Axes) -> ExtraAxis:
    """The axis of a robot file's section. A plug-in of that name must be installed."""
    if name in mechanism.names:
        raise entry.error(f"the mechanism has a joint named {name} too.")
    schema = schema_named(EXTRA_AXES, name, entry)
    return read_section(schema, entry, name, Axes((name,), schema.unit), joint=name)
