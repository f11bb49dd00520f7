"""Draw docs/arch.png: the reference arch, planned by delta and by one tool speed."""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

from delta_motion import plan
from reference import ACCEL, ARCH, KINEMATICS, ROBOT, plan_with_one_speed

plans = {
    "delta": (plan(ROBOT, ARCH.path(), ARCH.corners[0]).sample(), "tab:blue"),
    "best single tool speed and acceleration": (plan_with_one_speed(ARCH), "tab:orange"),
}
figure, (speed, load) = plt.subplots(2, sharex=True, figsize=(8, 5), layout="constrained")
for name, ((times, joints), colour) in plans.items():
    middles, steps = (times[1:] + times[:-1]) / 2, np.diff(times)[:, None]
    tool = np.linalg.norm(np.diff(KINEMATICS.forward(joints), axis=0) / steps, axis=1)
    accel = np.diff(np.diff(joints, axis=0) / steps, axis=0) / np.diff(middles)[:, None]
    speed.plot(middles, tool, color=colour, label=f"{name}: {times[-1]:.3f} s")
    load.plot(times[1:-1], 100 * np.abs(accel).max(axis=1) / ACCEL, color=colour)
speed.set(ylabel="tool speed, m/s", ylim=(0, 2.7), title="Up 25 mm, across 200 mm, down 25 mm")
speed.legend(loc="upper right", frameon=False)
load.set(ylabel="busiest joint's acceleration,\n% of its limit", xlabel="seconds", ylim=(0, 110))
figure.savefig(Path(__file__).parents[1] / "docs/arch.png", dpi=100)
