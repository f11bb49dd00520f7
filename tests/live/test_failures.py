"""Nodes that die or freeze, and the ways in which `delta up` ends."""

import numpy as np
import psutil
import pytest
from delta_interfaces.action import Dispense, Move
from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import Point

from stack import Up, Watcher, as_process, delta, wait_until

pytestmark = pytest.mark.robot

FEED = 0.02


@pytest.mark.parametrize(
    ("node", "how"),
    [
        ("bridge", "kill"),
        ("motion", "kill"),
        pytest.param("kinematics", "kill", marks=pytest.mark.long),
        ("jobs", "kill"),
        ("bridge", "suspend"),
        pytest.param("motion", "suspend", marks=pytest.mark.long),
    ],
)
def test_one_dead_node_stops_the_machine_and_reset_recovers_without_a_jump(tmp_path, node, how):
    with Up(tmp_path) as up, Watcher(up.namespace) as watcher:
        watcher.start("move", Move, target=Point(x=0.15, z=-0.2626), feed=FEED)
        watcher.until(lambda: watcher.position[0] > 0.005)
        victim, died_at = up.node(node), watcher.position[0]
        getattr(victim, how)()
        if how == "suspend":
            if node == "motion":
                watcher.until(lambda: np.ptp(watcher.more_poses(10)[:, 0]) == 0)
            else:
                watcher.until(lambda: watcher.status.state == "fault")
                assert not watcher.call("reset").success
            victim.resume()
        watcher.until(lambda: watcher.status.state == "fault")
        assert node in as_process(watcher.status.reason)
        watcher.until(lambda: watcher.call("reset").success)
        watcher.until(lambda: watcher.status.state == "idle")
        assert np.ptp(watcher.more_poses(15)[3:], axis=0).max() == 0
        assert died_at - 1e-3 < watcher.position[0] < died_at + 1.5 * FEED
        watcher.goal(0, 0.03, -0.3)
        watcher.arrive([0, 0.03, -0.3])
        up.assert_ctrl_c_is_clean()


@pytest.mark.parametrize("node", ["motion", "bridge"])
def test_an_emergency_stop_outlives_a_node_s_restart(tmp_path, node):
    with Up(tmp_path) as up, Watcher(up.namespace) as watcher:
        reports = watcher.listen(DiagnosticArray, "diagnostics")
        watcher.call("estop")
        watcher.until(lambda: reports and reports[-1].status[0].message == "emergency stop")
        up.node(node).kill()
        wait_until(lambda: f"{node} was killed" in up.output)
        if node == "motion":
            watcher.until(lambda: "is ready: fault" in up.output)
        else:
            watcher.until(lambda: "bridge restarted" in up.output)
        watcher.more_poses(100)
        assert (watcher.status.state, watcher.status.reason) == ("fault", "emergency stop")
        assert reports[-1].status[0].message == "emergency stop"


def test_an_order_does_not_hang_when_the_bridge_dies(tmp_path):
    with Up(tmp_path) as up, Watcher(up.namespace) as watcher:
        counts = []
        handle = watcher.start("dispense", Dispense, counts, count=400)
        watcher.until(lambda: counts)
        up.node("bridge").kill()
        assert "bridge" in watcher.finish(handle).result.message


def test_ctrl_c_during_start_up_is_clean(tmp_path):
    with Up(tmp_path, ready="") as up:
        wait_until(lambda: len(up.family()) == 5)
        up.assert_ctrl_c_is_clean()


def test_no_node_outlives_a_killed_supervisor(tmp_path):
    with Up(tmp_path) as up:
        nodes = up.family()[1:]
        up.process.kill()

        def gone(node):
            try:
                return node.status() == psutil.STATUS_ZOMBIE
            except psutil.NoSuchProcess:
                return True

        assert len(nodes) == 4
        wait_until(lambda: all(map(gone, nodes)))


def test_no_node_opens_the_shared_memory_of_a_client(pharma, watcher):
    """That can stall a node for a third of a second."""
    for node in pharma.family()[1:]:
        assert not [part.path for part in node.memory_maps() if "/dev/shm/fast" in part.path]
    assert "SHM" not in pharma.output


def test_a_second_robot_needs_its_own_namespace_and_hears_only_its_own_goals(tmp_path):
    with (
        Up(tmp_path) as first,
        Up(tmp_path, "gantry_plotter") as second,
        Watcher(first.namespace) as one,
        Watcher(second.namespace) as other,
    ):
        assert "already running" in delta("up", "--namespace", first.namespace).stderr
        assert f"/{second.namespace}" in delta("estop", "--namespace", "neither").stderr
        one.goal(0.05, 0.02, -0.3)  # The plotter could go there too.
        one.arrive([0.05, 0.02, -0.3])
        one.call("estop")
        other.settle()
        assert np.ptp(other.positions(), axis=0).max() == 0
        assert {status.state for status in other.statuses} <= {"starting", "idle"}
        other.goal(0.01, 0.01, -0.3)
        other.arrive([0.01, 0.01, 0])
        assert one.settle() == pytest.approx([0.05, 0.02, -0.3], abs=1e-9)
        assert "refused" not in first.output
