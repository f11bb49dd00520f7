"""The camera's place, from the card as the robot sets it down here and there."""

import dataclasses
import itertools
import math

import numpy as np

from delta_description.camera import CameraCalibration
from delta_kinematics.arrays import Array
from delta_kinematics.formatting import show_point
from delta_vision.calibration import fits
from delta_vision.calibration.card import FIRST_SPREAD, CardMover
from delta_vision.calibration.station import (
    SHOT_PATIENCE_S,
    Station,
    check_error,
    check_not_mirrored,
    check_size,
    markers_in,
)
from delta_vision.lens import Lens, PlacedCamera
from delta_vision.patterns import CARD_MARKERS, LANDMARKS

_PITCH = 0.015
_FITTED = 12
_FRESH = 5
_PICTURES_PER_PLACE = 3
# A fit whose error on fresh data is larger is not taken.
_WORST_PLACE = 0.001  # Metres.


class _Survey:
    def __init__(self, station: Station, mover: CardMover, size: tuple[int, int]) -> None:
        self._station = station
        self._mover = mover
        self.landmarks: dict[int, list[Array]] = {number: [] for number in LANDMARKS}
        self._size = size

    def views(self, points: list[Array]) -> list[fits.CardView]:
        """Set the card down at each point. Gives the views that show all of it."""
        views = []
        for point in points:
            self._mover.take()
            self._mover.set_down(point)
            corners = []
            for shot in itertools.islice(self._station.shots(SHOT_PATIENCE_S), _PICTURES_PER_PLACE):
                markers = markers_in(shot)
                check_size(shot, self._size)
                if markers.keys() >= CARD_MARKERS.keys():
                    corners.append(np.concatenate([markers[number] for number in CARD_MARKERS]))
                else:
                    check_not_mirrored(shot)
                for number in markers.keys() & self.landmarks.keys():
                    self.landmarks[number].append(markers[number].mean(axis=0))
            self._station.say(
                f"card at {show_point(point[:2])}: {'seen' if corners else 'not seen'}"
            )
            if corners:
                views.append(fits.CardView(point, np.mean(corners, axis=0)))
        return views

    def spread_out(
        self, camera: PlacedCamera, known: list[fits.CardView], count: int
    ) -> list[Array]:
        """Places that the robot reaches and the camera sees, each far from all before it."""
        start = self._mover.start
        yaw = fits.card_yaw(camera, known[-1])
        steps = itertools.product(np.arange(-10, 11) * _PITCH, repeat=2)
        candidates = []
        for point in (start + np.array([x, y, 0]) for x, y in steps):
            corners = fits.card_at(point, yaw)
            pixels = camera.pixels(corners)
            # What is behind the camera has pixels too.
            is_true = np.abs(camera.on_plane(pixels, point[2]) - corners[:, :2]).max() < 0.002
            is_seen = pixels.min() > 25 and (pixels.max(axis=0) < np.subtract(self._size, 25)).all()
            if is_true and is_seen and self._mover.can_set_down(point, 0.003):
                candidates.append(point)
        chosen = [view.point for view in known]
        for _ in range(count if candidates else 0):
            chosen.append(
                max(candidates, key=lambda one: min(math.dist(one, old) for old in chosen))
            )
        return chosen[len(known) :]


def with_place(
    known: CameraCalibration, lens: Lens, station: Station, mover: CardMover
) -> tuple[CameraCalibration, PlacedCamera, float]:
    """Add the camera's place and the landmarks. Also gives the RMS on fresh places, in metres."""
    station.ask_for_still_belt()
    mover.hover()
    station.ask_for_card(mover.start)
    survey = _Survey(station, mover, known.size)
    cross = FIRST_SPREAD * np.array([[0, 0, 0], [1, 0, 0], [0, 1, 0], [-1, 0, 0], [0, -1, 0]])
    views = survey.views([point for point in mover.start + cross if mover.can_set_down(point)])
    more = survey.spread_out(fits.fit_place(lens, views), views, _FITTED - len(views) + _FRESH)
    views += survey.views(more[:-_FRESH])
    camera = fits.fit_place(lens, views)
    fresh = survey.views(more[-_FRESH:])
    error = fits.rms(fits.place_errors(camera, fresh)) if fresh else math.inf
    advice = "Does the card slip, or the belt move? Is the robot's own geometry calibrated?"
    if known.focal is None:
        advice = f"Is the lens in camera_info this camera's? If not, run `--only lens`. {advice}"
    check_error("the camera's place", error, _WORST_PLACE, advice)
    camera = fits.fit_place(lens, views + fresh)
    first, second = (
        tuple(np.median(seen, axis=0).tolist()) if len(seen) > len(views) else None
        for seen in survey.landmarks.values()
    )
    placed = dataclasses.replace(
        known,
        at=tuple(camera.at.tolist()),
        rotation=tuple(camera.rotation.tolist()),
        first_landmark=first,
        second_landmark=second,
    )
    return placed, camera, error
