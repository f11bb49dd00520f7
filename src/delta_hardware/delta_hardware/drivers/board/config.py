"""The kinds of `drives` that delta's firmware runs. A plug-in may derive from them.

Each names in `board_joints` the class that wires its joints to the board, as `module:name`.
"""

from delta_description.drives.dc_motor import DcMotors
from delta_description.drives.servo import Servos
from delta_description.drives.stepper import Steppers

_DRIVER = "delta_hardware.drivers.board.driver:BoardDriver"


class BoardSteppers(Steppers):
    driver = _DRIVER
    board_joints = "delta_hardware.drivers.board.joints.stepper:StepperJoints"


class BoardServos(Servos):
    driver = _DRIVER
    board_joints = "delta_hardware.drivers.board.joints.servo:ServoJoints"


class BoardDcMotors(DcMotors):
    driver = _DRIVER
    board_joints = "delta_hardware.drivers.board.joints.dc_motor:MotorJoints"
