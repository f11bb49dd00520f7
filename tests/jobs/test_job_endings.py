"""A job's own pause, and a job whose `delta run` is told to end."""

import os
import pty
import signal
import subprocess
from concurrent.futures import ThreadPoolExecutor

import pytest
from delta_interfaces.msg import ToolState

from delta_bringup import Robot, RobotError
from stack import DELTA, ROOT, Up, Watcher, wait_until

pytestmark = pytest.mark.robot


@pytest.fixture(scope="module")
def laser(tmp_path_factory):
    with (
        Up(tmp_path_factory.mktemp("laser"), "pan_tilt_laser") as up,
        Robot(up.namespace) as robot,
    ):
        yield up, robot


@pytest.mark.parametrize("how", ["SIGTERM", "its terminal closes"])
def test_the_end_of_delta_run_stops_the_job_and_disarms_the_laser(laser, how):
    up, robot = laser
    robot.arm_laser()
    words = ["run", "--shape", "circle", "--feed", "0.5", "--namespace", up.namespace]
    master, slave = pty.openpty()
    process = subprocess.Popen(
        ["setsid", "--ctty", *DELTA, *words],
        stdin=slave,
        stdout=slave,
        stderr=slave,
        preexec_fn=lambda: signal.signal(signal.SIGHUP, signal.SIG_DFL),
    )
    os.close(slave)
    try:
        start = robot.position()
        wait_until(lambda: robot.status().job and robot.position() != start)
        if how == "SIGTERM":
            process.terminate()
            assert process.wait(30) == 128 + signal.SIGTERM
        os.close(master)
        assert process.wait(30) != 0
    finally:
        process.kill()
    wait_until(lambda: robot.status().state == "idle" and not robot.status().armed, 10)


def test_at_its_own_pause_a_job_shows_its_text_and_the_clamp_is_the_user_s(tmp_path):
    job = tmp_path / "job.yaml"
    job.write_text("format: 1\nsteps: [{pause: 'Put in the <b>red</b> pen'}, {wait_s: 60}]")
    with (
        Up(tmp_path, "fivebar_plotter") as up,
        Robot(up.namespace) as robot,
        ThreadPoolExecutor() as pool,
    ):
        running = pool.submit(up.delta, "run", job)
        try:
            wait_until(lambda: robot.status().state == "paused")
            words = "paused by line 2: Put in the <b>red</b> pen. Resume to go on"
            assert robot.status().reason == words
            assert robot.grip("open") > robot.grip("close")
            robot.resume()
            wait_until(lambda: robot.status().state == "moving")
            assert robot.status().reason == ""
            with pytest.raises(RobotError, match=r"the job job\.yaml has the robot"):
                robot.grip("open")
        finally:
            robot.stop()
        assert running.result(30).stderr.endswith("delta: stopped\n")


def test_ctrl_c_says_that_a_bottle_is_in_the_jaws(pharma, tmp_path):
    words = [
        "run",
        ROOT / "examples/fill_tray.yaml",
        "--set",
        "count=100",
        "--batch",
        tmp_path.name,
    ]
    with Watcher(pharma.namespace) as watcher:
        counts = watcher.listen(ToolState, "_bridge/tool_state")
        process = subprocess.Popen(
            [*DELTA, *words, "--namespace", pharma.namespace],
            stderr=subprocess.PIPE,
            text=True,
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        )
        try:
            watcher.until(lambda: any(one.tool == "dispenser" and one.busy for one in counts))
            process.send_signal(signal.SIGINT)
            said = process.communicate(timeout=30)[1]
        finally:
            process.kill()
    assert "bottle 1: cancelled. Bottle 1 is still in the jaws. --resume rejects it." in said
    assert process.returncode == 130
