"""`delta tune moves` and `delta tune fit`, and what becomes of a tuning in a robot file."""

import csv
import dataclasses

import numpy as np
import pytest
from PIL import Image

from delta_client.procedures.saving import draft_of
from delta_description import load_robot
from delta_description.staleness import machine_checksum
from delta_motion import Path, plan
from delta_physics.builds import make_build
from delta_physics.choosing import make_plant
from motion_judge import robot_with
from offline import answer, printed, refusal
from torque_judge import by_torque
from tuning import arch_commands, readings_of, settled

BUILD = make_build("belt", 21)
PICKER = load_robot("picker_delta")


@pytest.fixture
def mine(tmp_path):
    file = tmp_path / "mine.yaml"
    file.write_text(f"format: 1\nextends: pharma_delta\n{by_torque(35)}")
    return file


def record_all(folder, robot):
    """As a recorder of one's own would, from the files alone."""
    plant = make_plant(robot, BUILD, sensor=True)
    for file in sorted(folder.glob("*.csv")):
        own = file.with_suffix(".accel.csv")
        if file.name.endswith(".accel.csv") or own.exists():
            continue
        rows = list(csv.DictReader(file.read_text().splitlines()))
        commands = np.radians([[float(row[f"shoulder_{n}_deg"]) for n in "123"] for row in rows])
        times, values = readings_of(plant, commands, float(rows[0]["payload_g"]) / 1000)
        table = np.column_stack((times, 1000 * values))
        np.savetxt(own, table, "%.6f", ",", header="time,accel_x,accel_y,accel_z", comments="#")


@pytest.mark.slow
def test_rounds_of_files_tune_the_robot(mine, tmp_path):
    untuned, before = load_robot(mine), mine.read_text()
    for round_ in range(1, 4):
        assert mine.read_text() == before
        folder = tmp_path / str(round_)
        answer("tune", "moves", folder, "--robot", mine, "--payload", 200, "--up-to", 50)
        record_all(folder, untuned)
        result = answer("tune", "fit", folder, "--robot", mine)
        assert result["done"] == (round_ == 3)
    robot = load_robot(mine)
    assert (robot.torque_percent, robot.tuning.payload, robot.tuning.simulated) == (40, 0.2, False)
    times = [settled(BUILD, arch_commands(one, 0.2), 0.2, untuned) for one in (untuned, robot)]
    assert times[1] < 0.8 * times[0]
    assert Image.open(result["plot"]).size[0] > 1000
    assert sorted(file.name for file in tmp_path.glob("mine*")) == ["mine.tuning.png", "mine.yaml"]
    printed("calibrate", "undo", "--robot", mine)
    assert mine.read_text() == before


@pytest.mark.slow
def test_bad_files_are_named_and_the_round_can_be_played_again(mine, tmp_path):
    folder = tmp_path / "rounds"
    fit = "tune", "fit", folder, "--robot", mine
    assert "Run `delta tune moves` first" in refusal(*fit)
    first = answer("tune", "moves", folder, "--robot", mine)["files"][0]
    assert "accel.csv is missing, and 4 more" in refusal(*fit)
    record_all(folder, load_robot(mine))
    file = (folder / first).with_suffix(".accel.csv")
    good = file.read_text()
    for bad in ("0.1,nan,0,0", "0.1;2;3;4", "0.1,2,3"):
        file.write_text(good + bad)
        assert f"{file}:{good.count(chr(10)) + 1}: '{bad}' is not four numbers" in refusal(*fit)
    file.write_text(good.replace("\n", "\r\n"), "utf-8-sig")
    assert answer(*fit)["done"] is False
    assert "lacks the moves of round 2" in refusal(*fit)
    assert "has begun with --payload 0" in refusal(
        "tune", "moves", folder, "--robot", mine, "--payload", 5
    )
    mine.write_text(mine.read_text() + "masses: {platform_g: 250}\n")
    assert "has changed since the tuning began" in refusal(*fit)
    (tmp_path / "mine.tuning.npz").write_bytes(b"PK")
    assert "cannot be read. Delete" in refusal(*fit)


def test_a_preset_is_not_tuned_from_files(tmp_path):
    assert "extends: pharma_delta" in refusal("tune", "moves", tmp_path)
    assert not list(tmp_path.iterdir())


def saved_tuning(mine):
    """The picker's, as if it had been made on this robot's machine."""
    robot = load_robot(mine)
    tuning = dataclasses.replace(PICKER.tuning, simulated=False, machine=machine_checksum(robot))
    draft_of(
        robot, dataclasses.replace(robot.calibration, tuning=tuning), "a test", moves_links=False
    ).save()
    return mine


@pytest.mark.parametrize(
    ("change", "percent"),
    [
        ("drives: {step_pin: [D4, D3, D2]}\nkeep_in: {x_mm: [-90, 90]}", 80),
        ("limits: {torque_percent: 35}", 35),
        ("limits: {torque_percent: 95}", 80),
        ("limits: {torque_percent: null, joint_accel_deg_s2: 1500}", None),
    ],
)
def test_a_file_that_extends_a_tuned_one_keeps_its_own_share(mine, change, percent):
    robot = robot_with(change, saved_tuning(mine))
    assert (robot.torque_percent, robot.tuning_problem) == (percent, "")


def test_a_share_that_is_lowered_after_tuning_holds(mine):
    text = saved_tuning(mine).read_text()
    mine.write_text(text.replace("{torque_percent: 35", "{torque_percent: 50"))
    assert load_robot(mine).torque_percent == 50


@pytest.mark.parametrize(
    "change",
    [
        "masses: {platform_g: 210}",
        "mechanism: {base_radius_mm: 80}",
        "drives: {gear_ratio: 4}",
        "drives: {microsteps: 8}",
        "drives: {motor: {current_a: 1.2}}",
        "drives: {motor: {supply_v: 24}}",
        "drives: {in_position_pin: [A1, A2, A4]}",
    ],
)
def test_another_machine_makes_it_stale(mine, change):
    untuned = robot_with(change, mine)
    robot = robot_with(change, saved_tuning(mine))
    assert "the tuning is stale" in robot.tuning_problem
    assert np.array_equal(arch_commands(robot), arch_commands(untuned))


def test_the_picker_is_tuned_only_in_its_own_simulated_build():
    assert (PICKER.torque_percent, PICKER.on_real_machine().torque_percent) == (80, 35)
    assert "the simulator's" in PICKER.on_real_machine().tuning_problem
    for change in ("physics: {seed: 3}", "masses: {platform_g: 300}"):
        other = robot_with(change, "picker_delta")
        assert (other.torque_percent, other.tuning_problem) == (35, "")


def test_the_checksum_of_stored_tunings_never_changes():
    assert machine_checksum(load_robot("pharma_delta")) == "m4f99009c"


@pytest.mark.parametrize("flags", ["", "lag_fed_forward: true"])
def test_the_sag_that_a_calibration_corrects_is_not_corrected_twice(mine, flags):
    calibration = f"calibration: {{zero_deg: 0.2, {flags}}}"

    def at_rest(robot):
        return plan(robot, Path().dwell(0.01), [0.03, 0, -0.3]).commands()[1][0]

    before = at_rest(robot_with(calibration, mine))
    after = at_rest(robot_with(calibration, saved_tuning(mine)))
    assert after == pytest.approx(before, abs=1e-6)
