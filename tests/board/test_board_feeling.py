"""Inputs, suction and the probe with the real firmware, judged at its pins."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from delta_bringup import RobotError
from delta_motion import Path
from emulated import STEPS_PER_RADIAN
from feeling import TABLE_MM, CrookedMachine, run_picks
from stack import wait_until

pytestmark = pytest.mark.realtime
VALVE, PUMP, BLOW_OFF, STOP = "C3", "B4", "C4", "C0"
TABLE = TABLE_MM / 1000


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    with CrookedMachine(tmp_path_factory.mktemp("feeling"), 3, ", feed_mm_s: 40") as machine:
        yield machine


@pytest.fixture
def machine(built):
    for name in built.config.inputs.names:
        built.robot.set_input(name, None)
    return built.ready()


def test_the_probe_s_position_is_right_to_a_step_and_the_machine_stays_homed(machine):
    for x, y in ((0, 0), (0.06, -0.04), (-0.05, 0.03)):
        assert machine.latch_error(x, y, feed=0.01) <= 1
        machine.assert_truly_where_it_says()
    machine.robot.move(0, 0, -0.28)
    machine.assert_truly_where_it_says()
    assert machine.deepest() < 0.15
    assert machine.board.tell("look").unused_ram > 40


def test_a_probe_that_is_closed_at_the_start_is_a_fault_and_nothing_moves(machine):
    machine.robot.set_input("probe", True)
    assert machine.robot.wait_for("probe", timeout=10)
    since = machine.now()
    with pytest.raises(RobotError, match="probe is active before the move"):
        machine.robot.probe(0, 0, TABLE)
    assert "cannot probe" in machine.fault()
    assert len(machine.trace().step_times(since)) == 0


def test_a_probe_that_is_brushed_while_the_robot_stands_paused_measures_nothing(machine):
    robot = machine.robot
    start = robot.position()[2]
    with ThreadPoolExecutor() as pool:
        probing = pool.submit(robot.probe, 0, 0, TABLE, feed=0.002)
        wait_until(lambda: robot.position()[2] < start - 2e-4)
        robot.pause()
        wait_until(lambda: robot.status().state == "paused")
        robot.set_input("probe", True)
        with pytest.raises(RobotError, match="probe changed while the robot stood still"):
            probing.result(30)
    machine.assert_truly_where_it_says()


def test_a_dead_probe_ends_the_calibration_within_its_search(machine):
    machine.robot.set_input("probe", False)
    before, run = machine.file.read_text(), machine.up.delta("calibrate", "probe")
    assert "probe did not trip on the way to (0, 0, -302) mm" in run.stderr
    assert "did not trip" in machine.fault()
    assert machine.deepest() < 2 + 1
    assert machine.file.read_text() == before


def test_a_press_that_is_shorter_than_a_poll_is_counted(machine):
    before = machine.robot._read_inputs().activations[0]
    for _ in range(3):
        for active in (True, False):
            machine.board.tell("force", "C2", active)
            machine.let_run(0.012)
    wait_until(lambda: machine.robot._read_inputs().activations[0] == before + 3)


def test_the_board_times_the_pump_and_the_blow_off_and_holds_through_a_fault(machine):
    robot, since = machine.robot, machine.now()
    robot.suction(True)
    assert robot.inputs()["vacuum"]
    robot.estop()
    machine.up.node("bridge").kill()
    wait_until(lambda: not robot.status().homed)  # The next one has connected.
    assert machine.trace().is_high(VALVE)
    assert machine.trace().is_high(PUMP)
    machine.ready().robot.suction(False)
    machine.let_run(0.4)
    trace = machine.trace()
    released = trace.last_high(VALVE)
    assert len(trace.pulses(VALVE, since)[0]) == 1
    assert np.ravel(trace.pulses(BLOW_OFF, since)) == pytest.approx([released, 0.03], abs=0.002)
    assert trace.last_high(PUMP) - released == pytest.approx(0.3, abs=0.002)


def test_a_wired_stop_halts_the_board_by_itself_and_holds_until_it_is_released(machine):
    robot = machine.robot
    robot.move(-0.05, 0, -0.27)
    since, bridge = machine.now(), machine.up.node("bridge")
    with machine.moving(Path().line([0.05, 0, -0.27], feed=0.05)):
        bridge.suspend()
        pressed = machine.board.tell("force", STOP, True).cycle / 16e6
        machine.let_run(0.05)
        bridge.resume()
    assert machine.fault() == "emergency stop by the input mushroom"
    assert 0 < machine.trace().step_times(since)[-1] - pressed < 0.01
    with pytest.raises(RobotError, match="mushroom is still pressed"):
        wait_until(robot.reset)
    robot.set_input("mushroom", None)
    machine.reset()
    assert robot.status().state == "unhomed"


@pytest.mark.long
@pytest.mark.timeout(300)
def test_a_crooked_machine_calibrates_itself_and_runs_with_the_result(machine):
    assert np.ptp(machine.true_heights()) > 4.9
    found, _ = machine.calibrate()
    assert found["in_use"], (found["notes"], machine.up.output)
    assert found["flat_after_mm"] < 0.1 < 2 < found["flat_before_mm"]
    assert np.abs(machine.true_heights()).max() < 0.1
    machine.robot.move(0.08, 0.05, TABLE + 0.001)
    assert machine.heights(machine.steps()[None] / STEPS_PER_RADIAN)[0] == pytest.approx(1, abs=0.1)


def test_every_seeded_miss_and_drop_is_noticed(tmp_path):
    said, truth, reported = run_picks(tmp_path, 12, seed=1, share=0.3)
    assert said == truth
    assert min(truth[word] for word in ("missed", "dropped", "placed")) > 0
    assert reported == truth["dropped"]
