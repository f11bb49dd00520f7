"""The lens, from a board that is held in several poses."""

import itertools
import math

from delta_description import DeltaError
from delta_description.camera import CameraCalibration
from delta_kinematics.arrays import Array
from delta_vision.calibrated import shown_size
from delta_vision.calibration import fits
from delta_vision.calibration.other_board import board_size, check_board_sizes
from delta_vision.calibration.station import Station, size_of

_BOARDS = 16
_POSE_S = 2.0
_BOARD_PATIENCE_S = 180.0
_STILL = 0.002  # A board that moves by less than this share of the picture's width is still.
_ELSEWHERE = 0.03  # One that has moved by more is in a new pose.
# A fit whose error on fresh data is larger is not taken.
_WORST_LENS = 2.0  # Pixels.


def watch_board(station: Station) -> tuple[list[Array], tuple[int, int]]:
    """The board's corners in several poses in which it was held still, and the pictures' size."""
    boards: list[Array] = []
    before = None
    size = (0, 0)
    poses = itertools.count()
    asked_at = -math.inf
    board_sizes = []
    for shot in station.shots(_BOARD_PATIENCE_S):
        if boards and size_of(shot) != size:
            raise DeltaError(
                f"the camera's pictures changed their size, from {shown_size(size)} to "
                f"{shown_size(size_of(shot))}."
            )
        if shot.stamp - asked_at > _POSE_S:
            station.ask_for_board(next(poses))
            asked_at = shot.stamp
            if not boards:
                board_sizes.append(board_size(shot.picture))
                check_board_sizes(board_sizes)
        height, width = shot.picture.shape
        corners = fits.board_corners(shot.picture)
        size = (width, height)
        if corners is not None and before is not None:
            is_still = fits.rms(corners - before) < _STILL * width
            if is_still and all(fits.rms(corners - old) > _ELSEWHERE * width for old in boards):
                boards.append(corners)
                station.say(f"board {len(boards)} of {_BOARDS}")
                if len(boards) == _BOARDS:
                    break
                asked_at = -math.inf
        before = corners
    return boards, size


def with_lens(boards: list[Array], size: tuple[int, int]) -> tuple[CameraCalibration, float]:
    """A calibration of the lens alone, and its error in pixels."""
    lens, error = fits.fit_lens(boards, size)
    if not error <= _WORST_LENS:
        raise DeltaError(
            f"nothing is saved, as the lens is {error:.1f} pixels off on fresh pictures. Is the "
            "board flat, and the focus fixed?"
        )
    return CameraCalibration(size=size, **lens._asdict()), error
