"""What doors, buttons, stops, probes and a lost part do to the controller, on a made-up clock."""

import numpy as np
import pytest

from delta_description import RobotFileError
from delta_hardware.drivers.board.wiring import Wiring
from delta_motion import Path, PathError
from delta_motion.control.probing import probe_task
from delta_motion.control.state import RefusedError
from delta_motion.control.task import Ending
from feeling import FEELING
from motion_judge import robot_with
from rig import Rig

ROBOT = robot_with(FEELING)
FAR = [0.08, 0, -0.28]


def work(rig, name, active):
    rig.driver.set_input(rig.robot.inputs.index(name), active)


def tap(rig, name):
    work(rig, name, True)
    work(rig, name, False)


def probing(rig, z, **options):
    task = probe_task(rig.context, np.array([0, 0, z]), 0.05, **options)
    return task, rig.submit(task)


def test_a_door_pauses_and_only_a_start_with_it_closed_goes_on():
    rig = Rig(ROBOT)
    outcome = rig.go(FAR, 0.05)
    rig.run(300)
    work(rig, "door", True)
    rig.until(lambda: rig.state == "paused", 100)
    assert rig.statuses[-1].reason == "door was opened. Resume when it is closed"
    stood = rig.point
    with pytest.raises(RefusedError, match="door is open"):
        rig.controller.resume()
    tap(rig, "start_button")
    rig.run(200)
    work(rig, "door", False)
    rig.run(500)
    assert (rig.point == stood).all()
    tap(rig, "start_button")
    rig.until(lambda: outcome)
    assert rig.point == pytest.approx(FAR)


def test_a_stop_ends_the_advice_to_resume():
    rig = Rig(ROBOT)
    rig.go(FAR, 0.05)
    rig.run(300)
    work(rig, "door", True)
    rig.until(lambda: rig.state == "paused")
    rig.controller.stop()
    rig.rest()
    assert rig.statuses[-1].reason == ""


def test_a_door_that_is_open_for_an_instant_pauses_too():
    rig = Rig(ROBOT)
    rig.go(FAR, 0.05)
    rig.run(305)
    tap(rig, "door")
    rig.until(lambda: rig.state == "paused", 100)


def test_with_a_door_open_no_move_or_job_begins():
    rig = Rig(ROBOT)
    work(rig, "door", True)
    rig.run(50)
    assert rig.go(FAR)[0].message == "door is open. Close it first."
    with pytest.raises(RefusedError, match="door is open"):
        rig.controller.claim(1, "job")


def test_with_a_door_open_a_part_can_be_let_go_but_not_taken():
    rig = Rig(ROBOT)
    rig.follow(Path().set_tool("suction", 1))
    rig.rest()
    work(rig, "door", True)
    rig.run(50)
    outcome = rig.follow(Path().set_tool("suction", 0))
    rig.until(lambda: outcome, 500)
    assert rig.tools["suction"][-1] == 0
    assert "door is open" in rig.follow(Path().set_tool("suction", 1))[0].message


def test_a_stop_is_a_fault_until_it_is_released_and_reset():
    rig = Rig(ROBOT)
    outcome = rig.go(FAR, 0.05)
    rig.run(300)
    work(rig, "mushroom", True)
    rig.until(lambda: outcome, 50)
    assert outcome[0].message == "emergency stop by the input mushroom"
    with pytest.raises(RefusedError, match="mushroom is still pressed"):
        rig.controller.reset()
    rig.bridge.reset(0)
    assert rig.bridge.fault
    work(rig, "mushroom", False)
    rig.run(100)
    assert rig.state == "fault"
    rig.controller.reset()
    rig.until(lambda: rig.state == "idle", 100)


@pytest.mark.parametrize("end", ["stop", "estop"])
@pytest.mark.parametrize("releases", [False, True])
def test_a_stop_keeps_the_part_unless_the_file_says_otherwise(end, releases):
    rig = Rig(robot_with(FEELING.replace("grip_s", f"release_at_stop: {releases}, grip_s")))
    rig.follow(Path().set_tool("suction", 1).line(FAR, feed=0.05))
    rig.run(300)
    rig.estop() if end == "estop" else rig.controller.stop()
    rig.run(300)
    assert rig.tools["suction"][-1] == (0 if releases else 1)
    assert "lost" not in rig.statuses[-1].reason


@pytest.mark.parametrize("when_lost", ["stop", "go_on"])
def test_a_lost_part_is_reported_within_60_ms(when_lost):
    rig = Rig(robot_with(FEELING + f"grasp: {{when_lost: {when_lost}}}"))
    outcome = rig.follow(Path().set_tool("suction", 1).line(FAR, feed=0.05))
    rig.run(300)
    work(rig, "vacuum", False)
    rig.until(lambda: "the part was lost near (" in rig.statuses[-1].reason, 60)
    rig.until(lambda: outcome)
    assert (outcome[0].ending is Ending.DONE) == (when_lost == "go_on")


def test_a_bottle_that_is_lost_under_the_spout_ends_the_dispensing():
    rig = Rig(robot_with("inputs: {bottle: {pin: A1, role: held}}\ngrasp: {when_lost: go_on}"))
    rig.bridge.start_tool_command("gripper", 1, 0.02)
    rig.run(200)
    rig.bridge.start_tool_command("dispenser", 2, 50)
    rig.run(500)
    work(rig, "bottle", False)
    rig.run(2000)
    assert rig.tools["dispenser"][-1] == 2
    assert rig.bridge.tools.read()["dispenser"][1].problem == "the bottle was lost"


def test_opening_the_jaws_is_no_loss():
    rig = Rig(robot_with("inputs: {bottle: {pin: A1, role: held}}"))
    rig.follow(Path().set_tool("gripper", 0.02).dwell(0.3).set_tool("gripper", 0.05).dwell(0.3))
    rig.rest()
    assert rig.bridge.inputs.parts_lost == 0


@pytest.mark.parametrize("seed", range(5))
def test_a_probe_stops_at_the_table_however_late_the_messages_are(seed):
    rng = np.random.default_rng(seed)
    rig = Rig(ROBOT, lambda: int(rng.integers(1, 25)))
    task, outcome = probing(rig, -0.35)
    assert "probing" in rig.go(FAR)[0].message
    rig.until(lambda: outcome)
    assert outcome[0].ending is Ending.DONE
    assert rig.kinematics.forward(task.latched)[2] == pytest.approx(-0.3, abs=6e-5)
    assert rig.kinematics.forward(rig.record())[:, 2].min() > -0.30006
    _, away = probing(rig, -0.28, level=False)
    rig.until(lambda: away)
    assert -0.3 < rig.point[2] < -0.2999
    after = rig.go([0, 0, -0.32])
    rig.until(lambda: after)
    assert after[0].message == "arrived"


@pytest.mark.parametrize("resumes_at_once", [False, True])
def test_a_probe_that_is_brushed_while_the_robot_stands_paused_measures_nothing(resumes_at_once):
    rig = Rig(ROBOT)
    task, outcome = probing(rig, -0.31)
    rig.run(200)
    rig.controller.pause()
    rig.until(lambda: rig.state == "paused")
    work(rig, "probe", True)
    if resumes_at_once:
        rig.controller.resume()
    rig.until(lambda: outcome)
    assert outcome[0].ending is Ending.REFUSED
    assert outcome[0].message.startswith("probe changed while the robot stood still")
    assert task.latched is None
    rig.rest()
    assert rig.state == "idle"


def test_a_probe_that_touches_while_the_robot_brakes_for_a_pause_has_measured():
    rig = Rig(ROBOT)
    task, outcome = probing(rig, -0.31)
    rig.until(lambda: rig.point[2] < -0.2995)
    rig.controller.pause()
    rig.until(lambda: outcome)
    assert outcome[0].ending is Ending.DONE
    assert rig.kinematics.forward(task.latched)[2] == pytest.approx(-0.3, abs=1e-4)


def test_a_stopped_probe_is_disarmed_and_one_that_never_trips_is_a_fault():
    rig = Rig(ROBOT)
    probing(rig, -0.35)
    rig.run(200)
    rig.controller.stop()
    rig.rest()
    through = rig.go([0, 0, -0.32])
    rig.until(lambda: through)
    assert rig.point[2] == pytest.approx(-0.32)
    _, outcome = probing(rig, -0.33, name="start_button")
    rig.until(lambda: outcome)
    assert rig.state == "fault"
    assert "start_button did not trip on the way to (0, 0, -330) mm" in rig.statuses[-1].reason


def test_a_probing_move_that_cannot_work_is_refused():
    context = Rig(ROBOT).context
    with pytest.raises(PathError, match="50 mm/s at most"):
        probe_task(context, np.array(FAR), 0.06)
    with pytest.raises(PathError, match=r"no input 'prob'. Did you mean probe"):
        probe_task(context, np.array(FAR), name="prob")


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("inputs: {a: {pin: A1, role: dor}}", "Did you mean door"),
        ("inputs: {a: {role: probe}, b: {role: probe}}", "only one input may"),
        ("tools: {gripper: null}\ninputs: {a: {role: held}}", "no tool holds a part"),
        ("tools: {suction: {sensor_pin: A1}}\ninputs: {vacuum: {}}", "name of a tool's sensor"),
        ("inputs: {" + ", ".join(f"i{n}: {{}}" for n in range(9)) + "}", "8 at most"),
        ("inputs: {a: {}}", "inputs.a.pin is missing"),
        ("inputs: {a: {pin: A0}}", "A0 is given to both capsule sensor and a"),
        ("tools: {suction: {pin: A1, pump_pin: A1}}", "both suction and pump"),
    ],
)
def test_inputs_that_cannot_work_say_why(text, words):
    with pytest.raises(RobotFileError, match=words):
        Wiring(robot_with(text))
