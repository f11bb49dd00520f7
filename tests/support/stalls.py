"""A tuned build on the rig, whose sensor is read as a board reads it; and mishaps for it."""

import dataclasses
import math

import numpy as np
from scipy import signal

from delta_description.staleness import machine_checksum
from delta_hardware.driver import Accelerations
from delta_motion import Path
from delta_motion.control.tasks import home_task
from delta_physics.driver import PhysicsSimulator
from delta_physics.plant import Wall
from motion_judge import STIFF, robot_with
from rig import Rig
from torque_judge import by_torque

MIDDLE = np.array([0.0, 0.0, -0.31])
STEP_MS = 10
_THINNING = signal.firwin(16, 0.2)
_BURST = 32  # Samples, of which a board sends every fourth.


def robot_text(kind, seed, sensor="firm", accelerometer="{}"):
    """What makes `STIFF` the reference robot as this build."""
    physics = f"physics: {{build: {kind}, seed: {seed}, sensor: {sensor}}}"
    return f"{by_torque(35)}accelerometer: {accelerometer}\n{physics}\n"


def with_tuning(text, tuning):
    """`tuning` is from `tuning.tuned`, or None."""
    robot = robot_with(text, STIFF)
    if tuning is None:
        return robot
    tuning = dataclasses.replace(tuning, simulated=True, machine=machine_checksum(robot, True))
    return robot.with_trial(tuning, tuning.torque_percent)


def with_sensor(kind, seed, tuning):
    return with_tuning(robot_text(kind, seed), tuning)


class BoardLike(PhysicsSimulator):
    """About 800 readings a second, in bursts that are 15 to 30 ms old, dated to 0.3 ms.

    `spoil` may change each lot, or raise. `slipped_at` is no later than the first slip, and
    `touched_at` than the tool's first touch of the wall. It moves on every `STEP_MS`.
    """

    def __init__(self, robot, clock):
        super().__init__(
            robot, lambda: math.floor(1000 * clock() / STEP_MS + 1e-6) * STEP_MS / 1000
        )
        self.spoil = lambda readings: readings
        self.slipped_at = self.touched_at = None
        self._is_halted = False
        self._random = np.random.default_rng(robot.physics.seed)
        self._samples = np.empty((0, 6))
        follow = self.plant.follow

        def follow_and_note(commands, payloads=None):
            began = self.plant.time
            places = follow(commands, payloads)
            if self.slipped_at is None and self.plant.has_slipped and not self._is_halted:
                self.slipped_at = began
            wall = self.plant.wall
            if wall and self.touched_at is None and ((places - wall.point) @ wall.normal < 0).any():
                self.touched_at = began
            return places

        self.plant.follow = follow_and_note

    def halt(self):
        super().halt()
        self._is_halted = True  # So sudden a stop loses steps by itself.

    def home(self, places):
        super().home(places)
        self._is_halted = False
        self.slipped_at = self.touched_at = None

    def take_accelerations(self):
        samples = np.vstack((self._samples, np.column_stack(super().take_accelerations())))
        arrived = np.searchsorted(
            samples[:, 0], self.plant.time - self._random.uniform(0.013, 0.02)
        )
        count = max(arrived - len(_THINNING), 0) // _BURST * _BURST
        self._samples = samples[count:]
        windows = samples[np.arange(0, count, 4)[:, None] + np.arange(len(_THINNING))]
        rows = _THINNING @ windows
        times = rows[:, 0]
        moving = np.ptp(windows[:, :, 1], axis=1) > 4
        ticks = np.where(moving, rows[:, 1] + 0.3 * np.sin(3 * times), windows[:, 7:9, 1].mean(1))
        return self.spoil(Accelerations(times, ticks, rows[:, 2:5], windows[:, :, 5].any(axis=1)))


class WatchedRig(Rig):
    def __init__(self, robot):
        super().__init__(robot, driver=BoardLike)
        self.plant = self.driver.plant
        self.watch = self.bridge.stalls.watch

    def run(self, milliseconds):
        super().run(milliseconds)
        del self.joints[:-1]

    def do(self, path):
        outcomes = self.follow(path)
        self.until(lambda: outcomes)
        return outcomes[0]

    def recover(self, payload=0.0):
        """Take every mishap away, reset and home."""
        self.plant.wall = None
        self.plant.untold_payload = 0.0
        self.plant.push = 0.0, 0.0, 0.0
        self.controller.stop()
        self.rest()
        self.run(40)
        self.controller.reset()
        self.until(lambda: self.state != "fault")
        self.controller.set_payload(payload)
        outcomes = self.submit(home_task(self.context))
        self.until(lambda: outcomes)

    def until_fault(self, outcomes):
        """The plant's time at the fault. None if the path ends, and 0.3 s pass, without one."""
        self.until(lambda: self.bridge.fault or outcomes)
        end = self.ms + 300
        self.until(lambda: self.bridge.fault or self.ms > end)
        return self.plant.time if self.bridge.fault else None


def some_place(rng):
    angle = rng.uniform(0, math.tau)
    radius = 0.1 * math.sqrt(rng.uniform())
    offset = radius * math.cos(angle), radius * math.sin(angle), rng.uniform(-0.02, 0.015)
    return MIDDLE + offset


def some_direction(rng):
    direction = rng.normal(size=3)
    return direction / np.linalg.norm(direction)


def run_into_wall(rig, start, direction, feed, stiffness=50e3):
    """From `start`, with a wall across the way. Gives the list for the path's outcome."""
    rig.do(Path().line(start))
    room = 0.03 if feed is None else max(0.1 * feed, 0.002)
    rig.plant.wall = Wall(start + room * direction, -direction, stiffness)
    return rig.follow(Path().line(start + (room + 0.03) * direction, feed=feed))
