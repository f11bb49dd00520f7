"""A tray of bottles on the emulated board. What became of each bottle is read from the pins."""

import contextlib
import csv
import io
import random
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from delta_bringup import RobotError
from delta_client.live import LiveRobot
from delta_jobs.reading import loaded
from delta_jobs.request import Request
from delta_kinematics import Kinematics
from emulated import GRIPPER, STEPS_PER_RADIAN, Machine
from stack import ROOT, Up, delta, rounds, wait_until

pytestmark = pytest.mark.timeout(600)
JOB, DISC, POSE = ROOT / "examples/fill_tray.yaml", "B4", (0, 0, 0)
TEXT = """
drives: {homing: {fast_deg_s: 150, slow_deg_s: 6, back_off_deg: 1}}
tools: {dispenser: {step_rate_hz: 400, steps_per_capsule: 25, settle_s: 0.1}}
"""
PLACES = {"feeder": (-90, 0), "spout": (-30, 70), "chute": (-40, -80)}
PLACES |= {f"tray {n + 1}": (20 + n % 3 * 30, -45 + n // 3 * 30) for n in range(12)}
VICTIMS = ("jobs", "jobs", "motion", "bridge", "all")
KILLS = rounds(20, len(VICTIMS))


def bottles(machine):
    """For each time that the jaws closed and opened: where they opened, and the capsules."""
    trace, kinematics = machine.trace(), Kinematics(machine.config)
    joints = [trace.steps(joint) for joint in range(3)]

    def place_at(time):
        steps = [signs[times <= time].sum() for times, signs in joints]
        point = kinematics.forward(np.array(steps) / STEPS_PER_RADIAN) * 1000
        (name,) = [name for name, xy in PLACES.items() if np.abs(point - (*xy, -320)).max() < 0.2]
        return name

    rises, widths = trace.pulses(GRIPPER)
    changes = rises[1:][np.diff(widths < 1900e-6)]
    # The model's disc brings a capsule under the sensor at the twelfth of every 25 steps.
    capsules = trace.pulses(DISC)[0][11::25]
    found = []
    for closed, opened in changes.reshape(-1, 2):
        assert place_at(closed) == "feeder"
        own = capsules[(capsules > closed) & (capsules < opened)]
        assert {place_at(time) for time in own} <= {"spout"}
        found.append((place_at(opened), len(own), np.ptp(own) if len(own) else 0))
    assert sum(count for _, count, _ in found) == len(capsules)
    return found


def kill(machine, victim, folder):
    if victim != "all":
        machine.up.node(victim).kill()
        machine.fault()
        return
    for process in machine.up.family():
        process.kill()
    machine.up.process.wait()
    machine.robot.close()
    machine.let_run(0.3)
    ports = ["--port", machine.board.port]
    machine.up = machine.enter_context(
        Up(folder, machine.file, more=ports, namespace=machine.up.namespace)
    )
    machine.robot = machine.enter_context(LiveRobot(machine.up.namespace, timeout=15))


@pytest.mark.long
@pytest.mark.robot
@pytest.mark.shortened
def test_a_tray_of_12_survives_kills_with_a_true_record(tmp_path):
    rng = random.Random(6)
    with Machine(tmp_path, text=TEXT, pose=POSE) as machine, ThreadPoolExecutor() as pool:
        for turn in range(KILLS):
            request = loaded(
                Request(file=str(JOB), batch="lot", resume=turn > 0, settings=("label==7",))
            )
            begun = threading.Event()
            running = pool.submit(
                machine.ready().robot._run_request, request, lambda _, e=begun: e.set()
            )
            assert begun.wait(30), running.exception(0)
            if turn:
                machine.let_run(rng.uniform(0, 1.2))
            else:  # At least one bottle's count is in doubt.
                wait_until(lambda: len(machine.trace().pulses(DISC)[0]))
            assert not running.done()
            kill(machine, VICTIMS[turn % len(VICTIMS)], tmp_path)
            with contextlib.suppress(RobotError):
                running.result()
        run = machine.ready().up.delta("run", JOB, "--resume", "--set", "label==7")
        assert run.stdout.startswith("batch lot: 12 of 12 filled"), run.stderr
        truth = bottles(machine)

    rows = list(csv.DictReader(io.StringIO(delta("record", "lot").stdout)))
    assert [row["place"] for row in rows] == [place for place, _, _ in truth]
    assert [row["place"] for row in rows if row["verdict"] == "ok"] == list(PLACES)[3:]
    assert 0 < len(rows) - 12 <= KILLS
    for row, (place, capsules, seconds) in zip(rows, truth, strict=True):
        assert (row["label"], row["set_down"], row["wanted"]) == ("'=7", "yes", "5")
        assert seconds < 0.5  # They came in one go.
        if place == "chute":
            assert (row["verdict"], capsules <= 5) == ("count in doubt", True)
        else:
            assert int(row["counted"]) == capsules == 5
