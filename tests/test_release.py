"""The two promises: a release's programs keep working, and its stored files open whole."""

import dataclasses
import json
import shutil

import numpy as np
import pytest

from delta_description import load_robot
from delta_kinematics import Kinematics
from offline import printed
from release import observe
from stack import ROOT, Up

RELEASE = ROOT / "tests/release/8dd036d"
PRESETS = [file.name.partition(".")[0] for file in sorted(RELEASE.glob("*.urdf.txt"))]
#: The presets whose limits have been lowered since, each with its file as it was released.
LOWERED = {"pharma_delta": ROOT / "src/delta_description/test/format_1/pharma_delta.yaml"}


def as_released(preset):
    return load_robot(LOWERED.get(preset, preset))


def pinned(name):
    return json.loads((RELEASE / f"{name}.json").read_text())


def lines(name):
    return set((RELEASE / f"{name}.txt").read_text().splitlines())


def test_every_public_name_takes_the_arguments_that_it_took():
    now = observe.signatures()
    for name, parameters in pinned("signatures").items():
        assert name in now
        positional = [one for one in parameters if one[1] != "KEYWORD_ONLY"]
        assert now[name][: len(positional)] == positional, name
        assert all(one in now[name] for one in parameters), name
        added = [one for one in now[name] if one not in parameters]
        assert all(default is not None for _, _, default in added), name


def test_every_verb_flag_executable_and_launch_argument_is_still_there():
    assert lines("commands") - {*observe.command_line(), *observe.ros_names(ROOT)} == set()


def test_public_messages_keep_their_type_hashes():
    assert pinned("type_hashes").items() <= observe.type_hashes(ROOT).items()


@pytest.mark.parametrize("preset", PRESETS)
def test_a_preset_s_urdf_keeps_its_links_and_joints(preset):
    robot = dataclasses.replace(load_robot(preset), limits=as_released(preset).limits)
    assert lines(f"{preset}.urdf") - set(observe.urdf_tree(robot)) == set()


@pytest.mark.parametrize("preset", PRESETS)
def test_a_preset_moves_as_it_did_under_the_limits_that_it_had(preset):
    robot = dataclasses.replace(load_robot(preset), limits=as_released(preset).limits)
    then, now = pinned(f"{preset}.setpoints"), observe.setpoints(robot)
    assert now["duration"] == pytest.approx(then["duration"], abs=1e-8)
    assert np.allclose(now["joints_every_25_ms"], then["joints_every_25_ms"], rtol=0, atol=1e-8)
    assert now["events"] == then["events"]


@pytest.mark.parametrize("preset", LOWERED)
def test_a_released_file_moves_as_it_did_and_no_limit_of_its_preset_has_risen(preset):
    then = as_released(preset)
    duration = pinned(f"{preset}.setpoints")["duration"]
    assert observe.setpoints(then)["duration"] == pytest.approx(duration, abs=1e-8)
    now = load_robot(preset).limits
    rates = "joint_speed", "joint_accel", "joint_jerk"
    old_rates = {name: getattr(then.limits, name) for name in rates}
    assert all(np.less_equal(getattr(now, name), old).all() for name, old in old_rates.items())
    assert dataclasses.replace(now, **old_rates) == then.limits


def test_a_stored_calibration_keeps_its_meaning():
    then = pinned("meanings")["calibrated.yaml"]
    points = Kinematics(load_robot(RELEASE / "calibrated.yaml")).forward(then["joints"])
    assert np.allclose(points, then["points"], rtol=0, atol=1e-8)


def test_a_taught_program_keeps_its_meaning():
    now = json.loads(printed("check", RELEASE / "taught.yaml", "--robot", LOWERED["pharma_delta"]))
    assert pinned("meanings")["taught.yaml"].items() <= now.items()


@pytest.mark.robot
def test_an_unfinished_batch_reads_as_it_did_blocks_a_new_one_and_is_resumed(tmp_path, monkeypatch):
    """Its robot was killed while it filled bottle 11 of 12."""
    monkeypatch.setenv("XDG_DATA_HOME", str(tmp_path))
    (tmp_path / "delta/batches").mkdir(parents=True)
    shutil.copy(RELEASE / "monday.jsonl", tmp_path / "delta/batches")
    assert printed("record", "monday") == (RELEASE / "monday.csv").read_text()
    job = ["run", RELEASE / "fill_tray.yaml", "--set", "label=lot 42"]
    with Up(tmp_path, namespace="line") as up:
        assert "the batch monday is unfinished" in up.delta(*job).stderr
        assert up.delta(*job, "--resume").stdout == "batch monday: 12 of 12 filled, 1 rejected\n"
    stored = (RELEASE / "monday.jsonl").read_text()
    assert (tmp_path / "delta/batches/monday.jsonl").read_text().startswith(stored)
