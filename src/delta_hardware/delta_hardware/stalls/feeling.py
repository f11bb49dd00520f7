"""An accelerometer's readings at each millisecond, and what it reads at rest."""

import math
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from delta_hardware.driver import Accelerations
from delta_kinematics.arrays import Array, Mask
from delta_motion.planning.ticks import TICK

_LEAST_TICKS = 28  # Fewer are not worth the work, and wait for the next readings.
_GAP = 0.004  # Seconds between two readings, beyond which some are lost.
_KEPT_S = 0.06  # More than a sensor's delay.
_CALM_TICKS = 100
_CALM = 0.15  # In m/s², by which two such averages may differ.
_CALM_SHAKING = 1.0
_UNKNOWN_SHAKING = 5.0
_LONG_TICKS = 1000
_DRIFT_S = 1.0
_FASTEST_DRIFT = 0.5  # In m/s³. More than that is a mishap.


class Felt(NamedTuple):
    """Each has a column for each millisecond, also while the robot rests."""

    ticks: Array
    #: Along the sensor's axes, with gravity.
    values: Array
    #: False where readings were lost.
    known: Mask
    saturated: Mask


class Resampler:
    """Takes out the sensor's own rate and its delay."""

    def __init__(self) -> None:
        self.delay = 0.0
        self._kept: Accelerations | None = None
        self._next = 0.0  # When the next millisecond begins, on the sensor's clock.

    def add(self, readings: Accelerations, most: int) -> Felt | None:
        """The next milliseconds, if there are enough. After a gap of `most`, it begins anew."""
        if self._kept and len(readings.times) and readings.times[0] > self._next + most * TICK:
            self._kept = None
        if self._kept:
            pairs: Iterable[Any] = zip(self._kept, readings, strict=True)
            readings = Accelerations._make(np.concatenate(pair) for pair in pairs)
        elif len(readings.times):
            self._next = readings.times[0] + max(self.delay, 0.0)
        else:
            return None
        times = readings.times
        count = min(math.floor((times[-1] + min(self.delay, 0.0) - self._next) / TICK), most)
        felt = self._resampled(readings, count) if count >= _LEAST_TICKS else None
        oldest = max(int(np.searchsorted(times, self._next - _KEPT_S)) - 1, 0)
        self._kept = Accelerations._make(rows[oldest:] for rows in readings)
        return felt

    def _resampled(self, readings: Accelerations, count: int) -> Felt:
        times = readings.times
        edges = self._next + np.arange(count + 1) * TICK
        self._next = edges[-1]
        middles = edges[1:] - TICK / 2
        # The mean over each millisecond, as the sensor may be faster than that.
        steps = np.diff(times)
        areas = (readings.values[1:] + readings.values[:-1]) * (steps[:, None] / 2)
        speeds = np.vstack((np.zeros(3), np.cumsum(areas, axis=0)))
        means = np.diff([np.interp(edges, times, row) for row in speeds.T]) / TICK
        within = np.searchsorted(times, middles).clip(1, len(steps)) - 1
        clipped = np.searchsorted(times[readings.saturated], edges)
        return Felt(
            np.interp(middles - self.delay, times, readings.ticks),
            means,
            steps[within] < _GAP,
            np.diff(clipped) > 0,
        )


class Gravity:
    """What the sensor reads at rest. It drifts with the temperature, and as the platform tilts."""

    def __init__(self) -> None:
        self.value: Array | None = None
        self._is_sure = False
        self._recent: Array = np.empty((3, 0))

    @property
    def shaking(self) -> float:
        """By how much the latest readings at rest vary, in m/s². With none, it may be much."""
        latest = self._recent[:, -_CALM_TICKS:]
        return float(np.linalg.norm(latest.std(axis=1))) if latest.size else _UNKNOWN_SHAKING

    def find(self, felt: Felt) -> None:
        """While the motion is unknown: take it from a calm rest, or else from a long average."""
        if felt.ticks[0] < felt.ticks[-1]:
            self._recent = self._recent[:, :0]
            return
        recent = self._recent = np.hstack((self._recent, felt.values))[:, -_LONG_TICKS:]
        count = recent.shape[1]
        if not self._is_sure or count == _LONG_TICKS:
            self.value = np.average(recent, axis=1, weights=np.hanning(count))
        if count >= 2 * _CALM_TICKS:
            calm = recent[:, -2 * _CALM_TICKS :]
            earlier, later = calm.reshape(3, 2, -1).mean(axis=2).T
            if math.dist(earlier, later) < _CALM and self.shaking < _CALM_SHAKING:
                self.value = (earlier + later) / 2
                self._is_sure = True

    def follow(self, surplus: Array) -> None:
        """While the motion is known. The plan and `value` leave `surplus` of the readings."""
        assert self.value is not None
        drift = np.clip(surplus.mean(axis=1) / _DRIFT_S, -_FASTEST_DRIFT, _FASTEST_DRIFT)
        self.value = self.value + drift * surplus.shape[1] * TICK
        self._is_sure = True
        self._recent = self._recent[:, :0]
