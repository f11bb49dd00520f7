"""Timed waypoints, against SciPy's interpolation."""

import dataclasses
import math

import numpy as np
import pytest
from scipy.interpolate import BPoly

from delta_hardware.drivers.simulator.driver import Simulator
from delta_motion.control.task import Ending
from delta_motion.control.tasks import WaypointTask
from delta_motion.planning.waypoints import Waypoint
from motion_judge import ROBOTS, assert_within_limits, robot_with
from rig import Rig

NONE = np.full((2, 3), math.inf)
TIMES = [0.0, 0.5, 0.9, 1.6]
STATES = np.array(
    [
        [[0, 0, 0], [0, 0, 0], [0, 0, 0]],
        [[0.3, 0.1, 0.2], [0.5, 0.4, -0.1], [1, -2, 0]],
        [[0.4, 0.5, 0.1], [-0.2, 0.3, 0], [0, 1, 3]],
        [[0.1, 0.2, 0.3], [0, 0, 0], [0, 0, 0]],
    ]
)


def task(points, **options):
    points = [Waypoint(time, *np.array(state, dtype=float)) for time, *state in points]
    return WaypointTask(
        **{"path_tolerance": NONE, "goal_tolerance": NONE, "goal_time": math.inf, **options},
        waypoints=points,
    )


def reference(orders):
    return task((time, *state[:orders]) for time, state in zip(TIMES[1:], STATES[1:], strict=True))


@pytest.mark.parametrize(
    ("orders", "error"), [(1, 2e-3), (2, 1e-9), (3, 1e-7)], ids=["linear", "cubic", "quintic"]
)
def test_waypoints_are_interpolated_like_the_trajectory_controller_does(orders, error):
    rig = Rig(ROBOTS["no jerk limit"])
    outcomes = rig.submit(reference(orders))
    rig.rest()
    done = rig.record()
    done = done[np.argmax(np.abs(done).max(axis=1) > 1e-13) - 1 :]
    times = np.arange(1600) / 1000
    # Corners are rounded over the time that the sharpest takes: 1.18 rad/s at 150 rad/s².
    lag = 1.18 / 150 / 2 * (orders == 1)
    expected = BPoly.from_derivatives(TIMES, STATES[:, :orders])(np.maximum(times - lag, 0))
    assert np.abs(done[:1600] - expected).max() < error
    assert done[-1] == pytest.approx(STATES[-1, 0], abs=1e-9)
    assert outcomes[0].ending is Ending.DONE


@pytest.mark.parametrize("name", ["pharma", "no jerk limit", "gentle", "tool limits"])
@pytest.mark.parametrize("orders", [1, 2, 3])
def test_preemption_pause_and_cancel_keep_the_limits(name, orders):
    rig = Rig(ROBOTS[name])
    rig.go([0.05, 0, -0.3], 0.05)
    rig.run(200)
    first = rig.submit(reference(orders))
    rig.run(300)
    second = rig.submit(last := reference(orders))
    rig.run(300)
    rig.controller.pause()
    rig.run(200)
    assert rig.state == "paused"
    rig.controller.resume()
    rig.run(300)
    rig.controller.cancel(last)
    rig.rest()
    assert (first[0].message, second[0].message) == ("a newer goal took over", "cancelled")
    assert_within_limits(ROBOTS[name], rig.record())


def test_a_first_point_at_time_zero_is_the_present_pose():
    rig = Rig(ROBOTS["pharma"])
    outcomes = rig.submit(task([(0, [0.001, 0, 0], [0, 0, 0]), (0.5, [0.2] * 3, [0, 0, 0])]))
    rig.rest()
    assert outcomes[0].ending is Ending.DONE
    assert_within_limits(ROBOTS["pharma"], rig.record())


@pytest.mark.parametrize(
    ("points", "words"),
    [
        ([(0.05, [1.0] * 3)], "shoulder_1 needs 1145.9°/s; its limit is 675°/s"),
        ([(0.05, [0.3] * 3)], "°/s²; its limit"),
        ([(0.1, [0.5] * 3, [0] * 3)], "°/s²; its limit is 8594°/s²"),
        ([(2, [0, 0, 1.6])], "point 0 needs shoulder_3"),
        ([(1, [-0.5] * 3, [-1] * 3), (2, [0] * 3, [0] * 3)], "past its limit of -30°"),
        ([(0, [0.2] * 3), (1, [0.3] * 3)], "would have to jump"),
        ([(0, [0.2] * 3)], "would have to jump"),
    ],
)
def test_a_trajectory_that_breaks_a_limit_is_refused(points, words):
    rig = Rig(ROBOTS["stiff"])
    outcomes = rig.submit(task(points))
    rig.run(50)
    assert outcomes[0].ending is Ending.REFUSED
    assert words in outcomes[0].message
    assert not rig.record().any()


def test_the_tool_s_limits_hold_for_joint_trajectories_too():
    outcomes = Rig(ROBOTS["tool limits"]).submit(task([(0.4, [1.0, 0, 0], [0] * 3)]))
    assert "the tool needs" in outcomes[0].message


def test_joint_values_that_do_not_close_the_mechanism_are_refused():
    rig = Rig(robot_with("mechanism: {forearm_mm: 120}\njoints: {home_deg: 70}"))
    assert "does not close the mechanism" in rig.submit(task([(3, [0, 0, 0])]))[0].message


class Sagging(Simulator):
    """Its joints are measured 0.02 rad short for as long as `sags` is set."""

    sags = True

    def read(self):
        reading = super().read()
        return dataclasses.replace(reading, positions=reading.positions - 0.02 * self.sags)


def test_a_path_tolerance_brakes_and_aborts():
    rig = Rig(ROBOTS["pharma"], driver=Sagging)
    rig.driver.sags = False
    outcomes = rig.submit(task([(2, [1.0] * 3)], path_tolerance=np.array([[0.01] * 3, NONE[1]])))
    rig.run(500)
    rig.driver.sags = True
    rig.rest()
    assert outcomes[0].ending is Ending.OFF_PATH
    assert 0.25 < rig.joints[-1][0] < 0.3
    assert_within_limits(ROBOTS["pharma"], rig.record())


@pytest.mark.parametrize(("goal_time", "ending"), [(0.1, Ending.OFF_GOAL), (math.inf, Ending.DONE)])
def test_a_goal_tolerance_waits_for_the_goal_time(goal_time, ending):
    rig = Rig(ROBOTS["pharma"], driver=Sagging)
    tolerance = np.array([[0.01] * 3, NONE[1]])
    outcomes = rig.submit(task([(0.5, [0.2] * 3)], goal_tolerance=tolerance, goal_time=goal_time))
    rig.run(590)
    assert not outcomes
    rig.run(300)
    rig.driver.sags = False
    rig.rest()
    assert outcomes[0].ending is ending
