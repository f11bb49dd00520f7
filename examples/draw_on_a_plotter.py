"""Draw a circle in a square. Start `delta up` on a plotter first; an argument names a namespace."""

import sys

from delta_bringup import Robot
from delta_motion import Path

X, Y, HALF = 0.06, 0.04, 0.015
SQUARE = [(X + HALF, Y + HALF), (X - HALF, Y + HALF), (X - HALF, Y - HALF), (X + HALF, Y - HALF)]

with Robot(*sys.argv[1:]) as robot:
    robot.home()
    path = Path().set_tool("pen", 0).line(SQUARE[-1]).set_tool("pen", 1).lines(SQUARE)
    path.set_tool("pen", 0).line((X + HALF, Y)).set_tool("pen", 1).circle((X, Y))
    robot.follow(path.set_tool("pen", 0))
    print("drawn")
