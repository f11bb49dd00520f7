"""Jobs and paths that make a machine ring, and playing them on random builds."""

import math

import numpy as np

from delta_jobs.reading import loaded, read_job
from delta_jobs.request import Request
from delta_jobs.samples import samples
from delta_kinematics import Kinematics
from delta_motion import Path
from delta_physics.builds import make_build
from delta_physics.delta_plant import DeltaPlant

_RESTING_TICKS = 150


def write_ring(file, turns=4):
    """A list of points 12° apart on a circle of 80 mm. The robot stops at each."""
    angles = np.radians(12 * np.arange(30 * turns + 1))
    rows = (f"{40 * math.cos(angle):.3f},{40 * math.sin(angle):.3f},-300\n" for angle in angles)
    file.write_text("x,y,z\n" + "".join(rows))
    return file


def commands_for(robot, file, payload=0.0):
    """What the drives are sent for a job, with a row for each millisecond."""
    home = np.array(robot.joints.home)
    start = tuple(Kinematics(robot).forward(home).tolist())
    job = read_job(robot, loaded(Request(file=str(file))), start)
    return np.vstack([block.commands for block in samples(robot, job, home, payload)])


def builds_that_slip(robot, commands, seeds, payload=0.0):
    """The seeds of those that lose a step. An even seed has belts, and an odd one gears."""
    commands = np.vstack((commands, np.tile(commands[-1], (_RESTING_TICKS, 1))))
    slipped = []
    for seed in seeds:
        machine = DeltaPlant(robot, make_build("gears" if seed % 2 else "belt", seed))
        machine.payload = payload
        machine.settle(commands[0])
        machine.follow(commands)
        if machine.has_slipped:
            slipped.append(seed)
    return slipped


def random_path(rng):
    """A start and a path: short moves to and fro, round a circle or at random; or arches."""
    start = np.array([0, 0, -0.305]) + rng.uniform(-1, 1, 3) * [0.04, 0.04, 0.015]
    kind, length = rng.integers(4), 0.001 * 20 ** rng.uniform()
    direction, path = rng.normal(size=3), Path()
    for index in range(1, 17 if kind < 3 else 4):
        if kind == 0:
            path.line(start + index % 2 * length * direction / np.linalg.norm(direction))
        elif kind == 1:
            angle = index * length / 0.03
            path.line(start + 0.03 * np.array([math.cos(angle) - 1, math.sin(angle), 0]))
        elif kind == 2:
            path.line(start + length * rng.uniform(-1, 1, 3))
        else:
            path.arch([0, 0, -0.315] + rng.uniform(-1, 1, 3) * [0.08, 0.08, 0.01], 0.02)
    return start, path
