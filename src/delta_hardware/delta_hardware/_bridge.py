"""Between `motion` and a driver: holds faults, and lets nothing move that should not."""

from dataclasses import dataclass

import numpy as np

from delta_description import RobotConfig
from delta_hardware._drivers import Driver, Reading, ToolReading, Verdict
from delta_hardware._setpoints import BadPieceError, Piece
from delta_hardware._watchdog import Watchdog
from delta_kinematics._mechanisms import Array

_WATCHED = ("motion", "kinematics", "tools")
_LONGEST_SILENCE = 0.45


@dataclass
class _Order:
    number: int = 0
    problem: str = ""
    faulted: bool = False


class Bridge:
    """After a halt nothing moves until `reset`. After a lost node `motion` may still brake, and
    if it is the one that was lost, the last piece ends in a brake of its own."""

    def __init__(self, robot: RobotConfig, driver: Driver) -> None:
        self._robot, self.driver = robot, driver
        self.watchdog = Watchdog(_WATCHED, _LONGEST_SILENCE)
        self.attached = False
        self.fault = ""
        self._halted = self._complete = False
        self._latest = self._played = 0
        self._offer: tuple[int, Verdict] | None = None
        self._orders = {name: _Order() for name in driver.tools}

    def note(self, serial: int, verdict: Verdict | None = None) -> None:
        """A command has been carried out, or for a piece, handed to the driver."""
        self._latest = serial
        if verdict:
            self._offer = serial, verdict

    def progress(self) -> tuple[int, int]:
        """The serials of the last command that is wholly dealt with, and the last piece played."""
        if self._offer:
            serial, verdict = self._offer
            if verdict.accepted is None:
                return serial - 1, self._played
            self._offer, self._played = None, serial if verdict.accepted else self._played
        return self._latest, self._played

    def attach(self, pose: Array, fault: str) -> None:
        if not self.attached:
            self.driver.start(pose if len(pose) else np.array(self._robot.joints.home))
        self.attached = True
        if fault:
            self.halt(fault)

    def read(self) -> Reading:
        reading = self.driver.read()
        if reading.fault and not self._halted:
            self._halted = True
            self._hold(reading.fault)
        return reading

    def ready(self, reading: Reading) -> bool:
        return self.attached and reading.connected and not self.watchdog.missing

    def hear(self, node: str, run: int) -> None:
        self._hold(self.watchdog.hear(node, run))

    def watch(self, seconds: float) -> None:
        """Look for faults. `seconds` have passed since the last look."""
        silence = self.watchdog.check(min(seconds, 1 / self._robot.joint_state_rate))
        # While nodes still discover each other, heartbeats can pause; nothing can move by then.
        self._complete |= self.attached and not self.watchdog.missing
        self._hold(silence if self._complete else None)
        for name, order in self._orders.items():
            state = self.driver.tools[name].read()
            if state.is_fault and not order.faulted:
                order.faulted = True
                self._hold(f"{name}: {state.problem}")

    def _hold(self, fault: str | None) -> None:
        if fault and not self.fault:
            self.fault = fault
            self.stop_tools(fault)
            if self.driver.read().homing:
                self.driver.halt()

    def play(self, piece: Piece) -> Verdict:
        reading = self.read()
        if self._halted or not reading.homed or (self.fault and not reading.moving):
            return Verdict(False)
        try:
            return self.driver.play(piece)
        except BadPieceError as error:
            self.halt(f"bridge was sent a bad trajectory: {error}")
            return Verdict(False)

    def home(self) -> None:
        if not self.fault:
            self.driver.home()

    def halt(self, fault: str) -> None:
        self.driver.halt()
        self.stop_tools(fault or "stopped")
        self._halted |= bool(fault)
        self._hold(fault)

    def reset(self) -> None:
        if not self.watchdog.missing:
            self.driver.reset()
            self.fault, self._halted = "", False

    def use_tool(self, name: str, number: int, value: float) -> str:
        """Start an order. Gives the refusal, or nothing."""
        reading = self.read()
        if name not in self._orders:
            return f"{self._robot.name} has no {name}."
        if self.fault:
            return f"the robot has a fault: {self.fault}. Reset it first."
        if not self.ready(reading):
            return "the robot is still starting."
        if not reading.homed:
            return "the robot is not homed. Home it first."
        self._orders[name] = _Order(number)
        self.driver.tools[name].start(value)
        return ""

    def cancel_tool(self, name: str, number: int) -> None:
        if name in self._orders and self._orders[name].number == number:
            self._stop_tool(name, "cancelled")

    def stop_tools(self, why: str) -> None:
        self.driver.drop_events()
        for name in self._orders:
            self._stop_tool(name, why)

    def _stop_tool(self, name: str, why: str) -> None:
        tool = self.driver.tools[name]
        if tool.read().busy:
            self._orders[name].problem = self._orders[name].problem or why
        tool.stop()

    def read_tools(self) -> dict[str, tuple[int, ToolReading]]:
        """Each tool's latest order, and how it stands."""
        found = {}
        for name, order in self._orders.items():
            now = self.driver.tools[name].read()
            found[name] = (
                order.number,
                ToolReading(now.busy, now.value, order.problem or now.problem),
            )
        return found
