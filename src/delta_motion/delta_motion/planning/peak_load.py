"""The highest share of its motors' torque that a plan needs, before the shaper."""

from typing import NamedTuple

import numpy as np

from delta_kinematics.arrays import Array
from delta_motion.planning.context import PlanningContext
from delta_motion.planning.payload import Payloads
from delta_motion.planning.profile import VelocityProfile
from delta_motion.planning.spline import JointSpline, d2q_ds2_at, dq_ds_at, q_at
from delta_motion.planning.torque import Load

_BLOCK = 2048


class Peak(NamedTuple):
    """1 is all that the joint's motor has at its speed. `joints` is the pose."""

    share: float
    joint: int
    time: float
    joints: Array


def peak_load(
    context: PlanningContext, spline: JointSpline, profile: VelocityProfile, payloads: Payloads
) -> Peak:
    """The highest load midway between the profile's knots. The robot's torque must be known."""
    assert context.torque
    peaks = []
    for first in range(0, len(profile.distances) - 1, _BLOCK):
        knots = slice(first, first + _BLOCK + 1)
        s, x, times = profile.distances[knots], profile.speed_squared[knots], profile.times[knots]
        middles = (s[:-1] + s[1:]) / 2
        widths = np.diff(s)
        speed = np.sqrt((x[:-1] + x[1:]) / 2)
        # Between two knots that all but coincide, rounding would pass for acceleration.
        accel = np.where(widths > 1e-9, np.diff(x) / (2 * np.maximum(widths, 1e-9)), 0.0)
        interval = spline.interval_at(middles)
        cubics = spline.cubics[:, context.mechanism_joints, interval]
        offsets = middles - spline.gridpoints[interval]
        joints, dq_ds = q_at(cubics, offsets), dq_ds_at(cubics, offsets)
        speeds = dq_ds * speed
        accels = dq_ds * accel + d2q_ds2_at(cubics, offsets) * speed**2
        needed = context.torque.dynamics.torques(joints, speeds, accels, payloads.at(middles))
        share, joint, at = Load(speeds, needed, context.torque.available(speeds), accels).highest()
        peaks.append(Peak(share, joint, float(times[at : at + 2].mean()), joints[:, at]))
    return max(peaks, key=lambda peak: peak.share)
