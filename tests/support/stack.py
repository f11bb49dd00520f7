"""Real robots in real processes, and a plain rclpy node that watches them."""

import os
import re
import shutil
import signal
import subprocess
import sys
import tempfile
import time
import uuid
from pathlib import Path

import numpy as np
import psutil
import rclpy
from delta_interfaces.msg import Status
from geometry_msgs.msg import Point, PoseStamped
from rclpy.action import ActionClient
from rclpy.executors import SingleThreadedExecutor
from rclpy.qos import DurabilityPolicy, QoSProfile
from rclpy.signals import SignalHandlerOptions
from rclpy.time import Time
from sensor_msgs.msg import JointState
from std_srvs.srv import Trigger

from delta_bringup._stack import NODES
from delta_runtime.discovery import stop_discovery

ROOT = Path(__file__).parents[2]
# In a venv it is beside Python, and in a colcon workspace on the PATH.
_BESIDE_PYTHON = shutil.which("delta", path=str(Path(sys.executable).parent))
DELTA = [_BESIDE_PYTHON or shutil.which("delta")]
_FOLDER = tempfile.TemporaryDirectory(prefix="delta-test-")  # For batch records and history.
LATCHED = QoSProfile(depth=50, durability=DurabilityPolicy.TRANSIENT_LOCAL)
CALLS = QoSProfile(depth=200)  # As docs/ros-interface.md advises where several clients call.


def isolate():
    """Keep all traffic from here on on this machine, and in a domain of its own."""
    os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
    os.environ["XDG_DATA_HOME"] = os.environ["XDG_STATE_HOME"] = _FOLDER.name
    os.environ["ROS_DOMAIN_ID"] = str(20 + os.getpid() % 80)


def as_process(fault):
    """`jobs` and `tools` share a process, so a fault may name either when that dies."""
    return fault.replace("tools", "jobs")


def rounds(full, short):
    """For a test that is marked `shortened`."""
    return full if os.environ.get("DELTA_FULL_TESTS") else short


def wait_until(condition, timeout=30, pause=lambda: time.sleep(0.02)):
    deadline = time.monotonic() + timeout
    while not (result := condition()):
        assert time.monotonic() < deadline, "it did not happen in time"
        pause()
    return result


def lacking(*modules, environment=os.environ):
    """An environment in which no Python finds these modules."""
    folders = filter(None, [str(ROOT / "tests/support/lacking"), environment.get("PYTHONPATH")])
    return environment | {"PYTHONPATH": os.pathsep.join(folders), "LACKING": " ".join(modules)}


def delta(*arguments, command=DELTA, timeout=60, **options):
    return subprocess.run(
        [*command, *map(str, arguments)],
        capture_output=True,
        text=True,
        timeout=timeout,
        stdin=subprocess.DEVNULL,
        **options,
    )


class Running:
    """A command that starts a robot, in a process group like a terminal's."""

    allowed = True

    def __init__(self, command, log, ready, **options):
        assert self.allowed, "a test that starts a robot needs `@pytest.mark.robot`"
        self.log = Path(log)
        with self.log.open("w") as output:
            self.process = subprocess.Popen(
                command,
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=output,
                start_new_session=True,
                preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
                **options,
            )
        try:
            wait_until(lambda: ready in self.output or self.process.poll() is not None)
            assert self.process.poll() is None, self.output
        except BaseException:
            self.__exit__()
            raise

    def __enter__(self):
        return self

    def __exit__(self, *_):
        if self.process.poll() is None:
            family = self.family()
            self.process.terminate()
            for process in psutil.wait_procs(family, timeout=10)[1]:
                process.kill()
        self.process.wait()

    @property
    def output(self):
        return self.log.read_text()

    @property
    def url(self):
        """The pendant's."""
        return wait_until(lambda: re.search(r"pendant is at (\S+)", self.output))[1]

    def family(self):
        parent = psutil.Process(self.process.pid)
        return [parent, *parent.children(recursive=True)]

    def node(self, name):
        module = NODES[name]
        (found,) = [
            child for child in self.family()[1:] if child.is_running() and module in child.cmdline()
        ]
        return found

    def assert_ctrl_c_is_clean(self):
        children = self.family()[1:]
        os.killpg(self.process.pid, signal.SIGINT)
        assert self.process.wait(15) == 0, self.output
        assert [child for child in children if child.is_running()] == []
        assert "Traceback" not in self.output
        assert "Exception" not in self.output


class Up(Running):
    """`delta up`, in a namespace of its own."""

    def __init__(
        self,
        folder,
        robot="pharma_delta",
        command=DELTA,
        ready="Ctrl-C ends it",
        more=(),
        namespace=None,
        web=False,
        **options,
    ):
        self.namespace = namespace or f"r{uuid.uuid4().hex[:8]}"
        self._command, self._options = command, options
        named = ["--robot", str(robot)] if robot else []
        arguments = ["up", *named, "--namespace", self.namespace, *more]
        arguments += ["--no-web"] * (not web)
        super().__init__(
            [*command, *arguments], Path(folder) / f"{self.namespace}.log", ready, **options
        )

    def delta(self, *arguments, timeout=60):
        words = *arguments, "--namespace", self.namespace
        return delta(*words, command=self._command, timeout=timeout, **self._options)


class Watcher:
    """Uses nothing of delta's but its message types, and its way to leave DDS without a hang."""

    def __init__(self, namespace, poses=True, status=True):
        self.context = rclpy.Context()
        rclpy.init(args=[], context=self.context, signal_handler_options=SignalHandlerOptions.NO)
        self.node = rclpy.create_node(
            "watcher", namespace=namespace, context=self.context, enable_rosout=False
        )
        self.executor = SingleThreadedExecutor(context=self.context)
        self.executor.add_node(self.node)
        self._clients = {}
        self.statuses = self.listen(Status, "status", LATCHED)
        if poses:
            self.states = self.listen(JointState, "joint_states")
            self.poses = self.listen(PoseStamped, "tool_pose")
            self.until(lambda: self.states and self.poses)
        if status:
            self.until(lambda: self.statuses)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.executor.shutdown()
        for client in self._clients.values():
            if isinstance(client, ActionClient):
                client.destroy()
        stop_discovery(self.node)
        self.node.destroy_node()
        rclpy.shutdown(context=self.context, uninstall_handlers=False)

    def listen(self, kind, topic, qos=100):
        messages = []
        self.node.create_subscription(kind, topic, messages.append, qos)
        return messages

    def until(self, condition, timeout=30):
        return wait_until(condition, timeout, lambda: self.executor.spin_once(timeout_sec=0.02))

    def more_poses(self, count):
        """The positions in the first `count` poses that are stamped after this call."""
        self.fresh_position()
        first = len(self.poses) - 1
        self.until(lambda: len(self.poses) >= first + count)
        return self.positions(first)

    def positions(self, first=0):
        points = [pose.pose.position for pose in self.poses[first:]]
        return np.array([[point.x, point.y, point.z] for point in points])

    @property
    def position(self):
        return self.positions(-1)[0]

    @property
    def status(self):
        return self.statuses[-1]

    def fresh_position(self):
        """That of a pose from after this call. Older ones may be waiting to be read."""
        now = self.node.get_clock().now().nanoseconds
        self.until(lambda: Time.from_msg(self.poses[-1].header.stamp).nanoseconds > now)
        return self.position

    def settle(self):
        """Gives where the tool comes to rest."""
        self.until(lambda: np.ptp(self.more_poses(15), axis=0).max() == 0)
        self.until(lambda: self.status.state != "moving")
        return self.position

    def arrive(self, point):
        self.until(
            lambda: (
                np.allclose(self.position, point, rtol=0, atol=1e-9) and self.status.state == "idle"
            )
        )

    def _client(self, name, make):
        if name not in self._clients:
            self._clients[name] = make()
        return self._clients[name]

    def publish(self, topic, message):
        publisher = self._client(
            topic, lambda: self.node.create_publisher(type(message), topic, 10)
        )
        self.until(publisher.get_subscription_count)
        publisher.publish(message)

    def goal(self, x, y, z):
        self.publish("goal", Point(x=float(x), y=float(y), z=float(z)))

    def done(self, future):
        self.until(future.done)
        return future.result()

    def service(self, name, kind=Trigger):
        client = self._client(name, lambda: self.node.create_client(kind, name, qos_profile=CALLS))
        self.until(client.service_is_ready)
        return client

    def call(self, name, kind=Trigger, **fields):
        return self.done(self.service(name, kind).call_async(kind.Request(**fields)))

    def action(self, name, kind):
        queues = {f"{part}_service_qos_profile": CALLS for part in ("goal", "result", "cancel")}
        client = self._client(name, lambda: ActionClient(self.node, kind, name, **queues))
        self.until(client.server_is_ready)
        return client

    def start(self, name, kind, feedback=None, **fields):
        client = self.action(name, kind)
        keep = None if feedback is None else lambda message: feedback.append(message.feedback)
        return self.done(client.send_goal_async(kind.Goal(**fields), keep))

    def finish(self, handle):
        return self.done(handle.get_result_async())
