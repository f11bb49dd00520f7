"""The states of the board's driver: its table, and its stops on the emulated board."""

import random
import re

import pytest

from delta_hardware.driver import Ports
from delta_hardware.drivers.board.bench import CLOCK_HZ
from delta_hardware.drivers.board.driver import BoardDriver
from delta_hardware.drivers.board.emulator import Emulator
from delta_hardware.drivers.board.state import OBEYING, TRANSITIONS, Event, State, accepts, after
from emulated import Trace
from motion_judge import robot_with
from stack import ROOT, wait_until


def reachable(start, without):
    found = [start]
    for state in found:
        events = [event for event in Event if event not in without and accepts(state, event)]
        found += {after(state, event) for event in events} - set(found)
    return set(found)


@pytest.mark.parametrize("state", [state for state in State if state is not State.DISCONNECTED])
def test_after_a_stop_no_command_is_taken_until_the_board_was_seen_to_stand(state):
    stopped = after(state, Event.STOP_ORDERED)
    assert not reachable(stopped, without={Event.STANDS, Event.LOST}) & set(OBEYING)
    assert State.READY in reachable(stopped, without={Event.LOST})


def test_the_manual_draws_every_change_of_state():
    page = (ROOT / "docs/link.md").read_text()
    drawn = {
        (State[old.upper()], State[new.upper()])
        for old, new in re.findall(r"(?m)^ +(?!any)(\w+) --> (\w+)", page)
    }
    assert drawn == {(old, new) for (old, _), new in TRANSITIONS.items() if new is not old}


@pytest.mark.realtime
def test_a_stop_at_any_moment_after_another_turns_off_what_was_switched_on_between(tmp_path):
    config = robot_with("tools: {outputs: {valve: {pin: A1}}}")
    rng = random.Random(4)
    with Emulator(config) as board:
        board.tell("record", tmp_path / "pins")
        driver = BoardDriver(config, Ports(board.port))
        driver.start(None)

        def let_run(seconds):
            until = board.tell("look").cycle + seconds * CLOCK_HZ
            wait_until(lambda: board.tell("look").cycle >= until, pause=driver.read)

        def switch_on():
            driver.read()
            driver.tools["valve"].start(1)
            return not driver.tools["valve"].read().problem

        try:
            wait_until(lambda: driver.read().connected)
            for _ in range(30):
                driver.halt()
                # It is first taken while the stop's `CLEAR` is still under way.
                wait_until(switch_on, pause=lambda: None)
                let_run(rng.choice([0, 0, rng.uniform(0, 0.02)]))
                driver.halt()
                let_run(0.06)
                assert not Trace(tmp_path / "pins").is_high("C1")
            wait_until(switch_on)
            wait_until(lambda: board.tell("look") and Trace(tmp_path / "pins").is_high("C1"))
            assert driver.read().fault == ""
        finally:
            driver.close()
