"""Judges setpoints by differencing them at 1 kHz. It uses nothing of the planner's."""

import math
import re
import tempfile
from pathlib import Path

import numpy as np
from scipy.spatial import cKDTree

from delta_description import load_robot
from delta_kinematics import Kinematics

STIFF = Path(__file__).with_name("stiff_delta.yaml")
#: Its `limits` section, for a file that must extend a preset.
STIFF_LIMITS = re.search(r"(?s)\nlimits:.*?\n\n", STIFF.read_text())[0]


def robot_with(text, extends="pharma_delta"):
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder) / "robot.yaml"
        file.write_text(f"format: 1\nextends: {extends}\n{text}")
        return load_robot(file)


def jerk_limited(jerk):
    """The preset with this jerk limit, in rad/s³, and none on the tool's speed."""
    return robot_with(f"limits: {{joint_jerk_deg_s3: {math.degrees(jerk)}, tool_speed_mm_s: null}}")


#: Why `colcon test` skips the tests that need a peer library.
FROM_PIP = "rosdep does not have it; `make test` installs it from pip"
ROBOTS = {
    "pharma": robot_with(""),
    "stiff": robot_with("", STIFF),
    "servo": robot_with("", "servo_delta"),
    "no jerk limit": robot_with("limits: {joint_jerk_deg_s3: null, tool_speed_mm_s: null}", STIFF),
    "gentle": robot_with("limits: {joint_jerk_deg_s3: 200000, path_tolerance_mm: 0.3}", STIFF),
    "soft and exact": robot_with("limits: {joint_jerk_deg_s3: 50000}", STIFF),
    "tool limits": robot_with("limits: {tool_speed_mm_s: 300, tool_accel_mm_s2: 4000}", STIFF),
    "uneven": robot_with(
        "limits: {joint_speed_deg_s: [90, null, 300], joint_accel_deg_s2: [9000, 2000, 5000],"
        " joint_jerk_deg_s3: [900000, null, 2000000], path_tolerance_mm: 0.01}",
        STIFF,
    ),
}


def inner_box(robot):
    """Two corners of a box within which every line can be run."""
    if robot.mechanism.forearm < 0.1:
        return np.array([-0.02, -0.02, -0.12]), np.array([0.02, 0.02, -0.08])
    return np.array([-0.07, -0.07, -0.335]), np.array([0.07, 0.07, -0.27])


def loads(robot, joints, feed=math.inf):
    """The largest share of each limit that is used, for a robot at rest before and after."""
    joints = np.concatenate(([joints[0]] * 3, joints, [joints[-1]] * 3))
    points, limits = Kinematics(robot).forward(joints), robot.limits

    def rate(values, order):
        return np.diff(values, order, axis=0) * 1000.0**order

    return {
        "joint speed": (np.abs(rate(joints, 1)) / robot.top_speeds).max(),
        "joint acceleration": (np.abs(rate(joints, 2)) / limits.joint_accel).max(),
        "joint jerk": (np.abs(rate(joints, 3)) / limits.joint_jerk).max(),
        "tool speed": np.linalg.norm(rate(points, 1), axis=1).max() / min(limits.tool_speed, feed),
        "tool acceleration": np.linalg.norm(rate(points, 2), axis=1).max() / limits.tool_accel,
    }


def assert_within_limits(robot, joints, feed=math.inf):
    assert np.isfinite(joints).all()
    broken = {name: load for name, load in loads(robot, joints, feed).items() if load > 1.01}
    assert not broken
    low, high = np.array(robot.ranges).T
    assert (joints >= low - 1e-8).all()
    assert (joints <= high + 1e-8).all()


def distances(points, polyline):
    """From each point to the nearest place on a polyline."""
    polyline = np.asarray(polyline)
    starts, chords = polyline[:-1], np.diff(polyline, axis=0)
    if len(starts) <= 200:
        return _to_segments(points, starts, chords)
    near = cKDTree(starts + chords / 2).query(points, 20)[1]
    found = _to_segments(points, starts[near], chords[near])
    # Among crowded segments the nearest middles can miss the nearest segment.
    for index in np.flatnonzero(found > 2e-6):
        found[index] = _to_segments(points[[index]], starts, chords)[0]
    return found


def _to_segments(points, starts, chords):
    offsets = points[:, None] - starts
    shares = np.clip((offsets * chords).sum(-1) / ((chords * chords).sum(-1) + 1e-300), 0, 1)
    return np.linalg.norm(offsets - shares[..., None] * chords, axis=-1).min(axis=1)


def assert_on_path(robot, joints, polyline):
    points = Kinematics(robot).forward(joints)
    assert distances(points, polyline).max() <= robot.limits.path_tolerance
