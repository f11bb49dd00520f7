"""Robots that plan by torque, and the fastest that a rigid machine could be, found another way."""

import math

import numpy as np

from delta_kinematics import Kinematics, UnreachableError
from delta_kinematics.dynamics import InverseDynamics
from delta_motion import Path, PathError, plan
from motion_judge import STIFF, robot_with


def by_torque(percent=70, unit="deg", more=""):
    """A `limits` section with no other limit."""
    return (
        f"limits: {{torque_percent: {percent}, air_tolerance_mm: 2, joint_speed_{unit}_s: null, "
        f"joint_accel_{unit}_s2: null, joint_jerk_{unit}_s3: null, tool_speed_mm_s: null, "
        f"{more}}}\n"
    )


REFERENCE = robot_with(by_torque(), STIFF)


class Arch:
    """Up, across and down, with quarter circles at the top. It is worked out without delta."""

    def __init__(self, start, end, height, radius):
        self.start, self.end, self.height, self.radius = (
            np.array(start),
            np.array(end),
            height,
            radius,
        )

    def path(self):
        return Path().arch(self.end, self.height, radius=self.radius)

    def points(self, count):
        """Distances in even steps, and the points there."""
        radius, top = self.radius, max(self.start[2], self.end[2]) + self.height
        across = (self.end - self.start) * [1, 1, 0]
        span, up = np.linalg.norm(across), np.array([0.0, 0.0, 1.0])
        quarter = radius * math.pi / 2
        parts = [
            top - self.start[2] - radius,
            quarter,
            span - 2 * radius,
            quarter,
            top - self.end[2] - radius,
        ]
        distances = np.linspace(0, sum(parts), count)
        rise, first, level, second, fall = (
            np.clip(distances - begin, 0, length)
            for begin, length in zip(np.cumsum([0, *parts[:-1]]), parts, strict=True)
        )
        first, second = first / radius, second / radius
        out = radius * (1 - np.cos(first)) + level + radius * np.sin(second)
        high = rise + radius * (np.sin(first) + np.cos(second) - 1) - fall
        return distances, self.start + np.outer(out, across / span) + np.outer(high, up)


ARCH = Arch([-0.1, 0, -0.31], [0.1, 0, -0.31], 0.025, 0.02)


def stepper_torque(drives, speeds):
    """The pull-out torque at the joint, from the data sheet's values."""
    motor, gear = drives.motor, drives.gear_ratio[0]
    turning, resistance = np.abs(speeds) * gear, motor.resistance[0]
    per_ampere = drives.torque[0] / (math.sqrt(2) * motor.rated_current[0])
    impedance = np.hypot(resistance, 50 * turning * motor.inductance[0])
    by_supply = motor.supply[0] / impedance - per_ampere * turning * resistance / impedance**2
    return gear * per_ampere * np.minimum(motor.current[0] or motor.rated_current[0], by_supply)


def rigid_optimum(robot, arch, payload=0.0, count=2000):
    """Seconds, by integrating the hardest acceleration and braking in the phase plane (Bobrow)."""
    distances, points = arch.points(count)
    step, joints = distances[1], Kinematics(robot).inverse(points).T
    slopes = np.gradient(joints, step, axis=1, edge_order=2)
    bends = np.gradient(slopes, step, axis=1, edge_order=2)
    inertia, velocity, gravity = InverseDynamics(robot).terms(joints, slopes, bends, payload)
    share = robot.limits.torque_percent / 100

    def accel_range(x, at=slice(None)):
        torque = share * stepper_torque(robot.drives, slopes[:, at] * np.sqrt(x))
        rest = velocity[:, at] * x + gravity[:, at]
        ends = np.array([-torque - rest, torque - rest]) / inertia[:, at]
        return ends.min(axis=0).max(axis=0), ends.max(axis=0).min(axis=0)

    low, high = np.zeros(count), (np.array(robot.top_speeds)[:, None] ** 2 / slopes**2).min(axis=0)
    for _ in range(30):
        middle = (low + high) / 2
        possible = np.less_equal(*accel_range(middle))
        low, high = np.where(possible, middle, low), np.where(possible, high, middle)
    x = low
    x[0] = x[-1] = 0.0
    for at in range(count - 1, 0, -1):
        x[at - 1] = min(x[at - 1], x[at] - 2 * step * accel_range(x[at], at)[0])
    for at in range(count - 1):
        x[at + 1] = min(x[at + 1], x[at] + 2 * step * accel_range(x[at], at)[1])
    return float((2 * step / (np.sqrt(x[1:]) + np.sqrt(x[:-1]))).sum())


def allowed_to_settle(robot, arch, payload):
    """Seconds: 1.2 times a rigid machine's optimum, or that plus 40 ms if it is more."""
    optimum = rigid_optimum(robot, arch, payload)
    return max(1.2 * optimum, optimum + 0.04)


def shares(robot, joints, payload=0.0):
    """The share of each motor's torque that they need, for a robot at rest before and after."""
    joints = np.concatenate((joints[:1], joints, joints[-1:])).T
    speeds, accels = (joints[:, 2:] - joints[:, :-2]) * 500, np.diff(joints, 2) * 1e6
    needed = InverseDynamics(robot).torques(joints[:, 1:-1], speeds, accels, payload)
    available = [
        [robot.drives.most_torque(joint, abs(speed)) for speed in row]
        for joint, row in enumerate(speeds.tolist())
    ]
    return np.abs(needed) / available


def random_build(seed):
    """A delta of another size, with other parts and motors; an arch for it; and a payload."""
    rng = np.random.default_rng(seed)
    while True:
        upper = rng.uniform(80, 140)
        forearm, current = upper * rng.uniform(2.3, 3.2), rng.uniform(1.2, 2)
        text = by_torque() + (
            f"mechanism: {{upper_arm_mm: {upper}, forearm_mm: {forearm}}}\n"
            f"masses: {{upper_arm_g: {rng.uniform(30, 120)}, forearm_g: {rng.uniform(30, 120)}, "
            f"platform_g: {rng.uniform(100, 400)}}}\n"
            f"drives: {{gear_ratio: {rng.choice([3, 4, 5, 6, 8])}, "
            f"torque_nm: {rng.uniform(0.4, 0.7)}, "
            f"motor: {{current_a: {current}, supply_v: {rng.choice([12, 19, 24])}, "
            f"inductance_mh: {rng.uniform(2, 5)}, rotor_g_cm2: {rng.uniform(50, 110)}}}}}\n"
        )
        robot, payload = robot_with(text), rng.choice([0, 0.1, 0.2, 0.3])
        middle = Kinematics(robot).forward(np.radians([30, 30, 30]))
        start, end = middle + rng.uniform(-1, 1, (2, 3)) * [0.8, 0.8, 0.15] * upper / 1000
        height = rng.uniform(0.015, 0.035)
        arch = Arch(start, end, height, 0.8 * height)
        try:
            if math.dist(start[:2], end[:2]) > 2.2 * arch.radius:
                plan(robot, arch.path(), start, payload=payload)
                return robot, arch, float(payload)
        except (PathError, UnreachableError):
            continue
