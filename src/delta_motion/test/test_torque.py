"""Planning by torque, judged by differencing the setpoints and by another method's optimum."""

import itertools
import math
import re

import numpy as np
import pytest

from delta_kinematics import Kinematics
from delta_kinematics.dynamics import InverseDynamics
from delta_motion import Path, PathError, plan
from motion_judge import STIFF, assert_on_path, assert_within_limits, distances, robot_with
from test_plan import random_path
from torque_judge import (
    ARCH,
    REFERENCE,
    Arch,
    by_torque,
    random_build,
    rigid_optimum,
    shares,
    stepper_torque,
)

OTHERS = {
    "servo_delta": robot_with(by_torque(), "servo_delta"),
    "fivebar_plotter": robot_with(by_torque(), "fivebar_plotter"),
    "gantry_plotter": robot_with(by_torque(unit="mm"), "gantry_plotter"),
    "pan_tilt_laser": robot_with(by_torque(), "pan_tilt_laser"),
}
MICROSTEP = math.tau / (200 * 16 * 5)


def unsmoothed(trajectory):
    return trajectory._buffer.timed_path.fastest.duration


@pytest.mark.parametrize(("payload", "published"), [(0.0, 0.200), (0.3, 0.271)])
def test_the_reference_arch_is_within_2_percent_of_a_rigid_machine_s_optimum(payload, published):
    optimum = rigid_optimum(REFERENCE, ARCH, payload)
    assert optimum == pytest.approx(published, abs=0.0015)
    trajectory = plan(REFERENCE, ARCH.path(), ARCH.start, payload=payload)
    assert 0.995 < unsmoothed(trajectory) / optimum <= 1.02


@pytest.mark.parametrize("seed", range(6))
def test_a_random_build_keeps_its_share_and_its_air_tolerance(seed):
    robot, arch, payload = random_build(seed)
    joints = plan(robot, arch.path(), arch.start, payload=payload).sample()[1]
    assert 0.5 < shares(robot, joints, payload).max() < 0.73
    assert distances(Kinematics(robot).forward(joints), arch.points(2000)[1]).max() <= 0.002


@pytest.mark.parametrize("seed", [1, 15, 28, 76])
def test_an_arch_that_is_aimed_high_keeps_its_air_tolerance_at_any_speed(seed):
    robot, arch, payload = random_build(seed)
    for radius, feed in itertools.product((0.001, 0.005, arch.radius), (None, 0.4, 0.1)):
        path = Path().arch(arch.end, arch.height, radius=radius, feed=feed)
        joints = plan(robot, path, arch.start, payload=payload).sample()[1]
        wanted = Arch(arch.start, arch.end, arch.height, radius).points(2000)[1]
        assert distances(Kinematics(robot).forward(joints[::3]), wanted).max() <= 0.002
        assert shares(robot, joints, payload).max() < 0.74


@pytest.mark.parametrize(
    ("more", "is_aimed_high"),
    [
        ("", True),
        ("keep_in: {z_mm: [-400, -284.9]}", False),
        ("keep_out: {lid: {x_mm: [-20, 20], z_mm: [-284.9, -280]}}", False),
    ],
    ids=["free", "keep_in", "keep_out"],
)
def test_an_arch_is_aimed_high_only_where_there_is_room(more, is_aimed_high):
    shaper = "input_shaper: {kind: zv, frequency_hz: 17}\n"
    robot = robot_with(by_torque() + shaper + "joints: {home_deg: 30}\n" + more)
    joints = plan(robot, ARCH.path(), ARCH.start).sample()[1]
    assert (Kinematics(robot).forward(joints)[:, 2].max() > -0.2849) == is_aimed_high


def test_strokes_keep_the_path_tolerance_and_the_share():
    for seed in range(12):
        path, line = random_path(np.random.default_rng(seed), REFERENCE)
        robot = robot_with(by_torque().replace("air_tolerance_mm: 2,", ""))
        joints = plan(robot, path, line[0], payload=0.1 * (seed % 3)).sample()[1]
        assert shares(robot, joints, 0.1 * (seed % 3)).max() < 0.73
        assert_on_path(robot, joints, line)
        assert_within_limits(robot, joints)


def test_other_limits_still_hold_beside_the_torque():
    robot = robot_with("limits: {torque_percent: 50, air_tolerance_mm: 1}", STIFF)
    joints = plan(robot, ARCH.path(), ARCH.start, payload=0.05).sample()[1]
    assert_within_limits(robot, joints)
    assert 0.45 < shares(robot, joints, 0.05).max() < 0.52


@pytest.mark.parametrize("robot", OTHERS.values(), ids=OTHERS)
def test_every_kind_of_machine_uses_its_share_and_no_more(robot):
    kinematics, rng = Kinematics(robot), np.random.default_rng(0)
    sheet = robot.mechanism.sheet
    middle = np.reshape(sheet, (2, 2)).mean(axis=0) if sheet else np.array([0, 0, -0.1])
    size = 0.3 * (sheet.top - sheet.bottom) if sheet else 0.012
    for _ in range(3):
        start, *points = middle + rng.uniform(-size, size, (4, len(middle)))
        start, points = np.append(start, 0)[:3], np.array(points)
        trajectory = plan(robot, Path().lines(points, radius=size / 10), start)
        joints = trajectory.sample()[1]
        assert 0.65 < shares(robot, joints).max() < 0.74
        assert kinematics.forward(joints[-1])[: len(middle)] == pytest.approx(points[-1])
        assert np.array_equal(trajectory.commands()[1], joints)  # None of them has a lag to feed.


def test_a_dc_motor_s_move_is_near_its_exponential_optimum():
    robot = OTHERS["gantry_plotter"]
    gear = 6 * math.tau / 0.04
    mass, force, free, top = (
        0.15 + 20e-7 * gear**2,
        0.7 * 0.88 * 0.03 * gear,
        0.3,
        robot.top_speeds[0],
    )
    constant = mass * free / force
    ramp = -constant * math.log(1 - top / free)
    optimum = 2 * ramp + (0.1 - 2 * (free * ramp - constant * top)) / top
    duration = plan(robot, Path().line([0.15, 0.1]), [0.05, 0.1, 0]).duration
    assert 1 <= duration / optimum < 1.02


def test_an_arch_uses_the_air_tolerance_but_leaves_and_lands_along_its_vertical():
    points = Kinematics(REFERENCE).forward(plan(REFERENCE, ARCH.path(), ARCH.start).sample()[1])
    assert 0.0005 < distances(points, ARCH.points(2000)[1]).max() <= 0.002
    low = points[points[:, 2] < -0.31 + 0.003]
    assert np.hypot(np.abs(low[:, 0]) - 0.1, low[:, 1]).max() <= 5e-5


def test_only_a_pen_that_is_known_to_be_up_gets_the_air_tolerance():
    slow = "limits: {joint_jerk_mm_s3: 12000, joint_speed_mm_s: [150, 45]"
    robot = robot_with(slow + ", air_tolerance_mm: 1}", "gantry_plotter")
    plain = robot_with(slow + "}", "gantry_plotter")

    def seconds(robot, *pen):
        path = Path()
        for value in pen:
            path.set_tool("pen", value)
        return plan(robot, path.circle([0.1, 0.101]), [0.1, 0.1, 0]).duration

    assert seconds(robot, 0) < seconds(plain, 0) - 0.02
    assert (seconds(robot, 1), seconds(robot)) == (seconds(plain, 1), seconds(plain))


def test_the_drives_are_sent_the_lag_that_the_load_calls_for():
    trajectory = plan(REFERENCE, ARCH.path(), ARCH.start, payload=0.3)
    joints, commands = trajectory.sample()[1], trajectory.commands()[1]
    lag = np.arcsin(shares(REFERENCE, joints, 0.3)).T / (50 * 5)
    assert np.abs(commands - joints)[60:-60] == pytest.approx(lag[60:-60], abs=1e-5)
    assert np.abs(commands - joints) == pytest.approx(lag, abs=MICROSTEP / 2)
    assert (commands[0] - joints[0]).sum() < 0  # At rest it holds the arms up.
    assert np.abs(np.diff(commands, axis=0)).max() * 1000 <= REFERENCE.top_speeds[0]


def test_a_resting_robot_is_sent_the_nearest_whole_microsteps():
    path = Path().dwell(0.01).arch(ARCH.end, 0.025).set_payload(0.3).dwell(0.1)
    trajectory = plan(REFERENCE, path.arch(ARCH.start, 0.025).dwell(0.01), ARCH.start)
    joints, commands = trajectory.sample()[1], trajectory.commands()[1]
    middle = round(1000 * plan(REFERENCE, ARCH.path(), ARCH.start).duration) + 100
    for tick, payload in ((0, 0.0), (middle, 0.3), (-1, 0.3)):
        pose = joints[tick][:, None]
        holding = InverseDynamics(REFERENCE).torques(pose, 0 * pose, 0 * pose, payload)
        wanted = pose + np.arcsin(holding / stepper_torque(REFERENCE.drives, 0.0)) / (50 * 5)
        assert commands[tick] / MICROSTEP == pytest.approx(np.rint(wanted[:, 0] / MICROSTEP))
    # A running robot is sent its commands in parts.
    assert trajectory.commands(0.02, 0.26)[1] == pytest.approx(commands[20:261], abs=1e-12)


def test_a_calibration_that_has_absorbed_the_sag_is_not_corrected_twice():
    fine = "drives: {microsteps: 256}\n"

    def offset_at_rest(more, payload=0.0):
        robot = robot_with(by_torque() + fine + f"calibration: {{zero_deg: 0.001{more}}}")
        trajectory = plan(robot, Path().dwell(0.01), [0, 0, -0.3], payload=payload)
        return trajectory.commands()[1][0] - trajectory.sample()[1][0]

    sag = offset_at_rest(", lag_fed_forward: true")
    assert (sag < -1e-4).all()
    assert offset_at_rest("") == pytest.approx(0, abs=MICROSTEP / 32)
    assert offset_at_rest("", 0.3) == pytest.approx(
        offset_at_rest(", lag_fed_forward: true", 0.3) - sag, abs=3 * MICROSTEP / 32
    )


def test_the_payload_can_change_within_a_path():
    there, back = (Path().arch(end, 0.025) for end in (ARCH.end, ARCH.start))
    both = Path().arch(ARCH.end, 0.025).set_payload(0.3).arch(ARCH.start, 0.025)
    joints = plan(REFERENCE, both, ARCH.start).sample()[1]
    turn = int(np.abs(joints - Kinematics(REFERENCE).inverse(ARCH.end)).max(axis=1).argmin())
    assert 0.6 < shares(REFERENCE, joints[: turn + 1]).max() < 0.73
    assert 0.6 < shares(REFERENCE, joints[turn:], 0.3).max() < 0.73
    apart = (
        plan(REFERENCE, there, ARCH.start).duration
        + plan(REFERENCE, back, ARCH.end, payload=0.3).duration
    )
    assert len(joints) / 1000 == pytest.approx(apart, abs=0.03)


@pytest.mark.parametrize("robot", [REFERENCE, robot_with("")], ids=["by torque", "preset"])
def test_a_payload_that_cannot_be_held_is_refused_with_the_place_and_the_most(robot):
    path = Path().line([0, 0, -0.3]).line([0.12, 0, -0.3])
    with pytest.raises(
        PathError, match=r"step 2: the payload of 9000 g is too heavy: at \("
    ) as error:
        plan(robot, path, payload=9)
    most = int(re.search(r"at most (\d+) g", str(error.value))[1]) / 1000
    end = plan(robot, path, payload=most).sample()[1][-1:]
    share = (robot.limits.torque_percent or 100) / 100
    assert 0.9 * share < shares(robot, end, most).max() < share
    with pytest.raises(PathError, match="too heavy"):
        plan(robot, path, payload=most + 0.002)


def test_a_robot_that_is_too_weak_for_its_own_arms_says_so():
    robot = robot_with(by_torque(5))
    with pytest.raises(
        PathError, match="cannot hold even the empty robot within 5% of their torque"
    ):
        plan(robot, ARCH.path(), ARCH.start)


@pytest.mark.parametrize("mass", [-0.1, math.nan, 501])
def test_an_absurd_payload_is_refused(mass):
    with pytest.raises(PathError, match="the payload is"):
        plan(REFERENCE, ARCH.path(), ARCH.start, payload=mass)
    with pytest.raises(PathError, match="step 1"):
        Path().set_payload(mass)


@pytest.mark.parametrize(
    "drives",
    [
        "{gear_ratio: 20, motor: {torque_by_rpm: [[60, 0.4], [300, 0.25]]}}",
        "{gear_ratio: 10, motor: {torque_by_rpm: [[60, 0.4], [200, 0.25]]}}",
        "{motor: {torque_by_rpm: [[0, 0.5], [100, 0.45], [120, 0.2], [300, 0.4]]}}",
        "{motor: {torque_by_rpm: [[0, 0.5], [200, 0.5], [205, 0.3], [900, 0.2]]}}",
    ],
)
def test_a_table_with_a_cliff_or_a_dip_keeps_the_share(drives):
    robot, rng = robot_with(f"{by_torque()}\ndrives: {drives}"), np.random.default_rng(1)
    for index in range(10):
        start, end = [0, 0, -0.31] + rng.uniform(-1, 1, (2, 3)) * [0.08, 0.08, 0.02]
        path = Path().arch(end, 0.02) if index % 2 else Path().line(end)
        assert shares(robot, plan(robot, path, start).sample()[1]).max() < 0.76
