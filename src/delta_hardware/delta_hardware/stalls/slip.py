"""How far each joint is from where a tuning has it, by what the accelerometer feels.

The tool's place is that of the commands, less what the arms give, plus the frame's sway. A tuning
tells the last two from the tool's true acceleration. So stretch and ringing are explained, and what
is left is a motor that has slipped, or a force from outside. That is integrated twice, in a band
that leaves out the sensor's drift and its noise.
"""

import math
from typing import NamedTuple

import numpy as np

from delta_description import RobotConfig
from delta_description.tuning import Tuning
from delta_hardware.stalls.filters import Swings, averaged, pole, second_derivative
from delta_hardware.stalls.played import Told
from delta_kinematics import Kinematics
from delta_kinematics.arrays import Array, Mask
from delta_motion.planning.deflection import FittedDeflection
from delta_motion.planning.shaping import InputShaper
from delta_motion.planning.sway import pushed_mass
from delta_motion.planning.ticks import TICK
from delta_motion.planning.torque import Load, TorqueModel

_LOWEST_HZ = 4.0
_HIGHEST_HZ = 30.0
_TORQUE_AVERAGE = InputShaper(4, 4).weights
_CROSSING = InputShaper(5, 5).weights  # About as long as a joint takes through its backlash.
_MARGIN = 10  # Ticks at each end of a piece, which its averages and differences need.


class Slips(NamedTuple):
    """Each has a column for each tick."""

    #: For each joint, as a share of the four full steps by which a stepper slips.
    shares: Array
    #: The same for the planned motion itself, of which a tuning misses a little.
    planned: Array
    #: The tool's true acceleration less the planned one, in m/s².
    surplus: Array


class SlipMeter:
    """Call `start` first. It is `_MARGIN` ticks behind its input."""

    def __init__(self, robot: RobotConfig, tuning: Tuning) -> None:
        self._mechanism = Kinematics(robot).mechanism
        self._torque = TorqueModel(robot)
        self._deflection = FittedDeflection(self._torque, tuning)
        self._slips = math.tau * self._torque.lag_scales
        #: The widest backlash, as a share of a slip.
        self.play = float((2 * self._deflection.half_play / self._slips).max())
        self._pushed_mass = pushed_mass(robot, self._torque)
        self._mobility = np.array(2 * tuning.frame_mobility)[:, None]
        self._frame_poles = np.array(
            [[pole(hertz, tuning.frame_damping)] for hertz in 2 * tuning.frame_frequencies]
        )

    def start(self, rest: Told) -> None:
        """Begin with a machine that rests like this."""
        band = [pole(_LOWEST_HZ, 0.7), pole(_HIGHEST_HZ, 0.92), pole(_HIGHEST_HZ, 0.38)]
        self._band = Swings(np.tile(band, (9, 1)))
        self._frame = Swings(self._frame_poles)
        self._sway = np.zeros((4, 2))
        still = *rest, np.zeros((3, 1)), np.ones(1)
        self._tail = [np.repeat(one, 2 * _MARGIN, axis=-1) for one in still]

    def measure(self, told: Told, felt: Array, known: Mask) -> Slips:
        """`felt` is the tool's acceleration without gravity. Where not `known`, it is guessed."""
        new = [*told, felt, known.astype(float)]
        whole = [np.concatenate(pair, axis=-1) for pair in zip(self._tail, new, strict=True)]
        self._tail = [one[..., -2 * _MARGIN :] for one in whole]
        joints, commands, payloads, felt, is_known = whole

        count = len(payloads)
        both = self._mechanism.forward(np.hstack((joints, commands)))[0]
        differential = self._mechanism.differential(both[:, :count], joints)
        planned = second_derivative(both[:, :count])
        surplus = felt - planned
        if not is_known.all() and len(columns := np.flatnonzero(is_known[1:-1]) + 1):
            surplus = np.array([np.interp(range(count), columns, row[columns]) for row in surplus])
            felt = planned + surplus

        accels = second_derivative(joints)
        accels += differential.joint_rates(averaged(surplus, _TORQUE_AVERAGE))

        def left_with(masses: Array) -> Array:
            behind = differential.tool_rates(self._behind(joints, accels, masses))
            return second_derivative(both[:, count:] - behind) - felt

        # A part may have been lost, so the arms and the frame are also taken as empty.
        loaded = left_with(payloads)
        empty = left_with(0 * payloads) if payloads.any() else loaded
        inner = slice(_MARGIN, -_MARGIN)
        rows = np.vstack((loaded, empty, planned))[:, inner]
        pushes = [-(self._pushed_mass + masses) * felt[:2] for masses in (payloads, 0.0)]
        rows[[0, 1, 3, 4]] += self._swaying(np.vstack(pushes)[:, _MARGIN + 1 : 1 - _MARGIN])

        moved = np.zeros((9, count))
        moved[:, inner] = self._band.apply(rows)
        scale = (math.tau * _HIGHEST_HZ) ** 4 / self._slips
        if_loaded, if_empty, of_plan = (
            np.abs(differential.joint_rates(own)[:, inner] * scale) for own in np.split(moved, 3)
        )
        is_empty = np.sum(if_empty**2) < np.sum(if_loaded**2)
        return Slips(if_empty if is_empty else if_loaded, of_plan, surplus[:, inner])

    def _behind(self, joints: Array, accels: Array, payloads: Array) -> Array:
        """How far the joints are behind their commands."""
        torque = self._torque
        deflection = self._deflection
        speeds = np.zeros_like(joints)
        speeds[:, 1:-1] = (joints[:, 2:] - joints[:, :-2]) / (2 * TICK)
        needed = torque.dynamics.torques(joints, speeds, accels, payloads + deflection.extra_mass)
        load = Load(speeds, needed, torque.at_rest, accels)
        flanks = averaged(torque.flanks(load), _CROSSING)
        return deflection.under(load) + deflection.half_play * flanks

    def _swaying(self, pushes: Array) -> Array:
        """The frame's acceleration a tick before each force: x and y, loaded and then empty."""
        sway = np.hstack((self._sway, self._mobility * self._frame.apply(pushes)))
        self._sway = sway[:, -2:]
        return np.diff(sway, 2) / TICK**2
