"""Random moves with all nodes on one core that is kept busy: `soak_busy_core.py [MINUTES]`."""

import os
import random
import subprocess
import sys
import tempfile
import time

from figures import figure, finish
from delta_bringup import Robot, RobotError
from motion_judge import STIFF
from stack import Up, isolate, wait_until


def can_reset(robot):
    try:
        robot.reset()
    except RobotError:
        return False
    return True


isolate()
os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
end = time.monotonic() + 60 * float(sys.argv[1] if sys.argv[1:] else 10)
rng, moves, faults = random.Random(1), 0, []
with subprocess.Popen([sys.executable, "-c", "while True: pass"], start_new_session=True) as busy:
    try:
        with (
            tempfile.TemporaryDirectory() as folder,
            Up(folder, STIFF, web=True) as up,
            Robot(up.namespace, timeout=30) as robot,
        ):
            while time.monotonic() < end:
                x, y = rng.uniform(-0.07, 0.07), rng.uniform(-0.07, 0.07)
                try:
                    robot.move(x, y, -0.3, feed=rng.choice([None, 0.1]))
                    moves += 1
                except RobotError as error:
                    faults.append(str(error))
                    wait_until(lambda: can_reset(robot))
    finally:
        busy.kill()
figure("moves", moves)
figure("false faults", len(faults), "; ".join(sorted(set(faults))), at_most=0)
finish()
