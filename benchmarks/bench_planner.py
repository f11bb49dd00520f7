"""Move time and planning time beside toppra, and the cost of long jobs."""

import subprocess
import sys

import numpy as np

import long_job
from figures import best_times, figure, finish
from delta_motion import Path, plan
from long_job import plan_job, scribble
from reference import (
    ARCH,
    KINEMATICS,
    ROBOT,
    plan_with_one_speed,
    plan_with_toppra,
    random_path,
    reference_robot,
)


def ours(path, robot=ROBOT):
    return plan(robot, path.path(), path.corners[0])


samples = ARCH.joints(200)
optimum, arch = plan_with_toppra(*samples).duration, ours(ARCH).duration
smooth, baseline = (
    ours(ARCH, reference_robot(30_000, 0.2)).duration,
    plan_with_one_speed(ARCH)[0][-1],
)
figure(
    "arch: move time / toppra's", arch / optimum, f"{arch:.4f} s and {optimum:.4f} s", at_most=1.02
)
figure(
    "arch, jerk-limited: move time / toppra's", smooth / optimum, f"{smooth:.4f} s", at_most=1.10
)
figure("arch, one tool speed: move time / toppra's", baseline / optimum, f"{baseline:.4f} s")
paths = [random_path(seed) for seed in range(100)]
ratios = [ours(path).duration / plan_with_toppra(*path.joints(1000)).duration for path in paths]
figure(
    "100 random paths: worst move time / toppra's",
    max(ratios),
    f"median {np.median(ratios):.3f}",
    at_most=1.02,
)

mine, theirs = best_times(
    lambda: ours(ARCH), lambda: plan_with_toppra(*samples), rounds=20, calls=10
)
figure(
    "arch: planning time / toppra's",
    mine / theirs,
    f"{mine * 1e3:.2f} ms and {theirs * 1e3:.2f} ms",
    at_most=0.5,
)

turn = np.linspace(0, 6 * np.pi, 10_000)
knot = np.column_stack(
    (0.08 * np.sin(turn), 0.08 * np.sin(turn * 2 / 3), -0.3 + 0.02 * np.cos(turn))
)
samples = (
    np.append(0, np.cumsum(np.linalg.norm(np.diff(knot, axis=0), axis=1))),
    KINEMATICS.inverse(knot),
)
planners = (
    lambda: plan(ROBOT, Path().lines(knot[1:]), knot[0]),
    lambda: plan_with_toppra(*samples),
)
mine, theirs = best_times(*planners)
figure(
    "10,000 points: planning time / toppra's",
    mine / theirs,
    f"{mine * 1e3:.0f} ms and {theirs * 1e3:.0f} ms",
    at_most=0.5,
)
figure(
    "10,000 points: move time / toppra's",
    planners[0]().duration / planners[1]().duration,
    at_most=1.02,
)

job, ten_jobs = scribble(100_000), scribble(1_000_000)
runs = plan_job(job).duration
# Ten short jobs against one long one, so that both are exposed to the machine's noise for as long.
ten, tenfold = best_times(
    lambda: [plan_job(job).duration for _ in range(10)], lambda: plan_job(ten_jobs), rounds=2
)
once = ten / 10
figure(
    "100,000 segments: running time / planning time",
    runs / once,
    f"{runs:.0f} s and {once:.2f} s",
    at_least=50,
)
figure("1,000,000 segments: planning time / 100,000's", tenfold / once, at_most=12)
peak = int(subprocess.check_output([sys.executable, long_job.__file__])) / 1024
figure("100,000 segments: the process's peak MB", peak, at_most=300)
finish()
