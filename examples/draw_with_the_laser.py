"""Draw a triangle at low power. Start `delta up --robot pan_tilt_laser`, then `delta home` and
`delta arm`: a script should not arm a laser by itself. An argument names a namespace."""

import sys

from delta_bringup import Robot
from delta_motion import Path

CORNERS = [(0.02, -0.015), (0.0, 0.02), (-0.02, -0.015)]

with Robot(*sys.argv[1:]) as robot:
    try:
        robot.follow(Path().line(CORNERS[-1]).set_tool("laser", 0.05).lines(CORNERS, feed=0.08))
    finally:
        robot.disarm_laser()
    print("drawn")
