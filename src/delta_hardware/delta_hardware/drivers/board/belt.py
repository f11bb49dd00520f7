"""The conveyor's encoder on the board."""

from collections import deque

from delta_description import RobotConfig
from delta_hardware.driver import BeltCount
from delta_hardware.drivers.board.bench import Bench
from delta_hardware.drivers.board.boards import Board
from delta_hardware.drivers.board.pins import Pins
from delta_hardware.drivers.board.protocol import Message, Status

_STATUSES_KEPT = 20
_SLACK_MS = 10
_SENDING_S = 0.002  # Of a status.


def too_fast(board: Board) -> str:
    return (
        f"the belt's encoder gives over {board.top_belt_hz} counts a second, which the board "
        "cannot follow. Slow the belt, or give the encoder a larger wheel"
    )


def counts_between(earlier: int, later: int) -> int:
    """Of two statuses' counts, which go round in 16 bits."""
    return (later - earlier + 32768) % 65536 - 32768


def wire_belt(robot: RobotConfig, pins: Pins) -> None:
    """If it has an encoder. Raises `RobotFileError`."""
    conveyor = robot.conveyor
    if not (conveyor and (encoder := conveyor.encoder)):
        return
    if (conveyor.speed or 0.0) * abs(encoder.counts_per_metre) > pins.board.top_belt_hz + 1e-6:
        raise pins.error(f"at conveyor.speed_mm_s, {too_fast(pins.board)}")
    keys = "conveyor.encoder.a_pin", "conveyor.encoder.b_pin"
    a, b = pins.claim_encoder((encoder.a_pin, encoder.b_pin), keys, "belt")
    pins.add(Message.ADD_BELT, a, b)


def run_belt(bench: Bench, robot: RobotConfig, speed: float) -> None:
    """Have the emulated belt run at so many m/s."""
    encoder = robot.conveyor and robot.conveyor.encoder
    assert encoder
    pins = bench.pin(encoder.a_pin), bench.pin(encoder.b_pin)
    bench.tell("belt", *pins, speed * encoder.counts_per_metre)


class BeltCounter:
    """A status is late by a changing time. The board's own clock says when its count was taken."""

    def __init__(self, board: Board) -> None:
        self.counts = 0
        self._too_fast = 1.25 * board.top_belt_hz
        self._last: tuple[int, int, int] | None = None
        self._heard_at = 0.0
        self._board_ms = 0
        self._clock_offsets: deque[float] = deque(maxlen=_STATUSES_KEPT)
        self._earlier: deque[tuple[int, int]] = deque(maxlen=_STATUSES_KEPT)

    def forget(self) -> None:
        self._last = None
        self._clock_offsets.clear()
        self._earlier.clear()

    def hear(self, status: Status, heard_at: float) -> bool:
        """False if counts may have been lost."""
        count, milliseconds, slips = status.belt
        before = self._last or status.belt
        self._last = status.belt
        self.counts += counts_between(before[0], count)
        # The clock goes round in 256 ms, so this computer's tells how often it has.
        passed = round(1000 * (heard_at - self._heard_at))
        self._board_ms += passed + (milliseconds - before[1] - passed + 128) % 256 - 128
        self._heard_at = heard_at
        self._clock_offsets.append(heard_at - _SENDING_S - self._board_ms / 1000)
        self._earlier.append((self._board_ms, self.counts))
        # Three counts between two looks seem like one backward, and only their rate shows that.
        return slips == before[2] and all(
            1000 * abs(self.counts - counts)
            <= self._too_fast * (abs(self._board_ms - then) + _SLACK_MS)
            for then, counts in self._earlier
        )

    def read(self, now: float) -> BeltCount | None:
        if self._last is None:
            return None
        return BeltCount(self.counts, now - self._board_ms / 1000 - min(self._clock_offsets))
