"""Motors as the physics engine meets them: told a position, they give a torque.

Their damping is left to the engine, which integrates it implicitly and so stays stable.
"""

import math
from abc import ABC, abstractmethod

from delta_description.drives import Drives
from delta_description.drives.dc_motor import DcMotors
from delta_description.drives.stepper import Steppers
from delta_physics.model import TIME_STEP

_DAMPING_PER_TORQUE = 0.0086  # Seconds.
#: Assumed for hobby servos and Dynamixels: the error at the horn that asks for full power.
_SERVO_BAND = math.radians(5)


class MotorModel(ABC):
    """One joint's drive. All values are the joint's."""

    #: Torque per speed, and dry friction.
    damping = friction = 0.0
    #: Whether steps that it loses stay lost.
    can_slip = False

    def __init__(self, drives: Drives, joint: int) -> None:
        self._step = drives.step(joint)

    def nearest(self, position: float) -> float:
        """What the drive makes of a position."""
        return round(position / self._step) * self._step if self._step else position

    @abstractmethod
    def torque(self, told: float, told_speed: float, position: float, speed: float) -> float:
        """For one time step, before the damping."""

    def steps_lost(self, told: float, position: float) -> int:
        """Full steps by which it stands short of where it was told."""
        return 0


class Stepper(MotorModel):
    """A spring that can slip: past half an electrical turn of lag, it falls back by four steps.

    A driver with an in-position output reads an encoder, and keeps its field within a quarter
    turn of the rotor. Such a motor lags as far as it must, and then catches up.
    """

    def __init__(self, drives: Steppers, joint: int) -> None:
        super().__init__(drives, joint)
        assert drives.motor
        self._drives = drives
        self._joint = joint
        reduction = drives.reduction(joint)
        self._electrical = drives.teeth(joint) * reduction
        self.can_slip = not drives.in_position_pin[joint]
        self._most_lead = math.inf if self.can_slip else math.pi / 2
        damping = drives.motor.damping[joint]
        if damping is None:
            holding = drives.torque[joint] or drives.most_torque(joint, 0.0) / reduction
            damping = _DAMPING_PER_TORQUE * holding
        self.damping = damping * reduction**2

    def torque(self, told: float, told_speed: float, position: float, speed: float) -> float:
        pull_out = self._drives.most_torque(self._joint, abs(speed))
        lead = min(max(self._electrical * (told - position), -self._most_lead), self._most_lead)
        # The damping acts on the rate of the lag, and the engine takes off that of the rotor.
        return pull_out * math.sin(lead) + self.damping * told_speed

    def steps_lost(self, told: float, position: float) -> int:
        return 4 * round(self._electrical * (told - position) / math.tau)


class Servo(MotorModel):
    """A DC motor whose power is in proportion to its error."""

    def __init__(self, drives: Drives, joint: int) -> None:
        super().__init__(drives, joint)
        self._stall = (drives.torque[joint] or 0.0) * drives.reduction(joint)
        self._free_speed = drives.unloaded_speed(joint)
        self._band = _SERVO_BAND / drives.reduction(joint)
        self.damping = self._stall / self._free_speed  # Its back EMF.

    def torque(self, told: float, told_speed: float, position: float, speed: float) -> float:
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

    def torque(self, told: float, told_speed: float, position: float, speed: float) -> float:
        error = told - position
        self._sum = min(
            max(self._sum + error * TIME_STEP / self._integral, -self._band), self._band
        )
        power = (error + self._sum + self._derivative * (told_speed - speed)) / self._band
        power += (1 - self._friction_share) * told_speed / self._free_speed
        if told_speed:
            power += math.copysign(self._friction_share, told_speed)
        return self._stall * min(max(power, -1.0), 1.0)


def motor_model(drives: Drives, joint: int) -> MotorModel:
    """A drive of an unknown kind is taken for a servo."""
    if isinstance(drives, Steppers):
        return Stepper(drives, joint)
    if isinstance(drives, DcMotors):
        return EncodedMotor(drives, joint)
    return Servo(drives, joint)
