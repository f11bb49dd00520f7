"""Finding and teaching in saved pictures, with no robot running."""

import dataclasses
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from delta_description import DeltaError, RobotConfig
from delta_description.camera import Camera
from delta_vision.calibrated import shown_size
from delta_vision.finding.finder import Finder
from delta_vision.finding.found import Found
from delta_vision.finding.top_view import PictureError
from delta_vision.lens import Lens, PlacedCamera
from delta_vision.lessons import Lesson, check_teachable, teach_empty_belt, teach_part
from delta_vision.markers import Picture
from delta_vision.sources import read_picture

_SCALE_HINT = "--scale gives the millimetres of a pixel instead."


class Click(NamedTuple):
    name: str
    pixel: tuple[float, float]


class SavedPicture(NamedTuple):
    name: str
    picture: Picture

    @classmethod
    def read(cls, name: str) -> "SavedPicture":
        if not Path(name).is_file():
            raise DeltaError(f"there is no file {name}.")
        if (picture := read_picture(Path(name))) is None:
            raise DeltaError(f"{name} is no picture, such as a PNG or a JPEG.")
        return cls(name, picture)

    @property
    def size(self) -> tuple[int, int]:
        return self.picture.shape[1], self.picture.shape[0]


def calibrated_finder(robot: RobotConfig) -> Finder:
    """For pictures from the robot's own camera."""
    known = robot.calibration.camera
    lens = Lens.of(known) if known else None
    if not (known and known.at and lens):
        raise DeltaError(
            f"{robot.name} has no calibration of a camera's lens and place. {_SCALE_HINT}"
        )
    if not robot.camera:
        raise DeltaError(f"{robot.name} has no section camera. {_SCALE_HINT}")
    camera = PlacedCamera.of(lens, known)
    return Finder(robot, camera, known.size, robot.calibration)


def scaled_finder(robot: RobotConfig, size: tuple[int, int], scale: float) -> Finder:
    """For pictures from straight above the origin, with `scale` metres of the table to a pixel."""
    if not any(own.looks or own.is_teachable for _, own in robot.parts):
        raise DeltaError(f"{robot.name} has nothing to find. Give a class under parts a size_mm.")
    surface = robot.surface or 0.0
    robot = dataclasses.replace(robot, camera=Camera(table=surface), conveyor=None, own_cell=None)
    focal = float(max(size))  # About that of a webcam or a phone.
    lens = Lens((focal, focal), ((size[0] - 1) / 2, (size[1] - 1) / 2), (0.0,) * 5)
    camera = PlacedCamera(lens, np.array([0, 0, surface + focal * scale]), np.array([np.pi, 0, 0]))
    return Finder(robot, camera, size, robot.calibration)


def _checked(finder: Finder, saved: SavedPicture) -> Picture:
    if saved.size != finder.size:
        raise DeltaError(
            f"{saved.name} is {shown_size(saved.size)} pixels, but the calibration or the scale "
            f"is for pictures of {shown_size(finder.size)}."
        )
    return saved.picture


def lessons_from(
    finder: Finder,
    first: SavedPicture,
    clicks: Sequence[Click],
    empty: SavedPicture | None = None,
    *,
    anew: bool = False,
) -> list[tuple[str, Lesson]]:
    """Each lesson builds on those before it, and comes with what was clicked, in words."""
    lessons = []
    for click in clicks:
        check_teachable(finder.robot, click.name)
    if empty:
        lesson = teach_empty_belt(finder, _checked(finder, empty))
        lessons.append((empty.name, lesson))
        finder = finder.having_learnt(lesson.taught)
    untaught = {click.name for click in clicks}
    is_several = len(untaught) > 1
    for name, pixel in clicks:
        is_first = name in untaught
        lesson = teach_part(
            finder,
            _checked(finder, first),
            name,
            np.array(pixel),
            anew=anew and is_first,
            unsettled=untaught if is_several else (),
        )
        untaught.discard(name)
        lessons.append((f"{name}={pixel[0]:g},{pixel[1]:g}", lesson))
        finder = finder.having_learnt(lesson.taught)
    return lessons


def found_in(finder: Finder, saved: SavedPicture) -> list[Found]:
    """From the top of the picture to its bottom."""
    try:
        found = finder.find(_checked(finder, saved))
    except PictureError as error:
        raise DeltaError(f"{saved.name}: {error}.") from None
    return sorted(found, key=lambda one: one.pixel[1])
