"""What is added to each setpoint, so that a drive which gives way arrives where the plan is.

A compensator is a subclass of `Compensator`, listed in `COMPENSATORS`. `motion` sends the sum of
their offsets with each chunk. `bridge` refuses an offset beyond the sum of their bounds, and
spreads a jump of it over as many ticks as the drives need. `joint_states` shows the plan alone.
"""

from abc import ABC, abstractmethod
from typing import Protocol

import numpy as np

from delta_description import RobotConfig
from delta_kinematics.arrays import Array
from delta_motion.planning.shaping import InputShaper
from delta_motion.planning.torque import Load, TorqueModel

_STILL = 1e-12  # Radians or metres. A joint that moves less in a tick is at rest.


class Motion(Protocol):
    """What a compensator may read of a `TrajectoryBuffer`, for any ticks from first to last."""

    @property
    def shaper(self) -> InputShaper: ...

    def setpoints(self, first: int, last: int) -> Array: ...

    def unshaped(self, first: int, last: int) -> Array: ...

    def payloads(self, first: int, last: int) -> Array: ...

    def load(self, first: int, last: int) -> Load: ...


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
        self._sag_is_calibrated = robot.calibration.includes_sag

    @classmethod
    def for_robot(cls, robot: RobotConfig, torque: TorqueModel | None) -> Compensator | None:
        return cls(robot, torque) if torque and robot.feeds_lag_forward else None


class Lag(_OfSteppers):
    """How far each rotor falls behind under its load, less the sag that a calibration corrects."""

    def __init__(self, robot: RobotConfig, torque: TorqueModel) -> None:
        super().__init__(robot, torque)
        # A lag is at most a quarter of an electrical turn, and so is a sag that is taken off it.
        self.largest = torque.largest_lag() * (2 if self._sag_is_calibrated else 1)

    def offsets(self, motion: Motion, first: int, last: int) -> Array:
        lag = self._torque.lag(motion.load(first, last))
        if self._sag_is_calibrated:
            lag -= self._torque.sag(motion.setpoints(first, last).T)
        return lag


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
            commands = poses + torque.sag(poses, motion.payloads(oldest, last)[resting])
            if self._sag_is_calibrated:
                commands -= torque.sag(poses)
            rounding[:, resting] = torque.rounding(commands)
        return motion.shaper.apply(rounding)


COMPENSATORS: list[type[Compensator]] = [Lag, RoundingAtRest]


def compensators_for(robot: RobotConfig, torque: TorqueModel | None) -> list[Compensator]:
    """The compensators that this robot has a use for."""
    made = (kind.for_robot(robot, torque) for kind in COMPENSATORS)
    return [compensator for compensator in made if compensator]
