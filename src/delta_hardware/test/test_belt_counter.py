"""The belt's count, from made-up statuses."""

import struct

import pytest

from delta_hardware.drivers.board.belt import BeltCounter
from delta_hardware.drivers.board.boards import BOARDS
from delta_hardware.drivers.board.protocol import parse


@pytest.mark.parametrize(("counts_per_ms", "is_sure"), [(24, True), (-24, True), (-32, False)])
def test_a_count_at_every_look_is_doubted_even_without_a_slip(counts_per_ms, is_sure):
    """A Pico looks 32 times a millisecond, and takes three counts for one backward."""
    counter = BeltCounter(BOARDS["pico"])
    verdicts = []
    for milliseconds in range(0, 600, 15):
        belt = struct.pack("<HBB", counts_per_ms * milliseconds % 65536, milliseconds % 256, 0)
        status = parse(b"\x81" + bytes(31) + belt + bytes(3))
        verdicts.append(counter.hear(status, milliseconds / 1000))
    assert all(verdicts) == is_sure
