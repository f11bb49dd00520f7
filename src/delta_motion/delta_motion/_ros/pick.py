"""The actions `pick` and `pack`, the topics that bring them parts, and the parts' markers."""

import contextlib
import functools
import math
import time
from dataclasses import asdict, dataclass

import numpy as np
from delta_interfaces.action import Pack, Pick
from delta_interfaces.msg import PickCounts
from geometry_msgs.msg import Point, PoseArray
from rclpy.qos import QoSProfile, ReliabilityPolicy
from std_msgs.msg import String, UInt32MultiArray

from delta_kinematics.arrays import Array
from delta_kinematics.orientation import OrientationError, checked_yaw
from delta_kinematics.transform import Transform
from delta_motion._ros.causes import cause_of_ending
from delta_motion._ros.frames import GOAL_PATIENCE, FrameQueue, Frames
from delta_motion._ros.part_markers import PartMarkers
from delta_motion.control.bridge_link import BridgeState, Link
from delta_motion.control.controller import Controller
from delta_motion.control.picking.messages import order_of
from delta_motion.control.picking.parts import PartList
from delta_motion.control.picking.sightings import SightingError, check_count
from delta_motion.control.picking.task import PickTask
from delta_motion.control.picking.turning import Unserved
from delta_motion.control.state import RefusedError
from delta_motion.control.task import Ending, Outcome
from delta_motion.path import PathError
from delta_motion.planning.context import PlanningContext
from delta_runtime.actions import GoalHandle, serve_action
from delta_runtime.mailbox import Mailbox
from delta_runtime.messages import from_point, from_quaternion, seconds_of, to_point
from delta_runtime.node import RobotNode
from delta_runtime.qos import LATCHED

# Best effort takes both kinds of publisher. What is not read in time is dropped.
_SIGHTINGS = QoSProfile(depth=20, reliability=ReliabilityPolicy.BEST_EFFORT)
_LEFT = "vision/left"
_LOOK_PERIOD = 0.02
_FEEDBACK_PERIOD = 0.5


@dataclass
class _Running:
    action: type[Pick | Pack]
    handle: GoalHandle
    #: As of the last feedback.
    counts: PickCounts | None = None


def _points_of(topic: str, message: PoseArray, to_work: Transform) -> Array:
    """Rows in the work frame. Raises `SightingError`."""
    check_count(topic, len(message.poses))
    return to_work.point(np.reshape([from_point(pose.position) for pose in message.poses], (-1, 3)))


def _yaws_of(topic: str, message: PoseArray, to_work: Transform) -> Array:
    """In the work frame, and NaN where none is given. Raises `SightingError`."""
    yaws = []
    for pose in message.poses:
        try:
            yaw = checked_yaw(to_work.orientation(from_quaternion(pose.orientation)))
        except OrientationError as error:
            raise SightingError(f"{topic} has an orientation that {error}") from None
        yaws.append(math.nan if yaw is None else yaw)
    return np.array(yaws)


class PickAction:
    """Call `hear` with each of `bridge`'s reports, before the controller gets it."""

    def __init__(
        self,
        node: RobotNode,
        context: PlanningContext,
        link: Link,
        controller: Controller,
        frames: Frames,
    ) -> None:
        self._queue = FrameQueue(node, frames, GOAL_PATIENCE)  # A part may be announced once.
        self._context = context
        self._link = link
        self._controller = controller
        robot = node.robot
        self._parts = PartList(robot, time.time, controller.give_notice, time.monotonic)
        # The classes come first, so that a new part is never without its own.
        topics = {f"parts/{name}": name for name, _ in robot.parts} | {"parts": ""}
        self._topics = [
            (topic, name, Mailbox(node, PoseArray, topic, _SIGHTINGS))
            for topic, name in topics.items()
        ]
        self._left = Mailbox(node, PoseArray, _LEFT, _SIGHTINGS) if robot.conveyor else None
        self._camera = Mailbox(node, String, "vision/problem", LATCHED) if robot.camera else None
        self._folds = None
        if robot.camera and robot.wrist:
            self._folds = Mailbox(node, UInt32MultiArray, "_vision/folds", LATCHED)
        self._markers = PartMarkers(node, self._parts)
        self._running: dict[PickTask, _Running] = {}
        # The action's feedback has no field for this, and a job's journal needs it.
        self._places_used = node.create_publisher(UInt32MultiArray, "_motion/places_used", 1)
        self._commander = 0
        self._timer = node.create_timer(_LOOK_PERIOD, self._on_timer)
        self._timer.cancel()
        serve_action(node, Pick, "pick", functools.partial(self._start, Pick))
        if robot.wrist:
            serve_action(node, Pack, "pack", functools.partial(self._start, Pack))

    def hear(self, report: BridgeState) -> None:
        self._parts.hear_bridge(report)
        self._read_topics()
        if self._running:  # Each wake-up is dear, so reports do the timer's work while they come.
            self._timer.reset()
            self._give_feedback()
        self._markers.show(report.holding)

    def check_part_yaw(self) -> None:
        """Raise `RefusedError` if the tool holds a part that cannot be set down at a yaw."""
        if self._parts.holds_one_askew:
            raise RefusedError(
                f"the part cannot be placed at a yaw, as {Unserved.NOT_GIVEN}. The tool still "
                "holds it. Place it without a yaw."
            )

    def _on_timer(self) -> None:
        self._read_topics()
        self._controller.send_due()
        self._give_feedback()

    def _read_topics(self) -> None:
        for message in self._camera.drain() if self._camera else ():
            self._parts.hear_camera(message.data)
        for message in self._folds.drain() if self._folds else ():
            self._parts.hear_folds(message.data)
        # Read in the other order, for the same reason: `vision` publishes `parts` last.
        waiting = [list(mailbox.drain()) for _, _, mailbox in reversed(self._topics)]
        for (topic, name, _), messages in zip(self._topics, reversed(waiting), strict=True):
            for message in messages:
                take_in = functools.partial(self._take_in, topic, name, message)
                reject = functools.partial(self._reject, topic)
                self._queue.add(message.header, topic, take_in, reject)
        for message in self._left.drain() if self._left else ():
            count = functools.partial(self._count_left, message)
            self._queue.add(message.header, _LEFT, count, lambda _: None)

    def _count_left(self, message: PoseArray, to_work: Transform) -> None:
        with contextlib.suppress(SightingError):  # No pick depends on it.
            points = _points_of(_LEFT, message, to_work)
            self._parts.hear_left(seconds_of(message.header.stamp), points)

    def _take_in(self, topic: str, name: str, message: PoseArray, to_work: Transform) -> None:
        try:
            points = _points_of(topic, message, to_work)
            yaws = _yaws_of(topic, message, to_work) if self._context.robot.wrist else None
        except SightingError as error:
            self._reject(topic, str(error))
            return
        self._parts.hear(topic, name, seconds_of(message.header.stamp), points, yaws)

    def _reject(self, topic: str, why: str) -> None:
        self._parts.reject(topic, why.rstrip("."))

    def _position(self) -> Point:
        report = self._link.report
        if report is None:
            return Point()
        return to_point(self._context.mechanism.forward(report.positions[:, None])[0][:, 0])

    def _start(self, action: type[Pick | Pack], handle: GoalHandle) -> None:
        goal = handle.goal
        try:
            task = PickTask(self._context, self._link, self._parts, order_of(goal))
        except PathError as error:
            self._controller.refuse(str(error))
            handle.finish(action.Result(message=str(error), position=self._position()), False)
            return

        def ended(outcome: Outcome) -> None:
            del self._running[task]
            if not self._running:
                self._timer.cancel()
            result = action.Result(
                success=outcome.ending is Ending.DONE,
                message=outcome.message,
                counts=PickCounts(**asdict(task.counts)),
                used=task.used,
                part_class=task.part_class,
                position=self._position(),
            )
            handle.finish(result, result.success, cause_of_ending(outcome, self._controller))

        # A job also answers for the parts that pass between two of its picks.
        if not (self._running or (goal.commander and goal.commander == self._commander)):
            self._parts.passed.clear()
        self._commander = task.commander = goal.commander
        task.on_end = ended
        self._running[task] = _Running(action, handle)
        handle.on_cancel = lambda: self._controller.cancel(task)
        self._timer.reset()
        self._read_topics()
        self._controller.submit(task)

    def _give_feedback(self) -> None:
        for task, running in self._running.items():
            counts = PickCounts(**asdict(task.counts))
            if counts != running.counts or running.handle.feedback_due(_FEEDBACK_PERIOD):
                running.counts = counts
                self._places_used.publish(UInt32MultiArray(data=task.used))
                feedback = running.action.Feedback(counts=counts, waiting=task.waiting)
                running.handle.feedback(feedback)
