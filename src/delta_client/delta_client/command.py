"""A command that runs while its script goes on."""

import asyncio
import concurrent.futures
import threading
from collections.abc import Callable, Coroutine, Generator
from numbers import Real
from typing import Any, TypeVar
from weakref import WeakKeyDictionary

from delta_client._base import LOG
from delta_runtime.errors import RobotError
from delta_runtime.scopes import ENDING_S, Scope, Scopes
from delta_runtime.termination import INTERRUPTIONS, raising_on_termination

T = TypeVar("T")
_WAKING_S = 0.05


class Command(Coroutine[Any, Any, T]):
    """What `Robot.start` gives. It can be awaited, and given to asyncio wherever a coroutine can.

    As a mere awaitable, asyncio would wrap it, and it would never hear of a cancel that comes
    before the wrapper's first step.
    """

    def __init__(self, name: str, work: Callable[[], T], scopes: Scopes, scope: Scope) -> None:
        self._name = name
        self._scopes = scopes
        self._scope = scope
        self._outcome: concurrent.futures.Future[T] = concurrent.futures.Future()
        self._outcome.set_running_or_notify_cancel()  # So that only the work itself can end it.
        self._is_error_unseen = False
        self._awaits: WeakKeyDictionary[Any, Generator[Any, None, T]] = WeakKeyDictionary()
        scopes.add(scope)
        threading.Thread(target=self._run, args=(work,), name=name, daemon=True).start()

    def _run(self, work: Callable[[], T]) -> None:
        with self._scopes.running(self._scope):
            try:
                self._outcome.set_result(work())
            except BaseException as error:
                self._is_error_unseen = not self._scope.is_cancelled
                self._outcome.set_exception(error)

    def __del__(self) -> None:
        if self._is_error_unseen:
            error = self._outcome.exception()
            LOG.warning("%s has failed, and nothing asked for its result: %s", self._name, error)

    def __repr__(self) -> str:
        return f"<Command {self._name}: {'ended' if self.done() else 'running'}>"

    def done(self) -> bool:
        """Whether it has ended, in whatever way."""
        return self._outcome.done()

    def cancel(self) -> None:
        """Have it brake and end. This does not wait, and does nothing if it has ended."""
        if not self.done():
            self._scopes.cancel(self._scope)

    def wait(self, timeout: float | None = None) -> bool:
        """Whether it ends in time. It goes on if not, but Ctrl-C cancels it."""
        if not (timeout is None or isinstance(timeout, Real)):
            raise RobotError(f"a timeout must be seconds or None, and not {timeout!r:.60}.")
        seconds = None if timeout is None else min(timeout, threading.TIMEOUT_MAX)
        with raising_on_termination():
            try:
                return self._scope.ended.wait(seconds)
            except INTERRUPTIONS:
                self.cancel()
                self._scope.ended.wait(ENDING_S)
                raise

    def result(self) -> T:
        """Wait for its end, and give what the blocking call would give, or raise as that would."""
        self.wait()
        self._is_error_unseen = False
        return self._outcome.result()

    async def _end(self) -> None:
        loop = asyncio.get_running_loop()
        ended = asyncio.Event()

        def tell(_: object) -> None:
            if not loop.is_closed():
                loop.call_soon_threadsafe(ended.set)

        def keep_waking() -> None:
            """Jupyter's kernel cancels a cell from a signal handler, which wakes no loop."""
            if not ended.is_set():
                loop.call_later(_WAKING_S, keep_waking)

        self._outcome.add_done_callback(tell)
        keep_waking()
        try:
            await ended.wait()
        except asyncio.CancelledError:
            self.cancel()
            loop.call_later(ENDING_S, ended.set)
            await ended.wait()
            raise

    def __await__(self) -> Generator[Any, None, T]:
        yield from self._end().__await__()
        return self.result()

    def _await_of_task(self) -> Generator[Any, None, T]:
        return self._awaits.setdefault(asyncio.current_task(), self.__await__())

    def send(self, value: Any, /) -> Any:
        return self._await_of_task().send(value)

    def throw(self, *error: Any) -> Any:
        self.cancel()
        if asyncio.current_task() not in self._awaits:
            self.send(None)  # So that this task, too, ends only when the command has.
        return self._await_of_task().throw(*error)

    def close(self) -> None:
        self.cancel()
