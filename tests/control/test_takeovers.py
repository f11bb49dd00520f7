"""Takeover, stop, pause, override and streaming, judged at the setpoints that were executed."""

import dataclasses
import math

import numpy as np
import pytest

from delta_hardware.drivers.simulator.driver import Simulator
from delta_hardware.setpoints import TrajectoryChunk
from delta_hardware.tool import CommandRejectedError
from delta_motion import Path, plan
from delta_motion.control.state import RefusedError
from delta_motion.control.task import Ending
from delta_motion.control.tasks import home_task
from motion_judge import ROBOTS, assert_on_path, assert_within_limits, distances, inner_box
from rig import Rig, jitter, rig_at
from test_plan import random_path

PHARMA = ROBOTS["pharma"]
ENDS_WELL = (Ending.DONE, Ending.STOPPED, Ending.INTERRUPTED)
any_robot = pytest.mark.parametrize("robot", ROBOTS.values(), ids=ROBOTS)


def check_pauses_and_overrides(robot, seed):
    rng = np.random.default_rng(seed)
    path, line = random_path(rng, robot)
    rig = rig_at(robot, line[0], delay=jitter(rng))
    outcomes = rig.follow(path)
    for _ in range(12):
        rig.run(rng.integers(1, 90))
        if outcomes:
            break
        if rng.random() < 0.5:
            rig.controller.set_override(rng.choice([0.01, 0.3, 0.7, 1.0]))
        else:
            rig.controller.pause()
            rig.run(rng.integers(1, 120))
            if not outcomes:
                rig.controller.resume()
    rig.controller.set_override(1.0)
    rig.until(lambda: outcomes)
    assert [outcome.ending for outcome in outcomes] == [Ending.DONE]
    assert rig.point == pytest.approx(line[-1], abs=1e-8)
    assert_within_limits(robot, rig.record())
    assert_on_path(robot, rig.record(), line)


@pytest.mark.slow
@any_robot
def test_pauses_and_overrides_keep_limits_and_path(robot):
    for seed in range(8):
        check_pauses_and_overrides(robot, seed)


def check_goal_storm(robot, seed):
    rng = np.random.default_rng(seed)
    low, high = inner_box(robot)
    goal = rng.uniform(low, high)
    rig, outcomes = rig_at(robot, goal, delay=jitter(rng)), []
    for _ in range(25):
        goal = np.clip(goal + rng.normal(size=3) * (high - low) * rng.choice([0.02, 1]), low, high)
        outcomes.append(rig.go(goal, rng.choice([0, 0, 0.1])))
        rig.run(rng.integers(1, 100))
        if rng.random() < 0.15:
            rig.controller.stop()
            rig.run(rng.integers(1, 40))
        if rng.random() < 0.15:
            rig.controller.set_override(rng.choice([0.2, 1.0]))
    outcomes.append(rig.go(goal))
    rig.rest()
    assert [len(ends) for ends in outcomes] == [1] * 26
    assert all(ends[0].ending in ENDS_WELL for ends in outcomes)
    assert rig.point == pytest.approx(goal, abs=1e-8)
    assert_within_limits(robot, rig.record())


@any_robot
def test_a_storm_of_goals_and_stops_keeps_every_limit(robot):
    for seed in range(4):
        check_goal_storm(robot, seed)


def check_takeover(robot, seed):
    rng = np.random.default_rng(seed)
    low, high = inner_box(robot)
    start, first = rng.uniform(low, high, (2, 3))
    second = np.clip(first + rng.normal(size=3) * (high - low) * rng.choice([0.05, 0.5]), low, high)
    rig = rig_at(robot, start)
    rig.go(first)
    rig.run(rng.integers(5, 150))
    rig.go(second)
    rig.rest()
    assert_within_limits(robot, rig.record())
    # The path is the old line up to some corner, and a line from there. Search for that corner.
    points, share, span = rig.kinematics.forward(rig.record()), 0.5, 0.5
    for _ in range(4):
        shares = np.clip(share + np.linspace(-span, span, 41), 0, 1)
        errors = [
            distances(points, [start, start + s * (first - start), second]).max() for s in shares
        ]
        share, span = shares[np.argmin(errors)], span / 15
    assert min(errors) <= robot.limits.path_tolerance


@any_robot
def test_a_takeover_keeps_to_the_old_line_and_then_to_a_new_one(robot):
    for seed in range(8):
        check_takeover(robot, seed)


def test_a_goal_further_along_the_line_does_not_slow_the_robot():
    rig = rig_at(PHARMA, [-0.1, 0, -0.3])
    rig.go([0.02, 0, -0.3], 0.2)
    rig.run(200)
    rig.go([0.1, 0.001, -0.3], 0.2)
    rig.run(500)
    speeds = (
        np.linalg.norm(np.diff(rig.kinematics.forward(rig.record()[100:]), axis=0), axis=1) * 1000
    )
    assert speeds == pytest.approx(0.2, rel=0.02)


@pytest.mark.parametrize("name", ["stiff", "no jerk limit"])
@pytest.mark.parametrize("speed", [0.05, 0.4])
def test_goals_at_50_hz_are_followed_closely(name, speed):
    def target(seconds):
        turn = seconds * speed / 0.06
        return np.array([0.06 * math.cos(turn), 0.06 * math.sin(turn), -0.3])

    rig, lags = rig_at(ROBOTS[name], target(0)), []
    for step in range(150):
        rig.go(target(step * 0.02))
        rig.run(20)
        lags.append(np.linalg.norm(rig.point - target(step * 0.02)) / speed)
    assert max(lags) < 0.1
    rig.run(200)
    assert rig.state == "idle"
    assert_within_limits(ROBOTS[name], rig.record())


def test_a_streamed_path_is_the_planned_one():
    start, path = [0, 0, -0.3], Path().arc([0, 0, -0.33], [0.04, 0, -0.3], turns=5)
    rig = rig_at(PHARMA, start)
    rig.follow(path)
    rig.rest()
    planned, done = plan(PHARMA, path, start).sample()[1], rig.record()
    begins = np.argmax(np.abs(done - done[0]).max(axis=1) > 1e-12) - 1
    assert len(planned) > 1200
    assert np.abs(done[begins : begins + len(planned)] - planned).max() < 1e-8


@any_robot
def test_stop_brakes_on_the_path_and_as_hard_as_it_may(robot):
    low, high = inner_box(robot)
    rig = rig_at(robot, low)
    outcomes = rig.go(high)
    rig.run(40)
    rig.controller.stop()
    rig.rest()
    assert outcomes == [(Ending.STOPPED, "stopped")]
    assert 1e-4 < np.linalg.norm(rig.point - low) < 0.7 * np.linalg.norm(high - low)
    assert_within_limits(robot, rig.record())
    assert_on_path(robot, rig.record(), [low, high])


def test_an_override_of_a_half_doubles_the_time():
    durations = []
    for fraction in (1.0, 0.5):
        rig = rig_at(ROBOTS["no jerk limit"], [-0.1, 0, -0.3])
        rig.controller.set_override(fraction)
        rig.go([0.1, 0, -0.3])
        rig.rest()
        durations.append((np.abs(np.diff(rig.record(), axis=0)).max(axis=1) > 1e-12).sum())
    assert durations[1] == pytest.approx(2 * durations[0], abs=2)


def test_when_the_next_chunk_never_comes_the_machine_brakes_on_its_path():
    rig = rig_at(PHARMA, [0, 0, -0.3])
    rig.follow(Path().arc([0, 0, -0.3], [0.04, 0, -0.3], turns=20))
    rig.run(700)
    rig.alive.remove("motion")
    assert np.abs(rig.joints[-1] - rig.joints[-2]).max() > 1e-3
    # docs/safety.md promises a brake within 0.55 s. From its top speed, a joint then needs this.
    limits = PHARMA.limits
    speed, accel, jerk = limits.joint_speed[0], limits.joint_accel[0], limits.joint_jerk[0]
    rig.run(550 + round(1000 * (speed / accel + 2 * accel / jerk)) + 100)
    assert np.array_equal(rig.joints[-1], rig.joints[-100])
    assert "motion is silent" in rig.bridge.fault
    assert_within_limits(PHARMA, rig.record())
    radii = np.linalg.norm(rig.kinematics.forward(rig.record()) - [0.04, 0, -0.3], axis=1)
    assert radii == pytest.approx(0.04, abs=5e-5)


@pytest.mark.parametrize(("stall", "slows"), [(200, False), (650, True)])
def test_a_stall_of_the_planner_costs_time_at_most(stall, slows):
    rig = rig_at(PHARMA, [-0.1, 0, -0.3])
    outcomes = rig.go([0.1, 0, -0.3], 0.1)
    rig.run(100)
    rig._run_motion, run_motion = lambda: None, rig._run_motion
    rig.run(stall)
    rig._run_motion = run_motion
    rig.rest()
    assert outcomes[0].ending is Ending.DONE
    assert_within_limits(PHARMA, rig.record())
    speeds = np.diff(rig.kinematics.forward(rig.record()[50:1900])[:, 0]) * 1000
    assert (speeds.min() < 0.099) == slows


def test_a_chunk_that_comes_too_late_is_planned_again():
    rig = rig_at(PHARMA, [-0.1, 0, -0.3], delay=lambda: 30)
    rig.go([0.1, 0, -0.3], 0.1)
    rig.run(300)
    outcomes = rig.go([0, 0.05, -0.3])
    rig.rest()
    assert rig.late_chunks > 0
    assert outcomes[0].ending is Ending.DONE
    assert_within_limits(PHARMA, rig.record())


def test_a_tool_event_happens_at_its_place_despite_a_pause():
    rig = rig_at(PHARMA, [-0.05, 0, -0.3])
    rig.follow(
        Path().line([0, 0, -0.3], feed=0.1).set_tool("gripper", 0).line([0.05, 0, -0.3], feed=0.1)
    )
    rig.run(300)
    rig.controller.pause()
    rig.run(500)
    assert (rig.state, rig.driver.tools["gripper"].read().value) == ("paused", 0.05)
    assert "paused" in rig.go([0, 0, -0.3])[0].message
    rig.controller.resume()
    rig.until(lambda: rig.driver.tools["gripper"].read().busy)
    assert rig.point[0] == pytest.approx(0, abs=1.1e-4)


def test_a_refused_goal_leaves_the_move_under_way_alone():
    rig = rig_at(PHARMA, [0, 0, -0.227])
    first = rig.go([0, 0, -0.221], 0.02)
    rig.run(100)
    second = rig.go([0.19, 0, -0.236])
    rig.rest()
    assert (first[0].ending, second[0].ending) == (Ending.DONE, Ending.REFUSED)
    assert "straight line" in rig.statuses[-1].reason


def test_estop_halts_at_once_and_holds_until_reset():
    rig = rig_at(PHARMA, [-0.1, 0, -0.3])
    outcomes = rig.go([0.1, 0, -0.3])
    rig.run(100)
    rig.estop()
    rig.run(2)
    halted = rig.point
    assert outcomes == [(Ending.INTERRUPTED, "emergency stop")]
    assert "Reset it first" in rig.go([0, 0, -0.3])[0].message
    rig.run(500)
    rig.controller.reset()
    rig.run(500)
    assert (rig.state, rig.point.tolist()) == ("idle", halted.tolist())
    del rig.joints[:-1]
    rig.go([0, 0, -0.3])
    rig.rest()
    assert_within_limits(PHARMA, rig.record())


def test_a_restarted_motion_does_not_claim_that_there_is_no_fault():
    rig = Rig(PHARMA)
    rig.bridge.halt("emergency stop")
    rig.start_motion()
    with pytest.raises(RefusedError, match="still starting"):
        rig.controller.reset()
    rig.until(lambda: rig.state == "fault")
    assert rig.controller.reset() == "fault cleared"


def test_a_motion_that_is_back_in_mid_move_lets_the_last_chunk_brake():
    rig = rig_at(PHARMA, [-0.1, 0, -0.3])
    rig.go([0.1, 0, -0.3], 0.1)
    rig.alive.remove("kinematics")
    rig.until(lambda: rig.bridge.fault)
    rig.start_motion()
    rig.until(lambda: rig.state == "fault")
    assert rig.bridge.read().moving
    rig.run(900)
    assert_within_limits(PHARMA, rig.record())


def test_a_restarted_motion_whose_first_command_is_lost_can_still_be_reset():
    """`bridge` may hear its heartbeat, and so be ready, before it has discovered its commands."""
    rig = Rig(PHARMA)
    rig.restart("motion")
    rig.until(lambda: rig._commands)
    rig._commands.clear()
    rig.until(lambda: rig.state == "fault", most=1000)
    assert rig.controller.reset() == "fault cleared"


def test_a_lost_node_brakes_the_machine_and_blocks_reset_until_it_is_back():
    rig = rig_at(PHARMA, [-0.1, 0, -0.3])
    rig.go([0.1, 0, -0.3], 0.1)
    rig.alive.remove("kinematics")
    rig.run(900)
    assert rig.state == "fault"
    assert rig.point[0] < -0.04
    assert_within_limits(PHARMA, rig.record())
    with pytest.raises(RefusedError, match="kinematics is silent"):
        rig.controller.reset()
    rig.alive.add("kinematics")
    rig.run(100)
    assert rig.state == "fault"
    rig.controller.reset()
    rig.run(100)
    assert rig.state == "idle"


class NeedsHoming(Simulator):
    """Like real hardware, it finds its joints only when told to, and that takes time."""

    found_at = math.inf

    def home(self, places):
        self.found_at = self._clock() + 0.3
        self.start(np.radians([-30.0] * 3))

    def halt(self):
        self.found_at = math.inf
        super().halt()

    def read(self):
        homed = self._clock() >= self.found_at
        return dataclasses.replace(
            super().read(), homed=homed, homing=not homed and self.found_at < math.inf
        )


def test_a_machine_that_needs_homing_moves_only_after_it():
    rig = Rig(PHARMA, driver=NeedsHoming)
    assert "not homed" in rig.go([0, 0, -0.3])[0].message
    with pytest.raises(CommandRejectedError, match="not homed"):
        rig.bridge.start_tool_command("gripper", 1, 0.0)
    outcomes = rig.submit(home_task(rig.context))
    rig.run(100)
    assert "homing" in rig.go([0, 0, -0.3])[0].message
    rig.controller.stop()
    rig.run(500)
    assert (rig.state, outcomes[0].message) == ("unhomed", "stopped")
    outcomes = rig.submit(home_task(rig.context))
    rig.rest()
    assert (rig.state, outcomes[0].ending) == ("idle", Ending.DONE)
    assert rig.joints[-1] == pytest.approx([0, 0, 0], abs=1e-9)
    rig.estop()
    rig.run(50)
    rig.controller.reset()
    assert rig.state == "unhomed"


@pytest.mark.parametrize(
    ("setpoints", "words"),
    [
        (np.full((5, 3), 0.1), "speed limit"),
        (np.arange(1, 50)[:, None] ** 2 * np.full(3, 5e-5), "acceleration limit"),
        (np.full((5, 3), np.nan), "not finite"),
    ],
    ids=["a jump", "an end in motion", "NaN"],
)
def test_the_bridge_executes_no_chunk_that_is_unsafe(setpoints, words):
    rig = Rig(PHARMA)
    assert rig.bridge.play(TrajectoryChunk(1, setpoints)).accepted is False
    rig.run(100)
    assert not rig.record().any()
    assert words in rig.statuses[-1].reason
