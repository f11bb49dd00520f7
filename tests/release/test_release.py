"""The two promises: a release's programs keep working, and its stored files open whole."""

import dataclasses
import json
import shutil

import numpy as np
import pytest

import observe
from delta_description import load_robot, presets
from delta_kinematics import Kinematics
from offline import printed
from stack import ROOT, Up

FIRST, SECOND = RELEASES = ROOT / "tests/release/8dd036d", ROOT / "tests/release/4f8d805"
#: The robot files of both releases. The first one's presets moved as these do.
ROBOTS = SECOND / "robots"
PINNED_ROBOTS = [
    pytest.param(release, name, id=f"{release.name}-{name}")
    for release in RELEASES
    for name in sorted(file.name.partition(".")[0] for file in release.glob("*.urdf.txt"))
]
each_release = pytest.mark.parametrize("release", RELEASES, ids=lambda folder: folder.name)


def pinned(release, name):
    return json.loads((release / f"{name}.json").read_text())


def lines(release, name):
    return set((release / f"{name}.txt").read_text().splitlines())


@each_release
def test_every_public_name_takes_the_arguments_that_it_took(release):
    now = observe.signatures()
    for name, parameters in pinned(release, "signatures").items():
        assert name in now
        positional = [one for one in parameters if one[1] != "KEYWORD_ONLY"]
        assert now[name][: len(positional)] == positional, name
        assert all(one in now[name] for one in parameters), name
        added = [one for one in now[name] if one not in parameters]
        assert all(default is not None for _, _, default in added), name


@each_release
def test_every_verb_flag_executable_and_launch_argument_is_still_there(release):
    now = {*observe.command_line(), *observe.ros_names(ROOT)}
    assert lines(release, "commands") - now == set()


@each_release
def test_public_messages_keep_their_type_hashes(release):
    assert pinned(release, "type_hashes").items() <= observe.type_hashes(ROOT).items()


@pytest.mark.parametrize(("release", "name"), PINNED_ROBOTS)
def test_a_robot_s_urdf_keeps_its_links_and_joints(release, name):
    now = observe.urdf_tree(load_robot(ROBOTS / f"{name}.yaml"))
    assert lines(release, f"{name}.urdf") - set(now) == set()


@pytest.mark.parametrize(("release", "name"), PINNED_ROBOTS)
def test_a_robot_keeps_its_limits_and_its_path_and_is_no_slower(release, name):
    robot, then = load_robot(ROBOTS / f"{name}.yaml"), pinned(release, f"{name}.setpoints")
    trajectory, limits = observe.sample_trajectory(robot), robot.limits
    joints = trajectory.sample()[1]
    for order, most in enumerate((limits.joint_speed, limits.joint_accel, limits.joint_jerk), 1):
        peaks = np.abs(np.diff(joints, order, axis=0)).max(axis=0) / 0.001**order
        assert (peaks <= 1.01 * np.array(most)).all(), order
    kinematics = Kinematics(robot)
    way, old_way = kinematics.forward(joints), kinematics.forward(then["joints_every_25_ms"])
    # Each of the two may be a tolerance off the path, on opposite sides.
    tolerance = 2 * max(limits.path_tolerance, limits.air_tolerance or 0)
    assert max(distance_to(way, point) for point in old_way) <= tolerance
    assert trajectory.duration <= then["duration"] + 0.001


def distance_to(way, point):
    """From a point to the nearest of the straight lines between the rows of `way`."""
    starts, spans = way[:-1], np.diff(way, axis=0)
    shares = ((point - starts) * spans).sum(axis=1) / np.maximum((spans**2).sum(axis=1), 1e-30)
    nearest = starts + np.clip(shares, 0, 1)[:, None] * spans
    return np.linalg.norm(nearest - point, axis=1).min()


@pytest.mark.parametrize(("release", "name"), PINNED_ROBOTS)
def test_a_robot_sets_its_tools_as_it_did(release, name):
    """A laser's power follows the speed, so only its peak and its end are the same."""
    robot = load_robot(ROBOTS / f"{name}.yaml")
    then, now = pinned(release, f"{name}.setpoints")["events"], observe.setpoints(robot)["events"]
    for tool in robot.tools:
        old, new = ([value for _, own, value in one if own == tool.name] for one in (then, now))
        if tool is robot.tools.that_needs_arming:
            assert (max(new), new[-1]) == pytest.approx((max(old), 0), abs=0.02)
        else:
            assert new == old


@pytest.mark.parametrize(
    "preset", [name for name in presets() if (ROBOTS / f"{name}.yaml").exists()]
)
def test_no_limit_of_a_preset_has_risen(preset):
    then, now = load_robot(ROBOTS / f"{preset}.yaml").limits, load_robot(preset).limits
    rates = "joint_speed", "joint_accel", "joint_jerk", "torque_percent"
    old = {name: getattr(then, name) for name in rates if getattr(then, name) is not None}
    assert all(np.less_equal(getattr(now, name), value).all() for name, value in old.items())
    assert dataclasses.replace(now, **old) == then


def test_a_stored_calibration_keeps_its_meaning():
    then = pinned(FIRST, "meanings")["calibrated.yaml"]
    points = Kinematics(load_robot(FIRST / "calibrated.yaml")).forward(then["joints"])
    assert np.allclose(points, then["points"], rtol=0, atol=1e-8)


def test_a_taught_program_keeps_its_meaning():
    robot = ROOT / "src/delta_description/test/format_1/pharma_delta.yaml"  # The first release's.
    now = json.loads(printed("check", FIRST / "taught.yaml", "--robot", robot))
    then = pinned(FIRST, "meanings")["taught.yaml"]
    assert now["duration_s"] <= then.pop("duration_s") + 0.001
    assert then.items() <= now.items()


@pytest.mark.parametrize("program", pinned(SECOND, "programs"))
def test_a_program_that_picks_goes_the_way_that_it_went_and_is_no_slower(program):
    then = pinned(SECOND, "programs")[program]
    now = observe.program_meaning(SECOND / program, ROBOTS / then["robot"])
    assert (now["loops"], now["end_mm"]) == (then["loops"], then["end_mm"])
    assert now["length_mm"] == pytest.approx(then["length_mm"], rel=0.02)
    assert now["duration_s"] <= then["duration_s"] + 0.001


@pytest.mark.robot
def test_an_unfinished_batch_reads_as_it_did_blocks_a_new_one_and_is_resumed(tmp_path, monkeypatch):
    """Its robot was killed while it filled bottle 11 of 12."""
    monkeypatch.setenv("XDG_DATA_HOME", str(tmp_path))
    (tmp_path / "delta/batches").mkdir(parents=True)
    shutil.copy(FIRST / "monday.jsonl", tmp_path / "delta/batches")
    assert printed("record", "monday") == (FIRST / "monday.csv").read_text()
    job = ["run", FIRST / "fill_tray.yaml", "--set", "label=lot 42"]
    with Up(tmp_path, namespace="line") as up:
        assert "the batch monday is unfinished" in up.delta(*job).stderr
        assert up.delta(*job, "--resume").stdout == "batch monday: 12 of 12 filled, 1 rejected\n"
    stored = (FIRST / "monday.jsonl").read_text()
    assert (tmp_path / "delta/batches/monday.jsonl").read_text().startswith(stored)
