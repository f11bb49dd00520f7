"""How far each joint falls behind what its stepper is told. `compensation.py` feeds that forward.

A stepper is a spring, and so are the belt or the gears and the arm behind it. A robot file's motor
data tell of the first alone. The others are typed in as `transmission`, or fitted by `delta tune`.
"""

from abc import ABC, abstractmethod

import numpy as np

from delta_description import RobotConfig
from delta_description.tuning import Transmission, Tuning
from delta_kinematics.arrays import Array
from delta_motion.planning.shaping import InputShaper
from delta_motion.planning.ticks import TICK
from delta_motion.planning.torque import Load, TorqueModel

#: A fitted deflection is at most this many times the stepper's own largest lag.
_MOST_LAGS = 8.0
# The constants below give a stored tuning's `lag_terms` their meaning, and so must not change.
_CREEP = 0.15  # Radians per second, at which friction has set in.
_KNEES = np.array([0.38, 0.68, 0.98, 1.28])[:, None, None]  # Of the speed at which torque falls.
_FALLEN = 0.99


class Deflection(ABC):
    """All arrays have a row for each joint of the mechanism, and a column for each tick."""

    #: The most that `under` gives for each joint.
    largest: Array
    #: Half of each joint's backlash, as a column.
    half_play: Array
    #: Radians per newton metre under a small load, as a column: the stepper's own, and all else.
    compliance: Array
    #: Kilograms that are added to the payload.
    extra_mass = 0.0

    def __init__(self, torque: TorqueModel) -> None:
        self._torque = torque
        self.half_play = np.zeros_like(torque.at_rest)
        self.compliance = torque.lag_scales / torque.at_rest

    @abstractmethod
    def under(self, load: Load) -> Array:
        """The deflection in a motion with this load, without the backlash."""

    def sag(self, joints: Array, payloads: Array | float = 0.0) -> Array:
        """The deflection at rest in these poses, with the backlash."""
        load = self._torque.holding(joints, payloads + self.extra_mass)
        return self.under(load) + self.half_play * self._torque.flanks(load)

    def ringing_period(self, joints: Array, payload: float) -> float:
        """The seconds of the robot's slowest swing on these springs, in one pose."""
        return float(self._torque.ringing_periods(joints, payload, self.compliance).max())

    def fastest_change(self, share: float, shaper: InputShaper) -> Array:
        """What it adds to each joint's top speed, if this share of the torque reverses there."""
        stretch = 2 * share * self.compliance * self._torque.curves[:, -1:]
        per_tick = stretch * shaper.weights.max() + 2 * self.half_play / shaper.second_taps
        speeds: Array = per_tick[:, 0] / TICK
        return speeds


class StepperLag(Deflection):
    """The rotor's own lag, on a machine that is otherwise rigid."""

    def __init__(self, torque: TorqueModel) -> None:
        super().__init__(torque)
        self.largest = torque.largest_lag()

    def under(self, load: Load) -> Array:
        return self._torque.lag(load)


class TypedDeflection(Deflection):
    """The rotor's lag, and the stretch and the play of the robot file's `transmission`."""

    def __init__(self, torque: TorqueModel, transmission: Transmission, free_play: Array) -> None:
        super().__init__(torque)
        self._stretch = np.array([[1 / one if one else 0.0] for one in transmission.stiffness])
        self.compliance = self.compliance + self._stretch
        # `backlash.py` takes up the play of the joints that gravity does not load.
        self.half_play = (transmission.backlash - free_play[: len(self._stretch)])[:, None] / 2
        self.largest = torque.largest_lag() + (self._stretch * torque.at_rest)[:, 0]

    def under(self, load: Load) -> Array:
        most = self._torque.at_rest
        carried = np.clip(self._torque.of_links(load), -most, most)
        deflection: Array = self._torque.lag(load) + self._stretch * carried
        return deflection


class FittedDeflection(Deflection):
    """A compliance for each joint, and the small terms of `lag_terms`, which all joints share."""

    def __init__(self, torque: TorqueModel, tuning: Tuning) -> None:
        super().__init__(torque)
        self.compliance = np.array(tuning.compliance)[:, None] / 1000
        self._factors = np.array(tuning.lag_terms)
        self.extra_mass = tuning.extra_mass
        self.half_play = np.array(tuning.backlash)[:, None] / 2
        self.largest = _MOST_LAGS * torque.largest_lag()

    def under(self, load: Load) -> Array:
        shared = np.tensordot(self._factors, lag_terms(self._torque, load), 1)
        deflection = self.compliance * self._torque.of_links(load) + shared
        return np.clip(deflection, -self.largest[:, None], self.largest[:, None])


def lag_terms(torque: TorqueModel, load: Load) -> Array:
    """What each of a tuning's `lag_terms` multiplies, in radians: shape (terms, joints, ticks).

    With τ as a share of the torque at rest, they are the rotor's part of τ, τ³, the change of τ in
    a tick, the direction of motion, and that times |τ|. Above each of four speeds, two more terms
    grow with the speed, one of them in proportion to τ. These learn how the current trails.
    """
    share = load.needed / torque.at_rest
    change = np.diff(share, prepend=share[:, :1])
    if not load.speeds.any():
        change[:] = 0.0  # Poses at rest need not follow each other.
    rotor = share - torque.of_links(load) / torque.at_rest
    direction = np.tanh(load.speeds / _CREEP)
    terms = [rotor, share * share * share, change, direction, direction * np.abs(share)]
    is_level = torque.curves >= _FALLEN * torque.at_rest
    corner = (torque.speeds * is_level).max(axis=1, keepdims=True)
    corner = np.maximum(corner, torque.speeds[:, -1:] / 4)
    for excess in np.maximum(np.abs(load.speeds) / corner - _KNEES, 0.0):
        terms += [excess * np.sign(load.speeds), excess * share]
    scaled: Array = np.array(terms) * torque.lag_scales
    return scaled


def deflection_of(robot: RobotConfig, torque: TorqueModel) -> Deflection:
    """The best that is known of a robot whose lag is fed forward."""
    if robot.tuning:
        return FittedDeflection(torque, robot.tuning)
    if robot.transmission:
        return TypedDeflection(torque, robot.transmission, np.array(robot.free_play))
    return StepperLag(torque)
