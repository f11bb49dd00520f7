"""Following a stream on `servo`: lag, error and CPU on real nodes, and overshoot on the rig.

Arguments choose among `rig`, `simulator` and `uno`. The last two need a quiet computer.
"""

import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import psutil
from sensor_msgs.msg import JointState

from figures import figure, finish
from delta_description import load_robot
from delta_kinematics import Kinematics
from delta_motion.control.servo.commander import ServoCommander
from delta_runtime.messages import seconds_of
from emulated import STEPS_PER_RADIAN, Machine
from rig import rig_at
from senders import Sender, circle, lag_and_error, play, publish, through
from stack import Up, Watcher, isolate

ROBOT = load_robot("pharma_delta")
KINEMATICS = Kinematics(ROBOT)
CENTRE = np.array([0, 0, -0.3])
CIRCLE = circle(CENTRE)
SECONDS = 12
SETTLING = 2  # Seconds that are not judged: the stream begins at full speed, and the robot at rest.
MESSAGES = Sender(jitter=0.002).messages(CIRCLE, SECONDS, seed=100)
# The peer: a node that only takes the stream's messages.
BARE_NODE = """
import sys, rclpy
from geometry_msgs.msg import PointStamped
rclpy.init()
node = rclpy.create_node("bare", namespace=sys.argv[1])
node.create_subscription(PointStamped, "servo", lambda _: None, 10)
rclpy.spin(node)
"""
SENDERS = {
    "2 ms of jitter": Sender(jitter=0.002),
    "that at 30 Hz": Sender(30, jitter=0.002),
    "that at 500 Hz": Sender(500, jitter=0.002),
    "that with 10% lost": Sender(jitter=0.002, lost=0.1),
    "that with no stamps": Sender(jitter=0.002, stamped=False),
    "bursts every 40 ms": Sender(burst=0.04),
    "0.2 mm of noise": Sender(noise=2e-4),
}


def on_rig(sender, way, seconds, seed=100):
    """The tool's point at each millisecond, until it rests."""
    rig = rig_at(ROBOT, way(0.0))
    commander = ServoCommander(rig.context, rig.link, rig.controller)
    play(rig, commander, sender.messages(way, seconds, seed))
    rig.rest()
    return KINEMATICS.forward(rig.record())


def overshoot(length, seconds, goes_on):
    """Along a line that takes so long. The worst of several moments for it to begin."""
    start, end = CENTRE + np.outer([-0.5, 0.5], [length, 0, 0])
    worst = 0.0
    for begins in 0.2 + 0.008 * np.arange(5):
        way = through((begins, start), (begins + seconds, end))
        points = on_rig(Sender(), way, begins + seconds + goes_on + 0.008)
        worst = max(worst, points[:, 0].max() - end[0])
    return worst * 1000


def rig_figures():
    for name, sender in SENDERS.items():
        judged = np.arange(SETTLING * 1000, SECONDS * 1000 - 100)
        lag, error = lag_and_error(judged / 1000, on_rig(sender, CIRCLE, SECONDS)[judged], CIRCLE)
        figure(f"rig, {name}: mm RMS", error * 1000, f"lag {lag * 1000:.1f} ms")
    for length in (1, 20, 150):
        figure(
            f"overshoot, step of {length} mm: mm", overshoot(length / 1000, 1e-4, 1), at_most=0.05
        )
    for speed in (50, 250):
        for name, goes_on in (("stops dead", 0.5), ("ceases", 0.0)):
            past = overshoot(speed / 1000 * 0.6, 0.6, goes_on)
            figure(f"overshoot, stream {name} at {speed} mm/s: mm", past)


def cpu_seconds(processes):
    return sum(sum(process.cpu_times()[:2]) for process in processes)


def streamed(up, meanwhile):
    """Stream the circle. Gives when it began, and the shares of a core: the nodes', the peer's."""
    nodes = [one for one in up.family() if "python" in one.name() or "delta" in one.name()]
    with (
        Watcher(up.namespace, poses=False) as watcher,
        ThreadPoolExecutor() as pool,
        subprocess.Popen([sys.executable, "-c", BARE_NODE, up.namespace]) as bare,
    ):
        try:
            topic = watcher.node.resolve_topic_name("servo")
            watcher.until(lambda: watcher.node.count_subscribers(topic) == 2)
            groups = nodes, [psutil.Process(bare.pid)]
            before = np.array([cpu_seconds(group) for group in groups])
            start = time.monotonic()
            sending = pool.submit(publish, watcher, MESSAGES)
            while not sending.done():
                meanwhile()
            used = np.array([cpu_seconds(group) for group in groups]) - before
            return sending.result(), used / (time.monotonic() - start)
        finally:
            bare.kill()


def judge(name, times, joints, shares, most_lag):
    judged = (times > SETTLING) & (times < SECONDS - 0.1)
    lag, error = lag_and_error(times[judged], KINEMATICS.forward(joints[judged]), CIRCLE)
    figure(f"{name}: lag in ms", lag * 1000, at_most=most_lag)
    figure(f"{name}: mm RMS with the lag taken out", error * 1000, at_most=0.3)
    own, bare = shares
    figure(f"{name}: % of a core, all nodes", own * 100, f"{own / bare:.1f} bare nodes", at_most=40)


def simulator_figures():
    with (
        tempfile.TemporaryDirectory() as folder,
        Up(folder) as up,
        Watcher(up.namespace) as watcher,
    ):
        watcher.goal(*CIRCLE(0.0))
        watcher.arrive(CIRCLE(0.0))
        states = watcher.listen(JointState, "actuator_states")
        began, shares = streamed(up, lambda: watcher.executor.spin_once(timeout_sec=0.05))
    times = np.array([seconds_of(state.header.stamp) for state in states]) - began
    judge("simulator", times, np.array([state.position[:3] for state in states]), shares, 40)


def uno_figures():
    """The joints are counted at the step pins. The emulator's own time is not in the CPU's."""
    offsets = []

    def compare_clocks():
        before = time.time()
        board = machine.now()
        offsets.append((before + time.time()) / 2 - board)
        time.sleep(0.1)

    with (
        tempfile.TemporaryDirectory() as folder,
        Machine(folder, text="drives: {homing: {fast_deg_s: 90}}") as machine,
    ):
        machine.robot.home()
        machine.robot.move(*CIRCLE(0.0))
        start, since = machine.steps(), machine.now()
        began, shares = streamed(machine.up, compare_clocks)
        assert machine.robot.status().state != "fault", machine.robot.status().reason
        trace = machine.trace()
    times = np.arange(0, SECONDS, 0.001)
    steps = []
    for joint in range(3):
        at, signs = trace.steps(joint, since)
        counts = start[joint] + np.append(0, np.cumsum(signs))
        steps.append(counts[np.searchsorted(at + np.median(offsets) - began, times)])
    judge("Uno, at its pins", times, np.transpose(steps) / STEPS_PER_RADIAN, shares, 60)
    slip = np.ptp(np.percentile(offsets, (10, 90)))
    figure("the emulator's clock against this computer's: ms", slip * 1000, "over 2 spoils the RMS")


isolate()
PARTS = {"rig": rig_figures, "simulator": simulator_figures, "uno": uno_figures}
for part in sys.argv[1:] or PARTS:
    PARTS[part]()
finish()
