"""A node whose worker threads call the rest of the robot, and wait for the answer."""

import threading
import time
from collections.abc import Callable, Sequence
from typing import Any

from delta_interfaces.action import FollowPath
from delta_interfaces.msg import Inputs, Status
from delta_interfaces.srv import GetCause
from rclpy.action import ActionClient
from rclpy.task import Future
from std_srvs.srv import Trigger

from delta_runtime.causes import Cause, EndedGoal, cause_service, error_for
from delta_runtime.errors import FaultError, RobotError
from delta_runtime.messages import StepLike, to_path_step
from delta_runtime.node import Options, RobotNode
from delta_runtime.qos import ACTION_CALLS, LATCHED

# A fault may be the death of the node that owes the answer. Any other gives it within this time.
_LAST_WORD_S = 1.5
_ANSWER_S = 10.0
_POLL_S = 0.4


class ClientNode(RobotNode):
    plans = True  # For a job's check, or its preview.

    def __init__(self, name: str, options: Options) -> None:
        super().__init__(name, options)
        self.status = Status(state=Status.STARTING)
        self._fault: tuple[float, str] = (0.0, "")  # When the last began, and its reason.
        self._peers: dict[str, Callable[[], bool]] = {}  # Those that are not there yet.
        self._closing = False
        self.create_subscription(Status, "status", self._on_status, LATCHED)
        #: The newest message of the topic. It is empty for a robot without inputs.
        self.inputs = Inputs()
        if self.robot.inputs.all:
            self.create_subscription(Inputs, "inputs", self._on_inputs, LATCHED)
        self._cause_services: dict[str, Any] = {}
        self.ask_causes_of("motion")
        self._follow_path = self.action(FollowPath, "follow_path")
        self.stop_service = self.service(Trigger, "stop")

    def action(self, kind: Any, name: str) -> Any:
        client = ActionClient(self, kind, name, **ACTION_CALLS)
        self._peers[name] = client.server_is_ready
        return client

    def service(self, kind: Any, name: str) -> Any:
        client = self.create_client(kind, name)
        self._peers[name] = client.service_is_ready
        return client

    def ask_causes_of(self, node: str) -> None:
        """Prepare `cause_of` for the goals of this node."""
        self._cause_services[node] = self.service(GetCause, cause_service(node))

    def awaited(self) -> str:
        return f"the nodes that serve {', '.join(self._peers)}" if self._peers else ""

    def beat(self) -> None:
        # The robot is ready once every node beats, so wait until calls can get through.
        self._peers = {name: is_ready for name, is_ready in self._peers.items() if not is_ready()}
        if not self._peers:
            super().beat()

    def close(self) -> None:
        self._closing = True

    def _on_status(self, status: Status) -> None:
        if status.state == Status.FAULT and self.status.state != Status.FAULT:
            self._fault = time.monotonic(), status.reason
        self.status = status

    def fault_since(self, moment: float) -> str | None:
        """The reason of a fault that has begun after that `time.monotonic()`."""
        since, reason = self._fault
        return reason if since > moment else None

    def _on_inputs(self, inputs: Inputs) -> None:
        self.inputs = inputs

    def soon(self, function: Callable[[], object]) -> None:
        """Call it on the executor's thread, as rclpy's clients and goals demand."""
        if not self._closing:
            self.executor.create_task(function)

    def _wait(
        self, send: Callable[[], Future], began: float, timeout: float, again: bool = False
    ) -> Any:
        answers: list[Any] = []
        answered = threading.Event()

        def keep(future: Future) -> None:
            answers.append(future.result())
            answered.set()

        self.soon(lambda: send().add_done_callback(keep))
        while not answered.wait(_POLL_S):
            if again:
                self.soon(lambda: answers or send().add_done_callback(keep))
            since, reason = self._fault
            now = time.monotonic()
            if (since > began or self.status.state == Status.FAULT) and now > max(
                since, began
            ) + _LAST_WORD_S:
                raise FaultError(reason)
            if now > began + timeout:
                raise RobotError(f"the robot did not answer within {timeout:g} s.")
        return answers[0]

    def call(self, client: Any, request: Any) -> Any:
        """Call a service, again and again until it answers: a restarted node may miss a call."""
        return self._wait(lambda: client.call_async(request), time.monotonic(), _ANSWER_S, True)

    def call_once(self, client: Any, request: Any) -> Any:
        """Call a service that must not be asked twice."""
        return self._wait(lambda: client.call_async(request), time.monotonic(), _ANSWER_S)

    def act(self, client: Any, goal: Any) -> Any:
        """Send an action's goal, wait for its end, and give its result."""
        return self.run_goal(client, goal).result

    def run_goal(
        self,
        client: Any,
        goal: Any,
        feedback: Callable[[Any], None] | None = None,
        accepted: Callable[[Any], None] = lambda handle: None,
    ) -> EndedGoal:
        """Like `act`, for a caller that wants feedback, the goal's handle, or a failure's cause."""
        began = time.monotonic()
        hear = feedback and (lambda message: feedback(message.feedback))
        handle = self._wait(lambda: client.send_goal_async(goal, hear), began, _ANSWER_S)
        accepted(handle)
        result = self._wait(handle.get_result_async, began, float("inf")).result
        return EndedGoal(result, bytes(handle.goal_id.uuid))

    def cause_of(self, node: str, ended: EndedGoal) -> Cause:
        """Ask a node why one of its goals has failed. `OTHER` if it does not answer."""
        request = GetCause.Request(goal_id=list(ended.goal_id))
        try:
            return Cause(self.call(self._cause_services[node], request).cause)
        except RobotError:
            return Cause.OTHER

    def error_of(self, node: str, ended: EndedGoal) -> RobotError:
        """The error for a goal that has failed. Its type tells the cause."""
        return error_for(self.cause_of(node, ended), ended.result.message)

    def result_of(self, node: str, ended: EndedGoal) -> Any:
        """The result of a goal that has succeeded. For any other it raises `error_of`."""
        if not ended.result.success:
            raise self.error_of(node, ended)
        return ended.result

    def follow_steps(
        self,
        steps: Sequence[StepLike],
        commander: int = 0,
        progress: Callable[[float], None] | None = None,
    ) -> tuple[float, float, float]:
        """Follow a path, and give where the tool is then. Raises `RobotError`."""
        messages = [to_path_step(step) for step in steps]

        has_ended = threading.Event()

        def hear(feedback: Any) -> None:
            if progress and not has_ended.is_set():  # It may come after the result.
                progress(feedback.progress)

        goal = FollowPath.Goal(steps=messages, commander=commander)
        ended = self.run_goal(self._follow_path, goal, hear)
        has_ended.set()
        result = self.result_of("motion", ended)
        return result.position.x, result.position.y, result.position.z
