"""Homing and motion on the emulated board, judged at its pins."""

import math
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import psutil
import pytest
from diagnostic_msgs.msg import DiagnosticArray

from delta_bringup import RobotError
from delta_kinematics import Kinematics
from delta_motion import Path, plan
from emulated import DIRECTION, ENABLE, GRIPPER, STEP, STEPS_PER_RADIAN, Machine
from motion_judge import STIFF_LIMITS
from stack import ROOT, Up, Watcher, rounds, wait_until

pytestmark = [pytest.mark.realtime, pytest.mark.timeout(300)]


@pytest.fixture(scope="module")
def machine(tmp_path_factory):
    pose = np.random.default_rng(7).uniform(-0.4, 1.4, 3)
    with Machine(tmp_path_factory.mktemp("board"), text=STIFF_LIMITS, pose=pose) as machine:
        status = machine.robot.status()
        assert (status.state, status.measured, status.simulated) == ("unhomed", False, False)
        with pytest.raises(RobotError, match="not homed"):
            machine.robot.move(0, 0, -0.3)
        assert len(machine.trace().step_times()) == 0
        assert 0 not in machine.trace().changes(ENABLE)[1]
        machine.robot.home()
        yield machine
        machine.up.assert_ctrl_c_is_clean()


def test_homing_approaches_fast_backs_off_and_approaches_slowly(machine):
    times, signs = machine.trace().steps(1)
    legs = np.split(times, np.flatnonzero(np.diff(signs)) + 1)
    speeds = [1 / np.median(np.diff(leg)) / 44.444 for leg in legs]
    assert (len(legs), signs[0]) == (4, -1)
    assert (speeds[0], speeds[2]) == pytest.approx((30, 3), rel=0.03)
    assert len(legs[1]) == pytest.approx((1.2 + 3) * 44.444, abs=10)  # The hysteresis too.


@pytest.mark.shortened
def test_random_moves_lose_no_step_and_suit_a_drv8825(machine):
    count = rounds(200, 50)
    points = np.random.default_rng(1).uniform(
        [-0.07, -0.07, -0.33], [0.07, 0.07, -0.27], (count, 3)
    )
    for point in points:
        machine.robot.move(*point)
    exact = Kinematics(machine.config).inverse(points[-1]) * STEPS_PER_RADIAN
    assert machine.steps().tolist() == np.rint(exact).tolist()
    machine.robot.follow(Path().joint_move([0, 0, 0]))
    assert machine.steps().tolist() == [0, 0, 0]
    trace = machine.trace()
    for step, direction in zip(STEP, DIRECTION, strict=True):
        rises, widths = trace.pulses(step)
        assert len(rises) > 500 * count
        assert widths.min() >= 1.9e-6
        assert (np.diff(rises) - widths[:-1]).min() >= 1.9e-6
        turns = trace.changes(direction)[0][2:]
        after = np.searchsorted(rises, turns)
        assert (rises[after[after < len(rises)]] - turns[after < len(rises)]).min() >= 650e-9
        assert (turns[after > 0] - rises[after[after > 0] - 1]).min() >= 650e-9


def test_the_reference_arch_takes_its_planned_time(machine):
    start, path = [-0.1, 0, -0.31], Path().arch([0.1, 0, -0.31], 0.025, radius=0.02)
    machine.robot.move(*start)
    began = machine.now()
    machine.robot.follow(path)
    times, joints = plan(machine.config, path, start).sample()
    stepping = times[1:][np.diff(np.rint(joints * STEPS_PER_RADIAN), axis=0).any(axis=1)]
    assert np.ptp(machine.trace().step_times(began)) == pytest.approx(np.ptp(stepping), rel=0.01)


def test_a_servo_s_pulse_is_steady_while_three_axes_step_at_30_khz(machine):
    machine.robot.grip("close")
    machine.robot.follow(Path().joint_move([-0.4] * 3))
    began, path = machine.now(), Path()
    for _ in range(4):
        path.joint_move([1.5] * 3).joint_move([-0.4] * 3)
    with ThreadPoolExecutor() as pool:
        filling = pool.submit(machine.robot.dispense, 5)
        machine.robot.follow(path)
        assert filling.result() == 5
    trace = machine.trace()
    rises, widths = trace.pulses(GRIPPER, began)
    assert np.ptp(widths) <= 4e-6
    assert widths == pytest.approx(1008e-6, abs=2e-6)
    assert np.diff(rises) == pytest.approx(0.02, abs=4e-6)
    for pin in STEP:
        times = trace.pulses(pin, began)[0]
        assert 300 / (times[300:] - times[:-300]).min() == pytest.approx(30_000, rel=0.005)
    machine.assert_truly_where_it_says()


def test_a_150_ms_stall_of_the_host_changes_no_step(machine):
    path = Path().circle([0.03, 0, -0.3], feed=0.2)
    nodes = [machine.up.node(name) for name in ("motion", "kinematics", "jobs", "bridge")]

    def step_times(stalled):
        machine.robot.move(0, 0, -0.3)
        with ThreadPoolExecutor() as pool:
            began, done = machine.now(), pool.submit(machine.robot.follow, path)
            machine.let_run(0.35)
            for node in stalled:
                node.suspend()
            time.sleep(0.15)  # The stall itself.
            for node in reversed(stalled):
                node.resume()
            done.result()
        times = machine.trace().step_times(began)
        return times - times[0]

    calm, stalled = step_times([]), None
    for _ in range(4):
        try:
            stalled = step_times(nodes)
            break
        except RobotError:  # A busy computer can stretch the stall past the board's patience.
            machine.reset()
            machine.robot.home()
    assert stalled is not None
    assert np.abs(calm - stalled).max() < 1e-4


def test_takeovers_pauses_and_stops_lose_no_step(machine):
    rng = np.random.default_rng(3)
    began = machine.now()
    with Watcher(machine.up.namespace) as watcher:
        for _ in range(60):
            watcher.goal(*rng.uniform([-0.07, -0.07, -0.33], [0.07, 0.07, -0.27]))
            watcher.more_poses(rng.integers(1, 8))
            for service in rng.choice(["", "", "", "stop", "pause resume"]).split():
                watcher.call(service)
        watcher.goal(0.01, 0.02, -0.3)
        watcher.arrive([0.01, 0.02, -0.3])
        assert "fault" not in [status.state for status in watcher.statuses]
    machine.assert_truly_where_it_says()
    # No jump in speed: the steps per 12 ms change only by the limit, and rounding.
    for joint in range(3):
        times, signs = machine.trace().steps(joint, began)
        counts = np.bincount(((times - began) / 0.012).astype(int), signs)
        assert np.abs(np.diff(counts)).max() <= 150 * STEPS_PER_RADIAN * 0.012**2 + 3


def test_a_move_may_end_on_the_home_switches(machine):
    machine.robot.follow(
        Path().joint_move([math.radians(-30)] * 3).dwell(0.05).joint_move([0, 0, 0])
    )
    machine.assert_truly_where_it_says()


def test_a_gripper_event_reaches_its_pin_at_its_place(machine):
    machine.robot.grip("open")
    machine.robot.move(0, 0, -0.3)
    began = machine.now()
    machine.robot.follow(
        Path()
        .line([0.03, 0, -0.3], feed=0.1)
        .set_tool("gripper", 0.025)
        .line([0.06, 0, -0.3], feed=0.1)
    )
    trace = machine.trace()
    rises, widths = trace.pulses(GRIPPER, began)
    assert widths[-1] == pytest.approx((1008e-6 + 1936e-6) / 2, abs=2e-6)
    # 30 mm at 100 mm/s, up to 10 ms for getting to that speed, and a servo's period of 20 ms.
    assert 0.3 < rises[np.argmax(widths < 1.9e-3)] - trace.step_times(began)[0] < 0.33


def test_late_answers_do_not_make_the_host_flood_the_link(machine):
    """The board runs a fifth of the time, so that every answer seems to be lost."""
    emulator = psutil.Process(machine.board._process.pid)
    machine.robot.move(0, 0, -0.3)
    with ThreadPoolExecutor() as pool:
        done = pool.submit(machine.robot.follow, Path().circle([0.03, 0, -0.3], feed=0.2))
        while not done.done():
            emulator.suspend()
            time.sleep(0.06)  # The delay itself.
            emulator.resume()
            time.sleep(0.005)
        done.result()
    machine.assert_truly_where_it_says()


def test_with_1_percent_of_bytes_lost_it_ends_in_the_right_place_or_a_named_fault(machine):
    rng, arrived = np.random.default_rng(4), 0
    machine.board.tell("noise", 0.01, 1)
    for _ in range(8):
        points = rng.uniform([-0.07, -0.07, -0.33], [0.07, 0.07, -0.27], (8, 3))
        try:
            machine.robot.follow(Path().lines(points))
        except RobotError:
            assert "the board" in machine.fault()
            machine.reset()
            machine.robot.home()
        else:
            arrived += 1
            assert (
                machine.steps().tolist()
                == np.rint(
                    Kinematics(machine.config).inverse(points[-1]) * STEPS_PER_RADIAN
                ).tolist()
            )
    machine.board.tell("noise", 0, 0)
    assert arrived >= 4
    with Watcher(machine.up.namespace) as watcher:
        reports = watcher.listen(DiagnosticArray, "diagnostics")
        watcher.until(lambda: reports)
    health = {pair.key: pair.value for pair in reports[-1].status[0].values}
    assert int(health["frames sent again"]) > 50
    assert int(health["bad frames at the host"]) > 50


def test_the_servo_delta_s_loop_gives_the_pulses_that_its_zeros_imply(tmp_path):
    visits = {
        (15, 15, -100): [49.469, 23.826, 43.218],
        (15, 15, -85): [38.138, 8.327, 30.802],
        (-25, -25, -75): [-1.289, 50.677, 14.681],
        (-25, -25, -125): [54.781, 91.461, 66.995],
    }
    pins = ("B2", "B1", "D6")
    with Machine(tmp_path, "servo_delta") as machine:
        machine.let_run(0.1)
        assert not any(len(machine.trace().pulses(pin)[0]) for pin in pins)
        machine.robot.home()

        def is_at(angles):
            widths = [machine.trace().pulses(pin)[1][-5:] * 1e6 for pin in pins]
            implied = 544 + (np.array([178, 170, 175]) - angles) * (2400 - 544) / 180
            return all(
                len(w) and np.abs(w - i).max() <= 2 for w, i in zip(widths, implied, strict=True)
            )

        with ThreadPoolExecutor() as pool:
            loop = pool.submit(machine.up.delta, "run", ROOT / "examples/servo_delta_loop.yaml")
            for angles in visits.values():
                wait_until(lambda angles=angles: is_at(angles))
            machine.robot.stop()
            assert loop.result().stderr.endswith("delta: stopped\n")

        # Neither an emergency stop nor a new bridge makes a servo jump.
        with ThreadPoolExecutor() as pool:
            for upset in (machine.robot.estop, machine.up.node("bridge").kill):
                moving = pool.submit(machine.robot.move, 0.02, 0.02, -0.12, feed=0.02)
                wait_until(lambda: machine.robot.status().state == "moving")
                machine.let_run(0.4)
                upset()
                assert isinstance(moving.exception(), RobotError)
                machine.reset()
                machine.robot.home()
        for pin in pins:
            rises, widths = machine.trace().pulses(pin)
            assert np.diff(rises).max() < 0.0201
            # Two pulses can be six 4 ms segments apart, and each has up to 0.5 µs of jitter.
            assert np.abs(np.diff(widths)).max() * 1e6 < 360 * 0.024 * (2400 - 544) / 180 + 1


@pytest.mark.long
def test_a_mega_runs_on_its_own_pins_with_reversed_motors_in_order(tmp_path):
    text = """board: mega
drives:
  step_pin: [D22, D46, A8]
  direction_pin: [D23, D6, A15]
  reversed: [true, false, true]
  homing:
    switch_pin: [D14, D41, D53]
    order: [2, 1, 2]
    park_deg: [null, -10, null]
    fast_deg_s: 60
"""
    with Machine(tmp_path, text=text, pose=(-0.3, -0.3, -0.6)) as machine:
        machine.robot.home()
        machine.robot.follow(Path().joint_move([0.5, 0.6, 0.7]))
        assert machine.board.tell("look").steps[:3] == [
            round(q * STEPS_PER_RADIAN) for q in (0.5, 0.6, 0.7)
        ]
        first, second, third = (machine.trace().pulses(pin)[0] for pin in ("A0", "L3", "K0"))
        # The third begins on its switch, so it opens that alone. Then the two go on together.
        opened = third[round((0.6 - 0.5236) * STEPS_PER_RADIAN)]
        assert opened < first[0]
        assert first[0] == pytest.approx(third[third > first[0]][0], abs=0.1)
        homed_and_parked = (
            0.5236 - 0.3 + 2 * math.radians(1.2 + 3) + math.radians(20)
        ) * STEPS_PER_RADIAN
        # It sees the switch close and open up to 5 ms late each, and comes back by as much.
        overshoot = 4 * 0.005 * math.radians(60) * STEPS_PER_RADIAN
        assert 0 <= (second < third[0]).sum() - homed_and_parked <= overshoot


def test_up_emulate_runs_the_firmware_and_leaves_nothing_behind(tmp_path):
    with Up(tmp_path, "servo_delta", more=["--emulate"]) as up:
        assert "not homed" in up.delta("move", 15, 15, -100).stderr
        assert up.delta("home").returncode == 0
        assert "(commanded)" in up.delta("status").stdout
        assert "emulator" in [process.name() for process in up.family()]
        up.assert_ctrl_c_is_clean()
