"""A program ends even while it is hearing of other programs' endpoints."""

import os
import signal
import subprocess
import sys

import pytest

from stack import ROOT, Running

pytestmark = pytest.mark.robot

NEIGHBOUR = """
import time, rclpy
from std_msgs.msg import Empty

rclpy.init()
node = rclpy.create_node("neighbour")
print("begun", flush=True)
while True:
    publishers = [node.create_publisher(Empty, f"topic_{k}", 1) for k in range(6)]
    time.sleep(0.05)
    for publisher in publishers:
        node.destroy_publisher(publisher)
"""
NODE = """
import sys, time
from delta_description import DeltaError
from delta_runtime.node import RobotNode, run

class Leaving(RobotNode):
    def __init__(self, options):
        super().__init__("leaving", options)
        while not self.count_publishers("/topic_5"):
            time.sleep(0.002)
        if FAILS:
            raise DeltaError("it cannot start")
        print("has heard", flush=True)

sys.exit(run(Leaving))
"""
SCRIPT = """
from delta_bringup import Robot
from delta_description import DeltaError

for _ in range(2):
    try:
        Robot("/nobody", timeout=0.5)
    except DeltaError as error:
        print(error)
"""


@pytest.fixture
def held_up(tmp_path):
    """The environment of a program whose discovery is slow, beside one that keeps it at work."""
    library = tmp_path / "slow_discovery.so"
    source = ROOT / "tests/support/slow_discovery.c"
    subprocess.run(["cc", "-shared", "-fPIC", "-o", library, source, "-ldl"], check=True)
    # Other tests' robots are spared its flood.
    apart = os.environ | {"ROS_DOMAIN_ID": str(1 + os.getpid() % 19)}
    with Running([sys.executable, "-c", NEIGHBOUR], tmp_path / "neighbour", "begun", env=apart):
        yield apart | {"LD_PRELOAD": str(library)}


def python(code, environment):
    return subprocess.run(
        [sys.executable, "-c", code], env=environment, capture_output=True, text=True, timeout=30
    )


def test_a_node_ends_at_ctrl_c_without_its_alarm(held_up, tmp_path):
    command = [sys.executable, "-c", "FAILS = False" + NODE]
    with Running(command, tmp_path / "node", "has heard", env=held_up) as node:
        node.process.send_signal(signal.SIGINT)
        assert node.process.wait(30) == 0, node.output


def test_a_node_that_cannot_start_ends(held_up):
    ended = python("FAILS = True" + NODE, held_up)
    assert (ended.returncode, ended.stderr) == (1, "error: it cannot start\n")


def test_a_script_closes_its_connection(held_up):
    ended = python(SCRIPT, held_up)
    assert ended.stdout.count("no robot is running") == 2
    assert ended.returncode == 0
