"""Between the action `pick`'s messages and their plain values, for its server and its clients."""

import dataclasses
import math

from delta_interfaces import msg
from delta_interfaces.action import Pick
from geometry_msgs.msg import Point

from delta_motion.control.picking.order import Destination, PickCounts, PickOrder

_NUMBERS = ("height", "place_height", "feed", "gap", "payload", "timeout")


def pick_goal(order: PickOrder, commander: int = 0) -> Pick.Goal:
    destinations = [
        msg.Destination(
            classes=list(one.classes),
            points=[Point(x=float(x), y=float(y), z=float(z)) for x, y, z in one.points],
            endless=one.endless,
        )
        for one in order.destinations
    ]
    endless = order.count == math.inf
    return Pick.Goal(
        classes=list(order.classes),
        destinations=destinations,
        count=0 if endless else int(order.count),
        endless=endless,
        commander=commander,
        **{name: float(getattr(order, name)) for name in _NUMBERS},
    )


def order_of(goal: Pick.Goal) -> PickOrder:
    destinations = [
        Destination(tuple(one.classes), tuple((p.x, p.y, p.z) for p in one.points), one.endless)
        for one in goal.destinations
    ]
    return PickOrder(
        classes=tuple(goal.classes),
        destinations=tuple(destinations),
        count=math.inf if goal.endless else max(goal.count, 1),
        **{name: getattr(goal, name) for name in _NUMBERS},
    )


def counts_of(message: msg.PickCounts) -> PickCounts:
    return PickCounts(*(getattr(message, field.name) for field in dataclasses.fields(PickCounts)))
