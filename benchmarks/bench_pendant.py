"""How long the pendant's Stop takes with the 3D view drawn in software, and without it."""

import random
import statistics
import tempfile
import time

from delta_interfaces.action import Move
from geometry_msgs.msg import Point

from figures import figure, finish
from browser import LAPTOP, Pendant, chromium
from stack import Up, Watcher, isolate

PRESSES = 20


def stop_times(up, watcher, webgl):
    """From the press of Space until the robot says that it rests."""
    times, chance = [], random.Random(0)
    with (
        chromium(webgl) as browser,
        Pendant(browser, up.url, LAPTOP | {"device_scale_factor": 2}) as pendant,
    ):
        for press in range(PRESSES):
            target = Point(x=0.1 * (-1) ** press, z=-0.3)
            watcher.start("move", Move, target=target, feed=0.01)
            watcher.until(lambda: watcher.status.state == "moving")
            watcher.more_poses(chance.randrange(75, 125))
            began = time.perf_counter()
            pendant.page.keyboard.press("Space")
            watcher.until(lambda: watcher.status.state == "idle")
            times.append(time.perf_counter() - began)
    return times


isolate()
with (
    tempfile.TemporaryDirectory() as folder,
    Up(folder, web=True) as up,
    Watcher(up.namespace) as watcher,
):
    drawn, bare = (stop_times(up, watcher, webgl) for webgl in (True, False))
for name, of, at_most in (("median", statistics.median, 2), ("slowest", max, 5)):
    figure(
        f"Stop with the 3D view, {name}: times as long as without",
        of(drawn) / of(bare),
        f"{of(drawn):.2f} s beside {of(bare):.2f} s",
        at_most=at_most,
    )
finish()
