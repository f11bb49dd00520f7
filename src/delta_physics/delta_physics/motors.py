"""DC motors and servos as MuJoCo meets them: told a position, they give a torque.

Their damping is left to the engine, which integrates it implicitly and so stays stable.
"""

import math

from delta_description.drives import Drives
from delta_description.drives.dc_motor import DcMotors
from delta_physics.model import TIME_STEP

#: Assumed for hobby servos and Dynamixels: the error at the horn that asks for full power.
_SERVO_BAND = math.radians(5)


class Servo:
    """A DC motor whose power is in proportion to its error. All values are the joint's."""

    def __init__(self, drives: Drives, joint: int) -> None:
        self._step = drives.step(joint)
        self._stall = (drives.torque[joint] or 0.0) * drives.reduction(joint)
        self._free_speed = drives.unloaded_speed(joint)
        self._band = _SERVO_BAND / drives.reduction(joint)
        self.damping = self._stall / self._free_speed  # Its back EMF.
        self.friction = 0.0

    def drive(self, start: float, end: float, position: float, speed: float) -> float:
        """The torque before the damping, in a time step in which it is told to go on to `end`."""
        if self._step:
            start, end = (round(told / self._step) * self._step for told in (start, end))
        return self._torque(start, (end - start) / TIME_STEP, position, speed)

    def _torque(self, told: float, told_speed: float, position: float, speed: float) -> float:
        return self._stall * min(max((told - position) / self._band, -1.0), 1.0)


class EncodedMotor(Servo):
    """A DC motor under the board's PID loop, which also feeds speed and friction forward."""

    def __init__(self, drives: DcMotors, joint: int) -> None:
        super().__init__(drives, joint)
        self._band = drives.proportional[joint]
        self._friction_share = drives.friction[joint] / 100
        self._derivative = drives.derivative[joint]
        self._integral = drives.integral[joint]
        self.friction = self._stall * self._friction_share
        self.damping *= 1 - self._friction_share
        self._sum = 0.0

    def _torque(self, told: float, told_speed: float, position: float, speed: float) -> float:
        error = told - position
        self._sum = min(
            max(self._sum + error * TIME_STEP / self._integral, -self._band), self._band
        )
        power = (error + self._sum + self._derivative * (told_speed - speed)) / self._band
        power += (1 - self._friction_share) * told_speed / self._free_speed
        if told_speed:
            power += math.copysign(self._friction_share, told_speed)
        return self._stall * min(max(power, -1.0), 1.0)


def motor_model(drives: Drives, joint: int) -> Servo:
    """A drive of an unknown kind is taken for a servo."""
    if isinstance(drives, DcMotors):
        return EncodedMotor(drives, joint)
    return Servo(drives, joint)
