"""`delta calibrate`, on machines whose true geometry it does not see."""

import functools
import io
import shutil
import subprocess

import numpy as np
import pytest
import yourdfpy
from PIL import Image

import built_machines
from delta_description import load_robot, presets, urdf
from delta_kinematics import Kinematics
from delta_motion import Path, plan
from motion_judge import assert_on_path, assert_within_limits
from offline import answer, printed, refusal
from stack import DELTA, ROOT, Up, rounds

SEEDS = range(rounds(20, 5))
TABLE_Z = -320


@functools.cache
def proposed(preset, *options):
    table = answer("calibrate", "points", "--robot", preset, *options)
    return table["columns"], np.array(table["rows_mm"])


class Bench:
    """A robot file, the machine that was built from it, and something to measure with."""

    def __init__(self, folder, preset="pharma_delta", seed=0, **errors):
        self.preset, self.rng = preset, np.random.default_rng(seed)
        self.tool = getattr(built_machines, preset)(self.rng, **errors)
        self.file, self.csv = folder / "robot.yaml", folder / "measured.csv"
        self.file.write_text(f"format: 1\nextends: {preset}\n")

    def go(self, points):
        robot = load_robot(self.file)
        return self.tool(Kinematics(robot).inverse(points / 1000) / robot.mechanism.axes.scale)

    def measure(self, method="positions", noise=0.05, options=()):
        table = ("--z", TABLE_Z) * (self.preset == "pharma_delta" and method != "positions")
        header, points = proposed(self.preset, "--method", method, *table, *options)
        if method == "distances":
            first, second = map(self.go, np.hsplit(points, 2))
            seen = np.linalg.norm(first - second, axis=1)[:, None]
        elif method == "heights":
            seen = self.go(points)[:, 2:] + 333
        else:
            seen = self.go(points)[:, : points.shape[1]]
        return self.write(header, np.hstack((points, seen + self.rng.normal(0, noise, seen.shape))))

    def write(self, header, rows):
        self.header, self.rows = header, rows
        np.savetxt(self.csv, rows, "%.4f", ",", header=",".join(header), comments="")
        return self

    def fit(self, *options):
        return answer("calibrate", "fit", self.csv, "--robot", self.file, *options)

    def refusal(self, *options):
        before = self.file.read_bytes()
        words = refusal("calibrate", "fit", self.csv, "--robot", self.file, *options)
        assert self.file.read_bytes() == before
        return words

    def fresh(self, z=None):
        """Points that were not measured, all over the workspace."""
        if sheet := load_robot(self.preset).mechanism.sheet:
            return np.insert(self.rng.uniform(sheet[:2], sheet[2:], (200, 2)) * 1000, 2, 0, axis=1)
        places = 140 * np.sqrt(self.rng.random(200)) * np.exp(2j * np.pi * self.rng.random(200))
        heights = self.rng.uniform(-325, -255, 200) if z is None else np.full(200, z)
        return np.column_stack((places.real, places.imag, heights))

    def errors(self, z=None):
        points = self.fresh(z)
        return self.go(points) - points


def rms(errors):
    return np.sqrt((errors**2).sum(axis=1).mean())


@pytest.mark.shortened
def test_30_positions_bring_a_pharma_delta_within_0_1_mm(tmp_path):
    for seed in SEEDS:
        bench = Bench(tmp_path, seed=seed).measure()
        before, report = rms(bench.errors()), bench.fit()
        assert len(bench.rows) == 30
        assert rms(bench.errors()) < 0.1 < 1 < before
        assert report["mistyped"] == []
        assert report["before_rms_mm"] == pytest.approx(before, rel=0.3)
        # A held-out error has the noise of three axes in it, 0.087 mm, which a fit's own lacks.
        assert 0.07 < report["after_rms_mm"] < 0.14


@pytest.mark.shortened
def test_heights_alone_make_it_flat_within_0_1_mm_and_it_says_what_they_cannot_tell(tmp_path):
    for seed in SEEDS:
        bench = Bench(tmp_path, seed=seed).measure("heights")
        before, report = bench.errors(TABLE_Z)[:, 2], bench.fit()
        heights = bench.errors(TABLE_Z)[:, 2]
        assert np.abs(heights - np.median(heights)).max() < 0.1 < np.ptp(before)
        alone = [one for one in report["parameters"] if one["sd"] is None]
        assert len(alone) >= 10
        assert all(one["after"] == 0 for one in alone)
        assert "say nothing of x and y" in " ".join(report["notes"])


def shape_error(bench, z=None):
    """Of distances between fresh points."""
    points = bench.fresh(z)
    true, meant = (np.linalg.norm(np.diff(p, axis=0), axis=1) for p in (bench.go(points), points))
    return np.sqrt(np.mean((true - meant) ** 2))


@pytest.mark.parametrize("preset", ["pharma_delta", "fivebar_plotter", "gantry_plotter"])
def test_caliper_distances_give_size_and_shape(tmp_path, preset):
    z = TABLE_Z if preset == "pharma_delta" else None
    for seed in range(5):
        bench = Bench(tmp_path, preset, seed).measure("distances", 0.03)
        before = shape_error(bench, z)
        bench.fit()
        assert bench.rows[:, -1].max() < 150
        assert shape_error(bench, z) < min(0.15, before / 2)


def test_heights_and_distances_are_fitted_together(tmp_path):
    bench = Bench(tmp_path).measure("heights", 0.03)
    heights = shutil.copy(bench.csv, tmp_path / "heights.csv")
    answer("calibrate", "fit", heights, bench.measure("distances", 0.03).csv, "--robot", bench.file)
    assert shape_error(bench, TABLE_Z) < 0.1
    assert bench.errors(TABLE_Z)[:, 2].std() < 0.05


@pytest.mark.parametrize("preset", ["fivebar_plotter", "gantry_plotter"])
@pytest.mark.shortened
def test_a_drawn_grid_brings_a_plotter_within_0_15_mm(tmp_path, preset):
    for seed in SEEDS:
        bench = Bench(tmp_path, preset, seed).measure(noise=0.1)
        before = rms(bench.errors())
        bench.fit()
        assert rms(bench.errors()) < 0.15 < 1 < before


@pytest.mark.parametrize("count", [4, 16])
@pytest.mark.shortened
def test_spots_give_a_tilted_screen_s_pose_within_a_tick(tmp_path, count):
    for seed in SEEDS:
        bench = Bench(tmp_path, "pan_tilt_laser", seed).measure(options=("--count", count))
        assert np.abs(bench.errors()).max() > 2
        values = bench.fit()["calibration"]
        assert len(bench.rows) == count
        assert np.abs(bench.errors()).max() < 0.79
        assert values["screen_tilt_deg"] == pytest.approx([10, 5], abs=1)


def test_the_two_point_method_gives_the_published_tilts():
    laser = ("calibrate", "tilt", "--robot", "pan_tilt_laser")
    both = answer(*laser, "--x", 50, 53.833354, "--y", 50, 51.648627)
    assert (both["screen_tilt_deg"], both["saved"]) == ([10, 5], None)
    assert answer(*laser, "--x", -50, -51.648627)["screen_tilt_deg"] == [-5, 0]
    assert "no tilt under 45°" in refusal(*laser, "--x", 50, 5.38)
    assert "aim further" in refusal(*laser, "--y", 0, 0)
    assert "has no screen" in refusal("calibrate", "tilt", "--x", 50, 52)


@pytest.mark.shortened
def test_two_spots_bring_a_screen_tilted_10_and_5_degrees_within_a_tick(tmp_path):
    for seed in SEEDS:
        bench = Bench(tmp_path, "pan_tilt_laser", seed, off=0, ticks=False)
        x, y = np.diag(bench.go(50 * np.eye(2))) + bench.rng.normal(0, 0.05, 2)
        command = ("calibrate", "tilt", "--robot", bench.file, "--x", 50, x, "--y", 50, y)
        printed(*command)
        assert np.abs(bench.errors()).max() < 0.79
    assert "undo" in refusal(*command)


def test_the_uncertainties_are_true(tmp_path):
    scores = []
    for seed in range(20):
        bench = Bench(tmp_path, "gantry_plotter", seed).measure(noise=0.1)
        origin, x, y = bench.tool(np.array([[0, 0], [1, 0], [0, 1]]))[:, :2]
        true = [100 * (np.linalg.norm(end - origin) - 1) for end in (x, y)]
        gains = [one for one in bench.fit()["parameters"] if one["key"] == "gain_percent"]
        scores += [(one["after"] - gain) / one["sd"] for one, gain in zip(gains, true, strict=True)]
    assert 0.7 < np.sqrt(np.mean(np.square(scores))) < 1.4


@pytest.mark.parametrize(
    ("method", "slips"),
    [
        ("positions", {7: lambda value: -value}),
        ("positions", {3: lambda v: v * 10, 11: lambda v: v + 1, 20: lambda v: v - 9}),
        ("heights", {5: lambda value: value + 1, 17: lambda value: value + 1}),
        ("distances", {9: lambda value: value + 10}),
    ],
)
def test_mistyped_measurements_are_named_and_left_out(tmp_path, method, slips):
    for seed in range(5):
        bench = Bench(tmp_path, seed=seed).measure(method)
        right = bench.rows[list(slips), -1]
        for row, slip in slips.items():
            bench.rows[row, -1] = slip(bench.rows[row, -1])
        report = bench.write(bench.header, bench.rows).fit()
        assert [slip["line"] - 2 for slip in report["mistyped"]] == list(slips)
        assert [slip["expected_mm"] for slip in report["mistyped"]] == pytest.approx(right, abs=0.4)
        assert report["after_rms_mm"] < 0.15


def test_a_fit_that_is_no_better_is_refused(tmp_path):
    assert "refused" in Bench(tmp_path, off=0).measure(noise=0.3).refusal()


def test_measurements_are_not_applied_twice_but_new_ones_are_taken(tmp_path):
    bench = Bench(tmp_path).measure("heights")
    bench.fit()
    assert "undo" in bench.refusal()
    bench.measure().fit()
    assert rms(bench.errors()) < 0.1


def test_positions_may_count_from_any_origin(tmp_path):
    bench = Bench(tmp_path).measure()
    assert (
        "--any-origin"
        in bench.write(bench.header, np.add(bench.rows, [0, 0, 0, 150, 150, 400])).refusal()
    )
    bench.fit("--any-origin")
    errors = bench.errors()
    assert rms(errors - errors.mean(axis=0)) < 0.1


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda rows: rows[[0, 9, 20]], "Measure at least 1 more, such as at ("),
        (lambda rows: rows[[0, 9] * 9], "too few points"),
        (lambda rows: rows * [1, 0, 1, 1, 0, 1], "one line. Measure some beside it too, such as"),
        (lambda rows: rows * [1, 1, 1, 0.1, 0.1, 0.1], "in centimetres"),
        (lambda rows: rows / [1, 1, 1, 25.4, 25.4, 25.4], "`measured x (in)`"),
        (lambda rows: rows / [1, 1, 1, 1000, 1000, 1000], "in metres"),
        (lambda rows: rows / 1000, ":2: robot cannot have gone to"),
        (lambda rows: rows * [1, 1, 1, 2, 2, 2], "times what was commanded"),
        (lambda rows: rows * [1, 1, 1, 1, -1, 1], "measured y does not follow y"),
        (lambda rows: rows[:, [0, 1, 2, 4, 3, 5]], "measured x does not follow x"),
        (lambda rows: rows * [1, 1, 1, 1, 1, np.nan], ":2: measured z is 'nan'"),
        (lambda rows: rows[:0], "has no measurements"),
    ],
)
def test_bad_measurements_are_told_what_to_do_next(tmp_path, change, words):
    bench = Bench(tmp_path).measure()
    assert words in bench.write(bench.header, change(bench.rows)).refusal()


def test_a_spreadsheet_s_table_gives_the_same_fit(tmp_path):
    bench = Bench(tmp_path, "gantry_plotter").measure()
    plain = bench.fit("--dry-run")["calibration"]
    rows = [
        f"{b / 10:.5f};{x};;{a:.4f};{y}".replace(".", ",") for x, y, a, b in bench.rows.round(4)
    ]
    lines = ["My grid;;;;", "", "Y measured [cm];X;Remark;Measured X;Y", *rows, ";5;;;5", ";;;;"]
    bench.csv.write_text("\r\n".join(lines), encoding="utf-16")
    report = bench.fit()
    assert report["calibration"] == plain
    assert "rows with no measurement were left out: 1" in " ".join(report["notes"])


MINE = """\
# My plotter ✓
format: 1   # never change
calibration:   # by eye
\tzero_mm: [0.5, 0]  # the left stop is bent
# y is fine

\tgain_percent: 0
# The rest is the preset's.
extends: gantry_plotter
"""


@pytest.mark.parametrize(
    "data",
    [
        b"format: 1\nextends: gantry_plotter\n",
        b"---\nformat: 1\nextends: gantry_plotter\ncalibration: {\n  zero_mm: 1\n}\n...\n",
        b"---\nformat: 1\nextends: gantry_plotter\n...\n",
        MINE.encode(),
        MINE.replace("\n", "\r\n").encode("utf-8-sig"),
        MINE.encode("utf-16"),
        MINE.encode("utf-16-be"),
    ],
)
def test_comments_and_earlier_values_are_kept_and_undo_restores_every_byte(tmp_path, data):
    bench, versions = Bench(tmp_path, "gantry_plotter"), []
    (real := tmp_path / "real.yaml").write_bytes(data)
    real.chmod(0o640)
    bench.file.unlink()
    bench.file.symlink_to(real)
    for seed in (1, 2):
        versions.append(real.read_bytes())
        bench.tool = built_machines.gantry_plotter(np.random.default_rng(seed))
        bench.measure().fit()
        assert rms(bench.errors()) < 0.1
        if data == MINE.encode():
            assert all(line in real.read_text() for line in MINE.splitlines())
    assert real.stat().st_mode & 0o777 == 0o640
    for version in reversed(versions):
        printed("calibrate", "undo", "--robot", bench.file)
        assert real.read_bytes() == version
    assert {file.name for file in tmp_path.iterdir()} == {"real.yaml", "robot.yaml", "measured.csv"}


def test_a_file_that_cannot_be_edited_or_written_stays_whole(tmp_path, monkeypatch):
    bench = Bench(tmp_path, "gantry_plotter").measure()
    assert "no calibration of its own" in refusal("calibrate", "undo", "--robot", bench.file)
    with monkeypatch.context() as patch:

        def full(_):
            raise OSError(28, "No space left on device")

        patch.setattr("os.fsync", full)
        assert "No space left" in bench.refusal()
    bench.file.write_text('{"format": 1, "extends": "gantry_plotter"}')
    assert "is left as it is" in bench.refusal()
    bench.fit("--output", tmp_path / "child.yaml")
    assert "exists already" in bench.refusal("--output", tmp_path / "child.yaml")
    bench.file = tmp_path / "child.yaml"
    assert rms(bench.errors()) < 0.1


@pytest.mark.parametrize("preset", [name for name in presets() if name != "servo_delta"])
def test_the_urdf_and_the_planner_use_the_calibration_and_the_drives_keep_their_range(
    tmp_path, preset
):
    bench = Bench(tmp_path, preset).measure(noise=0.01)
    bench.fit()
    robot = load_robot(bench.file)
    kinematics, model = Kinematics(robot), yourdfpy.URDF.load(io.StringIO(urdf(robot)))
    (tmp_path / "robot.urdf").write_text(urdf(robot))
    subprocess.run(["check_urdf", tmp_path / "robot.urdf"], check=True, capture_output=True)
    assert robot.ranges == load_robot(preset).ranges
    points = np.array([np.resize([*row[: len(row) // 2], 0], 3) for row in bench.rows[::7]]) / 1000
    for point in points:
        joints = kinematics.inverse(point)
        assert kinematics.inverse([point])[0] == pytest.approx(joints, abs=1e-12)
        nudged = kinematics.forward(joints + 1e-7 * np.eye(len(joints)))
        assert kinematics.jacobian(joints) == pytest.approx((nudged - point).T / 1e-7, abs=1e-5)
        positions = dict(zip(robot.joint_names, joints, strict=True)) | kinematics.passive(joints)
        assert {*positions, *robot.tools.urdf_joints} == set(model.actuated_joint_names)
        model.update_cfg(positions)
        assert model.get_transform("tool", "work")[:3, 3] == pytest.approx(point, abs=1e-9)
        in_base = model.get_transform("tool", "base_link")[:3, 3]
        assert kinematics._mechanism.from_base(in_base) == pytest.approx(point, abs=1e-9)
        for end in (name for name in model.link_map if name.endswith("_end")):
            assert np.abs(model.get_transform(end, f"{end[:-4]}_socket")[:3, 3]).max() < 1e-9
    trajectory = plan(robot, Path().lines(points))
    joints = trajectory.sample()[1]
    assert_within_limits(robot, joints)
    assert_on_path(robot, joints, [kinematics.forward(robot.joints.home), *points])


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


def test_the_calibrations_of_format_1_keep_their_meaning():
    """Each sample was fitted to the machine of seed 0."""
    files = sorted((ROOT / "src/delta_description/test/format_1/calibrated").glob("*.yaml"))
    assert len(files) == 4
    for file in files:
        robot = load_robot(file)
        tool = getattr(built_machines, file.stem)(np.random.default_rng(0))
        points = proposed(file.stem)[1]
        reached = tool(Kinematics(robot).inverse(points / 1000) / robot.mechanism.axes.scale)
        assert rms(reached[:, : points.shape[1]] - points) < (0.5 if robot.tools.laser else 0.1)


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
