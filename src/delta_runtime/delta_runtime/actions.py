"""Action servers for a single-threaded node, where work ends in some later callback."""

import time
from collections.abc import Callable
from typing import Any

from delta_interfaces.srv import GetCause
from rclpy.action import ActionServer, CancelResponse
from rclpy.action.server import ServerGoalHandle
from rclpy.task import Future

from delta_runtime.answers import dropped_answers
from delta_runtime.causes import Cause, cause_service
from delta_runtime.node import RobotNode
from delta_runtime.qos import ACTION_CALLS

# Every status message lists all goals that are kept, so rclpy's 15 minutes would slow a busy robot.
_KEEP_RESULTS_S = 30
_KEPT_CAUSES = 200


class GoalHandle:
    """One goal of an action, from its arrival to its result."""

    def __init__(self, ros_handle: ServerGoalHandle, causes: dict[bytes, Cause]) -> None:
        self._causes = causes
        self.goal = ros_handle.request
        self.cancelled = False
        self.on_cancel: Callable[[], None] = lambda: None
        self._ros_handle = ros_handle
        self._outcome = Future()
        self._fed_back_at = 0.0

    def feedback_due(self, period: float) -> bool:
        return time.monotonic() - self._fed_back_at >= period

    def feedback(self, message: Any) -> None:
        self._fed_back_at = time.monotonic()
        if not self._outcome.done():
            self._ros_handle.publish_feedback(message)

    def finish(self, result: Any, succeeded: bool, cause: Cause = Cause.OTHER) -> None:
        """End the goal. A client may ask for the `cause` of a failure."""
        if cause is not Cause.OTHER:
            self._causes[bytes(self._ros_handle.goal_id.uuid)] = cause
            if len(self._causes) > _KEPT_CAUSES:
                del self._causes[next(iter(self._causes))]
        self._outcome.set_result((result, succeeded))

    def _cancel(self) -> None:
        if not self._outcome.done():
            self.cancelled = True
            self.on_cancel()

    async def _result(self) -> Any:
        result, succeeded = await self._outcome
        if succeeded:
            self._ros_handle.succeed()
        elif self._ros_handle.is_cancel_requested:
            self._ros_handle.canceled()
        else:
            self._ros_handle.abort()
        return result


class _Server(ActionServer):  # type: ignore[misc]
    """Offers its answers again to a client that it discovers late; `answers.py` says why."""

    async def _execute_goal_request(self, header_and_request: tuple[Any, Any]) -> None:
        # The goal itself starts now, so it cannot follow a stop that comes while the answer waits.
        with dropped_answers() as dropped:
            await super()._execute_goal_request(header_and_request)
        if dropped:
            header, _ = header_and_request
            now = self._node.get_clock().now().to_msg()
            answer = self.action_type.Impl.SendGoalService.Response(accepted=True, stamp=now)
            self._node.answers.send(self._handle.send_goal_response, header, answer)

    def _send_result_response(self, header: Any, result: Future) -> None:
        self._node.answers.send(self._handle.send_result_response, header, result.result())


def _serve_causes(node: RobotNode) -> dict[bytes, Cause]:
    """Offer the node's `GetCause` service, and give the store that it answers from."""
    causes: dict[bytes, Cause] = {}

    def answer(request: GetCause.Request, response: GetCause.Response) -> GetCause.Response:
        response.cause = int(causes.get(bytes(request.goal_id), Cause.OTHER))
        return response

    node.create_service(GetCause, cause_service(node.role), answer)
    return causes


def serve_action(
    node: RobotNode, action: Any, name: str, start: Callable[[GoalHandle], None]
) -> None:
    """Serve an action. Every goal is accepted, as only a result can say why one is refused."""
    if node.causes is None:
        node.causes = _serve_causes(node)
    causes = node.causes
    handles: dict[bytes, GoalHandle] = {}

    def accepted(ros_handle: ServerGoalHandle) -> None:
        handle = handles[bytes(ros_handle.goal_id.uuid)] = GoalHandle(ros_handle, causes)
        ros_handle.execute()
        start(handle)

    def cancel(ros_handle: ServerGoalHandle) -> CancelResponse:
        if handle := handles.get(bytes(ros_handle.goal_id.uuid)):
            handle._cancel()
        return CancelResponse.ACCEPT

    async def execute(ros_handle: ServerGoalHandle) -> Any:
        key = bytes(ros_handle.goal_id.uuid)
        try:
            return await handles[key]._result()
        finally:
            del handles[key]

    _Server(
        node,
        action,
        name,
        execute,
        handle_accepted_callback=accepted,
        cancel_callback=cancel,
        result_timeout=_KEEP_RESULTS_S,
        **ACTION_CALLS,
    )
