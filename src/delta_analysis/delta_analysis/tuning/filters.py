"""From accelerations to displacements. Time is the last axis, with a sample for each tick."""

import math
from functools import cache

import numpy as np
from scipy import signal

from delta_kinematics.arrays import Array
from delta_motion.planning.ticks import TICK

_RATE = 1 / TICK


@cache
def _integrator(lowest: float, highest: float) -> Array:
    rate = math.tau * lowest
    numerator, denominator = signal.bilinear([1.0], [1.0, 1.4 * rate, rate**2], _RATE)
    low_pass = signal.butter(4, highest, fs=_RATE, output="sos")
    return np.vstack((signal.tf2sos(numerator, denominator), low_pass))


def displacement(accelerations: Array, lowest: float, highest: float) -> Array:
    """Their double integral between two frequencies, in hertz. It depends only on the past."""
    filtered: Array = signal.sosfilt(_integrator(lowest, highest), accelerations)
    return filtered


def low_pass_delay(highest: float) -> float:
    """The seconds by which `displacement` is late, well below its highest frequency."""
    return 2.613 / (math.tau * highest)  # That of a Butterworth filter of the fourth order.


def acceleration(positions: Array) -> Array:
    """The second derivative of something that rests before and after."""
    padded = np.concatenate((positions[..., :1], positions, positions[..., -1:]), axis=-1)
    return np.diff(padded, 2) / TICK**2


def smoothed(values: Array, highest: float) -> Array:
    """Without what lies above a frequency, and with no delay."""
    filtered: Array = signal.sosfiltfilt(signal.butter(2, highest, fs=_RATE, output="sos"), values)
    return filtered


def earlier(values: Array, seconds: float) -> Array:
    """The same, so much sooner."""
    ticks = np.arange(values.shape[-1])
    return np.array([np.interp(ticks + seconds / TICK, ticks, row, 0, 0) for row in values])


def swing(pushes: Array, frequency: float, damping: float) -> Array:
    """The acceleration of a kilogram on a spring under these forces."""
    rate = math.tau * frequency
    warped = rate / (2 * math.tan(rate * TICK / 2))  # So that it rings at just that frequency.
    numerator, denominator = signal.bilinear([1, 0, 0], [1, 2 * damping * rate, rate**2], warped)
    filtered: Array = signal.lfilter(numerator, denominator, pushes)
    return filtered
