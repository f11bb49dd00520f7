"""The payload, the way out of a tray and the doors, where a part and an interruption meet."""

import re

import numpy as np
import pytest

from belt_rig import BeltRig, picker
from delta_hardware.tool import CommandRejectedError
from delta_motion import Path, PathError, plan
from delta_motion.control.picking.order import Destination
from delta_motion.control.picking.parts import PartList
from delta_motion.control.task import Ending
from feeling import FEELING
from motion_judge import robot_with
from rig import Rig

CUP = robot_with(FEELING)
JAWS = robot_with("inputs: {door: {role: door}}")
LOW = (0, 0, -0.29)


def taking(tool, value, mass=0.2):
    return Path().set_tool(tool, value).dwell(0.1).set_payload(mass).line(LOW)


def done(rig, path):
    outcome = rig.follow(path)
    rig.until(lambda: outcome)
    rig.run(100)
    assert outcome[0].ending is Ending.DONE, outcome[0].message


@pytest.mark.parametrize(("robot", "tool", "value"), [(CUP, "suction", 1), (JAWS, "gripper", 0)])
@pytest.mark.parametrize("end", ["stop", "estop"])
def test_a_script_that_is_stopped_in_mid_grip_carries_the_part_s_mass(robot, tool, value, end):
    rig = Rig(robot)
    rig.follow(taking(tool, value))
    rig.until(lambda: rig.link.report.gripping)
    rig.estop() if end == "estop" else rig.controller.stop()
    rig.run(300)
    assert rig.controller.payload == 0.2


def test_a_part_that_is_let_go_by_a_later_order_takes_its_mass_along():
    rig = Rig(CUP)
    rig.controller.set_payload(0.05)
    done(rig, taking("suction", 1))
    done(rig, Path().set_tool("suction", 0))
    assert rig.controller.payload == 0.05


def test_a_script_that_names_the_mass_only_for_its_first_part_has_it_for_the_next():
    rig = Rig(CUP)
    done(rig, taking("suction", 1))
    done(rig, Path().set_tool("suction", 0))
    rig.follow(Path().set_tool("suction", 1).line((0.05, 0, -0.29)))
    rig.until(lambda: rig.point[0] > 0.001)
    assert rig.controller.payload == 0.2


@pytest.mark.parametrize("by_path", [False, True])
def test_a_payload_that_is_told_afterwards_stays_whatever_the_tool_does(by_path):
    rig = Rig(CUP)
    done(rig, taking("suction", 1))
    done(rig, Path().set_payload(0.1)) if by_path else rig.controller.set_payload(0.1)
    done(rig, Path().set_tool("suction", 0))
    assert rig.controller.payload == 0.1


def test_lost_parts_add_no_mass_to_the_next():
    rig = BeltRig(picker(None, "grasp: {when_lost: stop}"))
    for index in range(3):
        rig.add("red", 0.04 * index - 0.04)
    for _ in range(3):
        _, outcomes = rig.pick()
        rig.until(lambda outcomes=outcomes: outcomes)
        assert rig.controller.payload == 0.01
        rig.held = None
        rig.run(100)
        assert rig.controller.payload == 0
        done(rig, Path().set_tool("suction", 0))


def test_a_part_near_the_greatest_payload_is_picked_or_named_and_ends_no_process():
    endings = set()
    for grams in range(360, 420, 10):
        rig = BeltRig(picker(150))
        for index in range(3):
            rig.add("red", -0.1 - 0.1 * index)
        task, outcome = rig.sort(1, payload=grams / 1000, timeout=0.6)
        said = re.search(rf"payload of {grams} g (is too heavy|leaves too little)", outcome.message)
        assert task.counts.placed or said, outcome.message
        endings.add(said[1] if said else "placed")
    assert endings == {"placed", "leaves too little", "is too heavy"}


RAISED = (0.0, 0.12, -0.31)


def sorting_into_a_raised_tray():
    rig = BeltRig(picker(None))
    for along in (0.0, 0.04):
        rig.add("red", along)
    return rig, *rig.pick(destinations=(Destination((), (RAISED,), True),), count=2)


@pytest.mark.parametrize("after", [0, 20, 40, 60])
def test_after_a_pause_at_the_release_the_cup_rises_before_it_leaves_its_tray(after):
    rig, _, outcomes = sorting_into_a_raised_tray()
    rig.until(lambda: rig.set_down)
    rig.run(after)
    rig.controller.pause()
    rig.until(lambda: rig.state == "paused")
    rig.controller.resume()
    rig.until(lambda: np.hypot(*(rig.point - RAISED)[:2]) > 0.005)
    assert rig.point[2] > RAISED[2] + 0.008
    rig.until(lambda: outcomes)
    assert len(rig.set_down) == 2


def test_a_stop_just_after_a_resumed_release_counts_the_part():
    rig, task, outcomes = sorting_into_a_raised_tray()
    rig.until(lambda: rig.held and rig.point[1] > 0.01)
    rig.controller.pause()
    rig.until(lambda: rig.state == "paused")
    rig.controller.resume()
    rig.until(lambda: rig.set_down)
    rig.controller.stop()
    rig.until(lambda: outcomes)
    assert (task.counts.picked, task.counts.placed, task.used) == (1, 1, [1])


def test_a_cup_that_has_no_room_to_rise_out_of_its_tray_refuses():
    rig = BeltRig(picker(None))
    for along in (0.0, 0.04):
        rig.add("red", along)
    tray = (Destination((), ((0.0, 0.12, -0.31),), True),)
    task, outcome = rig.sort(2, destinations=tray, height=0.06, place_height=0.01)
    assert outcome.ending is Ending.REFUSED
    assert outcome.message.startswith("the tool must rise by 60 mm before it goes for a part, but")
    assert (task.counts.placed, rig.held) == (1, None)
    assert rig.point == pytest.approx((0, 0.12, -0.31))


@pytest.mark.parametrize("target", [(0, 0, -0.34), (0.15, 0, -0.33), (-0.15, 0, -0.33)])
def test_an_arch_from_home_needs_no_room_above_home_but_comes_down_from_its_height(target):
    rig = Rig(JAWS)
    home = rig.point
    done(rig, Path().arch(target, 0.06, radius=0.005))
    points = rig.context.mechanism.forward(rig.record().T)[0]
    is_beside = np.hypot(points[0] - target[0], points[1] - target[1]) > 0.006
    assert points[2].max() <= home[2] + 1e-4
    assert (points[2, is_beside] >= target[2] + 0.06 - 1e-4).all()
    assert rig.point == pytest.approx(target)


def test_an_arch_from_anywhere_else_rises_or_is_refused():
    with pytest.raises(PathError, match="step 2: the path passes"):
        plan(JAWS, Path().line((0, 0.001, -0.265)).arch((0, 0, -0.34), 0.06))


def behind_an_open_door():
    rig = Rig(JAWS)
    done(rig, Path().set_tool("gripper", 0.02))
    rig.driver.set_input(0, True)
    return rig


@pytest.mark.parametrize(("tool", "value"), [("gripper", 0.01), ("dispenser", 3)])
def test_an_open_door_refuses_the_jaws_and_the_dispenser_before_motion_has_heard(tool, value):
    rig = behind_an_open_door()
    with pytest.raises(CommandRejectedError, match=r"door is open\. Close it first\."):
        rig.bridge.start_tool_command(tool, 1, value)
    rig.run(300)
    assert (rig.tools["gripper"][-1], rig.tools["dispenser"][-1]) == (0.02, 0)


def test_with_a_door_open_the_jaws_open_by_a_path_or_an_order_but_never_close():
    rig = behind_an_open_door()
    rig.run(50)
    assert rig.follow(Path().set_tool("gripper", 0))[0].message == "door is open. Close it first."
    rig.bridge.start_tool_command("gripper", 1, 0.03)
    rig.run(100)
    assert rig.tools["gripper"][-1] == 0.03
    done(rig, Path().set_tool("gripper", 0.05))
    assert rig.tools["gripper"][-1] == 0.05


class Clocks:
    """`ahead` is how far the clock that can be set is from the steady one."""

    now, ahead = 0.0, 1000.0

    def parts(self):
        return PartList(
            picker(150), lambda: self.now + self.ahead, lambda _: None, lambda: self.now
        )


@pytest.mark.parametrize("step", [-3600, -5, 5])
def test_a_clock_that_is_set_revives_no_problem_and_keeps_no_part(step):
    clocks = Clocks()
    parts = clocks.parts()
    parts.hear_camera("the lens is covered")
    parts.reject("parts", "a bad message")
    parts.hear_camera("")
    clocks.now = 3.0
    parts.hear("parts/red", "red", parts.clock(), np.array([[-0.1, 0, -0.35]]))
    assert (parts.problem, len(parts.parts)) == ("", 1)
    clocks.ahead += step
    parts.hear("parts/red", "red", parts.clock(), np.empty((0, 3)))
    assert (parts.problem, parts.parts) == ("", [])
