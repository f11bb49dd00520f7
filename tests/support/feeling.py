"""Robots with inputs, a probe and suction, and crooked machines for them to run on."""

import json
import re
from collections import Counter
from pathlib import Path

import numpy as np

import built_machines
from delta_description import load_robot
from delta_hardware.drivers.board.surface import add_surface
from delta_hardware.drivers.board.wiring import Wiring
from delta_kinematics import Kinematics
from emulated import STEPS_PER_RADIAN, Machine
from motion_judge import robot_with

TABLE_MM = -300
#: The dispenser's pins are given to the inputs, so that all fit an Uno.
FEELING = f"""
tools:
  gripper: null
  dispenser: null
  suction: {{pin: A3, pump_pin: D12, blow_off_pin: A4, sensor_pin: A5, pump_idle_s: 0.3,
            grip_s: 0.05, release_s: 0.03}}
inputs:
  start_button: {{pin: A2, role: start}}
  door: {{pin: D13, role: door}}
  mushroom: {{pin: A0, role: stop}}
  probe: {{pin: A1, role: probe}}
probe: {{table_z_mm: {TABLE_MM}}}
"""
PICKS = """format: 1
steps:
  - repeat: %d
    steps:
      - {pick: [-15, 0, -280], height_mm: 5}
      - {place: [15, 0, -280], height_mm: 5}
"""


def crooked(seed, flat_mm=5.0):
    """A true machine, from joints in degrees to mm, that is this far out of flat within 110 mm."""
    joints = np.degrees(Kinematics(load_robot("pharma_delta")).inverse(disc(0.11, TABLE_MM / 1000)))
    off = 1.0
    for _ in range(4):
        tool = built_machines.pharma_delta(np.random.default_rng(seed), off)
        off *= flat_mm / np.ptp(tool(joints)[:, 2])
    return tool


def disc(radius, z):
    x, y = np.meshgrid(*[np.linspace(-radius, radius, 21)] * 2)
    inside = np.hypot(x, y) <= radius * (1 + 1e-9)
    return np.column_stack((x[inside], y[inside], np.full(inside.sum(), z)))


class CrookedMachine(Machine):
    """On the emulated board. Its robot file knows the table's z at the middle to within 1 mm."""

    def __init__(self, folder, seed, more=""):
        self.tool = crooked(seed)
        middle = np.degrees(
            Kinematics(load_robot("pharma_delta")).inverse([[0, 0, TABLE_MM / 1000]])
        )
        self.table = self.tool(middle)[0, 2] + np.random.default_rng(seed).uniform(-1, 1)
        text = FEELING.replace(f"{TABLE_MM}}}", f"{TABLE_MM}, radius_mm: 110{more}}}")
        joints = Wiring(robot_with(text)).joints

        def prepare(board):
            add_surface(board, "A1", joints, lambda poses: self.heights(poses.T) / 1000)

        super().__init__(folder, text=text, prepare=prepare)

    def heights(self, poses):
        """Of the true tool over the table, in mm, for rows of radians."""
        return self.tool(np.degrees(poses))[:, 2] - self.table

    def true_heights(self):
        """Where the robot file, as it is now, says that the table is."""
        return self.heights(Kinematics(load_robot(self.file)).inverse(disc(0.11, TABLE_MM / 1000)))

    def sideways_error(self):
        """In mm RMS over the table, less what is a shift of all points."""
        points = disc(0.11, TABLE_MM / 1000)
        joints = Kinematics(load_robot(self.file)).inverse(points)
        errors = (self.tool(np.degrees(joints)) - 1000 * points)[:, :2]
        return np.sqrt(errors.var(axis=0).sum())

    def deepest(self):
        """How far the tool has ever been below where the probe trips, in mm."""
        trace = self.trace()
        steps = [trace.steps(joint) for joint in range(3)]
        times = np.sort(np.concatenate([own for own, _ in steps]))[::3]
        counts = [
            np.append(0, np.cumsum(ways))[np.searchsorted(own, times, "right")]
            for own, ways in steps
        ]
        return -self.heights((self._start + np.array(counts).T) / STEPS_PER_RADIAN).min()

    def calibrate(self):
        """What `delta calibrate probe` prints as JSON, and the seconds on the board's clock."""
        began, run = self.now(), self.up.delta("--json", "calibrate", "probe", timeout=400)
        assert run.returncode == 0, run.stderr
        return json.loads(run.stdout), self.now() - began

    def latch_error(self, x, y, feed):
        """In steps: the latched joints against the motors' own at the moment of touching."""
        self.robot.move(x, y, TABLE_MM / 1000 + 0.005)
        joints = self.robot._probe((x, y, TABLE_MM / 1000 - 0.006), feed).joints
        touched = self.board.tell("touched").steps
        return np.abs(np.rint(np.array(joints) * STEPS_PER_RADIAN) - touched).max()


def run_picks(folder, cycles, seed, share=0.05):
    """The job's own counts, and the emulated cup's, with this share of misses and of drops."""
    log, job = Path(folder) / "truth", Path(folder) / "picks.yaml"
    job.write_text(PICKS % cycles)

    def prepare(board):
        board.tell("mishaps", share, share, 900, seed, log)

    with Machine(folder, text=FEELING + "grasp: {when_lost: go_on}", prepare=prepare) as machine:
        machine.robot.home()
        run = machine.up.delta("run", job, timeout=60 + 2 * cycles)
        assert run.returncode == 0, run.stderr
        reported = machine.up.output.count("the part was lost near")
    said = {word: int(count) for count, word in re.findall(r"(\d+) (\w+)", run.stdout)}
    return Counter(said), Counter(log.read_text().split()), reported
