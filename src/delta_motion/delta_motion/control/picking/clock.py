"""When the machine executes which setpoint."""

import statistics
from collections import deque

from delta_motion.control.bridge_link import BridgeState
from delta_motion.planning.ticks import TICK

_SETTLING_TICKS = 8  # A board's first reports of a run do not show its pace.
_TRANSPORT_S = 0.002
_LEARNING = 0.5
_MOST_LEARNT_S = 0.02


class SetpointClock:
    """Converts ticks to ROS time. Ticks stand still at rest, so it is set anew in each move."""

    def __init__(self) -> None:
        self._zeros: deque[tuple[int, float]] = deque(maxlen=7)  # Ticks, and when tick 0 was.
        self._lead = self._run_began = 0
        self._learnt = 0.0

    def hear(self, report: BridgeState) -> None:
        self._lead = report.lead
        if report.moving:
            if not self._zeros:
                self._run_began = report.tick
            self._zeros.append((report.tick, report.stamp - report.tick * TICK))
        else:
            self._zeros.clear()

    def time_of(self, tick: int, since: int = 0) -> float | None:
        """By the reports of the ticks after `since`. None until there is one."""
        settled = max(since, self._run_began) + _SETTLING_TICKS
        zeros = [zero for at, zero in self._zeros if at > settled]
        return statistics.median(zeros) + tick * TICK if zeros else None

    @property
    def start_delay(self) -> float:
        """From sending a chunk at rest, until it runs. A board fills its queue first."""
        return max(_TRANSPORT_S + 2 * self._lead * TICK + self._learnt, 0.0)

    def due(self, start: float) -> float:
        """When a `bridge` at rest must get a chunk, for it to run from the time `start`."""
        return start - self.start_delay + _TRANSPORT_S

    def hear_of_start(self, late: float) -> None:
        """A run has begun so many seconds later than `start_delay` said."""
        self._learnt += _LEARNING * min(max(late, -_MOST_LEARNT_S), _MOST_LEARNT_S)
