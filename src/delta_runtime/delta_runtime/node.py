"""What every node shares: its options, its heartbeat, and a quiet start and end."""

import argparse
import contextlib
import ctypes
import faulthandler
import gc
import itertools
import os
import random
import select
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

import rclpy
from delta_interfaces.msg import Heartbeat
from rclpy.node import Node
from rclpy.parameter import Parameter
from rclpy.serialization import serialize_message
from rclpy.signals import SignalHandlerOptions
from rclpy.utilities import remove_ros_args
from std_msgs.msg import Empty

from delta_description import DeltaError, RobotConfig, load_robot
from delta_description.plugins import PluginError, naming_failed_plugins
from delta_runtime._asking_bridge import bridge_is_real
from delta_runtime._liveness import Liveness
from delta_runtime.answers import Answers
from delta_runtime.causes import Cause
from delta_runtime.discovery import stop_discovery
from delta_runtime.executor import NodeExecutor
from delta_runtime.parameters import declare_mounting, declare_robot, refuse_sim_time, start_option
from delta_runtime.qos import CALLS, HEARTBEAT_QOS, HEARTBEAT_TOPIC, RELOAD_TOPIC
from delta_runtime.starter import Starter
from delta_runtime.transport import use_own_profile, without_shared_memory

try:
    from rclpy.event_handler import PublisherEventCallbacks, SubscriptionEventCallbacks
except ImportError:  # Humble.
    from rclpy.qos_event import PublisherEventCallbacks, SubscriptionEventCallbacks

_DEFAULT_ROBOT = "pharma_delta"
_SAY_WAITING_AFTER_S = 4.0
_HEARTBEAT_PERIOD = 0.1
_LASER_HEARTBEAT_PERIOD = 0.03  # A dead node must show soon enough to end a beam within 250 ms.
# An idle executor is woken after this long, to show that it still works. With a laser: every beat.
_WAKE_AFTER_S = 0.25
_POLL_PERIOD = 0.3
_EXIT_DEADLINE_S = 2


def announce_ready() -> None:
    """Tell `delta up`, which imports no ROS, that this node is ready, if it waits for this one."""
    if os.environ.get("_DELTA_SUPERVISOR") == str(os.getppid()):
        os.kill(os.getppid(), signal.SIGUSR1)


class Options(NamedTuple):
    """The flags on a node's command line. None is not given."""

    robot: str | None
    port: str | None
    tools_port: str | None
    simulator: str | None = None
    sensor_port: str | None = None
    #: "real", "emulated" or "simulated", from a starter that knows.
    machine: str | None = None
    wrist_port: str | None = None


class RobotNode(Node):  # type: ignore[misc]
    """A node that `bridge` watches: the machine stops when its heartbeat does."""

    #: Whether it plans moves, and so must know whether a simulator's tuning is in force.
    plans = False

    def __init__(self, name: str, options: Options) -> None:
        self._polled: list[Any] = []
        self.answers = Answers()
        #: Its name in delta, whatever ROS has remapped that to.
        self.role = name
        #: By goal id, why its latest goals have failed. None until it serves an action.
        self.causes: dict[bytes, Cause] | None = None
        no_types = Parameter("start_type_description_service", value=False)
        with without_shared_memory():
            super().__init__(name, parameter_overrides=[no_types])
        self.context.on_shutdown(self._stop_discovery)  # Also if the rest of its start fails.
        # So far it has only the parameters' services. They are seldom called, but the executor
        # would pay for them at every wake-up, so `poll` serves them.
        self._polled = list(self.services)
        refuse_sim_time(self)
        robot = start_option(self, "robot", options.robot, _DEFAULT_ROBOT, "A preset or a file.")
        #: None for a node that was started by hand, and then so is `start`.
        self.starter = Starter.of_this_process()
        self.start = self.starter.start() if self.starter else None
        self.robot = self._as_checked(self.start.robot) if self.start else load_robot(robot)
        if self.drives_real_machine(options):
            self.robot = self.robot.on_real_machine()
        declare_robot(self, self.robot)
        self.mounting = declare_mounting(self, self.start.mounting if self.start else None)
        self.run_id = random.SystemRandom().getrandbits(63) + 1
        self._heartbeat = self.create_publisher(Heartbeat, HEARTBEAT_TOPIC, HEARTBEAT_QOS)
        self._beat = serialize_message(
            Heartbeat(
                node=name, run=self.run_id, robot=self.robot.fingerprint, real=self.robot.is_real
            )
        )

    def _stop_discovery(self) -> None:
        stop_discovery(self)

    def _as_checked(self, checked: RobotConfig) -> RobotConfig:
        """The robot that the starter has checked, even if its file has been edited since."""
        with contextlib.suppress(DeltaError):
            on_disk = load_robot(checked.source)
            if on_disk.fingerprint == checked.fingerprint:
                return on_disk  # It has the colours that were taught meanwhile.
        self.get_logger().warning(
            f"{checked.source} has changed since it was checked. The robot runs as the file was "
            "then, until `delta reload`."
        )
        return checked

    def drives_real_machine(self, options: Options) -> bool:
        """If nobody has told it and a simulator's tuning is at stake, it asks or assumes so."""
        if options.machine:
            return options.machine == "real"
        if not (self.robot.tuning and self.robot.tuning.simulated):
            return False
        return bridge_is_real(self) if self.plans else True

    # rclpy watches two QoS events for every endpoint, and pays for each at every wake-up: a third
    # of an idle robot's CPU time. The other end of a mismatch warns of it as well.
    def create_publisher(self, *args: Any, **options: Any) -> Any:
        quiet = PublisherEventCallbacks(use_default_callbacks=False)
        return super().create_publisher(*args, event_callbacks=quiet, **options)

    def create_subscription(self, *args: Any, **options: Any) -> Any:
        quiet = SubscriptionEventCallbacks(use_default_callbacks=False)
        return super().create_subscription(*args, event_callbacks=quiet, **options)

    def create_service(self, *args: Any, **options: Any) -> Any:
        service = super().create_service(*args, **{"qos_profile": CALLS} | options)
        service.send_response = partial(self.answers.send, service.send_response)
        return service

    def create_client(self, *args: Any, **options: Any) -> Any:
        return super().create_client(*args, qos_profile=CALLS, **options)

    @property
    def services(self) -> Iterator[Any]:
        """The services that the executor waits on."""
        return (service for service in super().services if service not in self._polled)

    def poll(self) -> None:
        """Hand the parameters' calls to the executor."""
        for service in self._polled:
            while True:
                with service.handle:
                    request, header = service.handle.service_take_request(service.srv_type.Request)
                if header is None:
                    break
                self.executor.create_task(_answer, service, request, header)

    def awaited(self) -> str:
        """What it cannot work without and has not heard from, in words. Empty if nothing."""
        return ""

    def beat(self) -> None:
        """Called from a thread of its own, for as long as the executor works."""
        self._heartbeat.publish(self._beat)

    def close(self) -> None:
        """Leave the machine safe. Called at every end but a kill."""


def _answer(service: Any, request: Any, header: Any) -> None:
    service.send_response(service.callback(request, service.srv_type.Response()), header)


def _say_what_is_awaited(node: RobotNode) -> None:
    if awaited := node.awaited():
        node.get_logger().info(
            f"waiting for {awaited}. `delta up` or `ros2 launch delta_bringup robot.launch.py` "
            "starts all of a robot's nodes."
        )


def _leave_ros(nodes: list[RobotNode]) -> None:
    """Their peers hear that they have gone, and need not wait for a lease to run out."""
    rclpy.shutdown()
    for node in nodes:
        for action in list(node.waitables):  # rclpy leaves these, and so the participant.
            action.destroy()
        node.destroy_node()


def run(*make_nodes: Callable[[Options], RobotNode]) -> int:
    """Run one node, or several, until SIGINT, SIGTERM or SIGHUP, and give its exit status.

    At `reload` the process begins anew.
    """
    parser = argparse.ArgumentParser()
    parser.add_argument("--robot", help=f"a preset or a robot file (default: {_DEFAULT_ROBOT})")
    parser.add_argument("--port", help="the serial port; none runs the simulator")
    parser.add_argument("--tools-port", help="the serial port of the tools' board")
    parser.add_argument("--sensor-port", help="the serial port of the accelerometer's board")
    parser.add_argument("--wrist-port", help="the serial port of the wrist's own adapter")
    parser.add_argument("--simulator", help="another than the ideal one, such as mujoco")
    parser.add_argument(
        "--machine",
        choices=("real", "emulated", "simulated"),
        help="what bridge drives; by default it is real if it has a port",
    )
    arguments = parser.parse_args(remove_ros_args()[1:])

    # The main thread waits inside rclpy, where Python's handlers do not run; the pipe still fills.
    signalled, wake_up = os.pipe()
    os.set_blocking(wake_up, False)
    signal.set_wakeup_fd(wake_up)
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, lambda *_: None)
    use_own_profile()
    rclpy.init(signal_handler_options=SignalHandlerOptions.NO)
    options = Options(
        arguments.robot,
        arguments.port,
        arguments.tools_port,
        arguments.simulator,
        arguments.sensor_port,
        arguments.machine,
        arguments.wrist_port,
    )
    try:
        with naming_failed_plugins():
            nodes = [make_node(options) for make_node in make_nodes]
    except BaseException as error:
        rclpy.shutdown()  # While the traceback keeps the half-made node alive.
        if not isinstance(error, DeltaError):
            raise
        print(f"error: {error}", file=sys.stderr)
        if starter := Starter.of_this_process():
            with contextlib.suppress(DeltaError):
                starter.note_failure(str(error))
        return 1

    executor = NodeExecutor()
    for node in nodes:
        executor.add_node(node)
    first = nodes[0]
    wake = first.create_guard_condition(lambda: None).trigger
    ended = threading.Event()
    reloading = threading.Event()

    machine_part = None
    if first.starter and first.start:
        first.starter.note_start(first.role)
        if first.start.part == "machine":
            from delta_runtime.reloading import MachinePart

            machine_part = MachinePart(first, first.starter)

    def reload(_: Empty) -> None:
        if machine_part:
            machine_part.commit()
        reloading.set()
        ended.set()

    first.create_subscription(Empty, RELOAD_TOPIC, reload, 1)
    period = _HEARTBEAT_PERIOD
    wake_after = _WAKE_AFTER_S
    if first.robot.tools.that_needs_arming:
        period = _LASER_HEARTBEAT_PERIOD
        wake_after = 0.0
    liveness = Liveness(executor.wake, period, wake_after)
    executor.on_round = liveness.came_round

    def beat_until_signalled() -> None:
        for count in itertools.count():
            if select.select([signalled], [], [], period)[0]:
                break
            works = liveness.look()
            for node in nodes:
                if count == round(_SAY_WAITING_AFTER_S / period):
                    executor.create_task(_say_what_is_awaited, node)
                if node.answers.unsent and count % round(_HEARTBEAT_PERIOD / period) == 0:
                    executor.create_task(node.answers.retry)
                if count % round(_POLL_PERIOD / period) == 0:
                    node.poll()
                if works:
                    node.beat()
            if liveness.hopeless:
                print(f"error: {first.get_name()} hangs here:", file=sys.stderr, flush=True)
                faulthandler.dump_traceback()
                os._exit(1)
        ended.set()
        wake()

    # Keep what start-up made out of full collections, which hold up every callback.
    gc.collect()
    gc.freeze()
    if trim := getattr(ctypes.CDLL(None), "malloc_trim", None):  # glibc keeps what start-up freed.
        trim(0)
    heart = threading.Thread(target=beat_until_signalled, daemon=True)
    heart.start()
    try:
        with naming_failed_plugins():
            while not ended.is_set():
                executor.spin_once()
                liveness.came_round()
    except PluginError as error:
        print(f"error: {error}", file=sys.stderr)
        return 1
    finally:
        os.write(wake_up, b"\0")
        heart.join()
        for node in nodes:
            node.close()
        # The machine is safe now. The kernel ends a process that hangs, once it has said where.
        faulthandler.register(signal.SIGALRM, chain=True)
        signal.alarm(_EXIT_DEADLINE_S)
        executor.shutdown()
        _leave_ros(nodes)
    was_signalled = any(os.read(signalled, 256))  # Its own wake-up is a 0.
    if reloading.is_set() and not was_signalled:
        # It stays the same process, so `ros2 launch` need not know.
        signal.alarm(0)
        os.execv(sys.executable, [sys.executable, *sys.orig_argv[1:]])
    return 0
