"""Where pictures come from. Each source gives its newest, and keeps no queue."""

import os
import time
from abc import ABC, abstractmethod
from pathlib import Path
from typing import Any, NamedTuple

import cv2

from delta_description import DeltaError, RobotConfig
from delta_vision.lens import Lens
from delta_vision.markers import Picture

#: `Source.next` comes back after about this many seconds at most.
WAIT_S = 0.2
_STILL_PERIOD = 0.1
_USUAL_RATE = 30.0
_OLDEST_BUFFER_S = 1.0


class CameraError(DeltaError):
    """There is no picture, for a known reason."""


class Frame(NamedTuple):
    """`stamp` is in seconds of ROS time. `lens` is what the source itself says of that."""

    picture: Picture
    stamp: float
    lens: Lens | None = None


class Source(ABC):
    """Where pictures come from. It is used, and closed, on one thread."""

    #: What messages call it.
    name: str
    is_simulated = False
    #: Whether it may give the same picture again and again.
    repeats = False

    def open(self) -> None:  # noqa: B027
        """Do what must be done first on that thread, however long it takes."""

    @abstractmethod
    def next(self) -> Frame | None:
        """Wait a little for a new frame. Raises `CameraError`, and can then be asked again."""

    def close(self) -> None:  # noqa: B027
        """Let go of the device."""


class UsbCamera(Source):
    """A USB camera, which is opened again after it was unplugged."""

    def __init__(self, device: str, size: tuple[int, int]) -> None:
        self.name = device
        self._size = size
        self._capture: Any = None

    def _open(self) -> Any:
        if not os.path.exists(self.name):
            raise CameraError(f"the camera {self.name} is not there. Plug it in")
        if not os.access(self.name, os.R_OK | os.W_OK):
            raise CameraError(f"the camera {self.name} may not be read. Join the group video")
        capture = cv2.VideoCapture(os.path.realpath(self.name), cv2.CAP_V4L2)
        if not capture.isOpened():
            raise CameraError(f"{self.name} is no camera, or another program has it")
        capture.set(cv2.CAP_PROP_FRAME_WIDTH, self._size[0])
        capture.set(cv2.CAP_PROP_FRAME_HEIGHT, self._size[1])
        capture.set(cv2.CAP_PROP_BUFFERSIZE, 2)
        return capture

    def next(self) -> Frame | None:
        self._capture = self._capture or self._open()
        has_picture, picture = self._capture.read()
        if not has_picture:
            self.close()
            raise CameraError(f"the camera {self.name} gives no picture. Was it unplugged?")
        # The kernel stamps each buffer, so a picture that has waited is known to be older.
        age = time.monotonic() - self._capture.get(cv2.CAP_PROP_POS_MSEC) / 1000
        return Frame(picture, time.time() - (age if 0 <= age < _OLDEST_BUFFER_S else 0.0))

    def close(self) -> None:
        if self._capture:
            self._capture.release()
        self._capture = None


class StillPicture(Source):
    repeats = True

    def __init__(self, name: str, picture: Picture) -> None:
        self.name = name
        self._picture = picture

    def next(self) -> Frame | None:
        time.sleep(_STILL_PERIOD)
        return Frame(self._picture, time.time())


class Video(Source):
    """A video file, which is played once at its own pace."""

    repeats = True

    def __init__(self, name: str, capture: Any) -> None:
        self.name = name
        self._capture = capture
        rate = capture.get(cv2.CAP_PROP_FPS)
        self._period = 1 / (rate if 1 <= rate <= 1000 else _USUAL_RATE)
        self._due = 0.0

    def next(self) -> Frame | None:
        self._due = self._due or time.monotonic()
        while True:
            if not self._capture.grab():
                raise CameraError(f"the video {self.name} has ended")
            self._due += self._period
            if self._due > time.monotonic() - self._period:
                break
        time.sleep(max(self._due - time.monotonic(), 0))
        has_picture, picture = self._capture.retrieve()
        age = time.monotonic() - self._due
        return Frame(picture, time.time() - age) if has_picture else None

    def close(self) -> None:
        self._capture.release()


def read_picture(path: Path) -> Picture | None:
    """The picture in a file, or None if it is no picture."""
    try:
        picture: Picture | None = cv2.imread(str(path)) if path.is_file() else None
    except cv2.error:  # It says that it is larger than any memory.
        return None
    return picture


def open_source(robot: RobotConfig) -> Source:
    """The robot file's device or file. Raises `DeltaError` for a file that shows nothing."""
    assert robot.camera
    if not robot.camera.is_file:
        return UsbCamera(robot.camera.source, robot.camera.size)
    path = Path(robot.source).parent / os.path.expanduser(robot.camera.source)
    if not path.is_file():
        raise DeltaError(f"{robot.source}: camera.source is {str(path)!r}, which is no file.")
    if (picture := read_picture(path)) is not None:
        return StillPicture(path.name, picture)
    if not cv2.VideoCapture(str(path)).read()[0]:
        raise DeltaError(f"{robot.source}: camera.source, {path.name}, is no picture or video.")
    return Video(path.name, cv2.VideoCapture(str(path)))
