"""A joint's stepper and transmission for the C++ model, from the robot file and a build."""

import ctypes
import itertools
import math
from typing import NamedTuple

import numpy as np

from delta_description import RobotConfig
from delta_description.drives.stepper import Steppers
from delta_physics import native
from delta_physics.builds import Build

# Those of the machine that a `Build` describes.
_USUAL_TORQUE = 0.56
_USUAL_GEAR = 5.0
_BRISTLE = 1e-4  # The radians that a joint's friction gives before it slides.


class Size(NamedTuple):
    """A joint beside `pharma_delta`'s. Its parts are taken to be as much stronger as it is."""

    motor: float  # The ratio of the motors' holding torques.
    joint: float  # The same behind the gear.
    travel: float  # What stands for a radian: 1, or a sliding joint's metres per 5 of its motor.


def _steppers(robot: RobotConfig) -> Steppers:
    assert isinstance(robot.drives, Steppers)
    return robot.drives


def _holding_torque(drives: Steppers, joint: int) -> float:
    """With both windings at their rating, as a data sheet gives it."""
    assert drives.motor
    if torque := drives.torque[joint]:
        return torque
    assert drives.motor.table
    return math.sqrt(2) * drives.motor.table[0][1]


def size_of(robot: RobotConfig, joint: int) -> Size:
    drives = _steppers(robot)
    motor = _holding_torque(drives, joint) / _USUAL_TORQUE
    gearing = drives.reduction(joint) / _USUAL_GEAR
    return Size(motor, motor * gearing, 1 / gearing if robot.mechanism.axes.unit == "mm" else 1.0)


def _motor(robot: RobotConfig, build: Build, joint: int) -> native.Motor:
    drives = _steppers(robot)
    sheet = drives.motor
    assert sheet
    size = size_of(robot, joint).motor
    damping = sheet.damping[joint]
    motor = native.Motor(
        teeth=drives.steps_per_turn[joint] / 4,
        microstep=math.tau / (drives.steps_per_turn[joint] * drives.microsteps[joint]),
        most_lead=math.pi / 2 if drives.in_position_pin[joint] else math.inf,
        detent=size * build.detent,
        damping=size * build.damping / _USUAL_GEAR**2 if damping is None else damping,
        inertia=sheet.rotor[joint],
        friction=size * build.motor_friction,
    )
    if sheet.table:
        rows = [(speed, build.torque_factor * torque) for speed, torque in sheet.table]
        motor.table = (ctypes.c_double * (2 * len(rows)))(*itertools.chain(*rows))
        motor.table_rows = len(rows)
        return motor
    rated = sheet.rated_current[joint]
    resistance = sheet.resistance[joint]
    assert rated and resistance  # noqa: PT018
    motor.current = sheet.current[joint] or rated
    motor.supply = sheet.supply[joint]
    motor.resistance = resistance * build.resistance_factor
    motor.inductance = sheet.inductance[joint]
    torque = build.torque_factor * _holding_torque(drives, joint)
    motor.torque_per_ampere = torque / math.hypot(rated, rated)
    return motor


def make_drive(
    robot: RobotConfig, build: Build, joint: int, position: float, inertia: float
) -> native.Drive:
    """It stands at `position`. `inertia` is the least that it meets on the joint's side."""
    size = size_of(robot, joint)
    gear = _steppers(robot).reduction(joint)
    motor = _motor(robot, build, joint)
    motor.angle = gear * position
    transmission = native.stable_spring(
        build.stiffness[joint] * size.joint / size.travel,
        build.backlash[joint] * size.travel,
        build.retardation,
        1 / (1 / inertia + 1 / (motor.inertia * gear**2)),
    )
    return native.Drive(
        motor,
        transmission,
        gear=gear,
        loss=build.loss,
        friction=build.shoulder_friction * size.joint,
        bristle_length=_BRISTLE * size.travel,
    )


def pull_out_torque(robot: RobotConfig, build: Build, speed: float) -> float:
    """The most that the first motor gives on average, at `speed` rad/s of its shaft."""
    motor = _motor(robot, build, 0)
    leads = np.radians(np.arange(60, 200, 2))
    return float(max(native.library().mean_torque(motor, speed, lead, 8) for lead in leads))
