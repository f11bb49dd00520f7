"""Commands that run on threads of their own: their order, and their cancelling."""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from enum import Enum

from delta_runtime.errors import StoppedError

#: Seconds for which a cancelled command is waited for. A user's function may take any time to end.
ENDING_S = 10.0


class Canceller(Enum):
    """What has cancelled a command, with the words of its error."""

    CANCEL = "cancelled"
    STOP = "cancelled by a stop"
    ESTOP = "cancelled by an emergency stop"


@dataclass(eq=False)
class Scope:
    """One started command."""

    #: The command that has started this one.
    parent: "Scope | None"
    #: Whether the robot has it, so that no later command can overtake it.
    is_under_way: bool
    may_move_in_pause: bool
    has_set_tools: bool = False
    cancelled_at: float | None = None
    cancelled_by: Canceller | None = None
    ended: threading.Event = field(default_factory=threading.Event)

    def lineage(self) -> list["Scope"]:
        return [self, *(self.parent.lineage() if self.parent else ())]

    @property
    def is_cancelled(self) -> bool:
        return self.cancelled_at is not None

    @property
    def holds_up_later_ones(self) -> bool:
        if self.cancelled_at is None:
            return not self.is_under_way
        return time.monotonic() < self.cancelled_at + ENDING_S


class Scopes:
    """A connection's started commands that have not ended, oldest first."""

    def __init__(self, notify: Callable[[], None]) -> None:
        self._notify = notify
        self._open: list[Scope] = []
        self._thread = threading.local()

    @property
    def own(self) -> Scope | None:
        """The command that this thread runs."""
        return getattr(self._thread, "scope", None)

    def add(self, scope: Scope) -> None:
        self._open.append(scope)

    @contextmanager
    def running(self, scope: Scope) -> Iterator[None]:
        """Make an added command this thread's own, and end it afterwards."""
        self._thread.scope = scope
        try:
            yield
        finally:
            self._open.remove(scope)
            scope.ended.set()
            self._notify()

    def earlier(self) -> list[Scope]:
        """The others that were started before this thread's own command, or by it."""
        if not (own := self.own):
            return self.others()
        scopes = self._open.copy()
        older = scopes[: scopes.index(own)]
        return [scope for scope in self.others() if scope in older or own in scope.lineage()]

    def others(self) -> list[Scope]:
        """All but this thread's own command, and those that it is a part of."""
        own = self.own.lineage() if self.own else []
        return [scope for scope in self._open.copy() if scope not in own]

    def cancel(self, *scopes: Scope, by: Canceller = Canceller.CANCEL) -> None:
        """Cancel these, and the commands that they have started."""
        for scope in self._open.copy():
            if not scope.is_cancelled and any(one in scopes for one in scope.lineage()):
                scope.cancelled_by = by
                scope.cancelled_at = time.monotonic()
        self._notify()

    @property
    def is_cancelled(self) -> bool:
        return self.own is not None and self.own.is_cancelled

    @property
    def cancelled_by(self) -> Canceller | None:
        return self.own.cancelled_by if self.own else None

    def check_not_cancelled(self) -> None:
        if by := self.cancelled_by:
            raise StoppedError(by.value)

    def note_under_way(self) -> None:
        if self.own:
            self.own.is_under_way = True
            self._notify()
