"""What `delta calibrate` finds from measurements, and which ones it refuses."""

import shutil

import numpy as np
import pytest

from calibration_bench import TABLE_Z, Bench, rms
from offline import answer, printed, refusal
from stack import rounds

SEEDS = range(rounds(20, 5))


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


@pytest.mark.slow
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


@pytest.mark.slow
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


@pytest.mark.slow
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
