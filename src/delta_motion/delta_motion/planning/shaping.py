"""The input shaper, which filters the planned setpoints.

It is a weighted average, so it exceeds no speed or acceleration that its terms keep. Being linear,
it works across any takeover or stop. Its price is a delay, and that it cuts curves. It has up to
four stages:

1. A moving average limits jerk: it spreads the largest change of acceleration, from full ahead to
   full astern, over its length.
2. A second one makes the jerk continuous too, which feeding a stepper's lag forward needs.
3. An echo sends half of the motion later, so that the ringing of the two halves cancels. It does
   that in about half the time that an average needs.
4. A few impulses cancel the ringing at one frequency: Singer and Seering, "Preshaping Command
   Inputs to Reduce System Vibration" (1990).
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import TypeVar

import numpy as np

from delta_kinematics.arrays import TINY, Array
from delta_motion.planning.ticks import TICK

Real = TypeVar("Real", float, Array)
#: Seconds and weights.
Impulses = tuple[tuple[float, float], ...]

_EI_RESIDUE = 0.05  # What `ei` leaves of the ringing at its frequency, to be wider around it.
_HALF_TIMES = np.array([0.3, 0.45, 0.65])  # In deviations. Short curves are cut deepest about here.
_MARGIN = 1.005  # For the change of the curvature and of the Jacobian within its reach.


def impulses_against(kind: str, frequency: float, damping: float) -> Impulses:
    """The impulses of `zv`, `mzv` or `ei`, for ringing of this natural frequency in hertz."""
    slowing = math.sqrt(1 - damping**2)
    period = 1 / (frequency * slowing)
    if kind == "zv":
        undamped = [(0.0, 1.0), (0.5, 1.0)]
    elif kind == "mzv":
        undamped = [(0.0, 1.0), (0.375, math.sqrt(2)), (0.75, 1.0)]
    else:
        undamped = [(0.0, 1 + _EI_RESIDUE), (0.5, 2 * (1 - _EI_RESIDUE)), (1.0, 1 + _EI_RESIDUE)]
    # Each must match what is left of the first one's ringing by its time.
    decay = math.tau * damping / slowing
    return tuple((turns * period, size * math.exp(-decay * turns)) for turns, size in undamped)


def in_series(first: Impulses, second: Impulses) -> Impulses:
    """The impulses that cancel all that either does."""
    if not (first and second):
        return first or second
    return tuple(sorted((one + other, a * b) for one, a in first for other, b in second))


@dataclass(frozen=True)
class InputShaper:
    """Averages over `taps` and `second_taps` setpoints, an echo, and then `impulses`.

    With one tap each, no echo and no impulses it changes nothing.
    """

    taps: int
    second_taps: int = 1
    impulses: Impulses = ()
    echo: int = 0  # Ticks.

    @cached_property
    def weights(self) -> Array:
        """The share of each setpoint in the output, from the newest back."""
        weights = np.convolve(np.ones(self.taps), np.ones(self.second_taps))
        if self.echo:
            weights = np.pad(weights, (0, self.echo)) + np.pad(weights, (self.echo, 0))
        if self.impulses:
            spikes = np.zeros(math.floor(self.impulses[-1][0] / TICK) + 2)
            for time, size in self.impulses:  # One between two ticks is shared by both.
                tick, late = divmod(time / TICK, 1)
                spikes[int(tick) : int(tick) + 2] += size * (1 - late), size * late
            weights = np.convolve(weights, spikes)
        shares: Array = weights / weights.sum()
        return shares

    @property
    def is_active(self) -> bool:
        return len(self.weights) > 1

    @property
    def has_more_stages(self) -> bool:
        """Whether it is more than one moving average."""
        return bool(np.ptp(self.weights) > 1e-12)

    @property
    def length(self) -> float:
        """The seconds over which it spreads a change of acceleration."""
        return len(self.weights) * TICK

    @cached_property
    def duration(self) -> float:
        """The seconds for which its output goes on moving after its input has stopped."""
        return (len(self.weights) - 1) * TICK

    @cached_property
    def delay(self) -> float:
        """The seconds by which its output lags in steady motion."""
        if not self.impulses:
            return self.duration / 2
        return float(self.weights @ np.arange(len(self.weights))) * TICK

    @cached_property
    def error_per_accel(self) -> float:
        """How far its output lies beside a curve, in metres per m/s² of sideways acceleration."""
        offsets = np.arange(len(self.weights)) * TICK - self.delay
        return float(self.weights @ offsets**2) / 2

    @property
    def deviation(self) -> float:
        """The standard deviation of its weights, in seconds."""
        return math.sqrt(2 * self.error_per_accel)

    def apply(self, rows: Array) -> Array:
        """Filter each row. The result lacks the first len(`weights`) - 1 columns."""
        return np.array([np.convolve(row, self.weights, "valid") for row in rows])

    @cached_property
    def _cuts(self) -> list[tuple[float, float]]:
        """b and c of `top_speed`, for curves that are passed in several times 2h."""
        offsets = np.abs(np.arange(len(self.weights)) * TICK - self.delay)
        cuts = [(self.error_per_accel, 0.0)]
        for half in _HALF_TIMES * self.deviation:
            beyond = float(self.weights @ np.maximum(offsets - half, 0.0) ** 2) / 2
            cuts.append((self.error_per_accel - beyond, half * beyond))
        return cuts

    def top_speed(self, tolerance: Real, curvature: Real, accel: Real) -> Real:
        """The highest speed v at which the output stays within `tolerance` of a curve.

        It strays by curvature · v · (b v + c · accel). A long curve has b = `error_per_accel` and
        c = 0. On a short one, the weights beyond its ends add less to b, but they have sped away.
        """
        bend = _MARGIN * curvature / tolerance + 1e-9
        slowness = 0 * bend
        for b, c in self._cuts:
            half = bend * accel * (c / 2)
            slowness = np.maximum(slowness, half + (half * half + bend * b) ** 0.5)
        speed: Real = 1 / (slowness + TINY)
        return speed
