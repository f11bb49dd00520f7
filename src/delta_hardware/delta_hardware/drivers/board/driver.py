"""Joints and tools, or tools alone, on a board that runs delta's firmware."""

import dataclasses
import os
import select
import threading
import time
from collections.abc import Sequence
from contextlib import ExitStack

import numpy as np

from delta_description import DeltaError, RobotConfig
from delta_hardware.driver import Checkup, ChunkAck, Driver, DriverState, Ports
from delta_hardware.drivers.board import belt, streamer
from delta_hardware.drivers.board.homing import Homer, HomingError
from delta_hardware.drivers.board.inputs import BoardInputs
from delta_hardware.drivers.board.link import Link
from delta_hardware.drivers.board.protocol import FIRST_NAMED, NO_INPUT, Fault, Message, command
from delta_hardware.drivers.board.session import Routine, connect
from delta_hardware.drivers.board.tool import NOT_READY, BoardAccess
from delta_hardware.drivers.board.wiring import Wiring
from delta_hardware.ports import LinkError
from delta_hardware.setpoints import TrajectoryChunk
from delta_kinematics.arrays import Array
from delta_motion.planning.ticks import TICK

_RECONNECT_S = 0.3
_LONGEST_STALL = 0.5
_CLOSING_S = 1.0
_REPEAT_STOP_S = 0.004


class _ClosedError(Exception):
    pass


class BoardDriver(Driver):
    """A thread of its own serves the link. It holds the lock except while it waits for bytes.

    A fault on the board stays there until this driver holds none itself and the board stands
    still; then it is cleared. A plain `halt` is such a fault, cleared at once.
    """

    simulated = False
    has_inputs = can_probe = counts_belt = has_joints_on_board = True

    def __init__(self, robot: RobotConfig, ports: Ports) -> None:
        self.name = self._port = ports.tools or ports.joints
        self._wiring = Wiring(robot)
        self._joints, self._homer = self._wiring.joints, Homer(self._wiring)
        self.measured = self._joints.measured
        self._streamer = streamer.Streamer(self._wiring, np.array(robot.joints.home))
        self._lock = threading.RLock()
        self._thread = threading.Thread(target=self._run, daemon=True)
        self._wake = os.eventfd(0, os.EFD_NONBLOCK)
        self._link: Link | None = None
        self._homing: Routine[None] | None = None
        self._homed = self._closed = False
        self._fault = ""
        self._stop: Message | None = None  # Repeated until the board is seen to have stopped.
        self._stop_sent_at = 0.0
        self._board_fault = False  # Seen, and not yet cleared.
        self._clearing: int | None = None
        self._forgiven = False  # Reset came before the board's answer to a stop.
        self._pose_unknown = False
        self._read_at = time.monotonic()
        self._facts: dict[str, str] = {}
        self._inputs = BoardInputs(robot, self._port)
        self._probed: Array | None = None
        self._belt = (
            belt.BeltCounter(self._wiring.board)
            if robot.conveyor and robot.conveyor.encoder
            else None
        )

        self._lifted = robot.tools.that_lifts
        access = BoardAccess(self._usable, self._lock)
        self.tools = self._tools = {
            name: hardware.connect(self._wiring.tools, access)
            for name, hardware in self._wiring.tool_hardware.items()
        }

    @classmethod
    def check(cls, robot: RobotConfig, ports: Ports) -> None:
        Wiring(robot)
        if ports.tools:
            raise DeltaError(f"the tools of {robot.name} share its joints' board: give one port.")

    @classmethod
    def emulate(cls, robot: RobotConfig, cleanup: ExitStack) -> Ports:
        from delta_hardware.drivers.board.emulator import Emulator

        return Ports(cleanup.enter_context(Emulator(robot)).port)

    @classmethod
    def examine(cls, robot: RobotConfig, port: str, checkup: Checkup) -> dict[str, object]:
        from delta_hardware.drivers.board.doctor import examine

        return examine(robot, port, checkup)

    def start(self, pose: Array | None) -> None:
        if pose is not None:
            self._streamer.setpoints.hold(pose)
            self._homer.assume_nothing()
        self._thread.start()

    def read(self) -> DriverState:
        with self._lock:
            self._read_at = time.monotonic()
            self._advance()
            link, joints, setpoints = self._link, self._joints, self._streamer.setpoints
            # Motors without power can be pushed, and their encoders show it.
            own_moves = self._homing or self._pose_unknown or (self.measured and not self._homed)
            pose = joints.pose(link.status) if link and own_moves else setpoints.position
            state = DriverState(
                tick=setpoints.tick,
                lead=streamer.LEAD,
                moving=self._streamer.running or (self._pose_unknown and link is not None),
                setpoint=pose,
                positions=pose - joints.lag(link.status) if link else pose,
                velocities=setpoints.velocity,
                connected=link is not None,
                homing=self._homing is not None,
                homed=self._homed,
                fault=self._fault,
                unsettled=joints.unsettled(link.status) if link else "",
                unplaced=self._homer.unplaced,
                inputs=self._inputs.states,
                probed=self._probed,
            )
            return self._with_belt(state, link) if link else state

    def _with_belt(self, state: DriverState, link: Link) -> DriverState:
        """The belt's count comes with the board's clock, which also dates the setpoints better."""
        if not (self._belt and (count := self._belt.read(self._read_at))):
            return state
        tick = self._streamer.status_tick(link.status.belt[1])
        age = state.tick_age if tick is None else count.age + (tick - state.tick) * TICK
        return dataclasses.replace(state, belt=count, tick_age=age)

    def play(self, chunk: TrajectoryChunk) -> ChunkAck:
        with self._lock:
            link = self._usable()
            self._advance()
            if link is None or not self._homed or self._probed is not None:
                return ChunkAck(False)
            return self._streamer.offer(link, chunk)

    def probe(self, index: int, active: bool) -> None:
        with self._lock:
            if not (link := self._usable()):
                raise DeltaError(NOT_READY)
            link.post(command(Message.PROBE, FIRST_NAMED + index, active))

    def end_probe(self) -> None:
        with self._lock:
            self._probed = None
            if link := self._usable():  # Otherwise a fault has ended it.
                link.post(command(Message.PROBE, NO_INPUT, 0))

    @property
    def can_set_inputs(self) -> bool:
        return self._inputs.are_emulated

    def set_input(self, index: int, active: bool | None) -> None:
        self._inputs.force(index, active)

    def drop_events(self) -> None:
        with self._lock:
            self._streamer.drop_events()
            if self._streamer.running and (link := self._usable()):
                link.post(command(Message.DROP_EVENTS))

    def home(self, places: Array) -> None:
        with self._lock:
            if self._link and not self._streamer.running:
                if self._lifted:
                    self._tools[self._lifted.name].start(0.0)
                self._homed, self._homing = False, self._homer.home(self._link, places)
                self._poke()

    def halt(self) -> None:
        with self._lock:
            self._order_stop(Message.HALT)

    def reset(self) -> None:
        with self._lock:
            if self._link:
                self._fault, self._forgiven = "", self._stop is not None
                self._recover(self._link)
                self._poke()

    def close(self) -> None:
        deadline = time.monotonic() + _CLOSING_S
        with self._lock:
            self._order_stop(Message.BRAKE)
        while self._stop and time.monotonic() < deadline:
            time.sleep(_REPEAT_STOP_S)
        self._closed = True
        self._poke()
        if self._thread.is_alive():
            self._thread.join()
        os.close(self._wake)

    def health(self) -> dict[str, str]:
        with self._lock:
            link = self._link
            if link is None:
                return {"link": "down"}
            figures = {
                "link": "up",
                **self._facts,
                "round trip ms": f"{link.round_trip * 1000:.1f}",
                "frames sent": link.sent,
                "frames sent again": link.resent,
                "bad frames at the host": link.bad_frames,
                "bad frames at the board, modulo 256": link.status.bad_frames,
                "bytes sent": link.bytes_out,
                "bytes received": link.bytes_in,
            }
            for tool in self._tools.values():
                figures |= tool.health()
            return {name: str(value) for name, value in figures.items()}

    def _usable(self) -> Link | None:
        """The link, if a command posted now will be obeyed. Wakes the thread to look after it."""
        if self._stop or (self._board_fault and self._clearing is None):
            return None
        self._poke()
        return self._link

    def _poke(self) -> None:
        if threading.current_thread() is not self._thread:
            os.eventfd_write(self._wake, 1)

    def _advance(self) -> None:
        for _, tool, value in self._streamer.advance(self._link):
            self._tools[tool].on_event(value)

    def _order_stop(self, how: Message) -> None:
        if self._link:
            self._stop, self._stop_sent_at = how, time.monotonic()
            self._link.send_now(command(how))
            self._poke()
        self._abandon("stopped")

    def _fail(self, fault: str) -> None:
        self._fault = self._fault or fault
        self._order_stop(Message.BRAKE)

    def _abandon(self, why: str, slowly: bool = False) -> None:
        """All that the board was doing is over. If it went `slowly`, no step was lost by that."""
        if self._streamer.running or self._homing:
            self._pose_unknown = True
            if not (self._joints.keeps_place or slowly):
                self._unhome(range(self._joints.count))
        self._advance()
        self._streamer.abandon()
        self._homing = None
        for tool in self._tools.values():
            tool.abandon(why, link_lost=self._link is None)

    def _unhome(self, joints: Sequence[int]) -> None:
        self._homed &= not joints
        self._homer.lose(joints)

    def _wait(self, port: int | None, seconds: float) -> None:
        seconds = min(seconds, _REPEAT_STOP_S) if self._stop else seconds
        files = [self._wake] if port is None else [self._wake, port]
        self._lock.release()
        try:
            if self._wake in select.select(files, [], [], seconds)[0]:
                os.eventfd_read(self._wake)
        finally:
            self._lock.acquire()
        if self._closed:
            raise _ClosedError

    def _run(self) -> None:
        with self._lock:
            try:
                while True:
                    self._run_session()
                    self._wait(None, _RECONNECT_S)
            except _ClosedError:
                pass
            except Exception as error:
                self._lose(f"the driver failed, and bridge must be started again: {error!r}")
                raise

    def _run_session(self) -> None:
        link = None
        try:
            link = Link(self._port, self._wait)
            self._connect(link)
            while True:
                self._serve(link)
        except LinkError as error:
            self._lose(str(error).rstrip("."))
        finally:
            if link:
                link.close()

    def _lose(self, fault: str) -> None:
        self._advance()
        self._link = self._stop = None
        self._forgiven = False
        self._inputs.forget()
        if self._belt:
            self._belt.forget()
        self._fault = self._fault or fault
        self._abandon(fault)
        self._unhome(range(self._joints.count))
        self._homed = False

    def _connect(self, link: Link) -> None:
        greeting, kept = connect(link, self._wiring)
        if greeting.used:  # It may have left a joint anywhere, and a reset forgets the count.
            self._homer.assume_nothing()
        if not kept:
            for joint in range(self._joints.count):
                place = self._joints.place(joint, self._streamer.setpoints.position[joint])
                link.post(command(Message.PLACE, joint, place))
            while link.backlog:
                link.pump(busy=True)
        self._streamer.centre(link, moved=True)
        self._facts = {
            "protocol": str(greeting.version),
            "reset by its watchdog": str(bool(greeting.by_watchdog)),
        }
        self._board_fault = self._pose_unknown = False
        self._link, self._clearing = link, None
        self._inputs.hear(link.status)

    def _serve(self, link: Link) -> None:
        now = time.monotonic()
        tool_busy = any(tool.needs_polling for tool in self._tools.values())
        status = link.status
        working = self._streamer.running or self._homing or tool_busy or status.outputs
        if working and not self._stop and now - self._read_at > _LONGEST_STALL:
            self._fail(f"bridge stalled for {now - self._read_at:.1f} s")
        if self._stop and now - self._stop_sent_at >= _REPEAT_STOP_S:
            self._stop_sent_at = now
            link.send_now(command(self._stop))
        watchful = self._belt or status.armed or (self._homed and self._joints.unsettled(status))
        if not link.pump(busy=bool(working or watchful or self._pose_unknown)):
            return
        self._unhome(link.status.lost)
        self._inputs.hear(link.status)
        if self._belt and not self._belt.hear(link.status, link.status_at) and not self._fault:
            self._fail(belt.too_fast(self._wiring.board))
        if self._inputs.stop_is_pressed and not self._joints.keeps_place:
            self._unhome(range(self._joints.count))  # Such a stop cuts the motors' supply too.
        for tool in self._tools.values():
            tool.on_status(link)
        if self._clearing is not None and link.done(self._clearing):
            self._board_fault, self._clearing = False, None
        if link.status.fault and not self._board_fault:
            self._on_board_fault(link)
        if self._board_fault:
            self._recover(link)
        elif not self._stop:
            self._work(link)
        for tool in self._tools.values():
            tool.resume()

    def _on_board_fault(self, link: Link) -> None:
        self._board_fault = True
        if link.status.fault == Fault.PROBED:
            self._take_latch(link)
            return
        if link.status.fault != Fault.HALTED and not self._forgiven:
            self._fault = self._fault or self._wiring.explain(link.status)
        if not self._stop:
            self._abandon(self._fault)

    def _take_latch(self, link: Link) -> None:
        joints, setpoints = self._joints, self._streamer.setpoints
        told = joints.pose(link.status._replace(positions=link.status.latched))
        lag = setpoints.commands_at(np.array(setpoints.tick)) - setpoints.position
        self._probed = told - lag
        if not self._stop:
            self._abandon("the probe has tripped", slowly=True)

    def _recover(self, link: Link) -> None:
        # Only with nothing queued is it certain that no earlier command can undo the stop.
        if (
            not self._board_fault
            or self._clearing is not None
            or link.backlog
            or link.status.moving
        ):
            return
        self._streamer.centre(link, moved=self._pose_unknown)
        self._stop, self._pose_unknown, self._forgiven = None, False, False
        if not self._fault:
            self._clearing = link.post(command(Message.CLEAR))

    def _work(self, link: Link) -> None:
        try:
            self._streamer.on_status(link)
        except streamer.MiscountError as error:
            self._pose_unknown = True
            self._unhome(range(self._joints.count))
            self._fail(str(error))
        try:
            if self._homing and next(self._homing, True):
                self._homing, self._homed = None, True
                self._streamer.centre(link, moved=True)
        except HomingError as error:
            self._fail(str(error))
