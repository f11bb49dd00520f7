"""The Modbus server, driven by Debian's mbpoll as the published remote drives it."""

import re
import socket
import subprocess
from itertools import pairwise

import numpy as np
import psutil
import pytest

from delta_description import load_robot
from delta_kinematics import Kinematics
from motion_judge import distances
from stack import Up, Watcher, delta, wait_until

pytestmark = pytest.mark.robot

G, X, STATUS, AT_X, HOME, STOP, CLAMP = 0, 1, 5, 6, 8, 9, 10
READY, BUSY, ERROR = 1, 2, 3


class Remote:
    def __init__(self, port):
        self.port = port

    def poll(self, register, *values, count=1):
        options = [
            "-0",
            "-1",
            "-a",
            255,
            "-o",
            5,
            "-p",
            self.port,
            "-r",
            register,
            *["-c", count] * (not values),
        ]
        command = ["mbpoll", *options, "127.0.0.1", *values]
        return subprocess.run(list(map(str, command)), capture_output=True, text=True)

    def read(self, register, count=1):
        return list(
            map(int, re.findall(r"(?m)^\[\d+\]:\s+(\d+)", self.poll(register, count=count).stdout))
        )

    def status(self):
        return self.read(STATUS)[0]

    def draw(self, x, y, pen_up, g=1, feed=1):
        """Gives the status that ended the writing of G."""
        wait_until(lambda: self.status() == READY)
        while self.read(X, 4) != [x, y, pen_up, feed]:
            for register, value in zip((1, 2, 4, 3), (x, y, feed, pen_up), strict=True):
                self.poll(register, value)
        for _ in range(3):
            assert self.poll(G, g).returncode == 0
            if (status := self.status()) != READY:
                return status
        pytest.fail("it never showed busy")


def robot_file(folder, port, preset="fivebar_plotter"):
    (folder / "r.yaml").write_text(f"format: 1\nextends: {preset}\nmodbus: {{port: {port}}}")
    return folder / "r.yaml"


@pytest.fixture(scope="module")
def plotter(tmp_path_factory):
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    folder = tmp_path_factory.mktemp("modbus")
    with Up(folder, robot_file(folder, port)) as up:
        yield up, Remote(port)
        up.assert_ctrl_c_is_clean()


def test_mbpoll_draws_a_square_through_the_published_handshake(plotter):
    up, remote = plotter
    corners = [(8300, 12600), (12300, 12600), (12300, 16600), (8300, 16600), (8300, 12600)]
    with Watcher(up.namespace) as watcher:
        actuators = watcher.listen(type(watcher.states[0]), "joint_states", 2000)
        for index, corner in enumerate(corners):
            feed = 3000 if index else 1  # The sides are slow enough to show in many samples.
            assert remote.draw(*corner, pen_up=int(index == 0), g=index % 2, feed=feed) == BUSY
            watcher.until(lambda: remote.status() == READY)
        assert remote.read(AT_X, 2) == [8300, 12600]
        assert remote.draw(8301, 12600, pen_up=1) == BUSY
        kinematics, end = Kinematics(load_robot("fivebar_plotter")), [0.08301, 0.126, 0]
        # Nothing is read while mbpoll runs, so this queue can be whole sides behind the robot.
        watcher.until(
            lambda: (
                actuators
                and kinematics.forward(actuators[-1].position[:2]) == pytest.approx(end, abs=1e-9)
            )
        )
    pen = kinematics.forward([state.position[:2] for state in actuators if state.position[-1] == 0])
    assert distances(pen, np.column_stack((corners, [0] * 5)) / 1e5).max() < 5e-5
    for start, stop in pairwise(corners):
        middle = np.add(start, stop) / 2e5
        assert np.linalg.norm(pen[:, :2] - middle, axis=1).min() < 0.015, "a side is missing"


def test_a_wrong_command_and_a_point_out_of_reach_are_errors_that_pass(plotter):
    up, remote = plotter
    for x, g in ((9000, 7), (65000, 1)):
        remote.draw(x, 60000, pen_up=1, g=g)
        wait_until(lambda: remote.status() == ERROR)
    wait_until(lambda: remote.status() == READY)
    assert "G7 is a wrong command" in up.output
    assert "Illegal data address" in remote.poll(STATUS, 1).stderr
    assert "Illegal data address" in remote.poll(11).stderr


def test_stop_home_and_clamp(plotter):
    up, remote = plotter
    assert remote.draw(30000, 20000, pen_up=1, feed=60) == BUSY
    for register in (STOP, HOME, CLAMP):
        assert remote.poll(register, 1).returncode == 0
        wait_until(lambda: remote.status() == READY)
    with Watcher(up.namespace) as watcher:
        joints = dict(zip(watcher.states[-1].name, watcher.states[-1].position, strict=True))
    assert (np.degrees(joints["shoulder_left"]), joints["jaw_1"]) == pytest.approx((165, 0.004))


def listening(up):
    sockets = (c for process in up.family() for c in process.net_connections("tcp"))
    return [tuple(c.laddr) for c in sockets if c.status == psutil.CONN_LISTEN]


def test_it_listens_on_this_computer_alone_and_only_if_asked(plotter, pharma):
    up, remote = plotter
    assert (listening(up), listening(pharma)) == ([("127.0.0.1", remote.port)], [])


def test_a_port_in_use_and_a_robot_without_a_pen_are_named(plotter, tmp_path):
    port = plotter[1].port
    run = delta("up", "--robot", robot_file(tmp_path, port), "--namespace", "second")
    assert f"Modbus cannot listen on 127.0.0.1:{port}: Address already in use" in run.stderr
    assert (
        "needs a flat machine"
        in delta("up", "--robot", robot_file(tmp_path, port, "servo_delta")).stderr
    )
