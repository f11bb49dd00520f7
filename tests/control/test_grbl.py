"""The GRBL driver on its stand-in: connecting, homing, moving and tools. Judged at the joints."""

import numpy as np
import pytest

from delta_hardware.drivers.grbl.model import dialects
from delta_jobs._prepared import prepare
from delta_jobs.request import Request
from delta_motion import Path
from delta_motion.control.task import Ending
from grbl_figures import ARCH, arch_path, run_arch, run_house, time_to_rest
from grbl_rig import (
    FIRMWARES,
    GrblRig,
    delta_file,
    five_bar_file,
    homed_rig,
    one_firmware,
    pen_is_down,
    robot_of,
    stand_in,
    switch_pins,
)
from job_rig import RigExecutor
from stack import ROOT

each_firmware = pytest.mark.parametrize("firmware", FIRMWARES)
LOW = np.radians([70, 80, 60])


def refusal(file, **board):
    robot = robot_of(file)
    rig = GrblRig(robot, stand_in(robot, **board))
    assert rig.state == "fault"
    assert not any(rig.board.counts)
    return rig.reason


@each_firmware
def test_the_arch_is_exact_and_nearly_in_time(firmware):
    rig = homed_rig(delta_file(firmware))
    run = run_arch(rig)
    assert run.steps_off == 0
    assert 0.95 < run.time_ratio <= 1.1
    assert run.off_path_mm < 0.2
    assert rig.board.overflowed == 0


@pytest.mark.slow
@pytest.mark.parametrize(
    "firmware", ["fluidnc", *(pytest.param(one, marks=pytest.mark.long) for one in FIRMWARES[::2])]
)
def test_the_five_bar_draws_the_house(firmware):
    run = run_house(homed_rig(five_bar_file(firmware)))
    assert run.steps_off == 0
    assert run.off_path_mm < 0.05


def test_a_slow_adapter_costs_time_but_no_step():
    run = run_arch(homed_rig(delta_file("grbl"), latency=0.016))
    assert run.steps_off == 0
    assert run.time_ratio < 1.3


def test_a_crawl_keeps_its_speed():
    rig = homed_rig(delta_file("grbl"))
    began = rig.ms
    rig.go(rig.point + np.array([0, 0, -0.002]), feed=0.001)
    rig.rest()
    assert (rig.ms - began) / 1000 == pytest.approx(2, rel=0.2)
    assert rig.steps_off() < 1


@one_firmware
def test_a_deltas_arms_home_together(firmware):
    robot = robot_of(delta_file(firmware))
    rig = GrblRig(robot, stand_in(robot, LOW))
    since = len(rig.steps)
    assert rig.home().ending is Ending.DONE
    arms = np.degrees(rig.true_joints(since))
    assert np.ptp(arms, axis=1).max() <= np.ptp(arms[0]) + 3.1
    assert arms.min() > -31.6
    assert arms[-1] == pytest.approx(0, abs=0.03)


def test_a_linear_deltas_carriages_rise_together_on_stock_grbl():
    homing = {"switch_mm": 437.28, "fast_mm_s": 200, "slow_mm_s": 20, "back_off_mm": 6}
    drives = {"kind": "grbl", "microsteps": 16, "per_turn_mm": 40}
    drives["homing"] = {"switch_pin": switch_pins("grbl", 3), **homing}
    rig = homed_rig({"extends": "kossel", "drives": drives})
    assert np.ptp(rig.true_joints(), axis=1).max() < 0.0061
    assert rig.steps_off() < 1


@each_firmware
def test_a_five_bars_left_arm_parks_before_the_right_one_homes(firmware):
    rig = homed_rig(five_bar_file(firmware))
    left, right = np.degrees(rig.true_joints()).T
    search = slice(np.argmax(right > 46), np.argmax(right))
    assert left[search] == pytest.approx(180, abs=0.01)
    assert left.min() == pytest.approx(74, abs=0.01)


def test_stock_grbl_is_said_to_be_unable_to_park():
    robot = robot_of(five_bar_file("grbl"))
    rig = GrblRig(robot, stand_in(robot, options=""))
    rig.home()
    assert "HOMING_SINGLE_AXIS_COMMANDS" in rig.reason
    assert not np.diff(rig.steps, axis=0).any()


@one_firmware
def test_arms_that_sank_with_the_motors_off_home_again_with_soft_limits_on(firmware):
    rig = GrblRig(robot_of(delta_file(firmware)))
    stored = dict(rig.board.settings.values)
    assert rig.home().ending is Ending.DONE
    rig.controller.switch_motors(False, lambda _: None)
    rig.run(1500)
    assert rig.state == "unhomed"
    assert np.degrees(rig.true_joints()[-1]).min() > 80
    assert rig.home().ending is Ending.DONE
    assert rig.steps_off() < 1
    assert rig.board.settings.values == stored


@pytest.mark.parametrize("firmware", ["grbl", "fluidnc"])
def test_a_switch_that_never_closes_is_named(firmware):
    rig = GrblRig(robot_of(delta_file(firmware, back_off_deg=8) | {"joints": {"min_deg": -20}}))
    rig.board.joints[1].forced = False
    rig.home()
    assert "found no home switch" in rig.reason
    rig.reset()
    assert rig.state == "unhomed"
    assert rig.board.settings.values.get("20", "1") == "1"


def test_fluidnc_is_said_to_need_a_restart_after_a_stop_at_a_switch():
    rig = GrblRig(robot_of(delta_file("fluidnc")))
    rig.start_homing()
    rig.until(lambda: rig.board.joints[0].is_pressed)
    since = len(rig.steps)
    rig.controller.stop()
    rig.run(2000)
    assert all(rig.powered[since:])
    rig.home()
    assert "restart the board" in rig.reason
    rig.board.restart()
    rig.run(5000)
    rig.reset()
    assert rig.home().ending is Ending.DONE


@pytest.mark.parametrize("firmware", ["grbl", "grblhal"])
def test_a_stop_at_any_stage_of_homing_keeps_the_arms_up(firmware):
    robot = robot_of(delta_file(firmware))
    rig = GrblRig(robot)
    since = len(rig.steps)
    for after_ms in (5, 150, 700, 1200, 400, 900):
        outcomes = rig.start_homing()
        rig.run(after_ms)
        rig.controller.stop()
        stopped_at = rig.ms
        rig.until(lambda: not rig.bridge.read().moving and rig.ms > stopped_at + 300)  # noqa: B023
        assert outcomes[0].ending is Ending.STOPPED
        assert rig.state in ("unhomed", "idle"), rig.reason
        assert after_ms == 5 or rig.last_step() < stopped_at + 200
    assert all(rig.powered[since:])
    assert rig.home().ending is Ending.DONE
    assert rig.steps_off() < 1


@one_firmware
def test_stop_rests_soon_and_keeps_the_position(firmware):
    rig = homed_rig(delta_file(firmware))
    for after_ms in (10, 120, 260, 400):
        assert time_to_rest(rig, after_ms) <= 0.2
        assert rig.steps_off() < 1


@each_firmware
def test_estop_does_not_drop_the_arms(firmware):
    rig = homed_rig(delta_file(firmware))
    since = len(rig.steps)
    rig.go([0.1, 0, -0.3])
    rig.run(150)
    rig.estop()
    stopped_at = rig.ms
    rig.run(1500)
    assert rig.reason == "emergency stop"
    assert stopped_at < rig.last_step() < stopped_at + 200
    assert all(rig.powered[since:])
    rig.reset()
    assert rig.state == "idle"
    assert rig.steps_off() < 1


def test_a_pause_rests_on_the_path_and_resume_ends_it():
    rig = homed_rig(delta_file("grbl"))
    start = rig.point
    goal = np.array([0.1, 0, -0.3])
    outcomes = rig.go(goal, feed=0.1)
    rig.run(300)
    rig.controller.pause()
    rig.until(lambda: rig.state == "paused")
    place = rig.kinematics.forward(rig.true_joints()[-1])
    assert 0.01 < place[0] < 0.06
    assert np.linalg.norm(np.cross(place - start, goal - start)) < 2e-4 * 0.1
    rig.controller.resume()
    rig.until(lambda: outcomes)
    assert rig.kinematics.forward(rig.true_joints()[-1]) == pytest.approx(goal, abs=1e-4)


def test_the_speed_override_slows_a_move():
    rig = homed_rig(delta_file("grbl"))
    began = rig.ms
    rig.go(rig.point + np.array([0.1, 0, 0]), feed=0.2)
    rig.run(50)
    rig.controller.set_override(0.25)
    rig.rest()
    assert 1400 < rig.ms - began < 2200


@one_firmware
@pytest.mark.parametrize("seed", [1, *(pytest.param(n, marks=pytest.mark.long) for n in (2, 3, 4))])
def test_random_goals_stops_and_pauses_lose_no_step(firmware, seed):
    rng = np.random.default_rng(seed)
    rig = homed_rig(delta_file(firmware), latency=rng.choice([0.001, 0.004, 0.01]))
    since = len(rig.steps)
    for _ in range(25):
        goal = rng.uniform([-0.06, -0.06, -0.33], [0.06, 0.06, -0.28])
        match rng.choice(["go", "go", "go", "stop", "pause", "tear"]):
            case "go":
                rig.go(goal, feed=rng.choice([0, 0.005, 0.1]))
            case "stop":
                rig.controller.stop()
            case "pause" if rig.state == "moving":
                rig.controller.pause()
                rig.run(int(rng.integers(400)))
                if rig.controller.holds_work:
                    rig.controller.resume()
            case "tear":
                rig.board.tears_status = True
        rig.run(int(rng.integers(1, 300)))
        assert rig.state in ("idle", "moving", "paused"), rig.reason
    outcomes = rig.go(goal)
    rig.until(lambda: outcomes)
    assert outcomes[0].ending is Ending.DONE
    assert rig.steps_off() < 1
    assert all(rig.powered[since:])
    assert rig.board.overflowed == 0


def test_a_dead_computer_leaves_the_board_braking_on_the_path():
    rig = homed_rig(delta_file("grbl"))
    rig.go(ARCH[0])
    rig.rest()
    rig.follow(arch_path())
    rig.run(250)
    rig.driver.is_dead = True
    died_at = rig.ms
    rig.run(500)
    assert rig.last_step() < died_at + 250
    assert rig.kinematics.forward(rig.true_joints()[-1])[1:] == pytest.approx((0, -0.285), abs=2e-4)


@each_firmware
def test_a_stop_lifts_the_pen(firmware):
    rig = homed_rig(five_bar_file(firmware))
    rig.follow(Path().set_tool("pen", 1).line(rig.point + np.array([0.05, 0, 0]), feed=0.05))
    rig.run(500)
    assert pen_is_down(rig.board.outputs)
    rig.controller.stop()
    rig.rest()
    lifted = {"grbl": {}, "fluidnc": {"analog0": 7.5}, "grblhal": {"spindle": 1500}}
    assert rig.board.outputs == lifted[firmware]


@one_firmware
def test_suction_holds_without_a_break_through_an_estop(firmware):
    file = delta_file(firmware)
    file["tools"]["suction"] = {"pin": "gpio.13" if firmware == "fluidnc" else "flood"}
    rig = homed_rig(file)
    rig.follow(Path().set_tool("suction", 1).line([0.1, 0, -0.3]))
    rig.until(lambda: rig.board.outputs)
    since = len(rig.steps)
    rig.run(250)
    rig.estop()
    stopped_at = rig.ms
    rig.reset()
    assert stopped_at < rig.last_step() < stopped_at + 200
    assert all(rig.outputs[since:])
    assert rig.state == "idle"
    assert rig.steps_off() < 1


def test_a_tool_that_stops_the_board_is_set_at_its_place():
    file = delta_file("grbl")
    file["tools"]["suction"] = {"pin": "spindle", "grip_s": 0}
    rig = homed_rig(file)
    rig.follow(Path().line([0.04, 0, -0.3]).set_tool("suction", 1).line([0.08, 0, -0.3]))
    rig.until(lambda: rig.board.outputs)
    assert rig.kinematics.forward(rig.true_joints()[-1])[0] == pytest.approx(0.04, abs=5e-4)
    rig.rest()
    assert rig.steps_off() < 1


def test_a_gripper_gets_its_pulses_and_keeps_them_after_a_stop():
    file = delta_file("fluidnc")
    file["tools"]["gripper"] = {"pin": "gpio.13", "closed_us": 1000, "open_us": 2000}
    rig = homed_rig(file)
    assert rig.board.outputs == {}
    rig.bridge.start_tool_command("gripper", 1, 0.025)
    rig.go([0.1, 0, -0.3])
    rig.run(150)
    rig.controller.stop()
    rig.rest()
    assert rig.board.outputs == {"analog0": 7.5}


def test_a_door_on_the_boards_probe_input_pauses():
    rig = GrblRig(
        robot_of(delta_file("grbl") | {"inputs": {"lid": {"pin": "probe", "role": "door"}}})
    )
    rig.board.probe_is_low = True
    rig.run(100)
    rig.home()
    outcomes = rig.go([0.1, 0, -0.3], feed=0.1)
    rig.run(200)
    rig.board.probe_is_low = False
    rig.until(lambda: rig.state == "paused", most=500)
    rig.board.probe_is_low = True
    rig.run(100)
    rig.controller.resume()
    rig.until(lambda: outcomes)
    assert outcomes[0].ending is Ending.DONE


@pytest.mark.parametrize("firmware", FIRMWARES[1:])
def test_a_wrist_is_the_fourth_axis(firmware):
    file = delta_file(firmware)
    homing = file["drives"]["homing"] | {
        "switch_deg": 95,
        "switch_pin": switch_pins(firmware, 4)[3],
    }
    drives = {"kind": "grbl", "microsteps": 16, "homing": homing}
    file["wrist"] = {"min_deg": -90, "max_deg": 90, "speed_deg_s": 400, "accel_deg_s2": 4000}
    file["wrist"]["drives"] = drives
    rig = homed_rig(file)
    rig.follow(Path().turn(1.0).line([0.05, 0, -0.3]))
    rig.rest()
    assert rig.true_joints()[-1, 3] == pytest.approx(1.0, abs=np.radians(0.12))
    assert rig.steps_off() < 1


def test_each_setting_that_differs_is_named():
    reason = refusal(delta_file("grbl"), settings={"20": "0", "101": "80.000", "1": "255"})
    assert "$20 (soft limits) is 0, and must be 1" in reason
    assert "$101 (shoulder_2's steps) is 80.000, and must be 44.444" in reason
    assert "$100" not in reason


def test_a_setting_of_fluidnc_is_named_by_its_path():
    settings = {"/axes/y/soft_limits": "false", "/stepping/segments": None}
    reason = refusal(delta_file("fluidnc"), settings=settings)
    assert "$/axes/y/soft_limits (shoulder_2's soft limits) is false, and must be true" in reason
    assert "$/stepping/segments (the step queue, which delays a stop) is missing" in reason


@pytest.mark.parametrize(
    ("board", "words"),
    [
        ({"dialect": dialects.GRBLHAL}, "runs grblHAL, but drives.firmware is grbl"),
        ({"dialect": dialects.GRBL._replace(about=("[0.9j.20160726:]",))}, "another firmware"),
        ({"dialect": dialects.GRBL._replace(boot_ms=10**5, boot_lines=())}, "It said nothing"),
        ({"options": "C"}, "compiled with COREXY"),
    ],
)
def test_another_firmware_is_refused(board, words):
    assert words in refusal(delta_file("grbl"), **board)


def test_a_fluidnc_with_kinematics_of_its_own_is_refused():
    assert "kinematics" in refusal(delta_file("fluidnc"), settings={"/kinematics": "CoreXY"})


def test_a_board_that_runs_lines_of_its_own_is_refused():
    assert "$N0" in refusal(delta_file("grbl"), settings={"N0": "M3S1000"})


@pytest.mark.parametrize("after_ms", [700, pytest.param(1500, marks=pytest.mark.long)])
def test_a_stopped_job_says_so_and_leaves_the_robot_ready(after_ms):
    rig = homed_rig(five_bar_file("fluidnc"))
    request = Request(file="house.svg", text=(ROOT / "examples/house.svg").read_text())
    job = prepare(rig.robot, request, list(rig.robot.home_pose))
    ended = RigExecutor(rig, lambda ms: ms == after_ms and rig.controller.stop()).run(job, request)
    assert "stopped" in ended.message
    assert rig.last_step() < rig.ms
    assert rig.state == "idle"
    assert not pen_is_down(rig.board.outputs)
    assert rig.steps_off() < 1.5
