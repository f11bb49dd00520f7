"""How a path that is one joint move uses all of the jerk limit.

An average of length T turns a change of acceleration into a jerk of that change over T. Other paths
must allow for a change from full ahead to full astern at any moment, and so use half of the
acceleration that T permits. A move along a straight line in joint space can use all of it, if it
coasts for T between speeding up and braking. Its average is then the time-optimal S-curve.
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

_TAPS = np.arange(1.0, 251.0)  # The lengths of the average that are tried.


def can_be_s_curve(context: PlanningContext, steps: Sequence[Step]) -> bool:
    """Whether this is one joint move, under a jerk limit and constant limits of acceleration."""
    return (
        len(steps) == 1
        and steps[0].kind == Kind.JOINT_MOVE
        and context.joint_jerk.max() < math.inf
        and not context.torque_share
        and context.tool_accel == math.inf
    )


def _accel(context: PlanningContext, rates: Array, taps: Array) -> Array:
    """The highest d²s/dt² along a line with these dq/ds, for each length of the average."""
    by_jerk = context.joint_jerk * taps * TICK
    joint_accel = np.minimum(context.accel_limits, by_jerk)
    return np.array((joint_accel / (np.abs(rates[:, None]) + TINY)).min(axis=0))


def _coasting_time(taps: Array | int) -> Array:
    """Sampling blurs each change of acceleration, so it is one tick longer than the average."""
    return np.array((taps + 1) * TICK)


def _peak_speed(length: float, accel: Array | float, coasting_time: Array | float) -> Array:
    """The highest that leaves room to coast: length = v²/accel + v · coasting time."""
    half = accel * coasting_time / 2
    return np.array(np.sqrt(half * half + accel * length) - half)


def quickest_context(move: TimedPath, feed: float) -> PlanningContext:
    """The context whose average makes this joint move's S-curve quickest."""
    context = move.context
    rates = move.dq_ds(0.0)
    ends = context.mechanism.forward(move.joints(np.array([0.0, move.length])))[0]
    tool_rate = float(norm(ends[:, 1] - ends[:, 0])) / move.length
    by_joint = float((context.joint_speed[:, 0] / (np.abs(rates) + TINY)).min())
    by_tool = min(context.tool_speed, feed) / (tool_rate + TINY)
    accel = _accel(context, rates, _TAPS)
    peak = _peak_speed(move.length, accel, _coasting_time(_TAPS))
    speed = np.minimum(min(by_joint, by_tool), peak)
    seconds = move.length / speed + speed / accel + _TAPS * TICK
    return context.with_taps(int(_TAPS[seconds.argmin()]))


@dataclass(frozen=True, kw_only=True)
class SCurve(TimedPath):
    """A joint move at the acceleration `accel`, which coasts before each change of its plan."""

    uses_full_jerk = True

    accel: float

    @classmethod
    def along(cls, context: PlanningContext, grid: Grid, payloads: Payloads) -> "SCurve":
        """`grid` is that of one joint move."""
        spline = grid.spline
        taps = context.shaper.taps
        length = float(spline.gridpoints[-1])
        rates = spline.cubics[1, : context.joint_count, 0]
        accel = float(_accel(context, rates, np.array([taps]))[0])
        peak = float(_peak_speed(length, accel, _coasting_time(taps)))
        x = min(float(grid.x_max.min()), peak**2)
        ramp = x / (2 * accel)
        distances = np.array([0.0, ramp, length - ramp, length])
        fastest = VelocityProfile(distances, np.array([0.0, x, x, 0.0]))
        return cls(context, spline, fastest, payloads=payloads, accel=accel)

    @property
    def coasting_time(self) -> float:
        return float(_coasting_time(self.context.shaper.taps))

    def follow(
        self, distance: float, speed: float, fraction: float, seconds: float
    ) -> VelocityProfile:
        x = speed**2
        if not (fraction or speed):
            return VelocityProfile(np.array([distance]), np.zeros(1))
        distances = self.fastest.distances
        scaled = fraction**2 * self.fastest.speed_squared
        if abs(x - np.interp(distance, distances, scaled)) <= 1e-9 * x and fraction:
            ahead = distances > distance
            return VelocityProfile(
                np.append(distance, distances[ahead]), np.append(x, scaled[ahead])
            )
        last_chance = self.length - x / (2 * self.accel)
        coasted = max(min(distance + speed * self.coasting_time, last_chance), distance)
        knots = [(distance, x), (coasted, x)]
        if fraction:
            knots += self._to_end(coasted, x, fraction)
        else:
            knots.append((min(coasted + x / (2 * self.accel), self.length), 0.0))
        return VelocityProfile(*np.array(knots).T)

    def _to_end(self, distance: float, x: float, fraction: float) -> list[tuple[float, float]]:
        """The knots (s, x) from a coasting state to the end, at `fraction` of the fastest speed."""
        room = self.length - distance
        cruising = fraction**2 * float(self.fastest.speed_squared.max())
        gentle = fraction**2 * self.accel
        slowing = (x - cruising) / (2 * self.accel)  # The distance that it must brake hard for.
        if gentle < self.accel:
            slowing = max(slowing, (x - 2 * gentle * room) / (2 * (self.accel - gentle)))
        if slowing > 0:
            reached = distance + min(slowing, room)
            held = max(x - 2 * self.accel * slowing, 0.0)
        else:
            peak = float(_peak_speed(room + x / (2 * gentle), gentle, self.coasting_time))
            held = max(min(cruising, peak**2), x)
            reached = distance + (held - x) / (2 * gentle)
        braking_from = max(self.length - held / (2 * gentle), reached)
        return [(reached, held), (braking_from, held), (self.length, 0.0)]
