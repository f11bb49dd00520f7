"""The watch for stalls, on random tuned builds that its thresholds were not chosen on.

python benchmarks/bench_stalls.py [FIRST_SEED [COUNT [MINUTES [MISHAPS]]]]

COUNT builds of each kind share the minutes of moves, the stalls and the collisions.
"""

import itertools
import math
import sys
import time
from collections import Counter

import numpy as np

from figures import figure, finish
from delta_motion import Path
from delta_physics.builds import make_build
from stalls import MIDDLE, WatchedRig, run_into_wall, some_direction, some_place, with_sensor
from tuning import UNTUNED, tuned

PAYLOADS = 0.0, 0.1, 0.3
FEEDS = 0.005, 0.02, 0.1, 0.3, None
WALLS = 5e3, 50e3, 500e3  # In N/m: hard rubber, a printed fixture and metal.


def arches(rig, rng):
    path = Path()
    for _ in range(4):
        path.arch(some_place(rng), 0.02).dwell(rng.choice([0.001, 0.05, 0.3]))
    rig.do(path)


def short_lines(rig, rng):
    """From stop to stop, which pumps up the ringing."""
    middle = MIDDLE + 0.7 * (some_place(rng) - MIDDLE)
    reach = rng.uniform(0.001, 0.015) * some_direction(rng)
    path = Path()
    for side in (1, -1) * 6:
        path.line(middle + side * reach).stop()
    rig.do(path)


def slow_line(rig, rng):
    feed = rng.choice(FEEDS[:-1])
    way = some_place(rng) - rig.point
    rig.do(Path().line(rig.point + way * min(1.5 * feed / np.linalg.norm(way), 1), feed=feed))


def curves(rig, rng):
    rig.do(Path().lines([some_place(rng) for _ in range(6)], radius=0.02))


def interruptions(rig, rng):
    """New goals in mid-move, a pause and a stop."""
    for _ in range(4):
        rig.go(some_place(rng))
        rig.run(int(rng.integers(40, 200)))
    if rig.state == "moving" and rng.random() < 0.5:
        rig.controller.pause()
        rig.run(300)
    rig.controller.stop()
    rig.rest()


def pick(rig, rng):
    """The jaws bump the platform. The part is 10% off its told mass, or is lost on the way."""
    mass = rng.choice(PAYLOADS[1:])
    rig.do(Path().arch(some_place(rng), 0.02).set_payload(0.0))
    rig.plant.untold_payload = 0.0
    rig.plant.push = 5 * some_direction(rng)
    rig.run(20)
    rig.plant.push = 0.0, 0.0, 0.0
    outcomes = rig.follow(Path().set_payload(mass).arch(some_place(rng), 0.02).dwell(0.2))
    rig.until(lambda: rig.plant.payload or outcomes)
    rig.plant.untold_payload = mass * rng.choice([-0.1, 0.1])
    if rng.random() < 0.3:
        rig.run(int(rng.integers(20, 200)))
        rig.plant.untold_payload = -mass
    rig.until(lambda: outcomes)
    rig.plant.untold_payload = 0.0
    rig.do(Path().set_payload(rng.choice(PAYLOADS)).dwell(0.02))


def mixed_moves(rig, rng, seconds):
    """The alarms with no step lost, the stalls that came by themselves, and the closest call."""
    false_alarms, stalls, closest = [], [], 0.0
    end = rig.ms + 1000 * seconds
    while rig.ms < end:
        rig.watch.highest = 0.0
        move = rng.choice([arches, short_lines, slow_line, curves, interruptions, pick])
        move(rig, rng)
        if rig.driver.slipped_at:
            stalls.append((move.__name__, rig.until_fault([None]) is not None))
        elif rig.bridge.fault:
            false_alarms.append(move.__name__)
        else:
            closest = max(closest, rig.watch.highest)
        if rig.bridge.fault or rig.driver.slipped_at:
            rig.recover()
    return false_alarms, stalls, closest


def overload(rig, rng):
    rig.plant.untold_payload = rng.uniform(0.2, 1.2)
    return rig.follow(Path().arch(some_place(rng), 0.02).arch(some_place(rng), 0.02))


def snag(rig, rng):
    """A pull that grows until a motor slips, and then lets go."""
    feed = rng.choice([*FEEDS[:3], 0.0])
    way = some_place(rng) - rig.point
    end = rig.point + way * min(1.5 * feed / np.linalg.norm(way), 1)
    outcomes = rig.follow(Path().line(end, feed=feed) if feed else Path().dwell(1.5))
    direction = some_direction(rng)
    for newtons in np.arange(0, 120, rng.uniform(0.5, 3)):
        if rig.plant.has_slipped or rig.bridge.fault or outcomes:
            break
        rig.plant.push = newtons * direction
        rig.run(10)
    rig.plant.push = 0.0, 0.0, 0.0
    return outcomes


def knock(rig, rng):
    outcomes = rig.follow(Path().arch(some_place(rng), 0.02))
    rig.run(int(rng.integers(30, 150)))
    rig.plant.push = rng.uniform(15, 60) * some_direction(rng)
    rig.run(int(rng.choice([10, 20])))
    rig.plant.push = 0.0, 0.0, 0.0
    return outcomes


def stall_delays(rig, rng, count):
    """Seconds from each first slip to its fault. A mishap counts if it loses a step."""
    delays = []
    while len(delays) < count:
        rig.recover(rng.choice(PAYLOADS))
        rig.do(Path().line(some_place(rng)))
        noticed = rig.until_fault((overload, snag, knock)[len(delays) % 3](rig, rng))
        if rig.driver.slipped_at:
            delays.append((noticed or math.inf) - rig.driver.slipped_at)
    return delays


def collision_delays(rig, rng, count, false_alarms):
    """Each one's feed, and its seconds from the touch and from the first slip to the fault."""
    rows = []
    while len(rows) < count:
        feed = FEEDS[len(rows) % len(FEEDS)]
        rig.recover(rng.choice(PAYLOADS))
        start = MIDDLE + 0.5 * (some_place(rng) - MIDDLE)
        direction = some_direction(rng) * [1, 1, 0.5]
        direction /= np.linalg.norm(direction)
        outcomes = run_into_wall(rig, start, direction, feed, rng.choice(WALLS))
        noticed = rig.until_fault(outcomes) or math.inf
        slipped = rig.driver.slipped_at or noticed
        if rig.driver.touched_at:
            rows.append((feed or math.inf, noticed - rig.driver.touched_at, noticed - slipped))
        elif not rig.driver.slipped_at:
            false_alarms.append("approach")
    return rows


def processor_share(rig, rng):
    """Of the watch alone, while the robot moves."""
    spent = []
    look = rig.watch.look

    def timed(*arguments):
        began = time.process_time()
        alarm = look(*arguments)
        spent.append(time.process_time() - began)
        return alarm

    rig.recover()
    rig.watch.look = timed
    began = rig.ms
    while rig.ms < began + 5000:
        curves(rig, rng)
        if rig.bridge.fault:
            rig.recover()
    return 1000 * sum(spent) / (rig.ms - began)


def tuning_of(kind, seed):
    return tuned(UNTUNED, make_build(kind, seed), (0.0, 0.3)).tuning


def report_delays(name, delays, at_most=0.2):
    noticed = [delay for delay in delays if delay < math.inf]
    figure(f"{name}: missed", len(delays) - len(noticed), f"of {len(delays)}", at_most=0)
    figure(f"{name}: worst, s", max(noticed), f"median {np.median(noticed):.3f}", at_most=at_most)


def judged(kind, seed, seconds, mishaps):
    rig = WatchedRig(with_sensor(kind, seed, tuning_of(kind, seed)))
    rng = np.random.default_rng([seed, len(kind)])
    false_alarms, unplanned, closest = mixed_moves(rig, rng, seconds)
    stalls = stall_delays(rig, rng, mishaps)
    collisions = collision_delays(rig, rng, mishaps, false_alarms)
    return false_alarms, unplanned, closest, stalls, collisions, processor_share(rig, rng)


def report(kind, results):
    alarms, unplanned, closest, stalls, collisions, shares = zip(*results, strict=True)
    alarms, unplanned, stalls, collisions = (
        list(itertools.chain(*own)) for own in (alarms, unplanned, stalls, collisions)
    )
    report_delays(f"{kind}: stalls", stalls)
    report_delays(f"{kind}: collisions, from the slip", [row[2] for row in collisions])
    for feed in sorted({row[0] for row in collisions}):
        name = f"{1000 * feed:g} mm/s" if feed < math.inf else "full speed"
        own = [row[1] for row in collisions if row[0] == feed]
        report_delays(f"{kind}: at {name}, from the touch", own, 0.2 if feed >= 0.1 else None)
    figure(f"{kind}: false alarms", len(alarms), str(dict(Counter(alarms))), at_most=0)
    figure(f"{kind}: the closest call / a stall", max(closest), f"median {np.median(closest):.2f}")
    missed = sum(not is_noticed for _, is_noticed in unplanned)
    counts = dict(Counter(name for name, _ in unplanned))
    figure(f"{kind}: stalls among those moves: missed", missed, f"of {counts}", at_most=0)
    figure(f"{kind}: the watch, % of a core", 100 * np.median(shares))


def main(first="4000", count="5", minutes="30", mishaps="100"):
    seeds = range(int(first), int(first) + int(count))
    each = 60 * float(minutes) / (2 * len(seeds)), int(mishaps) // (2 * len(seeds))
    for kind in ("belt", "gears"):
        report(kind, [judged(kind, seed, *each) for seed in seeds])
    finish()


if __name__ == "__main__":
    main(*sys.argv[1:])
