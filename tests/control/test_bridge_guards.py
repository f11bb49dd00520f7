"""What `bridge` refuses or stops by itself, whatever `motion` sends: on the rig."""

import dataclasses

import numpy as np
import pytest

from delta_hardware.drivers.simulator.driver import Simulator
from delta_hardware.setpoints import TrajectoryChunk
from delta_hardware.tool import CommandRejectedError
from delta_motion import Path
from delta_motion.planning.ticks import ScheduledEvent
from motion_judge import robot_with
from rig import Rig
from sequences import BENCHES, arm, armed_rig, plotter_rig, robot_of


def value(rig, tool):
    return rig.tools[tool][-1]


def standing_chunk(rig, events, ticks=100):
    reading = rig.bridge.read()
    events = tuple(ScheduledEvent(reading.tick + tick, tool, value) for tick, tool, value in events)
    return TrajectoryChunk(reading.tick + 1, np.tile(reading.setpoint, (ticks, 1)), events)


@pytest.mark.parametrize(
    ("events", "words"),
    [
        ([(5, "laser", 1.0)], "ends with the laser lit"),
        ([(5, "laser", 1.0), (200, "laser", 0.0)], "outside its time"),
        ([(9, "laser", 1.0), (5, "laser", 0.0)], "out of order"),
        ([(5, "valve", 7.0)], "takes 0 to 1"),
        ([(5, "torch", 1.0)], "no tool 'torch'"),
    ],
)
def test_the_bridge_takes_no_chunk_with_unsound_events(events, words):
    rig = armed_rig()
    assert rig.bridge.play(standing_chunk(rig, events)).accepted is False
    rig.run(150)
    assert words in rig.statuses[-1].reason
    assert not any(rig.tools["laser"] + rig.tools["valve"])


def test_a_chunk_is_dark_unless_it_says_otherwise():
    rig = armed_rig()
    assert rig.bridge.play(standing_chunk(rig, [(1, "laser", 1.0), (90, "laser", 0.0)])).accepted
    rig.run(10)
    assert value(rig, "laser") == 1
    assert rig.bridge.play(standing_chunk(rig, [])).accepted
    rig.run(2)
    assert value(rig, "laser") == 0


def test_a_laser_that_is_found_lit_at_rest_is_put_out():
    rig = armed_rig()
    rig.driver.tools["laser"].start(1.0)
    rig.run(1)
    assert value(rig, "laser") == 1
    rig.run(21)
    assert value(rig, "laser") == 0


def test_only_a_path_can_set_the_laser():
    rig = armed_rig()
    with pytest.raises(CommandRejectedError, match="no laser that takes orders"):
        rig.bridge.start_tool_command("laser", 1, 1.0)
    rig.run(1)
    assert value(rig, "laser") == 0


def test_an_unarmed_laser_stays_dark_and_a_fault_cannot_be_armed_through():
    rig = Rig(robot_of("pan_tilt_laser"))
    assert "not armed" in rig.follow(Path().set_tool("laser", 1).line([0.01, 0]))[0].message
    assert rig.bridge.play(standing_chunk(rig, [(1, "laser", 1.0), (9, "laser", 0.0)])).accepted
    rig.run(120)
    assert not any(rig.tools["laser"])
    rig.controller.arm(True)
    rig.estop()  # It overtakes the arming.
    rig.run(5)
    assert not rig.driver.tools["laser"].armed


def glide(start, end):
    """Gently, from rest to rest."""
    return start + np.outer((1 - np.cos(np.linspace(0, np.pi, 1000))) / 2, np.subtract(end, start))


@pytest.mark.parametrize("preset", BENCHES)
@pytest.mark.parametrize("end", [0, 1])
def test_the_bridge_takes_no_chunk_that_leaves_a_joint_s_range(preset, end):
    rig = Rig(robot_with("", preset))
    pose = np.array(rig.robot.joints.home)
    pose[1] = rig.robot.ranges[1][end]
    rig.driver.start(pose)
    beyond = pose + np.eye(len(pose))[1] * (1e-4 if end else -1e-4)
    assert rig.bridge.play(TrajectoryChunk(1, glide(pose, beyond))).accepted is False
    assert f"leaves the range of {rig.robot.joint_names[1]}" in rig.bridge.fault


def test_a_joint_outside_its_range_may_come_back_and_is_then_held_to_it():
    rig = Rig(robot_with("", "gantry_plotter"))
    outside, inside = np.array([0, -0.002]), np.array([0, 0.002])
    rig.driver.start(outside)
    assert rig.bridge.play(TrajectoryChunk(1, glide(outside, inside))).accepted
    rig.run(1100)
    assert rig.bridge.play(TrajectoryChunk(1001, glide(inside, outside / 2))).accepted is False


def test_a_stop_disarms_the_laser():
    rig = armed_rig()
    rig.controller.stop()
    rig.run(5)
    assert not rig.statuses[-1].armed


def test_a_chunk_that_comes_during_a_fault_may_brake_but_sets_no_tool():
    rig = plotter_rig()
    rig.alive.remove("motion")  # From here on the test sends the chunks.
    assert rig.bridge.play(standing_chunk(rig, [])).accepted
    rig.bridge.hear("tools", 99, rig.robot.fingerprint)
    assert rig.bridge.play(standing_chunk(rig, [(5, "valve", 1.0)])).accepted
    rig.run(50)
    assert not any(rig.tools["valve"])


def test_a_fault_closes_a_valve_without_motion_s_help():
    rig = plotter_rig()
    rig.follow(Path().set_tool("valve", 1))
    rig.rest()
    rig.alive.remove("motion")
    assert value(rig, "valve") == 1
    rig.run(500)
    assert value(rig, "valve") == 0


@pytest.mark.parametrize("fault", ["estop", "restart"])
def test_no_chunk_sets_a_robot_off_that_has_a_fault(fault):
    rig = plotter_rig()
    if fault == "estop":
        rig.estop()
    else:
        rig.bridge.hear("tools", 99, rig.robot.fingerprint)
    assert rig.bridge.play(standing_chunk(rig, [])).accepted is False


def test_a_node_may_be_silent_for_only_a_fifth_of_a_second_while_the_laser_is_lit():
    rig = armed_rig()
    rig.follow(Path().set_tool("laser", 1).line([0.04, 0], feed=0.02))
    rig.until(lambda: value(rig, "laser"))
    rig.alive.remove("jobs")
    rig.run(200)
    assert (value(rig, "laser"), rig.bridge.fault[:14]) == (0, "jobs is silent")


class Measured(Simulator):
    """Its joints are measured wherever `found` says, if that is set."""

    found = None

    def read(self):
        state = super().read()
        return state if self.found is None else dataclasses.replace(state, positions=self.found)


@pytest.mark.parametrize(("x", "words"), [(0.06, "off its screen by 10 mm"), (0, "stood still")])
def test_a_lit_beam_that_is_measured_astray_is_a_fault(x, words):
    rig = Rig(robot_of("pan_tilt_laser"), driver=Measured)
    arm(rig)
    rig.follow(Path().set_tool("laser", 1).line([0.045, 0]))
    rig.until(lambda: value(rig, "laser"))
    rig.driver.found = rig.kinematics.inverse([x, 0])
    rig.run(300)
    assert words in rig.bridge.fault
    assert value(rig, "laser") == 0
