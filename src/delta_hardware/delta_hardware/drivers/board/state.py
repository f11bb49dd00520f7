"""Where the driver stands with the board's stops and faults. docs/link.md draws the table.

To the board a stop is a fault. A fault stays on the board until the driver holds none itself and
the board stands still; then the driver clears it. So a plain stop is cleared at once.
"""

from dataclasses import dataclass
from enum import Enum, auto

from delta_hardware.drivers.board.protocol import Message


class State(Enum):
    DISCONNECTED = auto()
    READY = auto()
    STOP_SENT = auto()  # The board has not shown a fault yet.
    STOPPING = auto()  # It has, but may still move, or have commands coming.
    FAULTED = auto()  # It has a fault, and no stop is being repeated.
    CLEARING = auto()  # `CLEAR` is under way. Commands that follow it will be obeyed.
    STOP_BEHIND_CLEAR = auto()  # A stop may overtake that `CLEAR`, and be undone by it.


class Event(Enum):
    CONNECTED = auto()
    LOST = auto()
    STOP_ORDERED = auto()
    FAULT_SHOWN = auto()
    STANDS = auto()  # The board stands still, and no command is on its way there.
    CLEAR_SENT = auto()
    CLEAR_DONE = auto()


#: Beside these, `LOST` leads from every state to `DISCONNECTED`.
TRANSITIONS = {
    (State.DISCONNECTED, Event.CONNECTED): State.READY,
    (State.READY, Event.STOP_ORDERED): State.STOP_SENT,
    (State.READY, Event.FAULT_SHOWN): State.FAULTED,
    (State.STOP_SENT, Event.STOP_ORDERED): State.STOP_SENT,
    (State.STOP_SENT, Event.FAULT_SHOWN): State.STOPPING,
    (State.STOPPING, Event.STOP_ORDERED): State.STOPPING,
    (State.STOPPING, Event.STANDS): State.FAULTED,
    (State.FAULTED, Event.STOP_ORDERED): State.STOPPING,
    (State.FAULTED, Event.STANDS): State.FAULTED,
    (State.FAULTED, Event.CLEAR_SENT): State.CLEARING,
    (State.CLEARING, Event.STOP_ORDERED): State.STOP_BEHIND_CLEAR,
    (State.CLEARING, Event.CLEAR_DONE): State.READY,
    (State.STOP_BEHIND_CLEAR, Event.STOP_ORDERED): State.STOP_BEHIND_CLEAR,
    (State.STOP_BEHIND_CLEAR, Event.CLEAR_DONE): State.STOP_SENT,
}
#: In these states the board obeys a command that is posted now.
OBEYING = (State.READY, State.CLEARING)
#: In these a stop is sent again and again, as it has no number and may be lost.
REPEATING_STOP = (State.STOP_SENT, State.STOPPING, State.STOP_BEHIND_CLEAR)


def accepts(state: State, event: Event) -> bool:
    """Whether the event means anything in this state."""
    return event is Event.LOST or (state, event) in TRANSITIONS


def after(state: State, event: Event) -> State:
    """The next state. Raises `KeyError` for an event that the state does not accept."""
    return State.DISCONNECTED if event is Event.LOST else TRANSITIONS[state, event]


@dataclass
class Stop:
    """The latest stop that the driver has ordered. It counts in the states `REPEATING_STOP`."""

    message: Message = Message.HALT
    sent_at: float = 0.0
    #: Whether `reset` has come since. It then covers the fault that the board has yet to show.
    is_forgiven: bool = False
