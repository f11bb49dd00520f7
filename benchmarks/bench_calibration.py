"""Calibration and sizing: errors on the tests' machines, and commands beside importing SciPy."""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from figures import best_times, figure, finish
from calibration_bench import TABLE_Z, Bench, rms
from delta_description import presets
from stack import delta


def flatness(errors):
    return np.abs(errors[:, 2] - np.median(errors[:, 2])).max()


def timed(name, most, *arguments):
    mine, peer = best_times(
        lambda: delta(*arguments).check_returncode(),
        lambda: subprocess.run([sys.executable, "-c", "import scipy.optimize"]),
        rounds=3,
    )
    figure(f"{name}: seconds", mine, f"{mine / peer:.1f} × importing SciPy", at_most=most)


with tempfile.TemporaryDirectory() as name:
    for preset, method, noise, judge, most in (
        ("pharma_delta", "heights", 0.05, flatness, 0.1),
        ("fivebar_plotter", "positions", 0.1, rms, 0.15),
        ("gantry_plotter", "positions", 0.1, rms, 0.15),
        ("pan_tilt_laser", "positions", 0.05, lambda errors: np.abs(errors).max(), 0.79),
        ("pharma_delta", "positions", 0.05, rms, 0.1),
    ):
        z, errors = TABLE_Z if method == "heights" else None, []
        for seed in range(20):
            bench = Bench(Path(name), preset, seed).measure(method, noise)
            before = judge(bench.errors(z))
            bench.fit()
            errors.append((before, judge(bench.errors(z))))
        before, after = np.max(errors, axis=0)
        figure(f"{preset}, {method}, worst seed: mm", after, f"from {before:.1f}", at_most=most)
    timed("delta calibrate fit", 2, "calibrate", "fit", bench.csv)
for preset in presets():
    timed(f"delta workspace, {preset}", 3, "workspace", "--robot", preset)
finish()
