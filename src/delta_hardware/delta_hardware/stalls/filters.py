"""Filters that take their input piece by piece. Time is the last axis, with a column per tick."""

import math

import numpy as np
import numpy.typing as npt

from delta_kinematics.arrays import Array
from delta_motion.planning.ticks import TICK

#: The most ticks in one piece. The powers of a fast pole would overflow in a far longer one.
LONGEST_PIECE = 250

Poles = npt.NDArray[np.complex128]


def pole(hertz: float, damping: float) -> complex:
    """The upper one of a swing's pair."""
    return math.tau * hertz * complex(-damping, math.sqrt(1 - damping**2))


class Swings:
    """For each row of the input, a chain of damped swings: 1 / ∏ (s - p)(s - p*).

    `poles` has a row of different poles for each.
    """

    def __init__(self, poles: Poles) -> None:
        both = np.hstack((poles, poles.conj()))
        apart = poles[:, :, None] - both[:, None, :]
        residues = 1 / np.where(apart == 0, 1, apart).prod(axis=2)
        self._weights = 2 * TICK * residues[:, :, None]
        self._powers = np.exp(poles[:, :, None] * TICK * np.arange(1, LONGEST_PIECE + 1))
        self._states = np.zeros_like(self._weights)

    def apply(self, values: Array) -> Array:
        powers = self._powers[:, :, : values.shape[1]]
        states = powers * (self._states + np.cumsum(values[:, None] / powers, axis=2))
        self._states = states[:, :, -1:]
        filtered: Array = (self._weights * states).real.sum(axis=1)
        return filtered


def second_derivative(values: Array) -> Array:
    """It is 0 in the first and the last column."""
    result = np.zeros_like(values)
    result[:, 1:-1] = (values[:, 2:] - 2 * values[:, 1:-1] + values[:, :-2]) / TICK**2
    return result


def averaged(values: Array, weights: Array) -> Array:
    """With no delay, and wrong near both ends."""
    return np.array([np.convolve(row, weights, "same") for row in values])
