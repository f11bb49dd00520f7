"""An ADXL345 on the platform, at 3,200 Hz and ±16 g with full resolution."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from delta_kinematics.arrays import Array, Mask
from delta_physics import native

G = 9.80665
RATE_HZ = 3200.0
#: At this rate its lowest bit is always 0, so it moves by two counts of 1/256 g.
RESOLUTION = 2 * G / 256
_LOWEST = -16 * G
_HIGHEST = 16 * G - RESOLUTION
_HISTORY_ROWS = 100  # 20 ms, which is more than it is ever late.
_ASKEW = math.radians(2)

Row = tuple[float, float, float]


@dataclass(frozen=True)
class Sensor:
    """How one sensor is mounted, and what is wrong with it. In SI units, for its X, Y and Z."""

    #: The direction of each of its axes, in the robot's x, y and z.
    axes: tuple[Row, Row, Row] = (
        (math.cos(_ASKEW), math.sin(_ASKEW), 0.0),
        (-math.sin(_ASKEW), math.cos(_ASKEW), 0.0),
        (0.0, 0.0, 1.0),
    )
    gains: Row = (1.04, 0.97, 0.95)
    offsets: Row = (0.035 * G, -0.035 * G, 0.04 * G)
    noise: Row = (0.025 * G, 0.025 * G, 0.036 * G)  # RMS.
    delay: float = 1e-3
    clock_error: float = -0.008  # The share by which its own clock is fast.
    play: float = 0.0  # How far it can rattle on its mount.
    seed: int = 0  # Of the noise.


#: The play of a sensor that has come loose.
LOOSE = 5e-4


def random_sensor(random: np.random.Generator) -> Sensor:
    """It is mounted any way round, and each axis feels up to 1% of the others."""
    turn, signs = np.linalg.qr(random.normal(size=(3, 3)))
    turn *= np.sign(np.diag(signs))
    turn *= np.linalg.det(turn)
    x, y, z = map(tuple, (turn + random.uniform(-0.01, 0.01, (3, 3)) @ turn).tolist())
    return Sensor(
        axes=(x, y, z),
        gains=tuple(random.uniform(0.9, 1.1, 3).tolist()),
        offsets=tuple((random.uniform(-G, G, 3) * (0.15, 0.15, 0.25)).tolist()),
        delay=random.uniform(3e-4, 2e-3),
        clock_error=random.uniform(-0.02, 0.02),
        seed=int(random.integers(2**31)),
    )


class Readings(NamedTuple):
    """Each array has a row for each reading."""

    times: Array  # When it was ready, on the plant's clock.
    values: Array  # In m/s² with gravity, along the sensor's axes.
    saturated: Mask


class Mounting:
    """All that lies between the platform and the sensor's converter, but for the delay."""

    def __init__(self, sensor: Sensor) -> None:
        self._matrix = np.transpose(sensor.axes) * sensor.gains
        self._offsets = np.array(sensor.offsets)
        self._loose = _loose_mount(sensor.play) if sensor.play else None

    def along_axes(self, felt: Array) -> Array:
        """`felt` has the platform's acceleration with gravity, for each `native.ROW` seconds."""
        if self._loose is not None:
            felt = np.array(felt, float, order="C")
            native.library().rattle(self._loose, len(felt), felt.ctypes.data)
        sensed: Array = felt @ self._matrix + self._offsets
        return sensed


class Adxl345:
    """Each reading is the mean over one of its periods, which sets its bandwidth."""

    def __init__(self, sensor: Sensor) -> None:
        self._sensor = sensor
        self._mounting = Mounting(sensor)
        self._period = 1 / (RATE_HZ * (1 + sensor.clock_error))
        self._random = np.random.default_rng(sensor.seed)
        self._history = self._mounting.along_axes(np.tile([0.0, 0.0, G], (_HISTORY_ROWS, 1)))

    def read(self, start: float, felt: Array) -> Readings:
        """The readings that come while the platform feels `felt`, from the time `start` on."""
        end = start + len(felt) * native.ROW
        first, last = (math.floor(time / self._period + 1e-6) for time in (start, end))
        times = np.arange(first + 1, last + 1) * self._period
        rows = np.concatenate((self._history, self._mounting.along_axes(felt)))
        self._history = rows[-_HISTORY_ROWS:]
        sums = np.cumsum(rows, axis=0)

        # The periods' ends, counted in rows.
        ends = (np.arange(first, last + 1) + 0.5) * self._period - self._sensor.delay
        ends = np.clip((ends - start) / native.ROW + _HISTORY_ROWS, 0, len(rows) - 1e-9)
        whole = ends.astype(int)
        until = sums[whole] - rows[whole] * (whole + 1 - ends)[:, None]
        means = (until[1:] - until[:-1]) * (native.ROW / self._period)

        noise = self._random.normal(size=means.shape) * self._sensor.noise
        values = np.rint((means + noise) / RESOLUTION)
        values = np.clip(values * RESOLUTION, _LOWEST, _HIGHEST)
        return Readings(times, values, ((values <= _LOWEST) | (values >= _HIGHEST)).any(axis=1))


def _loose_mount(play: float) -> native.Mount:
    """It swings on its cable at 12 Hz, and bounces at 300 Hz. Both are assumed."""

    def spring(hertz: float, gap: float, damping_ratio: float) -> native.Spring:
        rate = math.tau * hertz
        return native.Spring(rate**2, gap, 2 * damping_ratio / rate)

    mount = native.Mount(spring(12, 0, 0.1), spring(300, play, 0.2))
    mount.places[2] = -play / 2
    return mount
