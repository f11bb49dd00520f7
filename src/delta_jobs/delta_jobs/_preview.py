"""A checked job's duration, and its path in few points."""

from typing import NamedTuple

import numpy as np

from delta_description import RobotConfig
from delta_jobs._check import check_job
from delta_jobs._formats import read_job
from delta_jobs._job import Fill
from delta_jobs._request import Request
from delta_jobs._samples import Block, marking, samples
from delta_kinematics import Kinematics
from delta_kinematics._mechanisms import Array
from delta_kinematics._vectors import TINY

_MOST_POINTS = 200_000
_LONGEST_S = 4 * 3600.0
_TOLERANCE = 5e-5
_CORNER = 0.6  # Radians.


class Preview(NamedTuple):
    seconds: float
    drawn: float
    loop: bool
    fills: bool
    notes: list[str]
    #: Rows of four 32-bit floats: x, y, z, and 1 if the line to there is drawn.
    path: bytes


def _thinned(robot: RobotConfig, block: Block) -> Array:
    """A point for each so much bend, and one on either side of a change of the pen."""
    rows = np.column_stack((block.points, marking(robot, block)))
    rows = rows[np.abs(np.diff(rows, axis=0, prepend=np.inf)).max(axis=1) > 1e-9]
    if len(rows) < 3:
        return np.array(rows)
    steps = np.diff(rows[:, :3], axis=0)
    lengths = np.linalg.norm(steps, axis=1)
    turns = np.linalg.norm(np.diff(steps / (lengths[:, None] + TINY), axis=0), axis=1)
    bend = np.cumsum(np.sqrt(turns * lengths[1:] / (8 * _TOLERANCE)) + turns / _CORNER)
    kept = np.diff(np.floor(bend), prepend=0) > 0
    changes = np.diff(rows[:, 3]) != 0
    return np.array(rows[np.concatenate(([True], kept | changes[1:] | changes[:-1], [True]))])


def preview(robot: RobotConfig, request: Request, joints: list[float]) -> Preview:
    """Raises `JobError`."""
    job = read_job(robot, request, tuple(Kinematics(robot).forward(joints).tolist()))
    seconds = sum(check_job(robot, job, np.array(joints)))
    parts, count = [], 0
    for block in samples(robot, job, np.array(joints)):
        parts.append(_thinned(robot, block))
        count += len(parts[-1])
        if count > _MOST_POINTS or block.times[-1] > _LONGEST_S:
            job.notes.append("all of it is checked, but the picture shows only its first part")
            break
    fills = any(isinstance(item, Fill) for item in job.items)
    path = np.concatenate(parts).astype("<f4").tobytes()
    return Preview(seconds, job.drawn, job.loop, fills, job.notes, path)
