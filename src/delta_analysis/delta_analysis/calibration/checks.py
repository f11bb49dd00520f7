"""Measurements that no fit should be made of, and what to measure in their place."""

import math

import numpy as np

from delta_analysis.calibration.problem import Problem
from delta_analysis.calibration.proposal import spread_points
from delta_analysis.readings import MeasurementError, Readings, spanned
from delta_analysis.workspace.reach import Reach
from delta_description.editing import earlier_robot
from delta_kinematics.arrays import Array
from delta_kinematics.formatting import show_length, show_point

MOST_ROWS = 1000
_SURELY_ENOUGH = 12  # Equations.
_FURTHEST_ORIGIN = 0.3  # Of the mechanism's scale.
STALE = (
    "these measurements show the very error that the latest calibration took out. If they are "
    "older than it, run `delta calibrate undo` first. If not, start the robot again so that it "
    "reads the calibration, and measure anew."
)


def _next_points(problem: Problem, taken: Array, count: int) -> str:
    reach = Reach(problem.robot)
    level = all(t.kind != "positions" for t in problem.tables)
    points = spread_points(reach, count, float(taken[2].min()), level, taken)
    return ", ".join(show_point(point[: reach.dimensions]) for point in points.T)


def _check_frame(problem: Problem, table: Readings) -> None:
    commanded = table.expected(table.points)
    for row, name in enumerate(table.names):
        moves = np.diff(commanded[row])
        seen = np.diff(table.values[row])
        clear = np.abs(moves) > max(0.3 * np.ptp(commanded, axis=1).max(), 5e-3)
        if clear.any() and not 0.4 < np.median(seen[clear] / moves[clear]) < 2:
            raise MeasurementError(
                f"{table.file}: {name} does not follow {'xyz'[table.axes[row]]}. Measure along the "
                "robot's own axes and in their direction, and check the columns' order and unit."
            )
    offset = np.median(table.values - commanded, axis=1)
    scale = Reach(problem.robot).mechanism.scale
    if not table.floating and np.abs(offset).max() > _FURTHEST_ORIGIN * scale:
        worst = int(np.abs(offset).argmax())
        raise MeasurementError(
            f"{table.file}: all of {table.names[worst]} is about {show_length(offset[worst])} off. "
            "Measure from the work frame's origin, or give --any-origin."
        )


def check_enough(problem: Problem) -> None:
    if len(problem.places) > MOST_ROWS:
        raise MeasurementError(f"a fit takes {MOST_ROWS} rows at most, not {len(problem.places)}.")
    tables = problem.tables
    taken = np.hstack([end for table in tables for end in table.points])
    # A point that was measured twice tells no more of the geometry.
    count = sum(
        len(table.names)
        * (np.unique(np.vstack(list(table.points)), axis=1).shape[1] - (1 if table.floating else 0))
        for table in tables
    )
    if (lacking := min(len(problem.unknowns) + 2, _SURELY_ENOUGH) - count) > 0:
        more = math.ceil(lacking / len(tables[0].names))
        raise MeasurementError(
            f"too few points. Measure at least {more} more, such as at "
            f"{_next_points(problem, taken, min(more, 3))}. "
            "`delta calibrate points` proposes a set."
        )
    if spanned(taken[:2]).shape[1] < 2:
        raise MeasurementError(
            "seen along z, the points lie on one line. Measure some beside it too, such as at "
            f"{_next_points(problem, taken, 3)}."
        )
    for table in tables:
        if table.kind != "distances" and table.joints is None:
            _check_frame(problem, table)


def check_fresh(problem: Problem) -> None:
    """Measurements that are fitted twice would apply their correction twice."""
    if (earlier := earlier_robot(problem.robot)) is None:
        return
    try:
        stale = Problem(problem.robot, problem.tables, commander=earlier)
    except MeasurementError:
        return
    none = np.zeros(len(problem.unknowns))
    now, then = (each.rms(each.centred(each.misses(none))) for each in (problem, stale))
    if then < 0.5 * now:
        raise MeasurementError(STALE)
