"""The zones that the tool stays out of.

Each is convex, and so is its signed distance. So along a line, or a short curve, the distance has
one minimum, which a search finds however thin the zone is.
"""

import math
from collections.abc import Callable

import numpy as np

from delta_description import RobotConfig
from delta_description.scene import Zone
from delta_kinematics.arrays import Array
from delta_kinematics.formatting import show_length

_FAR = 1e6  # In place of infinity, for an extent that has no end.
# Each round narrows the search to an eighth.
_SAMPLES = 17
_ROUNDS = 7
_HALVINGS = 40

#: Takes shares from 0 to 1, shape (samples, curves). Gives points, shape (3, samples, curves).
Curves = Callable[[Array], Array]


def _beyond(values: Array, extent: tuple[float, float]) -> Array:
    low, high = max(extent[0], -_FAR), min(extent[1], _FAR)
    beyond: Array = np.maximum(low - values, values - high)
    return beyond


def signed_distance(zone: Zone, points: Array) -> Array:
    """From points of any shape (3, ...) to the zone. It is negative within."""
    x, y, z = points
    if zone.centre and zone.radius:
        sides = [np.hypot(x - zone.centre[0], y - zone.centre[1]) - zone.radius]
    else:
        sides = [_beyond(x, zone.x), _beyond(y, zone.y)]
    beyond = np.array([*sides, _beyond(z, zone.z)])
    outside = np.sqrt((np.maximum(beyond, 0.0) ** 2).sum(axis=0))
    distance: Array = outside + np.minimum(beyond.max(axis=0), 0.0)
    return distance


class KeepOut:
    """A clearance is the distance to a zone, less the tool's radius and the path's tolerance."""

    def __init__(self, robot: RobotConfig) -> None:
        self.zones = dict(robot.keep_out)
        self._radius = robot.tool_radius
        self._margin = robot.tool_radius + robot.limits.path_tolerance

    def clearance(self, name: str, points: Array) -> Array:
        return signed_distance(self.zones[name], points) - self._margin

    def least_clearance(self, points: Array) -> Array:
        """To any zone."""
        least = np.full(points.shape[1:], math.inf)
        for name in self.zones:
            np.minimum(least, self.clearance(name, points), out=least)
        return least

    def problem(self, name: str, point: Array) -> str:
        """The words for a point that lacks clearance."""
        distance = float(signed_distance(self.zones[name], point))
        if distance < 0:
            return f"is {show_length(-distance)} inside the keep-out zone {name}"
        needs = "the tool's radius" if self._radius else "the path's tolerance"
        return (
            f"is {show_length(distance)} from the keep-out zone {name}, "
            f"and {needs} needs {show_length(self._margin)}"
        )

    def nearest(self, name: str, curves: Curves, count: int) -> tuple[Array, Array]:
        """For each of `count` curves: the share at which it has least clearance, and that."""
        each = np.arange(count)
        steps = np.linspace(0, 1, _SAMPLES)[:, None]
        shares = np.tile(steps, count)
        clearances = self.clearance(name, curves(shares))
        for _ in range(_ROUNDS - 1):
            best = clearances.argmin(axis=0)
            low = shares[np.maximum(best - 1, 0), each]
            high = shares[np.minimum(best + 1, _SAMPLES - 1), each]
            shares = low + (high - low) * steps
            clearances = self.clearance(name, curves(shares))
        best = clearances.argmin(axis=0)
        return shares[best, each], clearances[best, each]

    def free_share(self, start: Array, end: Array) -> float:
        """How much of the straight line from one point to another is clear."""

        def line(shares: Array) -> Array:
            return start[:, None, None] + (end - start)[:, None, None] * shares

        least = 1.0
        for name in self.zones:
            (blocked,), (clearance,) = self.nearest(name, line, 1)
            if clearance >= 0:
                continue
            free = 0.0
            for _ in range(_HALVINGS):
                middle = (free + blocked) / 2
                if self.clearance(name, start + (end - start) * middle) >= 0:
                    free = middle
                else:
                    blocked = middle
            least = min(least, free)
        return least
