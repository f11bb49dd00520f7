"""How `delta calibrate` guides its user: points to measure, tables, pictures and zeroing."""

import subprocess

import numpy as np
import pytest
from PIL import Image

from calibration_bench import Bench
from delta_description import load_robot, presets
from delta_kinematics import Kinematics
from offline import answer, printed, refusal
from stack import DELTA, Up


@pytest.mark.parametrize("preset", presets())
def test_the_proposed_points_can_be_run(tmp_path, preset):
    flat, job = bool(load_robot(preset).mechanism.sheet), tmp_path / "marks.gcode"
    files = ("--csv", tmp_path / "points.csv", *("--job", job) * flat)
    rows = answer("calibrate", "points", "--robot", preset, *files)["rows_mm"]
    drawn = answer("check", job, "--robot", preset) if flat else None
    Kinematics(load_robot(preset)).check(np.array(rows) / 1000)
    assert not flat or drawn["drawn_mm"] == pytest.approx(12 * len(rows))
    assert "exists already" in refusal("calibrate", "points", "--robot", preset, *files)
    assert "has no measurements" in refusal("calibrate", "fit", files[1], "--robot", preset)


def test_tables_and_pictures(tmp_path):
    bench, picture = Bench(tmp_path, "pan_tilt_laser").measure(), tmp_path / "picture.png"
    for words, *command in (
        ("measured x", "points"),
        ("right edge", "tilt", "--x", 50, 52, "--dry-run"),
        ("screen_roll_deg", "fit", bench.csv),
    ):
        assert words in printed("calibrate", *command, "--robot", bench.file, "--plot", picture)
        assert np.asarray(Image.open(picture)).std() > 10
        picture.unlink()


@pytest.mark.long
@pytest.mark.robot
def test_guided_zeroing_steps_a_running_servo_delta_and_saves_its_zeros(tmp_path):
    (file := tmp_path / "mine.yaml").write_text("format: 1\nextends: servo_delta  # mine\n")
    with Up(tmp_path, file) as up:

        def zero(*typed):
            command = [*DELTA, "calibrate", "zero", "--namespace", up.namespace]
            return subprocess.run(command, input="\n".join(typed), capture_output=True, text=True)

        assert "nothing has moved" in zero("no", "ok", "ok", "ok").stderr
        run = zero("", "+", "++", "-0,5", "what", "ok", "skip", "-10", "-10", "-", "ok")
        assert "until its upper arm is level" in run.stderr
        assert "past its limit" in run.stderr
        assert "Saved in" in run.stdout
        assert np.degrees(load_robot(file).calibration.zero) == pytest.approx([-2.5, 0, 1])
        saved = file.read_text()
        assert "nothing is saved" in zero("", "+", "ok").stderr
        assert file.read_text() == saved
        assert "not measured" in up.delta("measure", "jump", "--to", "0,0,-100").stderr
    # With each joint at what it read, the arms are level: the published height of that pose.
    level = Kinematics(load_robot(file)).forward(np.radians([2.5, 0, -1]))
    assert level * 1000 == pytest.approx([0, 0, -61.188], abs=1e-3)
