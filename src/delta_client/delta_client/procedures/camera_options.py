"""The choices in a camera's calibration. A front end can offer them without loading OpenCV."""

from collections.abc import Collection
from dataclasses import dataclass

STEPS = ("lens", "place", "belt")
USUAL_CARD_THICKNESS = 0.0005


@dataclass(frozen=True)
class CameraOptions:
    """What the user may choose. Lengths are in metres."""

    card_thickness: float = USUAL_CARD_THICKNESS
    #: Some of `STEPS`. None is all that the robot needs.
    only: Collection[str] | None = None
    #: Where the card begins: a place that the robot reaches and the camera sees.
    at: tuple[float, ...] | None = None
