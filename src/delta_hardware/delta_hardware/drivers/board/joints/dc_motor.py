"""Joints on DC motors. A place is a count of the encoder, and the board closes the loop."""

import numpy as np

from delta_description import RobotConfig
from delta_description.drives.dc_motor import DcMotors
from delta_hardware.drivers.board import protocol
from delta_hardware.drivers.board.bench import Bench
from delta_hardware.drivers.board.joints.counting import CountingJoints
from delta_hardware.drivers.board.pins import Pins
from delta_hardware.drivers.board.protocol import FIRST_ALARM, Fault, Message, Status
from delta_kinematics.arrays import Array

_FULL_POWER = 2**18  # firmware/core/motors.h gives the units of the gains.
_LARGEST_ERROR = 16_000
_ENCODER_KEYS = "drives.encoder_a_pin", "drives.encoder_b_pin"
# The model is not quite what the file says, as no machine is: it is slower, and sticks.
_MODEL_SPEED = 0.93
_MODEL_TIME_CONSTANT_S = 0.025
_MODEL_FRICTION = 0.15
_MODEL_STATIC_FRICTION = 0.25
_PAST_THE_END = 0.01  # Of the range: where the model's end switch is.

_CAUSES = {
    Fault.ALARM: "hit its end switch. Push it clear by hand",
    Fault.LAGGING: "fell behind by more than its max_error. It is overloaded, or asked too much",
    Fault.NOT_TURNING: "is driven, but its encoder does not count. It has stalled or has no "
    "supply, or an encoder wire is loose",
    Fault.REVERSED: "moved against its motor. Unless it was pushed, swap its encoder's pins or "
    "change `reversed`",
    Fault.TOO_FAST: "turned faster than the board can count",
}


class MotorJoints(CountingJoints):
    kind = protocol.Joints.ON_MOTORS
    measured = True

    def __init__(self, robot: RobotConfig, pins: Pins) -> None:
        capacities = pins.board.capacities
        self.parts = capacities.parts_per_count
        super().__init__(robot, pins)
        assert isinstance(robot.drives, DcMotors)
        drives = self._drives = robot.drives
        if self.count > capacities.motors:
            raise pins.error(
                f"{robot.name} has {self.count} joints, but the board {robot.board} drives "
                f"{capacities.motors} DC motors at most"
            )
        self._bands = np.array(drives.band) * self.gain
        for joint, name in enumerate(robot.joint_names):
            pwm = pins.claim_pwm(drives.pwm_pin[joint], "drives.pwm_pin", f"{name} PWM")
            if drives.count_rate[joint] > capacities.top_count_hz:
                raise pins.error(
                    f"drives.max_count_rate_hz is {drives.count_rate[joint]:g}, but the board "
                    f"{robot.board} counts {capacities.top_count_hz} at most"
                )
            encoder = drives.encoder_a_pin[joint], drives.encoder_b_pin[joint]
            pins.add(
                Message.ADD_MOTOR,
                *self._axis(joint, pins),
                pwm,
                pins.claim_optional(
                    drives.opposite_pin[joint], "drives.opposite_pin", f"{name} IN2"
                ),
                *pins.claim_encoder(encoder, _ENCODER_KEYS, f"{name} encoder"),
                *self._tuning(joint, pins),
            )
            self._add_switch(joint, pins)
            if pin := drives.end_switch_pin[joint]:
                key = "drives.end_switch_pin"
                low = drives.end_switch_low[joint]
                pins.add_input(FIRST_ALARM + joint, pin, key, f"{name} end switch", low)

    def _tuning(self, joint: int, pins: Pins) -> list[int]:
        drives = self._drives
        gain = float(self.gain[joint])
        proportional = _FULL_POWER / (drives.proportional[joint] * gain)
        friction = drives.friction[joint] / 100
        fastest = drives.free_speed[joint] * gain * self.parts * protocol.SEGMENT_S
        values = {  # Each with the least and the most that the board can work with.
            "full_power_error_{unit}": (proportional, 8, 65535),
            "derivative_ms": (proportional * drives.derivative[joint] * 1000 / 16, 0, 65535),
            "integral_ms": (proportional * 16 / (drives.integral[joint] * 1000), 0, 65535),
            "free_speed_{unit}_s": (_FULL_POWER * 16 * (1 - friction) / fastest, 8, 65535),
            "friction_percent": (256 * friction, 0, 255),
            "settle_{unit}": (int(self._bands[joint]), 1, _LARGEST_ERROR),
            "max_error_{unit}": (drives.max_error[joint] * gain, 4, _LARGEST_ERROR),
        }
        axes = self.robot.mechanism.axes
        for key, (value, least, most) in values.items():
            if not least <= value <= most:
                factor = max(value / most, least / max(value, 1e-9))
                by = f", by a factor of {factor:.2g}" if value else ""
                raise pins.error(
                    f"drives.{key.format(unit=axes.unit)} of {axes.names[joint]} is beyond what "
                    f"the board can do at {gain * axes.scale:.4g} counts per {axes.unit}{by}"
                )
        return [round(value) for value, _, _ in values.values()]

    def lag(self, status: Status) -> Array:
        lag: Array = np.array(status.errors[: self.count]) / self.gain
        return lag

    def unsettled(self, status: Status) -> str:
        outside = np.abs(status.errors[: self.count]) > self._bands
        return self.robot.joint_names[outside.argmax()] if outside.any() else ""

    def explain(self, status: Status) -> str | None:
        if status.fault not in _CAUSES:
            return None
        name = self.robot.joint_names[status.culprit]
        return f"the motors' power was cut: {name} {_CAUSES[Fault(status.fault)]}"

    def model(self, bench: Bench, pose: Array) -> None:
        drives = self._drives
        for joint in range(self.count):
            pins = drives.pwm_pin, drives.direction_pin, drives.enable_pin
            encoder = drives.encoder_a_pin, drives.encoder_b_pin
            bench.tell(
                "dc",
                joint,
                *(bench.pin(pin[joint]) for pin in (*pins, *encoder)),
                not drives.enable_low[joint],
                drives.reversed[joint],
                self.place(joint, pose[joint]),
                _MODEL_SPEED * drives.free_speed[joint] * self.gain[joint] / (1 - _MODEL_FRICTION),
                _MODEL_TIME_CONSTANT_S,
                _MODEL_FRICTION,
                _MODEL_STATIC_FRICTION,
            )
            self._model_switch(bench, joint)
            if pin := drives.end_switch_pin[joint]:
                (low, high) = self.robot.ranges[joint]
                down = self.homes_down(joint)
                past = _PAST_THE_END * (high - low)
                at = self.place(joint, high + past if down else low - past)
                bench.add_switch(pin, drives.end_switch_low[joint], joint, at, not down)
