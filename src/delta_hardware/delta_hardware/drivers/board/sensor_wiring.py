"""The accelerometer's four pins."""

import zlib
from dataclasses import dataclass

from delta_description import RobotConfig
from delta_hardware.drivers.board import protocol
from delta_hardware.drivers.board.boards import BOARDS
from delta_hardware.drivers.board.pins import Pins
from delta_hardware.drivers.board.protocol import Command, Message, command

_LINES = ("CS", "SCL", "SDA", "SDO")
_USE_SECOND = "Give it a second board, such as by accelerometer: {board: pico}"


def second_board(robot: RobotConfig) -> str | None:
    """The kind of the board that reads its accelerometer, unless that is the robot's own."""
    return robot.accelerometer.board if robot.accelerometer else None


def is_on_own_board(robot: RobotConfig) -> bool:
    return bool(robot.accelerometer and not robot.accelerometer.board)


def sensor_pins(robot: RobotConfig) -> list[str]:
    """The pins on its CS, SCL, SDA and SDO."""
    sensor = robot.accelerometer
    assert sensor
    given = sensor.cs_pin, sensor.scl_pin, sensor.sda_pin, sensor.sdo_pin
    usual = BOARDS[sensor.board or robot.board].sensor_pins
    return [own or default for own, default in zip(given, usual, strict=True)]


def wiring_in_words(robot: RobotConfig) -> str:
    pairs = zip(_LINES, sensor_pins(robot), strict=True)
    return ", ".join(f"{line} to {pin}" for line, pin in pairs)


def _claim(robot: RobotConfig, pins: Pins) -> None:
    codes = [
        pins.claim_direction(pin, f"accelerometer.{line.lower()}_pin", f"accelerometer {line}")
        for line, pin in zip(_LINES, sensor_pins(robot), strict=True)
    ]
    pins.add(Message.ADD_SENSOR, *codes)


def wire_own_sensor(robot: RobotConfig, pins: Pins, joints: protocol.Joints) -> None:
    """If the robot's own board is to read one. Raises `RobotFileError`."""
    if not is_on_own_board(robot):
        return
    if not pins.board.sensor_pins:
        raise pins.error(f"the board {robot.board} cannot read an accelerometer. {_USE_SECOND}")
    if joints is protocol.Joints.ON_MOTORS:
        raise pins.error(f"a board with DC motors cannot read an accelerometer. {_USE_SECOND}")
    _claim(robot, pins)


@dataclass(frozen=True)
class SecondWiring:
    """The commands that configure a second board, and their checksum."""

    kind: str
    tag: int
    configuration: list[Command]

    @classmethod
    def of(cls, robot: RobotConfig) -> "SecondWiring":
        """Raises `RobotFileError`."""
        kind = second_board(robot)
        assert kind
        pins = Pins(robot, kind)
        _claim(robot, pins)
        orders = [command(Message.BEGIN, 0, protocol.Joints.ON_STEPPERS), *pins.commands]
        tag = zlib.crc32(b"".join(order.body for order in orders)) or 1
        return cls(kind, tag, [*orders, command(Message.FINISH, tag)])
