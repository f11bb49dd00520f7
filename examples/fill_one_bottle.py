"""Pick a bottle, fill it and set it down. Start `delta up` first; an argument names a namespace."""

import sys

from delta_bringup import Robot
from delta_motion import Path

PICK, FILL, PLACE = (-0.1, 0.0, -0.32), (0.0, 0.06, -0.3), (0.1, 0.0, -0.32)
LIFT = 0.015
BOTTLE = 0.03

with Robot(*sys.argv[1:]) as robot:
    robot.home()
    robot.grip("open")
    robot.follow(Path().arch(PICK, LIFT))
    robot.grip(BOTTLE)
    robot.follow(Path().arch(FILL, LIFT))
    counted = robot.dispense(5)
    robot.follow(Path().arch(PLACE, LIFT))
    robot.grip("open")
    print(counted, "capsules")
