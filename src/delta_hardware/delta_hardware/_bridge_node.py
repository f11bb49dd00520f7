"""The `bridge` node: the only one that opens devices."""

import os
import signal
import threading
import time
from array import array

import numpy as np
from delta_interfaces.msg import BridgeCommand, BridgeState, Heartbeat, ToolState
from delta_interfaces.srv import UseTool
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from sensor_msgs.msg import JointState

from delta_hardware._bridge import Bridge
from delta_hardware._drivers import Reading, ToolReading, Verdict, open_driver
from delta_hardware._setpoints import Piece
from delta_kinematics._runtime import (
    HEARTBEAT_QOS,
    HEARTBEAT_TOPIC,
    ORDERED,
    Mailbox,
    Options,
    RobotNode,
    run,
)

_IDLE_REPORT_PERIOD = 0.19
_DIAGNOSTICS_PERIOD = 1.0
_SOON_S = 0.004


class BridgeNode(RobotNode):
    def __init__(self, options: Options) -> None:
        super().__init__("bridge", options)
        self._driver = open_driver(self.robot, options.port)
        self._bridge = Bridge(self.robot, self._driver)
        self._reported_at = self._diagnosed_at = self._watched_at = 0.0
        self._reported: tuple[object, ...] = ()
        self._told: dict[str, tuple[int, ToolReading]] = {}
        self._gap: tuple[float, float] | None = None
        self._actuators = JointState(
            name=[*self.robot.joint_names, *["gripper"] * ("gripper" in self._driver.tools)]
        )

        self._states = self.create_publisher(JointState, "actuator_states", 10)
        self._reports = self.create_publisher(BridgeState, "_bridge/state", 5)
        self._tool_states = self.create_publisher(ToolState, "_bridge/tool_state", ORDERED)
        self._diagnostics = self.create_publisher(DiagnosticArray, "diagnostics", 10)
        self.create_subscription(BridgeCommand, "_bridge/command", self._on_command, ORDERED)
        self._heartbeats = Mailbox(self, Heartbeat, HEARTBEAT_TOPIC, HEARTBEAT_QOS)
        self.create_service(UseTool, "_bridge/use_tool", self._on_use_tool)
        # A ROS timer would wake the executor, which costs more than the tick's own work. The lock
        # keeps ticks and callbacks apart, so a callback that hangs silences the node too.
        self._lock, self._hurry, self._closing = threading.Lock(), threading.Event(), False
        self._ticker = threading.Thread(target=self._keep_ticking, daemon=True)
        self._ticker.start()

    def beat(self) -> None:
        """Its reports are its heartbeat."""

    def close(self) -> None:
        self._closing = True
        self._ticker.join()
        self._bridge.stop_tools("bridge is ending")
        self._driver.close()

    def _keep_ticking(self) -> None:
        period, due = 1 / self.robot.joint_state_rate, time.monotonic()
        try:
            while not self._closing:
                due = max(due + period, time.monotonic() + period / 2)
                if self._hurry.wait(due - time.monotonic()):
                    self._hurry.clear()
                    due = min(due, time.monotonic() + _SOON_S)
                    time.sleep(max(due - time.monotonic(), 0))
                with self._lock:
                    self._tick()
        except BaseException:
            os.kill(os.getpid(), signal.SIGTERM)  # End in order, and be started again.
            raise

    def _on_command(self, command: BridgeCommand) -> None:
        if command.bridge_run == self.run_id:
            with self._lock:
                self._obey(command)

    def _obey(self, command: BridgeCommand) -> None:
        bridge, verdict = self._bridge, None
        match command.kind:
            case BridgeCommand.ATTACH:
                bridge.attach(np.array(command.positions), command.reason)
            case BridgeCommand.PLAY:
                verdict = self._play(command)
            case BridgeCommand.HOME:
                bridge.home()
            case BridgeCommand.HALT:
                bridge.halt(command.reason)
            case BridgeCommand.RESET:
                bridge.reset()
            case BridgeCommand.STOP_TOOLS:
                bridge.stop_tools("stopped")
        bridge.note(command.serial, verdict)
        self._report(bridge.progress(), bridge.read())

    def _play(self, command: BridgeCommand) -> Verdict:
        setpoints = np.array(command.positions).reshape(-1, len(self.robot.joint_names))
        events = zip(command.event_ticks, command.event_tools, command.event_values, strict=True)
        from_rest = not self._bridge.read().moving
        verdict = self._bridge.play(Piece(command.first_tick, setpoints, tuple(events)))
        if verdict.accepted is None or (verdict.accepted and from_rest):
            # Show the start of a move, or the machine's answer, promptly and not a period later.
            self._hurry.set()
        return verdict

    def _on_use_tool(
        self, request: UseTool.Request, response: UseTool.Response
    ) -> UseTool.Response:
        with self._lock:
            if request.cancel:
                self._bridge.cancel_tool(request.tool, request.order)
            else:
                response.refusal = self._bridge.use_tool(request.tool, request.order, request.value)
        return response

    def _tick(self) -> None:
        for beat in self._heartbeats.drain():
            self._bridge.hear(beat.node, beat.run)
        before, self._watched_at = self._watched_at, time.monotonic()
        self._bridge.watch(self._watched_at - before)
        # Read in this order, a reading is never older than the commands that it answers.
        progress = self._bridge.progress()
        reading, tools, now = self._bridge.read(), self._bridge.read_tools(), time.monotonic()
        if self._bridge.attached:
            self._publish_joints(reading, tools, now)
        for name, (order, state) in tools.items():
            if self._told.get(name) != (order, state):
                self._tool_states.publish(
                    ToolState(
                        tool=name,
                        order=order,
                        busy=state.busy,
                        value=float(state.value),
                        problem=state.problem,
                    )
                )
        self._told = tools
        if (
            self._news(progress, reading) != self._reported
            or now - self._reported_at >= _IDLE_REPORT_PERIOD
        ):
            self._report(progress, reading)
        if now - self._diagnosed_at >= _DIAGNOSTICS_PERIOD:
            self._diagnosed_at = now
            self._diagnose(reading)

    def _publish_joints(
        self, reading: Reading, tools: dict[str, tuple[int, ToolReading]], now: float
    ) -> None:
        positions, velocities = reading.positions.tolist(), reading.velocities.tolist()
        if "gripper" in tools:
            gap = tools["gripper"][1].value
            then, before = self._gap or (now - 1, gap)
            positions.append(gap)
            velocities.append((gap - before) / (now - then))
            self._gap = now, gap
        message = self._actuators
        message.header.stamp = self.get_clock().now().to_msg()
        message.position, message.velocity = array("d", positions), array("d", velocities)
        self._states.publish(message)

    def _news(self, progress: tuple[int, int], reading: Reading) -> tuple[object, ...]:
        bridge = self._bridge
        flags = reading.moving, reading.homing, reading.homed, bridge.ready(reading)
        return progress, reading.tick, flags, bridge.fault

    def _report(self, progress: tuple[int, int], reading: Reading) -> None:
        self._reported, self._reported_at = self._news(progress, reading), time.monotonic()
        self._reports.publish(
            BridgeState(
                run=self.run_id,
                handled=progress[0],
                played=progress[1],
                tick=reading.tick,
                lead=reading.lead,
                moving=reading.moving,
                setpoint=array("d", reading.setpoint.tolist()),
                positions=array("d", reading.positions.tolist()),
                velocities=array("d", reading.velocities.tolist()),
                ready=self._bridge.ready(reading),
                homing=reading.homing,
                homed=reading.homed,
                simulated=self._driver.simulated,
                measured=self._driver.measured,
                fault=self._bridge.fault,
            )
        )

    def _diagnose(self, reading: Reading) -> None:
        missing = self._bridge.watchdog.missing
        if self._bridge.fault:
            level, text = DiagnosticStatus.ERROR, self._bridge.fault
        elif missing or not reading.connected:
            level, text = (
                DiagnosticStatus.WARN,
                f"waiting for {', '.join(missing) or 'the machine'}",
            )
        else:
            level, text = DiagnosticStatus.OK, "running"
        values = {
            "homed": reading.homed,
            "positions measured": self._driver.measured,
            **self._driver.health(),
        }
        status = DiagnosticStatus(
            level=level,
            name=f"{self.robot.name}: bridge",
            message=text,
            hardware_id=self._driver.name,
            values=[KeyValue(key=key, value=str(value)) for key, value in values.items()],
        )
        message = DiagnosticArray(status=[status])
        message.header.stamp = self.get_clock().now().to_msg()
        self._diagnostics.publish(message)


def main() -> int:
    return run(BridgeNode)
