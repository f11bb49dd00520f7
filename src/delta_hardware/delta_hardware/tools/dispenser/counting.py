"""Feeding and counting capsules on the board."""

import time

from delta_hardware.drivers.board.link import Link
from delta_hardware.drivers.board.protocol import COUNTER, Until
from delta_hardware.drivers.board.session import Routine, jog, wait
from delta_hardware.drivers.board.tool import NOT_READY, BoardAccess, BoardTool
from delta_hardware.tool import ToolStatus
from delta_hardware.tools.dispenser.config import Dispenser

_LAST_CAPSULE_S = 0.15  # After a fault, for one that was just reaching the sensor.
_LAST_EDGE_S = 0.04  # The sensor's bounce, and a status's way here.


class CountingDispenser(BoardTool):
    """The board counts, slows and stops by itself. This retries, and judges the count."""

    def __init__(
        self, config: Dispenser, stepper: int, parts_per_step: int, board: BoardAccess
    ) -> None:
        self._config = config
        self._stepper = stepper
        self._board = board
        self._parts_per_step = parts_per_step
        self._routine: Routine[None] | None = None
        self._state = ToolStatus(False, 0.0)
        self._counted = 0
        self._last_count: int | None = None
        self._stopping = False
        self._strays = 0

    def start(self, value: float) -> None:
        with self._board.lock:
            link = self._board.link()
            self._counted = 0
            self._stopping = False
            self._state = ToolStatus(bool(link), 0.0, "" if link else NOT_READY)
            if link:
                self._last_count = link.status.counted
                self._routine = self._dispense(link, round(value))
                next(self._routine)

    def stop(self) -> None:
        with self._board.lock:
            link = self._board.link()
            if self._routine and link and not self._stopping:
                self._stopping = True
                self._routine = self._wind_down(link)
                next(self._routine)

    def read(self) -> ToolStatus:
        return self._state

    def abandon(self, why: str, link_lost: bool) -> None:
        """The board has stopped the disc, or is gone."""
        if link_lost:
            self._last_count = None
            if self._routine:
                self._routine = None
                self._state = ToolStatus(False, self._counted, why)
        elif self._routine:
            self._stopping = True
            self._routine = self._end(why, _LAST_CAPSULE_S)

    @property
    def needs_polling(self) -> bool:
        return self._state.busy

    def health(self) -> dict[str, object]:
        return {"capsules seen outside an order": self._strays}

    def on_status(self, link: Link) -> None:
        now = link.status.counted
        before = self._last_count
        seen = 0 if before is None else (now - before) % 65536
        self._last_count = now
        if self._routine is None:
            self._strays += seen
            return
        self._counted += seen
        self._state = ToolStatus(True, self._counted)

    def resume(self) -> None:
        if self._routine and next(self._routine, True):
            self._routine = None

    def _feed(self, link: Link, target: int) -> Routine[None]:
        """Turn the disc until the board's count is `target`, or the capsules stop coming."""
        config = self._config
        timeout = self._config.timeout
        rates = config.step_rate, config.last_rate or config.step_rate / 2
        # The board gives up after these steps without a capsule, should this process stall.
        steps = timeout * max(rates) if timeout else config.spacing * config.empty_pockets
        rate, last_rate = (rate * self._parts_per_step for rate in rates)
        turning = jog(link, self._stepper, rate, steps, Until.COUNT, target, last_rate)
        counted = self._counted
        since = time.monotonic()
        for _ in turning:
            if self._counted != counted:
                counted = self._counted
                since = time.monotonic()
            elif timeout and time.monotonic() - since > timeout:
                yield from self._stand(link)
                break
            yield

    def _stand(self, link: Link) -> Routine[bool]:
        return jog(link, self._stepper, 1, 0)

    def _dispense(self, link: Link, wanted: int) -> Routine[None]:
        config = self._config
        target = link.status.counted + wanted
        failures = 0
        while True:
            before = self._counted
            yield from self._feed(link, target)
            if self._counted < wanted:  # One may have reached the sensor just as the disc stopped.
                yield from wait(config.debounce + _LAST_EDGE_S)
            if self._counted >= wanted:
                break
            failures = 1 if self._counted > before else failures + 1
            if failures > config.retries:
                problem = (
                    f"no capsule came in {failures} tries, with {self._counted} of {wanted} "
                    "counted. The hopper is empty or the disc is jammed"
                )
                self._state = ToolStatus(False, self._counted, problem, is_fault=True)
                return
            # Backed out from under the sensor, a capsule would be counted a second time.
            if not link.status.active(COUNTER):
                back = -config.step_rate * self._parts_per_step
                yield from jog(link, self._stepper, back, config.spacing / 2)
        yield from wait(config.settle_time)
        extra = self._counted - wanted
        capsules = "capsule" if extra == 1 else "capsules"
        problem = f"{extra} extra {capsules} fell" if extra else ""
        self._state = ToolStatus(False, self._counted, problem)

    def _wind_down(self, link: Link) -> Routine[None]:
        yield from self._stand(link)
        yield from self._end("stopped", self._config.settle_time)

    def _end(self, why: str, after: float) -> Routine[None]:
        yield from wait(after)
        self._state = ToolStatus(False, self._counted, why)
