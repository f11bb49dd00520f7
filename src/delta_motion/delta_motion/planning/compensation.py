"""What is added to each setpoint, so that a drive which gives way arrives where the plan is.

A compensator is a subclass of `Compensator`, listed in `COMPENSATORS`. `motion` sends the sum of
their offsets with each chunk. `bridge` refuses an offset beyond the sum of their bounds, and
spreads a jump of it over as many ticks as the drives need. `joint_states` shows the plan alone.
"""

import dataclasses
from abc import ABC, abstractmethod
from typing import Protocol

import numpy as np

from delta_description import RobotConfig
from delta_description.tuning import Tuning
from delta_kinematics import Kinematics
from delta_kinematics.arrays import Array
from delta_motion.planning.backlash import Backlash
from delta_motion.planning.deflection import StepperLag, deflection_of
from delta_motion.planning.shaping import InputShaper
from delta_motion.planning.sway import pushed_mass, sway_weights
from delta_motion.planning.ticks import TICK
from delta_motion.planning.torque import Load, TorqueModel

_STILL = 1e-12  # Radians or metres. A joint that moves less in a tick is at rest.
_MOST_SWAY = 2.0  # Times a stepper's largest lag.


class Motion(Protocol):
    """What a compensator may read of a `TrajectoryBuffer`, for any ticks from first to last."""

    @property
    def shaper(self) -> InputShaper: ...

    def setpoints(self, first: int, last: int) -> Array: ...

    def unshaped(self, first: int, last: int) -> Array: ...

    def payloads(self, first: int, last: int) -> Array: ...

    def flanks(self, first: int, last: int) -> Array: ...


class Compensator(ABC):
    """One correction. Its arrays have a row for each of the first joints, or for all."""

    #: The most that it ever adds to each joint, or takes from it.
    largest: Array

    @classmethod
    @abstractmethod
    def for_robot(cls, robot: RobotConfig, torque: TorqueModel | None) -> "Compensator | None":
        """Make one, or None if it is not needed. `torque` is None unless plans go by torque."""

    @abstractmethod
    def offsets(self, motion: Motion, first: int, last: int) -> Array:
        """A column for each tick from `first` to `last`."""


class _OfSteppers(Compensator):
    """A compensator for open-loop steppers under `torque_percent`."""

    def __init__(self, robot: RobotConfig, torque: TorqueModel) -> None:
        self._torque = torque
        self._deflection = deflection_of(robot, torque)
        self._calibration = robot.calibration
        self._knows_stretch = bool(robot.tuning or robot.transmission)

    @classmethod
    def for_robot(cls, robot: RobotConfig, torque: TorqueModel | None) -> Compensator | None:
        return cls(robot, torque) if torque and robot.feeds_lag_forward else None

    @property
    def _is_sag_calibrated(self) -> bool:
        """Whether a calibration corrects some of the sag that is fed forward."""
        calibration = self._calibration
        return calibration.includes_sag or (calibration.includes_stretch and self._knows_stretch)

    def _calibrated_sag(self, joints: Array) -> Array:
        """That part, in these poses. The robot was empty while it was measured."""
        sag = self._deflection.sag(joints)
        if self._calibration.includes_sag:
            return sag
        return sag - StepperLag(self._torque).sag(joints)

    def _load(self, motion: Motion, joints: Array, first: int, last: int) -> Load:
        """At these ticks. `joints` has one more column at each end."""
        payloads = motion.payloads(first, last) + self._deflection.extra_mass
        return self._torque.load(joints, payloads)


class Lag(_OfSteppers):
    """How far each joint falls behind under its load, less the sag that a calibration corrects."""

    def __init__(self, robot: RobotConfig, torque: TorqueModel) -> None:
        super().__init__(robot, torque)
        self.largest = self._deflection.largest
        if self._is_sag_calibrated:
            self.largest = 2 * self.largest + self._deflection.half_play[:, 0]

    def offsets(self, motion: Motion, first: int, last: int) -> Array:
        # One tick more, as a deflection may depend on the change of the load.
        joints = motion.setpoints(first - 2, last + 1).T
        lag = self._deflection.under(self._load(motion, joints, first - 1, last))[:, 1:]
        if self._is_sag_calibrated:
            lag -= self._calibrated_sag(joints[:, 2:-1])
        return lag


class LoadedPlay(_OfSteppers):
    """Takes each motor across its backlash as the torque changes its sign.

    The crossing must begin before the sign changes. So the sign is taken ahead of the shaper's
    second average, and then passed through that.
    """

    def __init__(self, robot: RobotConfig, torque: TorqueModel) -> None:
        super().__init__(robot, torque)
        self.largest = self._deflection.half_play[:, 0]

    @classmethod
    def for_robot(cls, robot: RobotConfig, torque: TorqueModel | None) -> Compensator | None:
        made = super().for_robot(robot, torque)
        return made if made and made.largest.any() else None

    def offsets(self, motion: Motion, first: int, last: int) -> Array:
        crossing = InputShaper(motion.shaper.second_taps)
        before = dataclasses.replace(motion.shaper, second_taps=1)
        oldest = first - len(crossing.weights) + 1
        joints = before.apply(motion.unshaped(oldest - len(before.weights), last + 1))
        flanks = self._torque.flanks(self._load(motion, joints, oldest, last))
        return self._deflection.half_play * crossing.apply(flanks)


class Sway(Compensator):
    """Holds the tool on its path while a tuned robot's frame sways."""

    def __init__(self, robot: RobotConfig, torque: TorqueModel, tuning: Tuning) -> None:
        self._tuning = tuning
        self._mechanism = Kinematics(robot).mechanism
        self._mass = pushed_mass(robot, torque)
        self.largest = torque.largest_lag() * _MOST_SWAY

    @classmethod
    def for_robot(cls, robot: RobotConfig, torque: TorqueModel | None) -> Compensator | None:
        tuning = robot.tuning
        return (
            cls(robot, torque, tuning) if torque and tuning and any(tuning.frame_mobility) else None
        )

    def offsets(self, motion: Motion, first: int, last: int) -> Array:
        count = len(self.largest)
        weights = sway_weights(self._tuning, motion.shaper)
        oldest = first - weights.shape[1] + 1
        joints = motion.unshaped(oldest - 1, last + 1)[:count]
        accels = np.diff(self._mechanism.forward(joints)[0][:2], 2) / TICK**2
        forces = (self._mass + motion.payloads(oldest, last)) * accels
        # The frame gives way against the force, so the tool goes with it.
        shift = np.zeros((3, last + 1 - first))
        shift[:2] = [np.convolve(*pair, "valid") for pair in zip(forces, weights, strict=True)]
        poses = motion.shaper.apply(joints[:, 1:-1])
        differential = self._mechanism.differential(self._mechanism.forward(poses)[0], poses)
        most = self.largest[:, None]
        return np.clip(differential.joint_rates(shift), -most, most)


class RoundingAtRest(_OfSteppers):
    """Puts a resting robot's commands on whole microsteps.

    The drives round anyway, but on average only at rest. So each start and each stop would jolt
    them by up to half a microstep. This makes that change through the shaper instead.
    """

    def __init__(self, robot: RobotConfig, torque: TorqueModel) -> None:
        super().__init__(robot, torque)
        self.largest = torque.microsteps[:, 0] / 2

    def offsets(self, motion: Motion, first: int, last: int) -> Array:
        torque = self._torque
        oldest = first - len(motion.shaper.weights) + 1
        joints = motion.unshaped(oldest - 1, last + 1)[: len(self.largest)]
        stays = np.abs(np.diff(joints)).max(axis=0) < _STILL
        resting = stays[:-1] | stays[1:]
        rounding = np.zeros((len(joints), len(resting)))
        if resting.any():
            poses = joints[:, 1:-1][:, resting]
            commands = poses + self._deflection.sag(poses, motion.payloads(oldest, last)[resting])
            if self._is_sag_calibrated:
                commands -= self._calibrated_sag(poses)
            rounding[:, resting] = torque.rounding(commands)
        return motion.shaper.apply(rounding)


class FreePlay(Compensator):
    """Takes the motor of an unloaded joint across its backlash as the joint reverses."""

    def __init__(self, backlash: Backlash) -> None:
        self._backlash = backlash
        self.largest = backlash.half

    @classmethod
    def for_robot(cls, robot: RobotConfig, torque: TorqueModel | None) -> Compensator | None:
        return cls(Backlash(robot, torque)) if any(robot.free_play) else None

    def offsets(self, motion: Motion, first: int, last: int) -> Array:
        return self._backlash.offsets(motion.flanks(first - self._backlash.length + 1, last))


COMPENSATORS: list[type[Compensator]] = [Lag, LoadedPlay, Sway, RoundingAtRest, FreePlay]


def compensators_for(robot: RobotConfig, torque: TorqueModel | None) -> list[Compensator]:
    """The compensators that this robot has a use for."""
    made = (kind.for_robot(robot, torque) for kind in COMPENSATORS)
    return [compensator for compensator in made if compensator]
