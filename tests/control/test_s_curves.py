"""A joint move uses all of the jerk, and can be interrupted like any other path."""

import numpy as np
import pytest

from delta_motion import Path
from delta_motion.control.task import Ending
from delta_motion.control.tasks import WaypointTask
from delta_motion.planning.waypoints import Waypoint
from disturbing import disturb
from motion_judge import assert_within_limits, inner_box, jerk_limited, loads, robot_with
from rig import Rig, jitter

TARGET = [0.8, 0.7, 0.9]
ANY_ERROR = np.full((2, 3), np.inf)


def under_way(robot, milliseconds):
    rig = Rig(robot)
    outcomes = rig.follow(Path().joint_move(TARGET))
    rig.run(milliseconds)
    return rig, outcomes


@pytest.mark.parametrize(("seed", "jerk"), [(0, 3000), (1, 3000), (2, 500), (3, 20_000), (4, 60)])
def test_it_keeps_the_jerk_limit_through_stops_pauses_and_takeovers(seed, jerk):
    rng = np.random.default_rng(seed)
    robot = jerk_limited(jerk)
    rig = Rig(robot, jitter(rng))

    def make_path():
        if rng.random() < 0.3:
            return Path().line(rng.uniform(*inner_box(robot)))
        return Path().joint_move(rng.uniform(0.2, 0.9, 3))

    disturb(rig, rng, make_path)
    assert_within_limits(robot, rig.record())


@pytest.mark.parametrize(("seed", "jerk"), [(0, 3000), (1, 300), (2, 60)])
def test_it_keeps_the_jerk_limit_under_a_storm_of_overrides_and_pauses(seed, jerk):
    rng = np.random.default_rng(seed)
    robot = jerk_limited(jerk)
    rig = Rig(robot, jitter(rng))
    for _ in range(6):
        target = rng.uniform(0, 0.9, 3)
        outcomes = rig.follow(Path().joint_move(target))
        rig.run(rng.integers(1, 60))
        while not outcomes:
            if rig.state == "moving" and rng.random() < 0.2:
                rig.controller.pause()
                rig.run(rng.integers(1, 250))
                if not outcomes:
                    rig.controller.resume()
            else:
                rig.controller.set_override(rng.choice([0.1, 0.5, 0.95, 1.0, 1.0]))
            rig.run(rng.integers(1, 120))
        assert outcomes[0].ending is Ending.DONE
        assert rig.joints[-1] == pytest.approx(target)
    assert_within_limits(robot, rig.record())


def test_a_speed_override_slows_it_without_a_stop():
    robot = robot_with("limits: {joint_speed_deg_s: 60, tool_speed_mm_s: null}")
    rig, outcomes = under_way(robot, 200)
    rig.controller.set_override(0.4)
    rig.until(lambda: outcomes)
    way = np.degrees(rig.record()[:, 2])
    speeds = np.diff(way[(way > 5) & (way < 45)]) * 1000
    assert (speeds[0], speeds.min(), speeds[-1]) == pytest.approx((60, 24, 24))


def test_a_goal_that_takes_over_has_its_usual_acceleration():
    robot = jerk_limited(20_000)
    rig, _ = under_way(robot, 60)
    rig.go([0.07, 0, -0.28])
    rig.rest()
    assert loads(robot, rig.record())["joint jerk"] <= 1.01
    last_brake = np.abs(np.diff(rig.record()[-120:], 2, axis=0)).max() * 1e6
    assert last_brake > 0.9 * robot.limits.joint_accel[0]


@pytest.mark.parametrize("milliseconds", range(10, 280, 30))
def test_timed_waypoints_take_over_from_it(milliseconds):
    robot = jerk_limited(1000)
    rig, _ = under_way(robot, milliseconds)
    points = [Waypoint(0.0, rig.joints[-1]), Waypoint(0.6, np.full(3, 0.4), np.zeros(3))]
    outcomes = rig.submit(
        WaypointTask(
            waypoints=points, path_tolerance=ANY_ERROR, goal_tolerance=ANY_ERROR, goal_time=1
        )
    )
    rig.until(lambda: outcomes)
    assert outcomes[0].ending is Ending.DONE
    assert rig.joints[-1] == pytest.approx(0.4)
    assert_within_limits(robot, rig.record())
