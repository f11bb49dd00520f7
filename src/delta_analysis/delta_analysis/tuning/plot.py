"""The picture of a tuning."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from delta_analysis.tuning.judging import SETTLED
from delta_analysis.tuning.trials import Comparison
from delta_motion.planning.ticks import TICK

_BEFORE = "#e8912d"
_AFTER = "#1f3b8c"
_SHOWN = 1e-3  # Metres. The accelerometer tells the distance from rest only once it is small.


def settling_picture(comparisons: Sequence[Comparison]) -> Figure:
    """For each payload, how the fresh moves come to rest."""
    figure = Figure(figsize=(3 + 4.5 * len(comparisons), 4.5), layout="constrained")
    figure.suptitle("The same fresh arches, as the accelerometer felt them")
    panels = figure.subplots(1, len(comparisons), squeeze=False)[0]
    for axes, one in zip(panels, comparisons, strict=True):
        for name, curves, colour in (
            ("untuned", one.curves_before, _BEFORE),
            ("tuned", one.curves_after, _AFTER),
        ):
            for index, curve in enumerate(curves):
                first = max(np.flatnonzero(curve > _SHOWN), default=0)
                times = np.arange(first, len(curve)) * TICK
                axes.plot(times, 1000 * curve[first:], colour, lw=1, label=None if index else name)
        axes.axhline(1000 * SETTLED, color="grey", ls="--", lw=0.8, label="settled")
        axes.set(title=one.load, xlim=(0, None), ylim=(0, 1000 * _SHOWN))
        axes.set(xlabel="seconds from the move's start", ylabel="distance from rest, mm")
        axes.legend()
    return figure
