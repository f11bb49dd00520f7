"""From frames to parts, with every check that keeps a pick from being blind."""

import math
from typing import NamedTuple

import numpy as np

from delta_description import RobotConfig
from delta_description.calibration import Calibration
from delta_description.symmetry import seen_folds
from delta_kinematics.arrays import Array
from delta_vision.calibrated import AGAIN, NoLensError, UncalibratedError, lens_for, true_stamp
from delta_vision.finding.finder import Finder
from delta_vision.finding.found import Found
from delta_vision.finding.top_view import LastingError, PictureError
from delta_vision.lens import Lens, PlacedCamera
from delta_vision.markers import Picture, find_markers
from delta_vision.mirror import MIRRORED, has_flipped, is_mirrored
from delta_vision.patterns import LANDMARKS
from delta_vision.sources import Frame, Source

_SAMPLED = 16  # Every so many pixels tell whether a picture is dark, or the same as the last.
_DARK = 32  # A brightness, out of 255.
_LEAST_LIT = 0.002  # The share of pixels that must be brighter than that.
_LANDMARK_PERIOD = 0.2
_LANDMARK_REACH = 0.11  # Of the picture's width: how far around its place a landmark is sought.
_MOVED = 1.5 / 640  # Of the picture's width.


class Sighting(NamedTuple):
    """`stamp` is when the picture was truly taken."""

    stamp: float
    found: list[Found]


def landmarks_in(picture: Picture) -> dict[int, Array]:
    """Their middles, by their markers' numbers."""
    markers = find_markers(picture)
    return {number: corners.mean(axis=0) for number, corners in markers if number in LANDMARKS}


class Watcher:
    """`problem` says why nothing may be picked, once no good picture has come for a while."""

    def __init__(self, robot: RobotConfig, source: Source) -> None:
        assert robot.camera
        self._robot = robot
        self._source = source
        self._patience = robot.camera.patience
        self._finds = robot.camera.detector == "built_in"
        self._may_repeat = source.repeats or robot.camera.noiseless
        self._taught = robot.calibration
        self._finder: tuple[Lens, Finder] | None = None
        self._sample = b""
        self._in_place_at = -math.inf
        self._good_at = math.inf
        self._trouble = ""
        self._lasts = False
        #: Whether it knows yet how the camera is.
        self.has_verdict = False
        self.newest: Picture | None = None
        #: Why the newest frame could not be searched. A finder's own complaint is not here.
        self.flaw: str | None = None

    def begin(self, now: float) -> None:
        """Expect pictures from now on."""
        self._good_at = now

    def learn(self, taught: Calibration) -> None:
        """Another thread may call this."""
        self._taught = taught

    @property
    def folds(self) -> list[int]:
        """For each class, how many of its turns look the same, by what has been taught."""
        return [seen_folds(name, own, self._taught) for name, own in self._robot.parts]

    @property
    def finder(self) -> Finder | None:
        """None until it has searched a frame."""
        latest = self._finder
        return latest[1].having_learnt(self._taught) if latest else None

    def problem(self, now: float) -> str:
        if now - self._good_at < self._patience and not self._lasts:
            return ""
        self.has_verdict = True
        return (
            self._trouble
            or f"no picture has come from {self._source.name} for {self._patience:g} s"
        )

    def hear_trouble(self, words: str, lasts: bool = False) -> None:
        self._trouble = words
        self._lasts = lasts

    def look(self, frame: Frame, now: float) -> Sighting | None:
        """Find the parts in a frame. Gives None if nothing may be picked by it."""
        self.newest = frame.picture
        try:
            lens, stamp = self._check(frame, now)
            found = self._find(lens, frame.picture) if self._finds else []
        except PictureError as error:
            self.hear_trouble(str(error), isinstance(error, LastingError))
            return None
        self._good_at = now
        self._trouble = ""
        self._lasts = False
        self.has_verdict = True
        return Sighting(stamp, found)

    def _check(self, frame: Frame, now: float) -> tuple[Lens, float]:
        try:
            self._check_alive(frame.picture)
            calibration = self._calibration_for(frame)
            self._check_in_place(frame.picture, now)
        except PictureError as error:
            self.flaw = str(error)
            raise
        self.flaw = None
        return calibration

    def _check_alive(self, picture: Picture) -> None:
        sample = picture[::_SAMPLED, ::_SAMPLED]
        before = self._sample
        self._sample = sample.tobytes()
        if np.count_nonzero(sample > _DARK) < _LEAST_LIT * sample.size:
            raise PictureError("the camera's picture is dark. Uncover it, or turn the light on")
        if self._sample == before and not self._may_repeat:
            raise PictureError("the camera has frozen: it sends the same picture again and again")

    def _calibration_for(self, frame: Frame) -> tuple[Lens, float]:
        """The frame's lens, and when it was truly taken."""
        try:
            lens = lens_for(self._robot, self._source, frame)
            return lens, true_stamp(self._robot, self._source, frame)
        except NoLensError as error:
            raise PictureError(str(error)) from None
        except UncalibratedError as error:
            raise LastingError(str(error)) from None

    def _find(self, lens: Lens, picture: Picture) -> list[Found]:
        finder = self._finder_for(lens)
        if len(finder.unknown) == len(self._robot.parts):
            raise LastingError(
                "no class has been taught yet. Teach one on the pendant's Camera tab"
            )
        return finder.find(picture)

    def _finder_for(self, lens: Lens) -> Finder:
        known = self._robot.camera_calibration
        assert known
        if self._finder is None or self._finder[0] != lens:
            camera = PlacedCamera.of(lens, known)
            self._finder = lens, Finder(self._robot, camera, known.size, self._taught)
        elif self._finder[1].taught is not self._taught:
            self._finder = lens, self._finder[1].having_learnt(self._taught)
        return self._finder[1]

    def _check_in_place(self, picture: Picture, now: float) -> None:
        known = self._robot.camera_calibration
        width = picture.shape[1]
        assert known
        both = zip(LANDMARKS, (known.first_landmark, known.second_landmark), strict=True)
        places = {number: np.array(place) for number, place in both if place}
        if not places or 0 <= now - self._in_place_at < _LANDMARK_PERIOD:
            return
        seen = {}
        reach = round(_LANDMARK_REACH * width)
        for number, place in places.items():
            left, top = np.maximum(place.round().astype(int) - reach, 0).tolist()
            near = picture[top : top + 2 * reach, left : left + 2 * reach]
            if near.size and number in (found := landmarks_in(near)):
                seen[number] = found[number] + (left, top)
        seen = seen or landmarks_in(picture)
        shifts = [
            math.dist(seen[number], place) for number, place in places.items() if number in seen
        ]
        # The second landmark is its own mirror image, so only the first rules a mirror out.
        if LANDMARKS[0] not in seen and (
            is_mirrored(picture) or has_flipped(picture, seen, places)
        ):
            raise LastingError(MIRRORED)
        if not shifts:
            raise PictureError(
                "the camera sees neither landmark: they are covered, or it has moved"
            )
        if max(shifts) > _MOVED * width:
            # An arm in front of a landmark may shift it for a moment.
            kind = LastingError if min(shifts) > 2 * _MOVED * width else PictureError
            raise kind(f"the camera has moved: a landmark is out of its place. {AGAIN}")
        self._in_place_at = now
