"""The running stack beside bare rclpy: latency, start-up, memory and CPU."""

import math
import random
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import psutil
import rclpy
from geometry_msgs.msg import Point
from sensor_msgs.msg import JointState

from figures import best_times, figure, finish

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from stack import Up, delta, isolate

ECHO = """
import rclpy
from geometry_msgs.msg import Point
rclpy.init()
node = rclpy.create_node("echo")
node.create_subscription(Point, "ping", node.create_publisher(Point, "pong", 1).publish, 1)
rclpy.spin(node)
"""


def spin_for(executor, seconds):
    end = time.perf_counter() + seconds
    while (left := end - time.perf_counter()) > 0:
        executor.spin_once(timeout_sec=left)


def delay(executor, send, answered):
    began = time.perf_counter()
    send()
    while not answered():
        executor.spin_once()
    return time.perf_counter() - began


def cpu_percent(processes, work):
    def used():
        return sum(sum(process.cpu_times()[:2]) for process in processes)

    before, began = used(), time.perf_counter()
    work()
    return 100 * (used() - before) / (time.perf_counter() - began)


def measure(up, echo):
    node = rclpy.create_node("bench", namespace=up.namespace)
    executor = rclpy.executors.SingleThreadedExecutor()
    executor.add_node(node)
    family = up.family()
    spin_for(executor, 2)
    figure("idle: % of a core", cpu_percent(family, lambda: time.sleep(10)), at_most=15)

    states, pongs = [], []
    goals, pings = node.create_publisher(Point, "goal", 1), node.create_publisher(Point, "/ping", 1)
    node.create_subscription(JointState, "joint_states", lambda m: states.append(m.position), 1)
    node.create_subscription(Point, "/pong", pongs.append, 1)
    spin_for(executor, 4)
    trips, latencies = [], []
    for index in range(60):
        for _ in range(5):
            pongs.clear()
            trips.append(delay(executor, lambda: pings.publish(Point()), lambda: pongs))
            spin_for(executor, 0.005)
        goal, rest = Point(x=0.02 * (-1) ** index, z=-0.3), states[-1]
        latencies.append(
            delay(
                executor,
                lambda goal=goal: goals.publish(goal),
                lambda rest=rest: states[-1] != rest,
            )
        )
        spin_for(executor, random.uniform(0.3, 0.32))
    trip, latency = statistics.median(trips), statistics.median(latencies)
    detail = f"{latency * 1e3:.1f} ms and {trip * 1e3:.2f} ms"
    figure("goal to first changed joint_states: round trips", latency / trip, detail, at_most=25)

    def send(count, period, point):
        for index in range(count):
            goals.publish(point(index))
            time.sleep(period)

    def shuttle():
        send(40, 0.25, lambda i: Point(x=0.1 * (-1) ** i, z=-0.3))

    def stream():
        send(
            500, 0.02, lambda i: Point(x=0.06 * math.cos(i / 15), y=0.06 * math.sin(i / 15), z=-0.3)
        )

    figure("moving, four goals a second: % of a core", cpu_percent(family, shuttle), at_most=35)
    figure("moving, 50 goals a second: % of a core", cpu_percent(family, stream))
    memory, bare = sum(p.memory_info().rss for p in family) / 2**20, echo.memory_info().rss / 2**20
    figure("all processes: resident MB", memory, f"{memory / bare:.1f} bare nodes", at_most=450)


isolate()
for verb in ("ik 50 0 -300", "fk 0 0 0", "urdf"):
    mine, bare = best_times(
        lambda verb=verb: delta(*verb.split()),
        lambda: subprocess.run([sys.executable, "-c", "import numpy"]),
    )
    figure(f"delta {verb}: seconds", mine, f"{mine / bare:.1f} × importing NumPy", at_most=0.5)

rclpy.init()
with tempfile.TemporaryDirectory() as folder:
    starts = []
    for _ in range(5):
        began = time.perf_counter()
        with Up(folder):
            starts.append(time.perf_counter() - began)
    figure(
        "ready, slowest of five starts: seconds",
        max(starts),
        f"median {statistics.median(starts):.1f}",
        at_most=4,
    )
    with subprocess.Popen([sys.executable, "-c", ECHO], stderr=subprocess.DEVNULL) as echo:
        try:
            with Up(folder) as up:
                measure(up, psutil.Process(echo.pid))
        finally:
            echo.terminate()
finish()
