"""The driver for the published `Servo:` and `Laser:` sketch, heard on a pseudo-terminal."""

import os
import re
import select
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from delta_bringup import Robot, RobotError
from delta_motion import Path
from stack import Up, delta, wait_until

FILE = """format: 1
extends: pan_tilt_laser
tools: {laser: {interlock_pin: null}}
drives:
  kind: sketch
  speed_deg_s: 100
"""
ACCEPTED = "  i_accept_that_the_laser_stays_on_if_this_computer_fails: true\n"


class Listener(threading.Thread):
    """Keeps each message, and two times between which it came: this thread may be late."""

    def __init__(self):
        super().__init__()
        self.master, slave = os.openpty()
        self.port, self.messages, self.times = os.ttyname(slave), [], []
        os.close(slave)
        self.done = threading.Event()

    def run(self):
        looked = time.monotonic()
        while not self.done.is_set():
            earliest, looked = looked, time.monotonic()
            try:
                if select.select([self.master], [], [], 0.005)[0]:
                    text = os.read(self.master, 1000).decode()
                    assert re.fullmatch(r"(Servo:\d+;\d+;|Laser:\d+;)+", text)
                    for message in re.findall(r"[A-Z][^A-Z]+", text):
                        self.times.append((earliest, time.monotonic()))
                        self.messages.append(message)
            except OSError:  # Nobody has the other end open.
                self.done.wait(0.01)

    def lasers(self):
        return [int(message[6:-1]) for message in self.messages if message.startswith("Laser")]


@pytest.fixture
def sketch():
    (listener := Listener()).start()
    yield listener
    listener.done.set()
    listener.join()
    os.close(listener.master)


def running(folder, text, sketch):
    (folder / "r.yaml").write_text(text)
    return Up(folder, folder / "r.yaml", more=["--port", sketch.port])


@pytest.mark.robot
def test_it_aims_but_will_not_light_the_laser_unless_the_file_accepts_the_risk(tmp_path, sketch):
    with running(tmp_path, FILE, sketch) as up, Robot(up.namespace, timeout=15) as robot:
        wait_until(lambda: sketch.messages)
        assert sketch.messages == ["Laser:0;"]
        robot.home()
        wait_until(lambda: sketch.messages[-1] == "Servo:512;519;")
        robot.move(-0.05, -0.05)
        wait_until(lambda: sketch.messages[-1] == "Servo:455;580;")
        with pytest.raises(RobotError, match=r"no watchdog.*i_accept_that_the_laser_stays_on"):
            robot.arm_laser()
        assert not robot.status().measured
    assert not any(sketch.lasers())


@pytest.mark.robot
def test_with_that_it_draws_leaves_50_ms_between_messages_and_ends_dark(tmp_path, sketch):
    with (
        running(tmp_path, FILE + ACCEPTED, sketch) as up,
        Robot(up.namespace, timeout=15) as robot,
        ThreadPoolExecutor() as pool,
    ):
        robot.home()
        robot.arm_laser()
        path = Path().line([-0.04, 0]).set_tool("laser", 1).line([-0.01, 0]).set_tool("laser", 0)
        robot.follow(path.line([0.02, 0]).set_tool("laser", 1).line([0.05, 0]))
        wait_until(lambda: sketch.lasers()[-1] == 0)
        lit, pans = False, []
        for message in sketch.messages:
            if message.startswith("Laser"):
                lit = message != "Laser:0;"
            elif lit:
                pans.append(int(message[6:].split(";")[0]))
        assert max(sketch.lasers()) == 255
        # −10 and 20 mm are the ticks 500 and 537.
        assert min(pans) < 500 < 537 < max(pans)
        assert not [pan for pan in pans if 500 < pan < 537]
        earliest, latest = np.transpose(sketch.times)
        assert (latest[1:] - earliest[:-1]).min() > 0.05
        assert np.median(np.diff(latest)) > 0.06

        pool.submit(robot.follow, Path().set_tool("laser", 1).line([-0.05, 0], feed=0.005))
        wait_until(lambda: sketch.lasers()[-1])
        up.assert_ctrl_c_is_clean()
        wait_until(lambda: sketch.messages[-1] == "Laser:0;")


def test_an_interlock_that_it_could_not_honour_is_refused(tmp_path, sketch):
    (tmp_path / "r.yaml").write_text(FILE.replace("null", "D2"))
    assert (
        "reads no interlock"
        in delta("up", "--robot", tmp_path / "r.yaml", "--port", sketch.port).stderr
    )
