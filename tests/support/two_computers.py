"""One robot on two computers. `test_two_computers.py` runs this file in a network of its own.

This process is the laptop. The machine's computer is a second network namespace, at the other end
of a veth pair, with other clocks. The board is emulated, and its pins say what the machine did.
"""

import contextlib
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from delta_bringup import RobotError
from delta_motion import Path, plan
from emulated import STEPS_PER_RADIAN, Machine
from stack import DELTA, ROOT, Up, wait_until

pytestmark = pytest.mark.robot
TEXT = "drives: {homing: {fast_deg_s: 150, slow_deg_s: 3, back_off_deg: 1}}"
GET = """import sys, urllib.request as web
browser = web.build_opener(web.ProxyHandler({}), web.HTTPCookieProcessor())
try: print(browser.open(sys.argv[1]).status)
except OSError as error: print(getattr(error, "code", error))"""
CLOCKS = "import time; print(time.time(), time.monotonic())"


def run(*command, **options):
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True, **options).stdout


@pytest.fixture(scope="module")
def over_there(tmp_path_factory):
    """What to put before a command, so that it runs on the machine's computer."""
    assert not run("ip", "-brief", "link", "show", "up"), "this is not a network of its own"
    os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "SUBNET"
    holder = ["unshare", "--net", "sh", "-c", "echo; cat"]
    with subprocess.Popen(holder, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as computer:
        computer.stdout.readline()
        there = ["nsenter", f"--net=/proc/{computer.pid}/ns/net"]
        run(*f"ip link add laptop type veth peer name machine netns {computer.pid}".split())
        for where, name, number in (([], "laptop", 1), (there, "machine", 2)):
            run(*where, *f"ip address add 10.9.0.{number}/24 dev {name}".split())
            for device in ("lo", name):
                run(*where, "ip", "link", "set", device, "up")
            run(*where, "ip", "route", "add", "default", "via", f"10.9.0.{3 - number}")
        # Fast DDS uses the interfaces that are up when a node starts.
        for where in ([], there):
            wait_until(lambda where=where: "state UP" in run(*where, "ip", "link"))
        # Its date is a day ahead, and it has been on for ten days more.
        date = tmp_path_factory.mktemp("date") / "other_date.so"
        run("cc", "-shared", "-fPIC", "-o", date, ROOT / "tests/support/other_date.c", "-ldl")
        yield [*there, "unshare", "--time", "--monotonic=864000", "env", f"LD_PRELOAD={date}"]


def control_part(folder, robot):
    options = ["--part", "control", "--open-network", "--web-host", "0.0.0.0"]
    return Up(folder, robot, more=options, namespace="split", web=True)


@pytest.fixture(scope="module")
def machine(over_there, tmp_path_factory):
    with contextlib.ExitStack() as cleanup:

        def both_parts(folder, robot, more):
            options = [*more, "--part", "machine", "--open-network"]
            there = tmp_path_factory.mktemp("there")
            cleanup.enter_context(
                Up(there, robot, [*over_there, *DELTA], more=options, namespace="split")
            )
            return control_part(folder, robot)

        folder = tmp_path_factory.mktemp("here")
        yield cleanup.enter_context(Machine(folder, text=TEXT, pose=(0, 0, 0), up=both_parts))


def test_other_clocks_change_no_motion(machine, over_there):
    here, there = (
        np.array(run(*where, sys.executable, "-c", CLOCKS).split(), float)
        for where in ([], over_there)
    )
    assert there - here == pytest.approx([86400, 864000], abs=30)
    machine.ready().robot.move(-0.1, 0, -0.31)
    path = Path().arch((0.1, 0, -0.31), 0.025).circle((0.05, 0, -0.31), feed=0.3)
    times, joints = plan(machine.config, path, (-0.1, 0, -0.31)).sample()
    before, began = machine.steps(), machine.now()
    machine.robot.follow(path)
    trace = machine.trace()
    planned = np.rint(joints * STEPS_PER_RADIAN)
    offset = trace.step_times(began)[0] - times[(planned != planned[0]).any(axis=1).argmax()]
    for joint in range(3):
        at, signs = trace.steps(joint, began)
        goal = np.interp(at - offset, times, planned[:, joint])
        # The plan has 30 steps in a millisecond.
        assert np.abs(before[joint] + np.cumsum(signs) - goal).max() < 60
    assert machine.steps().tolist() == planned[-1].tolist()


def test_a_cut_link_stops_the_machine_and_nothing_jumps_when_it_is_back(machine):
    machine.ready().robot.move(-0.1, 0, -0.3)
    with ThreadPoolExecutor() as pool:
        moving = pool.submit(machine.robot.move, 0.1, 0, -0.3, feed=0.03)
        wait_until(lambda: machine.robot.position()[0] > -0.09)
        run("ip", "link", "set", "laptop", "down")
        cut = machine.now()
        with pytest.raises(RobotError, match="network is down"):
            moving.result()
    machine.let_run(1.5)
    with pytest.raises(RobotError, match="does not answer"):
        machine.robot.reset()
    stopped = machine.trace().step_times()[-1]
    assert 0 < stopped - cut < 0.65
    run("ip", "link", "set", "laptop", "up")
    run("ip", "route", "replace", "default", "via", "10.9.0.2")
    machine.reset()
    machine.let_run(0.5)
    assert machine.trace().step_times()[-1] == stopped
    machine.ready().robot.move(0, 0.02, -0.3)
    machine.assert_truly_where_it_says()


def test_a_pendant_that_is_open_to_the_network_needs_its_token(machine, over_there):
    url = machine.up.url
    assert url.startswith("http://10.9.0.1:8080/?token=")
    assert run(*over_there, sys.executable, "-c", GET, url.partition("?")[0]) == "401\n"
    assert run(*over_there, sys.executable, "-c", GET, url) == "200\n"


def test_two_robot_files_that_differ_move_nothing(machine, tmp_path):
    machine.up.assert_ctrl_c_is_clean()
    for forearm, answer in ((300.1, "has another robot file"), (300, "idle")):
        file = tmp_path / "other.yaml"
        file.write_text(f"format: 1\nextends: {machine.file}\nmechanism: {{forearm_mm: {forearm}}}")
        with control_part(tmp_path, file) as up:
            wait_until(lambda up=up, answer=answer: answer in str(up.delta("reset")))
