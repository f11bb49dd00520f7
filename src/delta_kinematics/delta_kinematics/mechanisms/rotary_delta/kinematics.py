"""Three arms that swing about horizontal shoulders and hold a level platform by parallelograms.

Each arm has its own coordinates, with the origin at its shoulder: `out` away from the base's
centre, `side` along the shoulder axis, and `down`. Per-arm arrays have one row per arm.
"""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from delta_kinematics.arrays import TINY, Array, Mask, cross, dot
from delta_kinematics.mechanism import Differential, Mechanism
from delta_kinematics.mechanisms.rotary_delta.geometry import RotaryDeltaGeometry

# Rounding may put a pose that is exactly at the edge of reach this far past it, relatively.
_EDGE = 1e-12


class RotaryDelta(Mechanism):
    def __init__(self, geometry: RotaryDeltaGeometry) -> None:
        # The platform does not turn, so moving each shoulder inward by the effector's radius
        # turns the three wrists into one point: the tool.
        self._arms = [
            (
                math.cos(arm.azimuth),
                math.sin(arm.azimuth),
                arm.base_radius - arm.effector_radius,
                arm.side,
                arm.height,
                arm.upper_arm,
                arm.forearm,
            )
            for arm in geometry.arms
        ]
        columns = np.array(self._arms).T[:, :, None]
        self._cos, self._sin, self._radius, self._side, self._height = columns[:5]
        self._upper, self._forearm = columns[5:]
        self.scale = self.lever = min(geometry.upper_arm, geometry.forearm)
        self.most_swing = geometry.rod_swing or math.inf
        reach = geometry.upper_arm + geometry.forearm
        self.bounds = ((-reach, -reach, -reach), (reach, reach, geometry.upper_arm))

    def _in_arm_frames(self, points: Array) -> tuple[Array, Array, Array]:
        x, y, z = points
        out = x * self._cos + y * self._sin - self._radius
        return out, y * self._cos - x * self._sin - self._side, self._height - z

    def inverse(self, points: Array) -> tuple[Array, Mask]:
        # The forearm's length gives out·cos(q) + down·sin(q) = along. Solved this way nothing is
        # divided by z, and the elbow stays on its outward side as the tool passes z = 0.
        out, side, down = self._in_arm_frames(points)
        in_plane = out * out + down * down
        along = (in_plane + side * side + (self._upper**2 - self._forearm**2)) / (2 * self._upper)
        across_squared = in_plane - along * along
        reached = np.logical_and.reduce(across_squared >= -_EDGE * in_plane)
        across = np.sqrt(np.maximum(across_squared, 0.0))
        return np.arctan2(down * along - out * across, out * along + down * across), reached

    def inverse_one(self, x: float, y: float, z: float) -> Sequence[float] | None:
        joints = []
        for cos, sin, radius, shift, height, upper, forearm in self._arms:
            out = x * cos + y * sin - radius
            side = y * cos - x * sin - shift
            down = height - z
            in_plane = out * out + down * down
            along = (in_plane + side * side + upper * upper - forearm * forearm) / (2 * upper)
            across_squared = in_plane - along * along
            if not across_squared >= -_EDGE * in_plane:
                return None
            across = math.sqrt(across_squared) if across_squared > 0 else 0.0
            joints.append(math.atan2(down * along - out * across, out * along + down * across))
        return joints

    def shortfall(self, point: Array) -> float:
        out, side, down = self._in_arm_frames(point[:, None])
        distance = np.hypot(out, down)
        too_far = np.hypot(distance - self._upper, side) - self._forearm
        too_near = self._forearm - np.hypot(distance + self._upper, side)
        return float(np.maximum(too_far, too_near).max())

    def _elbows(self, cos: Array, sin: Array) -> Array:
        """Shape (xyz, arm, n), from the cosine and sine of the shoulder angles."""
        out = self._radius + self._upper * cos
        x, y = out * self._cos - self._side * self._sin, out * self._sin + self._side * self._cos
        return np.array([x, y, self._height - self._upper * sin])

    def elbows(self, joints: Array) -> Array:
        """Shape (xyz, arm, n). Each is moved inward by the effector's radius."""
        return self._elbows(np.cos(joints), np.sin(joints))

    def forward(self, joints: Array) -> tuple[Array, Mask]:
        return self.platform(self.elbows(joints))

    def platform(self, elbows: Array) -> tuple[Array, Mask]:
        """Where the rods from these elbows meet, and whether they do."""
        # Three spheres about the elbows meet in two points, mirrored in the elbows' plane.
        first = elbows[:, 0]
        a, b = elbows[:, 1] - first, elbows[:, 2] - first
        squares = self._forearm**2
        up = cross(a, b)
        area = dot(up, up)
        spread = area > (_EDGE * squares[0]) ** 2
        area = np.where(spread, area, 1.0)
        on_a = dot(a, a) + squares[0] - squares[1]
        on_b = dot(b, b) + squares[0] - squares[2]
        foot = cross(on_a * b - on_b * a, up) / (2 * area)
        depth_squared = squares[0] - dot(foot, foot)
        points = first + foot - up * np.sqrt(np.maximum(depth_squared, 0.0) / area)
        return points, spread & (depth_squared >= -_EDGE * squares[0])

    def differential(self, points: Array, joints: Array) -> Differential:
        cos, sin = np.cos(joints), np.sin(joints)
        rods = (points[:, None] - self._elbows(cos, sin)) / self._forearm
        outward = rods[0] * self._cos + rods[1] * self._sin
        return _Rods(rods, -(outward * sin + rods[2] * cos), self._upper)

    def swing(self, points: Array, joints: Array) -> Array:
        sines = np.abs(self._in_arm_frames(points)[1] / self._forearm).max(axis=0)
        angles: Array = np.arcsin(np.minimum(sines, 1.0))
        return angles

    def passive(self, points: Array, joints: Array) -> dict[str, Array]:
        out, side, down = self._in_arm_frames(points)
        out, down = out - self._upper * np.cos(joints), down - self._upper * np.sin(joints)
        pitch = np.arctan2(down, out)
        yaw = np.arctan2(side, np.hypot(out, down))
        angles = {"wrist_yaw": -yaw[0], "wrist_pitch": -pitch[0]}
        for n, (elbow, swing) in enumerate(zip(pitch - joints, yaw, strict=True), 1):
            angles |= {f"elbow_{n}": elbow, f"rod_{n}a": swing, f"rod_{n}b": swing}
        return angles


class _Rods(Differential):
    """A rod keeps its length, so both of its ends move along it equally fast."""

    def __init__(self, rods: Array, leverage: Array, upper: Array) -> None:
        self._rods = rods  # Unit vectors from elbow to wrist: (xyz, arm, n).
        self._leverage = leverage  # The share of each elbow's speed that lies along its rod.
        self._lever = leverage * upper + TINY

    @cached_property
    def _cofactors(self) -> tuple[Array, Array]:
        normals = cross(self._rods[:, [1, 2, 0]], self._rods[:, [2, 0, 1]])
        return normals, dot(self._rods[:, 0], normals[:, 0])

    def margin(self) -> Array:
        # An arm in line with its rod cannot push; rods in one plane cannot hold the platform.
        least: Array = np.minimum(self._leverage.min(axis=0), -self._cofactors[1])
        return least

    def joint_rates(self, tool_rates: Array) -> Array:
        return dot(self._rods, tool_rates[:, None]) / self._lever

    def tool_rates(self, joint_rates: Array) -> Array:
        normals, volume = self._cofactors
        rates: Array = (normals * (joint_rates * self._lever)).sum(axis=1) / (volume + TINY)
        return rates
