"""A robot file as the board sees it: pins, joints and tools, and the board's faults in words."""

import zlib

from delta_description import RobotConfig
from delta_hardware._board.joints import Joints, wire_joints
from delta_hardware._board.pins import Pins, pin_code
from delta_hardware._board.protocol import Fault, Message, Status, command
from delta_hardware._board.tool_wiring import ToolWiring


class Wiring:
    """If another driver runs the joints, the board has only the tools."""

    def __init__(self, robot: RobotConfig) -> None:
        self.robot, pins = robot, Pins(robot)
        elsewhere = robot.drives and robot.drives.driver != "board"
        self.joints = Joints(robot, pins) if elsewhere else wire_joints(robot, pins)
        self.tools = ToolWiring(robot.tools, self.joints, pins)
        self.wires = pins.wires
        orders = [command(Message.BEGIN, self.joints.count, self.joints.kind), *pins.commands]
        self.tag = zlib.crc32(b"".join(order.body for order in orders)) or 1
        self.configuration = [*orders, command(Message.FINISH, self.tag)]

    def explain(self, status: Status) -> str:
        culprit = status.culprit
        match status.fault:
            case Fault.HOST_SILENT:
                return "the board heard nothing from bridge for 180 ms, and stopped the machine"
            case Fault.QUEUE_EMPTY:
                return (
                    "the board ran out of moves and braked: the link or this computer is too slow"
                )
            case Fault.LIMIT_SWITCH:
                return f"{self.robot.joint_names[culprit]} hit its limit switch"
            case Fault.OUTPUT_TIMEOUT:
                name, longest_on = self.tools.outputs[culprit]
                return f"{name} was turned off after its longest_on_s of {longest_on:g}"
            case Fault.INTERLOCK_OPEN:
                return "the laser's interlock opened while it was armed"
            case Fault.LIFT_STUCK:
                return (
                    "the pen's lift did not reach its switch within travel_s, or did not leave it "
                    "within down_s"
                )
            case Fault.OVERLOAD:
                return "the board could not keep up with its steps"
            case Fault.BAD_PIN:
                wire = next(wire for wire in self.wires if pin_code(wire.pin) == culprit)
                return f"the board has no free pin {wire.pin} for {wire.role}"
        return (
            self.joints.explain(status)
            or f"the board refused a command (fault {status.fault}, command {culprit})"
        )
