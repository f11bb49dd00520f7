"""What an input shaper costs a move in the air, and that the air tolerance holds on any pass."""

import dataclasses
import math

import numpy as np
import pytest

from delta_kinematics import Kinematics
from delta_motion import Path, plan
from delta_motion.planning.buffer import TrajectoryBuffer
from delta_motion.planning.context import context_for
from delta_motion.planning.planner import plan_from_rest
from delta_motion.planning.shaping import InputShaper
from motion_judge import STIFF, assert_within_limits, distances, robot_with
from torque_judge import ARCH, REFERENCE, Arch, by_torque, random_build, shares

FIXED = "limits: {air_tolerance_mm: 2}\n"
PERIODS = {"zv": 0.5, "mzv": 0.75, "ei": 1.0}


def shaper(kind, hertz):
    return f"input_shaper: {{kind: {kind}, frequency_hz: {hertz}}}\n"


@pytest.mark.parametrize(
    ("limits", "extends", "kind", "hertz"),
    [
        (by_torque(), STIFF, "zv", 17),
        (by_torque(), STIFF, "mzv", 20),
        (by_torque(), STIFF, "ei", 25),
        *((FIXED, robot, kind, 17) for robot in (STIFF, "pharma_delta") for kind in PERIODS),
    ],
    ids=lambda value: str(value)[-16:],
)
def test_a_shaper_costs_an_arch_about_its_own_length(limits, extends, kind, hertz):
    plain, shaped = (
        plan(robot_with(limits + more, extends), ARCH.path(), ARCH.start)
        for more in ("", shaper(kind, hertz))
    )
    assert shaped.duration - plain.duration <= 1.5 * PERIODS[kind] / hertz


def test_a_plan_depends_on_the_weights_and_not_on_the_stage_that_made_them():
    context = context_for(REFERENCE)
    joints = Kinematics(REFERENCE).inverse(ARCH.start)
    echo = InputShaper(7, 7, echo=24)
    impulses = InputShaper(7, 7, impulses=((0.0, 1.0), (0.024, 1.0)))
    for path in (ARCH.path(), Path().lines([[0, 0, -0.3], [0, 0.01, -0.3]], radius=0.002)):
        one, other = (
            plan_from_rest(context._with_shaper(own), joints, path.steps).fastest.duration
            for own in (echo, impulses)
        )
        assert one == pytest.approx(other, rel=0.01)


def test_a_shaper_for_a_quicker_ringing_leaves_the_echo_in_place():
    quick, slow = (robot_with(by_torque() + shaper("zv", hertz)) for hertz in (60, 17))
    assert context_for(quick).shaper.echo
    assert not context_for(slow).shaper.echo


def random_case(seed):
    """A robot with a random shaper and air tolerance, an arch, and a payload."""
    rng = np.random.default_rng(seed)
    robot, arch, payload = random_build(seed)
    if seed % 3 == 0:
        limits = robot_with("", STIFF).limits
        robot = dataclasses.replace(robot, limits=limits)
    ringing = dataclasses.replace(
        robot_with(shaper("zv", 17)).input_shaper,
        kind=str(rng.choice(list(PERIODS))),
        frequency=float(np.exp(rng.uniform(math.log(10), math.log(60)))),
        damping=rng.uniform(0, 0.2),
    )
    limits = dataclasses.replace(robot.limits, air_tolerance=rng.choice([3e-4, 1e-3, 2e-3, 5e-3]))
    robot = dataclasses.replace(robot, limits=limits, input_shaper=ringing)
    radius = arch.radius * rng.choice([1, 1, 0.4, 0.05])
    return robot, Arch(arch.start, arch.end, arch.height, radius), payload


def disturbed(timed_path, rng):
    """The setpoints of a pass whose speed changes at random moments, with stops among them."""
    joints = timed_path.joints(np.zeros(1))[:, 0]
    buffer = TrajectoryBuffer.at_rest(timed_path.context, joints, 0)
    buffer = buffer.entering(0, timed_path, 0.0, 1.0)
    rows, tick = [buffer.setpoints(0, 0)], 0
    while not (buffer.arrives and tick >= buffer.last):
        later = tick + int(rng.integers(5, 90))
        rows.append(buffer.setpoints(tick + 1, later))
        tick = later
        if not (buffer.arrives and tick * 0.001 >= buffer.legs[-1].end):
            buffer = buffer.continued(tick, rng.choice([0, 0.5, 1, 1, 1]))
    return np.concatenate(rows)


def passes(seed):
    """A random case's robot, payload and arch, and its setpoints on a free and a disturbed pass."""
    robot, arch, payload = random_case(seed)
    trajectory = plan(robot, arch.path(), arch.start, payload=payload)
    other = disturbed(trajectory._buffer.timed_path, np.random.default_rng(seed))
    return robot, payload, arch, (trajectory.sample()[1], other)


def off_the_arch(robot, joints, arch):
    """As a share of the air tolerance."""
    points = Kinematics(robot).forward(joints)
    return distances(points, arch.points(1500)[1]).max() / robot.limits.air_tolerance


@pytest.mark.parametrize("seed", range(9))
def test_every_pass_of_a_shaped_arch_keeps_its_tolerance_and_its_limits(seed):
    robot, payload, arch, both = passes(seed)
    for joints in both:
        assert off_the_arch(robot, joints[::2], arch) <= 1
        assert_within_limits(robot, joints)
        if robot.limits.torque_percent:
            assert shares(robot, joints, payload).max() < 0.73


@pytest.mark.parametrize("tick", range(20, 220, 25))
def test_a_new_goal_during_a_shaped_arch_keeps_the_tolerance_until_its_corner(tick):
    robot = robot_with(by_torque() + shaper("zv", 17), STIFF)
    old = plan(robot, ARCH.path(), ARCH.start)._buffer
    corner = Kinematics(robot).forward(old.braking_pose(tick))
    goal = np.array([0.0, 0.08, -0.31])
    new = old.redirected(tick, Path().arch(goal, 0.01).steps, 1.0)
    points = Kinematics(robot).forward(new.setpoints(0, tick + 290)[::2])
    ways = ARCH, Arch(corner, goal, 0.01, 0.008)
    assert np.minimum(*(distances(points, way.points(1000)[1]) for way in ways)).max() <= 0.002
