"""A long job. Run as a script, it plans 100,000 segments and prints its peak memory in kB."""

from pathlib import Path as FilePath

import numpy as np

from delta_description import load_robot
from delta_motion import Path, plan

STIFF = FilePath(__file__).parents[1] / "src/delta_motion/test/stiff_delta.yaml"


def scribble(count):
    """Segments of 0.5 to 1.5 mm that wander, with a sharp corner about every twentieth."""
    rng = np.random.default_rng(0)
    turns = np.where(
        rng.random(count) < 0.05, rng.uniform(-2.5, 2.5, count), rng.normal(0, 0.1, count)
    )
    walk = np.cumsum(rng.uniform(0.0005, 0.0015, count) * np.exp(1j * np.cumsum(turns)))
    x, y = (np.abs((part + 0.24) % 0.32 - 0.16) - 0.08 for part in (walk.real, walk.imag))
    return np.column_stack((x, y, np.full(count, -0.3)))


def plan_job(points):
    return plan(load_robot(STIFF), Path().lines(points), [0, 0, -0.3])


if __name__ == "__main__":
    plan_job(scribble(100_000))
    with open("/proc/self/status") as status:
        print(next(line.split()[1] for line in status if line.startswith("VmHWM")))
