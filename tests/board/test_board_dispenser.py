"""Counting capsules on the emulated board."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from delta_bringup import RobotError
from delta_hardware.tools.dispenser.emulation import load_capsules
from emulated import Machine
from stack import rounds, wait_until

pytestmark = [pytest.mark.robot, pytest.mark.timeout(300)]
DISC, DISC_DIRECTION, SENSOR = "B4", "B5", "C0"
ENDLESS = 10**9
TEXT = """
drives: {homing: {fast_deg_s: 90, slow_deg_s: 10}}
tools: {dispenser: {step_rate_hz: 2000, steps_per_capsule: 50, settle_s: 0.1}}
"""


@pytest.fixture(scope="module")
def machine(tmp_path_factory):
    with Machine(tmp_path_factory.mktemp("board"), text=TEXT) as machine:
        machine.robot.home()
        yield machine


def disc(machine):
    return machine.board.tell("look").steps[3]


def load(machine, starts, widths=12):
    """Put capsules this many steps ahead of the disc, each with 1.5 ms of bounce at both ends."""
    starts = disc(machine) + np.asarray(starts)
    spans = list(zip(starts, starts + widths, strict=True))
    load_capsules(machine.board, machine.config.tools["dispenser"], 3, ENDLESS, spans, 0.0015)
    machine.let_run(0.02)
    return starts


@pytest.mark.shortened
def test_capsules_with_bounce_stops_and_close_spacing_are_counted_exactly(machine):
    rng = np.random.default_rng(0)
    # At full speed the narrowest capsule, and the narrowest gap, lasts 6 ms.
    widths, gaps = rng.integers(12, 20, 1010), rng.choice([12, 12, 20, 60], 1010)
    starts = load(machine, 10 + np.cumsum(widths + gaps) - widths, widths)
    began, total = machine.now(), 0
    for count in [1, 1, 2, 5, 5, 5, 31, *rounds([50] * 9 + [500], [250])]:
        assert machine.robot.dispense(count) == count
        total += count
        assert (starts <= disc(machine)).sum() == total
        assert machine.trace().changes(SENSOR)[1][-1] == 0  # The last one rests under the sensor.
    assert total == rounds(1000, 300)
    assert len(machine.trace().pulses(SENSOR, began)[0]) > 2.5 * total


@pytest.mark.long
def test_a_feeder_without_pockets_is_counted_exactly_and_jams_by_the_clock(tmp_path):
    text = "drives: {homing: {fast_deg_s: 90}}\ntools: {dispenser: {settle_s: 0.05, jam_s: 2.5}}"
    rng, count = np.random.default_rng(1), 60
    # At 125 steps a second: a gap of 8 ms for most, and for two more than eight pockets took.
    widths, gaps = rng.integers(4, 8, count), rng.choice([1, 1, 1, 2, 9, 30], count)
    gaps[[5, 31]] = 250
    with Machine(tmp_path, text=text) as machine:
        machine.robot.home()
        starts = load(machine, 5 + np.cumsum(widths + gaps) - widths, widths)
        began, total = machine.now(), 0
        for order in [1, 1, 1, 5, 5, 5, 2, 40]:
            assert machine.robot.dispense(order) == order
            total += order
            assert (starts <= disc(machine)).sum() == total
        assert not (machine.trace().changes(DISC_DIRECTION)[0] > began).any()

        began = machine.now()
        with pytest.raises(RobotError, match="hopper is empty"):
            machine.robot.dispense(1)
        turns = machine.trace().changes(DISC_DIRECTION)[0]
        # The board's clock may lag the host's, which counts the time-out.
        assert 1.7 < turns[turns > began][0] - began < 3


@pytest.mark.long
def test_a_capsule_that_sticks_under_the_sensor_is_not_backed_out_to_be_counted_again(tmp_path):
    with Machine(tmp_path, text=TEXT.replace("0.1}", "0.1, jam_s: 0.5}")) as machine:
        machine.robot.home()
        load(machine, [])
        with ThreadPoolExecutor() as pool:
            began, order = machine.now(), pool.submit(machine.robot.dispense, 2)
            wait_until(lambda: disc(machine))
            machine.board.tell("force", SENSOR, 1)
            assert "dispensed 1 of 2" in str(order.exception())
        assert not (machine.trace().changes(DISC_DIRECTION)[0] > began).any()


def test_it_slows_for_the_last_capsule(machine):
    load(machine, [400 - 50, 700])
    began = machine.now()
    machine.robot.dispense(2)
    intervals = np.diff(machine.trace().pulses(DISC, began)[0])
    assert 1 / intervals[250:300].mean() == pytest.approx(2000, rel=0.02)
    assert 1 / intervals[-50:].mean() == pytest.approx(1000, rel=0.02)


def test_an_extra_capsule_is_reported(tmp_path):
    with (
        Machine(tmp_path, text=TEXT.replace("0.1}", "1}")) as machine,
        ThreadPoolExecutor() as pool,
    ):
        machine.robot.home()
        (start,) = load(machine, [50])
        order = pool.submit(machine.robot.dispense, 1)
        wait_until(lambda: disc(machine) >= start)
        for forced in (1, 0, 1):
            machine.board.tell("force", SENSOR, forced)
            machine.let_run(0.02)
        assert str(order.exception()) == "dispensed 2 of 1: 1 extra capsule fell"


def test_a_jam_that_clears_costs_only_a_retry(machine):
    load(machine, [50, 600])
    began = machine.now()
    assert machine.robot.dispense(2) == 2
    assert (machine.trace().changes(DISC_DIRECTION)[0] > began).sum() == 2


def test_an_empty_hopper_is_retried_and_is_then_a_fault_with_the_count(machine):
    load(machine, [50, 100, 150])
    began = machine.now()
    with pytest.raises(RobotError, match=r"dispensed 3 of 5: .*hopper is empty"):
        machine.robot.dispense(5)
    assert "3 of 5 counted" in machine.fault()
    assert (machine.trace().changes(DISC_DIRECTION)[0] > began).sum() == 4
    machine.robot.reset()
    assert machine.robot.status().state == "idle"


@pytest.mark.parametrize("how", ["stop", "estop"])
def test_a_stop_gives_the_true_count(machine, how):
    starts = load(machine, np.arange(1, 400) * 50)
    with ThreadPoolExecutor() as pool:
        order = pool.submit(machine.robot.dispense, 390)
        wait_until(lambda: disc(machine) > starts[5])
        getattr(machine.robot, how)()
        message = str(order.exception())
    machine.let_run(0.1)
    assert message.startswith(f"dispensed {(starts <= disc(machine)).sum()} of 390")
    machine.reset()
    assert machine.robot.status().state == "idle"
