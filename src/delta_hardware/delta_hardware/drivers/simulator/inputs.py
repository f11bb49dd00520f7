"""The named inputs of a simulated machine.

A probe touches a flat table at `probe.table_z_mm`, and whatever holds parts always gets one, unless
the simulator has parts of its own. All others are inactive. Any can be set by hand.
"""

from collections.abc import Callable, Mapping

import numpy as np

from delta_description import RobotConfig
from delta_description.inputs import HELD, PROBE
from delta_hardware.driver import InputState
from delta_hardware.tool import Tool
from delta_kinematics import Kinematics
from delta_kinematics.arrays import Array, Mask


def height_over_table(robot: RobotConfig) -> Callable[[Array], Array]:
    """A function from poses, one in each column, to the tool's height in each, or NaN."""
    mechanism = Kinematics(robot).mechanism
    table = robot.probe.table

    def height(joints: Array) -> Array:
        points, closed = mechanism.forward(joints)
        return np.where(closed, points[2] - table, np.nan)

    return height


class SimulatedInputs:
    def __init__(self, robot: RobotConfig, tools: Mapping[str, Tool]) -> None:
        self._inputs = robot.inputs.all
        self._tools = tools
        self._holder = robot.tools.that_holds
        has_table = robot.inputs.with_role(PROBE) and robot.probe.table is not None
        self._height = height_over_table(robot) if has_table else None
        #: By index, those that are set by hand.
        self.forced: dict[int, bool] = {}
        #: Whether the tool holds a part, for a simulator that knows.
        self.holds_part: bool | None = None
        self._states = [InputState(False, 0)] * len(self._inputs)

    def along(self, index: int, poses: Array) -> Mask:
        """Whether an input is active in each of these poses, which are rows."""
        role = self._inputs[index].role
        if index in self.forced:
            return np.full(len(poses), self.forced[index])
        if role == PROBE and self._height:
            return self._height(poses.T) <= 0
        if role == HELD and self.holds_part is not None:
            return np.full(len(poses), self.holds_part)
        if role == HELD and self._holder:
            value = self._tools[self._holder.name].read().value
            return np.full(len(poses), self._holder.holds_at(value))
        return np.full(len(poses), False)

    def read(self, pose: Array) -> tuple[InputState, ...]:
        for index, (was, count) in enumerate(self._states):
            active = bool(self.along(index, pose[None])[0])
            self._states[index] = InputState(active, count + 1 if active and not was else count)
        return tuple(self._states)
