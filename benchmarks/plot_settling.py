"""Draws docs/settling.png: the true distance from rest on the typical belts, untuned and tuned."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import figures  # noqa: F401
from bench_tuning import PAYLOADS, untuned_plans
from delta_physics.builds import make_build
from tuning import BAND, UNTUNED, arch_commands, from_rest, settled, true_places, tuned

BUILD = make_build("belt")
TUNED = tuned(UNTUNED, BUILD, PAYLOADS)

figure = Figure(figsize=(9, 3.6), layout="constrained")
for axes, payload in zip(figure.subplots(1, 2, sharey=True), PAYLOADS, strict=True):
    fixed, share = (
        min(plans, key=lambda commands: settled(BUILD, commands, payload))
        for plans in untuned_plans(payload)
    )
    for name, commands, colour in (
        ("the best fixed limits", fixed, "#aaaaaa"),
        ("the best untuned share", share, "#e8912d"),
        ("tuned", arch_commands(TUNED, payload), "#1f3b8c"),
    ):
        errors = 1000 * from_rest(true_places(BUILD, commands, payload))
        label = f"{name}: {settled(BUILD, commands, payload):.2f} s"
        axes.semilogy(np.arange(len(errors)) / 1000, errors, color=colour, lw=1.1, label=label)
    axes.axhline(1000 * BAND, color="gray", ls="--", lw=0.8)
    axes.set(title=f"with {payload * 1000:g} g" if payload else "empty", xlabel="time, s")
    axes.set(xlim=(0, 0.9), ylim=(0.01, 400))
    axes.legend(fontsize="small", loc="upper right")
figure.axes[0].set_ylabel("the tool's distance from rest, mm")
figure.savefig(Path(__file__).parents[1] / "docs/settling.png", dpi=100)
