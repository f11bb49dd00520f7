"""What the planner needs to know of a robot, worked out once."""

import copy
import dataclasses
import math
from functools import cached_property, lru_cache

import numpy as np

from delta_description import RobotConfig
from delta_kinematics import Kinematics
from delta_kinematics.arrays import Array
from delta_motion.planning.shaping import InputShaper, impulses_against
from delta_motion.planning.ticks import TICK
from delta_motion.planning.torque import TorqueModel

# The shaper's length in seconds, for a joint with no acceleration limit, and at most.
_DEFAULT_SHAPER = 0.01
_LONGEST_SHAPER = 0.25
# Feeding a stepper's lag forward needs a smooth torque, and so two averages. The first lasts about
# one period of the robot's ringing, within these ticks. That cancels what a wrong mass leaves.
# Its slowest swing is not its only one, and in trials 0.8 of that period settled soonest.
_LAG_TAPS, _SECOND_TAPS, _PERIODS = range(20, 61), 8, 0.8
# With `quick_settling` an echo cancels the ringing, and the averages only smooth the torque. These
# are shares of the period. An echo at 0.5 would cancel most, but in trials 0.46 settled soonest.
_ECHO_PERIODS, _QUICK_PERIODS = 0.46, 0.14
_LONGEST_ECHO, _LEAST_QUICK_TAPS, _QUICK_SECOND_TAPS = 50, 8, 4
# The Jacobian counts as constant over this share of the mechanism's scale.
_NEARLY_LINEAR = 1e-3


def _averages_for(period: float) -> InputShaper:
    """Two averages that calm a ringing of this period, in seconds."""
    taps = min(max(round(_PERIODS * period / TICK), _LAG_TAPS[0]), _LAG_TAPS[-1])
    return InputShaper(taps, _SECOND_TAPS)


def _echo_for(period: float) -> InputShaper:
    """An echo that calms a ringing of this period, and two short averages."""
    ticks = min(period / TICK, _LONGEST_ECHO / _ECHO_PERIODS)
    taps = max(round(_QUICK_PERIODS * ticks), _LEAST_QUICK_TAPS)
    return InputShaper(taps, _QUICK_SECOND_TAPS, echo=round(_ECHO_PERIODS * ticks))


class PlanningContext:
    """A robot's kinematics, its limits, and its shaper."""

    def __init__(self, robot: RobotConfig) -> None:
        self._tuned: dict[InputShaper, PlanningContext] = {}
        kinematics = Kinematics(robot)
        self.robot = robot
        self.mechanism = kinematics.mechanism
        self.workspace = kinematics.workspace
        self.joint_count = len(robot.joint_names)
        self.home = np.array(robot.joints.home)
        beam = robot.tools.that_needs_arming
        #: The name of the tool whose power follows the speed, if there is one.
        self.beam = beam.name if beam else None
        self.tool_speed = robot.limits.tool_speed
        self.tool_accel = robot.limits.tool_accel
        self.tolerance = robot.limits.path_tolerance
        self.air_tolerance = robot.limits.air_tolerance or self.tolerance
        #: The share of the motors' torque that a plan may need. None if plans ignore torque.
        self.torque_share = robot.limits.torque_percent and robot.limits.torque_percent / 100

        pose = self.home[:, None]
        differential = self.mechanism.differential(self.mechanism.forward(pose)[0], pose)
        # How far the tool moves per unit of each joint, in the home pose.
        self._levers = np.linalg.norm(differential.tool_rates(np.eye(self.joint_count)), axis=0)

        self._accel_by_torque = self._estimate_accel()
        shortest = InputShaper(1)
        if robot.feeds_lag_forward:
            shortest = InputShaper(_LAG_TAPS[0], _SECOND_TAPS)
        self._use_shaper(self._choose_shaper(shortest))

    def _use_shaper(self, shaper: InputShaper) -> None:
        self.shaper = shaper
        #: The joints' limits, as columns. The jerk limit may have lowered the acceleration.
        self.joint_speed = self._joint_speed()[:, None]
        self.joint_accel = self._joint_accel(self.shaper)[:, None]
        #: The same, or about what the torque allows if that is less.
        self.usual_joint_accel = np.minimum(self.joint_accel, self._accel_by_torque[:, None])
        #: About how hard the tool can accelerate.
        self.typical_accel = self._typical_accel(self.shaper)

    @cached_property
    def torque(self) -> TorqueModel | None:
        """None if the robot file lacks the masses or the motors' data."""
        return None if self.robot.torque_problem else TorqueModel(self.robot)

    def tuned(self, joints: Array, payload: float) -> "PlanningContext":
        """The context whose shaper suits the way that the robot rings in a pose, with a payload.

        A robot can change from one shaper to another only at rest.
        """
        if not (self.robot.feeds_lag_forward and self.torque):
            return self
        period = self.torque.ringing_period(joints, payload)
        shortest = _echo_for(period) if self.robot.limits.quick_settling else _averages_for(period)
        if shortest not in self._tuned:
            self._tuned[shortest] = self._with_shaper(self._choose_shaper(shortest))
        return self._tuned[shortest]

    @property
    def arch_lift(self) -> float:
        """How much higher than it is asked an arch is aimed, in metres.

        The shaper cuts an arch's corners downward. Aimed high, the tool uses the air tolerance on
        both sides of the arch, and need not slow down so much. Keep-out zones are checked for the
        tolerance alone, so a robot that has any gets no lift.
        """
        if not self.shaper.echo or self.workspace.keep_out.zones:
            return 0.0
        too_deep = self.shaper.error_per_accel * self.typical_accel - self.air_tolerance
        return min(max(too_deep, 0.0), (self.air_tolerance - self.tolerance) / 2)

    def with_taps(self, taps: int) -> "PlanningContext":
        """The context whose shaper's first average is this long."""
        return self._with_shaper(dataclasses.replace(self.shaper, taps=taps))

    def _with_shaper(self, shaper: InputShaper) -> "PlanningContext":
        other = copy.copy(self)
        other._use_shaper(shaper)
        return other

    def _estimate_accel(self) -> Array:
        """What the torque allows each joint alone, from the home pose and with no payload."""
        if not (self.torque_share and self.torque):
            return np.full(self.joint_count, math.inf)
        inertia = np.diagonal(self.torque.dynamics.mass_matrix(self.home))
        accel: Array = self.torque_share * self.torque.at_rest[:, 0] / inertia
        return accel

    def _joint_speed(self) -> Array:
        """A stepper's highest step rate must leave room for the changes of its lag."""
        speeds, drives = np.array(self.robot.top_speeds), self.robot.drives
        if not (self.torque_share and self.torque and drives):
            return speeds
        ceilings = np.array([drives.top_speed(joint) for joint in range(self.joint_count)])
        taps = self.shaper.taps + min(self.shaper.echo, self.shaper.taps)
        swing = 2 * self.torque.largest_lag(self.torque_share) / (taps * TICK)
        lowered: Array = np.minimum(speeds, np.maximum(ceilings - swing, ceilings / 2))
        return lowered

    def _choose_shaper(self, least: InputShaper) -> InputShaper:
        """The longest shaper with which a typical move takes at most 10% longer than it must.

        It is `least` with the robot file's impulses, and perhaps with a longer first average.
        A short one allows less acceleration, and a long one less speed within the tolerance. With
        a low jerk limit, the one that allows full acceleration would make the robot crawl.
        """
        longest = 0.0
        limits = self.robot.limits
        for accel, jerk in zip(limits.joint_accel, limits.joint_jerk, strict=True):
            if jerk < math.inf and accel < math.inf:
                longest = max(longest, min(2 * accel / jerk, _LONGEST_SHAPER))
            elif jerk < math.inf:
                longest = max(longest, _DEFAULT_SHAPER)
        most_taps = max(least.taps, math.ceil(longest / TICK - 1e-9))
        ringing = self.robot.input_shaper
        impulses = (
            impulses_against(ringing.kind, ringing.frequency, ringing.damping) if ringing else ()
        )
        shortest, *longer = (
            dataclasses.replace(least, taps=taps, impulses=impulses)
            for taps in range(least.taps, most_taps + 1)
        )
        shapers = [shortest, *filter(self._keeps_tool_accel, longer)]
        times = {shaper: self._typical_move_time(shaper) for shaper in shapers}
        good_enough = 1.1 * min(times.values())
        return [shaper for shaper, time in times.items() if time <= good_enough][-1]

    def _joint_accel(self, shaper: InputShaper) -> Array:
        limits = self.robot.limits
        by_jerk = np.array(limits.joint_jerk) * shaper.taps * TICK / 2
        accel: Array = np.minimum(limits.joint_accel, by_jerk)
        return accel

    def _typical_accel(self, shaper: InputShaper) -> float:
        accel = np.minimum(self._joint_accel(shaper), self._accel_by_torque)
        return min(2 * float((self._levers * accel).mean()), self.tool_accel)

    def _keeps_tool_accel(self, shaper: InputShaper) -> bool:
        """A limit on the tool holds for averaged joints only if the Jacobian hardly changes."""
        travel = shaper.error_per_accel * self._typical_accel(shaper)
        return self.tool_accel == math.inf or travel <= _NEARLY_LINEAR * self.mechanism.scale

    def _typical_move_time(self, shaper: InputShaper) -> float:
        length, accel = self.mechanism.scale, self._typical_accel(shaper)
        within_tolerance = shaper.top_speed(self.tolerance, 2 / length, accel)
        speed = min(within_tolerance, math.sqrt(accel * length / 2))
        return float(length / speed + 2 * speed / accel + shaper.length)


@lru_cache(maxsize=8)
def context_for(robot: RobotConfig) -> PlanningContext:
    """The robot's context, which is made only once."""
    return PlanningContext(robot)
