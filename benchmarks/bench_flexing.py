"""Limits and the warning of `delta check`, on builds whose belts or gears give; and their cost.

The limits and the warning's constants were chosen on seeds below 1,000.
"""

import math
import tempfile
import time
from pathlib import Path as FilePath

import numpy as np

from figures import figure, finish
from delta_description import load_robot
from delta_hardware.setpoints import TrajectoryChunk
from delta_jobs.weighing import PeakTorque
from delta_kinematics import Kinematics
from delta_motion import Path, PathError, plan
from delta_physics.driver import PhysicsSimulator
from flexing import builds_that_slip, commands_for, random_path, write_ring
from motion_judge import STIFF, robot_with
from torque_judge import ARCH, by_torque

BUILDS = range(1000, 1020)
BUILDS_PER_PATH = 6
READ_EVERY_S = 0.02
ROBOTS = {
    "the preset": load_robot("pharma_delta"),
    "35%": robot_with(by_torque(35)),
    "50%": robot_with(by_torque(50)),
    "70%": robot_with(by_torque(70)),
    "35% at 2 A": robot_with(by_torque(35), STIFF),
    "50% at 2 A": robot_with(by_torque(50), STIFF),
    "70% at 2 A": robot_with(by_torque(70), STIFF),
    "stiff_delta.yaml": load_robot(STIFF),
}
MEANT_TO_HOLD = ("the preset", "35%")


def limits(ring):
    for name, robot in ROBOTS.items():
        most = 0 if name in MEANT_TO_HOLD else None
        for payload in (0.0, 0.2, 0.3):
            label = f"{name}, arch with {1000 * payload:g} g: builds that slip"
            try:
                arch = plan(robot, ARCH.path(), ARCH.start, payload=payload)
            except PathError as error:
                print(f"{label}: {error}")
                continue
            slipped = builds_that_slip(robot, arch.commands()[1], BUILDS, payload)
            figure(label, len(slipped), f"it takes {arch.duration:.3f} s", at_most=most)
        slipped = builds_that_slip(robot, commands_for(robot, ring), BUILDS)
        figure(f"{name}, ring: builds that slip", len(slipped), at_most=most)


def random_robot(rng):
    """A third of them plan by torque."""
    motor = f"drives: {{motor: {{current_a: {rng.choice([1.2, 1.5, 2])}}}}}\n"
    if rng.integers(3) == 0:
        return robot_with(motor + by_torque(rng.choice([35, 45, 55, 70])))
    accel = math.exp(rng.uniform(math.log(1000), math.log(8000)))
    jerk = 2 * accel / rng.choice([0.006, 0.012, 0.02])
    return robot_with(
        f"{motor}limits: {{joint_speed_deg_s: {rng.choice([270, 500])}, "
        f"joint_accel_deg_s2: {accel}, joint_jerk_deg_s3: {jerk}}}"
    )


def warnings():
    """For each path, how many builds slip."""
    warned, passed = [], []
    for seed in range(1000, 1200):
        rng = np.random.default_rng(seed)
        robot, payload = random_robot(rng), rng.choice([0, 0, 0.1, 0.2])
        start, path = random_path(rng)
        try:
            trajectory = plan(robot, path, start, payload=payload)
        except PathError:
            continue
        builds = range(BUILDS_PER_PATH * seed, BUILDS_PER_PATH * (seed + 1))
        slipped = builds_that_slip(robot, trajectory.commands()[1], builds, payload)
        torque = PeakTorque(robot)
        torque.add(trajectory._buffer.timed_path)
        (warned if torque.warning else passed).append(len(slipped))
    for name, counts in (("warned of", warned), ("passed", passed)):
        detail = (
            f"{sum(counts)} of {BUILDS_PER_PATH * len(counts)} runs, "
            f"on {np.count_nonzero(counts)} of {len(counts)} paths"
        )
        percent = 100 * np.mean(counts) / BUILDS_PER_PATH
        most = 2 if counts is passed else None
        figure(f"paths that are {name}: runs that slip, %", percent, detail, at_most=most)


def share_of_a_core(robot):
    """The driver is read as often as `bridge` reads it, while it moves to and fro."""
    now = 0.0
    driver = PhysicsSimulator(robot, lambda: now)
    home = Kinematics(robot).forward(robot.joints.home)
    path = Path()
    for _ in range(10):
        path.line(np.add(home, [0.02, 0.02, 0])).line(home)
    joints = plan(robot, path).sample()[1]
    driver.play(TrajectoryChunk(1, joints))
    began = time.process_time()
    while driver.read().moving:
        now += READ_EVERY_S
        driver.take_accelerations()
    return (time.process_time() - began) / now


def costs():
    for preset in ("pharma_delta", "picker_delta", "fivebar_plotter", "servo_delta"):
        robot = robot_with("accelerometer: {board: pico}", preset)
        figure(f"{preset} in real time: share of a core", share_of_a_core(robot), at_most=0.5)


with tempfile.TemporaryDirectory() as folder:
    limits(write_ring(FilePath(folder) / "ring.csv"))
warnings()
costs()
finish()
