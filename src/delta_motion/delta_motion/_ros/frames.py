"""The frames that a message may be in."""

import numpy as np

from delta_kinematics.arrays import Array
from delta_motion.path import PathError
from delta_motion.planning.context import PlanningContext


def point_in_work(context: PlanningContext, point: Array, frame: str, topic: str) -> Array:
    """A point of a message in the work frame. Raises `PathError` for a frame that is unknown."""
    if frame in ("work", ""):
        return point
    if frame == "base_link":
        return context.mechanism.from_base(point)
    raise PathError(f"{topic} is in the unknown frame {frame[:60]!r}. Use 'work' or 'base_link'.")


def vector_in_work(context: PlanningContext, vector: Array, frame: str, topic: str) -> Array:
    """Turn a direction from the frame that a message names into the work frame."""
    origin = point_in_work(context, np.zeros(3), frame, topic)
    return point_in_work(context, vector, frame, topic) - origin
