"""The pause at the start of a cycle that meets a belt from rest.

The cycle is planned for a time, and planning and sending it take a time that varies. So it begins
by standing still, and `bridge` skips what has passed of that when it gets the chunk.
"""

_FIRST_PLANNING_S = 0.04
_SHORTEST_PLANNING_S = 0.01
_LONGEST_PLANNING_S = 0.4
_SHORTEST_SENDING_S = 0.005
_LONGEST_SENDING_S = 0.2
_FORGETTING = 0.8  # What is kept of an allowance after a cycle that needed less.


class LeadIn:
    """Learns how long that pause must be on this computer."""

    def __init__(self) -> None:
        self._planning = _FIRST_PLANNING_S
        self._sending = _SHORTEST_SENDING_S
        self._awaits_start = False

    def seconds_for_next(self) -> float:
        """The pause for a new cycle. It grows if the last one came too late to begin."""
        if self._awaits_start:
            self._awaits_start = False
            self._sending = min(3 * self._sending, _LONGEST_SENDING_S)
        return self._planning + self._sending

    def note_planning(self, seconds: float) -> None:
        needed = max(1.3 * seconds, _FORGETTING * self._planning, _SHORTEST_PLANNING_S)
        self._planning = min(needed, _LONGEST_PLANNING_S)

    def note_sent(self) -> None:
        self._awaits_start = True

    def note_start(self) -> None:
        self._awaits_start = False
        self._sending = max(_FORGETTING * self._sending, _SHORTEST_SENDING_S)
