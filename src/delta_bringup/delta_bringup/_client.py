"""A running robot, for scripts."""

import contextlib
import dataclasses
import math
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from control_msgs.action import GripperCommand
from delta_interfaces.action import Dispense, FollowPath, Home, Move, Pick, Probe, RunJob
from delta_interfaces.msg import Abilities, Inputs, PickCounts, Status
from delta_interfaces.srv import GetInputs, SetInput, SetPayload, SetSpeedOverride
from geometry_msgs.msg import Point, PoseStamped
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64
from std_srvs.srv import SetBool, Trigger

from delta_bringup._picking import PickResult, Where, checked_count, classes_of, destinations_of
from delta_description.inputs import unknown_input
from delta_jobs.request import Request
from delta_motion import Path
from delta_motion.control.grasping import make_sure_of_grip
from delta_motion.control.picking.messages import counts_of, pick_goal
from delta_motion.control.picking.order import PickOrder
from delta_runtime.connection import Connection
from delta_runtime.errors import RobotError
from delta_runtime.messages import has_changed, to_path_step
from delta_runtime.qos import LATCHED
from delta_runtime.termination import INTERRUPTIONS, raising_on_termination

__all__ = ["PickResult", "Robot", "RobotError", "RobotStatus"]

Position = tuple[float, float, float]
_PATIENCE_S = 30.0
_ARMING_S = 3.0
_RELOAD_S = 60.0


@dataclass(frozen=True)
class RobotStatus:
    """The `status` topic's latest message."""

    robot: str
    state: str
    reason: str
    homed: bool
    simulated: bool
    measured: bool
    speed_override: float
    armed: bool
    job: str


def _position(point: Point) -> Position:
    return point.x, point.y, point.z


class Robot:
    """A connection to a running robot, in metres and radians. Use it in a `with` block.

    Commands wait until they are done, and raise `RobotError` with the reason if they are not.
    Another thread may `stop`, `pause`, or send a newer move meanwhile.
    """

    def __init__(self, namespace: str = "", *, timeout: float = 5.0) -> None:
        self._connection = Connection(namespace, timeout)
        self._has_set_tools = False
        self._at_exit = contextlib.ExitStack()
        self._inputs: list[str] | None = None  # Their names.
        # After `estop`: how many faults `status` had shown before it.
        self._faults_before_estop: int | None = None

    def __enter__(self) -> "Robot":
        self._at_exit.enter_context(raising_on_termination())
        return self

    def __exit__(self, error: type[BaseException] | None = None, *_: object) -> None:
        try:
            # Between two commands there is nothing to cancel, and yet a valve may be open.
            interrupted = error is not None and issubclass(error, INTERRUPTIONS)
            if interrupted and self._has_set_tools and not self._connection.status.job:
                with contextlib.suppress(RobotError):
                    self.stop()
        finally:
            with self._at_exit:
                self.close()

    def close(self) -> None:
        self._connection.close()

    def status(self) -> RobotStatus:
        self._connection.check_open()
        self._await_estop()
        message = self._connection.status
        return RobotStatus(**{name: getattr(message, name) for name in RobotStatus.__annotations__})

    def position(self) -> Position:
        """Where the tool is, in the work frame."""
        return _position(
            self._connection.next_message(PoseStamped, "tool_pose", "kinematics").pose.position
        )

    def joints(self) -> dict[str, float]:
        """The driven joints' positions."""
        message = self._connection.next_message(JointState, "joint_states", "kinematics")
        positions = dict(zip(message.name, message.position, strict=True))
        return {name: positions[name] for name in self._connection.status.joint_names}

    def home(self, *, at: Mapping[str, float] | None = None) -> Position:
        """Find the joints' positions, and go to the home pose.

        `at` says where joints without a switch are now.
        """
        at = at or {}
        goal = Home.Goal(joint_names=list(at), positions=list(map(float, at.values())))
        return self._go(Home, "home", goal)

    def move(self, x: float, y: float, z: float = 0.0, *, feed: float | None = None) -> Position:
        """Go to a point in a straight line, at no more than `feed` m/s."""
        if feed == 0:
            raise RobotError("a feed of 0 would never arrive.")
        target = Point(x=float(x), y=float(y), z=float(z))
        return self._go(Move, "move", Move.Goal(target=target, feed=float(feed or 0.0)))

    def follow(self, path: Path) -> Position:
        """Follow a path from where the tool is."""
        steps = [to_path_step(step) for step in path.steps]
        self._has_set_tools |= any(step.tool for step in path.steps)
        return self._go(FollowPath, "follow_path", FollowPath.Goal(steps=steps))

    def grip(self, gap: float | str) -> float:
        """Move the jaws to a gap, or to `"open"` or `"close"`. Gives the gap reached."""
        status = self._started()
        if not status.gripper_range:
            raise RobotError(f"{status.robot} has no gripper.")
        closed, opened = status.gripper_range
        wanted = {"close": closed, "open": opened}.get(gap) if isinstance(gap, str) else gap
        if wanted is None or not closed <= wanted <= opened:
            raise RobotError(
                "the gap must be 'open', 'close', "
                f"or from {closed * 1000:g} to {opened * 1000:g} mm."
            )
        goal = GripperCommand.Goal()
        goal.command.position = float(wanted)
        result = self._connection.act(GripperCommand, "gripper_cmd", "tools", goal)
        if not result.reached_goal:
            why = self._connection.call(
                Trigger, "_tools/gripper_problem", Trigger.Request(), "tools"
            )
            raise RobotError(
                f"the gripper is at {result.position * 1000:.1f} mm: {why.rstrip('.')}."
            )
        return float(result.position)

    def suction(self, on: bool, *, retries: int = 2) -> None:
        """Switch the suction or the magnet, and wait until it holds or has let go.

        If a vacuum switch then feels no part, it tries `retries` times more, and gives up.
        """
        abilities = self._abilities()
        cup, sensor = abilities.clings, abilities.held_input
        if not cup:
            raise RobotError(f"{self._connection.status.robot} has no suction.")

        def switch(is_on: bool) -> None:
            self.follow(Path().set_tool(cup, is_on))

        def grip_again() -> None:
            switch(False)
            switch(True)

        switch(bool(on))
        if not (on and sensor):
            return
        if not make_sure_of_grip(lambda: self.inputs()[sensor], grip_again, retries):
            switch(False)
            raise RobotError("the suction holds no part.")

    def _abilities(self) -> Abilities:
        """Which of the robot's tools can do what."""
        return self._connection.next_message(Abilities, "_motion/abilities", "motion", LATCHED)

    def pick(
        self,
        what: str | Sequence[str] = "any",
        *,
        place: Where | Mapping[str, Where] | None = None,
        count: float = 1,
        height: float = 0.025,
        feed: float | None = None,
        gap: float = 0.0,
        timeout: float = math.inf,
    ) -> PickResult:
        """Wait for a part of a class that a detector sees, meet it, and take it.

        With `place`, which may give one for each class, it goes there in the same motion, until
        `count` parts are placed. It raises if no part has come for `timeout` seconds.
        """
        if feed == 0 or timeout == 0:
            raise RobotError("a feed or a timeout of 0 would never do.")
        order = PickOrder(
            height,
            classes_of(what),
            destinations_of(place),
            count=checked_count(count),
            feed=feed or 0.0,
            gap=gap,
            timeout=timeout,
        )
        if not self._connection.is_served("pick"):
            name = self._started().robot
            raise RobotError(f"{name} does not pick by sight. Give its robot file `parts`.")
        result = self._act(Pick, "pick", "motion", pick_goal(order))
        return PickResult(result.part_class, *dataclasses.astuple(counts_of(result.counts)))

    def place(
        self, x: float, y: float, z: float, *, height: float = 0.025, feed: float | None = None
    ) -> Position:
        """Arch to a point, and let go of the part there. The payload is 0 from then on."""
        status, way = self._started(), Path().arch((x, y, z), height, feed=feed)
        if cup := self._abilities().clings:
            return self.follow(way.set_tool(cup, 0).set_payload(0))
        if not status.gripper_range:
            raise RobotError(f"{status.robot} has no suction or gripper.")
        position = self.follow(way)
        self.grip("open")
        self.set_payload(0)
        return position

    def _job_counts(self) -> dict[str, Any]:
        """Of the latest job. Empty if it has picked nothing."""
        counts = counts_of(
            self._connection.next_message(PickCounts, "pick_counts", "jobs", LATCHED)
        )
        counts.picks_per_min = round(counts.picks_per_min, 2)
        return dataclasses.asdict(counts) if counts.picked or counts.missed else {}

    def inputs(self) -> dict[str, bool]:
        """Whether each named input is active."""
        now = self._read_inputs()
        return dict(zip(now.names, now.active, strict=True))

    def wait_for(self, name: str, active: bool = True, *, timeout: float = math.inf) -> bool:
        """Wait until an input is as `active` says, however briefly. False if the time is up."""
        index, deadline = self._input_index(name), time.monotonic() + timeout
        with self._connection.listening(Inputs, "inputs", LATCHED) as later:
            first = self._read_inputs()

            def has_come() -> bool:
                changed = any(has_changed(first, one, index) for one in later[-1:])
                return changed or first.active[index] == active

            self._connection.wait(lambda: has_come() or time.monotonic() > deadline, "bridge")
            return has_come()

    def set_input(self, name: str, active: bool | None) -> None:
        """Work an input of a simulator or the emulated board by hand. None lets go of it."""
        self._input_index(name)
        request = SetInput.Request(name=name, active=bool(active), release=active is None)
        self._connection.call(SetInput, "set_input", request, "bridge")

    def probe(
        self,
        x: float,
        y: float,
        z: float = 0.0,
        *,
        feed: float | None = None,
        input: str = "",
        until: bool = True,
    ) -> Position:
        """Go toward a point until an input is as `until` says. Gives where the tool was then.

        By default the input is the robot's probe. If it does not change, the robot has a fault.
        """
        return _position(self._probe((x, y, z), feed, input, until).position)

    def _probe(
        self, to: Position, feed: float | None = None, input: str = "", until: bool = True
    ) -> Any:
        """Gives the action's result."""
        if feed == 0:
            raise RobotError("a feed of 0 would never arrive.")
        if not self._input_names():
            raise RobotError(f"{self._connection.status.robot} has no input to probe with.")
        target = Point(x=float(to[0]), y=float(to[1]), z=float(to[2]))
        goal = Probe.Goal(
            target=target, feed=float(feed or 0), input=input, until_inactive=not until
        )
        return self._act(Probe, "probe", "motion", goal)

    def _input_names(self) -> list[str]:
        self._started()
        if self._inputs is None:
            self._inputs = self._connection.next_message(Inputs, "inputs", "bridge", LATCHED).names
        return list(self._inputs)

    def _input_index(self, name: str) -> int:
        if name not in (names := self._input_names()):
            raise RobotError(unknown_input(name, names))
        return names.index(name)

    def _read_inputs(self) -> Inputs:
        if not self._input_names():
            return Inputs()
        return self._connection.request(
            GetInputs, "get_inputs", GetInputs.Request(), "bridge"
        ).inputs

    def reload(self) -> None:
        """Start the nodes again, with a new calibration. That unhomes a machine."""
        connection = self._connection
        self._started()
        starts = connection.entered[Status.STARTING]
        connection.call(Trigger, "reload", Trigger.Request())

        def is_back() -> bool:
            has_ended = connection.entered[Status.STARTING] > starts
            return has_ended and connection.status.state != Status.STARTING

        if not connection.wait_for(is_back, _RELOAD_S):
            raise RobotError(f"the robot has not come back within {_RELOAD_S:g} s; see its log.")

    def dispense(self, count: int) -> int:
        """Dispense capsules. Gives the number counted."""
        if not abs(count) < 2**31 or count != int(count):
            raise RobotError(f"{count} is no count of capsules.")
        self._started()
        result = self._connection.act(
            Dispense, "dispense", "tools", Dispense.Goal(count=int(count))
        )
        if not result.success:
            raise RobotError(f"dispensed {result.counted} of {count}: {result.message}")
        return int(result.counted)

    def arm_laser(self) -> None:
        """Let paths light the laser, until a stop, a fault or `disarm_laser`."""
        self._started()
        connection = self._connection
        connection.call(SetBool, "arm_laser", SetBool.Request(data=True))
        connection.wait(
            lambda: connection.status.armed or connection.status.state == Status.FAULT,
            "motion",
            _ARMING_S,
        )
        if not connection.status.armed:
            raise RobotError(f"cannot arm the laser: {connection.status.reason}.")

    def disarm_laser(self) -> None:
        """Turn the laser off, and keep it so. A path that uses it stops."""
        connection = self._connection
        connection.call(SetBool, "arm_laser", SetBool.Request(data=False))
        connection.wait(lambda: not connection.status.armed, "motion", _ARMING_S)

    def stop(self) -> None:
        """Brake along the path, and drop the move."""
        self._trigger("stop", leaves=(Status.MOVING, Status.PAUSED, Status.HOMING))

    def pause(self) -> None:
        """Brake along the path, and keep the move for `resume`."""
        self._trigger("pause", leaves=(Status.MOVING,))

    def resume(self) -> None:
        self._trigger("resume", leaves=(Status.PAUSED,))

    def estop(self) -> None:
        """End all motion at once. The robot has a fault until `reset`."""
        faults = self._connection.entered[Status.FAULT]
        self._connection.call(Trigger, "estop", Trigger.Request(), "bridge")
        self._faults_before_estop = faults

    def _await_estop(self) -> None:
        """`estop` does not wait for `motion` to show it in `status`, so the next call does."""
        connection, before = self._connection, self._faults_before_estop

        def shown() -> bool:
            faulted = connection.status.state == Status.FAULT
            return faulted or connection.entered[Status.FAULT] != before

        if before is not None:
            with contextlib.suppress(RobotError):  # The machine is stopped all the same.
                connection.wait(shown, "motion", _PATIENCE_S)
            self._faults_before_estop = None

    def reset(self) -> None:
        self._await_estop()
        self._trigger("reset", leaves=(Status.FAULT,))

    def set_speed_override(self, fraction: float) -> None:
        """Run all moves at this share of their speed, from 0.01 to 1."""
        connection, request = self._connection, SetSpeedOverride.Request(fraction=float(fraction))
        connection.call(SetSpeedOverride, "set_speed_override", request)
        connection.wait(lambda: connection.status.speed_override == fraction, "motion", _PATIENCE_S)

    def set_payload(self, mass: float) -> None:
        """Say how many kilograms the tool carries from now on. The robot must rest."""
        self._started()
        self._connection.call(SetPayload, "set_payload", SetPayload.Request(mass=float(mass)))

    def payload(self) -> float:
        """The kilograms that the tool is taken to carry."""
        return float(self._connection.next_message(Float64, "payload", "motion", LATCHED).data)

    def _run_job(
        self,
        request: Request,
        feedback: Callable[[Any], None],
        on_cancelled: Callable[[Any], None] | None = None,
    ) -> Any:
        """Gives the action's result, or hands it to `on_cancelled` at a Ctrl-C."""
        goal = RunJob.Goal(**request.goal_fields())
        return self._act(RunJob, "run_job", "jobs", goal, feedback, on_cancelled)

    def _act(
        self,
        action: Any,
        name: str,
        node: str,
        goal: Any,
        feedback: Callable[[Any], None] | None = None,
        on_cancelled: Callable[[Any], None] | None = None,
    ) -> Any:
        """Run an action to its result, and raise if that is no success."""
        self._started()
        result = self._connection.act(action, name, node, goal, feedback, on_cancelled)
        if not result.success:
            raise RobotError(result.message)
        return result

    def _started(self) -> Status:
        self._await_estop()
        connection = self._connection
        connection.wait(lambda: connection.status.state != Status.STARTING, "motion", _PATIENCE_S)
        return connection.status

    def _go(self, action: Any, name: str, goal: Any) -> Position:
        return _position(self._act(action, name, "motion", goal).position)

    def _trigger(self, name: str, leaves: tuple[str, ...]) -> None:
        """Call a service, and wait until the robot is or has been out of the states `leaves`."""
        connection = self._connection
        before = connection.entered.copy()
        connection.call(Trigger, name, Trigger.Request())

        def left() -> bool:
            # Another client may have started the next move before this one looks.
            passed = [
                state for state, count in connection.entered.copy().items() if count > before[state]
            ]
            return any(state not in leaves for state in (connection.status.state, *passed))

        connection.wait(left, "motion", _PATIENCE_S)
