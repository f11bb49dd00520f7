"""`motion` plans no light at rest or off the sheet. This looks at where the beam really is."""

import math

import numpy as np

from delta_description import RobotConfig
from delta_hardware.driver import DriverState
from delta_kinematics import Kinematics
from delta_kinematics.formatting import show_length

_LONGEST_STANDSTILL = 0.2  # Longer than a servo takes to follow.


class BeamGuard:
    def __init__(self, robot: RobotConfig) -> None:
        beam = robot.tools.that_needs_arming
        assert beam
        kinematics = Kinematics(robot)
        self._mechanism = kinematics.mechanism
        self._workspace = kinematics.workspace
        self._margin = beam.margin + robot.limits.path_tolerance
        self.rest()

    def rest(self) -> None:
        # The measured and the planned spot when the first last moved, and the lit time since.
        self._anchors = np.full((3, 2), math.inf)
        self._stood = 0.0

    def fault(self, state: DriverState, seconds: float) -> str | None:
        """Called while the laser is lit. `seconds` have passed since the last look."""
        spots, aimed = self._mechanism.forward(np.column_stack((state.positions, state.setpoint)))
        if not aimed[0]:
            return "the lit laser was found to be off its screen"
        if (off := float(self._workspace.off_sheet(spots)[0])) > self._margin:
            return f"the lit laser was found to be off its screen by {show_length(off)}"
        moved, planned = np.linalg.norm(spots - self._anchors, axis=0)
        self._stood += seconds
        if moved > self._margin / 2:
            self._anchors = spots
            self._stood = 0.0
        elif planned > 2 * self._margin and self._stood > _LONGEST_STANDSTILL:
            return f"the lit laser stood still while it should have moved {show_length(planned)}"
        return None
