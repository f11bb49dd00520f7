"""How far the belt has gone at any time: by its fixed speed, or by its encoder."""

import math
from collections import deque

import numpy as np

from delta_description import RobotConfig
from delta_kinematics.arrays import Array, Mask

#: Slower than this, in m/s, a belt stands still.
STILL = 0.002
_KEPT_S = 5.0
_FITTED_S = 0.2  # The speed is that of a straight line through the counts of this long.
_SILENCE_S = 0.6
# A steady belt's counts are no further from that line than its travel in this time, and a bit.
_JITTER_S = 0.003
_JITTER = 2e-4


class Belt:
    """A robot without a conveyor has a table: a belt that stands still, and has no ends."""

    def __init__(self, robot: RobotConfig) -> None:
        conveyor = robot.conveyor
        measured = robot.camera_calibration
        self.exists = conveyor is not None
        angle = conveyor.direction if conveyor else 0.0
        gain = 1.0
        if measured:
            angle = angle + measured.belt_turn
            gain = 1 + measured.belt_gain / 100
        self.direction: Array = np.array([math.cos(angle), math.sin(angle), 0.0])
        self.left: Array = np.array([-math.sin(angle), math.cos(angle), 0.0])
        self.window = conveyor.window if conveyor else (-math.inf, math.inf)
        self._middle = conveyor.middle if conveyor else 0.0
        self._half_width = conveyor.width / 2 if conveyor and conveyor.width else math.inf
        encoder = conveyor.encoder if conveyor else None
        self.is_measured = encoder is not None
        self._per_count = gain / encoder.counts_per_metre if encoder else 0.0
        self._counts: deque[tuple[float, float]] = deque()  # Times and travels.
        #: In m/s.
        self.speed = gain * conveyor.speed if conveyor and conveyor.speed and not encoder else 0.0
        self.is_steady = not encoder
        self._line = 0.0, 0.0  # A time, and the travel then.

    @property
    def velocity(self) -> Array:
        return self.speed * self.direction

    def carries(self, points: Array) -> Mask:
        """Whether points, which are rows, are within its width."""
        return np.array(np.abs(points @ self.left - self._middle) <= self._half_width)

    def hear(self, time: float, count: int) -> None:
        """Take in a reading of the encoder."""
        counts = self._counts
        if counts and abs(time - counts[-1][0]) > _KEPT_S:  # The clock was set.
            counts.clear()
        if counts and time <= counts[-1][0] + 1e-3:
            return
        counts.append((time, count * self._per_count))
        while time - counts[0][0] > _KEPT_S:
            counts.popleft()
        recent: list[tuple[float, float]] = []
        for reading in reversed(counts):
            if time - reading[0] > _FITTED_S and len(recent) >= 3:
                break
            recent.append(reading)
        self.is_steady = False
        if len(recent) < 3:
            return
        middle = np.mean(recent, axis=0)
        times, travels = (recent - middle).T
        self.speed = float(times @ travels / (times @ times))
        self._line = tuple(middle.tolist())
        allowed = _JITTER + abs(self._per_count) + _JITTER_S * abs(self.speed)
        self.is_steady = bool(np.abs(travels - self.speed * times).max() <= allowed)

    def forget(self) -> None:
        """The encoder's count has begun anew."""
        self._counts.clear()
        self.is_steady = not self.is_measured

    def is_known(self, time: float) -> bool:
        """Whether `travel` holds for a time, which is not far ahead."""
        counts = self._counts
        if not self.is_measured:
            return True
        return len(counts) >= 3 and counts[0][0] <= time <= counts[-1][0] + _SILENCE_S

    def travel(self, time: float) -> float:
        """In metres, from some zero. For the future, the belt is taken to keep its speed."""
        if not self._counts or (self.is_steady and time >= self._counts[-1][0] - _FITTED_S):
            return self._line[1] + self.speed * (time - self._line[0])
        last_time, last_travel = self._counts[-1]
        if time >= last_time:
            return last_travel + self.speed * (time - last_time)
        return float(np.interp(time, *np.array(self._counts).T))
