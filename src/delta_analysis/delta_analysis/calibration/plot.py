"""Pictures of a calibration."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from delta_analysis.calibration.fit import Fit
from delta_description import RobotConfig
from delta_kinematics.arrays import Array
from delta_kinematics.kinematics import Kinematics

_BEFORE = "#e8912d"
_AFTER = "#1f3b8c"


def _plan_view(axes: Any, title: str) -> Any:
    axes.set(title=title, xlabel="x, mm", ylabel="y, mm", aspect=1)
    axes.margins(0.12)
    return axes


def points_picture(points: Array) -> Figure:
    figure = Figure(figsize=(7, 6), layout="constrained")
    axes = _plan_view(figure.add_subplot(), "Where to measure, by row")
    axes.plot(points[:, 0] * 1000, points[:, 1] * 1000, "+-", color=_AFTER, lw=0.6)
    for row, place in enumerate(points[:, :2].mean(axis=0).T * 1000, 1):
        axes.annotate(str(row), place, xytext=(4, 4), textcoords="offset points")
    return figure


def fit_picture(fit: Fit) -> Figure:
    problem = fit.problem
    figure = Figure(figsize=(12, 5), layout="constrained")
    places = np.hstack([table.points.mean(axis=0) for table in problem.tables])[:2] * 1000
    before, after = (
        np.sqrt(np.bincount(problem.rows, misses**2)) * 1000 for misses in (fit.before, fit.after)
    )
    left, right = figure.subplots(1, 2)
    dots = _plan_view(left, "The error before").scatter(*places, c=before, s=90, cmap="YlOrRd")
    figure.colorbar(dots, label="mm")
    rows = np.arange(1, len(before) + 1)
    right.plot(rows, before, "o", color=_BEFORE, label="before")
    right.plot(rows, after, "o", color=_AFTER, label="after, held out")
    right.set(xlabel="measurement", ylabel="error, mm", yscale="log")
    right.legend()
    return figure


def change_picture(old: RobotConfig, new: RobotConfig) -> Figure:
    """How far a change of calibration moves the tool, on the level of the home pose."""
    before, after = Kinematics(old), Kinematics(new)
    home = before.forward(old.joints.home)
    edge = np.vstack([*before.workspace.outline(home), home])
    x, y = np.meshgrid(*np.linspace(edge.min(axis=0), edge.max(axis=0), 13).T[:2])
    points = np.array([x.ravel(), y.ravel(), np.full(x.size, home[2])])
    joints, allowed = before.workspace.solve_points(points)
    points = points[:, allowed] * 1000
    moves = after.mechanism.forward(joints[:, allowed])[0] * 1000 - points
    figure = Figure(figsize=(7, 6), layout="constrained")
    axes = _plan_view(figure.add_subplot(), "The error that is taken out; arrows are enlarged")
    sizes = np.linalg.norm(moves, axis=0)
    scale = 12 * max(sizes.max(initial=0), 1e-3)
    figure.colorbar(axes.quiver(*points[:2], *moves[:2], sizes, scale=scale), label="mm")
    return figure
