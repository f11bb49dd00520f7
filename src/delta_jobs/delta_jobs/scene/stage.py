"""Where the things of a scene are, as the robot's tools take, fill and set them down.

It is only a picture: no path is checked against it, and no sensor sees it.
"""

import math
from dataclasses import dataclass

from delta_description import RobotConfig
from delta_description.scene import MOST_THINGS, Thing, Things
from delta_description.tools import GrippingTool
from delta_jobs.job import Point

_NEAR = 0.003  # The tool takes a part that it misses by this much.


@dataclass(eq=False)
class Body:
    """One of a thing's copies. `at` is the middle of its underside, from the tool if carried."""

    name: str
    thing: Thing
    at: Point
    capsules: int = 0

    @property
    def top(self) -> float:
        return self.at[2] + self.thing.size[2]

    def is_under(self, point: Point, margin: float = 0.0) -> bool:
        """Whether the point is within its outline, seen from above."""
        width, depth, _ = self.thing.size
        dx, dy = abs(point[0] - self.at[0]), abs(point[1] - self.at[1])
        return dx <= width / 2 + margin and dy <= depth / 2 + margin


class Stage:
    """The things in the scene. Each method that hears of an event says if they have changed."""

    def __init__(self, robot: RobotConfig) -> None:
        self._robot = robot
        self._holder = robot.tools.that_holds
        self._value = self._holder.initial_value if self._holder else 0.0
        self._dispensed = 0, 0  # The latest order, and its count.
        self._refill: Body | None = None
        self.carried: Body | None = None
        self.standing: list[Body] = []
        self.arrange(())

    def arrange(self, own: Things) -> None:
        """Begin anew, with the robot file's things and a program's own."""
        things = dict(self._robot.scene) | dict(own)
        self.standing = [
            Body(name, thing, place) for name, thing in things.items() for place in thing.places
        ]
        self._refill = None

    def hear_tool(self, name: str, order: int, value: float, point: Point) -> bool:
        """A tool has a new value, with the tool's point at `point`."""
        dispenser = self._robot.tools.that_dispenses
        holder = self._holder
        if dispenser and name == dispenser.name:
            return self._fill(order, round(value))
        if not (holder and name == holder.name):
            return False
        before = self._value
        self._value = value
        closes = value < before if isinstance(holder, GrippingTool) else value > before
        if closes and not self.carried:
            return self._take(point)
        if value != before and not closes and self.carried:
            self._set_down(self.carried, point)
            return True
        return False

    def hear_of_loss(self, point: Point) -> bool:
        """The part has fallen from the tool."""
        if self.carried is None:
            return False
        self._set_down(self.carried, point)
        return True

    def _take(self, point: Point) -> bool:
        # Jaws reach below the tool's point, unless an offset puts that between them.
        reach = self._holder.jaws.open if isinstance(self._holder, GrippingTool) else 0.0
        near = [
            body
            for body in self.standing
            if body.thing.is_loose
            and body.is_under(point, _NEAR)
            and body.at[2] - _NEAR <= point[2] <= body.top + reach + _NEAR
        ]
        if not near:
            return False
        body = self.carried = min(near, key=lambda one: math.dist((*one.at[:2], one.top), point))
        self.standing.remove(body)
        if body.thing.endless and body.at in body.thing.places:
            self._refill = Body(body.name, body.thing, body.at)
        body.at = body.at[0] - point[0], body.at[1] - point[1], body.at[2] - point[2]
        return True

    def _set_down(self, body: Body, point: Point) -> None:
        x, y, z = (own + tool for own, tool in zip(body.at, point, strict=True))
        self.carried = None
        if self._refill and math.dist(self._refill.at, (x, y, z)) < _NEAR:
            self.standing.append(self._refill)  # It never left, as at a failed pick.
            self._refill = None
            return
        self._bring_refill()
        below = [other for other in self.standing if other.is_under((x, y, z))]
        if any(other.thing.kind == "bin" for other in below):
            return
        body.at = x, y, max((one.top for one in below if one.top <= z + _NEAR), default=z)
        self.standing.append(body)
        if len(self.standing) > 2 * MOST_THINGS:  # From an endless feeder. The oldest goes.
            moved = (one for one in self.standing if one.at not in one.thing.places)
            self.standing.remove(next(moved, body))

    def _bring_refill(self) -> None:
        if self._refill:
            self.standing.append(self._refill)
        self._refill = None

    def _fill(self, order: int, count: int) -> bool:
        last_order, last_count = self._dispensed
        self._dispensed = (order, count)
        more = count - last_count if order == last_order else count
        if more <= 0 or not self.carried:
            return False
        self.carried.capsules += more
        self._bring_refill()
        return True
