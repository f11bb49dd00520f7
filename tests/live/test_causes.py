"""A client of delta's own learns why a goal has failed by the error's type, and not its words."""

import signal
import subprocess
from concurrent.futures import ThreadPoolExecutor

import pytest
from delta_interfaces.action import Dispense

from delta_client.live import LiveRobot
from delta_runtime.causes import Cause
from delta_runtime.errors import BadGoalError, FaultError, RobotError, StoppedError
from stack import DELTA, Up, wait_until

pytestmark = pytest.mark.robot


@pytest.fixture(scope="module")
def up(tmp_path_factory):
    folder = tmp_path_factory.mktemp("causes")
    file = folder / "robot.yaml"
    file.write_text("format: 1\nextends: pharma_delta\ninputs: {door: {pin: D13, role: door}}")
    with Up(folder, file) as up:
        yield up


@pytest.fixture(scope="module")
def live(up):
    with LiveRobot(up.namespace) as live:
        yield live


@pytest.mark.parametrize(
    ("end", "kind", "words"),
    [
        ("stop", StoppedError, "stopped"),
        ("estop", FaultError, "emergency stop"),
    ],
)
def test_a_move_that_is_ended_says_by_what(live, end, kind, words):
    with ThreadPoolExecutor() as pool:
        move = pool.submit(live.move, 0.05, 0, -0.3, feed=0.002)
        wait_until(lambda: live.status().state == "moving")
        getattr(live, end)()
        assert (type(move.exception()), str(move.exception())) == (kind, words)
    live.reset()


def test_a_bad_point_is_told_from_any_other_refusal(live):
    with pytest.raises(BadGoalError, match="out of reach"):
        live.move(0, 0, -3)
    live.estop()
    with pytest.raises(RobotError, match="has a fault") as refusal:
        live.move(0, 0, -0.3)
    assert type(refusal.value) is RobotError
    live.reset()


def test_a_dispensing_that_an_open_door_refuses_is_told_from_a_bad_one(live):
    """A job waits for the door and tries again, but ends at any other refusal."""

    def cause_for(count):
        ended = live.connection.act(Dispense, "dispense", "tools", Dispense.Goal(count=count))
        assert not ended.result.success
        return live.connection.cause_of("tools", ended)

    live.set_input("door", True)
    try:
        assert cause_for(1) is Cause.OPEN_DOOR
        assert cause_for(0) is Cause.OTHER
    finally:
        live.set_input("door", None)


def test_ctrl_c_in_a_job_that_leaves_nothing_behind_is_told_once(up, live, tmp_path):
    (job := tmp_path / "slow.gcode").write_text("G1 X40 Y0 Z-300 F60\n")
    with subprocess.Popen(
        [*DELTA, "run", job, "--namespace", up.namespace],
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        try:
            wait_until(lambda: live.status().state == "moving")
            process.send_signal(signal.SIGINT)
            said = process.communicate(timeout=30)[1]
        finally:
            process.kill()
    assert [line for line in said.splitlines() if "delta:" in line] == ["delta: interrupted."]
