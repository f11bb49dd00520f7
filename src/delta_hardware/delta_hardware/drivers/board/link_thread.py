"""The thread that keeps a link to the board open, and the lock that it shares with `bridge`."""

import os
import select
import threading
from collections.abc import Callable

from delta_hardware.drivers.board.link import Link
from delta_hardware.ports import LinkError

_RECONNECT_S = 0.3


class _ClosedError(Exception):
    pass


class LinkThread:
    """Opens the port and calls `serve`, which runs until it raises `LinkError`.

    It then calls `lose` with the cause, and opens the port again. It holds `lock` except while it
    waits for bytes, which is never for longer than `longest_wait` says.
    """

    def __init__(
        self,
        port: str,
        serve: Callable[[Link], None],
        lose: Callable[[str], None],
        longest_wait: Callable[[], float],
    ) -> None:
        self.lock = threading.RLock()
        self._port = port
        self._serve = serve
        self._lose = lose
        self._longest_wait = longest_wait
        self._thread = threading.Thread(target=self._run, daemon=True)
        self._wake = os.eventfd(0, os.EFD_NONBLOCK)
        self._closed = False

    def start(self) -> None:
        self._thread.start()

    def wake(self) -> None:
        """End the thread's wait, so that it looks after what another thread has posted."""
        if threading.current_thread() is not self._thread:
            os.eventfd_write(self._wake, 1)

    def close(self) -> None:
        """End the thread and close the port. Call it without the lock."""
        self._closed = True
        self.wake()
        if self._thread.is_alive():
            self._thread.join()
        os.close(self._wake)

    def _wait(self, port: int | None, seconds: float) -> None:
        seconds = min(seconds, self._longest_wait())
        files = [self._wake] if port is None else [self._wake, port]
        self.lock.release()
        try:
            if self._wake in select.select(files, [], [], seconds)[0]:
                os.eventfd_read(self._wake)
        finally:
            self.lock.acquire()
        if self._closed:
            raise _ClosedError

    def _run(self) -> None:
        with self.lock:
            try:
                while True:
                    self._run_session()
                    self._wait(None, _RECONNECT_S)
            except _ClosedError:
                pass
            except Exception as error:
                self._lose(f"the driver failed, and bridge must be started again: {error!r}")
                raise

    def _run_session(self) -> None:
        link = None
        try:
            link = Link(self._port, self._wait)
            self._serve(link)
        except LinkError as error:
            self._lose(str(error).rstrip("."))
        finally:
            if link:
                link.close()
