"""Where a robot stands in a tf tree that it shares: its frames' prefix, and its parent frame."""

import math
import re
from dataclasses import dataclass

from delta_description.errors import DeltaError
from delta_description.frames import Vector

#: The frame of the camera's pictures: x to the right, y down and z ahead.
OPTICAL_FRAME = "camera_optical_frame"
#: What each option means, by its name as a launch argument and as a parameter.
OPTIONS = {
    "frame_prefix": "goes before the name of each of the robot's frames, such as left/",
    "parent_frame": "the frame that the robot stands in, such as world",
    "base_at_mm": "x, y and z of base_link in the parent frame",
    "base_rpy_deg": "its roll, pitch and yaw there, as in a URDF",
}
_NAME = re.compile(r"\w[\w/.-]{0,99}", re.ASCII)
_ZERO = (0.0, 0.0, 0.0)
_LARGEST = 1e7


def _name(option: str, text: str) -> str:
    if text and not _NAME.fullmatch(text):
        raise DeltaError(
            f"{option} is {text[:60]!r}, but must be up to 100 letters, digits, underscores, "
            "slashes, dots and dashes, with no slash first, nor a dot or a dash."
        )
    return text


def _three(option: str, text: str, unit: float) -> Vector:
    if not text:
        return _ZERO
    try:
        x, y, z = map(float, text.strip("[] ").replace(",", " ").split())
    except ValueError:
        x = y = z = math.nan
    if not all(abs(value) <= _LARGEST for value in (x, y, z)):
        raise DeltaError(f"{option} is {text[:60]!r}, but must be three numbers, such as 90 0 0.")
    return x * unit, y * unit, z * unit


@dataclass(frozen=True)
class Mounting:
    """`at` and `rpy` are the pose of `base_link` in `parent`, in metres and radians."""

    prefix: str = ""
    parent: str | None = None
    at: Vector = _ZERO
    rpy: Vector = _ZERO

    @classmethod
    def read(
        cls,
        frame_prefix: str = "",
        parent_frame: str = "",
        base_at_mm: str = "",
        base_rpy_deg: str = "",
    ) -> "Mounting":
        """From `OPTIONS` as they were typed. Raises `DeltaError`."""
        if (base_at_mm or base_rpy_deg) and not parent_frame:
            raise DeltaError("the base's pose needs a parent_frame to be in, such as world.")
        if parent_frame in (frame_prefix + link for link in ("base_link", "work", "tool")):
            raise DeltaError(f"parent_frame is {parent_frame!r}, which is the robot's own frame.")
        return cls(
            _name("frame_prefix", frame_prefix),
            _name("parent_frame", parent_frame) or None,
            _three("base_at_mm", base_at_mm, 0.001),
            _three("base_rpy_deg", base_rpy_deg, math.pi / 180),
        )

    def options(self) -> dict[str, str]:
        """The inverse of `read`. What is at its default is left out."""
        options = {"frame_prefix": self.prefix, "parent_frame": self.parent or ""}
        if any(self.at):
            options["base_at_mm"] = " ".join(f"{1000 * value:.12g}" for value in self.at)
        if any(self.rpy):
            options["base_rpy_deg"] = " ".join(f"{math.degrees(value):.12g}" for value in self.rpy)
        return {name: text for name, text in options.items() if text}

    def frame(self, link: str) -> str:
        """The name in tf of one of the robot's links."""
        return self.prefix + link

    @property
    def shares_tf(self) -> bool:
        """Whether it is in the tree of `/tf`. Otherwise its namespace has a tree of its own."""
        return bool(self.prefix or self.parent)

    @property
    def axes(self) -> tuple[Vector, Vector, Vector]:
        """The directions of the base's x, y and z in the parent frame."""
        cr, cp, cy = map(math.cos, self.rpy)
        sr, sp, sy = map(math.sin, self.rpy)
        return (
            (cy * cp, sy * cp, -sp),
            (cy * sp * sr - sy * cr, sy * sp * sr + cy * cr, cp * sr),
            (cy * sp * cr + sy * sr, sy * sp * cr - cy * sr, cp * cr),
        )


#: A robot with plain names for its frames, and no parent frame.
ALONE = Mounting()
