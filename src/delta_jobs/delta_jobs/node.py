"""The `jobs` node: the `run_job` action."""

import contextlib
import dataclasses
import itertools
import threading
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial

from delta_interfaces.action import Dispense, Pack, Pick, RunJob
from delta_interfaces.msg import Inputs, Status
from delta_interfaces.msg import PickCounts as PickCountsMessage
from delta_interfaces.srv import ClaimRobot, GetGrasp, GetInputs, PauseJob
from std_msgs.msg import Bool, UInt32MultiArray
from std_srvs.srv import SetBool, Trigger

from delta_description import DeltaError
from delta_jobs._job_steps import JobSteps
from delta_jobs._path_markers import MOST_POINTS, path_markers
from delta_jobs._prepared import PreparedJob
from delta_jobs._preparing import prepare_run
from delta_jobs._runner import run_job
from delta_jobs.errors import JobError
from delta_jobs.executor import GO_AHEAD, Dispensed, Grasp, Hear, Picked, settled_grasp
from delta_jobs.job import Moves, Point
from delta_jobs.listening import EndedJob, JobListener
from delta_jobs.options import value_of
from delta_jobs.reading import job_name
from delta_jobs.request import Request
from delta_jobs.resuming.identity import journal_path
from delta_jobs.resuming.journal import Journal, discard
from delta_jobs.resuming.wording import percent, where
from delta_jobs.scene.markers import SceneTopic
from delta_jobs.station.station import Station
from delta_jobs.worker import run_in_subprocess
from delta_kinematics import Kinematics
from delta_motion.control.picking.messages import counts_of, pick_goal
from delta_motion.control.picking.order import PickCounts, PickOrder
from delta_runtime.actions import GoalHandle, serve_action
from delta_runtime.causes import Cause, cause_of_error
from delta_runtime.client import ClientNode
from delta_runtime.errors import FaultError, StoppedError
from delta_runtime.markers import Scene
from delta_runtime.messages import has_changed
from delta_runtime.node import Options, run
from delta_runtime.qos import LATCHED
from delta_runtime.wording import UNFINISHED

_FEEDBACK_PERIOD = 0.2
_INPUT_POLL_S = 0.01
_CANCELLED = "cancelled"


class _Run:
    """One job, on a thread of its own. It is the `JobExecutor` that moves the robot."""

    position: Point

    def __init__(self, node: "JobsNode", handle: GoalHandle, commander: int) -> None:
        self._node = node
        self._handle = handle
        self._commander = commander
        self._notes: list[str] = []
        self._said: str | None = None
        self._claimed = self._seen_in_status = self._running = False
        self._name = job_name(Request(file=handle.goal.file, format=handle.goal.format))
        self._counts = PickCounts()
        self._progress = 0.0
        self._where: str | None = None
        self._is_trace = False
        self._began = time.monotonic()
        handle.on_cancel = self._cancel

    def _cancel(self) -> None:
        if self._claimed:
            self._node.stop_service.call_async(Trigger.Request())

    def _go_on(self) -> None:
        """Raise if the job is cancelled, or has lost the robot."""
        status = self._node.status
        self._seen_in_status |= bool(status.job)
        if self._handle.cancelled:
            raise self._cancelled()
        if not self._seen_in_status or status.job:
            return
        if status.state == Status.FAULT:
            raise FaultError(status.reason)
        if status.reason:
            raise JobError(status.reason)
        raise StoppedError("stopped")

    def _cancelled(self) -> DeltaError:
        """A client may cancel because of a fault, which is then the cause."""
        fault = self._node.fault_since(self._began)
        return FaultError(fault) if fault else StoppedError(_CANCELLED)

    def _unless_cancelled(self, error: DeltaError) -> DeltaError:
        """Why a step has failed. To the other nodes, a job's cancel is a stop."""
        return self._cancelled() if self._handle.cancelled else error

    def follow(self, moves: Moves, progress: Callable[[float], None] | None = None) -> None:
        self._running = True
        try:
            self.position = self._node.follow_steps(moves.steps, self._commander, progress)
        except DeltaError as error:
            raise self._unless_cancelled(error) from None

    def home(self) -> None:
        self._running = True
        try:
            self.position = self._node.steps.home(self._commander)
        except DeltaError as error:
            raise self._unless_cancelled(error) from None

    def probe(self, to: Point, feed: float) -> Point | None:
        self._running = True
        try:
            self.position, touch = self._node.steps.probe(self._commander, to, feed)
        except DeltaError as error:
            raise self._unless_cancelled(error) from None
        return touch

    def dispense(self, capsules: int) -> Dispensed:
        goal = Dispense.Goal(count=capsules, commander=self._commander)
        ended = self._node.run_goal(self._node.dispense, goal)
        result = ended.result
        if result.success:
            return Dispensed(result.counted, "")
        problem = _CANCELLED if self._handle.cancelled else result.message
        met_open_door = self._node.cause_of("tools", ended) is Cause.OPEN_DOOR
        return Dispensed(result.counted, problem, met_open_door)

    def pick(self, order: PickOrder, hear: Hear) -> Picked:
        self._running = True
        has_ended = threading.Event()
        self._node.places_used = []

        def on_feedback(feedback: Pick.Feedback | Pack.Feedback) -> None:
            if not has_ended.is_set():  # It may come after the result.
                hear(counts_of(feedback.counts), feedback.waiting, self._node.places_used)

        client = self._node.pack if order.has_yaws else self._node.pick
        ended = self._node.run_goal(client, pick_goal(order, self._commander), on_feedback)
        has_ended.set()
        result = ended.result
        self.position = result.position.x, result.position.y, result.position.z
        error = None
        if not result.success:
            error = self._unless_cancelled(self._node.error_of("motion", ended))
        return Picked(counts_of(result.counts), list(result.used), result.part_class, error)

    def grasp(self) -> Grasp:
        return settled_grasp(self._node.robot, self._node.read_grasp, time.sleep)

    def pause(self, words: str) -> None:
        node = self._node
        node.waits_for_user.publish(Bool(data=True))
        try:
            node.call(node.pause, PauseJob.Request(commander=self._commander, reason=words))
            self.follow(GO_AHEAD)
        finally:
            node.waits_for_user.publish(Bool(data=False))

    def expect_light(self, lights: bool) -> None:
        self._node.call(self._node.job_lights, SetBool.Request(data=lights))

    def input_is(self, name: str, active: bool, timeout: float = 0.0) -> bool:
        node = self._node
        index = self._node.robot.inputs.index(name)
        first = node.read_inputs()
        if first.active[index] == active or timeout <= 0:
            return bool(first.active[index] == active)
        self._say_awaited(f"{name} to be {'active' if active else 'inactive'}")
        has_come = self._await_input(first, index, active, timeout)
        self._say_awaited("")
        return has_come

    def _say_awaited(self, words: str) -> None:
        request = PauseJob.Request(commander=self._commander, reason=words)
        self._node.call(self._node.job_waits, request)

    def _await_input(self, first: Inputs, index: int, active: bool, timeout: float) -> bool:
        node = self._node
        left = timeout
        while first.active[index] != active and left > 0:
            began = time.monotonic()
            time.sleep(_INPUT_POLL_S)
            self._go_on()
            if node.status.state == Status.PAUSED:
                self.follow(GO_AHEAD)
                first = node.read_inputs()
                continue
            left -= time.monotonic() - began
            if has_changed(first, node.inputs if left > 0 else node.read_inputs(), index):
                return True
        return bool(first.active[index] == active)

    def activations(self, name: str) -> int:
        return int(self._node.read_inputs().activations[self._node.robot.inputs.index(name)])

    def _report(self, progress: float, seconds_left: float, activity: str) -> None:
        self._progress = progress
        self._tell_listeners()
        if activity == self._said and not self._handle.feedback_due(_FEEDBACK_PERIOD):
            return
        feedback = RunJob.Feedback(
            progress=float(progress),
            seconds_left=seconds_left / self._node.status.speed_override,
            activity=activity,
            notes=self._notes if self._said is None else [],
        )
        self._said = activity
        self._node.soon(self._node.path_scene.refresh)
        self._node.soon(partial(self._handle.feedback, feedback))

    def _count(self, counts: PickCounts) -> None:
        self._counts = counts
        self._node.show_counts(counts)
        self._tell_listeners()

    def _tell_listeners(self) -> None:
        for listener in self._node.listeners:
            listener.job_goes_on(self._progress, self._counts)

    def _claim(self, job: str) -> tuple[list[float], float]:
        """Claim the robot for a job, or release it if `job` is empty.

        Gives the robot's joints, and its payload.
        """
        request = ClaimRobot.Request(commander=self._commander, job=job, failed=self._running)
        answer = self._node.call(self._node.claim, request)
        if answer.refusal:
            raise JobError(answer.refusal)
        self._claimed = bool(job)
        return list(answer.joints), answer.payload

    def _work(self) -> str:
        node = self._node
        request = Request.from_goal(self._handle.goal)
        self._is_trace = value_of("trace", request.settings) is not None
        joints, payload = self._claim(self._name)
        for listener in node.listeners:
            listener.job_began(self._name)
        self.position = tuple(Kinematics(node.robot).forward(joints).tolist())
        points = MOST_POINTS if node.path_scene.is_watched else 0
        path = journal_path(node.robot, node.get_namespace(), request)
        grasp = self.grasp() if request.resume else None
        prepare = partial(prepare_run, node.robot, request, path, joints, points, payload, grasp)
        job, identity = run_in_subprocess(prepare, self._go_on)
        self._notes = job.notes
        self._go_on()
        if job.lights and not node.status.armed:
            raise JobError(f"{job.name} lights the laser, which is not armed. Arm it first.")
        if request.held is False and self.grasp() is Grasp.HOLDS:
            raise JobError("the answer is that the tool holds no part, but its sensor feels one.")
        node.path_scene.show(path_markers(node.robot, job.sketch))
        if not request.resume:
            node.soon(partial(node.scene.arrange, job.scene))
        robot = node.robot.name + node.get_namespace().rstrip("/")
        node.show_counts(PickCounts())
        journal = None
        if job.fill:  # It has its batch's record, and has taken over the name.
            discard(path)
        else:
            journal = Journal(path, identity, node.journal_writer.submit)
        try:
            summary = run_job(job, request, robot, self, self._report, self._count, journal)
        except DeltaError:
            if journal:
                self._say_where(job, journal)
            raise
        self._running = False
        return summary

    def _say_where(self, job: PreparedJob, journal: Journal) -> None:
        if journal.mark is None:
            return
        is_round = job.loop and job.count is None
        self._where = where(job.item(journal.mark.cursor[0]), journal.mark, job.layers, is_round)
        advice = "--resume goes on from there"
        if journal.problem:
            advice = (
                f"Its journal cannot be written: {journal.problem}. "
                f"--from {percent(journal.mark.done)} goes on from about there"
            )
        self._notes = [*self._notes, f"{UNFINISHED}{job.name} was {self._where}. {advice}"]

    def run(self) -> None:
        success = False
        message = "the job failed; see the output of `delta up`, or its service's journal."
        cause = Cause.OTHER
        try:
            message = self._work()
            success = True
        except DeltaError as error:
            message = str(error)
            cause = cause_of_error(error)
        finally:
            if self._claimed:
                self._node.soon(partial(self._node.path_scene.show, []))
                with contextlib.suppress(DeltaError):
                    self._claim("")
            ended = EndedJob(
                name=self._name,
                success=success,
                message=message,
                cause=cause,
                counts=self._counts,
                progress=1.0 if success else self._progress,
                has_moved=success or self._running,
                is_resumed=self._handle.goal.resume,
                is_trace=self._is_trace,
                where=self._where,
            )
            for listener in self._node.listeners:
                listener.job_ended(ended)
            result = RunJob.Result(success=success, message=message, notes=self._notes)
            self._node.soon(partial(self._handle.finish, result, success, cause))


class JobsNode(ClientNode):
    def __init__(self, options: Options) -> None:
        super().__init__("jobs", options)
        self._commanders = itertools.count(self.run_id // 2 + 1)
        self._station = Station(self)
        self.listeners: list[JobListener] = [self._station.history]
        self.claim = self.service(ClaimRobot, "_motion/claim")
        self.pause = self.service(PauseJob, "_motion/pause_job")
        self.waits_for_user = self.create_publisher(Bool, "_jobs/waits_for_user", LATCHED)
        if self.robot.tools.that_holds:
            self._get_grasp = self.service(GetGrasp, "_bridge/get_grasp")
        if self.robot.tools.that_needs_arming:
            self.job_lights = self.service(SetBool, "_motion/job_lights")
        self.steps = JobSteps(self)
        self.dispense = self.action(Dispense, "dispense")
        if self.robot.tools.that_dispenses:
            self.ask_causes_of("tools")
        self.pick = self.robot.picks_by_sight and self.action(Pick, "pick")
        self.pack = self.pick and self.robot.wrist and self.action(Pack, "pack")
        #: For each destination of the running `pick`: how many of its places have been filled.
        self.places_used: list[int] = []
        if self.robot.picks_by_sight:
            self.create_subscription(UInt32MultiArray, "_motion/places_used", self._on_used, 1)
        self.journal_writer = ThreadPoolExecutor(1, "journal")
        self._counts = self.create_publisher(PickCountsMessage, "pick_counts", LATCHED)
        self.path_scene = Scene(self, "job_path")
        self.scene = SceneTopic(self)
        if self.robot.inputs.all:
            self._get_inputs = self.service(GetInputs, "get_inputs")
            self.job_waits = self.service(PauseJob, "_motion/job_waits")
        serve_action(self, RunJob, "run_job", self._start)

    def _on_used(self, used: UInt32MultiArray) -> None:
        self.places_used = list(used.data)

    def show_counts(self, counts: PickCounts) -> None:
        self._counts.publish(PickCountsMessage(**dataclasses.asdict(counts)))

    def read_inputs(self) -> Inputs:
        """Ask for the inputs as they are now. The topic may lag behind a path's end."""
        answer = self.call(self._get_inputs, GetInputs.Request())
        if not answer.success:
            raise JobError(answer.message)
        return answer.inputs

    def read_grasp(self) -> tuple[bool, bool]:
        """Whether the tool grips, and whether it holds a part."""
        answer = self.call(self._get_grasp, GetGrasp.Request())
        return answer.gripping, answer.holding

    def close(self) -> None:
        super().close()
        self._station.close()

    def poll(self) -> None:
        super().poll()
        self._station.history.refresh()
        if self.scene.needs_refreshing:
            self.soon(self.scene.refresh)

    def _start(self, handle: GoalHandle) -> None:
        threading.Thread(target=_Run(self, handle, next(self._commanders)).run, daemon=True).start()


def main() -> int:
    return run(JobsNode)
