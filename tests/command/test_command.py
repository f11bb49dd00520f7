"""The `delta` command and the script client."""

import json
import re
import shlex
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from delta_bringup import Robot, RobotError
from delta_motion import Path
from stack import DELTA, ROOT, Up, delta, wait_until

LENGTHS = ["--upper-arm", 50, "--forearm", 90]


def answer(run):
    assert (run.returncode, run.stderr) == (0, "")
    return json.loads(run.stdout)


def assert_refused(run, words):
    assert run.returncode != 0
    assert run.stdout == ""
    assert words in run.stderr
    assert run.stderr.count("\n") == 1


def test_ik_and_fk_give_the_published_values():
    pose = answer(delta("--robot", "servo_delta", "ik", -25, "-2.5e1", -75))
    assert list(pose["joints"].values()) == pytest.approx([-1.289, 50.677, 14.681], abs=5e-4)
    assert pose["position_mm"] == [-25, -25, -75]
    assert answer(delta("fk", -30, -30, -30))["position_mm"] == pytest.approx(
        [0, 0, -219.594], abs=5e-4
    )
    assert answer(delta("ik", 0, 0, -200, "--ignore-limits"))["joints"]["shoulder_1"] < -30


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("ik 25 25 -135 --robot servo_delta", "out of reach"),
        ("ik 0 0 -200", "past its limit of -30°"),
        ("ik 0.05 0 -0.3", "takes millimetres"),
        ("ik 10 10", "No z was given"),
        ("ik nan 0 -300", "not a finite number"),
        ("ik 0 0 -inf", "not a finite number"),
        ("fk 0 0", "one number for each"),
        ("fk 0 0 100", "shoulder_3 at 100°"),
        ("urdf --robot pharma", "Did you mean pharma_delta?"),
        ("up --robot nowhere.yaml", "neither a file nor a preset"),
        ("up --namespace 1st", "not a ROS name"),
        ("up --port /dev/does-not-exist", "/dev/does-not-exist"),
        ("move 0 0 -300 --namespace nobody", "no robot is running"),
        ("move 0 0 -300 --feed 0", "--feed"),
        ("dance", "invalid choice"),
    ],
)
def test_an_error_is_one_line_that_names_the_cause(arguments, words):
    assert_refused(delta(*arguments.split()), words)


@pytest.mark.parametrize(
    "arguments",
    [
        "ik 0 0 -300",
        "fk 0 0 0",
        "urdf",
        "init --base-radius 31 --effector-radius 15 --upper-arm 50 --forearm 90",
    ],
)
def test_commands_that_need_no_robot_import_no_ros(arguments, tmp_path):
    run = delta(
        *arguments.split(), command=[sys.executable, "-X", "importtime", *DELTA], cwd=tmp_path
    )
    assert run.returncode == 0
    assert "delta_description" in run.stderr
    assert not re.findall(r"rclpy|_msgs|delta_interfaces", run.stderr)


@pytest.mark.parametrize(("kind", "z"), [("radius", -61.188), ("side", -71.532)])
def test_init_writes_a_working_file_and_keeps_sides_and_radii_apart(tmp_path, kind, z):
    file = tmp_path / "my robot.yaml"
    arguments = ["init", file, f"--base-{kind}", 31, f"--effector-{kind}", 15, *LENGTHS]
    assert delta(*arguments).returncode == 0
    assert answer(delta("fk", 0, 0, 0, "--robot", file))["position_mm"][2] == pytest.approx(
        z, abs=5e-4
    )
    file.write_text("mine")
    assert_refused(delta(*arguments), "exists already")
    assert file.read_text() == "mine"


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["--base-radius", 200, "--effector-radius", 15], "make no working delta"),
        (["--base-radius", -3, "--effector-radius", 15], "from 1 to 5000"),
        (["--base-radius", 31], "--effector-radius is missing"),
        (["--base-radius", 31, "--base-side", 31], "not allowed with"),
    ],
)
def test_init_writes_nothing_for_bad_lengths(tmp_path, arguments, words):
    assert_refused(delta("init", *arguments, *LENGTHS, cwd=tmp_path), words)
    assert list(tmp_path.iterdir()) == []


@pytest.mark.long
@pytest.mark.robot
def test_the_servo_delta_visits_its_four_published_points(tmp_path):
    visits = {
        (15, 15, -100): [49.469, 23.826, 43.218],
        (15, 15, -85): [38.138, 8.327, 30.802],
        (-25, -25, -75): [-1.289, 50.677, 14.681],
        (-25, -25, -125): [54.781, 91.461, 66.995],
    }
    with Up(tmp_path, "servo_delta") as up:
        (suggested,) = re.findall(r"move (.*)", up.output)
        assert up.delta("move", *suggested.split()).returncode == 0
        for point, angles in visits.items():
            assert answer(up.delta("move", *point, "--json"))["position_mm"] == pytest.approx(point)
            status = answer(up.delta("status", "--json"))
            assert list(status["joints"].values()) == pytest.approx(angles, abs=5e-4)
        assert_refused(up.delta("move", 25, 25, -135), "goal (25, 25, -135) mm is")
        assert_refused(up.delta("move", 30, 0, -100), "5 mm outside the keep-in box")
        assert_refused(up.delta("grip", "open"), "has no gripper")
        assert_refused(up.delta("dispense", 1), "has no dispenser")
        assert_refused(
            up.delta("home", "--robot", "pharma_delta"), "the running robot is servo_delta"
        )
        up.assert_ctrl_c_is_clean()


def test_everything_that_up_suggests_works(pharma, watcher):
    lines = re.findall(r"(?m)^    (ROS_DOMAIN_ID=.*)", pharma.output)
    assert len(lines) == 5
    for line in lines:
        assert delta(command=["env", *shlex.split(line)]).returncode == 0


def test_the_state_verbs_wait_for_their_result_and_ctrl_c_cancels_a_move(pharma, watcher):
    assert answer(pharma.delta("speed", 50, "--json")) == {"speed_override": 0.5}
    assert_refused(pharma.delta("speed", 0.5), "0.5% is out of range")
    command = [*DELTA, "--namespace", pharma.namespace, "move", "100", "0", "-300", "--feed", "2"]
    with subprocess.Popen(
        command,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as mover:
        watcher.until(lambda: watcher.status.state == "moving")
        assert pharma.delta("pause").stdout == "paused\n"
        assert pharma.delta("resume").stdout == "moving\n"
        mover.send_signal(signal.SIGINT)
        assert (mover.wait(), mover.stderr.read()) == (130, "delta: interrupted.\n")
    watcher.until(lambda: watcher.status.state == "idle" and watcher.position[0] > 0, 5)
    assert pharma.delta("stop").stdout == "idle\n"
    assert pharma.delta("estop").stdout == "fault: emergency stop\n"
    assert_refused(pharma.delta("grip", "open"), "emergency stop")
    assert pharma.delta("reset").stdout == "idle\n"


def test_a_script_follows_a_long_path_and_another_thread_stops_it(pharma, watcher):
    turn = np.linspace(0, 4 * np.pi, 20_000)
    spiral = np.column_stack(
        (0.004 * turn * np.cos(turn), 0.004 * turn * np.sin(turn), -0.28 - 0.002 * turn)
    )
    with Robot(pharma.namespace) as robot, ThreadPoolExecutor() as pool:
        assert robot.grip("open") == 0.05
        assert robot.follow(Path().lines(spiral).set_tool("gripper", 0.03)) == pytest.approx(
            spiral[-1]
        )
        watcher.until(lambda: watcher.states[-1].position[-1] == 0.015)
        slow = pool.submit(robot.move, 0, 0, -0.3, feed=0.001)
        wait_until(lambda: robot.status().state == "moving")
        with pytest.raises(RobotError, match="a long path starts from rest"):
            robot.follow(Path().lines(spiral))
        robot.stop()
        with pytest.raises(RobotError, match="stopped"):
            slow.result()
        assert robot.position()[0] > 0.04


@pytest.mark.robot
def test_a_script_does_not_wait_for_a_robot_that_has_gone(tmp_path):
    with Up(tmp_path) as up, Robot(up.namespace) as robot, ThreadPoolExecutor() as pool:
        slow = pool.submit(robot.move, 0, 0, -0.3, feed=0.001)
        wait_until(lambda: robot.status().state == "moving")
        up.process.terminate()
        with pytest.raises(RobotError):
            slow.result(30)


def test_a_script_that_forgets_to_close_still_ends_well(pharma, watcher):
    script = f"from delta_bringup import Robot; Robot({pharma.namespace!r}).home()"
    run = delta("-c", script, command=[sys.executable])
    assert (run.returncode, run.stderr) == (0, "")


def test_the_example_runs(pharma, watcher):
    run = delta(ROOT / "examples/fill_one_bottle.py", pharma.namespace, command=[sys.executable])
    assert (run.returncode, run.stdout) == (0, "5 capsules\n")
