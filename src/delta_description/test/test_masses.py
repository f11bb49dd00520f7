"""Masses and motor data in the robot file."""

import math
from xml.etree import ElementTree

import pytest

from delta_description import RobotFileError, load_robot, presets, urdf

TORQUE = "limits: {torque_percent: 70}\n"
OWN_MASSES = "masses: {upper_arm_g: 70, forearm_g: 60, platform_g: 200}\n"


@pytest.fixture
def robot(tmp_path):
    def make(text, extends="pharma_delta", name="robot.yaml"):
        (tmp_path / name).write_text(f"format: 1\nextends: {extends}\n{text}")
        return load_robot(tmp_path / name)

    return make


def test_the_reference_stepper_s_torque_at_the_shoulder(robot):
    drives = robot("").drives
    # 0.56 N·m / √2 through the gear at 1.5 of 2 A, and then what 12 V can drive into 3 mH.
    assert drives.most_torque(0, 0) == pytest.approx(1.485, abs=0.005)
    assert drives.most_torque(0, 10) == pytest.approx(1.32, abs=0.005)
    assert drives.rotor_inertia(0) == pytest.approx(82e-7 * 25)
    assert robot("drives: {motor: {current_a: 1}}").drives.most_torque(0, 0) == pytest.approx(
        0.99, abs=0.005
    )


@pytest.mark.parametrize(
    ("rpm", "newton_cm"),
    {
        300: 40,
        500: 40,
        600: 37.8,
        700: 34.4,
        800: 30.4,
        900: 27.4,
        1000: 24.2,
        1100: 18.2,
        1200: 14.2,
    }.items(),
)
def test_a_stepper_s_torque_stays_a_little_under_its_maker_s_curve(robot, rpm, newton_cm):
    """StepperOnline's 17HE19-2004S at 24 V, read off the maker's plot."""
    motor = "current_a: 2, resistance_ohm: 1.3, inductance_mh: 2.4, supply_v: 24"
    drives = robot(f"drives: {{gear_ratio: 1, torque_nm: 0.55, motor: {{{motor}}}}}").drives
    assert 0.75 * newton_cm < 100 * drives.most_torque(0, rpm * math.tau / 60) <= newton_cm


@pytest.mark.parametrize("preset", ["pharma_delta", "pharma_delta_pico", "picker_delta"])
def test_a_preset_on_hobby_drivers_asks_no_more_current_than_they_give(preset):
    assert max(load_robot(preset).drives.motor.current) <= 1.5


@pytest.mark.parametrize("preset", ["pharma_delta", "pharma_delta_pico"])
def test_a_file_that_extends_a_preset_with_other_lengths_loads(robot, preset):
    longer = robot("mechanism: {upper_arm_mm: 120, forearm_mm: 320}", preset)
    assert longer.limits == load_robot(preset).limits


def test_a_table_of_torque_replaces_the_electrical_data(robot):
    drives = robot("drives: {motor: {torque_by_rpm: [[60, 0.4], [660, 0.1]]}}").drives
    at_rpm = [drives.most_torque(0, rpm * math.tau / 60 / 5) for rpm in (0, 60, 360, 661)]
    assert at_rpm == pytest.approx([2.0, 2.0, 1.25, 0.0])


def test_servos_and_dc_motors_lose_their_torque_in_a_straight_line():
    servo, gantry = load_robot("servo_delta").drives, load_robot("gantry_plotter").drives
    assert servo.most_torque(0, math.radians(461.5) / 2) == pytest.approx(0.304 / 2)
    stall = 0.03 * 6 * math.tau / 0.04  # Newtons, from a 40 mm pulley through 6:1.
    assert gantry.most_torque(0, 0.1) == pytest.approx(stall * 0.88 * 2 / 3)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("drives: {motor: {inductance_mh: 0.003}}", "drives.motor.inductance_mh is '0.003'"),
        ("drives: {motor: {current_a: 2.5}}", "current_a is 2.5, which is above rated_current_a"),
        ("drives: {motor: {rated_current_a: 2000}}", "drives.motor.rated_current_a is '2000'"),
        ("drives: {motor: {rotor_g_cm2: 8.2e-6}}", "drives.motor.rotor_g_cm2 is '8.2e-6'"),
        ("drives: {motor: {supply_v: null}}", "drives.motor.supply_v is missing"),
        ("drives: {motor: {torque_by_rpm: [[9, 1], [3, 1]]}}", "at rising speeds"),
        ("drives: {motor: {torque_by_rpm: [1, 2]}}", "where it needs [rpm, N·m]"),
        ("drives: {motor: {torque_by_rpm: 3}}", "needs two or more"),
        ("masses: {platform_g: 0.2}", "masses.platform_g is '0.2'"),
        ("masses: {carriage_g: 20}", "unknown key 'masses.carriage_g'"),
        (TORQUE + "masses: null", "torque_percent cannot be used: masses is missing"),
        (TORQUE + "drives: null", "drives is missing"),
        (TORQUE + "drives: {motor: null}", "drives.motor is missing"),
        (TORQUE + "drives: {torque_nm: null}", "drives.torque_nm is missing"),
        (TORQUE + "mechanism: {upper_arm_mm: 120}", "with another upper_arm_mm. Weigh your parts"),
        (TORQUE + "mechanism: {upper_arm_mm: 120}\nmasses: {platform_g: 90}", "Weigh your parts"),
        (TORQUE + "drives: {microsteps: 1}", "with drives.microsteps of 1"),
        ("drives: {motor: {torque_by_rpm: [[60, 40], [600, 25]]}}", "Give the table in N·m"),
        (TORQUE + "drives: {torque_nm: 0.3}", "from a motor with another torque_nm"),
        ("limits: {torque_percent: 0.7}", "limits.torque_percent is '0.7'"),
        ("limits: {air_tolerance_mm: 0.01}", "must not be below path_tolerance_mm"),
        ("input_shaper: {kind: zvd, frequency_hz: 20}", "input_shaper.kind is 'zvd'"),
    ],
)
def test_missing_or_absurd_data_name_their_key(robot, text, words):
    with pytest.raises(RobotFileError) as error:
        robot(text)
    assert words in str(error.value)


def test_masses_are_borrowed_only_while_a_length_has_changed_since_they_were_given(robot):
    assert "forearm_mm" in robot("mechanism: {forearm_mm: 320}", name="long.yaml").borrowed
    assert "forearm_mm" in robot("", "long.yaml").borrowed
    assert robot(OWN_MASSES + TORQUE, "long.yaml").borrowed == ""
    assert robot("mechanism: {forearm_mm: 300.0, frame_height_mm: 500}").borrowed == ""


def test_a_file_with_another_kind_of_mechanism_inherits_no_masses(robot):
    delta = (
        "mechanism: {kind: rotary_delta, base_radius_mm: 75, effector_radius_mm: 30, "
        "upper_arm_mm: 100, forearm_mm: 300}\njoints: {min_deg: -30, max_deg: 90, home_deg: 0}\n"
        "drives: null\ntools: {pen: null}"
    )
    assert robot(delta, "fivebar_plotter").masses is None


@pytest.mark.parametrize(
    ("preset", "grams"),
    [
        ("fivebar_plotter", 2 * 250 + 2 * 200 + 150),
        ("gantry_plotter", 750),
        ("pan_tilt_laser", 190),
        ("pharma_delta", 3 * 120 + 200),
        ("servo_delta", 3 * 7 + 15),
    ],
)
def test_a_preset_s_urdf_has_all_its_mass(preset, grams):
    assert preset in presets()
    robot = load_robot(preset)
    root = ElementTree.fromstring(urdf(robot))
    assert sum(float(mass.get("value")) for mass in root.iter("mass")) == pytest.approx(
        grams / 1000
    )
    for inertia in root.iter("inertia"):
        least, middle, most = sorted(float(inertia.get(name)) for name in ("ixx", "iyy", "izz"))
        assert 0 < least <= most < least + middle + 1e-12
    assert (robot.limits.torque_percent, robot.torque_problem) == (None, "")
