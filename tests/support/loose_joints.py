"""Joints with play, which friction holds. The model uses nothing of the planner's."""

import math
from typing import NamedTuple

import numpy as np

from delta_kinematics import Kinematics
from delta_motion import Path, plan
from motion_judge import distances, robot_with


class LooseMachine(NamedTuple):
    unit: str
    play: float  # Radians or metres.
    middle: tuple[float, float]


MACHINES = {
    "gantry_plotter": LooseMachine("mm", 2e-4, (0.03, 0.03)),
    "fivebar_plotter": LooseMachine("deg", math.radians(0.1), (0.21, 0.15)),
}
RADIUS = 0.01


def loose_robot(preset, typed=1.0, more=""):
    """Its file gives this share of the true play."""
    unit, play, _ = MACHINES[preset]
    value = typed * (1000 * play if unit == "mm" else math.degrees(play))
    return robot_with(f"{more}\ntransmission: {{backlash_{unit}: {value}}}", preset)


def dragged(motors, play, start=None):
    """Where joints are that move only when a flank pushes them. `motors` has a row per moment."""
    half = np.broadcast_to(np.asarray(play) / 2, motors.shape[1])
    joints = np.empty_like(motors)
    for column, room in enumerate(half.tolist()):
        place = float((motors[0] if start is None else start)[column])
        for row, motor in enumerate(motors[:, column].tolist()):
            place = min(max(place, motor - room), motor + room)
            joints[row, column] = place
    return joints


def on_whole_steps(robot, commands):
    """Where its drives go for these commands."""
    steps = np.array([robot.drives.step(joint) for joint in range(commands.shape[1])])
    return np.rint(commands / steps) * steps


def drawing(preset, shape, feed=None):
    """A path that comes to the shape, rests and draws it; and the shape as a polyline."""
    middle = np.array([*MACHINES[preset].middle, 0])
    angles = np.linspace(0, math.tau, 721 if shape == "circle" else 5)
    line = middle + RADIUS * np.column_stack((np.cos(angles), np.sin(angles), 0 * angles))
    path = Path().line(line[0]).dwell(0.15).set_tool("pen", 1)
    if shape == "circle":
        return path.circle(middle, feed=feed), line
    return path.lines(line[1:], feed=feed), line


def shape_error(preset, shape, typed, feed=None):
    """How far the pen of the loose machine gets from a circle or a diamond, at most."""
    robot = loose_robot(preset, typed)
    path, line = drawing(preset, shape, feed)
    trajectory = plan(robot, path, line[0] - [0.005, 0.003, 0])
    motors = on_whole_steps(robot, trajectory.commands()[1])
    points = Kinematics(robot).forward(dragged(motors, MACHINES[preset].play))
    return distances(points[round(1000 * trajectory.events[0].time) :], line).max()
