"""A screen's tilt by the published two-point method: one spot on each of its axes."""

import dataclasses
import math

from delta_analysis.calibration.checks import STALE
from delta_analysis.readings import MeasurementError
from delta_description import RobotConfig
from delta_description.calibration import Calibration
from delta_description.editing import earlier_robot
from delta_kinematics.mechanisms.pan_tilt.geometry import PanTiltCalibration, PanTiltGeometry

#: Where the beam was aimed along an axis of the screen, and where its spot was measured.
Spot = tuple[float, float]
_STEEPEST = math.radians(45)


def _tilt(spot: Spot, distance: float, assumed: float, axis: str) -> float:
    aimed, measured = spot
    if abs(aimed) < 0.05 * distance:
        raise MeasurementError(
            f"aim further from the centre: at {axis} = {0.3 * distance * 1000:.0f} mm, say."
        )
    bearing = math.atan2(aimed * math.cos(assumed), distance + aimed * math.sin(assumed))
    # By the law of sines in the triangle of head, centre and spot.
    cosine = distance * math.sin(bearing) / measured if measured else math.inf
    if 0 < cosine <= 1:
        tilt = math.copysign(math.acos(cosine), bearing) - bearing
        if abs(tilt) <= _STEEPEST:
            return tilt
    raise MeasurementError(
        f"no tilt under 45° takes a spot from {axis} = {aimed * 1000:g} to {measured * 1000:g} mm. "
        "Measure in millimetres from the spot at (0, 0), and check screen_distance_mm; or aim at "
        "the other side."
    )


def tilts(robot: RobotConfig) -> tuple[float, float]:
    geometry = robot.mechanism.calibrated(robot.calibration)
    if not isinstance(geometry, PanTiltGeometry):
        raise MeasurementError(f"{robot.name} has no screen. Try `delta calibrate points`.")
    return geometry.screen_tilt


def _tilted(robot: RobotConfig, spots: list[Spot | None]) -> tuple[float, ...]:
    assumed = tilts(robot)
    geometry = robot.mechanism.calibrated(robot.calibration)
    assert isinstance(geometry, PanTiltGeometry)
    return tuple(
        _tilt(spot, geometry.distance, before, axis) if spot else before
        for spot, before, axis in zip(spots, assumed, "xy", strict=True)
    )


def two_point(robot: RobotConfig, spots: list[Spot | None]) -> Calibration:
    found = _tilted(robot, spots)
    assumed = tilts(robot)
    calibration = robot.calibration
    earlier = earlier_robot(robot)
    if earlier and math.dist(_tilted(earlier, spots), assumed) < 1e-6 < math.dist(found, assumed):
        raise MeasurementError(STALE)
    assert isinstance(calibration, PanTiltCalibration)
    x, y = (old + new - now for old, new, now in zip(calibration.tilt, found, assumed, strict=True))
    return dataclasses.replace(calibration, tilt=(x, y))
