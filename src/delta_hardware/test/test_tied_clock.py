"""A board's clock against the computer's, on made-up clocks."""

import numpy as np
import pytest

from delta_hardware.drivers.board.sensor.clock import TiedClock


def errors_ms(seed, jump=0.0):
    """Over two minutes of polls. An Uno's resonator is up to 0.5% off, and drifts as it warms."""
    rng = np.random.default_rng(seed)
    asked = 1000 + np.cumsum(rng.uniform(0.015, 0.03, 5400))
    rate = 1 + rng.uniform(-0.005, 0.005)

    def board(times):
        passed = times - asked[0]
        return 7 + rate * passed + 1e-6 * passed**2 / 2 + jump * (passed > 60)

    late = rng.uniform(0, 0.001, len(asked))  # For a USB frame.
    late += (rng.random(len(asked)) < 0.03) * rng.uniform(0, 0.02, len(asked))  # A busy computer.
    told = np.floor(1000 * board(asked + late)) / 1000
    clock = TiedClock(asked[0], told[0])
    errors = []
    for at, time in zip(asked[1:].tolist(), told[1:].tolist(), strict=True):
        clock.hear(at, time)
        errors.append(clock.board_time(at))
    return asked[1:] - asked[0], 1000 * (errors - board(asked[1:]))


@pytest.mark.parametrize("seed", range(5))
def test_after_ten_seconds_it_scatters_by_under_a_tenth_of_a_millisecond(seed):
    passed, errors = errors_ms(seed)
    assert errors[passed > 10].std() < 0.1
    assert np.abs(errors[passed > 10]).max() < 0.4


@pytest.mark.parametrize("jump", [-0.05, 0.004])
def test_it_follows_a_jump_within_two_seconds(jump):
    passed, errors = errors_ms(9, jump)
    assert np.abs(errors[passed > 62]).max() < 0.4
