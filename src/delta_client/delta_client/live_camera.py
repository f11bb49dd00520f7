"""The running robot's camera, for its calibration. It needs OpenCV."""

import contextlib
import time
from collections.abc import Callable, Iterator

import cv2
import numpy as np
from delta_interfaces.msg import BridgeState
from rclpy.qos import qos_profile_sensor_data
from sensor_msgs.msg import CameraInfo, CompressedImage
from std_msgs.msg import String
from std_srvs.srv import SetBool, Trigger

from delta_description import DeltaError, RobotConfig
from delta_runtime.connection import Connection
from delta_runtime.messages import seconds_of
from delta_runtime.qos import LATCHED
from delta_vision.calibration.station import Record, Shot
from delta_vision.lens import Lens
from delta_vision.topic_source import info_topic, lens_of
from delta_vision.usb_camera import Settings

_SETTLING_S = 0.35  # Longer than a webcam's delay, which is not known yet.
_NO_PICTURE_S = 5.0
_INFO_S = 3.0
_SETTING_S = 40.0
_ASKING_PERIOD = 0.2


def _shot(message: CompressedImage) -> Shot:
    picture = cv2.imdecode(np.frombuffer(message.data, np.uint8), cv2.IMREAD_GRAYSCALE)
    assert picture is not None
    return Shot(seconds_of(message.header.stamp), picture)


class LiveCamera(contextlib.ExitStack):
    """The `Camera` of `procedures.camera_station`. Use it in a `with` block."""

    def __init__(self, robot: RobotConfig, connection: Connection) -> None:
        super().__init__()
        self._robot = robot
        self._connection = connection
        self._pictures = self.enter_context(
            connection.listening(CompressedImage, "_vision/raw", 10)
        )
        self._is_filming = False
        cv2.setNumThreads(1)  # More would hold the robot's nodes up.

    def shots(self, seconds: float) -> Iterator[Shot]:
        began = time.monotonic()
        pictures = self._pictures
        last = None

        def is_new() -> bool:
            return bool(pictures) and pictures[-1] is not last

        time.sleep(_SETTLING_S)
        last = pictures[-1] if pictures else None
        while time.monotonic() < began + seconds:
            self._connection.check_not_halted()
            if not self._connection.wait_for(is_new, _NO_PICTURE_S):
                problem = self._connection.next_message(String, "vision/problem", "vision", LATCHED)
                raise DeltaError(f"no picture comes: {problem.data or 'see the log of delta up'}.")
            last = pictures[-1]
            if not self._is_filming:
                del pictures[:-1]
            yield _shot(last)

    def filming(self, work: Callable[[], None]) -> tuple[list[Shot], Record]:
        with self._connection.listening(BridgeState, "_bridge/state", 100) as reports:
            self._connection.wait(lambda: reports, "bridge", _NO_PICTURE_S)
            self._pictures.clear()
            self._is_filming = True
            try:
                work()
            finally:
                self._is_filming = False
            pictures = list(self._pictures)
            states = list(reports)
        counts = sorted({(one.belt_stamp, one.belt_count) for one in states})
        joints = np.array([one.positions for one in states])
        record = Record(np.array([one.stamp for one in states]), joints, np.array(counts))
        return list(map(_shot, pictures)), record

    def announced_lens(self) -> tuple[Lens, tuple[int, int]] | None:
        assert self._robot.camera
        if not self._robot.camera.topic:
            return None
        topic = info_topic(self._robot.camera.topic)
        with self._connection.listening(CameraInfo, topic, qos_profile_sensor_data) as infos:
            self._connection.wait_for(lambda: infos, _INFO_S)
        lens = lens_of(infos[-1], self._robot.camera.is_rectified) if infos else None
        return lens and (lens, (infos[-1].width, infos[-1].height))

    def usb_settings(self, afresh: bool) -> Settings | None:
        assert self._robot.camera
        if not self._robot.camera.is_usb:
            return None
        if afresh:
            self.callback(self._end_trial)
            self._connection.call(SetBool, "_vision/trial", SetBool.Request(data=True), "vision")
        deadline = time.monotonic() + _SETTING_S
        while time.monotonic() < deadline:
            self._connection.check_not_halted()
            text = self._connection.call(Trigger, "_vision/settings", Trigger.Request(), "vision")
            if text:
                return Settings.from_text(text)
            time.sleep(_ASKING_PERIOD)
        raise DeltaError(f"the camera {self._robot.camera.source} does not finish opening.")

    def _end_trial(self) -> None:
        with contextlib.suppress(DeltaError):
            self._connection.call(SetBool, "_vision/trial", SetBool.Request(data=False), "vision")
