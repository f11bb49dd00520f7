"""Two arms in a plane that meet at a wrist, with the pen fixed to the right forearm.

Points and vectors of the plane are complex numbers here, so that turning is multiplying.
"""

import cmath
import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from delta_kinematics.arrays import TINY, Array, Mask
from delta_kinematics.mechanism import Differential, Mechanism
from delta_kinematics.mechanisms.five_bar.geometry import FiveBarGeometry
from delta_kinematics.planar import PlanarDifferential, in_plane

Plane = NDArray[np.complexfloating[Any, Any]]

# Rounding may put a pose that is exactly at the edge of reach this far past it, relatively.
_EDGE = 1e-12


def _cross(a: Plane, b: Plane) -> Array:
    return (a.conj() * b).imag


def _xy(vectors: Plane) -> Array:
    return np.array([vectors.real, vectors.imag])


def _distance(points: Plane, begin: Plane, end: Plane) -> Array:
    """From points to the line segments between `begin` and `end`."""
    along = end - begin
    share = ((points - begin) * along.conj()).real / (np.abs(along) ** 2 + TINY)
    distance: Array = np.abs(begin + np.clip(share, 0.0, 1.0) * along - points)
    return distance


def _gap(a: Plane, b: Plane, c: Plane, d: Plane) -> Array:
    """Between the segments ab and cd."""
    ends = [_distance(a, c, d), _distance(b, c, d), _distance(c, a, b), _distance(d, a, b)]
    crossed = (_cross(b - a, c - a) * _cross(b - a, d - a) < 0) & (
        _cross(d - c, a - c) * _cross(d - c, b - c) < 0
    )
    return np.where(crossed, 0.0, np.minimum.reduce(ends))


class FiveBar(Mechanism):
    # Nearer to a singularity than 5°, a little play lets an elbow or the wrist snap through.
    least_margin = round(math.sin(math.radians(5)), 3)

    def __init__(self, geometry: FiveBarGeometry) -> None:
        self._corner = complex(*geometry.sheet_corner)
        self._left, self._right = (complex(arm.x, arm.y) - self._corner for arm in geometry.arms)
        self._uppers = tuple(arm.upper_arm for arm in geometry.arms)
        self._forearms = tuple(arm.forearm for arm in geometry.arms)
        self._width = geometry.link_width
        self._pen_angle = geometry.pen_angle
        # Elbow to pen, over elbow to wrist: the two turn together.
        self._pen = 1 + cmath.rect(geometry.pen_offset / self._forearms[1], -geometry.pen_angle)
        self._to_pen = abs(self._pen) * self._forearms[1]
        self.scale = self.lever = min(geometry.upper_arm, geometry.forearm)
        reach = self._uppers[1] + self._to_pen
        x = self._right.real
        y = self._right.imag
        self.bounds = ((x - reach, y - reach, 0.0), (x + reach, y + reach, 0.0))

    def _swing(self, target: Plane, upper: float, length: float, side: int) -> tuple[Array, Array]:
        """The shoulder angle at which a forearm of `length` reaches `target`, and the shortfall."""
        distance = np.abs(target)
        cosine = (distance**2 + upper**2 - length**2) / (2 * upper * distance + TINY)
        # Taken from +y, the bearing jumps only straight behind the shoulder.
        bearing = math.pi / 2 + np.angle(target * -1j)
        short = np.maximum(distance - upper - length, abs(upper - length) - distance)
        return bearing + side * np.arccos(np.clip(cosine, -1.0, 1.0)), short

    def _solve(self, points: Array) -> tuple[Array, Array, Array]:
        pen = points[0] + 1j * points[1]
        right, right_short = self._swing(pen - self._right, self._uppers[1], self._to_pen, -1)
        elbow = self._right + self._uppers[1] * np.exp(1j * right)
        wrist = elbow + (pen - elbow) / self._pen
        left, left_short = self._swing(wrist - self._left, self._uppers[0], self._forearms[0], 1)
        return np.array([left, right]), left_short, right_short

    def inverse(self, points: Array) -> tuple[Array, Mask]:
        joints, left_short, right_short = self._solve(points)
        return joints, np.maximum(left_short, right_short) <= _EDGE * self._to_pen

    def shortfall(self, point: Array) -> float:
        _, left_short, right_short = self._solve(point[:, None])
        return float(right_short[0] if right_short[0] > 0 else left_short[0])

    def _elbows(self, joints: Array) -> tuple[Plane, Plane]:
        left, right = np.exp(1j * joints)
        return self._left + self._uppers[0] * left, self._right + self._uppers[1] * right

    def forward(self, joints: Array) -> tuple[Array, Mask]:
        # The forearms' circles meet twice. The wrist is to the left of the way from left to right.
        left, right = self._elbows(joints)
        apart = np.abs(right - left) > _EDGE * self._to_pen
        span = np.where(apart, np.abs(right - left), 1.0) ** 2
        along = (1 + (self._forearms[0] ** 2 - self._forearms[1] ** 2) / span) / 2
        squared = self._forearms[0] ** 2 / span - along**2
        wrist = left + (right - left) * (along + 1j * np.sqrt(np.maximum(squared, 0.0)))
        return in_plane(*_xy(right + (wrist - right) * self._pen)), apart & (squared >= -_EDGE)

    def pins(self, points: Array, joints: Array) -> tuple[Plane, Plane, Plane, Plane]:
        """The left elbow, the right elbow, the wrist and the pen."""
        left, right = self._elbows(joints)
        pen = points[0] + 1j * points[1]
        return left, right, right + (pen - right) / self._pen, pen

    def differential(self, points: Array, joints: Array) -> Differential:
        left, right, wrist, pen = self.pins(points, joints)
        left_upper, right_upper = left - self._left, right - self._right
        left_fore, right_fore = wrist - left, wrist - right
        spread = _cross(left_fore, right_fore)
        # The right forearm turns so that the wrist keeps its distance from the left elbow.
        turn: Plane = 1j * (pen - right) / (spread + TINY)
        first = turn * _cross(left_fore, left_upper)
        second: Plane = 1j * right_upper - turn * _cross(left_fore, right_upper)
        # An arm in line cannot move the pen outward; forearms in line cannot hold the wrist.
        sines = [
            _cross(left_fore, left_upper) / (self._uppers[0] * self._forearms[0]),
            _cross(right_upper, pen - right) / (self._uppers[1] * self._to_pen),
            spread / math.prod(self._forearms),
        ]
        return PlanarDifferential(_xy(first), _xy(second), np.minimum.reduce(sines))

    def overlap(self, points: Array, joints: Array) -> Array:
        left, right, wrist, pen = self.pins(points, joints)
        left_shoulder, right_shoulder = self._left + 0 * left, self._right + 0 * left
        gaps = [
            _gap(left_shoulder, left, right_shoulder, right),
            _gap(left_shoulder, left, right, wrist),
            _gap(right_shoulder, right, left, wrist),
            _gap(left_shoulder, left, wrist, pen),
            _gap(right_shoulder, right, wrist, pen),
        ]
        overlap: Array = self._width - np.minimum.reduce(gaps)
        return overlap

    def passive(self, points: Array, joints: Array) -> dict[str, Array]:
        left, right, wrist, _ = self.pins(points, joints)
        elbow_right = np.angle((wrist - right) / (right - self._right))
        return {
            "elbow_left": np.angle((wrist - left) / (left - self._left)),
            "elbow_right": elbow_right,
            "tool_yaw": self._pen_angle - joints[1] - elbow_right,
        }

    def from_base(self, point: Array) -> Array:
        return np.subtract(point, [self._corner.real, self._corner.imag, 0.0])
