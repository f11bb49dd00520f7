"""A robot file as the board sees it: pins, roles, and joints in steps or pulse widths."""

import math
import zlib
from typing import NamedTuple

import numpy as np

from delta_description import RobotConfig, RobotFileError
from delta_description._drives.servo import Servos
from delta_description._drives.stepper import Steppers
from delta_hardware._board import protocol
from delta_hardware._board.protocol import Fault, Message, Status, command
from delta_kinematics._mechanisms import Array, Indices

_SWITCH_DEBOUNCE_MS = 1
_LARGEST = 2**31 - 1
_DISPENSER_ACCEL = 20_000.0  # Steps/s².
_UNLIMITED_BRAKE_S = 0.05  # A joint with no acceleration limit of its own brakes in this time.


class Wire(NamedTuple):
    pin: str
    role: str
    input: int | None = None


def _pin_code(pin: str) -> int:
    return int(pin[1:]) | protocol.ANALOG_PIN * (pin[0] == "A")


def _accel_code(parts_per_s2: float) -> int:
    return int(np.clip(parts_per_s2 * protocol.SEGMENT_S**2, 1, 32767))


def rate_code(steps_per_s: float) -> int:
    """A stepper's speed as the board takes it, never 0."""
    size = round(abs(steps_per_s) * protocol.PARTS_PER_STEP * protocol.SEGMENT_S)
    return int(math.copysign(min(max(size, 1), 32767), steps_per_s))


class Wiring:
    """A joint's place on the board is `gain` × its position + `offset`, in steps or servo units.

    Segments carry `parts` of those, and are differences of rounded places: nothing drifts.
    """

    def __init__(self, robot: RobotConfig) -> None:
        self.robot = robot
        self.joints = len(robot.joint_names)
        self.wires: list[Wire] = []
        self.tool_numbers: dict[str, int] = {}
        drives = robot.drives
        self.on_servos = isinstance(drives, Servos)
        self.configuration = [command(Message.BEGIN, self.joints, self.on_servos)]
        if isinstance(drives, Servos):
            self._add_servos(drives)
        elif isinstance(drives, Steppers):
            self._add_steppers(drives)
        else:
            raise self._error("drives is missing, and a real machine needs it")
        self._add_tools()
        self.tag = zlib.crc32(b"".join(order.body for order in self.configuration)) or 1
        self.configuration.append(command(Message.FINISH, self.tag))

    def to_parts(self, joints: Array) -> Indices:
        parts: Indices = np.rint((joints * self.gain + self.offset) * self.parts).astype(np.intp)
        return parts

    def places(self, status: Status) -> Indices:
        return np.array(status.positions[: self.joints])

    def pose(self, status: Status) -> Array:
        pose: Array = (self.places(status) - self.offset) / self.gain
        return pose

    def place(self, joint: int, position: float) -> int:
        return round(float(position * self.gain[joint] + self.offset[joint]))

    def tool_setting(self, tool: str, value: float) -> tuple[int, int]:
        """The board's number for a tool, and for its value."""
        gripper = self.robot.tools.gripper
        if tool != "gripper" or gripper is None:
            return self.tool_numbers[tool], round(255 * value)
        share = (value - gripper.jaws.closed) / (gripper.jaws.open - gripper.jaws.closed)
        pulse = gripper.closed_pulse + share * (gripper.open_pulse - gripper.closed_pulse)
        return self.tool_numbers[tool], round(pulse * protocol.SERVO_UNITS_PER_S)

    def explain(self, status: Status) -> str:
        """The board's fault in words."""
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
            case Fault.ALARM:
                return f"the driver of {self.robot.joint_names[culprit]} raised its alarm"
            case Fault.OUTPUT_TIMEOUT:
                name, output = self.robot.tools.outputs[culprit]
                return f"{name} was turned off after its longest_on_s of {output.longest_on:g}"
            case Fault.OVERLOAD:
                return "the board could not keep up with its steps"
            case Fault.BAD_PIN:
                wire = next(wire for wire in self.wires if _pin_code(wire.pin) == culprit)
                return f"the board has no free pin {wire.pin} for {wire.role}"
        return f"the board refused a command (fault {status.fault}, command {culprit})"

    def _error(self, problem: str) -> RobotFileError:
        return RobotFileError(f"{self.robot.source}: {problem}.")

    def _pin(self, pin: str | None, key: str, role: str, index: int | None = None) -> int:
        if pin is None:
            raise self._error(f"{key} is missing, and a real machine needs it")
        if pin in ("D0", "D1"):
            raise self._error(f"{key} is {pin}, which carries the serial link")
        for wire in self.wires:
            if wire.pin == pin and not (wire.role.endswith("ENABLE") and role.endswith("ENABLE")):
                raise self._error(f"{pin} is given to both {wire.role} and {role}")
        self.wires.append(Wire(pin, role, index))
        return _pin_code(pin)

    def _add(self, kind: Message, *fields: int) -> None:
        self.configuration.append(command(kind, *fields))

    def _add_input(
        self, index: int, pin: str | None, key: str, role: str, low: bool, ms: int
    ) -> None:
        self._add(Message.ADD_INPUT, index, self._pin(pin, key, role, index), not low, ms)

    def _stepper_pins(
        self, section: str, name: str, step: str | None, direction: str | None, enable: str | None
    ) -> tuple[int, int, int]:
        return (
            self._pin(step, f"{section}.step_pin", f"{name} STEP"),
            self._pin(direction, f"{section}.direction_pin", f"{name} DIR"),
            self._pin(enable, f"{section}.enable_pin", f"{name} ENABLE")
            if enable
            else protocol.NO_PIN,
        )

    def _brake_code(self, joint: int) -> int:
        accel = self.robot.limits.joint_accel[joint]
        if math.isinf(accel):
            accel = self.robot.top_speeds[joint] / _UNLIMITED_BRAKE_S
        return _accel_code(accel * abs(float(self.gain[joint])) * self.parts)

    def _add_servos(self, drives: Servos) -> None:
        shortest, longest = np.array([drives.shortest, drives.longest]) * protocol.SERVO_UNITS_PER_S
        per_angle = (longest - shortest) / drives.sweep
        self.gain: Array = np.where(drives.reversed, -per_angle, per_angle)
        self.offset: Array = shortest + per_angle * drives.zero
        self.parts = 1
        for joint, name in enumerate(self.robot.joint_names):
            pin = self._pin(drives.pin[joint], "drives.pin", f"{name} servo")
            pulses = round(shortest[joint]), round(longest[joint])
            self._add(Message.ADD_SERVO, joint, pin, *pulses, self._brake_code(joint))

    def _add_steppers(self, drives: Steppers) -> None:
        self.gain = np.array([drives.steps_per_unit(joint) for joint in range(self.joints)])
        self.offset, self.parts = 0 * self.gain, protocol.PARTS_PER_STEP
        homing = drives.homing
        if homing is None:
            raise self._error("drives.homing is missing, and a real machine needs it")
        for joint, name in enumerate(self.robot.joint_names):
            low, high = self.robot.ranges[joint]
            if (high - low) * self.gain[joint] * self.parts * 2 > _LARGEST:
                raise self._error(f"{name} has more steps in its range than the board can count")
            pins = self._stepper_pins(
                "drives",
                name,
                drives.step_pin[joint],
                drives.direction_pin[joint],
                drives.enable_pin[joint],
            )
            # A move may end on the switch, which then stays closed for part of the back-off.
            near = (
                self.place(joint, homing.switch[joint] + side * homing.back_off[joint])
                for side in (-1, 1)
            )
            flags = drives.reversed[joint], not drives.enable_low[joint]
            self._add(Message.ADD_STEPPER, joint, *pins, *flags, self._brake_code(joint), *near)
            self._add_input(
                joint,
                homing.switch_pin[joint],
                "drives.homing.switch_pin",
                f"{name} switch",
                homing.switch_low[joint],
                _SWITCH_DEBOUNCE_MS,
            )
            if alarm := drives.alarm_pin[joint]:
                self._add_input(
                    protocol.FIRST_ALARM + joint,
                    alarm,
                    "drives.alarm_pin",
                    f"{name} alarm",
                    drives.alarm_low[joint],
                    _SWITCH_DEBOUNCE_MS,
                )

    @property
    def dispenser_stepper(self) -> int:
        return 0 if self.on_servos else self.joints

    def _add_tools(self) -> None:
        tools = self.robot.tools
        if gripper := tools.gripper:
            number = self.tool_numbers["gripper"] = self.joints if self.on_servos else 0
            pulses = sorted(
                round(p * protocol.SERVO_UNITS_PER_S)
                for p in (gripper.closed_pulse, gripper.open_pulse)
            )
            self._add(
                Message.ADD_SERVO,
                number,
                self._pin(gripper.pin, "tools.gripper.pin", "gripper servo"),
                *pulses,
                1,
            )
        if disc := tools.dispenser:
            pins = self._stepper_pins(
                "tools.dispenser", "dispenser", disc.step_pin, disc.direction_pin, disc.enable_pin
            )
            accel = _accel_code(_DISPENSER_ACCEL * protocol.PARTS_PER_STEP)
            self._add(
                Message.ADD_STEPPER,
                self.dispenser_stepper,
                *pins,
                disc.reversed,
                not disc.enable_low,
                accel,
                0,
                0,
            )
            self._add_input(
                protocol.COUNTER,
                disc.sensor_pin,
                "tools.dispenser.sensor_pin",
                "capsule sensor",
                disc.sensor_low,
                round(disc.debounce * 1000),
            )
        if len(tools.outputs) > protocol.OUTPUTS:
            raise self._error(
                f"tools.outputs has {len(tools.outputs)}, and the board drives {protocol.OUTPUTS}"
            )
        for index, (name, output) in enumerate(tools.outputs):
            self.tool_numbers[name] = protocol.SERVOS + index
            longest = round(output.longest_on * 1000) if output.longest_on < math.inf else 0
            self._add(
                Message.ADD_OUTPUT,
                index,
                self._pin(output.pin, f"tools.outputs.{name}.pin", name),
                longest,
            )
