"""A joint move as the time-optimal S-curve, for `limits.s_curves`.

An average of length T turns a change of acceleration into a jerk of that change over T. Other paths
must allow for a change from full ahead to full astern at any moment, and so use half of the
acceleration that T permits. A move along a straight line in joint space can use all of it, if it
coasts for T between speeding up and braking. Its average is then exactly the S-curve.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from delta_kinematics.arrays import TINY, Array, norm
from delta_motion.path import Kind, Step
from delta_motion.planning.context import PlanningContext
from delta_motion.planning.grid import Grid
from delta_motion.planning.payload import Payloads
from delta_motion.planning.profile import VelocityProfile
from delta_motion.planning.ticks import TICK
from delta_motion.planning.timed_path import TimedPath

#: Sampling blurs each change of acceleration, so two of them are kept this much further apart.
SPARE_TIME = TICK
_MOST_TAPS = 250


def is_s_curve(context: PlanningContext, steps: Sequence[Step]) -> bool:
    """Not under a limit on torque or on the tool's acceleration, which changes along the way."""
    limits = context.robot.limits
    return (
        limits.s_curves
        and [step.kind for step in steps] == [Kind.JOINT_MOVE]
        and len(steps[0].values) == context.joint_count
        and max(limits.joint_jerk) < math.inf
        and not context.torque_share
        and context.tool_accel == math.inf
    )


def _accel(context: PlanningContext, rates: Array, taps: int) -> float:
    """The highest d²s/dt² along a line with these dq/ds."""
    limits = context.robot.limits
    joint_accel = np.minimum(limits.joint_accel, np.multiply(limits.joint_jerk, taps * TICK))
    return float((joint_accel / (np.abs(rates) + TINY)).min())


def _peak_speed(length: float, accel: float, taps: int) -> float:
    """The highest that leaves room to coast: length = v²/accel + v · coasting time."""
    half = accel * (taps * TICK + SPARE_TIME) / 2
    return math.sqrt(half * half + accel * length) - half


def suited_context(context: PlanningContext, joints: Array, step: Step) -> PlanningContext:
    """The context with the shaper that makes this joint move quickest."""
    target = np.array(step.values)
    change = target - joints
    if not 1e-9 < np.abs(change).max() < 1e6:
        return context
    ends = context.mechanism.forward(np.column_stack((joints, target)))[0]
    chord = float(norm(ends[:, 1] - ends[:, 0])) + TINY
    by_joint = float((context.joint_speed[:, 0] / (np.abs(change) + TINY)).min())
    top_speed = min(by_joint, min(context.tool_speed, step.feed or math.inf) / chord)

    def seconds(taps: int) -> float:
        accel = _accel(context, change, taps)
        speed = min(top_speed, _peak_speed(1.0, accel, taps))
        return 1 / speed + speed / accel + taps * TICK

    return context.with_taps(min(range(1, _MOST_TAPS + 1), key=seconds))


@dataclass(frozen=True, kw_only=True)
class SCurve(TimedPath):
    """It can be followed from its start, or braked. For anything else, its rest is planned anew."""

    accel: float
    step: Step

    @classmethod
    def along(cls, context: PlanningContext, grid: Grid, step: Step, payload: float) -> "SCurve":
        """`grid` is that of the joint move `step`."""
        spline, taps = grid.spline, context.shaper.taps
        length = float(spline.gridpoints[-1])
        accel = _accel(context, spline.cubics[1, : context.joint_count, 0], taps)
        x = min(float(grid.x_max.min()), _peak_speed(length, accel, taps) ** 2)
        ramp = x / (2 * accel)
        knots = np.array([0.0, ramp, length - ramp, length]), np.array([0.0, x, x, 0.0])
        payloads = Payloads((payload,))
        return cls(
            context, spline, VelocityProfile(*knots), payloads=payloads, accel=accel, step=step
        )

    def replanned_steps(self, distance: float, speed: float, fraction: float) -> Sequence[Step]:
        fastest = self.fastest
        x = fraction**2 * float(np.interp(distance, fastest.distances, fastest.speed_squared))
        on_course = abs(speed**2 - x) <= 1e-9 * x + 1e-15
        return [] if on_course or not fraction else [self.step]

    def follow(
        self, distance: float, speed: float, fraction: float, seconds: float
    ) -> VelocityProfile:
        if not fraction:
            return self._coast_and_brake(distance, speed)
        ahead = self.fastest.distances > distance
        return VelocityProfile(
            np.append(distance, self.fastest.distances[ahead]),
            np.append(speed**2, fraction**2 * self.fastest.speed_squared[ahead]),
        )

    def _coast_and_brake(self, distance: float, speed: float) -> VelocityProfile:
        if speed == 0:
            return VelocityProfile(np.array([distance]), np.zeros(1))
        x, coasting = speed**2, speed * (self.context.shaper.length + SPARE_TIME)
        end = min(distance + coasting + x / (2 * self.accel), self.length)
        braking_from = max(end - x / (2 * self.accel), distance)
        return VelocityProfile(np.array([distance, braking_from, end]), np.array([x, x, 0.0]))
