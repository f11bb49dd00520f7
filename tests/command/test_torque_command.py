"""Torque and payloads in the `delta` command, in programs, and on a running robot."""

import json
import math

import numpy as np
import pytest
from delta_interfaces.srv import SetPayload
from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import PoseStamped
from PIL import Image
from std_msgs.msg import Float64
from visualization_msgs.msg import MarkerArray

from delta_bringup import Robot
from delta_description import load_robot
from delta_kinematics import Kinematics
from delta_motion import Path
from motion_judge import STIFF
from offline import answer, printed, refusal, run_delta
from stack import LATCHED, ROOT, Up, Watcher
from torque_judge import ARCH, REFERENCE, by_torque, shares

START = "--start=-100,0,-310"
ARCH_STEP = "{arch: [100, 0, -310], height_mm: 25}"


@pytest.fixture
def write(tmp_path):
    def file(name, text):
        (tmp_path / name).write_text(f"format: 1\n{text}")
        return tmp_path / name

    return file


@pytest.fixture
def fast(write):
    return write("fast.yaml", f"extends: {STIFF}\n{by_torque()}physics: {{build: rigid}}")


@pytest.fixture
def arch(write):
    return write("arch.yaml", f"steps:\n- {ARCH_STEP}")


def table_of(file):
    return np.loadtxt(file, delimiter=",", skiprows=1)


def duration(*arguments):
    """Whatever `delta check` warns of."""
    return json.loads(run_delta(["check", *arguments])[1])["duration_s"]


def test_check_gives_the_peak_share_and_warns_above_100_percent(arch, tmp_path):
    job = arch, START, "--robot", STIFF
    empty = json.loads(run_delta(["plan", *job, "--csv", tmp_path / "a.csv"])[1])
    joints, robot = np.radians(table_of(tmp_path / "a.csv")[:, 4:7]), load_robot(STIFF)
    assert empty["peak_torque_percent"] == pytest.approx(
        100 * shares(robot, joints).max(), rel=0.005
    )
    status, out, err = run_delta(["check", *job, "--payload", 300])
    loaded = json.loads(out)
    assert (status, loaded["duration_s"]) == (0, empty["duration_s"])
    assert loaded["peak_torque_percent"] == pytest.approx(
        100 * shares(robot, joints, 0.3).max(), rel=0.005
    )
    assert err.startswith("warning: shoulder_")
    assert f"{loaded['peak_torque_percent']:.0f}% of its motor's torque at (" in err


def test_borrowed_masses_are_not_judged_by_without_a_word(arch, write):
    longer = write("longer.yaml", "extends: pharma_delta\nmechanism: {forearm_mm: 310}")
    assert "another forearm_mm" in run_delta(["check", arch, START, "--robot", longer])[2]
    assert "another forearm_mm" in printed("workspace", "--robot", longer)
    unknown = write("unknown.yaml", "extends: pharma_delta\nmasses: null")
    assert answer("check", arch, START, "--robot", unknown)["peak_torque_percent"] is None


def test_the_csv_s_joints_have_the_lag_and_its_points_have_not(arch, fast, tmp_path):
    files = "--csv", tmp_path / "a.csv", "--plot", tmp_path / "a.png"
    summary = json.loads(
        run_delta(["plan", arch, START, "--robot", fast, "--payload", 300, *files])[1]
    )
    assert summary["peak_torque_percent"] == pytest.approx(70, abs=0.5)
    rows = table_of(tmp_path / "a.csv")
    assert rows[-1, 1:4] == pytest.approx([100, 0, -310])
    meant = Kinematics(REFERENCE).inverse(rows[:, 1:4] / 1000)
    lag = np.abs(np.radians(rows[:, 4:7]) - meant).max()
    assert lag == pytest.approx(math.asin(0.7) / 250, rel=0.03)
    assert np.asarray(Image.open(tmp_path / "a.png"))[-250:].std() > 10


def test_a_step_s_payload_is_like_the_flag_and_changes_at_a_grip(arch, fast, write):
    def seconds(job, *more):
        return duration(job, START, "--robot", fast, *more)

    empty, loaded = seconds(arch), seconds(arch, "--payload", 300)
    assert loaded > empty + 0.06
    for steps, more in (
        (f"- {ARCH_STEP[:-1]}, payload_g: 300}}", 0),
        (f"- payload_g: 300\n- {ARCH_STEP}", 0),
        (f"- {{grip: close, payload_g: 300}}\n- {ARCH_STEP}", 0.09),
    ):
        assert seconds(write("job.yaml", f"steps:\n{steps}")) == pytest.approx(
            loaded + more, abs=0.003
        )
    heavy = write("heavy.yaml", f"steps:\n- {{grip: close, payload_g: 4000}}\n- {ARCH_STEP}")
    assert "heavy.yaml:" in (words := refusal("check", heavy, START, "--robot", fast))
    assert "the motors can hold at most" in words
    assert "payload_g is '-1'" in refusal("check", write("bad.yaml", "steps:\n- payload_g: -1"))
    assert "'-1' is not from 0" in refusal("check", arch, "--payload=-1")


def test_a_fill_carries_its_bottles_and_goes_back_empty(fast):
    job = ROOT / "examples/fill_tray.yaml"
    empty, full, always = (
        duration(job, "--robot", fast, *more)
        for more in ([], ["--set", "payload_g=400"], ["--payload", 400])
    )
    assert empty + 0.5 < full < always


def test_workspace_says_what_payload_supply_and_gear_give(fast, write):
    choices = "--payload", 0, 300, 5000, "--supply", 12, 24, "--gear", 5, "--robot", fast
    cycles = answer("workspace", "--cylinder", 200, 50, -335, *choices)["cycles"]
    at_12, at_24 = (row["seconds"] for row in cycles["rows"])
    assert (cycles["span_mm"], cycles["height_mm"], at_12[2]) == (180, 25, None)
    assert at_24[0] < at_12[0] < at_12[1]
    job = write("job.yaml", "steps:\n- {arch: [90, 0, -322.5], height_mm: 25}")
    one_way = duration(job, "--robot", fast, "--start=-90,0,-322.5")
    assert at_12[0] == pytest.approx(2 * one_way, abs=0.006)
    assert "there and back" in printed("workspace", "--robot", "gantry_plotter")


def test_measure_jump_suggests_the_shaper_for_a_known_ringing(tmp_path, write):
    times, rate, damping = np.arange(0, 0.6, 0.001), math.tau * 45, 0.15
    since = np.maximum(times - 0.05, 0)
    phase = rate * math.sqrt(1 - damping**2) * since
    ringing = np.exp(-damping * rate * since) * (np.cos(phase) + damping * np.sin(phase))
    values = 10 * (1 - ringing) + np.random.default_rng(0).normal(0, 0.01, len(times))
    file = tmp_path / "jump.csv"
    np.savetxt(file, np.column_stack((times, values)), delimiter=",", header="t,x", comments="")
    line = printed("measure", "jump", file).splitlines()[-1]
    shaper = load_robot(write("robot.yaml", f"extends: pan_tilt_laser\n{line}")).input_shaper
    assert shaper.frequency == pytest.approx(45, rel=0.02)
    assert shaper.damping == pytest.approx(damping, abs=0.015)


def lost_steps(reports):
    return [int(one.value) for one in reports[-1].status[0].values if "steps lost" in one.key]


@pytest.mark.robot
def test_up_physics_takes_a_payload_every_way_and_shows_the_true_place(tmp_path, fast, arch):
    with (
        Up(tmp_path, fast, more=["--physics"]) as up,
        Watcher(up.namespace) as watcher,
        Robot(up.namespace) as robot,
    ):
        payloads = watcher.listen(Float64, "payload", LATCHED)
        truths = watcher.listen(PoseStamped, "true_tool_pose")
        shown = watcher.listen(MarkerArray, "true_tool", LATCHED)
        reports = watcher.listen(DiagnosticArray, "diagnostics")
        refused = watcher.call("set_payload", SetPayload, mass=30.0)
        assert (refused.success, "at most" in refused.message) == (False, True)
        assert watcher.call("set_payload", SetPayload, mass=0.1).success
        assert up.delta("move", -100, 0, -310, "--payload", 200).stdout == "at -100, 0, -310 mm\n"
        assert up.delta("run", arch, "--payload", 300).returncode == 0
        assert "payload 300 g" in up.delta("status").stdout
        robot.follow(Path().arch(ARCH.start, 0.025).set_payload(0.05))
        assert robot.payload() == 0.05
        robot.set_payload(0)
        watcher.until(lambda: [one.data for one in payloads] == [0, 0.1, 0.2, 0.3, 0.05, 0])
        del reports[:]

        def error():
            true = truths[-1].pose.position
            return math.dist((true.x, true.y, true.z), ARCH.start)

        watcher.until(lambda: truths and 0 < error() < 2e-4 and len(reports) > 1 and shown)
        assert lost_steps(reports) == [0, 0, 0]
        assert "mm off" in shown[-1].markers[2].text
        up.assert_ctrl_c_is_clean()
