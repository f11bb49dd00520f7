"""What stops the emulated machine, how fast, and how it recovers."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from delta_bringup import RobotError
from delta_hardware.driver import Ports
from delta_hardware.drivers.board.bench import CLOCK_HZ
from delta_hardware.drivers.board.driver import BoardDriver
from delta_hardware.drivers.board.emulator import Emulator
from delta_hardware.drivers.board.protocol import (
    BEGINS_RUN,
    NEW_STREAM,
    NO_TOOL,
    Fault,
    Message,
    command,
)
from delta_motion import Path
from emulated import HIGH, STEPS_PER_RADIAN, Machine, Trace, connected
from motion_judge import STIFF_LIMITS, robot_with
from stack import wait_until

pytestmark = [pytest.mark.realtime, pytest.mark.timeout(300)]
VALVE, LAMP, ALARM, SWITCH = "C1", "C2", "C4", "B2"
TEXT = """
drives:
  alarm_pin: [null, null, A4]
  homing: {fast_deg_s: 90, slow_deg_s: 3, back_off_deg: 1}
tools:
  outputs:
    valve: {pin: A1}
    lamp: {pin: A2, pwm: true, longest_on_s: 0.5}
"""


@pytest.fixture(scope="module")
def shared(tmp_path_factory):
    with Machine(tmp_path_factory.mktemp("board"), text=TEXT + STIFF_LIMITS) as machine:
        yield machine


@pytest.fixture
def machine(shared):
    return shared.ready()


def upset_in_mid_move(machine, upset):
    """Gives the board's time just after the upset, and the fault."""
    machine.robot.move(0, 0, -0.3)
    path = Path().set_tool("valve", 1).arc([0, 0, -0.3], [0.04, 0, -0.3], turns=30, feed=0.4)
    with ThreadPoolExecutor() as pool:
        began, moving = machine.now(), pool.submit(machine.robot.follow, path)
        wait_until(lambda: len(machine.trace().step_times(began)) > 2000)
        assert machine.trace().changes(VALVE)[1][-1] == HIGH
        upset()
        at = machine.now()
        assert isinstance(moving.exception(), RobotError)
    fault = machine.fault()
    machine.let_run(0.4)
    return at, fault


def assert_stopped(machine, at, within):
    trace = machine.trace()
    assert not trace.is_high(VALVE)
    assert max(trace.last_high(VALVE), trace.step_times()[-1]) - at <= within


def assert_it_recovers(machine):
    stood = machine.steps()
    machine.reset()
    machine.let_run(0.1)
    assert machine.robot.status().state == "unhomed", machine.up.output
    assert machine.steps().tolist() == stood.tolist()
    machine.robot.home()
    assert machine.steps().tolist() == [0, 0, 0]


@pytest.mark.parametrize("how", ["kill", "freeze", "unplug", "reset", "hang"])
def test_a_lost_host_cable_or_board_ends_stopped_and_named_and_recovers(machine, how):
    bridge = machine.up.node("bridge")
    upset = {"kill": bridge.kill, "freeze": bridge.suspend}.get(
        how, lambda: machine.board.tell(how)
    )
    at, fault = upset_in_mid_move(machine, upset)
    words = {"unplug": "unplugged", "reset": "was reset", "hang": "was reset"}
    assert words.get(how, "bridge") in fault
    assert_stopped(machine, at, 0.25)
    if how not in ("reset", "hang"):  # It braked, and did not just stop.
        for joint in range(3):
            times, signs = machine.trace().steps(joint, at - 0.1)
            counts = np.bincount(((times - at + 0.1) / 0.008).astype(int), signs, 70)
            assert np.abs(np.diff(counts)).max() <= 150 * STEPS_PER_RADIAN * 0.008**2 + 3
    if how == "freeze":
        bridge.resume()
    if how == "unplug":
        machine.board.tell("plug")
    assert_it_recovers(machine)


def test_one_reset_clears_a_fault_of_the_board_that_the_driver_had_yet_to_hear_of():
    config = robot_with(TEXT)
    with Emulator(config) as board:
        driver = BoardDriver(config, Ports(board.port))
        driver.start(None)
        wait_until(lambda: driver.read().connected)
        with driver._lock:  # Its thread stands still, as in a frozen process.
            driver.tools["valve"].start(1)
            silent = board.tell("look").cycle + 0.3 * CLOCK_HZ
            wait_until(lambda: board.tell("look").cycle > silent)
            driver.halt()
            driver.reset()
        wait_until(lambda: driver.read().fault or driver._usable())
        fault = driver.read().fault
        driver.close()
    assert fault == ""


def test_estop_ends_the_pulses_keeps_the_torque_and_unhomes(machine):
    at, fault = upset_in_mid_move(machine, machine.robot.estop)
    assert fault == "emergency stop"
    assert_stopped(machine, at, 0.25)  # The benchmark has the figure.
    assert machine.trace().changes("B0")[1][-1] == 0
    machine.assert_truly_where_it_says()
    assert_it_recovers(machine)


def test_estop_at_rest_keeps_the_robot_homed(machine):
    machine.robot.move(0.0123, 0, -0.3)
    machine.robot.estop()
    machine.robot.reset()
    machine.robot.move(0, 0.0123, -0.3)
    machine.assert_truly_where_it_says()


@pytest.mark.parametrize(
    ("pin", "words"),
    [(SWITCH, "shoulder_2 hit its limit switch"), (ALARM, "shoulder_3 raised its alarm")],
)
def test_a_switch_or_an_alarm_stops_it_at_once(machine, pin, words):
    forced = []
    _, fault = upset_in_mid_move(
        machine, lambda: forced.append(machine.board.tell("force", pin, 1))
    )
    assert words in fault
    assert_stopped(machine, machine.trace().changes(pin)[0][-1], 0.004)
    bounced_for = machine.trace().changes(pin)[0][-1] - forced[0].cycle / CLOCK_HZ
    assert -1e-4 <= bounced_for <= 0.0021
    machine.board.tell("force", pin, -1)
    assert_it_recovers(machine)


def test_when_motion_dies_the_machine_brakes_on_its_path_and_stays_homed(machine):
    at, fault = upset_in_mid_move(machine, machine.up.node("motion").kill)
    assert "motion" in fault
    assert_stopped(machine, at, 0.7)
    machine.reset()
    assert machine.robot.status().state == "idle"
    machine.assert_truly_where_it_says()


def test_stop_turns_outputs_off_and_drops_the_events_that_braking_passes(machine):
    machine.robot.move(-0.05, 0, -0.3)
    path = Path()
    for x in np.linspace(-0.05, 0.05, 500):
        path.line([x, 0, -0.3], feed=0.05).set_tool("valve", 1)
    with ThreadPoolExecutor() as pool:
        moving = pool.submit(machine.robot.follow, path)
        wait_until(lambda: machine.trace().changes(VALVE)[1][-1] == HIGH)
        machine.robot.stop()
        assert str(moving.exception()) == "stopped"
    assert machine.trace().changes(VALVE)[1][-1] == 0


def test_a_pwm_output_has_its_duty_and_its_longest_on_time(machine):
    began = machine.now()
    machine.robot.follow(Path().set_tool("lamp", 0.3))
    assert "lamp was turned off after its longest_on_s of 0.5" in machine.fault()
    rises, widths = machine.trace().pulses(LAMP, began)
    assert len(rises) == pytest.approx(500, abs=2)
    assert widths.sum() / 0.5 == pytest.approx(0.3, abs=0.01)


@pytest.mark.parametrize(
    ("forced", "words"),
    [
        pytest.param(
            1,
            r"read closed from the start, and never opened in 3 deg"
            r".*switch_active_low.*back_off_deg",
            marks=pytest.mark.long,
        ),
        (0, r"never closed in 123 deg.*change drives\.reversed.*drives\.homing\.switch_pin"),
    ],
)
def test_homing_gives_up_on_a_dead_switch(tmp_path, forced, words):
    with Machine(tmp_path, text=TEXT) as machine:
        machine.board.tell("force", SWITCH, forced)
        with pytest.raises(RobotError, match=f"the switch of shoulder_2 on (D10|PB9|GP11) {words}"):
            machine.robot.home()
        machine.reset()
        assert machine.robot.status().state == "unhomed"


def test_an_empty_queue_in_mid_move_brakes_and_turns_outputs_off(tmp_path):
    config = robot_with(TEXT + STIFF_LIMITS)
    with Emulator(config, pose=(0, 0, 0)) as board:
        board.tell("record", tmp_path / "pins")
        link, _ = connected(board, config)
        link.post(command(Message.ENABLE))
        link.post(command(Message.SET_TOOL, 4, 255))
        for first in range(0, 48, 6):  # 60 steps a segment, and no end.
            flags = (NEW_STREAM | BEGINS_RUN) * (first == 0)
            changes = np.tile([60 * 256, 0, 0], 6).astype("<i2").tobytes()
            link.post(command(Message.SEGMENTS, first, 1, flags, NO_TOOL, 0, 0, tail=changes))
        while not link.status.fault or link.status.moving:
            link.pump(busy=True)
        link.close()
        board.tell("look")
    assert link.status.fault == Fault.QUEUE_EMPTY
    trace = Trace(tmp_path / "pins")
    steps, speed = trace.step_times(), 60 / 0.004
    assert len(steps) - 48 * 60 == pytest.approx(speed**2 / (2 * 150 * STEPS_PER_RADIAN), rel=0.15)
    assert trace.pulses(VALVE)[0] + trace.pulses(VALVE)[1] <= steps[48 * 60 - 1]


def test_stop_ends_homing(tmp_path):
    with Machine(tmp_path, pose=(1.4, 1.4, 1.4)) as machine, ThreadPoolExecutor() as pool:
        homing = pool.submit(machine.robot.home)
        wait_until(lambda: len(machine.trace().step_times()))
        machine.robot.stop()
        assert str(homing.exception()) == "stopped"
        machine.let_run(0.3)
        assert machine.trace().step_times()[-1] < machine.now() - 0.2
        assert machine.robot.status().state == "unhomed"


def test_homing_copes_with_switches_that_are_closed_at_the_start(tmp_path):
    with Machine(tmp_path, pose=np.radians([-33, -30, -20])) as machine:
        machine.robot.home()
        assert machine.steps().tolist() == [0, 0, 0]
        assert [machine.trace().steps(joint)[1][0] for joint in range(3)] == [1, 1, -1]


def test_ctrl_c_in_mid_move_brakes_and_turns_outputs_off(tmp_path):
    with Machine(tmp_path, text=TEXT) as machine, ThreadPoolExecutor() as pool:
        machine.robot.home()
        began = machine.now()
        pool.submit(
            machine.robot.follow, Path().set_tool("valve", 1).line([0.1, 0, -0.3], feed=0.01)
        )
        wait_until(lambda: len(machine.trace().step_times(began)))
        machine.up.assert_ctrl_c_is_clean()
        at = machine.now()
        machine.let_run(0.3)
        assert_stopped(machine, at, 0)
