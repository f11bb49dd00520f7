"""Blocking calls to a running robot's services and actions, which never wait for a dead one."""

import atexit
import contextlib
import os
import threading
import time
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import rclpy
from delta_interfaces.msg import Heartbeat, Status
from delta_interfaces.srv import GetCause
from rclpy.action import ActionClient
from rclpy.executors import SingleThreadedExecutor
from rclpy.signals import SignalHandlerOptions
from rclpy.task import Future
from std_srvs.srv import Trigger

from delta_runtime.causes import Cause, EndedGoal, cause_service
from delta_runtime.discovery import stop_discovery
from delta_runtime.errors import RobotError, StoppedError
from delta_runtime.network import checked_namespace, domain
from delta_runtime.qos import ACTION_CALLS, CALLS, EVERY_STATUS, HEARTBEAT_QOS, HEARTBEAT_TOPIC
from delta_runtime.scopes import ENDING_S, Canceller, Scopes
from delta_runtime.termination import INTERRUPTIONS, raising_on_termination

_POLL_S = 0.02
_RECENT_S = 0.4
_SILENCE_S = 2.0
_ANSWER_S = 10.0
_FAULT_S = 0.5
_URGENT = ("stop", "estop")


def _unreachable(node: str) -> RobotError:
    return RobotError(f"the robot's node {node} was shut down, has died, or cannot be reached.")


class Connection:
    """Has its own rclpy context and thread, so it works beside a script's own nodes."""

    def __init__(self, namespace: str, timeout: float) -> None:
        namespace = checked_namespace(namespace)
        self._context = rclpy.Context()
        rclpy.init(
            args=[],
            context=self._context,
            domain_id=domain(),
            signal_handler_options=SignalHandlerOptions.NO,
        )
        self._node = rclpy.create_node(
            f"_delta_client_{os.getpid()}_{id(self)}",
            namespace=namespace,
            context=self._context,
            start_parameter_services=False,
            enable_rosout=False,
        )
        self._changed = threading.Condition()
        self.status = Status()
        #: How often each state has been published.
        self.entered: Counter[str] = Counter()
        self._clients: dict[str, Any] = {}
        self._beats: dict[str, tuple[int, float]] = {}
        self._acquainted: dict[str, int] = {}  # The run of each client's server.
        self._making = threading.Lock()
        self._closed = False
        self._halted = False
        self.scopes = Scopes(self._notify)
        self._wake = self._node.create_guard_condition(lambda: None)
        self._executor = SingleThreadedExecutor(context=self._context)
        self._executor.add_node(self._node)
        self._node.create_subscription(Heartbeat, HEARTBEAT_TOPIC, self._on_beat, HEARTBEAT_QOS)
        # Made before the status's subscription, so that `stop` is usable once a status has come.
        for name in _URGENT:
            self._clients[name] = self._service_client(Trigger, name)
        self._node.create_subscription(Status, "status", self._on_status, EVERY_STATUS)
        self._thread = threading.Thread(target=self._spin, daemon=True)
        self._thread.start()
        atexit.register(self.close)  # The interpreter aborts if it ends with the thread in rclpy.
        try:
            if not self.wait_for(lambda: self.status.state, timeout):
                raise RobotError(
                    f"no robot is running in namespace {namespace} of domain {domain()}. "
                    + self._advice()
                )
        except BaseException:
            self.close()
            raise

    def _advice(self) -> str:
        nodes = self._node.get_node_names_and_namespaces()
        others = sorted({namespace for name, namespace in nodes if name == "motion"})
        if set(others) - {self._node.get_namespace()}:
            return f"Give the namespace of one that is: {', '.join(others)}."
        return "Start one with `delta up`."

    def _spin(self) -> None:
        while not self._closed:
            self._executor.spin_once()

    def cancel_started(self) -> None:
        """Cancel the commands that were started, and wait until they have ended."""
        started = self.scopes.others()
        self.scopes.cancel(*started)
        deadline = time.monotonic() + ENDING_S
        for scope in started:
            scope.ended.wait(max(deadline - time.monotonic(), 0))

    def close(self) -> None:
        if not self._closed:
            self.cancel_started()
        if not self._closed:  # One of them may have closed it.
            self._closed = True
            atexit.unregister(self.close)
            self._wake.trigger()
            self._thread.join()
            self._executor.shutdown()
            for client in self._clients.values():
                if isinstance(client, ActionClient):
                    client.destroy()
            stop_discovery(self._node)
            self._node.destroy_node()
            rclpy.shutdown(context=self._context, uninstall_handlers=False)

    def _on_beat(self, beat: Heartbeat) -> None:
        self._beats[beat.node] = beat.run, time.monotonic()

    def _on_status(self, status: Status) -> None:
        self.status = status
        self.entered[status.state] += 1
        self._notify()

    def _notify(self, *_: object) -> None:
        with self._changed:
            self._changed.notify_all()

    def wait_for(self, done: Callable[[], object], timeout: float) -> bool:
        """Whether `done` comes true in time, whichever nodes live or die."""
        deadline = time.monotonic() + timeout
        with self._changed:
            while not done():
                self.check_open()
                if time.monotonic() > deadline:
                    return False
                self._changed.wait(_POLL_S)
        return True

    def wait(self, done: Callable[[], object], node: str, timeout: float = float("inf")) -> None:
        """Wait until `done`, for as long as `node`, which is to bring that about, lives."""
        began = time.monotonic()
        runs = set()

        def done_or_dead() -> object:
            if done():
                return True
            run, heard_at = self._beats.get(node, (None, began))
            if heard_at > began - _RECENT_S:  # An older beat may be from before a restart.
                runs.add(run)
            if len(runs - {None}) > 1 or time.monotonic() - max(heard_at, began) > _SILENCE_S:
                raise _unreachable(node)
            return False

        if not self.wait_for(done_or_dead, timeout):
            raise RobotError(f"the robot's node {node} did not answer within {timeout:g} s.")

    def runs(self, fingerprint: int) -> bool:
        """Whether the robot's nodes have read a robot file with this fingerprint."""
        beat = self.next_message(Heartbeat, HEARTBEAT_TOPIC, "motion", HEARTBEAT_QOS)
        return bool(beat.robot == fingerprint)

    def is_real(self) -> bool:
        """Whether `bridge` drives a machine: no simulator, and no emulated hardware."""
        beat = self.next_message(
            Heartbeat, HEARTBEAT_TOPIC, "bridge", HEARTBEAT_QOS, lambda beat: beat.node == "bridge"
        )
        return bool(beat.real)

    def is_served(self, action: str) -> bool:
        """Whether the robot has an action that not all have."""
        return self.is_published(f"{action}/_action/status", _SILENCE_S)

    def is_published(self, topic: str, timeout: float) -> bool:
        name = self._node.resolve_topic_name(topic)
        return self.wait_for(lambda: self._node.count_publishers(name), timeout)

    def publisher(self, kind: Any, topic: str, qos: object) -> Any:
        self.check_open()
        return self._node.create_publisher(kind, topic, qos)

    @property
    def is_open(self) -> bool:
        return not self._closed

    def check_open(self) -> None:
        if self._closed:
            raise RobotError("the connection to the robot is closed.")

    def check_alive(self, node: str) -> None:
        """Raise if a node has been heard, but not lately."""
        if node in self._beats and time.monotonic() - self._beats[node][1] > _SILENCE_S:
            raise _unreachable(node)

    @property
    def has_turn(self) -> bool:
        """Whether a command that is sent now overtakes none that was started before it."""
        return not any(scope.holds_up_later_ones for scope in self.scopes.earlier())

    def take_turn(self, timeout: float = float("inf")) -> None:
        self.wait_for(lambda: self.has_turn or self.scopes.is_cancelled, timeout)

    def halt(self) -> None:
        """From any thread: cancel the action that is under way, and refuse all later ones.

        A `stop` alone is not enough, as it may overtake a goal, or come between two.
        """
        self._halted = True
        self._notify()

    def check_not_halted(self) -> None:
        if self._halted:
            raise StoppedError("stopped")
        self.scopes.check_not_cancelled()

    @contextmanager
    def subscribed(
        self, kind: Any, topic: str, callback: Callable[..., None], qos: object
    ) -> Iterator[None]:
        """`callback` runs on the connection's thread, so it must be quick and must not raise."""
        self.check_open()
        subscription = self._node.create_subscription(kind, topic, callback, qos)
        try:
            yield
        finally:
            # From this thread it could vanish while the executor builds its wait set.
            if not self._closed:
                self._executor.create_task(self._node.destroy_subscription, subscription)

    @contextmanager
    def listening(
        self, kind: Any, topic: str, qos: object = 1, wanted: Callable[[Any], bool] = bool
    ) -> Iterator[list[Any]]:
        """A list that grows by each message that is published from now on."""
        messages: list[Any] = []

        def keep(message: Any) -> None:
            if wanted(message):
                messages.append(message)
                self._notify()

        with self.subscribed(kind, topic, keep, qos):
            yield messages

    def next_message(
        self,
        kind: Any,
        topic: str,
        node: str,
        qos: object = 1,
        wanted: Callable[[Any], bool] = bool,
    ) -> Any:
        """A message that is published after this call."""
        with self.listening(kind, topic, qos, wanted) as messages:
            self.wait(lambda: messages, node, _ANSWER_S)
        return messages[-1]

    def _service_client(self, kind: Any, name: str) -> Any:
        return self._node.create_client(kind, name, qos_profile=CALLS)

    def _is_acquainted(self, name: str, node: str) -> bool:
        """Whether the node, as it runs now, is known to have discovered this client."""
        run, heard_at = self._beats.get(node, (None, 0.0))
        return self._acquainted.get(name, 0) == run and time.monotonic() - heard_at < _RECENT_S

    def _client(self, name: str, node: str, make: Callable[[], Any]) -> Any:
        self.check_open()
        if name in _URGENT or self._is_acquainted(name, node):
            return self._clients[name]
        with self._making:
            if name not in self._clients:
                self._clients[name] = make()
                self._wake.trigger()
            # A server drops its answer to a client that it has not discovered yet. It discovers in
            # order, so it has once a later subscription hears from it.
            self._acquainted[name] = self.next_message(
                Heartbeat, HEARTBEAT_TOPIC, node, HEARTBEAT_QOS, lambda beat: beat.node == node
            ).run
        return self._clients[name]

    def _result(self, future: Future, node: str, timeout: float = float("inf")) -> Any:
        future.add_done_callback(self._notify)
        self.wait(future.done, node, timeout)
        return future.result()

    def call(
        self, kind: Any, name: str, request: Any, node: str = "motion", timeout: float = _ANSWER_S
    ) -> str:
        """Call one of a node's services, and give its message."""
        return str(self.request(kind, name, request, node, timeout).message)

    def request(
        self, kind: Any, name: str, request: Any, node: str, timeout: float = _ANSWER_S
    ) -> Any:
        """Call one of a node's services, and give its response. Raises if that is no success."""
        response = self.response(kind, name, request, node, timeout)
        if not response.success:
            raise RobotError(response.message)
        return response

    def response(
        self, kind: Any, name: str, request: Any, node: str, timeout: float = _ANSWER_S
    ) -> Any:
        """Call one of a node's services, and give its response, whatever that says."""
        client = self._client(name, node, lambda: self._service_client(kind, name))
        self.wait(client.service_is_ready, node, _ANSWER_S)
        return self._result(client.call_async(request), node, timeout)

    def cause_of(self, node: str, ended: EndedGoal) -> Cause:
        """Ask a node why one of its goals has failed. `OTHER` if it does not answer."""
        request = GetCause.Request(goal_id=list(ended.goal_id))
        try:
            return Cause(self.response(GetCause, cause_service(node), request, node).cause)
        except RobotError:
            return Cause.OTHER

    def act(
        self,
        kind: Any,
        name: str,
        node: str,
        goal: Any,
        feedback: Callable[[Any], None] | None = None,
        on_cancelled: Callable[[EndedGoal], None] | None = None,
    ) -> EndedGoal:
        """Run an action to its result. Ctrl-C, SIGTERM and SIGHUP cancel it.

        `on_cancelled` then gets the result, before the interruption is raised again.
        """
        client = self._client(
            name, node, lambda: ActionClient(self._node, kind, name, **ACTION_CALLS)
        )
        self.wait(client.server_is_ready, node, _ANSWER_S)

        def hear(message: Any) -> None:
            # A terminal that has closed must not end the thread that has to send the cancel.
            with contextlib.suppress(OSError):
                if feedback:
                    feedback(message.feedback)

        self.check_not_halted()
        with raising_on_termination():
            sent = self._ask(lambda: client.send_goal_async(goal, hear))
            try:
                handle = self._result(sent, node, _ANSWER_S)
                self.scopes.note_under_way()
                return self._end_of(handle, node)
            except INTERRUPTIONS:
                handle = self._result(sent, node, _ANSWER_S)
                self._result(self._ask(handle.cancel_goal_async), node, _ANSWER_S)
                if on_cancelled:
                    with contextlib.suppress(RobotError, OSError):
                        on_cancelled(self._end_of(handle, node, _ANSWER_S))
                raise

    def _end_of(self, handle: Any, node: str, timeout: float = float("inf")) -> EndedGoal:
        result = self._ask(handle.get_result_async)
        result.add_done_callback(self._notify)
        self.wait(lambda: result.done() or self._halted or self.scopes.is_cancelled, node, timeout)
        if self.scopes.cancelled_by is Canceller.ESTOP:  # Its fault ends the goal, and says so.
            self.wait_for(result.done, _FAULT_S)
        if not result.done():
            self._ask(handle.cancel_goal_async)
        answer = self._result(result, node, timeout)
        return EndedGoal(answer.result, bytes(handle.goal_id.uuid))

    def _ask(self, send: Callable[[], Future]) -> Future:
        """Send from the executor's thread. From another, rclpy's action client loses an answer
        that comes before it has noted the question."""
        answer = Future()
        self._executor.create_task(
            lambda: send().add_done_callback(lambda done: answer.set_result(done.result()))
        )
        return answer
