"""A kind of task that the controller has never heard of, and the table that it starts by."""

import math
from dataclasses import dataclass

import numpy as np
import pytest

from delta_motion import Path
from delta_motion.control.state import ALLOWED_IN, Command, RefusedError, State, check_allowed
from delta_motion.control.task import Ending, Needs, Task
from motion_judge import robot_with
from rig import Rig
from stack import ROOT

ROBOT = robot_with("inputs: {door: {role: door}}")


@dataclass(eq=False, kw_only=True)
class StirTask(Task):
    """Circles beside wherever the tool is, and ends there."""

    exclusive = "stirring"

    turns: int

    def needs(self, tools):
        return Needs(Command.MOVE_FROM_REST, "stirring")

    def check(self, report):
        if self.turns < 1:
            raise RefusedError("stirring takes one turn or more.")

    def plan(self, buffer, tick, fraction):
        joints = buffer.braking_pose(tick)
        here = buffer.context.mechanism.forward(joints[:, None])[0][:, 0]
        path = Path().arc(here, here + np.array([0.01, 0, 0]), turns=self.turns - 1, feed=0.1)
        return buffer.redirected(tick, path.steps, fraction)


def way_length(rig):
    points = rig.context.mechanism.forward(rig.record().T)[0]
    return np.linalg.norm(np.diff(points), axis=0).sum()


def test_it_runs_through_a_pause_by_a_door():
    rig = Rig(ROBOT)
    outcomes = rig.submit(StirTask(turns=2))
    rig.run(300)
    rig.driver.set_input(0, True)
    rig.until(lambda: rig.state == "paused")
    rig.driver.set_input(0, False)
    rig.run(50)
    rig.controller.resume()
    rig.until(lambda: outcomes)
    assert outcomes[0].ending is Ending.DONE
    assert way_length(rig) == pytest.approx(2 * math.tau * 0.01, rel=0.01)


def test_it_is_refused_for_what_it_needs_and_keeps_others_out():
    rig = Rig(ROBOT)
    assert rig.submit(StirTask(turns=0))[0].message == "stirring takes one turn or more."
    rig.go([0, 0, -0.3])
    assert "is moving, and stirring starts from rest" in rig.submit(StirTask(turns=1))[0].message
    rig.rest()
    rig.submit(StirTask(turns=1))
    assert rig.go([0, 0, -0.28])[0].message == "the robot is stirring. Wait, or stop it first."


@pytest.mark.parametrize(
    ("end", "outcome"),
    [("stop", (Ending.STOPPED, "stopped")), ("estop", (Ending.INTERRUPTED, "emergency stop"))],
)
def test_a_stop_ends_it(end, outcome):
    rig = Rig(ROBOT)
    outcomes = rig.submit(StirTask(turns=5))
    rig.run(300)
    rig.estop() if end == "estop" else rig.controller.stop()
    rig.until(lambda: outcomes)
    assert outcomes[0] == outcome
    assert way_length(rig) < math.tau * 0.01


@pytest.mark.parametrize(("is_expected", "ending"), [(False, "INTERRUPTED"), (True, "DONE")])
def test_a_lost_part_ends_it_unless_it_expects_that(monkeypatch, is_expected, ending):
    monkeypatch.setattr(StirTask, "may_lose_part", is_expected)
    rig = Rig(robot_with("tools: {gripper: null, suction: {sensor_pin: A1}}"))
    rig.follow(Path().set_tool("suction", 1).dwell(0.5))
    rig.rest()
    outcomes = rig.submit(StirTask(turns=2))
    rig.run(300)
    rig.driver.set_input(0, False)
    rig.until(lambda: outcomes)
    assert outcomes[0].ending is Ending[ending]
    assert "the part was lost" in rig.statuses[-1].reason


def test_the_manual_draws_the_table_that_the_controller_uses():
    page = (ROOT / "docs/architecture.md").read_text()
    table = page[page.index("| command | starting") :].partition("\n\n")[0]
    header, _, *rows = (
        [cell.strip().upper().replace(" ", "_") for cell in line.split("|")[1:-1]]
        for line in table.splitlines()
    )
    drawn = {
        Command[row[0]]: {
            State[name] for name, cell in zip(header, row, strict=True) if cell == "YES"
        }
        for row in rows
    }
    assert drawn == ALLOWED_IN


@pytest.mark.parametrize("command", Command)
def test_every_refusal_has_words(command):
    for state in set(State) - ALLOWED_IN[command]:
        with pytest.raises(RefusedError, match=r"^[^{}]{20,}\.$"):
            check_allowed(command, state, "a cause")
