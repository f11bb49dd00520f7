"""Pictures of measurements."""

import numpy as np
from matplotlib.figure import Figure

from delta_analysis.measure.camera import Screen
from delta_analysis.measure.jump import Jump, Record
from delta_analysis.measure.static import rest_of
from delta_analysis.readings import Readings

_INK = "#1f3b8c"
_MARK = "#e8912d"


def static_picture(readings: Readings) -> Figure:
    commanded = readings.expected(readings.points) * 1000
    errors = readings.values * 1000 - commanded
    figure = Figure(figsize=(12, 5), layout="constrained")
    left, right = figure.subplots(1, 2)
    places = readings.points[0, :2] * 1000
    arrows = np.zeros_like(readings.points[0])
    arrows[readings.axes] = errors
    sizes = np.linalg.norm(errors, axis=0)
    times = max(round(0.15 * np.ptp(places, axis=1).max() / max(sizes.max(), 1e-3)), 1)
    left.quiver(*places, *arrows[:2] * times, angles="xy", scale_units="xy", scale=1, width=0.004)
    figure.colorbar(left.scatter(*places, c=sizes, cmap="YlOrRd"), label="error, mm")
    left.set(
        title=f"Errors, drawn {times} times too long", xlabel="x, mm", ylabel="y, mm", aspect=1
    )
    left.margins(0.2)
    rows = np.arange(1, len(sizes) + 1)
    rest = np.linalg.norm(rest_of(commanded, errors), axis=0)
    right.plot(rows, sizes, "o", color=_MARK, label="whole")
    right.plot(rows, rest, "o", color=_INK, label="without the systematic part")
    right.set(xlabel="measurement", ylabel="error, mm", ylim=(0, None))
    right.legend()
    return figure


def screen_picture(screen: Screen) -> Figure:
    figure = Figure(figsize=(7, 7), layout="constrained")
    axes = figure.add_subplot()
    left, right, bottom, top = np.multiply(screen.extent, 1000)
    axes.imshow(screen.image, origin="lower", extent=(left, right, bottom, top), cmap="gray")
    axes.plot(*screen.spots * 1000, "o", color=_MARK, fillstyle="none", markersize=16)
    axes.set(title="The merged frames, seen squarely", xlabel="x, mm", ylabel="y, mm")
    return figure


def jump_picture(record: Record, jumps: dict[str, Jump]) -> Figure:
    figure = Figure(figsize=(9, 3.5 * len(jumps)), layout="constrained")
    for row, (name, jump) in enumerate(jumps.items(), 1):
        axes = figure.add_subplot(len(jumps), 1, row)
        values, unit = record.channels[name]
        axes.plot((record.times - jump.began) * 1000, values, ".-", color=_INK, lw=0.8, ms=3)
        axes.axhspan(jump.end - jump.band, jump.end + jump.band, color=_MARK, alpha=0.3)
        axes.axvline(jump.settling * 1000, color=_MARK)
        axes.set_ylabel(", ".join(filter(None, (name, unit))), parse_math=False)
        axes.set_xlabel("time from the start of the jump, ms")
    return figure
