"""ArUco markers, through OpenCV's interface of before 4.7 or of after it."""

from functools import cache
from typing import Any

import cv2
import numpy as np
from numpy.typing import NDArray

from delta_kinematics.arrays import Array

#: Rows of pixels: grey, or blue, green and red.
Picture = NDArray[np.uint8]
#: With its black border, a marker is this many cells wide.
CELLS = 6
_ARUCO: Any = cv2.aruco


@cache
def _dictionary() -> Any:
    return cv2.aruco.getPredefinedDictionary(cv2.aruco.DICT_4X4_50)


def find_markers(picture: Picture) -> list[tuple[int, Array]]:
    """Each marker's number, and its corners: four rows, clockwise from its own top left."""
    aruco = _ARUCO
    is_new = hasattr(_ARUCO, "ArucoDetector")
    settings = aruco.DetectorParameters() if is_new else aruco.DetectorParameters_create()
    settings.cornerRefinementMethod = aruco.CORNER_REFINE_SUBPIX
    settings.adaptiveThreshWinSizeMin = 13  # A smaller window finds little but the sensor's noise.
    if is_new:
        corners, numbers, _ = aruco.ArucoDetector(_dictionary(), settings).detectMarkers(picture)
    else:
        corners, numbers, _ = aruco.detectMarkers(picture, _dictionary(), parameters=settings)
    if numbers is None:
        return []
    found = zip(np.ravel(numbers).tolist(), corners, strict=True)
    return [(number, own.reshape(4, 2).astype(float)) for number, own in found]


def marker_picture(number: int, side: int) -> Picture:
    """`side` pixels wide, without the white margin that it needs."""
    draw = getattr(_ARUCO, "generateImageMarker", None) or _ARUCO.drawMarker
    return np.asarray(draw(_dictionary(), number, side))
