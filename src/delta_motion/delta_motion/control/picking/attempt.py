"""What becomes of one part that the tool goes for, and how the robot goes on after a break."""

import math
from dataclasses import dataclass

from delta_description.inputs import HELD
from delta_description.tools import GrippingTool
from delta_kinematics.arrays import Array
from delta_motion.control.bridge_link import BridgeState
from delta_motion.control.picking.part import Part
from delta_motion.control.picking.tracking import TrackedPath, arch, usual_radius
from delta_motion.path import Kind, Step
from delta_motion.planning.buffer import TrajectoryBuffer
from delta_motion.planning.ticks import TICK
from delta_motion.planning.timed_path import TimedPath

# Metres. A part that is let go so near beside and above its place lands there, and so fills it.
_BESIDE_PLACE = 0.003
_ABOVE_PLACE = 0.008
_AT_YAW = 1e-6


@dataclass(eq=False)
class Attempt:
    """One try at one part. It is the `tag` of its path, and of each corrected one."""

    part: Part
    #: The index of the part's destination, if it has one, and how many parts that has had.
    destination: int | None
    used: int
    start_tick: int
    path: TrackedPath
    #: When its path's distance 0 is expected to be, if it starts from rest. Then None.
    expected_start: float | None = None
    #: The plain path that ends it, after the tracked one was broken off.
    recovery: TimedPath | None = None
    must_break_off: bool = False
    gripped: bool = False
    dropped: bool = False
    #: Whether the tool was seen to let go of the part at its place.
    released: bool = False
    _distance: float = 0.0  # Along its path, of the tool itself, which is behind the plan.
    _braked_at: float = math.inf
    _lost_before: int | None = None

    @property
    def has_landed(self) -> bool:
        """Whether the tool was told to take hold."""
        return self._distance >= self.path.meet

    @property
    def was_broken_off(self) -> bool:
        return self._braked_at < math.inf

    @property
    def has_part(self) -> bool:
        return self.gripped and not self.dropped

    @property
    def ends_risen(self) -> bool:
        """Whether it leaves the tool up in the air, and not in a tray."""
        has_placed = self.has_part and self.destination is not None
        return self.recovery is not None and not has_placed

    def follow(self, report: BridgeState, buffer: TrajectoryBuffer) -> None:
        """Take in a report."""
        context = buffer.context
        if self._owns(buffer.timed_path) and not buffer.fraction:
            self._braked_at = min(self._braked_at, float(buffer.legs[-1].profile.distances[0]))
        running = buffer.state(report.tick * TICK - context.shaper.duration + 1e-9)
        if self._owns(running.leg.timed_path):
            self._distance = running.distance
        elif self.has_landed and self.recovery is None:  # The next attempt's path has begun.
            self._distance = self.path.length
        if self._lost_before is None or not self.has_landed:
            self._lost_before = report.parts_lost
        if context.robot.inputs.with_role(HELD):
            self.gripped |= self.has_landed and report.holding
            # The last part has had time to come free.
            self.must_break_off |= report.holding and 0.7 < self._distance / self.path.meet < 1
        else:
            self.gripped |= min(self._distance, self._braked_at) >= self.path.leave
        if self.has_part and not self.released:
            self._follow_part(report)

    def _follow_part(self, report: BridgeState) -> None:
        if report.parts_lost != self._lost_before:
            self.dropped = True
        elif not report.gripping:  # By the path, or by a stop that switches the cup off.
            self.released = self._is_at_place(report)
            self.dropped = not self.released

    def _is_at_place(self, report: BridgeState) -> bool:
        place = self.path.cycle.place
        if place is None:
            return False
        point = self.path.context.mechanism.forward(report.setpoint[:, None])[0][:, 0]
        is_over_it = math.dist(point[:2], place[:2]) < _BESIDE_PLACE
        is_low = abs(point[2] - place[2]) < _ABOVE_PLACE
        return bool(self._distance >= self.path.arrive or (is_over_it and is_low))

    def _owns(self, timed_path: TimedPath) -> bool:
        return isinstance(timed_path, TrackedPath) and timed_path.tag is self

    def is_over(self, report: BridgeState, buffer: TrajectoryBuffer) -> bool:
        if buffer.timed_path is self.recovery:
            return buffer.arrives and not report.moving
        if self.path.cycle.place is None:
            return self.has_part and self._distance >= self.path.arrive and not report.moving
        return self._distance >= self.path.arrive

    def recovery_steps(self, point: Array, yaw: float | None) -> list[Step]:
        """From where the robot has come to rest: on to the destination, or up, empty."""
        path = self.path
        cycle = self.path.cycle
        holder = path.context.robot.tools.that_holds
        assert holder
        let_go = [
            Step(Kind.DWELL, [0.0]),
            Step(Kind.SET_TOOL, [holder.initial_value], tool=holder.name),
        ]
        if isinstance(holder, GrippingTool):
            let_go.append(Step(Kind.DWELL, [holder.release_time]))
        let_go.append(Step(Kind.SET_PAYLOAD, [path.payloads.masses[0]]))
        load = Step(Kind.SET_PAYLOAD, [cycle.payload])
        surface = path.points[2, path.meet_index]
        if self.has_part and cycle.place is not None:
            top = max(surface, cycle.place[2]) + cycle.place_height
            if cycle.turns and yaw is not None and abs(cycle.turns.place - yaw) > _AT_YAW:
                return [load, *self._turning_way(point, float(max(top, point[2]))), *let_go]
            height = max(top - max(point[2], cycle.place[2]), 0.0)
            way = arch(cycle.place, height, usual_radius(cycle.place_height), cycle.feed)
            return [load, way, *let_go]
        top = max(point[2], surface + cycle.place_height, self._top_of_arch())
        rise = Step(Kind.LINES, [*point[:2].tolist(), float(top)], cycle.feed)
        if self.has_part:
            return [load, rise]
        return [*let_go, rise] if self.has_landed else [rise]

    def _turning_way(self, point: Array, top: float) -> list[Step]:
        """Up, across and down to the place. The wrist turns only on the way across."""
        cycle = self.path.cycle
        wrist = self.path.context.robot.wrist
        assert wrist and cycle.turns and cycle.place is not None  # noqa: PT018
        return [
            Step(Kind.LINES, [*point[:2].tolist(), top], cycle.feed),
            Step(Kind.MOVE_AXIS, [cycle.turns.place], tool=wrist.joint),
            Step(Kind.LINES, [*cycle.place[:2].tolist(), top], cycle.feed),
            Step(Kind.LINES, cycle.place.tolist(), cycle.feed),
        ]

    def _top_of_arch(self) -> float:
        """The height from which the arch that was broken off would have gone on sideways."""
        path = self.path
        if self.has_landed:
            return float(path.points[2, path.leave_index :].max())
        first = min(int(self._distance / path.step), path.meet_index)
        return float(path.points[2, first : path.meet_index + 1].max())
