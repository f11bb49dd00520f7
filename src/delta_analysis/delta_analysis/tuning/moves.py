"""Where a robot has room for its test moves, and the moves themselves."""

import itertools
import math
from dataclasses import dataclass

import numpy as np

from delta_description import DeltaError, RobotConfig
from delta_kinematics import Kinematics
from delta_kinematics.arrays import Array
from delta_motion import Path

#: Metres that are left free around the moves, as a stalled arm throws the tool off its path.
ROOM = 0.03
_JOINT_ROOM = 0.06  # Of each joint's range, at both ends.
_SIZES = (1.0, 0.85, 0.7, 0.55, 0.45, 0.35)  # Of the mechanism's lever.
# These are shares of the arena's radius.
_HEIGHT = 0.25
_UNEVEN = 0.15  # The ends lie up to this much above or below the centre.
_NEAREST_END = 0.65
_TURN = math.radians(152)  # From one end to the next, as seen from the centre.
_HOP = 0.09
_HOPS = 14


@dataclass(frozen=True)
class Move:
    """From rest to rest."""

    start: Array
    end: Array
    path: Path


@dataclass(frozen=True)
class Arena:
    """An upright cylinder that holds all test moves. Their ends lie around `centre`."""

    centre: Array
    radius: float

    @property
    def heights(self) -> tuple[float, float]:
        z = float(self.centre[2])
        return z - _UNEVEN * self.radius, z + (_UNEVEN + _HEIGHT) * self.radius

    def points(self, room: float) -> Array:
        """All through it, and so far beyond it."""
        low, high = self.heights
        angles = np.linspace(0, math.tau, 36, endpoint=False)
        radii = np.linspace(0, self.radius + room, 8)
        angle, radius, z = np.meshgrid(angles, radii, np.linspace(low - room, high + room, 7))
        x = self.centre[0] + radius * np.cos(angle)
        y = self.centre[1] + radius * np.sin(angle)
        return np.array([x.ravel(), y.ravel(), z.ravel()])

    def arches(self, seed: int, count: int) -> list[Move]:
        """Arches in all directions, each from where the last has ended."""
        rng = np.random.default_rng(seed)
        angles = rng.uniform(0, math.tau) + _TURN * np.arange(count + 1)
        radii = rng.uniform(_NEAREST_END, 1.0, count + 1)
        rises = rng.uniform(-_UNEVEN, _UNEVEN, count + 1)
        offsets = np.column_stack((radii * np.cos(angles), radii * np.sin(angles), rises))
        ends = (self.centre + self.radius * offsets).round(4)
        height = round(_HEIGHT * self.radius, 4)
        return [
            Move(start, end, Path().arch(end, height)) for start, end in itertools.pairwise(ends)
        ]

    def hops(self, start: Array) -> Move:
        """Short lines from stop to stop, in the rhythms that can pump up a swing."""
        inward = (self.centre - start) * [1, 1, 0]
        inward /= np.linalg.norm(inward)
        path = Path()
        for length in np.geomspace(0.3, 2.0, _HOPS // 2) * _HOP * self.radius:
            path.line(start + length * inward).line(start)
        return Move(start, start, path)

    def __str__(self) -> str:
        x, y = np.round(self.centre[:2] * 1000) + 0.0
        low, high = (1000 * z for z in self.heights)
        return (
            f"within {1000 * self.radius:.0f} mm of x = {x:g}, y = {y:g}, "
            f"from z = {low:.0f} to {high:.0f}"
        )


def find_arena(robot: RobotConfig) -> Arena:
    """The largest one near the middle of the joints' ranges. Raises `DeltaError` if none fits."""
    kinematics = Kinematics(robot)
    lever = kinematics.mechanism.lever
    home = kinematics.forward(robot.joints.home)
    middle = np.mean(robot.ranges, axis=1)[:, None]
    points, closes = kinematics.mechanism.forward(middle)
    usual = points[:, 0] if closes[0] else home
    sideways = np.array([0.0, -0.4, 0.4, -0.8, 0.8])
    shifts = np.array(list(itertools.product(sideways, sideways, np.arange(-14, 15) / 20)))
    shifts = shifts[np.argsort(np.linalg.norm(shifts * [2, 2, 1], axis=1), kind="stable")]
    for size, shift in itertools.product(_SIZES, shifts):
        arena = Arena((usual + lever * shift).round(3), round(size * lever, 3))
        if _has_room(robot, kinematics, arena) and _is_reached(kinematics, arena, home):
            return arena
    raise DeltaError(
        f"there is no room for the test moves. They need {2000 * _SIZES[-1] * lever:.0f} mm across "
        f"within the joints' ranges, and {1000 * ROOM:g} mm all round that for a stall: within "
        "keep_in, and clear of the table and of keep_out."
    )


def _has_room(robot: RobotConfig, kinematics: Kinematics, arena: Arena) -> bool:
    points = arena.points(ROOM)
    if robot.surface is not None and points[2].min() < robot.surface:
        return False
    if box := robot.keep_in:
        low, high = np.array([box.x, box.y, box.z]).T
        if (points.min(axis=1) < low).any() or (points.max(axis=1) > high).any():
            return False
    keep_out = kinematics.workspace.keep_out
    # A thin zone could lie between two of the points, so each is kept half their spacing away.
    spacing = (arena.radius + ROOM) / 7
    return not keep_out.zones or bool(keep_out.least_clearance(points).min() > spacing)


def _is_reached(kinematics: Kinematics, arena: Arena, home: Array) -> bool:
    """Whether all of it is in reach, and the straight way there from the home pose."""
    workspace = kinematics.workspace
    joints, allowed = workspace.solve_points(arena.points(0.0))
    low, high = workspace.low[: len(joints)], workspace.high[: len(joints)]
    spare = np.minimum(joints - low, high - joints) / (high - low)
    if not allowed.all() or spare.min() < _JOINT_ROOM:
        return False
    return bool(workspace.solve_points(np.linspace(home, arena.centre, 200).T)[1].all())
