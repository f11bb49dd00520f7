"""Input shapers against a swinging mass, and S-curves against ruckig."""

import math

import numpy as np
import pytest
from scipy import signal

from delta_kinematics import Kinematics
from delta_motion import Path, plan
from delta_motion.planning.constraints import held_nearby
from motion_judge import FROM_PIP, assert_on_path, assert_within_limits, jerk_limited, robot_with
from test_plan import random_path


def ringing(robot, hertz, damping):
    """How far a head on a spring still swings once a jump of the pan joint has ended."""
    times, joints = plan(robot, Path().joint_move([0.03, robot.joints.home[1]])).sample()
    rate, pan = math.tau * hertz, np.append(joints[:, 0], np.full(300, joints[-1, 0]))
    spring = signal.lti([rate**2], [1, 2 * damping * rate, rate**2])
    head = signal.lsim(spring, pan, np.arange(len(pan)) / 1000)[1]
    return np.abs(head - pan)[len(times) :].max()


@pytest.mark.parametrize(
    ("kind", "left", "left_if_mistuned"),
    [("zv", 0.02, 0.2), ("mzv", 0.02, 0.15), ("ei", 0.06, 0.08)],
)
def test_a_shaper_cancels_the_ringing_at_its_frequency_and_near_it(kind, left, left_if_mistuned):
    no_average = "limits: {joint_jerk_deg_s3: null}\n"
    plain = robot_with(no_average, "pan_tilt_laser")
    text = f"input_shaper: {{kind: {kind}, frequency_hz: 25, damping_ratio: 0.1}}"
    shaped = robot_with(no_average + text, "pan_tilt_laser")
    assert ringing(shaped, 25, 0.1) < left * ringing(plain, 25, 0.1)
    for hertz in (22.5, 27.5):
        assert ringing(shaped, hertz, 0.1) < left_if_mistuned * ringing(plain, hertz, 0.1)


@pytest.mark.parametrize("kind", ["zv", "mzv", "ei"])
def test_a_shaped_path_keeps_its_limits_and_its_tolerance(kind):
    robot = robot_with(f"input_shaper: {{kind: {kind}, frequency_hz: 40}}")
    for seed in range(8):
        path, line = random_path(np.random.default_rng(seed), robot)
        joints = plan(robot, path, line[0]).sample()[1]
        assert_within_limits(robot, joints)
        assert_on_path(robot, joints, line)


def ruckig_seconds(robot, first, last):
    ruckig = pytest.importorskip("ruckig", reason=FROM_PIP)
    wanted, optimum = ruckig.InputParameter(3), ruckig.Trajectory(3)
    wanted.current_position, wanted.target_position = first, last
    wanted.max_velocity, wanted.max_acceleration = robot.top_speeds, robot.limits.joint_accel
    wanted.max_jerk = robot.limits.joint_jerk
    ruckig.Ruckig(3).calculate(wanted, optimum)
    return optimum.duration


@pytest.mark.parametrize("jerk", [300, 1000, 3000, 30_000])
@pytest.mark.parametrize("half", [0.1, 0.02])
def test_an_s_curve_takes_at_most_5_percent_longer_than_ruckig_s(jerk, half):
    robot, start = jerk_limited(jerk), [-half, 0, -0.31]
    first, last = Kinematics(robot).inverse([start, [half, 0, -0.31]])
    trajectory = plan(robot, Path().joint_move(last), start)
    assert 0.97 < trajectory.duration / ruckig_seconds(robot, first, last) <= 1.05
    assert_within_limits(robot, trajectory.sample()[1])
    assert trajectory.sample()[1][-1] == pytest.approx(last)


@pytest.mark.parametrize("key", ["s_curves", "quick_settling"])
@pytest.mark.parametrize("more", ["", "torque_percent: 35, "])
def test_the_keys_that_chose_a_smoothing_are_accepted_and_change_nothing(key, more):
    for path in (Path().joint_move([0.3, 0.5, 0.4]), Path().arch([0.05, 0, -0.32], 0.01)):
        on, off = (
            plan(robot_with(f"limits: {{{more}{key}: {value}}}"), path).commands()[1]
            for value in ("true", "false")
        )
        assert np.array_equal(on, off)


def test_a_joint_move_under_a_feed_is_no_slower_than_as_part_of_a_longer_path():
    robot = jerk_limited(30_000)
    alone = plan(robot, Path().joint_move([1.2, 1.2, 1.2], feed=0.05))
    longer = plan(robot, Path().joint_move([1.2, 1.2, 1.2], feed=0.05).stop())
    assert alone.duration <= longer.duration


@pytest.mark.parametrize("shaper", ["mzv, frequency_hz: 10", "ei, frequency_hz: 5"])
def test_a_slow_shaper_does_not_crawl_along_a_line(shaper):
    robot = robot_with(
        f"limits: {{joint_accel_deg_s2: 40000, joint_jerk_deg_s3: null}}\n"
        f"input_shaper: {{kind: {shaper}}}"
    )
    line = np.linspace([-0.1, 0, -0.31], [0.1, 0, -0.31], 2000)
    trajectory = plan(robot, Path().line(line[-1]), line[0])
    assert trajectory.duration < 3
    assert_on_path(robot, trajectory.sample()[1], line)


def test_a_steady_limit_reaches_as_far_as_its_speed_travels():
    rng = np.random.default_rng(0)
    for count in (1, 2, 8, 300):
        limits, widths = rng.uniform(0, 2, count) ** 4, rng.uniform(0, 0.01, count)
        ends = np.cumsum(widths)
        gaps = np.maximum(ends[:, None] - widths[:, None] - ends, ends - widths - ends[:, None])
        expected = np.where(gaps <= np.sqrt(limits) * 0.1, limits, np.inf).min(axis=1)
        assert np.array_equal(held_nearby(limits, widths, 0.1), expected)
