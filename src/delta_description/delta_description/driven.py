"""One record for each driven joint, whether it is the mechanism's or an extra axis."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from delta_description._sections import Joints, Limits
from delta_description.drives import Drives
from delta_description.schema import Axes


class DrivenJoint(NamedTuple):
    """In radians or metres. Its range and its speed are narrowed to what its drive can do."""

    name: str
    #: How people read it: `deg` or `mm`.
    unit: str
    low: float
    high: float
    home: float
    speed: float
    accel: float
    jerk: float
    #: The fastest that its drive can be told to go.
    drive_speed: float = math.inf

    @property
    def scale(self) -> float:
        """Radians or metres per unit."""
        return Axes((self.name,), self.unit).scale

    @property
    def home_problem(self) -> str | None:
        """Why it cannot be at its home, in a sentence that begins with the key."""
        if self.low - 1e-12 <= self.home <= self.high + 1e-12:
            return None
        low, high, home = (value / self.scale for value in (self.low, self.high, self.home))
        return (
            f"home_{self.unit} is {home:g} for {self.name}, but its limits "
            f"and its drive allow only {low:g} to {high:g}."
        )

    def on_drive(self, drives: Drives | None, index: int) -> "DrivenJoint":
        """The same joint, moved by one of these drives."""
        if drives is None:
            return self
        least, most = drives.travel(index)
        drive_speed = drives.top_speed(index)
        return self._replace(
            low=max(self.low, least),
            high=min(self.high, most),
            speed=min(self.speed, drive_speed),
            drive_speed=drive_speed,
        )


def of_mechanism(
    axes: Axes, joints: Joints, limits: Limits, drives: Drives | None
) -> Iterator[DrivenJoint]:
    for index, name in enumerate(axes.names):
        yield DrivenJoint(
            name,
            axes.unit,
            joints.low[index],
            joints.high[index],
            joints.home[index],
            limits.joint_speed[index],
            limits.joint_accel[index],
            limits.joint_jerk[index],
        ).on_drive(drives, index)
