"""Finding the driver for each of a robot's two addresses: the joints' and the tools'."""

import pkgutil
from typing import Any

from delta_description import RobotConfig, RobotFileError
from delta_description.drives import DRIVERS, Drives
from delta_hardware.driver import Driver

_USUAL_TOOLS_DRIVER = "delta_hardware.drivers.board.driver:BoardDriver"


def _drives_of(robot: RobotConfig) -> Drives:
    if robot.drives is None:
        raise RobotFileError(f"{robot.source}: drives is missing, and a real machine needs it.")
    return robot.drives


def driver_for(robot: RobotConfig) -> Any:
    """The `Driver` class for the robot's real hardware. It is called with robot and ports."""
    return DRIVERS.load_part(type(_drives_of(robot)), "driver", Driver)


def tools_driver_for(robot: RobotConfig) -> Any:
    """The `Driver` class for `--tools-port`. It gets that address as its only port."""
    drives = _drives_of(robot)
    if drives.tools_driver is None:
        return pkgutil.resolve_name(_USUAL_TOOLS_DRIVER)
    return DRIVERS.load_part(type(drives), "tools_driver", Driver)
