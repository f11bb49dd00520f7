"""The arguments and the result of `Robot.pick`."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from delta_description.camera import ANY
from delta_motion.control.picking.order import Destination
from delta_runtime.errors import RobotError

#: A point, which takes any number of parts; or rows of points, which take one each.
Where = Sequence[float] | Sequence[Sequence[float]]


@dataclass(frozen=True)
class PickResult:
    """`part_class` is that of the last part, or empty. See `delta_interfaces/PickCounts`."""

    part_class: str
    picked: int
    placed: int
    missed: int
    dropped: int
    picks_per_min: float


def classes_of(what: str | Sequence[str]) -> tuple[str, ...]:
    names = (what,) if isinstance(what, str) else tuple(map(str, what))
    return () if ANY in names else names


def checked_count(count: float) -> float:
    if count != math.inf and not (1 <= count < 2**32 and count == int(count)):
        raise RobotError(f"{count} is no count of parts.")
    return count


def _destination(classes: tuple[str, ...], where: Any) -> Destination:
    try:
        points = np.array(where, dtype=float)
    except (TypeError, ValueError):
        points = np.empty(())
    if points.ndim not in (1, 2) or points.shape[-1] != 3:
        raise RobotError(f"a place must be x, y, z, or rows of those, and not {where!r:.60}.")
    rows = tuple((x, y, z) for x, y, z in points.reshape(-1, 3).tolist())
    return Destination(classes, rows, points.ndim == 1)


def destinations_of(place: Where | Mapping[str, Where] | None) -> tuple[Destination, ...]:
    if place is None:
        return ()
    if not isinstance(place, Mapping):
        return (_destination((), place),)
    destinations: dict[object, Destination] = {}
    for name, where in place.items():
        one = _destination(classes_of(name), where)
        if other := destinations.get(one[1:]):  # They share its points.
            one = one._replace(
                classes=one.classes and other.classes and other.classes + one.classes
            )
        destinations[one[1:]] = one
    return tuple(destinations.values())
