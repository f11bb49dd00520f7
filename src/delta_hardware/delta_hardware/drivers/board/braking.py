"""How long the board must take for its own brake, on a robot that is planned by torque.

When its host falls silent, the board slows all joints in proportion, in a straight line in joint
space. It knows no dynamics, so it is told with each part of the path how long to take there.
"""

import math

import numpy as np

from delta_description import RobotConfig
from delta_hardware.drivers.board.protocol import SEGMENT_S, SEGMENT_TICKS
from delta_kinematics.arrays import TINY, Array
from delta_motion.planning.context import context_for
from delta_motion.planning.torque import Load

# The brake sets in at once, so a stepper's rotor swings from its last load to as far beyond the new
# one. Twice the brake's share of the torque, plus that of the load before it, stays under this.
# A rotor swings back from beyond its peak torque, so this can be above 1. In trials, more lost
# steps, and less ran into the joints' stops.
_LARGEST_SWING = 1.3
_MOST_SEGMENTS = 255
_LEAST = 0.15  # Of the allowed torque, however much of it gravity and the curve take.


def brake_segments(robot: RobotConfig, setpoints: Array, payloads: Array) -> list[int]:
    """For each segment, over how many segments a brake from it must be spread.

    `setpoints` has a row for each tick, from the first segment's start to the last one's end.
    """
    context = context_for(robot)
    torque = context.torque
    assert torque
    middles = slice(SEGMENT_TICKS // 2 - 1, None, SEGMENT_TICKS)
    load = Load(*(part[:, middles] for part in torque.load(setpoints.T, payloads[1:-1])))
    joints = setpoints[1:-1][middles].T
    carried = payloads[1:-1][middles]
    share = context.share_with(carried)
    speeds = load.speeds
    still = 0 * load.speeds

    def needed(poses: Array, slowed: float) -> Array:
        """The least seconds that the torque allows, where the speed has fallen to this share."""
        momentum, velocity, gravity = torque.dynamics.terms(poses, speeds, still, carried)
        shares = share + still
        if robot.feeds_lag_forward:
            shares = np.minimum(share, (_LARGEST_SWING - np.sign(momentum) * load.shares) / 2)
        allowed = shares * torque.available(slowed * speeds)
        helping = np.sign(momentum) * (gravity + slowed**2 * velocity)
        left = np.maximum(allowed + helping, _LEAST * allowed)
        return np.array((np.abs(momentum) / (left + TINY)).max(axis=0))

    seconds = needed(joints, 1.0)
    low, high = np.array(robot.ranges).T[:, :, None]
    for slowed in (0.7, 0.0):
        poses = np.clip(joints + speeds * seconds * (1 - slowed**2) / 2, low, high)
        allowed = context.workspace.solve_joints(poses)[1]
        seconds = np.maximum(seconds, needed(np.where(allowed, poses, joints), slowed))
    return [min(math.ceil(one / SEGMENT_S), _MOST_SEGMENTS) for one in seconds.tolist()]
