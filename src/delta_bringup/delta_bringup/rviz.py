"""RViz's configuration for one robot."""

import math

import numpy as np
import yaml

from delta_description import RobotConfig
from delta_description.display import RVIZ_TEMPLATE
from delta_kinematics import Kinematics

_CLICK_TOOLS = ("rviz_default_plugins/PublishPoint", "rviz_default_plugins/SetGoal")


def rviz_config(robot: RobotConfig) -> str:
    """The text of a `.rviz` file, whose first view shows all of this robot.

    Its fixed frame is `work`, because 2D Goal Pose lands on the fixed frame's plane z = 0.
    """
    config = yaml.safe_load(RVIZ_TEMPLATE.read_text(encoding="utf-8"))
    manager = config["Visualization Manager"]
    tools = robot.tools
    unused = []
    if not tools.that_marks:
        unused.append("Drawing")
    if not tools.that_needs_arming:
        unused.append("Beam")
    if not robot.picks_by_sight:
        unused.append("Parts")
    if not robot.camera:
        unused.append("Camera")
    displays = {one["Name"]: one for one in manager["Displays"] if one["Name"] not in unused}
    manager["Displays"] = list(displays.values())
    if tools.that_marks:  # The trace would look like ink. It can be ticked in the display.
        displays["Trace and workspace"]["Namespaces"] = {"trace": False, "workspace": True}
    if not robot.mechanism.sheet:  # In space, a click has no depth.
        manager["Tools"] = [tool for tool in manager["Tools"] if tool["Class"] not in _CLICK_TOOLS]

    view = robot.mechanism.view
    from_base = Kinematics(robot).mechanism.from_base
    centre = from_base(np.array(view.centre))
    camera = manager["Views"]["Current"]
    camera |= {"Distance": view.distance, "Pitch": view.pitch}
    up = from_base(np.add(view.centre, (0.0, 0.0, 1.0))) - centre
    if up[2] < 0.7:
        # The sheet is an upright screen. RViz's camera cannot roll, so only square on does it show
        # that upright. It looks over the machine's head.
        centre += view.distance * np.array([0.15, 0.25, 0.0])
        camera |= {"Distance": 1.15 * view.distance, "Pitch": 1.56, "Yaw": 1.5 * math.pi}
    camera["Focal Point"] = dict(zip("XYZ", centre.tolist(), strict=True))
    return yaml.safe_dump(config, sort_keys=False)
