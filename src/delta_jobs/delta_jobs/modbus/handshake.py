"""The five-bar's Modbus registers, as docs/remote.md gives them."""

import math
import threading
from collections.abc import Callable
from enum import IntEnum
from typing import Protocol

from delta_description import DeltaError

PER_METRE = 100_000
_ERROR_S = 2.0  # Its client looks every half second.


class Register(IntEnum):
    G = 0
    X = 1
    Y = 2
    PEN_UP = 3
    FEED = 4
    STATUS = 5
    AT_X = 6
    AT_Y = 7
    HOME = 8
    STOP = 9
    CLAMP = 10


class Status(IntEnum):
    BOOTING = 0
    READY = 1
    BUSY = 2
    ERROR = 3


class Refusal(IntEnum):
    """Modbus's exception codes."""

    ILLEGAL_ADDRESS = 2
    ILLEGAL_VALUE = 3
    BUSY = 6


class Plotter(Protocol):
    """What Modbus drives, in metres from the sheet's corner.

    Commands wait, and may raise `DeltaError`.
    """

    @property
    def state(self) -> str: ...

    def position(self) -> tuple[float, float]: ...
    def draw_to(self, x: float, y: float, pen_down: bool, feed: float) -> None: ...
    def home(self) -> None: ...
    def stop(self) -> None: ...
    def clamp(self, closed: bool) -> None: ...


class Handshake:
    """`spawn` runs a function on another thread. `warn` is told why the status became an error."""

    def __init__(
        self,
        plotter: Plotter,
        clock: Callable[[], float],
        spawn: Callable[[Callable[[], None]], object],
        warn: Callable[[str], object],
    ) -> None:
        self._plotter = plotter
        self._clock = clock
        self._spawn = spawn
        self._warn = warn
        self._values = [0] * len(Register)
        self._lock = threading.RLock()
        self._command: tuple[int, ...] = ()  # The command last taken on.
        self._working = self._unseen = self._stopped = False
        self._error_until = -math.inf

    def _status(self) -> Status:
        state = self._plotter.state
        if state == "fault" or self._clock() < self._error_until:
            return Status.ERROR
        if self._working or self._unseen or state in ("moving", "paused"):
            return Status.BUSY
        return Status.READY if state == "idle" else Status.BOOTING

    def read(self, address: int, count: int) -> list[int]:
        with self._lock:
            values = self._values.copy()
            values[Register.STATUS] = self._status()
            if address <= Register.STATUS < address + count:
                self._unseen = False  # However short a move is, one read has shown it as busy.
            place = (min(max(round(v * PER_METRE), 0), 0xFFFF) for v in self._plotter.position())
            values[Register.AT_X], values[Register.AT_Y] = place
            return list(map(int, values[address : address + count]))

    def write(self, address: int, values: list[int]) -> Refusal | None:
        written = dict(enumerate(values, address))
        if written.keys() & {Register.STATUS, Register.AT_X, Register.AT_Y}:
            return Refusal.ILLEGAL_ADDRESS
        if any(
            written.get(switch, 0) > 1 for switch in (Register.HOME, Register.STOP, Register.CLAMP)
        ):
            return Refusal.ILLEGAL_VALUE
        with self._lock:
            new = [written.get(at, old) for at, old in enumerate(self._values)]
            plotter = self._plotter
            refusal = None
            if written.get(Register.STOP):
                self._stopped = True
                self._spawn(self._stop)
            elif written.get(Register.HOME) and new[Register.CLAMP] != self._values[Register.CLAMP]:
                refusal = Refusal.ILLEGAL_VALUE  # Two commands at once.
            elif written.get(Register.HOME):
                refusal = self._start((Register.HOME,), plotter.home)
            elif Register.CLAMP in written:
                closed = bool(new[Register.CLAMP])
                refusal = self._start((Register.CLAMP, closed), lambda: plotter.clamp(closed))
            elif Register.G in written:
                refusal = self._start((Register.G, *new[:5]), lambda: self._draw(*new[:5]))
            if refusal is None:
                new[Register.HOME] = new[Register.STOP] = 0
                self._values = new
            return refusal

    def _draw(self, g: int, x: int, y: int, pen_up: int, feed: int) -> None:
        if g > 1:
            raise DeltaError(f"G{g} is a wrong command: only 0 and 1 are known.")
        # The published files all say F1, which their robot ignores.
        speed = feed / 60_000 if feed > 1 else 0.0
        self._plotter.draw_to(x / PER_METRE, y / PER_METRE, not pen_up, speed)

    def _start(self, command: tuple[int, ...], work: Callable[[], None]) -> Refusal | None:
        # The client writes G again until it has seen a status other than ready.
        if command == self._command and self._status() in (Status.BUSY, Status.ERROR):
            return None
        if self._working or self._plotter.state in ("moving", "paused", "homing"):
            return Refusal.BUSY
        self._command = command
        self._error_until = -math.inf
        self._working = self._unseen = True
        self._stopped = False

        def run() -> None:
            try:
                work()
            except DeltaError as error:
                if not self._stopped:  # A command that the client has stopped is no error.
                    self._show_error(error)
            finally:
                self._working = False

        self._spawn(run)
        return None

    def _stop(self) -> None:
        try:
            self._plotter.stop()
        except DeltaError as error:
            self._show_error(error)

    def _show_error(self, error: DeltaError) -> None:
        self._warn(str(error))
        with self._lock:
            self._error_until = self._clock() + _ERROR_S
            self._unseen = False
