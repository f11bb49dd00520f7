"""A job's picture: its path on the workspace, the joints' speeds, and their torques."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from delta_description import RobotConfig
from delta_description.tools import BeamTool, LiftingTool
from delta_jobs.samples import Block
from delta_kinematics import Kinematics
from delta_kinematics.arrays import Array
from delta_motion.planning.context import context_for
from delta_motion.planning.ticks import TICK
from delta_motion.planning.torque import TorqueModel

_MOST_POINTS = 400_000
_SPEED_POINTS = 3000
_LOAD_POINTS = 5000
_INK = "#1f3b8c"
_TRAVEL = "#e8912d"
_OUTLINE = "#9fb7bf"
_LIMIT = "#c0392b"


def _thinned(robot: RobotConfig, blocks: Iterator[Block], seconds: float) -> tuple[Array, ...]:
    """Points in mm, whether each is drawn, and times with the speed that is largest near each."""
    ticks = seconds / TICK
    every, span = (max(math.ceil(ticks / most), 1) for most in (_MOST_POINTS, _SPEED_POINTS))
    markers = [
        index for index, tool in enumerate(robot.tools) if isinstance(tool, BeamTool | LiftingTool)
    ]
    parts = []
    last = None
    for block in blocks:
        marked = block.tools[:, markers].sum(axis=1) > 0
        kept = (np.arange(len(marked)) % every == 0) | np.diff(
            marked, prepend=marked[0], append=~marked[-1]
        )[1:]
        speeds = (
            np.diff(block.joints, axis=0, prepend=block.joints[:1] if last is None else last) / TICK
        )
        last = block.joints[-1:]
        starts = np.arange(0, len(speeds), span)
        low, high = np.minimum.reduceat(speeds, starts), np.maximum.reduceat(speeds, starts)
        parts.append(
            (
                block.points[kept] * 1000,
                marked[kept],
                block.times[starts],
                np.where(high > -low, high, low),
            )
        )
    return tuple(np.concatenate(part) for part in zip(*parts, strict=True))


class _Loads:
    """Gathers each joint's speed and torque while the blocks pass."""

    def __init__(self, model: TorqueModel, seconds: float) -> None:
        self.model = model
        self._span = max(math.ceil(seconds / TICK / _LOAD_POINTS), 1)
        self._parts: list[Array] = []

    def watch(self, blocks: Iterator[Block]) -> Iterator[Block]:
        rows = payloads = None
        for block in blocks:
            # The last two ticks of the block before, to take differences across the seam.
            rows = np.vstack((block.joints[[0, 0]] if rows is None else rows[-2:], block.joints))
            payloads = np.append(
                block.payloads[0] if payloads is None else payloads[-1], block.payloads
            )
            load = self.model.load(rows.T, payloads[:-1])
            # Of each span, the moment with the highest load.
            shares = np.pad(np.abs(load.shares), ((0, 0), (0, -len(block.times) % self._span)))
            spans = shares.reshape(len(shares), -1, self._span)
            peaks = spans.argmax(axis=2) + self._span * np.arange(spans.shape[1])
            both = np.abs([load.speeds, load.needed])
            self._parts.append(np.take_along_axis(both, peaks[None], axis=2))
            yield block

    def draw(self, axes: Any, robot: RobotConfig, joint: int) -> None:
        speeds, torques = np.concatenate(self._parts, axis=2)[:, joint]
        joints = robot.mechanism.axes
        curve = self.model.curves[joint]
        known = self.model.speeds[joint] / joints.scale
        axes.plot(known, curve, color=_LIMIT, lw=1, label="the motor")
        if percent := robot.torque_percent:
            axes.plot(
                known, curve * percent / 100, color=_LIMIT, ls="--", lw=0.8, label=f"{percent:g}%"
            )
        axes.plot(speeds / joints.scale, torques, ".", color=_INK, ms=2, label="the job")
        effort = "force, N" if joints.unit == "mm" else "torque, N·m"
        axes.set(xlabel=f"{joints.names[joint]}, {joints.unit}/s", ylabel=effort)
        axes.set(xlim=(0, None), ylim=(0, None))
        if joint == 0:
            axes.legend(fontsize="small")


def _draw_path(
    axes: Any, robot: RobotConfig, points: Array, marked: Array, pair: list[int]
) -> None:
    kinematics = Kinematics(robot)
    for ring in kinematics.workspace.outline(kinematics.forward(robot.joints.home)):
        axes.plot(*np.vstack((ring, ring[0]))[:, pair].T * 1000, color=_OUTLINE, lw=0.6)
    if sheet := robot.mechanism.sheet:
        left, bottom, right, top = np.multiply(sheet, 1000)
        axes.fill([left, right, right, left], [bottom, bottom, top, top], color="#f4f1e6")
        around = 0.15 * (right - left)
        axes.set(
            xlim=(min(left, points[:, 0].min()) - around, max(right, points[:, 0].max()) + around)
        )
        axes.set(
            ylim=(min(bottom, points[:, 1].min()) - around, max(top, points[:, 1].max()) + around)
        )
    axes.plot(*points[:, pair].T, color=_TRAVEL, lw=0.5 if marked.any() else 1)
    axes.plot(*np.where(marked[:, None], points[:, pair], np.nan).T, color=_INK, lw=1.2)
    axes.set(xlabel=f"{'xyz'[pair[0]]}, mm", ylabel=f"{'xyz'[pair[1]]}, mm", aspect=1)


def picture(robot: RobotConfig, blocks: Iterator[Block], title: str, seconds: float) -> Figure:
    model = context_for(robot).torque
    loads = _Loads(model, seconds) if model else None
    points, marked, times, speeds = _thinned(
        robot, loads.watch(blocks) if loads else blocks, seconds
    )
    page = Figure(figsize=(11, 12 if loads else 9), layout="constrained")
    joints = robot.mechanism.axes
    page.suptitle(f"{title} on {robot.name}: {seconds:.1f} s", parse_math=False)
    figure: Any = page
    if loads:
        parts = page.add_gridspec(2, 1, height_ratios=[3, 1])
        figure = page.add_subfigure(parts[0])
        below = page.add_subfigure(parts[1])
        for joint, axes in enumerate(below.subplots(1, len(joints.names), squeeze=False)[0]):
            loads.draw(axes, robot, joint)
    views = [[0, 1]] if robot.mechanism.sheet else [[0, 1], [0, 2]]
    grid = figure.add_gridspec(
        1 + len(joints.names), len(views), height_ratios=[5, *[1] * len(joints.names)]
    )
    for column, pair in enumerate(views):
        _draw_path(figure.add_subplot(grid[0, column]), robot, points, marked, pair)
    for joint, name in enumerate(joints.names):
        axes = figure.add_subplot(grid[1 + joint, :])
        limit = robot.top_speeds[joint] / joints.scale
        axes.plot(times, speeds[:, joint] / joints.scale, color=_INK, lw=0.8)
        if math.isfinite(limit):
            for sign in (1, -1):
                axes.axhline(sign * limit, color=_LIMIT, ls="--", lw=0.8)
        axes.set(ylabel=f"{name}\n{joints.unit}/s", xlim=(0, max(seconds, TICK)))
        if name == joints.names[-1]:
            axes.set_xlabel("time, s")
    return page
