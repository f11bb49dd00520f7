"""A board's clock against this computer's."""

import math
import statistics

from delta_kinematics.arrays import Array

# Standard deviations. A poll waits for a USB frame, and the board tells whole milliseconds.
_POLL_SCATTER_S = 0.0006
_FIRST_RATE_SCATTER = 0.005  # An Uno has a ceramic resonator.
_RATE_WANDER_PER_ROOT_S = 5e-6
_OUTLIER_S = 0.0015
_OUTLIERS_OF_A_JUMP = 7


class TiedClock:
    """A Kalman filter of the board's time and its rate, in seconds.

    It learns from when each poll was sent, and from the board's clock in the answer. The way to a
    board is prompt, whereas its adapter may hold the answer back for many milliseconds.
    """

    def __init__(self, asked_at: float, board_time: float) -> None:
        self._at = asked_at
        self._time = board_time
        self._rate = 1.0
        self._time_variance = _POLL_SCATTER_S**2
        self._covariance = 0.0
        self._rate_variance = _FIRST_RATE_SCATTER**2
        self._outliers: list[float] = []

    def board_time(self, host_time: float) -> float:
        return self._time + self._rate * (host_time - self._at)

    def board_times(self, host_times: Array) -> Array:
        return self._time + self._rate * (host_times - self._at)

    def host_times(self, board_times: Array) -> Array:
        return self._at + (board_times - self._time) / self._rate

    def hear(self, asked_at: float, board_time: float) -> None:
        self._go_on_to(asked_at)
        surprise = board_time - self._time
        if abs(surprise) > _OUTLIER_S + 3 * math.sqrt(self._time_variance):
            self._note_outlier(surprise)
            return
        self._outliers.clear()
        variance = self._time_variance + _POLL_SCATTER_S**2
        time_gain = self._time_variance / variance
        rate_gain = self._covariance / variance
        self._time += time_gain * surprise
        self._rate += rate_gain * surprise
        self._rate_variance -= rate_gain * self._covariance
        self._covariance *= 1 - time_gain
        self._time_variance *= 1 - time_gain

    def _go_on_to(self, host_time: float) -> None:
        passed = host_time - self._at
        self._time = self.board_time(host_time)
        self._at = host_time
        self._time_variance += passed * (2 * self._covariance + passed * self._rate_variance)
        self._covariance += passed * self._rate_variance
        self._rate_variance += passed * _RATE_WANDER_PER_ROOT_S**2

    def _note_outlier(self, surprise: float) -> None:
        """One is a late poll. Many in a row are a jump, as when this computer has slept."""
        self._outliers.append(surprise)
        if len(self._outliers) == _OUTLIERS_OF_A_JUMP:
            self._time += statistics.median(self._outliers)
            self._time_variance = _OUTLIER_S**2
            self._covariance = 0.0
            self._outliers.clear()
