import math

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from delta_kinematics import Kinematics
from delta_motion import Path, PathError, plan
from motion_judge import (
    FROM_PIP,
    ROBOTS,
    assert_on_path,
    assert_within_limits,
    distances,
    inner_box,
    loads,
    robot_with,
)

PHARMA = ROBOTS["stiff"]
START = np.array([0.0, 0.0, -0.3])
REFERENCE = (
    "drives: null\nlimits: {joint_speed_deg_s: 687.549, joint_accel_deg_s2: 8594.37, "
    "tool_speed_mm_s: null, "
)
any_robot = pytest.mark.parametrize("robot", ROBOTS.values(), ids=ROBOTS)


def run(robot, path, start=START):
    joints = plan(robot, path, start).sample()[1]
    return joints, Kinematics(robot).forward(joints)


def random_path(rng, robot):
    """A path of every kind of step and of very different sizes, and a polyline that follows it."""
    low, high = inner_box(robot)
    line, path = [rng.uniform(low, high)], Path()
    size = (high - low).min()
    for _ in range(rng.integers(1, 9)):
        here, kind = (
            line[-1],
            rng.choice(
                ["far", "near", "arc", "back", "same", "stop"], p=[0.2, 0.3, 0.3, 0.08, 0.06, 0.06]
            ),
        )
        feed = rng.choice([None, None, size * rng.uniform(0.5, 5)])
        if kind == "stop":
            path.dwell(rng.choice([0, 0.013]))
        elif kind == "arc":
            axis = Rotation.random(random_state=rng).apply([0, 0, 1])
            spoke = np.cross(axis, rng.normal(size=3))
            spoke *= size * 10 ** rng.uniform(-4, -0.5) / np.linalg.norm(spoke)
            sweep, rise = rng.uniform(0.01, 9), rng.choice([0, rng.uniform(-0.1, 0.1) * size])
            shares = np.linspace(0, 1, 600)[:, None]
            arc = (
                here
                - spoke
                + Rotation.from_rotvec(axis * sweep * shares).apply(spoke)
                + axis * rise * shares
            )
            if (arc > low).all() and (arc < high).all():
                path.arc(arc[-1], here - spoke, normal=axis, turns=int(sweep / math.tau), feed=feed)
                line += list(arc)
        else:
            near = np.clip(here + rng.normal(size=3) * size * 10 ** rng.uniform(-7, -1), low, high)
            to = {"far": rng.uniform(low, high), "near": near, "back": line[-2:][0], "same": here}[
                kind
            ]
            path.line(to, feed=feed)
            line += list(np.linspace(here, to, 2 + int(np.linalg.norm(to - here) / size * 300)))
    return path, np.array([line[0], *line])


def check_random_path(robot, seed):
    path, line = random_path(np.random.default_rng(seed), robot)
    joints, points = run(robot, path, line[0])
    assert_within_limits(robot, joints)
    assert_on_path(robot, joints, line)
    assert points[[0, -1]] == pytest.approx(line[[0, -1]], abs=1e-8)


@pytest.mark.slow
@any_robot
def test_random_paths_keep_every_limit_and_the_tolerance(robot):
    for seed in range(40):
        check_random_path(robot, seed)


def test_the_judge_notices_a_broken_limit():
    joints, _ = run(PHARMA, Path().line([0.1, 0, -0.3]))
    with pytest.raises(AssertionError):
        assert_within_limits(PHARMA, joints[0] + 1.03 * (joints - joints[0]))
    with pytest.raises(AssertionError):
        assert_on_path(PHARMA, joints, [START, [0.1, 0.0001, -0.3]])


@pytest.mark.parametrize(
    ("limits", "most"),
    [
        ("joint_jerk_deg_s3: null}", 1.02),
        ("joint_jerk_deg_s3: 1718873, path_tolerance_mm: 0.2}", 1.10),
    ],
)
def test_the_reference_arch_takes_toppra_s_time(limits, most):
    robot, path = robot_with(REFERENCE + limits), Path().arch([0.1, 0, -0.31], 0.025, radius=0.02)
    trajectory = plan(robot, path, [-0.1, 0, -0.31])
    assert 0.99 * 0.292 < trajectory.duration < most * 0.292
    joints = trajectory.sample()[1]
    assert_within_limits(robot, joints)
    turn = np.linspace(0, math.pi / 2, 90)
    corner = np.column_stack((-0.08 - 0.02 * np.cos(turn), 0 * turn, -0.305 + 0.02 * np.sin(turn)))
    assert_on_path(
        robot, joints, [[-0.1, 0, -0.31], *corner, *(corner[::-1] * [-1, 1, 1]), [0.1, 0, -0.31]]
    )


def test_random_lines_take_toppra_s_time():
    robot, rng = robot_with(REFERENCE + "joint_jerk_deg_s3: null}"), np.random.default_rng(0)
    toppra = pytest.importorskip("toppra", reason=FROM_PIP)
    limits = [
        toppra.constraint.JointVelocityConstraint(np.full(3, 12.0)),
        toppra.constraint.JointAccelerationConstraint(np.full(3, 150.0)),
    ]
    for _ in range(15):
        start, end = rng.uniform([-0.1, -0.1, -0.33], [0.1, 0.1, -0.28], (2, 3))
        grid = np.linspace(0, 1, 300)
        spline = toppra.SplineInterpolator(
            grid, Kinematics(robot).inverse(np.linspace(start, end, 300))
        )
        peer = toppra.algorithm.TOPPRA(limits, spline, gridpoints=grid).compute_trajectory(0, 0)
        assert plan(robot, Path().line(end), start).duration == pytest.approx(
            peer.duration, rel=0.02
        )


def test_a_low_jerk_limit_does_not_make_the_robot_crawl():
    robot, end = ROBOTS["soft and exact"], [0.1, 0, -0.3]
    turn = np.abs(np.diff(Kinematics(robot).inverse([START, end]), axis=0)).max()
    bang_bang_jerk = 4 * (turn / 2 / math.radians(50_000)) ** (1 / 3)
    assert bang_bang_jerk < plan(robot, Path().line(end), START).duration < 2 * bang_bang_jerk


def test_a_joint_move_is_the_textbook_trapezoid():
    robot = robot_with(REFERENCE + "joint_jerk_deg_s3: null}")
    trajectory = plan(robot, Path().joint_move([1.2, 0.9, 0.6]))
    assert trajectory.duration == pytest.approx(1.2 / 12 + 12 / 150, rel=1e-3)
    joints = trajectory.sample()[1]
    assert joints == pytest.approx(np.outer(joints[:, 0], [1, 0.75, 0.5]))


@any_robot
def test_joint_moves_join_other_steps(robot):
    low, high = inner_box(robot)
    pose = Kinematics(robot).inverse(high)
    joints, points = run(
        robot, Path().line(low).joint_move(pose).joint_move(pose).line(low).joint_move(pose), None
    )
    assert_within_limits(robot, joints)
    assert points[-1] == pytest.approx(high)


@pytest.mark.parametrize("feed", [0.0005, 0.02, 0.2])
def test_a_feed_is_reached_at_once_and_kept(feed):
    trajectory = plan(PHARMA, Path().line(START + np.array([feed / 2, 0, 0]), feed=feed), START)
    assert 0.5 < trajectory.duration < 0.53
    assert_within_limits(PHARMA, trajectory.sample()[1], feed)


def test_the_drive_s_ceiling_is_used_and_not_passed():
    robot = robot_with("drives: {max_step_rate_hz: 2000}")
    joints, _ = run(robot, Path().line([0.08, 0, -0.33]))
    assert np.degrees(np.abs(np.diff(joints, axis=0)).max()) * 1000 * 44.444 == pytest.approx(
        2000, rel=0.002
    )


def test_look_ahead_runs_across_thousands_of_short_segments():
    turn = np.linspace(0, math.tau, 6001)[1:]
    ring = np.column_stack((0.05 * np.sin(turn), 0.05 - 0.05 * np.cos(turn), np.full(6000, -0.3)))
    pieces, whole = (
        plan(PHARMA, Path().lines(ring), START),
        plan(PHARMA, Path().circle([0, 0.05, -0.3]), START),
    )
    assert pieces.duration < 1.2 * whole.duration
    for trajectory in (pieces, whole):
        assert_within_limits(PHARMA, trajectory.sample()[1])
        assert_on_path(PHARMA, trajectory.sample()[1], [START, *ring])


def test_a_corner_is_passed_within_the_tolerance_and_a_stop_exactly():
    corner, end = [0.04, 0, -0.3], [0.08, 0.02, -0.3]
    blended = run(PHARMA, Path().line(corner).line(end))[1]
    stopped = run(PHARMA, Path().line(corner).stop().line(end))[1]
    assert 1e-6 < distances(np.array([corner]), blended)[0] <= 5e-5
    assert np.linalg.norm(stopped - corner, axis=1).min() < 1e-7
    assert len(blended) < len(stopped)


def test_a_corner_radius_gives_that_arc():
    points = run(
        ROBOTS["no jerk limit"], Path().line([0.05, 0, -0.3], radius=0.01).line([0.05, 0.05, -0.3])
    )[1]
    inside = points[(points[:, 0] > 0.04) & (points[:, 1] < 0.01)]
    assert len(inside) > 10
    assert np.linalg.norm(inside - [0.04, 0.01, -0.3], axis=1) == pytest.approx(0.01, abs=1e-7)


def test_an_arc_turns_counter_clockwise_about_its_normal():
    for normal, side in (([0, 0, 1], -1), ([0, 0, -1], 1)):
        points = run(PHARMA, Path().arc([0.04, 0, -0.3], [0.02, 0, -0.3], normal=normal))[1]
        assert (side * points[:, 1]).max() == pytest.approx(0.02, abs=1e-4)


def test_an_arc_whose_ends_disagree_a_little_still_ends_exactly():
    end = [0.00003, 0.0001, -0.3]
    joints, points = run(PHARMA, Path().arc(end, [0.02, 0, -0.3]))
    assert points[-1] == pytest.approx(end, abs=1e-9)
    assert np.abs(np.linalg.norm(points - [0.02, 0, -0.3], axis=1) - 0.02).max() < 1e-4
    assert_within_limits(PHARMA, joints)


def test_a_dwell_rests_for_its_time_and_events_ride_the_same_clock():
    a, b, c = [0.03, 0, -0.3], [0.06, 0, -0.3], [0.09, 0, -0.3]
    path = Path().set_tool("gripper", 0.01).line(a).set_tool("gripper", 0.02).line(b)
    path.set_tool("gripper", 0.03).dwell(0.25).line(c).set_tool("gripper", 0.04)
    trajectory = plan(PHARMA, path, START)
    times, joints = trajectory.sample()
    points = Kinematics(PHARMA).forward(joints)
    assert [event.value for event in trajectory.events] == [0.01, 0.02, 0.03, 0.04]
    places = points[[round(event.time * 1000) for event in trajectory.events]]
    assert places[[0, 2, 3]] == pytest.approx(np.array([START, b, c]), abs=1e-5)
    assert places[1] == pytest.approx(a, abs=7e-4)  # Half a tick at full speed.
    resting = times[np.linalg.norm(points - b, axis=1) < 1e-12]
    assert resting[-1] - resting[0] == pytest.approx(0.25, abs=0.002)
    assert trajectory.events[2].time == pytest.approx(resting[0], abs=0.0011)


@pytest.mark.parametrize(
    "path",
    [
        Path(),
        Path().line(START).line(START).stop(),
        Path().line(START + 1e-13),
        Path().line(START + 1e-10).line(START).line(START - 1e-8),
        Path().lines([[0.05, 0, -0.3], START] * 3),
        Path().lines([[0.05, 0, -0.3], [0, 1e-9, -0.3], [0.05, 0.003, -0.3], START]),
        Path().circle(START),
        Path().circle(START + np.array([1e-8, 0, 0])),
        Path().circle(START + np.array([1e-6, 0, 0])).circle(START - np.array([1e-6, 0, 0])),
        Path().arch(START, 0.02),
        Path().arch(START, 0),
        Path().dwell(0.01).dwell(0.01),
    ],
)
@pytest.mark.parametrize("name", ["pharma", "no jerk limit", "tool limits"])
def test_a_degenerate_path_gives_a_valid_trajectory(name, path):
    joints, points = run(ROBOTS[name], path)
    assert_within_limits(ROBOTS[name], joints)
    assert points[-1] == pytest.approx(START, abs=1e-7)
    assert len(joints) < 2000


@pytest.mark.parametrize(
    "limits",
    [
        "{}",
        "{tool_accel_mm_s2: 3000, joint_jerk_deg_s3: 100000, path_tolerance_mm: 1.5}",
        "{tool_speed_mm_s: 150, joint_jerk_deg_s3: 100000, path_tolerance_mm: 1.5}",
        "{tool_accel_mm_s2: 15000, joint_jerk_deg_s3: 600000, path_tolerance_mm: 0.5}",
    ],
)
def test_paths_that_graze_the_edge_are_valid_or_refused_with_the_place(limits):
    robot = robot_with(f"joints: {{min_deg: -80, max_deg: 150}}\nlimits: {limits}")
    kinematics, rng, outcomes = Kinematics(robot), np.random.default_rng(5), []

    def near_the_edge(ray):
        inside, outside = 0.0, 1.0
        for _ in range(rng.integers(8, 40)):
            middle = (inside + outside) / 2
            if kinematics.workspace.point_problem(START + middle * ray):
                outside = middle
            else:
                inside = middle
        return START + inside * ray

    for _ in range(80):
        ray = rng.normal(size=3)
        start, end = (
            near_the_edge(ray),
            near_the_edge(ray + rng.normal(size=3) * rng.choice([0.02, 1])),
        )
        try:
            joints, _ = run(robot, Path().line(end), start)
        except PathError as error:
            outcomes.append(str(error))
        else:
            assert_within_limits(robot, joints)
            assert_on_path(robot, joints, [start, end])
    assert 5 < len(outcomes) < 70
    assert all(") mm" in message for message in outcomes)


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (
            lambda: Path().line(START).line([0, 0, -0.5]),
            r"step 2: \(0, 0, -500\) mm is 102.* mm out of reach",
        ),
        (
            lambda: Path().lines([START, [0, 0, -0.2]]),
            r"step 1, point 2: .* shoulder_\d .* past its limit of -30°",
        ),
        (lambda: Path().line([50, 0, -300]), "did you mean x: 0.05, z: -0.3"),
        (
            lambda: Path().line([0, 0, -0.222]).line([0.19, 0, -0.236]),
            r"step 2: the path passes \(.*\) mm, which needs shoulder",
        ),
        (
            lambda: Path().circle([0.2, 0, -0.3]),
            r"step 1: the path passes \(.*\) mm, which is .* out of reach",
        ),
        (lambda: Path().arch([0.05, 0, -0.3], 0.1), "step 1: the path passes"),
        (
            lambda: Path().arc([0.05, 0, -0.3], [0.02, 0, -0.3]),
            "starts 20 mm from its axis and ends 30 mm",
        ),
        (lambda: Path().circle([0.02, 0, -0.3], normal=[0, 0, 0]), "normal has no direction"),
        (lambda: Path().circle([0, 0, -0.28]), "the start is on the arc's axis"),
        (lambda: Path().circle([1e8, 0, -0.3]), "too long"),
        (lambda: Path().circle([1e200, 0, -0.3]), "beyond"),
        (lambda: Path().joint_move([0, 0, 2]), "shoulder_3 at 114.59°"),
        (lambda: Path().joint_move([0, 0]), "2 joint values"),
        (lambda: Path().line([0, 0, math.nan]), "nan is not a finite number"),
        (lambda: Path().line([0]), "expected x, y, z"),
        (lambda: Path().line(START, feed=0), "never arrive"),
        (lambda: Path().line(START, feed=-1), "feed"),
        (lambda: Path().line(START, radius=-1), "radius"),
        (lambda: Path().dwell(-1), "dwell"),
        (lambda: Path().set_tool("laser", 1), "no tool 'laser'"),
        (lambda: Path().set_tool("gripper", 1), "takes 0 to 0.05"),
    ],
)
def test_a_refusal_names_the_step_and_the_cause(make, words):
    with pytest.raises(PathError, match=words):
        plan(PHARMA, make(), START)


def test_an_arc_that_bulges_out_of_the_keep_in_box_between_two_cells_is_refused():
    servo, start = ROBOTS["servo"], [0.005, 0.0003, -0.1]
    assert loads(servo, run(servo, Path().circle([0.01499, 0, -0.1]), start)[0])["joint speed"] > 0
    with pytest.raises(PathError, match="outside the keep-in box"):
        plan(servo, Path().circle([0.0149979, 0, -0.1]), start)


def test_sampling_in_parts_gives_the_same_setpoints():
    trajectory = plan(PHARMA, Path().line([0.1, 0, -0.3]), START)
    parts = [trajectory.sample(0, 0.05)[1], trajectory.sample(0.051)[1]]
    assert np.array_equal(np.concatenate(parts), trajectory.sample()[1])
