"""Draws docs/settling.png: the true error of a rigid build, for both planners."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import figures  # noqa: F401
from delta_description import load_robot
from delta_motion import plan
from motion_judge import robot_with
from physics import BAND, play
from torque_judge import ARCH, by_torque

PLANNERS = {
    "fixed limits: the preset": (load_robot("pharma_delta"), "#e8912d"),
    "70% of the torque, lag fed forward": (robot_with(by_torque()), "#1f3b8c"),
}
figure = Figure(figsize=(9, 3.4), layout="constrained")
for axes, payload in zip(figure.subplots(1, 2, sharey=True), (0.0, 0.3), strict=True):
    for name, (robot, colour) in PLANNERS.items():
        commands = plan(robot, ARCH.path(), ARCH.start, payload=payload).commands()[1]
        played = play(robot, commands, ARCH.end, payload, hold=1000 - len(commands))
        errors = 1000 * np.linalg.norm(played.places - ARCH.end, axis=1)
        axes.semilogy(np.arange(len(errors)) / 1000, errors, color=colour, lw=1.1, label=name)
        assert not played.steps_lost
    axes.axhline(1000 * BAND, color="gray", ls="--", lw=0.8)
    axes.set(title=f"with {payload * 1000:g} g" if payload else "empty", xlabel="time, s")
    axes.set(xlim=(0, 1), ylim=(0.004, 400))
figure.axes[0].set_ylabel("the tool's distance from its goal, mm")
figure.axes[0].legend(fontsize="small")
figure.savefig(Path(__file__).parents[1] / "docs/settling.png", dpi=100)
