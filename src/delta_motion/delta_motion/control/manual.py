"""Moving the robot by hand: with a gamepad, a stream of velocities, or a dragged handle."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from delta_kinematics.arrays import Array, norm
from delta_motion.control.bridge_link import Link
from delta_motion.control.controller import Controller
from delta_motion.control.task import Ending, Outcome, Task
from delta_motion.control.tasks import PathTask
from delta_motion.path import SLOWEST_FEED, Kind, Step
from delta_motion.planning.buffer import TrajectoryBuffer
from delta_motion.planning.context import PlanningContext

#: A jog brakes when no velocity has come for this many seconds.
JOG_TIMEOUT = 0.25
#: After a stop, a stream of velocities must pause for this long. `ros2 topic pub` has gaps of 1 s.
_RELEASE_GAP = 1.5
# A jog is planned this many seconds ahead, and anew after this many, or when its velocity changes.
_AHEAD = 1.0
_RENEW_AFTER = 0.3
_SAME_VELOCITY = 0.02  # As a share of the speed.
_SPACING = 2e-4  # Of the places that are tried on the way to the workspace's edge.
_NOWHERE = Step(Kind.DWELL, [0.0])


def feed_by_hand(context: PlanningContext, link: Link) -> float:
    """The feed for a drag or a click in RViz: none on the simulator, and modest on a machine."""
    return 0.0 if link.report and link.report.simulated else context.robot.teleop.speed


class HeldInput:
    """An input that sends task after task for as long as it is held.

    After a stop, a pause, a fault or another commander's move, it must be let go before it moves
    the robot again. Otherwise it would undo that at once.
    """

    def __init__(self, controller: Controller) -> None:
        self._controller = controller
        self._task: Task | None = None  # The last that the controller has taken on.
        self._halts = 0
        self._held = self._locked_out = False

    @property
    def _has_robot(self) -> bool:
        return self._controller.latest is self._task and self._controller.halts == self._halts

    def send(self, task: Task) -> None:
        """Start a task, unless the input is locked out."""
        controller = self._controller
        if self._held and not self._has_robot:
            self._locked_out = True
        if self._locked_out:
            return
        self._locked_out = not controller.takes_goals  # This once, the user hears why.
        controller.submit(task)
        if controller.latest is task:
            self._task = task
            self._halts = controller.halts
            self._held = True
            task.on_end = partial(self._ended, task)

    def _ended(self, task: Task, outcome: Outcome) -> None:
        if task is self._task and outcome.ending is Ending.REFUSED:
            self._task = self._controller.latest  # The one before it goes on.

    def brake(self) -> None:
        """End its move. Unlike a cancel, a path that goes nowhere leaves the tools as they are."""
        if self._task is None or self._controller.latest is not self._task:
            return
        if self._has_robot and self._controller.takes_goals:
            self.send(PathTask(steps=[_NOWHERE]))
        else:  # If it is paused, it must not go on at `resume`.
            self._controller.cancel(self._task)

    def let_go(self) -> None:
        self._held = self._locked_out = False


@dataclass(eq=False, kw_only=True)
class JogTask(Task):
    """A straight line at `velocity`, which ends just before the workspace, or a zone."""

    velocity: Array

    def plan(self, buffer: TrajectoryBuffer, tick: int, fraction: float) -> TrajectoryBuffer:
        context = buffer.context
        speed = float(norm(self.velocity))
        start = context.mechanism.forward(buffer.braking_pose(tick)[:, None])[0]
        distances = _SPACING * np.arange(1, round(speed * _AHEAD / _SPACING) + 3)
        points = start + np.outer(self.velocity / speed, distances)
        allowed = context.workspace.solve_points(points)[1]
        free = len(allowed) if allowed.all() else int(allowed.argmin())
        clear = context.workspace.keep_out.free_share(start[:, 0], points[:, -1])
        free = min(free, int(clear * len(allowed)))
        if free < 2:
            return buffer.redirected(tick, [_NOWHERE], fraction)
        line = Step(Kind.LINES, points[:, free - 2].tolist(), speed)
        return buffer.redirected(tick, [line], fraction)


class VelocityJog:
    """Moves the tool at the newest velocity. Call `watch` often while it `is_active`."""

    def __init__(
        self, context: PlanningContext, controller: Controller, clock: Callable[[], float]
    ) -> None:
        self._context = context
        self._controller = controller
        self._clock = clock
        self._input = HeldInput(controller)
        self._velocity: Array | None = None
        self._heard_at = self._sent_at = -np.inf

    @property
    def is_active(self) -> bool:
        return self._velocity is not None

    def command(self, velocity: Array) -> None:
        """In m/s in the work frame. Above the robot file's `teleop` speed it is scaled down."""
        if not np.isfinite(velocity).all():
            self.refuse("a jog's velocity is not finite.")
            return
        now = self._hear()
        velocity = self._context.workspace.flattened(velocity)
        largest = float(np.abs(velocity).max())
        if largest < SLOWEST_FEED:
            self._brake()
            self._input.let_go()
            return
        direction = velocity / largest  # Its square cannot overflow.
        velocity = direction * min(
            largest, self._context.robot.teleop.speed / float(norm(direction))
        )
        if self._velocity is not None and now - self._sent_at < _RENEW_AFTER:
            change = norm(velocity - self._velocity) / norm(velocity)
            if change < _SAME_VELOCITY:
                return
        self._velocity = velocity
        self._sent_at = now
        self._input.send(JogTask(velocity=velocity))

    def refuse(self, reason: str) -> None:
        """Brake for a message that cannot be obeyed. The input still counts as held."""
        self._hear()
        self._brake()
        self._controller.refuse(reason)

    def _hear(self) -> float:
        """Note that a message has come, and give the time."""
        now = self._clock()
        if now - self._heard_at > _RELEASE_GAP:
            self._input.let_go()
        self._heard_at = now
        return now

    def watch(self) -> None:
        if self._clock() - self._heard_at > JOG_TIMEOUT:
            self._brake()

    def _brake(self) -> None:
        if self._velocity is not None:
            self._input.brake()
        self._velocity = None
