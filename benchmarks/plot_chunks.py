"""Draw docs/chunks.png: three chunks of one long move, each with the brake that ends it."""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

from delta_description import load_robot
from delta_motion.path import Kind, Step
from delta_motion.planning.buffer import TrajectoryBuffer
from delta_motion.planning.context import context_for
from delta_motion.planning.ticks import TICK

context = context_for(load_robot("gantry_plotter"))
resting = TrajectoryBuffer.at_rest(context, context.home, 0)
buffer = resting.redirected(0, [Step(Kind.LINES, [0.11, 0.0, 0.0])], 1.0)
figure, axes = plt.subplots(figsize=(8, 3), layout="constrained")
for number, colour in enumerate(("tab:blue", "tab:orange", "tab:green"), 1):
    ticks = np.arange(buffer.first, buffer.last + 1)
    speeds = np.diff(buffer.setpoints(buffer.first - 1, buffer.last)[:, 0]) / TICK * 1000
    runs = ticks * TICK <= buffer.brakes_at
    axes.plot(ticks[runs] * TICK, speeds[runs], color=colour, lw=2.5)
    axes.plot(ticks[~runs] * TICK, speeds[~runs], color=colour, ls="--")
    axes.text(
        ticks[runs].mean() * TICK, 1.06 * speeds.max(), f"chunk {number}", color=colour, ha="center"
    )
    if number == 1:
        note = "its brake, which runs\nonly if chunk 2\nnever comes"
        axes.text(buffer.last * TICK, 0.2 * speeds.max(), note, color=colour, fontsize=9)
    if not buffer.arrives:
        buffer = buffer.continued(int(buffer.brakes_at / TICK), 1.0)
axes.set(xlabel="seconds", ylabel="speed, mm/s", ylim=(0, 1.2 * speeds.max()), xlim=(0, None))
axes.spines[["top", "right"]].set_visible(False)
figure.savefig(Path(__file__).parents[1] / "docs/chunks.png", dpi=100)
