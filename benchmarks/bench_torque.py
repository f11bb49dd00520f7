"""Planning by torque: the settled time of a rigid build, beside fixed limits and the optimum."""

import itertools
import math
from functools import partial

import numpy as np

from figures import best_times, figure, finish
from delta_description import load_robot, presets
from delta_kinematics import Kinematics
from delta_motion import Path, plan
from motion_judge import STIFF, distances, jerk_limited, robot_with
from physics import MISJUDGED, board_brakes, dynamics_error, play
from reference import ARCH as SAMPLED_ARCH
from reference import plan_with_toppra
from test_shaping import ruckig_seconds
from torque_judge import (
    ARCH,
    REFERENCE,
    Arch,
    allowed_to_settle,
    by_torque,
    random_build,
    rigid_optimum,
    shares,
)

PHARMA = load_robot("pharma_delta")
RIGID = robot_with(by_torque())  # The preset's motors, at a share that only a rigid machine holds.


def planned(robot, arch, payload=0.0):
    return plan(robot, arch.path(), arch.start, payload=payload)


def unsmoothed(trajectory):
    return trajectory._buffer.timed_path.fastest.duration


def worst_settling(robot, arch, payload, give_up=math.inf, at_rest=False):
    """Infinite if it loses a step. `at_rest` forgives the place where it comes to rest."""
    commands, worst = planned(robot, arch, payload).commands()[1], 0.0
    for factor in MISJUDGED[::-1]:
        played = play(robot, commands, arch.end, payload, factor, hold=800)
        seconds = played.rested if at_rest else played.settled
        worst = max(worst, math.inf if played.steps_lost else seconds)
        if worst >= give_up:
            break
    return worst


def best_with_fixed_limits(payload):
    """A search over speed, acceleration and the jerk's window. Its sag is forgiven."""
    robots = [
        robot_with(
            f"limits: {{joint_speed_deg_s: {math.degrees(speed)}, tool_speed_mm_s: null, "
            f"joint_accel_deg_s2: {math.degrees(accel)}, air_tolerance_mm: 2, "
            f"joint_jerk_deg_s3: {math.degrees(2 * accel / window)}}}"
        )
        for speed, accel, window in itertools.product(
            (8, 10, 11.78), range(30, 180, 15), (0.016, 0.024, 0.032, 0.04, 0.048)
        )
    ]
    best = math.inf
    for seconds, index in sorted((planned(one, ARCH).duration, i) for i, one in enumerate(robots)):
        if seconds - 0.025 < best:
            best = min(best, worst_settling(robots[index], ARCH, payload, best, at_rest=True))
    return best


def reference_build():
    for payload in (0.0, 0.3):
        load, trajectory = f"{payload * 1000:g} g", planned(RIGID, ARCH, payload)
        peak = shares(RIGID, trajectory.sample()[1], payload).max()
        detail = f"it lasts {trajectory.duration:.3f} s, and needs {peak:.1%} of the torque"
        target = round(allowed_to_settle(RIGID, ARCH, payload), 3)
        settled = worst_settling(RIGID, ARCH, payload)
        figure(f"arch, {load}: settled, s", settled, detail, at_most=target)
        figure(f"arch, {load}: the preset, s", worst_settling(PHARMA, ARCH, payload, at_rest=True))
        figure(f"arch, {load}: the best fixed limits, s", best_with_fixed_limits(payload))
        optimum = rigid_optimum(RIGID, ARCH, payload)
        ratio = unsmoothed(trajectory) / optimum
        figure(f"arch, {load}: unsmoothed / optimum", ratio, f"{optimum:.4f} s", at_most=1.02)
        points = Kinematics(RIGID).forward(trajectory.sample()[1])
        cut = 1000 * distances(points, ARCH.points(2000)[1]).max()
        figure(f"arch, {load}: most off its path, mm", cut, at_most=2)


def board_s_brake():
    for name, robot, payload in (
        ("70% at 2 A", REFERENCE, 0.0),
        ("70% at 2 A", REFERENCE, 0.3),
        ("35%", robot_with(by_torque(35)), 0.0),
        ("35%", robot_with(by_torque(35)), 0.2),
    ):
        trajectory, lost, furthest = planned(robot, ARCH, payload), 0, 0.0
        for index, braked in enumerate(board_brakes(robot, trajectory, payload, 2)):
            lost += play(robot, braked, ARCH.end, payload, 1.1, hold=40).steps_lost
            furthest = max(furthest, np.abs(braked[-1] - braked[16 + 8 * index]).max())
        detail = f"a shoulder goes on by {math.degrees(furthest):.0f}° at most"
        label = f"the board's own brake, {name}, {payload * 1000:g} g: steps lost"
        figure(label, lost, detail, at_most=0)


def industry_cycle():
    """With cooled drivers at 2 A."""
    there = Arch([-0.1525, 0, -0.31], [0.1525, 0, -0.31], 0.025, 0.02)
    back = Arch(there.end, there.start, there.height, there.radius)
    today, ours = (
        planned(one, there).duration + planned(one, back).duration for one in (PHARMA, REFERENCE)
    )
    settled = worst_settling(REFERENCE, there, 0.0)
    detail = f"the preset takes {today:.3f} s; one way has settled after {settled:.3f} s"
    figure("25/305/25 mm, there and back: s", ours, detail, at_most=0.6)


def random_builds(seeds, at_most=None):
    """A microstep of some is over 0.1 mm, so the band is about where each comes to rest."""
    lost, ratios, cuts = 0, [], []
    for seed in seeds:
        robot, arch, payload = random_build(seed)
        trajectory = planned(robot, arch, payload)
        points = Kinematics(robot).forward(trajectory.sample()[1])
        cuts.append(distances(points, arch.points(2000)[1]).max())
        settled = 0.0
        for factor in MISJUDGED:
            played = play(robot, trajectory.commands()[1], arch.end, payload, factor, hold=600)
            settled = max(settled, played.rested)
            lost += played.steps_lost
        ratios.append(settled / allowed_to_settle(robot, arch, payload))
    name = f"random builds {seeds[0]} to {seeds[-1]}"
    over = ", ".join(f"{ratio:.2f}" for ratio in sorted(ratios) if ratio > 1)
    figure(f"{name}: steps lost", lost, at_most=0)
    figure(f"{name}: most off the path, mm", 1000 * max(cuts), at_most=2)
    detail = f"median {np.median(ratios):.2f}; over 1: {over or 'none'}"
    figure(f"{name}: worst settled / allowed", max(ratios), detail, at_most=at_most)


def all_random_builds():
    random_builds(range(50), at_most=1)
    random_builds(range(50, 100))


def costs():
    samples = SAMPLED_ARCH.joints(200)
    mine, theirs = best_times(
        partial(planned, REFERENCE, ARCH), lambda: plan_with_toppra(*samples), rounds=20, calls=10
    )
    detail = f"{mine * 1e3:.2f} ms and {theirs * 1e3:.2f} ms"
    figure("arch: planning with torque / toppra without", mine / theirs, detail, at_most=1)
    errors = [dynamics_error(load_robot(preset), 0.1) for preset in presets()]
    figure("inverse dynamics beside MuJoCo: worst error, %", 100 * max(errors), at_most=2)


def input_shapers():
    """What a shaper of 17 Hz adds to the arch, beside its own length."""
    fixed = "limits: {air_tolerance_mm: 2}\n"
    samples = SAMPLED_ARCH.joints(200)
    for name, text, extends in (
        ("70%", by_torque(), STIFF),
        ("70%, no air tolerance", by_torque().replace("air_tolerance_mm: 2,", ""), STIFF),
        ("stiff_delta's limits", fixed, STIFF),
        ("the preset's limits", fixed, "pharma_delta"),
    ):
        plain = planned(robot_with(text, extends), ARCH).duration
        for kind, periods in (("zv", 0.5), ("mzv", 0.75), ("ei", 1.0)):
            robot = robot_with(f"{text}input_shaper: {{kind: {kind}, frequency_hz: 17}}", extends)
            detail = f"to {plain:.3f} s; it lasts {periods / 17:.3f} s"
            figure(f"{kind}, {name}: adds, s", planned(robot, ARCH).duration - plain, detail)
    robot = robot_with(by_torque() + "input_shaper: {kind: zv, frequency_hz: 17}", STIFF)
    mine, theirs = best_times(
        partial(planned, robot, ARCH), lambda: plan_with_toppra(*samples), rounds=20, calls=10
    )
    figure("zv, 70%: planning / toppra without torque", mine / theirs, at_most=1.5)


def s_curves():
    start, end = [-0.1, 0, -0.31], [0.1, 0, -0.31]
    for jerk in (300, 1000, 3000):
        first, last = Kinematics(PHARMA).inverse([start, end])
        optimum = ruckig_seconds(jerk_limited(jerk), first, last)
        ours = plan(jerk_limited(jerk), Path().joint_move(last), start).duration
        figure(f"joint move at {jerk} rad/s³: time / ruckig's", ours / optimum, at_most=1.05)


if __name__ == "__main__":
    reference_build()
    board_s_brake()
    industry_cycle()
    all_random_builds()
    costs()
    input_shapers()
    s_curves()
    finish()
