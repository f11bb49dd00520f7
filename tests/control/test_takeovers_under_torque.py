"""Stops, takeovers and payloads under torque, judged at the executed setpoints."""

import dataclasses

import numpy as np
import pytest

from delta_hardware.setpoints import TrajectoryChunk
from delta_motion import Path
from delta_motion.control.state import RefusedError
from delta_motion.control.task import Ending
from delta_motion.control.tasks import WaypointTask
from delta_motion.planning.waypoints import Waypoint
from disturbing import check_under_torque
from motion_judge import assert_within_limits
from rig import Rig, jitter, rig_at
from torque_judge import ARCH, REFERENCE, shares


@pytest.mark.parametrize(("seed", "payload"), [(0, 0.0), (1, 0.3), (2, 0.6)])
def test_stops_pauses_and_takeovers_keep_the_share_of_the_torque(seed, payload):
    rig = Rig(REFERENCE, jitter(np.random.default_rng(seed)))
    check_under_torque(rig, seed, payload)
    assert 0.6 < shares(REFERENCE, rig.record(), payload).max() < 0.74
    assert_within_limits(REFERENCE, rig.record())


def test_a_stop_brakes_with_the_torque_that_it_may_use():
    rig = rig_at(REFERENCE, ARCH.start)
    rig.follow(ARCH.path())
    rig.run(70)
    rig.controller.stop()
    rig.rest()
    assert rig.point[0] < 0.03
    assert shares(REFERENCE, rig.record()[110:-1]).max(axis=0)[10:-10].max() > 0.62


def test_a_path_s_payload_stays_but_only_if_the_robot_got_that_far():
    rig = rig_at(REFERENCE, ARCH.start)
    rig.follow(Path().arch(ARCH.end, 0.025).set_payload(0.2))
    rig.run(100)
    rig.controller.stop()
    rig.rest()
    assert rig.statuses[-1].payload == 0
    rig.follow(Path().line(ARCH.end).set_payload(0.2))
    rig.rest()
    assert rig.statuses[-1].payload == 0.2


@pytest.mark.parametrize("event", ["estop", "motion", "bridge"])
def test_the_payload_outlives_a_fault_and_a_node_s_restart(event):
    rig = Rig(REFERENCE)
    rig.controller.set_payload(0.3)
    rig.go(ARCH.start)
    rig.rest()
    rig.estop() if event == "estop" else rig.restart(event)
    rig.run(200)
    rig.controller.reset()
    rig.until(lambda: rig.state == "idle")
    rig.run(50)
    del rig.joints[:-1]
    rig.follow(ARCH.path())
    rig.rest()
    assert rig.controller.payload == 0.3
    assert 0.6 < shares(REFERENCE, rig.record(), 0.3).max() < 0.73


def test_the_payload_is_set_only_at_rest_and_only_if_it_can_be_held():
    rig = Rig(REFERENCE)
    for mass, words in (
        (50, r"at \(0, 0, .* can hold at most \d+ g"),
        (np.nan, "the payload is nan"),
    ):
        with pytest.raises(RefusedError, match=words):
            rig.controller.set_payload(mass)
    rig.go(ARCH.start)
    rig.run(30)
    with pytest.raises(RefusedError, match="only at rest"):
        rig.controller.set_payload(0.1)
    assert rig.controller.payload == 0


def test_timed_waypoints_that_need_too_much_torque_are_refused():
    rig, rest, any_error = Rig(REFERENCE), np.zeros(3), np.full((2, 3), np.inf)

    def outcome(seconds, angle):
        points = [Waypoint(seconds, np.array([angle, 0, 0]), rest, rest)]
        task = WaypointTask(
            waypoints=points, path_tolerance=any_error, goal_tolerance=any_error, goal_time=1
        )
        outcomes = rig.submit(task)
        rig.until(lambda: outcomes)
        return outcomes[0]

    assert "of its motor's torque; the limit is 70%" in outcome(0.05, 0.2).message
    assert outcome(0.15, 0.2).ending is Ending.DONE
    assert shares(REFERENCE, rig.record()).max() < 0.7


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"setpoints": np.full((5, 3), 0.005)}, "needs more torque than shoulder_1 has"),
        (
            {"offsets": np.full((5, 3), 0.02)},
            "an offset that is larger than its compensators allow",
        ),
        (
            {"offsets": np.full((5, 3), np.nan)},
            "an offset that is larger than its compensators allow",
        ),
        ({"offsets": np.zeros((4, 3))}, "lacks an offset"),
        ({"payloads": np.full(5, -1.0)}, "a payload that is out of range"),
    ],
)
def test_the_bridge_turns_down_a_chunk_that_no_torque_plan_would_give(change, words):
    rig = Rig(REFERENCE)
    chunk = dataclasses.replace(TrajectoryChunk(1, np.zeros((5, 3))), **change)
    assert rig.bridge.play(chunk).accepted is False
    assert words in rig.bridge.fault
