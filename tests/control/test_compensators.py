"""A compensator that delta does not have reaches the drives, within its own bound."""

import numpy as np
import pytest

from delta_motion import Path, plan
from delta_motion.planning import compensation
from delta_motion.planning.context import context_for
from motion_judge import robot_with
from rig import Rig

PLAY = 0.04  # Radians. It is taken up at once, which is faster than the steppers can.
GOAL = [0.0, 0.0, -0.32]


class Backlash(compensation.Compensator):
    """Half of the play, in the direction in which each joint moves."""

    largest = np.full(3, PLAY / 2)

    @classmethod
    def for_robot(cls, robot, torque):
        return cls()

    def offsets(self, motion, first, last):
        steps = np.diff(motion.setpoints(first - 1, last), axis=0).T
        return np.sign(steps.round(12)) * PLAY / 2


@pytest.fixture
def robot(monkeypatch):
    monkeypatch.setattr(compensation, "COMPENSATORS", [*compensation.COMPENSATORS, Backlash])
    context_for.cache_clear()
    yield robot_with("")
    context_for.cache_clear()


def test_a_plan_s_commands_have_its_offsets_and_its_setpoints_do_not(robot):
    trajectory = plan(robot, Path().line(GOAL))
    offsets = trajectory.commands()[1] - trajectory.sample()[1]
    assert offsets[30:-30] == pytest.approx(PLAY / 2)
    assert offsets[0] == pytest.approx(0)


def test_the_drives_get_them_within_their_step_rate(robot):
    rig = Rig(robot)
    setpoints = rig.driver._setpoints
    outcomes = rig.go(GOAL)
    commands = []
    while not outcomes:
        rig.run(1)
        commands.append(setpoints.commands_at(np.array(setpoints.tick)))
    offsets = np.array(commands) - rig.record()[-len(commands) :]
    assert offsets.max(axis=0) == pytest.approx(PLAY / 2)
    assert np.abs(np.diff(commands, axis=0)).max() <= 1.051e-3 * robot.drives.top_speed(0)


def test_bridge_halts_at_one_that_passes_its_bound(robot, monkeypatch):
    monkeypatch.setattr(Backlash, "largest", np.full(3, PLAY / 4))
    rig = Rig(robot)
    rig.go(GOAL)
    rig.run(100)
    assert "an offset that is larger than its compensators allow" in rig.bridge.fault
    assert np.ptp(rig.record(), axis=0).max() == 0
