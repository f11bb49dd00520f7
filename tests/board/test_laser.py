"""The pan-tilt laser: the real SDK against the servo model, and the laser's pin on a Mega."""

import json
import math
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from delta_bringup import RobotError
from delta_motion import Path
from emulated import Machine
from motion_judge import distances
from stack import ROOT, as_process, delta, wait_until

pytestmark = [pytest.mark.realtime, pytest.mark.timeout(300)]
LASER, INTERLOCK = "H6", "E4"
TURN = np.linspace(0, math.tau, 721)
SHAPES = {
    "circle": 20 * np.column_stack((np.cos(TURN), np.sin(TURN))),
    "square": np.array([[15, 15], [50, 15], [50, 50], [15, 50], [15, 15]]),
    "triangle": np.array([[-50, -50], [-10, -50], [-30, -15], [-50, -50]]),
}


@pytest.fixture(scope="module")
def shared(tmp_path_factory):
    with Machine(tmp_path_factory.mktemp("laser"), "pan_tilt_laser", pose=(0.3, 1.0)) as machine:
        yield machine


@pytest.fixture
def machine(shared):
    shared.ready().robot.disarm_laser()
    return shared


def ticks(spots):
    """The published formulas, for spots in mm."""
    x, y = np.transpose(spots)
    tilt = np.arcsin(5.5 / np.hypot(155, y)) - np.arctan2(y, 155)
    pan = np.arctan2(x, 3.3 + np.sqrt(155**2 + y**2 - 5.5**2))
    return 512 + np.degrees(np.column_stack((pan, tilt))) * 1024 / 300


def assert_horns_kept_to(corners, record):
    """Within one tick."""
    horns = np.loadtxt(record)[:, [2, 4]]
    wanted = ticks(np.concatenate(np.linspace(corners[:-1], corners[1:], 30, axis=1)))
    # The judge works in metres, to which a tick is as a millimetre.
    horns, wanted = (np.insert(rows, 2, 0, axis=1) / 1000 for rows in (horns, wanted))
    assert distances(horns, wanted).max() <= 1e-3
    assert np.ptp(horns, axis=0) == pytest.approx(np.ptp(wanted, axis=0), abs=2e-3)


def horns(machine):
    return [servo["position"] for servo in machine.servos.tell("look")]


def duty(machine, since):
    """The usual one, over 20 periods at a time."""
    rises, widths = machine.trace().pulses(LASER, since)
    return np.median(np.diff(np.cumsum(widths)[::20]) / np.diff(rises[::20]))


def last_light(machine):
    trace = machine.trace()
    assert not trace.is_high(LASER)
    return trace.last_high(LASER)


def upset_while_lit(machine, upset, power=1.0):
    """Gives the board's time just after the upset, and how the stroke ended."""
    machine.robot.move(0.02, 0)
    machine.robot.arm_laser()
    path = Path().set_tool("laser", power).arc([0.02, 0], [0, 0], turns=20)
    with ThreadPoolExecutor() as pool:
        moving = pool.submit(machine.robot.follow, path)
        wait_until(lambda: machine.trace().is_high(LASER))
        machine.let_run(0.1)
        upset()
        at = machine.now()
        error = moving.exception()
    machine.let_run(0.3)
    return at, str(error)


def assert_only_the_user_arms_it_again(machine, since):
    machine.ready()
    assert not machine.robot.status().armed
    with pytest.raises(RobotError, match="not armed"):
        machine.robot.follow(Path().set_tool("laser", 1).line([0, 0.01]))
    assert last_light(machine) <= since


def test_it_is_limp_until_homed_and_then_comes_from_off_the_screen_without_a_jump(shared, tmp_path):
    assert [servo["torque"] for servo in shared.servos.tell("record", tmp_path / "servos")] == [
        0,
        0,
    ]
    with pytest.raises(RobotError, match="not homed"):
        shared.robot.arm_laser()
    shared.robot.home()
    assert horns(shared) == pytest.approx([512, 519], abs=1)
    times, tilts = np.loadtxt(tmp_path / "servos")[:, [0, 4]].T
    every_tenth = np.interp(np.arange(times[0], times[-1], 0.1), times, tilts)
    assert tilts[0] == pytest.approx(512 + 1.0 * 195.57, abs=1)
    assert np.abs(np.diff(every_tenth)).max() * 300 / 1024 < 0.1 * 30 * 1.5
    assert shared.robot.status().measured
    assert not len(shared.trace().pulses(LASER)[0])


@pytest.mark.parametrize("name", SHAPES)
def test_it_draws_a_shape_within_one_tick(machine, tmp_path, name):
    corners = SHAPES[name]
    machine.robot.move(*corners[0] / 1000)
    machine.robot.arm_laser()
    began, path = machine.now(), Path().set_tool("laser", 0.5)
    machine.let_run(0.1)
    machine.servos.tell("record", tmp_path / "servos")
    machine.robot.follow(
        path.circle([0, 0]) if name == "circle" else path.lines(corners[1:] / 1000)
    )
    machine.servos.tell("look")
    assert_horns_kept_to(corners, tmp_path / "servos")
    assert duty(machine, began) == pytest.approx(0.5, abs=0.02)
    assert not machine.trace().is_high(LASER)


def test_it_draws_the_csv_example_only_when_armed(machine, tmp_path):
    job, began = ROOT / "examples/star.csv", machine.now()
    assert "star.csv lights the laser, which is not armed" in machine.up.delta("run", job).stderr
    machine.robot.move(0, 0.03)
    machine.robot.arm_laser()
    machine.let_run(0.1)
    machine.servos.tell("record", tmp_path / "servos")
    assert machine.up.delta("run", job, "--power", 40).returncode == 0
    machine.servos.tell("look")
    corners = 30 * np.exp(1j * (math.pi / 2 - np.arange(6) * 0.8 * math.pi))
    assert_horns_kept_to(np.column_stack((corners.real, corners.imag)), tmp_path / "servos")
    assert duty(machine, began) == pytest.approx(0.4, abs=0.02)


def test_it_is_dark_between_strokes(machine):
    machine.robot.move(-0.04, 0)
    machine.robot.arm_laser()
    began, path = machine.now(), Path().set_tool("laser", 1).line([-0.03, 0]).set_tool("laser", 0)
    machine.robot.follow(path.line([0.03, 0], feed=0.1).set_tool("laser", 1).line([0.04, 0]))
    rises, widths = machine.trace().pulses(LASER, began)
    # 10 mm at 50 mm/s, 60 mm at 100 mm/s, and 10 mm again; the board's clock may lag the host's.
    gaps = rises[1:] - (rises + widths)[:-1]
    first, second = (part.sum() for part in np.split(widths, [gaps.argmax() + 1]))
    assert [first, gaps.max(), second] == pytest.approx([0.2, 0.7, 0.2], rel=0.5)


def test_the_override_scales_it_and_a_pause_darkens_it_until_resumed(machine):
    def upset():
        machine.robot.set_speed_override(0.5)
        machine.let_run(0.2)
        began = machine.now()
        machine.let_run(0.3)
        assert duty(machine, began) == pytest.approx(0.4, abs=0.02)
        machine.robot.set_speed_override(1)
        machine.robot.pause()
        paused = machine.now()
        machine.let_run(0.3)
        assert last_light(machine) < paused + 0.15
        machine.robot.resume()
        wait_until(lambda: machine.trace().is_high(LASER))
        machine.robot.stop()

    assert upset_while_lit(machine, upset, power=0.8)[1] == "stopped"


@pytest.mark.parametrize(
    ("verb", "words"), [("stop", "stopped"), ("estop", "emergency"), ("disarm_laser", "disarmed")]
)
def test_a_command_ends_the_beam_and_disarms(machine, verb, words):
    at, error = upset_while_lit(machine, getattr(machine.robot, verb))
    assert words in error
    assert_only_the_user_arms_it_again(machine, at + 0.25)


def test_a_new_goal_takes_over_in_the_dark(machine):
    at, error = upset_while_lit(machine, lambda: machine.robot.move(-0.04, -0.04, feed=0.1))
    assert error == "a newer goal took over"
    assert last_light(machine) < at - 0.2


def test_an_open_interlock_ends_the_beam_at_once_and_closing_it_arms_nothing(machine):
    _, error = upset_while_lit(machine, lambda: machine.board.tell("force", INTERLOCK, 0))
    assert "interlock opened" in error
    opened = machine.trace().changes(INTERLOCK)[0][-1]
    with pytest.raises(RobotError, match=r"its interlock is open: nothing connects (D2|PB0|GP2)"):
        machine.ready().robot.arm_laser()
    machine.board.tell("force", INTERLOCK, -1)
    machine.let_run(0.3)
    assert_only_the_user_arms_it_again(machine, opened + 0.003)


@pytest.mark.parametrize("node", ["motion", "kinematics", "jobs", "bridge"])
def test_killing_any_node_ends_the_beam_within_250_ms(machine, node):
    at, _ = upset_while_lit(machine, machine.up.node(node).kill)
    assert node in as_process(machine.fault())
    assert_only_the_user_arms_it_again(machine, at + 0.25)


def test_a_head_that_is_pushed_off_the_screen_while_lit_is_a_fault(machine):
    def push():
        machine.servos.tell("set", 0, "blocked", 1)
        machine.servos.tell("set", 0, "position", 578)

    at, error = upset_while_lit(machine, push)
    machine.servos.tell("set", 0, "blocked", 0)
    assert "off its screen" in error or "max_error" in error
    assert_only_the_user_arms_it_again(machine, at + 0.25)


def test_a_lit_head_that_is_blocked_is_a_fault_and_does_not_leap_when_freed(machine):
    def block(blocked=1):
        for joint in range(2):
            machine.servos.tell("set", joint, "blocked", blocked)

    at, error = upset_while_lit(machine, block)
    held = horns(machine)
    block(0)
    machine.let_run(0.3)
    assert "stood still" in error
    assert horns(machine) == pytest.approx(held, abs=1)
    assert_only_the_user_arms_it_again(machine, at + 0.5)


def test_an_unplugged_bus_ends_the_beam(machine):
    at, error = upset_while_lit(machine, lambda: machine.servos.tell("unplug"))
    assert "the servos' adapter was unplugged" in error
    machine.servos.tell("plug")
    assert_only_the_user_arms_it_again(machine, at + 0.25)


@pytest.mark.long
def test_a_live_jump_is_recorded_from_the_servos(machine, tmp_path):
    machine.robot.move(-0.05, 0)
    run = machine.up.delta("measure", "jump", "--to", "50,0", "--csv", tmp_path / "a.csv", "--json")
    channels = json.loads(run.stdout)["channels"]
    assert list(channels) == ["pan"]
    assert channels["pan"]["jump"] == pytest.approx(2 * 17.5392, abs=0.6)
    assert 35 / 180 < channels["pan"]["settling_s"] < 0.6
    again = json.loads(delta("measure", "jump", tmp_path / "a.csv", "--json").stdout)["channels"]
    assert again["pan"] == pytest.approx(channels["pan"], abs=1e-3)
    machine.robot.set_speed_override(0.05)  # A record that outlasts a client's patience.
    slow = machine.up.delta("measure", "jump", "--to", "-50,0", "--json")
    machine.robot.set_speed_override(1)
    assert json.loads(slow.stdout)["channels"]["pan"]["settling_s"] > 4


def test_ctrl_c_ends_the_beam_and_leaves_the_servos_holding(machine):
    at, _ = upset_while_lit(machine, machine.up.assert_ctrl_c_is_clean)
    assert last_light(machine) < at
    assert [servo["torque"] for servo in machine.servos.tell("look")] == [1, 1]
