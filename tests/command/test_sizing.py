"""`delta workspace` and `delta size`, against published figures and plain geometry."""

import functools
import math

import numpy as np
import pytest
from PIL import Image

import built_machines
from delta_description import load_robot, presets
from delta_kinematics import Kinematics, UnreachableError
from offline import answer, printed, refusal


@functools.cache
def workspace(preset):
    return answer("workspace", "--robot", preset)


def test_the_pharma_delta_s_discs_and_axis_are_the_reference_s():
    figures = answer("workspace", "--disc", -280, -330, -500)
    high, low, none = (disc["radius_mm"] for disc in figures["discs"])
    assert (194 <= high <= 196, 146 <= low <= 148, none) == (True, True, 0)
    assert figures["axis_z_mm"] == pytest.approx([-396.606, -219.594], abs=0.002)


@pytest.mark.slow
def test_its_volume_is_the_integral_over_its_joints():
    tool = built_machines.pharma_delta(np.random.default_rng(0), off=0)
    steps = np.linspace(-27, 87, 20)
    joints = np.array(np.meshgrid(steps, steps, steps)).reshape(3, -1).T
    cells = np.array([tool(joints + half) - tool(joints - half) for half in 3 * np.eye(3)])
    litres = np.abs(np.linalg.det(cells.swapaxes(0, 1))).sum() / 1e6
    assert workspace("pharma_delta")["volume_l"] == pytest.approx(litres, rel=0.01)


@pytest.mark.slow
def test_the_servo_delta_s_sizing_table(tmp_path):
    (tmp_path / "sides.yaml").write_text(
        "format: 1\nextends: servo_delta\nkeep_in: null\njoints: {home_deg: 0}\n"
        "mechanism: {base_side_mm: 31, effector_side_mm: 15}"
    )
    command = ("workspace", "--robot", tmp_path / "sides.yaml", "--ignore-limits")
    figures = answer(*command, "--cube-z", -84.8665, "--steps-per-turn", 3200)
    cube = figures["cube"]
    assert cube["from_mm"] == pytest.approx([-37.553, -37.553, -122.419], abs=0.1)
    assert cube["to_mm"] == pytest.approx([37.553, 37.553, -47.314], abs=0.1)
    published = [[-43.49, 95.22], [-53.21, 95.25], [-53.21, 95.25]]
    assert np.array([*cube["corner_ranges_deg"].values()]) == pytest.approx(
        np.array(published), abs=0.3
    )
    assert cube["joint_ranges_deg"]["shoulder_1"][1] == pytest.approx(95.22, abs=0.3)
    assert figures["abilities"]["resolution_xy_mm"]["home"] == pytest.approx(0.086, abs=0.0005)
    assert answer(*command)["cube"]["size_mm"][0] > 79


def surface(shape, is_round, grow, rng):
    low, high = np.array(shape["from_mm"]) - grow, np.array(shape["to_mm"]) + grow
    unit = np.clip(rng.uniform(-1.5, 1.5, (20_000, 3)), -1, 1)
    if is_round:
        unit[:, :2] /= np.maximum(np.hypot(unit[:, 0], unit[:, 1]), 1)[:, None]
    return ((low + high) / 2 + unit * (high - low) / 2) / 1000


@pytest.mark.slow
@pytest.mark.parametrize("preset", presets())
def test_each_largest_shape_fits_needs_the_ranges_given_and_cannot_grow(preset):
    robot, rng = load_robot(preset), np.random.default_rng(0)
    kinematics, axes = Kinematics(robot), robot.mechanism.axes
    for name in ["sheet"] if robot.mechanism.sheet else ["cylinder", "cube"]:
        shape = workspace(preset)[name]
        kinematics.check(points := surface(shape, name == "cylinder", -0.05, rng))
        joints = kinematics.inverse(points) / axes.scale
        needed = np.array([*shape[f"joint_ranges_{axes.unit}"].values()])
        assert needed == pytest.approx(np.array([joints.min(0), joints.max(0)]).T, abs=1)
        with pytest.raises(UnreachableError):
            kinematics.check(surface(shape, name == "cylinder", 0.5, rng))


def test_the_abilities_are_those_of_simple_cases():
    gantry = answer("workspace", "--robot", "gantry_plotter", "--torque", 0.01)
    at_home = {name: values["home"] for name, values in gantry["abilities"].items()}
    newtons = 0.01 * 6 * 2 * math.pi / 0.04
    assert at_home == pytest.approx(
        {
            "resolution_xy_mm": 40 / 6 / 1336,
            "speed_mm_s": 35,
            "payload_kg": newtons / 9.807,
            "margin": 1,
        },
        rel=1e-3,
    )
    assert gantry["area_m2"] == pytest.approx(0.297 * 0.21, rel=0.005)
    # With level arms, each of the three elbows carries a third: 28 N, as published.
    assert workspace("pharma_delta")["abilities"]["payload_kg"]["home"] == pytest.approx(
        3 * 28 / 9.807, rel=1e-3
    )
    laser = workspace("pan_tilt_laser")["abilities"]["resolution_xy_mm"]["home"]
    assert laser == pytest.approx(0.79, abs=0.03)


def test_a3_fits_the_five_bar_but_not_at_its_published_corner():
    assert workspace("fivebar_plotter")["region"]["fits"]
    there = printed("workspace", "--robot", "fivebar_plotter", "--sheet", 420, 297, -20, 82)
    assert "The region does not fit: (" in there


@pytest.mark.slow
@pytest.mark.parametrize(
    ("region", "payload"),
    [
        (("--cylinder", 200, 80), 1.0),
        pytest.param(("--sheet", 297, 210), 0.2, marks=pytest.mark.long),
    ],
)
def test_a_sized_robot_serves_its_region_and_a_smaller_one_does_not(tmp_path, region, payload):
    file, picture = tmp_path / "robot.yaml", tmp_path / "maps.png"
    command = ("size", file, *region, "--payload", payload, "--torque", 0.45, "--gear", 3)
    sized = answer(*command, "--resolution", 0.15, "--plot", picture)
    place = sized["workspace"]["region"]["from_mm"]
    wanted = (*region, *(place[2:] if region[0] == "--cylinder" else place[:2]))
    figures = answer("workspace", "--robot", file, *wanted)
    assert figures["region"]["fits"]
    assert figures["abilities"]["payload_kg"]["worst"] >= 2 * payload
    assert figures["abilities"]["resolution_xy_mm"]["worst"] <= 0.15
    assert figures["abilities"]["margin"]["worst"] >= 0.29
    assert np.asarray(Image.open(picture)).std() > 10
    assert "exists already" in refusal(*command)

    arms = {name: 0.85 * sized["mechanism"][name] for name in ("upper_arm_mm", "forearm_mm")}
    (tmp_path / "less.yaml").write_text(f"format: 1\nextends: robot.yaml\nmechanism: {arms}")
    assert not answer("workspace", "--robot", tmp_path / "less.yaml", *wanted)["region"]["fits"]


@pytest.mark.long
@pytest.mark.slow
@pytest.mark.optimiser
def test_a_weak_motor_is_told_a_gear_that_works(tmp_path):
    command = ("size", tmp_path / "robot.yaml", "--cylinder", 300, 80, "--payload", 2)
    words = refusal(*command, "--torque", 0.45)
    assert not list(tmp_path.iterdir())
    gear = words.partition("--gear ")[2].partition(",")[0]
    assert "The region fits" in printed(*command, "--torque", 0.45, "--gear", gear)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("workspace --sheet 1 1 0 0", "is not flat"),
        ("workspace --robot gantry_plotter --disc 0", "is flat"),
        ("workspace --cylinder 0 10 -300", "from 1 mm"),
        ("workspace --cylinder 100 10 300", "reaches no part"),
        ("workspace --plot maps.txt", ".png"),
        ("size --cylinder 0.2 0.08 --payload 1 --torque 1", "'0.2' is not from 5 to 3000"),
    ],
)
def test_bad_arguments_name_their_cause(arguments, words):
    assert words in refusal(*arguments.split())
