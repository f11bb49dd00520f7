"""The watch for stalls, judged by the slips of a machine that flexes."""

import dataclasses
from functools import cache

import numpy as np
import pytest
from scipy import signal
from scipy.spatial.transform import Rotation

from delta_client.procedures.tuning import draft_for
from delta_description import DeltaError, load_robot
from delta_hardware.driver import Accelerations
from delta_hardware.stalls.filters import Swings, pole
from delta_hardware.stalls.watch import Cause
from delta_motion import Path
from delta_motion.control.probing import probe_task
from delta_motion.control.task import Ending
from delta_physics.builds import make_build
from rig import Rig
from stack import Up
from stalls import MIDDLE, WatchedRig, robot_text, run_into_wall, with_tuning
from tuning import UNTUNED, climbed

BUILD = "belt", 7
LEFT = [-0.09, 0, -0.31]
RIGHT = [0.09, 0, -0.31]
ALONG_X = np.array([1.0, 0.0, 0.0])
STALL = "a motor has stalled, or the tool has hit something"
WAY_OUT = "take `accelerometer` out of the robot file"


@cache
def climb():
    return climbed(UNTUNED, make_build(*BUILD), ceiling=50)[0]


@cache
def robot(more="", sensor="firm"):
    tuning = dataclasses.replace(climb().tuning, torque_percent=climb().percent)
    return with_tuning(robot_text(*BUILD, sensor) + more, tuning)


def there_and_back():
    return Path().arch(LEFT, 0.02).arch(RIGHT, 0.02)


def unplugged(_):
    raise DeltaError("the accelerometer does not answer. Check its 3.3 V")


def silent(readings):
    return Accelerations(*(rows[:0] for rows in readings))


def turned(axis, degrees):
    """About one of the robot's axes."""
    sensor_axes = np.array(make_build(*BUILD).sensor.axes)
    turn = Rotation.from_euler(axis, degrees, degrees=True).as_matrix()
    matrix = sensor_axes @ turn @ np.linalg.inv(sensor_axes)
    return lambda readings: readings._replace(values=readings.values @ matrix.T)


def test_a_stall_halts_and_unhomes_the_robot_and_turns_its_tools_off():
    rig = WatchedRig(robot("tools: {outputs: {valve: {pin: A1}}}"))
    rig.do(Path().set_tool("valve", 1).line(RIGHT))
    assert rig.tools["valve"][-1] == 1
    rig.plant.untold_payload = 1.0
    outcomes = rig.follow(there_and_back())
    assert rig.until_fault(outcomes) - rig.driver.slipped_at < 0.2
    assert not rig.bridge.read().moving
    rig.until(lambda: outcomes)
    assert STALL in outcomes[0].message
    assert rig.bridge.stalls.alarm.kind is Cause.STALL
    assert rig.tools["valve"][-1] == 0

    rig.controller.reset()
    rig.until(lambda: rig.state != "fault")
    assert rig.state == "unhomed"
    assert "not homed" in rig.do(Path().line(MIDDLE)).message
    rig.recover()
    assert rig.do(there_and_back()).ending is Ending.DONE


@pytest.mark.parametrize("feed", [0.005, 0.1, None])
def test_a_collision_is_a_fault_soon_after_the_first_slip(feed):
    rig = WatchedRig(robot())
    noticed = rig.until_fault(run_into_wall(rig, MIDDLE, ALONG_X, feed))
    assert STALL in rig.bridge.fault
    assert rig.driver.touched_at < noticed < (rig.driver.slipped_at or noticed) + 0.2


def test_a_push_that_slips_a_motor_at_rest_is_a_fault():
    rig = WatchedRig(robot())
    rig.do(Path().line(MIDDLE).dwell(0.1))
    rig.plant.push = 60 * ALONG_X
    assert rig.until_fault([None]) - rig.driver.slipped_at < 0.2
    assert not rig.bridge.read().homed


@pytest.mark.parametrize("sensor", ["firm", "loose"])
def test_ringing_a_misjudged_payload_a_bump_and_a_stop_are_no_stall(sensor):
    rig = WatchedRig(robot(sensor=sensor))
    rig.do(Path().line(RIGHT).set_payload(0.3).dwell(0.01))
    rig.plant.untold_payload = 0.03
    rig.plant.push = 0.0, 0.0, 5.0
    rig.run(20)
    rig.plant.push = 0.0, 0.0, 0.0
    rig.do(there_and_back())
    for goal in (LEFT, MIDDLE, LEFT):
        rig.go(goal)
        rig.run(110)
    rig.controller.stop()
    assert rig.until_fault([None]) is None
    assert not rig.plant.has_slipped
    assert rig.bridge.stalls.in_words(rig.bridge.read()).startswith("watched")


def test_a_part_that_is_lost_in_mid_move_is_no_stall():
    rig = WatchedRig(robot())
    for delay in (40, 80, 120, 160):
        rig.plant.untold_payload = 0.0
        rig.do(Path().line(RIGHT).set_payload(0.3).dwell(0.2))
        outcomes = rig.follow(Path().arch(LEFT, 0.02))
        rig.run(delay)
        rig.plant.untold_payload = -0.3
        assert rig.until_fault(outcomes) is None
    assert rig.watch.highest < 0.6


def test_a_probe_that_stops_the_machine_is_no_stall_and_the_watch_goes_on():
    rig = WatchedRig(robot("inputs: {probe: {pin: A1, role: probe}}\nprobe: {table_z_mm: -315}"))
    rig.do(Path().line(MIDDLE))
    outcomes = rig.submit(probe_task(rig.context, np.array([0, 0, -0.33]), 0.05))
    assert rig.until_fault(outcomes) is None
    assert outcomes[0].message == "the probe has tripped"
    assert rig.until_fault(run_into_wall(rig, MIDDLE, ALONG_X, 0.1))


def test_a_drifting_zero_and_a_lost_frame_are_no_fault():
    rig = WatchedRig(robot())

    def spoil(readings):
        kept = Accelerations(*(rows[readings.times % 0.25 > 0.01] for rows in readings))
        return kept._replace(values=kept.values + 0.1 * kept.times[:, None])

    rig.driver.spoil = spoil
    assert rig.until_fault(rig.follow(there_and_back().dwell(2).arch(LEFT, 0.02))) is None


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (unplugged, "the accelerometer does not answer"),
        (lambda own: own._replace(ticks=own.ticks + 8), "clock has jumped"),
        (silent, "the accelerometer's readings"),
        (lambda own: own._replace(saturated=own.times > 0), "at the end of its range"),
        (lambda own: Accelerations(*(rows[own.times % 0.1 > 0.05] for rows in own)), "were lost"),
    ],
)
def test_a_sensor_that_fails_in_motion_is_named_in_a_fault(spoil, words):
    rig = WatchedRig(robot())
    outcomes = rig.follow(Path().line(MIDDLE, feed=0.02))
    rig.run(300)
    rig.driver.spoil = spoil
    failed = rig.plant.time
    assert rig.until_fault(outcomes) - failed < 0.2
    assert words in rig.bridge.fault
    assert WAY_OUT in rig.bridge.fault
    assert rig.bridge.stalls.alarm.kind is Cause.SENSOR


@pytest.mark.parametrize(
    ("spoil", "words"), [(unplugged, "does not answer"), (turned("x", 90), "or was turned")]
)
def test_no_move_begins_with_a_bad_sensor_until_it_is_mended(spoil, words):
    rig = WatchedRig(robot())
    mended = rig.driver.spoil
    rig.driver.spoil = spoil
    rig.run(400)
    assert rig.state == "idle"
    assert words in rig.bridge.stalls.in_words(rig.bridge.read())
    assert words in rig.do(there_and_back()).message
    assert rig.bridge.read().tick == 0

    rig.driver.spoil = mended
    rig.run(400)
    rig.controller.reset()
    rig.until(lambda: rig.state == "idle")
    assert rig.do(there_and_back()).ending is Ending.DONE


@pytest.mark.parametrize(
    "spoil", [turned("z", 90), lambda own: own._replace(values=0 * own.values)]
)
def test_a_sensor_that_turns_about_the_vertical_or_falls_off_ends_a_quick_move(spoil):
    rig = WatchedRig(robot())
    rig.do(Path().line(RIGHT).dwell(0.1))
    rig.driver.spoil = spoil
    assert "that the sensor is firm" in rig.do(there_and_back()).message


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: WatchedRig(with_tuning(robot_text(*BUILD), None)), "the robot is not tuned"),
        (lambda: Rig(robot()), "a simulated sensor feels motion only with --physics"),
    ],
)
def test_where_nothing_can_watch_the_robot_moves_and_says_so(make, words):
    rig = make()
    outcomes = rig.follow(there_and_back())
    rig.until(lambda: outcomes)
    assert outcomes[0].ending is Ending.DONE
    assert f"nothing watches: {words}" in rig.bridge.stalls.in_words(rig.bridge.read())


def test_filtering_in_pieces_gives_the_response_of_the_whole():
    poles = np.array([pole(4, 0.7), pole(30, 0.38)])
    values = np.random.default_rng(0).normal(size=600)
    times = np.arange(600) / 1000
    response = signal.impulse(([], [*poles, *poles.conj()], 1), T=times)[1].real / 1000
    swings = Swings(poles[None])
    pieces = [swings.apply(piece[None])[0] for piece in np.split(values, [1, 30, 280, 400])]
    expected = np.convolve(values, response)[:600]
    assert np.concatenate(pieces) == pytest.approx(expected, abs=1e-6 * np.abs(expected).max())


@pytest.mark.robot
@pytest.mark.realtime
@pytest.mark.parametrize("more", [[], pytest.param(["--emulate"], marks=pytest.mark.long)])
def test_a_stall_ends_a_job_and_the_robot_works_again_once_homed(tmp_path, more):
    drives = "drives: {motor: {current_a: 2}, homing: {fast_deg_s: 90, slow_deg_s: 10}}"
    text = f"format: 1\nextends: pharma_delta_pico\n{robot_text(*BUILD)}{drives}\n"
    (file := tmp_path / "robot.yaml").write_text(text)
    too_bold = dataclasses.replace(climb().tuning, torque_percent=100, speed=None)
    finished = dataclasses.replace(climb(), robot=load_robot(file), tuning=too_bold)
    draft_for(finished, None, simulated=True).save()
    steps = "".join(
        f"  - {{arch: [{x}, 0, -310], height_mm: 20, payload_g: 300}}\n" for x in (100, -100) * 5
    )
    (job := tmp_path / "job.yaml").write_text(f"format: 1\nsteps:\n{steps}")
    with Up(tmp_path, file, more=["--physics", *more]) as up:
        assert up.delta("speed", "30").returncode == 0
        assert up.delta("home").returncode == 0
        assert up.delta("speed", "100").returncode == 0
        assert STALL in up.delta("run", job).stderr
        assert up.delta("reset").returncode == 0
        assert "unhomed" in up.delta("status").stdout
        assert up.delta("speed", "30").returncode == 0
        assert up.delta("home").returncode == 0
