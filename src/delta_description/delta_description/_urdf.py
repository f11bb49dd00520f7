"""The URDF of a robot, from its mechanism's xacro."""

import json
from pathlib import Path

from delta_description._robot import RobotConfig

_HERE = Path(__file__).parent
RVIZ_CONFIG = _HERE / "rviz" / "robot.rviz"
_NO_SPEED_LIMIT = 1000.0  # URDF demands a finite one.


def urdf(robot: RobotConfig) -> str:
    """The robot's URDF, as text."""
    import xacro  # Slow to import, and most commands do without it.

    gaps = robot.tools.gaps
    values = {
        **robot.mechanism.xacro_values(),
        "joints": [
            {"low": low, "high": high, "speed": min(speed, _NO_SPEED_LIMIT)}
            for (low, high), speed in zip(robot.ranges, robot.top_speeds, strict=True)
        ],
        "gripper": {"closed": gaps[0], "open": gaps[1]} if gaps else 0,
    }
    # Only numbers go through xacro, which evaluates what it is given. The name is users' text.
    document = xacro.process_file(
        str(_HERE / "urdf" / f"{robot.mechanism.kind}.urdf.xacro"),
        mappings={"values": json.dumps(values)},
    )
    root = document.documentElement
    root.setAttribute("name", robot.name)
    return '<?xml version="1.0"?>\n' + str(root.toprettyxml(indent="  "))
