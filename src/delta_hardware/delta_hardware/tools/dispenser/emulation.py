"""Capsules for the emulated board."""

import math
import random
from collections.abc import Sequence

from delta_hardware.drivers.board.bench import CLOCK_HZ, Bench
from delta_hardware.tools.dispenser.config import Dispenser

_SENSOR_BOUNCE_S = 0.0005
_CAPSULES = 500
_CAPSULE_S = (0.04, 0.06)
_NEAREST_S = 0.008


def some_capsules(disc: Dispenser) -> tuple[int, list[tuple[int, int]]]:
    """The period and the spans for `load_capsules`.

    Without pockets they come at random: some nearly touch, and some take seconds.
    """
    if disc.pitch:
        return disc.pitch, [(disc.pitch // 2, disc.pitch // 2 + max(disc.pitch // 4, 1))]
    rng = random.Random(0)
    spans = []
    end = 0
    for _ in range(_CAPSULES):
        gap_s = _NEAREST_S if rng.random() < 0.3 else min(rng.expovariate(2), 3) + _NEAREST_S
        start = end + math.ceil(gap_s * disc.step_rate)
        end = start + math.ceil(rng.uniform(*_CAPSULE_S) * disc.step_rate)
        spans.append((start, end))
    return end + 1, spans


def load_capsules(
    bench: Bench,
    disc: Dispenser,
    motor: int,
    period: int,
    spans: Sequence[tuple[int, int]],
    bounce: float = _SENSOR_BOUNCE_S,
) -> None:
    """The sensor sees a capsule in each span of the motor's steps, repeating after `period`."""
    ends = (end for span in spans for end in span)
    pin = bench.pin(disc.sensor_pin)
    bounce_cycles = round(bounce * CLOCK_HZ)
    bench.tell("sensor", pin, motor, not disc.sensor_low, period, bounce_cycles, *ends)
