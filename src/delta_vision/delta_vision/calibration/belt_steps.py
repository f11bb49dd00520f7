"""The camera's delay and shutter, and the belt's travel, from the card as it moves."""

import dataclasses
import math

import numpy as np

from delta_description import DeltaError, RobotConfig
from delta_description.camera import CameraCalibration
from delta_kinematics.arrays import Array
from delta_motion import Path
from delta_vision.calibration import fits
from delta_vision.calibration.card import FEED, LIFT, UP, CardMover
from delta_vision.calibration.station import (
    Shot,
    Station,
    check_error,
    check_size,
    markers_in,
)
from delta_vision.lens import PlacedCamera
from delta_vision.patterns import CARD_MARKERS

_BELT_PATIENCE_S = 60.0
_SWING_FEED = 0.2
_SPEED_S = 0.02  # The card's speed is its mean over this long.
_JUMP = 0.06
_SWINGS = (0.03, -0.02, 0.025, -0.01, 0.03, -0.025, 0.015, -0.02, 0.03, -0.015, 0.02, 0.0)
# A fit whose error on fresh data is larger is not taken.
_WORST_MOVING = 0.003  # Metres.


def _tracks(shots: list[Shot], camera: PlacedCamera, z: float) -> list[tuple[Array, Array]]:
    """For each of the card's markers: stamps, and where its four corners were seen at each."""
    seen = [(shot.stamp, markers_in(shot)) for shot in shots]
    tracks = []
    for number in CARD_MARKERS:
        own = [(stamp, markers[number]) for stamp, markers in seen if number in markers]
        places = [camera.on_plane(corners, z) for _, corners in own]
        tracks.append((np.array([stamp for stamp, _ in own]), np.reshape(places, (-1, 4, 2))))
    return tracks


def _down_the_rows(camera: PlacedCamera, point: Array) -> Array:
    """The level unit vector along which the picture's row grows fastest at a point."""
    rows = camera.pixels(point + 0.001 * np.eye(3) * (1, 1, 0))[:, 1]
    slope = rows[:2] - rows[2]
    return np.array(slope / np.linalg.norm(slope))


def with_timing(
    robot: RobotConfig,
    known: CameraCalibration,
    camera: PlacedCamera,
    station: Station,
    mover: CardMover,
) -> tuple[CameraCalibration, float]:
    """Add the delay and the shutter's sweep. The error is in metres.

    The robot moves the card to and fro, by no pattern.
    """
    assert robot.conveyor
    angle = robot.conveyor.direction
    middle = mover.start + 0.003 * UP
    mover.take()
    station.follow(Path().arch(middle, LIFT, feed=FEED))
    swings = Path().dwell(0.5)
    for index, swing in enumerate(_SWINGS):
        point = middle + swing * np.array([math.cos(angle), math.sin(angle), 0])
        if mover.can_set_down(point):
            swings.line(point, feed=_SWING_FEED / (1 + index % 3 / 2)).stop()
    shots, record = station.filming(lambda: station.follow(swings.dwell(0.5)))
    mover.set_down(mover.start)
    stamps, corners = max(_tracks(shots, camera, middle[2]), key=lambda track: len(track[0]))
    seen = corners.mean(axis=1)
    if len(stamps) < 15 or np.ptp(seen, axis=0).max() < 0.01:
        raise DeltaError(
            "the camera does not see the card's markers move while the robot carries it. Move the "
            "camera further upstream, and give more light."
        )
    tool = mover.kinematics.forward(record.joints)[:, :2]
    delay, error = fits.fit_delay(stamps, seen, record.times, tool)
    check_error("the camera's delay", error, _WORST_MOVING, "Its stamps are too uneven.")
    before, after = (
        np.column_stack([np.interp(stamps - delay + shift, record.times, axis) for axis in tool.T])
        for shift in (-_SPEED_S / 2, _SPEED_S / 2)
    )
    x, y = seen.mean(axis=0).tolist()
    downward = _down_the_rows(camera, np.array([x, y, middle[2]]))
    along_x, along_y = fits.fit_shutter(corners, (after - before) / _SPEED_S, downward).tolist()
    timed = dataclasses.replace(known, delay=delay, shutter=(along_x, along_y), shutter_at=(x, y))
    return timed, error


def with_belt(
    robot: RobotConfig,
    known: CameraCalibration,
    camera: PlacedCamera,
    station: Station,
    mover: CardMover,
) -> tuple[CameraCalibration, float]:
    """Add the belt's direction and gain, as the card rides past. The error is in metres."""
    conveyor = robot.conveyor
    assert conveyor
    mover.park()
    station.ask_for_running_belt()

    def wait_for_its_passing() -> None:
        last_seen = math.inf
        for shot in station.shots(_BELT_PATIENCE_S):
            check_size(shot, known.size)
            if markers_in(shot).keys() & CARD_MARKERS.keys():
                last_seen = shot.stamp
            elif shot.stamp > last_seen + 0.7:
                return

    shots, record = station.filming(wait_for_its_passing)
    runs = []
    for stamps, corners in _tracks(shots, camera, mover.z):
        places = corners.mean(axis=1)
        # Before its run the card may have been seen elsewhere, or in a hand.
        jumps = np.flatnonzero(np.linalg.norm(np.diff(places, axis=0), axis=1) > _JUMP)
        first = jumps[-1] + 1 if len(jumps) else 0
        places = places[first:]
        times = stamps[first:] - known.delay + (places - known.shutter_at) @ known.shutter
        if conveyor.encoder:
            travels = np.interp(times, *record.counts.T) / conveyor.encoder.counts_per_metre
        else:
            travels = (conveyor.speed or 0.0) * (times - shots[0].stamp)
        runs.append((travels, places))
    way, error = fits.fit_belt(runs)
    turn = math.remainder(math.atan2(way[1], way[0]) - conveyor.direction, math.tau)
    gain = 100 * (math.hypot(*way) - 1)
    if abs(turn) > math.radians(20):
        more = ", or change conveyor.encoder.reversed" if conveyor.encoder else ""
        degrees = round(math.degrees(math.remainder(conveyor.direction + turn, math.tau)))
        raise DeltaError(
            f"the belt runs toward {degrees}°. Give that as conveyor.direction_deg{more}."
        )
    if not -90 <= gain <= 900:
        name = "encoder.counts_per_mm" if conveyor.encoder else "speed_mm_s"
        raise DeltaError(
            f"the belt goes {1 + gain / 100:.3g} times as far as conveyor.{name} says."
        )
    check_error("the belt's travel", error, _WORST_MOVING, "Does it run steadily?")
    return dataclasses.replace(known, belt_turn=turn, belt_gain=gain), error
