"""A script's commands that do not block, and what cancelling them does to the robot."""

import asyncio
import contextlib
import gc
import signal
import subprocess
import sys
import threading
import time

import pytest
import rclpy
from delta_interfaces.msg import Status, ToolState
from sensor_msgs.msg import JointState

from delta_bringup import Robot, RobotError
from delta_bringup._replay.track import read_track
from delta_description import load_robot
from delta_motion import Path
from stack import LATCHED, Up, Watcher, wait_until

pytestmark = pytest.mark.robot
START = (0.0, 0.0, -0.3)
FAR = (0.1, 0.0, -0.3)  # Twenty seconds away, at the feed `SLOW`.
NEAR = (0.0, 0.01, -0.3)
SLOW = 0.005
CELL = """format: 1
extends: pharma_delta
inputs: {button: {pin: A2}, door: {pin: A1, role: door}}
tools: {outputs: {valve: {pin: A4}}}
"""
SCRIPT = """
import asyncio, sys, time
from delta_bringup import Robot

async def awaited():
    await robot.start(robot.move, 0.1, 0, -0.3, feed=0.005)

with Robot(sys.argv[1]) as robot:
    {}
"""


@pytest.fixture(scope="module")
def cell(tmp_path_factory):
    folder = tmp_path_factory.mktemp("cell")
    (folder / "cell.yaml").write_text(CELL)
    with Up(folder, folder / "cell.yaml") as up, Robot(up.namespace, timeout=30) as robot:
        yield up, robot


@pytest.fixture
def robot(cell):
    _, robot = cell
    robot.stop()
    robot.reset()
    robot.set_input("door", False)
    wait_until(lambda: homes(robot))  # `motion` hears of the door a moment later.
    robot.move(*START)
    return robot


def homes(robot):
    with contextlib.suppress(RobotError):
        return robot.home()


def creeping(robot):
    command = robot.start(robot.move, *FAR, feed=SLOW)
    wait_until(lambda: robot.position()[0] > 0)
    return command


def assert_stopped_short(robot):
    wait_until(lambda: robot.status().state == "idle", 10)
    assert robot.position() == robot.position()
    assert robot.position()[0] < 0.05


def test_a_started_command_gives_or_raises_what_the_blocking_one_would(robot):
    assert robot.start(robot.move, *NEAR).result() == pytest.approx(NEAR)
    with pytest.raises(RobotError, match="out of reach"):
        robot.start(robot.move, 0, 0, -0.5).result()


def test_a_cancel_stops_the_robot(robot):
    command = creeping(robot)
    assert not command.wait(0)
    assert robot.status().state == "moving"
    command.cancel()
    with pytest.raises(RobotError, match="cancelled"):
        command.result()
    assert_stopped_short(robot)


def test_a_cancel_counts_at_whatever_moment_of_the_start_it_comes(robot):
    for delay in (0, 0.0005, 0.001, 0.002, 0.004, 0.008):
        command = robot.start(robot.move, *FAR, feed=SLOW)
        time.sleep(delay)
        command.cancel()
        assert command.wait(10)
        assert_stopped_short(robot)


def test_a_cancel_of_an_ended_or_replaced_command_spares_the_later_one(robot):
    ended = robot.start(robot.move, *NEAR)
    ended.result()
    replaced = creeping(robot)
    later = robot.start(robot.move, 0, -0.01, -0.3, feed=0.05)
    ended.cancel()
    replaced.cancel()
    assert later.result() == pytest.approx((0, -0.01, -0.3))


def test_commands_reach_the_robot_in_the_order_of_their_starts(robot):
    def slowly(self, *place):  # As if its thread were slow to get going.
        time.sleep(0.2)
        return self.move(*place, feed=SLOW)

    first = robot.start(slowly.__get__(robot), *FAR)
    assert robot.move(*NEAR) == pytest.approx(NEAR)
    assert first.wait(10)
    with pytest.raises(RobotError):
        first.result()
    assert robot.position() == pytest.approx(NEAR)


def test_a_pause_straight_after_a_start_keeps_the_command(robot):
    command = robot.start(robot.move, *NEAR, feed=0.02)
    robot.pause()
    assert (robot.status().state, command.done()) == ("paused", False)
    robot.resume()
    assert command.result() == pytest.approx(NEAR)


@pytest.mark.parametrize(
    ("halt", "words"),
    [("stop", "cancelled by a stop"), ("estop", "cancelled by an emergency stop")],
)
def test_a_function_moves_no_more_after_a_stop_between_its_moves(robot, halt, words):
    go_on = threading.Event()

    def work():
        go_on.wait(10)
        robot.move(*FAR)

    command = robot.start(work)
    getattr(robot, halt)()
    go_on.set()
    with pytest.raises(RobotError, match=words):
        command.result()
    assert robot.position() == pytest.approx(START)


def test_a_cancel_from_a_signal_handler_stops_an_awaited_command(robot):
    """So Jupyter's kernel interrupts a cell. Nothing else happens in its event loop."""

    def interrupt():
        wait_until(lambda: robot.position()[0] > 1e-4)
        signal.pthread_kill(threading.main_thread().ident, signal.SIGUSR1)

    async def cell():
        loop, task = asyncio.get_running_loop(), asyncio.current_task()
        signal.signal(signal.SIGUSR1, lambda *_: loop.call_soon(task.cancel))
        threading.Thread(target=interrupt).start()
        await robot.start(robot.move, *FAR, feed=0.01)

    before = signal.getsignal(signal.SIGUSR1)
    try:
        with pytest.raises(asyncio.CancelledError):
            asyncio.run(cell())
    finally:
        signal.signal(signal.SIGUSR1, before)
    assert_stopped_short(robot)


def test_a_started_job_names_its_own_robot_s_emergency_stop(robot):
    job = {"text": "square", "format": "shape", "size": 0.04, "origin": START, "feed": 0.005}
    for _ in range(4):  # The fault and the cancel race to the job.
        command = robot.start(robot.run_job, **job)
        wait_until(lambda: robot.status().job)
        robot.estop()
        with pytest.raises(RobotError, match="emergency stop"):
            command.result()
        robot.reset()


def test_a_functions_own_stop_ends_what_it_has_started_but_not_itself(robot):
    def work():
        robot.start(robot.move, *FAR, feed=SLOW)
        robot.stop()
        return robot.move(*NEAR)

    assert robot.start(work).result() == pytest.approx(NEAR)


def test_a_cancelled_function_leaves_no_valve_open(cell, robot):
    def work():
        robot.follow(Path().set_tool("valve", 1))
        robot.wait_for("button")

    def valve(tools):
        return [tool.value for tool in tools if tool.tool == "valve"][-1:]

    with Watcher(cell[0].namespace, poses=False) as watcher:
        tools = watcher.listen(ToolState, "_bridge/tool_state")
        later = watcher.listen(JointState, "actuator_states")
        watcher.until(lambda: later)  # So `bridge` has discovered both.
        command = robot.start(work)
        watcher.until(lambda: valve(tools) == [1] and robot.status().state == "idle")
        command.cancel()
        watcher.until(lambda: valve(tools) == [0], 10)


def test_awaiting_leaves_the_loop_free_and_two_commands_run_at_once(robot):
    async def main():
        both = asyncio.gather(
            robot.start(robot.move, *NEAR, feed=0.03), robot.start(robot.grip, 0.02)
        )
        turns = 0
        while not both.done():
            await asyncio.sleep(0.01)
            turns += 1
        return turns, *await both

    turns, position, gap = asyncio.run(main())
    assert turns > 3
    assert (*position, gap) == pytest.approx((*NEAR, 0.02))


@pytest.mark.parametrize("timeout", [0, 0.3])
def test_asyncios_timeout_stops_the_robot(robot, timeout):
    async def main():
        command = robot.start(robot.move, *FAR, feed=SLOW)
        with pytest.raises(asyncio.TimeoutError):
            await asyncio.wait_for(command, timeout)
        assert command.done()

    asyncio.run(main())
    assert_stopped_short(robot)


def test_a_cancelled_task_ends_once_its_command_has(robot):
    command = creeping(robot)

    async def awaited():
        await command

    async def main():
        task = asyncio.create_task(awaited())
        await asyncio.sleep(0)
        task.cancel()
        with pytest.raises(asyncio.CancelledError):
            await task
        assert command.done()

    asyncio.run(main())
    assert_stopped_short(robot)


def test_a_shielded_command_outlasts_a_timeout(robot):
    async def main():
        command = robot.start(robot.move, *NEAR, feed=0.02)
        with pytest.raises(asyncio.TimeoutError):
            await asyncio.wait_for(asyncio.shield(command), 0.05)
        return await asyncio.wait_for(command, 10)

    assert asyncio.run(main()) == pytest.approx(NEAR)


def test_leaving_the_block_stops_the_robot(cell, robot):
    with Robot(cell[0].namespace, timeout=30) as other:
        command = creeping(other)
    assert command.done()
    assert_stopped_short(robot)


@pytest.mark.parametrize(
    ("line", "number"),
    [
        ("asyncio.run(awaited())", signal.SIGINT),
        pytest.param("asyncio.run(awaited())", signal.SIGTERM, marks=pytest.mark.long),
        pytest.param(
            "robot.start(robot.move, 0.1, 0, -0.3, feed=0.005).result()",
            signal.SIGINT,
            marks=pytest.mark.long,
        ),
        pytest.param(
            "robot.start(robot.move, 0.1, 0, -0.3, feed=0.005); time.sleep(60)",
            signal.SIGHUP,
            marks=pytest.mark.long,
        ),
        pytest.param(
            "robot.stream(lambda t, _: (0.005 * t, 0, -0.3))", signal.SIGINT, marks=pytest.mark.long
        ),
    ],
)
def test_a_signal_stops_the_robot(cell, robot, line, number):
    command = [sys.executable, "-c", SCRIPT.format(line), cell[0].namespace]
    with subprocess.Popen(
        command, stderr=subprocess.PIPE, preexec_fn=lambda: signal.signal(number, signal.SIG_DFL)
    ) as script:
        wait_until(lambda: robot.position()[0] > 1e-6)
        script.send_signal(number)
        assert b"RobotError" not in script.communicate(timeout=20)[1]
    robot._streamed_at = time.monotonic()  # The next test's stream must leave its gap after this.
    assert_stopped_short(robot)


def test_it_works_in_a_callback_of_the_users_own_node(cell, robot):
    rclpy.init(args=[], signal_handler_options=rclpy.SignalHandlerOptions.NO)
    try:
        node = rclpy.create_node("own", namespace=cell[0].namespace)
        states = []
        commands = []

        def hear(status):
            states.append(status.state)
            if not commands:
                commands.append(robot.start(robot.move, *NEAR))

        node.create_subscription(Status, "status", hear, LATCHED)
        wait_until(
            lambda: "moving" in states, pause=lambda: rclpy.spin_once(node, timeout_sec=0.02)
        )
        assert commands[0].result() == pytest.approx(NEAR)
    finally:
        rclpy.shutdown(uninstall_handlers=False)
    assert robot.move(*START) == pytest.approx(START)


def test_a_failure_that_nobody_asks_for_is_logged(robot, caplog):
    robot.start(robot.move, 0, 0, -0.5).wait()
    wait_until(lambda: gc.collect() >= 0 and "out of reach" in caplog.text)


def test_start_refuses_a_calls_result_and_a_coroutine_function(robot):
    for wrong in (robot.position(), asyncio.sleep):
        with pytest.raises(RobotError, match="start takes a plain function"):
            robot.start(wrong)


def drifting(seconds, _):
    return SLOW * seconds, 0, -0.3


def streaming(robot):
    command = robot.start(robot.stream, drifting)
    wait_until(lambda: robot.position()[0] > 1e-6 or command.done())
    return command


def test_a_cancelled_stream_stops_and_the_next_one_is_followed(robot):
    streaming(robot).cancel()
    assert robot.stream([NEAR] * 40) == pytest.approx(NEAR, abs=1e-5)


def straying(seconds, state):
    return drifting(seconds, state) if state.position[0] < 1e-4 else (0, 0, -0.6)


def long_case(*values):
    return pytest.param(*values, marks=pytest.mark.long, id=values[1].strip("^$"))


@pytest.mark.parametrize("places", [straying, pytest.param(drifting, marks=pytest.mark.long)])
@pytest.mark.parametrize(
    ("interrupt", "words", "state"),
    [
        pytest.param(lambda other, _: other.call("stop"), "^stopped$", "idle", id="stop"),
        long_case(lambda other, _: other.call("pause"), "paused", "idle"),
        long_case(lambda other, _: other.call("estop"), "^emergency stop", "fault"),
        long_case(lambda _, robot: robot.set_input("door", True), "door", "idle"),
        long_case(lambda _, robot: robot.move(*NEAR), "taken over", "idle"),
        long_case(lambda other, _: other.goal(*NEAR), "newer|replaced", "idle"),
    ],
)
def test_an_interrupted_stream_raises_with_the_cause(cell, robot, places, interrupt, words, state):
    with Watcher(cell[0].namespace, poses=False) as other:
        command = robot.start(robot.stream, places)
        wait_until(lambda: robot.position()[0] > 1e-6 or command.done())
        assert not command.done(), command.result()
        wait_until(lambda: places is drifting or "out of reach" in robot.status().reason)
        interrupt(other, robot)
        assert command.wait(10)
    with pytest.raises(RobotError, match=words) as raised:
        command.result()
    assert "reach" not in str(raised.value)
    wait_until(lambda: robot.status().state == state, 10)


def test_a_slow_stream_ends_at_its_last_place_and_its_recording_replays(cell, robot, tmp_path):
    robot.set_speed_override(0.1)
    try:
        with robot.recording() as run:
            command = robot.start(robot.stream, [(0.04, 0, -0.3)])
            assert command.wait(None)
    finally:
        robot.set_speed_override(1)
    assert command.result() == pytest.approx((0.04, 0, -0.3), abs=1e-4)
    run.to_csv(tmp_path / "run.csv")
    own = load_robot("pharma_delta")
    track = read_track(str(tmp_path / "run.csv"), own)
    assert track.misfit(own) < 1e-6
    assert track.misfit(load_robot("servo_delta")) > 0.01
    last = {name: values[-1] for name, values in (run.joints | run.tools).items()}
    assert track.at(track.duration) == pytest.approx(last)


@pytest.mark.parametrize(
    ("name", "arguments", "words"),
    [
        ("stream", {"places": [START], "rate": None}, "from 30 to 500 Hz"),
        ("stream", {"places": None}, "takes rows"),
        ("stream", {"places": START}, "takes rows"),
        ("stream", {"places": []}, "no places"),
        ("recording", {"limit": "x"}, "at least 1 sample"),
        ("recording", {"limit": 1.5}, "whole"),
        ("run_job", {"file": "a.svg", "origin": 0}, "must be a point"),
        ("run_job", {"file": "a.svg", "options": 0}, "must be a dict"),
        ("run_job", {"file": "a.svg", "size": "x"}, "size must be a number"),
        ("run_job", {"file": "a.svg", "power": 50}, "from 0 to 1"),
        ("run_job", {"file": "a.svg", "from_fraction": 50}, "from 0 to below 1"),
    ],
)
def test_a_bad_argument_is_refused_with_what_it_must_be(cell, name, arguments, words):
    with pytest.raises(RobotError, match=words):
        getattr(cell[1], name)(**arguments)


def test_a_controller_that_stalls_cannot_undo_a_pause(robot):
    def places():
        yield START
        wait_until(lambda: robot.status().state == "moving")
        robot.pause()
        time.sleep(1.7)  # Longer than the gap after which `motion` takes a stream afresh.
        yield from [FAR] * 30

    with pytest.raises(RobotError, match="no place for 1 s"):
        robot.stream(one for place in places() for one in [place] * 10)
    assert robot.position() == pytest.approx(START, abs=1e-5)


def test_a_controllers_error_stops_the_robot_and_is_raised(robot):
    def failing(seconds, state):
        return drifting(seconds, state) if state.position[0] < 1e-4 else (0, 0, float("nan"))

    with pytest.raises(RobotError, match="a place must be a finite x, y and z"):
        robot.stream(failing)
    assert robot.status().state == "idle"


@pytest.mark.long
def test_a_stream_that_cannot_begin_says_why(robot):
    with pytest.raises(RobotError, match="out of reach"):
        robot.stream([(0, 0, -0.5)])
    robot.set_input("door", True)
    with pytest.raises(RobotError, match="door"):
        robot.stream(drifting)
    with pytest.raises(RobotError, match="from 30 to 500 Hz"):
        robot.stream(drifting, rate=0)


@pytest.mark.long
def test_a_forbidden_place_in_a_stream_is_logged_and_left_out(robot, caplog):
    places = [START] * 30 + [(0, 0, -0.5)] * 30 + [NEAR] * 40
    assert robot.stream(places) == pytest.approx(NEAR, abs=1e-5)
    assert "servo stops short of" in caplog.text
