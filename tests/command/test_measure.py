"""`delta measure`, on errors, photos and oscillations that are known."""

import math

import numpy as np
import pytest
from PIL import Image
from scipy.spatial.transform import Rotation

from offline import answer, printed, refusal

GRID = np.array([(x, y) for y in (-50, -25, 0, 25, 50) for x in (-50, -20, 20, 50)], float)


def save(file, header, *columns):
    np.savetxt(file, np.column_stack(columns), "%.7f", ",", header=header, comments="")
    return file


def test_bias_variance_and_iso_9283_of_a_case_worked_by_hand(tmp_path):
    # Four visits lie 1, 1, 2 and 2 from their mean, which is (3, 4, 0) from the goal.
    visits = [(4, 4, 0), (2, 4, 0), (3, 4, 2), (3, 4, -2)]
    header = "x,y,z,measured x,measured y,measured z"
    figures = answer(
        "measure", "static", save(tmp_path / "a.csv", header, np.zeros((4, 3)), visits)
    )
    assert figures["accuracy_mm"] == 5
    assert figures["repeatability_mm"] == pytest.approx(1.5 + 3 * math.sqrt(1 / 3))
    x = {"bias_mm": 3, "variance_mm2": 2 / 3, "sd_mm": (2 / 3) ** 0.5}
    x |= {"variance_about_goal_mm2": 38 / 3, "sd_about_goal_mm": (38 / 3) ** 0.5}
    assert figures["axes"]["x"] == pytest.approx(x)
    assert figures["systematic"] is None
    assert "four corners" in " ".join(figures["notes"])


def test_scale_rotation_and_skew_come_apart_from_the_noise(tmp_path):
    rng, goals = np.random.default_rng(0), np.tile(GRID, (30, 1))
    x_way, y_way = np.radians([1.5, 90 + 1.5 - 0.4])
    axes = np.array([[np.cos(x_way), np.sin(x_way)], [np.cos(y_way), np.sin(y_way)]])
    seen = goals * [1.02, 0.99] @ axes + [0.3, -0.2] + rng.normal(0, 0.05, goals.shape)
    file = save(tmp_path / "a.csv", "x,y,measured x,measured y", goals, seen)
    part = answer("measure", "static", file)["systematic"]
    assert part["scale_percent"] == pytest.approx({"x": 2, "y": -1}, abs=0.02)
    assert (part["rotation_deg"], part["skew_deg"]) == pytest.approx((1.5, -0.4), abs=0.02)
    assert part["rest_rms_mm"] == pytest.approx(0.05 * math.sqrt(2), rel=0.05)
    assert "skew, deg" in printed("measure", "static", file, "--plot", tmp_path / "a.png")
    assert np.asarray(Image.open(tmp_path / "a.png")).std() > 10


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("x,y,measured x,measured y\n1,2,1,2", "one point is too few. Measure four corners"),
        ("x,y,measured x,measured y\n0,0,0,0\n50,0,5,0\n0,50,0,5", "in centimetres"),
        ("x,y,height\n0,0,0\n50,0,5", "has heights"),
        ("x,y,measured x,measured y\n0,0,0,\n50,0,50,0", ":2: measured y is empty"),
        ("1,2,3,4", "needs a header row"),
    ],
)
def test_a_table_that_tells_nothing_is_refused(tmp_path, text, words):
    (tmp_path / "a.csv").write_text(text)
    assert words in refusal("measure", "static", tmp_path / "a.csv")


class Camera:
    """A pinhole 330 mm from the screen and up to 45° off its axis. Each pixel traces its ray."""

    def __init__(self, rng):
        angles = rng.uniform([25, -20, -20], [45, 20, 20])
        self.rng, self.turn = rng, Rotation.from_euler("yxz", angles, degrees=True)
        self.place = self.turn.apply([0, 0, 330])
        u, v = np.meshgrid(np.arange(480) - 240, np.arange(360) - 180)
        rays = np.stack((u, -v, np.full(u.shape, -750)), axis=2) @ self.turn.as_matrix().T
        self.x, self.y = (self.place - rays * self.place[2] / rays[..., 2:]).T[:2].swapaxes(1, 2)

    def corners(self):
        square = [(-50, -50, 0), (50, -50, 0), (50, 50, 0), (-50, 50, 0)]
        x, y, z = self.turn.inv().apply(square - self.place).T
        return [
            f"{u:.1f},{v:.1f}" for u, v in zip(240 - 750 * x / z, 180 + 750 * y / z, strict=True)
        ]

    def shoot(self, file, spots, glare=0):
        light = 70 + 0.4 * self.x + glare * np.exp(-((self.x - 5) ** 2 + (self.y - 12) ** 2) / 8)
        for x, y in spots:
            light = light + 330 * np.exp(-((self.x - x) ** 2 + (self.y - y) ** 2) / 3)
        light = light + self.rng.normal(0, 3, light.shape)
        picture = Image.fromarray(np.clip(light[..., None] * [1, 0.8, 0.9], 0, 255).astype("u1"))
        picture.save(file, quality=85)
        return file


@pytest.mark.slow
@pytest.mark.optimiser
def test_oblique_photos_give_the_spots_back_within_0_2_mm(tmp_path):
    points = save(tmp_path / "points.csv", "x,y", GRID)
    for seed in range(20):
        camera = Camera(rng := np.random.default_rng(seed))
        spots = GRID + rng.uniform(-1.5, 1.5, GRID.shape)
        # Half are one photo, and half are frames with a reflection that is in every one.
        groups, glare = (np.split(spots, 4), 200) if seed % 2 else ([spots], 0)
        files = [camera.shoot(tmp_path / f"{n}.jpg", part, glare) for n, part in enumerate(groups)]
        table = tmp_path / f"spots{seed}.csv"
        options = ("--corners", *camera.corners(), "--robot", "pan_tilt_laser", "--points", points)
        found = answer("measure", "photo", *files, *options, "--csv", table)
        rows = np.loadtxt(table, delimiter=",", skiprows=1)
        assert len(found["spots_mm"]) == len(spots)
        assert np.array_equal(rows[:, :2], GRID)
        assert np.linalg.norm(rows[:, 2:] - spots, axis=1).max() < 0.2
    assert answer("measure", "static", table)["rms_mm"] == pytest.approx(
        found["static"]["rms_mm"], abs=1e-3
    )
    assert "Spots: 20" in printed(
        "measure", "photo", *files, *options, "--plot", tmp_path / "a.png"
    )


def test_pictures_and_corners_that_are_of_no_use_are_refused(tmp_path):
    camera, laser = Camera(np.random.default_rng(0)), ("--robot", "pan_tilt_laser")
    good, dark = camera.shoot(tmp_path / "a.png", GRID), camera.shoot(tmp_path / "b.png", [])
    stroke = camera.shoot(tmp_path / "c.png", [(x, 0) for x in range(-30, 30)])
    Image.new("L", (9, 9)).save(small := tmp_path / "d.png")
    (text := tmp_path / "e.mp4").write_text("no picture")
    a, b, c, d = camera.corners()
    for words, files, corners in (
        ("no spot stands out", [dark], (a, b, c, d)),
        ("no round spots", [stroke], (a, b, c, d)),
        ("another size", [good, small], (a, b, c, d)),
        ("no picture", [text], (a, b, c, d)),
        ("must go round", [good], (a, c, b, d)),
        ("outside the picture", [small], (a, b, c, d)),
    ):
        assert words in refusal("measure", "photo", *files, "--corners", *corners, *laser)
    assert "--corners-mm" in refusal("measure", "photo", good, "--corners", a, b, c, d)


def step_response(times, damping, hertz):
    """Of a mass on a spring, to a step of 1 at time 0. `hertz` is its damped frequency."""
    omega, t = 2 * np.pi * hertz, np.maximum(times, 0)
    decay = damping * omega / math.sqrt(1 - damping**2)
    return 1 - np.exp(-decay * t) * (np.cos(omega * t) + decay / omega * np.sin(omega * t))


def test_a_damped_oscillation_s_settling_time_comes_back_within_a_sample(tmp_path):
    times, fine = np.arange(480) / 240, np.arange(0, 1.5, 1e-5)
    for seed in range(20):
        rng = np.random.default_rng(seed)
        damping, hertz, began = rng.uniform([0.15, 8, 0.1], [0.4, 20, 0.3])
        size, errors = rng.choice([-100, 100]), step_response(fine, damping, hertz) - 1
        outside = np.flatnonzero(np.abs(errors) > 0.02)
        seen = 20 + size * step_response(times - began, damping, hertz) + rng.normal(0, 0.01, 480)
        file = save(
            tmp_path / "a.csv",
            "time (ms),x (mm),y (mm)",
            times * 1000,
            seen,
            rng.normal(0, 0.1, 480),
        )
        channels = answer("measure", "jump", file)["channels"]
        assert list(channels) == ["x"]
        jump = channels["x"]
        assert jump["settling_s"] == pytest.approx(fine[outside[-1]], abs=1 / 240)
        assert jump["overshoot_percent"] == pytest.approx(100 * errors.max(), abs=1.5)
        assert jump["swings"] == np.count_nonzero(np.diff(np.sign(errors[outside])))
        assert jump["frequency_hz"] == pytest.approx(hertz, rel=0.03)
        assert jump["jump"] == pytest.approx(size, abs=0.05)
    assert "settles to 2% in" in printed("measure", "jump", file, "--plot", tmp_path / "a.png")


def test_a_jump_without_ringing_counted_in_frames(tmp_path):
    frames = np.arange(200)
    file = save(tmp_path / "a.csv", "frame,spot px", frames, 1 - np.exp(-frames / 10))
    jump = answer("measure", "jump", file, "--rate", 100, "--band", 5)["channels"]["spot"]
    assert (jump["overshoot"], jump["swings"], jump["frequency_hz"]) == (0, 0, None)
    assert jump["settling_s"] == pytest.approx(0.1 * math.log(20), abs=0.001)
    assert "--rate" in refusal("measure", "jump", file)
    header, *rows = file.read_text().splitlines()
    file.write_text("\n".join([f"{header},remarks", f"{rows[0]},at rest", *rows[1:]]))
    assert answer("measure", "jump", file, "--rate", 100, "--band", 5)["channels"] == {"spot": jump}


@pytest.mark.parametrize(
    ("times", "values", "words"),
    [
        (np.arange(5), np.arange(5) > 1, "too few"),
        (np.arange(50), np.zeros(50), "no jump"),
        (np.arange(50) % 40, np.arange(50) > 9, ":42: the time does not go on"),
        (np.arange(200), step_response(np.arange(200) / 240, 0.02, 5), "Record for longer"),
    ],
)
def test_a_record_that_tells_nothing_is_refused(tmp_path, times, values, words):
    assert words in refusal("measure", "jump", save(tmp_path / "a.csv", "t,x", times, values))
