"""Inverse dynamics, as a mechanism plug-in describes them. This interface is provisional.

A mechanism names a few *nodes*, says where they are in each pose, and lists the masses between
them. The torques follow by d'Alembert's principle: τ = Σ Jᵀ m (p̈ − g), summed over all mass, where
J = ∂p/∂q. The derivatives are central differences, so a closed loop needs nothing but `forward`.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from delta_description import RobotConfig
from delta_description.geometry import MECHANISMS
from delta_kinematics.arrays import TINY, Array, norm
from delta_kinematics.calibrated import build_mechanism

GRAVITY = 9.80665
# As a share of the mechanism's scale. Rounding and truncation then both cost about 1e-7.
_DIFFERENCE = 2e-4


class Body(NamedTuple):
    """A uniform thin bar between two nodes, by their indices. If they are one, a point mass.

    `start` is None for a bar that swings about a fixed end.
    """

    mass: float
    start: int | None
    end: int


class Dynamics(ABC):
    """Made with the calibrated `Geometry`, its `Masses` and its `Mechanism`."""

    #: All that moves. The payload is at the last node.
    bodies: Sequence[Body]

    @abstractmethod
    def nodes(self, joints: Array) -> Array:
        """Where the nodes are, shape (nodes, xyz, poses), in a fixed frame whose z is up."""


class TorqueTerms(NamedTuple):
    """Along a path q(s), torque = inertia · s̈ + velocity · ṡ² + gravity. Each is (joints, n)."""

    inertia: Array
    velocity: Array
    gravity: Array


class InverseDynamics:
    """The torques, or forces, that a robot's joints need, its rotors' included. No friction.

    They are those of the mechanism. Any further rows of a pose, its extra axes, are ignored.
    """

    def __init__(self, robot: RobotConfig) -> None:
        assert robot.masses
        geometry = robot.mechanism.calibrated(robot.calibration)
        count = len(geometry.axes.names)
        mechanism = build_mechanism(geometry)
        make = MECHANISMS.load_part(type(robot.masses), "dynamics", Dynamics)
        self._model: Dynamics = make(geometry, robot.masses, mechanism)
        self._zero = np.array(robot.calibration.zero)[:, None, None]
        self._gain = 1 + np.array(robot.calibration.gain)[:, None, None] / 100
        self._step = _DIFFERENCE * mechanism.scale / mechanism.lever
        rotors = map(robot.drives.rotor_inertia, range(count)) if robot.drives else [0.0] * count
        self._rotors = np.array(list(rotors))[:, None]

        nodes = len(self._model.nodes(np.array(robot.joints.home)[:, None]))
        # A bar's kinetic energy is m (v₁² + v₁·v₂ + v₂²) / 6, and each end bears half its weight.
        self._mass_matrix = np.zeros((nodes, nodes))
        self._weights = np.zeros((nodes, 1))
        for mass, start, end in self._model.bodies:
            for node in (end,) if start is None else (start, end):
                self._mass_matrix[node, node] += mass / 3
                self._weights[node] += mass / 2 * GRAVITY
            if start is not None:
                self._mass_matrix[start, end] += mass / 6
                self._mass_matrix[end, start] += mass / 6

    def torques(
        self, joints: Array, velocities: Array, accelerations: Array, payload: Array | float = 0.0
    ) -> Array:
        """Each has a column per pose. `payload` is in kilograms."""
        terms = self.terms(joints, velocities, accelerations, payload)
        torques: Array = terms.velocity + terms.gravity  # With s as the time, ṡ = 1 and s̈ = 0.
        return torques

    def mass_matrix(self, joints: Array, payload: float = 0.0) -> Array:
        """In one pose: the torque of each joint per acceleration of each."""
        joints = joints[: len(self._rotors)]
        alone = np.eye(len(joints))
        return self.terms(joints[:, None] + 0 * alone, alone, 0 * alone, payload).inertia

    def terms(
        self, q: Array, dq_ds: Array, d2q_ds2: Array, payload: Array | float = 0.0
    ) -> TorqueTerms:
        """The torque's three parts at places along a path."""
        count = len(self._rotors)
        q, dq_ds, d2q_ds2 = (rows[:count] for rows in (q, dq_ds, d2q_ds2))
        step = self._step
        rate = norm(dq_ds)
        # A step in each joint, and one along the path; then the same backwards; then none.
        steps = np.zeros((count, 2 * count + 3, q.shape[1]))
        steps[:, :count] = step * np.eye(count)[:, :, None]
        steps[:, count] = step * dq_ds / (rate + TINY)
        steps[:, count + 1 : -1] = -steps[:, : count + 1]
        links = (q[:, None] + steps) * self._gain + self._zero
        places = self._model.nodes(links.reshape(count, -1)).reshape(-1, 3, *steps.shape[1:])

        ahead = places[:, :, : count + 1]
        behind = places[:, :, count + 1 : -1]
        jacobian = (ahead[:, :, :count] - behind[:, :, :count]) / (2 * step)
        bend = (ahead[:, :, -1] - 2 * places[:, :, -1] + behind[:, :, -1]) * (rate / step) ** 2
        dp_ds = (jacobian * dq_ds).sum(axis=2)
        d2p_ds2 = (jacobian * d2q_ds2).sum(axis=2) + bend

        def to_accelerate(accelerations: Array) -> Array:
            forces = np.tensordot(self._mass_matrix, accelerations, 1)
            forces[-1] += payload * accelerations[-1]
            torques: Array = (jacobian * forces[:, :, None]).sum(axis=(0, 1))
            return torques

        lift = jacobian[:, 2]
        return TorqueTerms(
            to_accelerate(dp_ds) + self._rotors * dq_ds,
            to_accelerate(d2p_ds2) + self._rotors * d2q_ds2,
            (lift * self._weights[:, None]).sum(axis=0) + lift[-1] * (payload * GRAVITY),
        )
