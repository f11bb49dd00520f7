"""Recording test moves on real nodes, and where the simulator's tuning holds."""

import dataclasses
import os
import subprocess
import sys

import pytest
from diagnostic_msgs.msg import DiagnosticArray

from delta_client.live import LiveRobot
from delta_client.procedures.machine import StalledError
from delta_motion import Path, plan
from delta_runtime.errors import RobotError, StoppedError
from stack import Up, Watcher, wait_until
from trials import END, START, TUNING, UNTUNED, WITH_SENSOR, WITHOUT_CELL, arch_to

pytestmark = pytest.mark.robot
_SIMULATORS = "the tuning is the simulator's, so this machine runs untuned"
_DIES = """
import os, sys
from delta_client.live import LiveRobot
with LiveRobot(sys.argv[1]).alone("tuning"):
    os._exit(0)
"""


def robot_file(folder, more):
    file = folder / "mine.yaml"
    file.write_text(f"format: 1\nextends: picker_delta\n{more}")
    return file


@pytest.mark.long  # `delta tune` has a shorter test on real nodes, and the rig has these cases.
def test_a_procedure_records_recovers_from_a_stall_and_loses_the_robot_when_it_must(tmp_path):
    file = robot_file(tmp_path, WITH_SENSOR)
    with Up(tmp_path, file, more=["--physics"]) as up, LiveRobot(up.namespace) as robot:
        assert not robot.is_real()
        with robot.alone("tuning"):
            assert robot.follow(Path().line(START, feed=0.2).dwell(0.3)) == pytest.approx(START)
            got = robot.record(arch_to(END), TUNING, 60, 0.05)
            far_too_soft = dataclasses.replace(TUNING, compliance=(30.0,) * 3)
            with pytest.raises(StalledError, match="a motor has stalled"):
                robot.record(arch_to(START), far_too_soft, 100, 0.0)
            robot.recover()
        expected = plan(UNTUNED.with_trial(TUNING, 60), arch_to(END), START, payload=0.05)
        assert got.commands == pytest.approx(expected.commands()[1], abs=1e-6)
        assert got.accelerations.shape == (len(got.times), 3)
        assert got.accelerations.mean(axis=0) == pytest.approx([0, 0, 9.8], abs=2.5)

        with pytest.raises(StoppedError), robot.alone("tuning"):  # noqa: PT012
            robot.stop()
            robot.record(arch_to(END), None, 35, 0.0)

        subprocess.run([sys.executable, "-c", _DIES, up.namespace], check=True)
        wait_until(lambda: "its client was silent" in robot.status().reason)
        assert (robot.status().state, robot.status().job) == ("idle", "")

        robot.estop()
        with pytest.raises(RobotError, match="emergency stop"):
            robot.recover()


def test_nodes_that_were_not_told_learn_from_bridge_that_the_machine_is_real(tmp_path):
    file = robot_file(tmp_path, WITHOUT_CELL)
    listener, device = os.openpty()
    port = ["--part", "machine", "--port", os.ttyname(device)]
    os.close(device)
    with Up(tmp_path, file, more=port, ready=_SIMULATORS) as machine:
        folder = tmp_path / "control"
        folder.mkdir()
        part = ["--part", "control"]
        with (
            Up(folder, file, more=part, ready=_SIMULATORS, namespace=machine.namespace) as control,
            LiveRobot(machine.namespace) as robot,
            Watcher(machine.namespace, poses=False) as watcher,
        ):
            assert robot.is_real()
            assert _SIMULATORS in robot.abilities().tuning_problem
            reports = watcher.listen(DiagnosticArray, "diagnostics")
            values = watcher.until(lambda: reports)[0].status[0].values
            assert _SIMULATORS in {one.key: one.value for one in values}["tuning"]
            assert machine.output.count(_SIMULATORS) == control.output.count(_SIMULATORS) == 1
    os.close(listener)


@pytest.mark.long  # It starts a robot for two lines of text.
def test_a_stale_tuning_is_named_once_wherever_the_robot_is_used(tmp_path):
    file = robot_file(tmp_path, WITHOUT_CELL + "masses: {platform_g: 123}\n")
    job = tmp_path / "job.gcode"
    job.write_text("G0 X0 Y0 Z-320\n")
    with Up(tmp_path, file) as up:
        said = [
            up.delta("status").stdout,
            up.delta("run", job).stderr,
            up.output,
        ]
    assert [words.count("the tuning is stale") for words in said] == [1] * 3
