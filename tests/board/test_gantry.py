"""The gantry plotter on the emulated board, judged by where the model's motors truly are."""

import json
import math
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from delta_bringup import RobotError
from delta_hardware.drivers.board.boards import BOARDS
from delta_hardware.drivers.board.emulator import Emulator
from delta_motion import Path
from emulated import PER_MM, Machine, counts_kept, pen_places
from motion_judge import distances, robot_with
from stack import ROOT, Up, delta, wait_until

pytestmark = [pytest.mark.realtime, pytest.mark.timeout(300)]
START = (0, 0.004)
PWM, PEN, END_SWITCH = ("D3", "D5"), "B3", "B2"
ENCODERS = (("C0", "C1"), ("C2", "C3"))


@pytest.fixture(scope="module")
def shared(tmp_path_factory):
    with Machine(tmp_path_factory.mktemp("gantry"), "gantry_plotter", pose=START) as machine:
        yield machine


def true_place(machine):
    return np.array(machine.board.tell("look").steps[:2]) / PER_MM


@pytest.fixture
def machine(shared):
    shared.reset()
    if shared.robot.status().state != "idle":
        shared.let_run(0.2)
        shared.robot.home(at={"axis_x": max(true_place(shared)[0], 0) / 1000})
    return shared


def travelled(machine, path=None, job=None):
    """The carriage in mm, every millisecond that the pen's servo is told to be down."""
    began, start = machine.now(), machine.board.tell("look").steps
    if job:
        assert machine.up.delta("run", job).returncode == 0
    else:
        machine.robot.follow(path.set_tool("pen", 0))
    return pen_places(machine.trace(), began, start, PEN, ENCODERS)


def assert_unpowered(machine, since):
    trace = machine.trace()
    for pin in PWM:
        assert not trace.is_high(pin)
        assert trace.changes(pin)[0][-1] <= since


def test_y_homes_on_its_switch_and_x_is_zeroed_where_it_stands(shared):
    assert not any(len(shared.trace().pulses(pin)[0]) for pin in PWM)
    shared.robot.home()
    assert true_place(shared) == pytest.approx([0, 0], abs=0.1)
    assert shared.robot.status().measured


def test_it_draws_a_circle_within_two_tenths_of_a_millimetre(machine):
    path = Path().line([0.06, 0.025]).set_tool("pen", 1).circle([0.04, 0.025])
    pen = (travelled(machine, path) - (40, 25)) @ [1, 1j]
    assert np.abs(abs(pen) - 20).max() < 0.2
    assert np.ptp(np.unwrap(np.angle(pen))) == pytest.approx(math.tau, abs=0.02)


def test_it_draws_a_diagonal_with_both_axes_at_their_top_speed(machine):
    pen = travelled(machine, Path().line([0.01, 0.01]).set_tool("pen", 1).line([0.28, 0.073]))
    points = np.column_stack((pen, 0 * pen[:, 0])) / 1000
    assert distances(points, [[0.01, 0.01, 0], [0.28, 0.073, 0]]).max() < 2e-4
    assert pen[-1] == pytest.approx([280, 73], abs=0.1)
    assert (np.diff(pen[::100], axis=0) * 10).max(axis=0) == pytest.approx([150, 35], rel=0.02)
    for pin in PWM:
        assert np.median(np.diff(machine.trace().pulses(pin)[0])) == pytest.approx(50e-6, rel=0.01)
    assert machine.board.tell("look").unused_ram > 40


@pytest.mark.long
def test_it_draws_the_gcode_example(machine):
    pen = travelled(machine, job=ROOT / "examples/badge.gcode") - (35, 22.5)
    # The frame is 5 mm around a rectangle of 40 by 15, and the circle has a radius of 8.
    on_frame = np.abs(np.linalg.norm(np.maximum(np.abs(pen) - (20, 7.5), 0), axis=1) - 5) < 0.2
    on_circle = np.abs(np.linalg.norm(pen, axis=1) - 8) < 0.2
    assert (on_frame | on_circle).all()
    for part in (pen[on_frame], pen[on_circle]):
        assert np.ptp(np.unwrap(np.angle(part @ [1, 1j]))) == pytest.approx(math.tau, abs=0.05)


@pytest.mark.parametrize("drag", [0, 0.25])
def test_moves_of_any_size_settle_within_a_tenth_even_with_twice_the_friction(machine, drag):
    rng, goal = np.random.default_rng(0), true_place(machine).clip(10, 200)
    for joint in range(2):
        machine.board.tell("upset", joint, "drag", drag)
    for size in (0.05, 0.11, 0.15, 0.3, 1, 3, 0.12, 0.2):
        goal += size * rng.choice([-1, 1], 2)
        machine.robot.move(*goal / 1000)
        machine.let_run(0.1)
        assert true_place(machine) == pytest.approx(goal, abs=0.1)
    assert np.array(machine.robot.position()[:2]) * 1000 == pytest.approx(
        true_place(machine), abs=0.03
    )
    machine.let_run(0.3)
    assert_unpowered(machine, machine.now() - 0.15)  # It rests, and does not hunt.
    for joint in range(2):
        machine.board.tell("upset", joint, "drag", 0)


def upset_in_mid_move(machine, upset):
    with ThreadPoolExecutor() as pool:
        machine.robot.move(0.01, 0.005)
        moving = pool.submit(machine.robot.move, 0.28, 0.07)
        wait_until(lambda: true_place(machine)[1] > 9)
        upset()
        at = machine.now()
        error = moving.exception()
    machine.let_run(0.3)
    return at, str(error)


def test_after_an_emergency_stop_it_still_knows_where_it_is_and_homing_keeps_x_s_zero(machine):
    upset_in_mid_move(machine, machine.robot.estop)
    machine.robot.reset()
    assert machine.robot.status().state == "idle"
    assert true_place(machine)[0] > 20
    machine.robot.home()
    assert true_place(machine) == pytest.approx([0, 0], abs=0.1)


@pytest.mark.parametrize(
    ("joint", "upset", "words"),
    [
        (0, ("drag", 5), "axis_x is driven, but its encoder does not count"),
        (1, ("drag", 0.6), "axis_y fell behind"),
        (1, ("cut", 3), "axis_y is driven, but its encoder does not count"),
        (0, ("cut", 2), "axis_x is driven, but its encoder does not count"),
        (1, ("swap", 1), "axis_y moved against its motor"),
    ],
    ids=["stall", "following error", "lost encoder", "lost channel", "reversed encoder"],
)
def test_a_motor_out_of_control_loses_its_power_and_is_named(machine, joint, upset, words):
    at, fault = upset_in_mid_move(machine, lambda: machine.board.tell("upset", joint, *upset))
    machine.board.tell("upset", joint, upset[0], 0)
    assert words in fault
    assert_unpowered(machine, at + 0.15)
    machine.reset()
    assert machine.robot.status().state == "unhomed"
    if joint == 0:
        with pytest.raises(RobotError, match="delta home --at axis_x=MM"):
            machine.robot.home()


def test_the_far_switch_cuts_the_power(machine):
    at, fault = upset_in_mid_move(machine, lambda: machine.board.tell("force", END_SWITCH, 1))
    machine.board.tell("force", END_SWITCH, -1)
    assert "axis_y hit its end switch" in fault
    assert_unpowered(machine, at + 0.005)


def test_a_power_cut_behind_an_earlier_fault_still_unhomes(machine):
    machine.robot.estop()
    machine.let_run(0.1)
    for speed in (20_000, 0):
        machine.board.tell("upset", 0, "spin", speed)
        machine.let_run(0.1)
    machine.reset()
    wait_until(lambda: machine.robot.status().state == "unhomed")
    with pytest.raises(RobotError, match="axis_x has no switch, and has lost its position"):
        machine.robot.home()


def test_an_axis_pushed_too_fast_to_count_loses_its_zero(machine):
    machine.board.tell("force", END_SWITCH, 1)
    machine.fault()
    machine.board.tell("force", END_SWITCH, -1)
    for speed in (2 * BOARDS[machine.config.board].capacities.top_count_hz, 0):
        machine.board.tell("upset", 0, "spin", speed)
        machine.let_run(0.05)
    machine.let_run(0.3)
    machine.reset()
    with pytest.raises(RobotError, match="axis_x has no switch, and has lost its position"):
        machine.robot.home()


def test_home_at_says_where_the_axis_without_a_switch_is(machine):
    machine.robot.move(0.03, 0.002)
    for at, words in (
        ("axis_y=3", "only a joint without a switch"),
        ("axis_x=400", "range is 0 mm to 297"),
    ):
        assert words in machine.up.delta("home", "--at", at).stderr
    assert machine.up.delta("home", "--at", "axis_x=20").returncode == 0
    assert true_place(machine)[0] == pytest.approx(10, abs=0.15)


@pytest.mark.long
def test_a_mega_with_a_solenoid_pen_that_may_not_stay_on(tmp_path):
    text = "board: mega\ntools: {pen: {kind: solenoid, pin: D11, travel_s: 0.05, longest_on_s: 1}}"
    with Machine(tmp_path, "gantry_plotter", text, START) as machine:
        machine.robot.home()
        machine.robot.follow(Path().set_tool("pen", 1).line([0.03, 0.007]))
        assert true_place(machine) == pytest.approx([30, 7], abs=0.1)
        assert "pen was turned off after its longest_on_s of 1" in machine.fault()
        trace = machine.trace()
        assert trace.pulses("B5")[1] == pytest.approx([1], abs=0.002)
        for pin in ("E5", "E3"):
            assert np.median(np.diff(trace.pulses(pin)[0])) == pytest.approx(50e-6, rel=0.01)

        # The next run finds the motors holding, so nobody can have pushed x to its end.
        machine.up.assert_ctrl_c_is_clean()
        with Up(tmp_path, machine.file, more=["--port", machine.board.port]) as again:
            assert "delta home --at axis_x=MM" in again.delta("home").stderr


@pytest.mark.parametrize("board", ["uno", "mega"])
def test_no_count_is_lost_up_to_the_rate_at_which_the_board_faults(board):
    assert counts_kept(board, 46_000)


def test_doctor_shows_which_way_an_encoder_counts():
    with Emulator(robot_with("", "gantry_plotter")) as board:
        inputs = json.loads(
            delta("doctor", "--robot", "gantry_plotter", "--port", board.port, "--json").stdout
        )
        assert inputs["inputs"] == {"axis_y switch (D9)": False, "axis_y end switch (D10)": False}
        board.tell("upset", 0, "spin", -5000)
        run = delta("doctor", "--robot", "gantry_plotter", "--port", board.port, "--seconds", 0.4)
        assert "axis_x has moved -5 mm" in run.stdout


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("drives: {pwm_pin: [D3, D6]}", "drives.pwm_pin must be D3 or D5"),
        ("drives: {full_power_error_mm: 0.001}", "full_power_error_mm of axis_x is beyond"),
        ("drives: {homing: {park_mm: [-20, null]}}", "park_mm is outside the range of axis_x"),
        ("tools: {dispenser: {step_rate_hz: 9, steps_per_capsule: 9}}", "cannot step a dispenser"),
    ],
)
def test_what_the_board_cannot_do_is_refused(tmp_path, text, words):
    (tmp_path / "r.yaml").write_text(f"format: 1\nextends: gantry_plotter\n{text}")
    assert words in delta("up", "--robot", tmp_path / "r.yaml", "--emulate").stderr


@pytest.mark.long
@pytest.mark.parametrize(
    ("preset", "board", "pins"),
    [
        ("gantry_plotter_stm32", None, "step_pin: PC0, direction_pin: PC1, sensor_pin: PC2"),
        ("gantry_plotter", "pico", "step_pin: GP17, direction_pin: GP18, sensor_pin: GP27"),
    ],
    ids=["stm32", "pico"],
)
def test_a_stepper_dispenses_beside_dc_motors(tmp_path, preset, board, pins):
    dispenser = f"tools: {{dispenser: {{{pins}, step_rate_hz: 1000, steps_per_capsule: 50}}}}"
    with Machine(tmp_path, preset, dispenser, (0, 0.004), board=board) as machine:
        machine.robot.home()
        machine.robot.move(0.01, 0.005)
        assert machine.robot.dispense(3) == 3
        *carriage, disc = machine.board.tell("look").steps
    assert carriage / PER_MM == pytest.approx([10, 5], abs=0.1)
    assert disc > 50
