"""The picture of a recorded run, in millimetres and degrees."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure
from numpy.typing import NDArray

from delta_description.files import replacing
from delta_description.schema import Axes
from delta_kinematics.arrays import Array
from delta_runtime.errors import RobotError

_SIZE = (11, 7)  # Inches.
_LEAST_SPAN = 1.0  # Of an axis, in its unit. Or rounding would look like ringing.
_SHARES = "tools' values"  # From 0 to 1.


class Curves(NamedTuple):
    times: Array
    gaps: NDArray[np.intp]  # The samples before which some are lost.
    positions: Array
    joints: dict[str, Array]
    units: dict[str, str]
    tools: dict[str, Array]
    states: list[str]


def _panels(curves: Curves) -> dict[str, dict[str, Array]]:
    """The curves over time, by the label of their axis."""
    x, y, z = 1000 * curves.positions.T
    panels = {"tool (mm)": {"x": x, "y": y}}
    if z.any():  # On a flat machine it is always 0.
        panels["height (mm)"] = {"z": z}
    for name, unit in curves.units.items():
        values = curves.joints[name] / Axes(unit=unit).scale
        panels.setdefault(f"joints ({unit})", {})[name] = values
    for name, values in curves.tools.items():
        if name == "gripper":
            panels["gap (mm)"] = {name: 1000 * values}
        else:
            panels.setdefault(_SHARES, {})[name] = values
    return panels


def _widened(low: float, high: float) -> tuple[float, float]:
    more = max(_LEAST_SPAN - (high - low), 0) / 2
    return low - more, high + more


def _draw(figure: Figure, curves: Curves) -> None:
    panels = _panels(curves)
    grid = figure.add_gridspec(len(panels) + 1, 2, width_ratios=(2, 3))
    above = figure.add_subplot(grid[:, 0], title="from above", xlabel="x (mm)", ylabel="y (mm)")
    above.plot(*(1000 * curves.positions[:, :2].T))
    above.update_datalim(np.transpose([_widened(*above.get_xlim()), _widened(*above.get_ylim())]))
    above.autoscale()
    above.set_aspect("equal", "datalim")
    states = figure.add_subplot(grid[-1, 1], xlabel="time (s)")
    states.step(curves.times, curves.states, where="post")
    for row, (label, lines) in enumerate(panels.items()):
        axes = figure.add_subplot(grid[row, 1], ylabel=label, sharex=states)
        axes.tick_params(labelbottom=False)
        axes.ticklabel_format(axis="y", useOffset=False)
        for name, values in lines.items():
            axes.plot(curves.times, values, label=name)
        axes.set_ylim((-0.05, 1.05) if label == _SHARES else _widened(*axes.get_ylim()))
        for gap in curves.gaps:
            axes.axvspan(curves.times[gap - 1], curves.times[gap], color="red", alpha=0.2)
        axes.legend(loc="center left", bbox_to_anchor=(1, 0.5))


def plot(curves: Curves, file: str | None) -> Figure:
    if file is None:
        from matplotlib import pyplot  # It chooses a window system, which a file does without.

        figure = pyplot.figure(figsize=_SIZE, layout="constrained")
        _draw(figure, curves)
        return figure
    figure = Figure(figsize=_SIZE, layout="constrained")
    kind = Path(file).suffix[1:].lower()
    if kind not in figure.canvas.get_supported_filetypes():
        raise RobotError(f"{file}: its ending names no kind of picture, such as .png or .svg.")
    _draw(figure, curves)
    with replacing(file, "wb") as output:
        figure.savefig(output, format=kind)
    return figure
