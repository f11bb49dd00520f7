"""How finely, how fast and how strongly the tool moves at a place. Each is its worst direction."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from delta_description import RobotConfig
from delta_kinematics.arrays import TINY, Array, norm
from delta_kinematics.mechanism import Mechanism

GRAVITY = 9.80665


class Motors(NamedTuple):
    """What the motors give at the joints: a step, the top speed, and the torque or force.

    None is not known.
    """

    steps: Sequence[float] | None
    speeds: Sequence[float]
    efforts: Sequence[float] | None
    tool_speed: float = np.inf

    @classmethod
    def of(
        cls, robot: RobotConfig, torque: float | None = None, steps_per_turn: float | None = None
    ) -> "Motors":
        """`torque` and `steps_per_turn` are a motor's, and replace the robot file's."""
        drives = robot.drives
        steps = []
        efforts = []
        for joint in range(len(robot.mechanism.axes.names)):
            radians = np.pi * 2 * drives.turns(joint) if drives else 1.0  # Of the motor.
            if steps_per_turn:
                steps.append(np.pi * 2 / steps_per_turn / radians)
            elif drives and (step := drives.step(joint)):
                steps.append(step)
            if own := torque or (drives and drives.torque[joint]):
                efforts.append(own * radians)
        count = len(robot.mechanism.axes.names)
        return cls(
            steps if len(steps) == count else None,
            robot.top_speeds,
            efforts if len(efforts) == count else None,
            robot.limits.tool_speed,
        )


class Ability(NamedTuple):
    label: str
    unit: str
    per_unit: float
    more_is_better: bool


ABILITIES = {
    "resolution_xy_mm": Ability("resolution, across", "mm", 1e-3, False),
    "resolution_z_mm": Ability("resolution, in z", "mm", 1e-3, False),
    "speed_mm_s": Ability("top speed", "mm/s", 1e-3, True),
    "payload_kg": Ability("payload", "kg", 1.0, True),
    "margin": Ability("singularity margin", "", 1.0, True),
}


def abilities(
    mechanism: Mechanism, motors: Motors, points: Array, joints: Array
) -> dict[str, Array]:
    """Those of `ABILITIES` that the motors' data allow, in SI units.

    The payload is what the motors hold against gravity, or on a flat machine in any direction.
    """
    differential = mechanism.differential(points, joints)
    count = len(joints)
    found = {}
    flat = count == 2
    # Both are (joint, xyz, n).
    moves = np.array([differential.tool_rates(unit) for unit in np.eye(count)[:, :, None]])
    needs = np.stack([differential.joint_rates(unit) for unit in np.eye(3)[:, :, None]], axis=1)
    across = np.hypot(moves[:, 0], moves[:, 1])
    upward = np.abs(moves[:, 2])
    if motors.steps:
        found["resolution_xy_mm"] = (np.array(motors.steps)[:, None] * across).max(axis=0)
        if not flat:
            found["resolution_z_mm"] = (np.array(motors.steps)[:, None] * upward).max(axis=0)
    speeds = np.array(motors.speeds)[:, None] / (norm(needs.swapaxes(0, 1)) + TINY)
    if np.isfinite(speed := np.minimum(speeds.min(axis=0), motors.tool_speed)).all():
        found["speed_mm_s"] = speed
    if motors.efforts:
        levers = (across if flat else upward) + TINY
        found["payload_kg"] = (np.array(motors.efforts)[:, None] / levers).min(axis=0) / GRAVITY
    return found | {"margin": differential.margin()}
