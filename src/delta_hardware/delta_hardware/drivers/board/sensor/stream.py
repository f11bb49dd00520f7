"""A board's frames of readings, as dated readings or as a trouble in words."""

import math
import time
from collections import deque
from collections.abc import Callable

import numpy as np

from delta_description import DeltaError, RobotConfig
from delta_hardware.driver import Accelerations
from delta_hardware.drivers.board.protocol import Readings, SensorTrouble, Status, Trouble
from delta_hardware.drivers.board.sensor_wiring import wiring_in_words
from delta_kinematics.arrays import Array

ADXL345_ID = 0xE5
GRAVITY = 9.80665
#: With nothing heard for this many seconds, the sensor counts as silent.
LONGEST_SILENCE = 0.15
# As in firmware/core/accelerometer.h.
_CLOCK_PER_MS = 128
_COUNTS_PER_G = 1024
_THINNING = 4
_FILTER_DELAY = 7.5  # In samples.
_PLACES = np.arange(8)  # Of the readings in a frame.
_SAMPLES_PER_FRAME = _THINNING * len(_PLACES)

_FRAMES_KEPT = 500
_STAMPS_KEPT = 50
_LEAST_STAMPS = 3
_LONGEST_GAP_MS = 1000
_STATUSES_OF_A_SILENCE = 3
_NOT_YET = "the accelerometer has not answered yet"
_TROUBLES = {
    Trouble.WAS_RESET: "the accelerometer was reset: its 3.3 V or its ground has a loose contact",
    Trouble.SILENT: "the accelerometer answers, but measures nothing. Check its 3.3 V",
    Trouble.GARBLED: (
        "the accelerometer's data came garbled. Shorten its cable, and keep that away from the "
        "motors' wires"
    ),
    Trouble.OVERRUN: "the accelerometer's readings were lost: its board was too busy to fetch them",
}


def _signed(difference: int, modulus: int) -> int:
    return (difference + modulus // 2) % modulus - modulus // 2


class ReadingStream:
    """Times are in milliseconds on the board's clock. The caller holds the link's lock.

    `delay` is the seconds by which an emulated sensor is known to be late.
    """

    def __init__(self, robot: RobotConfig, delay: float = 0.0) -> None:
        self._wires = wiring_in_words(robot)
        self._delay_ms = 1000 * delay
        self._trouble = _NOT_YET  # For as long as it gives no readings.
        self._untold = ""  # Why readings were lost, until that has been raised once.
        self._clock: int | None = None  # The latest that a frame had, counted on past its 32 bits.
        self._heard_at = time.monotonic()
        self._statuses = 0  # Since the latest frame of the sensor's.
        self._last: Readings | None = None
        self._stamps: deque[Readings] = deque(maxlen=_STAMPS_KEPT)
        self._waiting: deque[Array] = deque(maxlen=_FRAMES_KEPT)  # Time, x, y, z and saturation.
        self._origin: float | None = None  # Of `Accelerations.times`, at the board's 0.
        self._given_time = 0.0
        self._given_tick = -math.inf
        self._sample_ms: float | None = None
        self._interruptions = 0

    @property
    def rate(self) -> float | None:
        """Readings a second, by the board's clock."""
        return 1000 / (_THINNING * self._sample_ms) if self._sample_ms else None

    def health(self) -> dict[str, str]:
        return {
            "accelerometer": self._trouble or f"{self.rate:.0f} readings a second",
            "accelerometer's interruptions": str(self._interruptions),
        }

    def lose(self, cause: str) -> None:
        """The link is gone, and the board's clock may begin anew."""
        self._stop(cause)
        self._clock = None
        self._origin = None
        self._waiting.clear()

    def milliseconds_of(self, status: Status) -> int | None:
        """The board's whole clock, of which a status has 8 bits. None before the first frame."""
        if self._clock is None:
            return None
        near = self._clock // _CLOCK_PER_MS
        return near + _signed(status.milliseconds - near, 256)

    def polled_at(self, status: Status) -> float | None:
        """When a board with no belt got the frame that it answers. None before the first frame."""
        if self._clock is None:
            return None
        return (self._clock + _signed(status.belt[0] - self._clock, 65536)) / _CLOCK_PER_MS

    def hear(self, answer: Status | Readings | SensorTrouble) -> None:
        if isinstance(answer, Status):
            # The time alone may be a stall of this process.
            self._statuses += 1
            is_overdue = time.monotonic() - self._heard_at > LONGEST_SILENCE
            if is_overdue and self._statuses >= _STATUSES_OF_A_SILENCE and not self._trouble:
                self._stop("the accelerometer's readings have stopped coming over the link")
            return
        self._heard_at = time.monotonic()
        self._statuses = 0
        before = answer.clock if self._clock is None else self._clock
        self._clock = before + _signed(answer.clock - before, 2**32)
        if self._clock - before > _LONGEST_GAP_MS * _CLOCK_PER_MS:
            self._stamps.clear()  # The samples' numbers may have gone round.
        if isinstance(answer, SensorTrouble):
            self._stop(self._in_words(answer))
        else:
            self._check_order(answer)
            self._add(answer, self._clock / _CLOCK_PER_MS)

    def take(self, ticks_at: Callable[[Array], Array], latest_tick: float) -> Accelerations:
        """Those that `ticks_at` puts no later than `latest_tick`. Raises `DeltaError`."""
        if cause := self._trouble or self._untold:
            self._untold = ""
            raise DeltaError(cause)
        rows = np.concatenate(self._waiting) if self._waiting else np.empty((0, 5))
        ticks = np.maximum.accumulate(np.maximum(ticks_at(rows[:, 0]), self._given_tick))
        count = int(np.searchsorted(ticks, latest_tick, "right"))
        self._waiting.clear()
        if count < len(rows):
            self._waiting.append(rows[count:][-_FRAMES_KEPT * len(_PLACES) :])
        rows = rows[:count]
        times = rows[:, 0] / 1000
        if count:
            if self._origin is None:
                self._origin = max(time.monotonic(), self._given_time + 1) - times[0]
            times += self._origin
            self._given_time = times[-1]
            self._given_tick = ticks[count - 1]
        return Accelerations(times, ticks[:count], rows[:, 1:4], rows[:, 4] > 0)

    def _in_words(self, trouble: SensorTrouble) -> str:
        if trouble.cause != Trouble.WRONG_ID:
            return _TROUBLES[trouble.cause]
        check = f"Check its 3.3 V, its ground, and {self._wires}"
        if trouble.id in (0x00, 0xFF):
            return f"the accelerometer does not answer. {check}"
        return (
            f"the accelerometer's id is 0x{trouble.id:02X}, and an ADXL345's is "
            f"0x{ADXL345_ID:02X}. {check}"
        )

    def _stop(self, cause: str) -> None:
        if not self._trouble:
            self._interrupt(cause)
        self._trouble = cause
        self._last = None
        self._stamps.clear()

    def _interrupt(self, cause: str) -> None:
        self._untold = cause
        self._interruptions += 1

    def _check_order(self, frame: Readings) -> None:
        last = self._last
        self._last = frame
        if last is None:
            return
        missing = (frame.first - last.first - _SAMPLES_PER_FRAME) % 65536 // _THINNING
        if frame.starts != last.starts:
            self._stamps.clear()
            self._interrupt("the accelerometer had to be started again. Check its cable")
        elif missing and not self._trouble:
            self._interrupt(f"{missing} of the accelerometer's readings were lost on the link")

    def _add(self, frame: Readings, stamped_ms: float) -> None:
        """The sensor's own oscillator may be some percent off, so the stamps give its rate."""
        if not self._stamps or frame.stamped != self._stamps[-1].stamped:
            self._stamps.append(frame)
        if len(self._stamps) < _LEAST_STAMPS:
            return
        oldest = self._stamps[0]
        span_ms = (frame.clock - oldest.clock) % 2**32 / _CLOCK_PER_MS
        self._sample_ms = span_ms / ((frame.stamped - oldest.stamped) % 65536)
        samples = _signed(frame.first - frame.stamped, 65536) - _FILTER_DELAY + _THINNING * _PLACES
        rows = np.empty((len(_PLACES), 5))
        rows[:, 0] = stamped_ms - self._delay_ms + samples * self._sample_ms
        rows[:, 1:4] = np.frombuffer(frame.values, "<i2").reshape(-1, 3) * (GRAVITY / _COUNTS_PER_G)
        rows[:, 4] = frame.saturated >> _PLACES & 1
        self._waiting.append(rows)
        self._trouble = ""
