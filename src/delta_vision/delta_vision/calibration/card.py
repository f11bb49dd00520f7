"""Having the robot carry the calibration card."""

import math

import numpy as np

from delta_description import DeltaError, RobotConfig
from delta_description.tools import GrippingTool
from delta_kinematics import Kinematics
from delta_kinematics.arrays import Array
from delta_kinematics.formatting import show_point
from delta_motion import Path
from delta_vision.calibration.station import (
    Station,
)

LIFT = 0.015
FEED = 0.3
_LANDING = 0.005
_LANDING_FEED = 0.05
_SETTLING_S = 0.1
FIRST_SPREAD = 0.015
UP = np.array([0.0, 0.0, 1.0])


class CardMover:
    """Sets the card down, and takes it again. `thickness` is that of the card and what it is on."""

    def __init__(
        self, robot: RobotConfig, station: Station, thickness: float, at: tuple[float, ...] | None
    ) -> None:
        holder = robot.tools.that_holds
        if not (holder and robot.picks_by_sight):
            raise DeltaError(f"{robot.name} has no suction or gripper to move the card with.")
        assert robot.surface is not None
        self._robot = robot
        self._station = station
        self._holder = holder
        self.kinematics = Kinematics(robot)
        self.z = robot.surface + thickness
        self.start = np.array([*at[:2], self.z]) if at else self._usual_start()
        if problem := self.kinematics.workspace.point_problem(self.start):
            raise DeltaError(
                f"the card's place, {show_point(self.start)}, {problem}. Give --at X,Y."
            )
        self._park = self._far_from(self.start)
        self.card = self.start

    def can_set_down(self, point: Array, margin: float = 0.0) -> bool:
        around = margin * np.array([[1, 0, 0], [-1, 0, 0], [0, 1, 0], [0, -1, 0]])
        points = point + np.vstack((around, around + 2 * LIFT * UP))
        conveyor = self._robot.conveyor
        if conveyor and conveyor.width:
            left = point[1] * math.cos(conveyor.direction) - point[0] * math.sin(conveyor.direction)
            if abs(left - conveyor.middle) > max(conveyor.width / 2 - 0.018, FIRST_SPREAD) + 1e-9:
                return False
        return bool(self.kinematics.workspace.solve_points(points.T)[1].all())

    def _usual_start(self) -> Array:
        """The card's first place: well upstream on a belt, or amid the parts on a table."""
        camera = self._robot.camera
        conveyor = self._robot.conveyor
        assert camera
        if not conveyor:
            x, y = (
                sum(span) / 2 if math.isfinite(span[0]) else 0.0 for span in (camera.x, camera.y)
            )
            return np.array([x, y, self.z])
        upstream = conveyor.window[0] - np.arange(0.06, -0.06, -0.005)
        points = [np.array(conveyor.point(along, 0.0, self.z)) for along in upstream.tolist()]
        return next((point for point in points if self.can_set_down(point, 0.035)), points[-1])

    def _far_from(self, point: Array) -> Array:
        """A place from which the robot hides little of that point."""
        away = -point * (1, 1, 0) if math.hypot(*point[:2]) > 0.01 else np.array([1.0, 0, 0])
        for length in np.arange(0.2, 0, -0.01).tolist():
            park = point + length * away / np.linalg.norm(away) + LIFT * UP
            if self.can_set_down(park, 0.01):
                return np.array(park)
        return self.kinematics.forward(self._robot.joints.home)

    def _set(self, path: Path, value: float) -> Path:
        path.stop().set_tool(self._holder.name, value)
        is_slow = isinstance(self._holder, GrippingTool)
        return path.dwell(self._holder.release_time if is_slow else 0.1)

    def hover(self) -> None:
        """Go to just above the card's first place."""
        way = self._set(Path(), self._holder.initial_value)
        self._station.follow(way.arch(self.start + 0.001 * UP, LIFT, feed=FEED))

    def _way_down_to(self, point: Array) -> Path:
        """It ends alike from wherever it comes, or the card would creep along under the tool."""
        above = Path().arch(point + _LANDING * UP, LIFT - _LANDING, feed=FEED).stop()
        return above.line(point, feed=_LANDING_FEED).dwell(_SETTLING_S)

    def take(self) -> None:
        way = self._way_down_to(self.card)
        self._station.follow(self._set(way, self._holder.holding_value(0.0)))
        if not self._station.feels_part():
            self._station.follow(self._set(Path(), self._holder.initial_value))
            raise DeltaError(
                f"the tool got no hold of the card at {show_point(self.card)}. Check the height of "
                "the belt or table in the robot file, and --card-mm."
            )

    def set_down(self, point: Array) -> None:
        """Set the card down at a point, and get out of the camera's way."""
        way = self._set(self._way_down_to(point), self._holder.initial_value)
        self._station.follow(way.arch(self._park, 0.005, feed=2 * FEED))
        self.card = point

    def park(self) -> None:
        self._station.follow(Path().arch(self._park, LIFT, feed=FEED))
