"""What the tool carries along a path, and refusing what the motors cannot hold."""

import math
from dataclasses import dataclass

import numpy as np

from delta_kinematics.arrays import TINY, Array
from delta_kinematics.formatting import show_point
from delta_motion.planning.context import PlanningContext
from delta_motion.planning.spline import JointSpline
from delta_motion.planning.torque_limits import HOLDING_SHARE

_BLOCK = 4096


@dataclass(frozen=True)
class Payloads:
    """`masses` has the kilograms at the start, and those beyond each of the `distances`."""

    masses: tuple[float, ...] = (0.0,)
    distances: tuple[float, ...] = ()

    def at(self, distances: Array) -> Array:
        if not self.distances:
            return np.full(len(distances), self.masses[0])
        return np.array(self.masses)[np.searchsorted(self.distances, distances)]


def _is_judged(context: PlanningContext, payload: float) -> bool:
    """A robot that plans without torque is judged only with a payload, and by data of its own."""
    if context.torque_share:
        return True
    return payload > 0 and not context.robot.borrowed and context.torque is not None


def first_overload(
    context: PlanningContext, spline: JointSpline, payloads: Payloads
) -> tuple[int, str] | None:
    """Where the motors cannot hold the robot: the interval, and words for it.

    Of the first payload that is too heavy, it is the worst place, which says how much they can.
    """
    if not _is_judged(context, max(payloads.masses)):
        return None
    middles = (spline.gridpoints[:-1] + spline.gridpoints[1:]) / 2
    blocks = np.array_split(middles, 1 + len(middles) // _BLOCK)
    most = np.concatenate(
        [most_payload(context, spline.q(block, context.joint_count)) for block in blocks]
    )
    carried = payloads.at(middles)
    if (carried <= most).all():
        return None
    payload = carried[(carried > most).argmax()]
    interval = int(np.where(carried == payload, most, np.inf).argmin())
    joints = spline.q(middles[interval : interval + 1], context.joint_count)
    return interval, holding_problem(context, joints, float(payload))


def most_payload(context: PlanningContext, joints: Array) -> Array:
    """The kilograms that the motors can hold in each pose. Negative if not even the robot."""
    assert context.torque
    allowed = HOLDING_SHARE * (context.holding_share or 1.0) * context.torque.at_rest
    empty, with_one = (
        context.torque.dynamics.terms(joints, 0 * joints, 0 * joints, kilograms).gravity
        for kilograms in (0.0, 1.0)
    )
    per_kilogram = with_one - empty
    most = (allowed - np.sign(per_kilogram) * empty) / (np.abs(per_kilogram) + TINY)
    return np.array(np.where(np.abs(empty) > allowed, -1.0, most).min(axis=0))


def holding_problem(context: PlanningContext, joints: Array, payload: float) -> str:
    """Why the motors cannot hold a payload in one pose, which is a column. Empty if they can."""
    most = float(most_payload(context, joints)[0]) if _is_judged(context, payload) else math.inf
    if payload <= most:
        return ""
    place = show_point(context.mechanism.forward(joints)[0][:, 0])
    share = context.holding_share
    within = f" within {share:.0%} of their torque" if share else ""
    if most < 0:
        return f"at {place} the motors cannot hold even the empty robot{within}"
    return (
        f"the payload of {payload * 1000:g} g is too heavy: at {place} the motors can hold at most "
        f"{math.floor(most * 1000)} g{within}"
    )
