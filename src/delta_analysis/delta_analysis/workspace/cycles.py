"""What payload, supply voltage and gear give what cycle time, if the robot is planned by torque."""

import dataclasses
import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from delta_analysis.workspace.shapes import Shape
from delta_description import DeltaError, RobotConfig
from delta_description.drives.stepper import Steppers
from delta_kinematics import Kinematics
from delta_kinematics.arrays import Array
from delta_motion import Path, PathError, plan
from delta_motion.planning.context import context_for
from delta_motion.planning.payload import most_payload

_USUAL_PERCENT = 35.0
_USUAL_AIR_TOLERANCE = 0.002
_USUAL_SUPPLIES = (12.0, 24.0)
# The industry's cycle, which shrinks to fit the region.
_SPAN = 0.305
_HEIGHT = 0.025


class Choices(NamedTuple):
    """Kilograms, volts and gear ratios to try. An empty one is chosen around the robot's own."""

    payloads: Sequence[float] = ()
    supplies: Sequence[float] = ()
    gears: Sequence[float] = ()


def _by_torque_alone(robot: RobotConfig) -> RobotConfig:
    limits = robot.limits
    none = (math.inf,) * len(robot.mechanism.axes.names)
    free = dataclasses.replace(
        limits,
        joint_speed=none,
        joint_accel=none,
        joint_jerk=none,
        tool_speed=math.inf,
        tool_accel=math.inf,
        torque_percent=limits.torque_percent or _USUAL_PERCENT,
        air_tolerance=limits.air_tolerance or max(_USUAL_AIR_TOLERANCE, limits.path_tolerance),
    )
    # A tuning holds for one supply and one gear, so it would skew their comparison.
    untuned = dataclasses.replace(robot.calibration, tuning=None)
    return dataclasses.replace(robot, limits=free, calibration=untuned, borrowed="")


def _variants(robot: RobotConfig, choices: Choices) -> list[tuple[dict[str, float], RobotConfig]]:
    """Only a stepper's electrical data say what another supply or gear would do."""
    drives = robot.drives
    count = len(robot.mechanism.axes.names)
    if not (isinstance(drives, Steppers) and drives.motor and not drives.motor.table):
        if choices.gears or choices.supplies:
            raise DeltaError(
                "--gear and --supply need a stepper's electrical data in drives.motor."
            )
        return [({}, robot)]
    own = drives.gear_ratio[0]
    gears = choices.gears or sorted({float(f"{0.6 * own:.2g}"), own, float(f"{1.6 * own:.2g}")})
    supplies = choices.supplies or sorted({drives.motor.supply[0] or 0.0, *_USUAL_SUPPLIES})
    variants = []
    for gear in gears:
        for supply in supplies:
            motor = dataclasses.replace(drives.motor, supply=(supply,) * count)
            other = dataclasses.replace(drives, gear_ratio=(gear,) * count, motor=motor)
            settings = {"gear_ratio": gear, "supply_v": supply}
            variants.append((settings, dataclasses.replace(robot, drives=other)))
    return variants


def _seconds(robot: RobotConfig, ends: Array, height: float, payload: float) -> float | None:
    """There and back. None if the motors cannot hold the payload, or the way is blocked."""
    seconds = 0.0
    for start, end in (ends, ends[::-1]):
        path = Path().arch(end, height)
        try:
            seconds += plan(robot, path, start, payload=payload).duration
        except PathError:
            return None
    return round(seconds, 3)


def cycle_times(robot: RobotConfig, region: Shape, choices: Choices) -> dict[str, Any]:
    """The figures for an arch along x through the region's middle. Its torque must be known."""
    robot = _by_torque_alone(robot)
    span = min(_SPAN, 0.9 * region.size[0])
    height = min(_HEIGHT, 0.5 * region.size[2])
    ends = np.add(region.centre, [[-span / 2, 0, -height / 2], [span / 2, 0, -height / 2]])
    payloads = choices.payloads
    if not payloads:
        joints = Kinematics(robot).mechanism.inverse(ends.T)[0]
        most = float(most_payload(context_for(robot), joints).min())
        if robot.mechanism.sheet or most <= 0:  # On a flat machine, gravity sets no useful bound.
            most = 0.4
        payloads = [0.0, *(float(f"{share * most:.1g}") for share in (0.25, 0.6))]
    rows = [
        settings | {"seconds": [_seconds(variant, ends, height, mass) for mass in payloads]}
        for settings, variant in _variants(robot, choices)
    ]
    return {
        "span_mm": round(1000 * span, 1),
        "height_mm": round(1000 * height, 1),
        "torque_percent": robot.limits.torque_percent,
        "payloads_g": [round(1000 * mass, 3) for mass in payloads],
        "rows": rows,
    }
