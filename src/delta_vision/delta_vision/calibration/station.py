"""What a calibration needs of the robot, the camera and the user, and checks of what they give."""

from collections.abc import Callable, Iterator
from typing import NamedTuple, Protocol

from delta_description import DeltaError
from delta_kinematics.arrays import Array
from delta_kinematics.formatting import show_length
from delta_motion import Path
from delta_vision.calibrated import shown_size
from delta_vision.markers import Picture, find_markers
from delta_vision.mirror import MIRRORED, is_mirrored

SHOT_PATIENCE_S = 5.0


class Shot(NamedTuple):
    """A grey picture, with the stamp that the camera gave it."""

    stamp: float
    picture: Picture


class Record(NamedTuple):
    """What the robot has reported: rows of its joints at times, and of times and encoder counts."""

    times: Array
    joints: Array
    counts: Array


class Station(Protocol):
    """The running robot, its camera, and the person beside them."""

    def follow(self, path: Path) -> None: ...

    def feels_part(self) -> bool:
        """Whether the tool holds something. True if it has no sensor."""

    def shots(self, seconds: float) -> Iterator[Shot]:
        """The pictures from now on, for so long at most. Some may be skipped."""

    def filming(self, work: Callable[[], None]) -> tuple[list[Shot], Record]:
        """Do `work`, and give all pictures and reports of that time."""

    def say(self, words: str) -> None: ...

    def ask_for_board(self, pose: int) -> None:
        """Have the board held in a new pose. They are counted from 0."""

    def ask_for_still_belt(self) -> None:
        """Have the board put away, and the belt stopped and cleared."""

    def ask_for_card(self, point: Array) -> None:
        """Have the card's middle put under the tool."""

    def ask_for_running_belt(self) -> None:
        """Have the belt started, and the card put on it where the camera does not see it yet."""


def markers_in(shot: Shot) -> dict[int, Array]:
    return dict(find_markers(shot.picture))


def size_of(shot: Shot) -> tuple[int, int]:
    height, width = shot.picture.shape
    return width, height


def check_size(shot: Shot, size: tuple[int, int]) -> None:
    if size_of(shot) != size:
        raise DeltaError(
            f"the camera's pictures are {shown_size(size_of(shot))}, but its lens is known for "
            f"another size, {shown_size(size)}. Set it back, or calibrate the lens again."
        )


def check_not_mirrored(shot: Shot) -> None:
    if is_mirrored(shot.picture):
        raise DeltaError(f"{MIRRORED}.")


def first_look(station: Station) -> tuple[int, int]:
    """Check a picture before anyone has any work, and give its size."""
    shot = next(station.shots(SHOT_PATIENCE_S))
    check_not_mirrored(shot)
    return size_of(shot)


def check_error(what: str, error: float, most: float, advice: str) -> None:
    if not error <= most:
        raise DeltaError(
            f"nothing is saved, as {what} is {show_length(error)} off on fresh data. {advice}"
        )
