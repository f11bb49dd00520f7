"""Pictures from a `sensor_msgs/Image` or `CompressedImage` topic, with its `CameraInfo`."""

import threading
from typing import Any

import cv2
import numpy as np
from rclpy.qos import QoSProfile, ReliabilityPolicy
from sensor_msgs.msg import CameraInfo, CompressedImage, Image

from delta_runtime.mailbox import Mailbox
from delta_runtime.messages import seconds_of
from delta_runtime.node import RobotNode
from delta_vision.lens import Lens
from delta_vision.markers import Picture
from delta_vision.overlay import decoded
from delta_vision.sources import WAIT_S, CameraError, Frame, Source

_COMPRESSED = "/compressed"
# Bytes per pixel, and the conversion. OpenCV names a Bayer pattern by its second row.
_ENCODINGS = {
    "bgr8": (3, None),
    "rgb8": (3, cv2.COLOR_RGB2BGR),
    "bgra8": (4, cv2.COLOR_BGRA2BGR),
    "rgba8": (4, cv2.COLOR_RGBA2BGR),
    "mono8": (1, cv2.COLOR_GRAY2BGR),
    "yuv422": (2, cv2.COLOR_YUV2BGR_UYVY),
    "uyvy": (2, cv2.COLOR_YUV2BGR_UYVY),
    "yuv422_yuy2": (2, cv2.COLOR_YUV2BGR_YUY2),
    "yuyv": (2, cv2.COLOR_YUV2BGR_YUY2),
    "bayer_rggb8": (1, cv2.COLOR_BayerBG2BGR),
    "bayer_bggr8": (1, cv2.COLOR_BayerRG2BGR),
    "bayer_gbrg8": (1, cv2.COLOR_BayerGR2BGR),
    "bayer_grbg8": (1, cv2.COLOR_BayerGB2BGR),
}
_MODELS = ("plumb_bob", "rational_polynomial", "")


def info_topic(topic: str) -> str:
    """The `camera_info` topic of a picture's topic. By ROS's convention it is beside that."""
    folder, slash, _ = topic.removesuffix(_COMPRESSED).rpartition("/")
    return f"{folder}{slash}camera_info"


def lens_of(info: CameraInfo) -> Lens | None:
    """The lens in a `camera_info`. None if it is uncalibrated, or not by OpenCV's usual model."""
    matrix = list(map(float, info.k))
    distortion = tuple(info.d) or (0.0,) * 5
    is_usable = info.distortion_model in _MODELS and len(distortion) in (4, 5, 8)
    if not (
        is_usable and np.isfinite([*matrix, *distortion]).all() and min(matrix[0], matrix[4]) > 0
    ):
        return None
    return Lens((matrix[0], matrix[4]), (matrix[2], matrix[5]), distortion)


def picture_of(message: Image | CompressedImage, topic: str) -> Picture:
    """Raises `CameraError`."""
    if isinstance(message, CompressedImage):
        if (picture := decoded(bytes(message.data))) is None:
            raise CameraError(f"{topic} has no JPEG or PNG picture")
        return picture
    if message.encoding not in _ENCODINGS:
        raise CameraError(
            f"{topic} has the encoding {message.encoding[:30]!r}. Known: {', '.join(_ENCODINGS)}"
        )
    depth, conversion = _ENCODINGS[message.encoding]
    height = message.height
    width = message.width
    step = message.step
    is_odd = depth == 2 and width % 2
    if (
        min(height, width) < 2
        or is_odd
        or step < width * depth
        or len(message.data) != height * step
    ):
        raise CameraError(f"{topic} has a picture whose data do not fit its width, height and step")
    rows = np.frombuffer(message.data, np.uint8).reshape(height, step)[:, : width * depth]
    pixels = rows.reshape(height, width, depth)
    return np.ascontiguousarray(pixels if conversion is None else cv2.cvtColor(pixels, conversion))


class TopicSource(Source):
    def __init__(self, node: RobotNode, topic: str) -> None:
        self.name = topic
        self._node = node
        self._kind = CompressedImage if topic.endswith(_COMPRESSED) else Image
        self._newest: Any = None
        self._has_news = threading.Event()
        self._subscription: Any = None
        self._info: CameraInfo | None = None
        newest = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)
        self._infos = Mailbox(node, CameraInfo, info_topic(topic), newest)
        node.create_timer(0.5, self._follow_publishers)

    def _follow_publishers(self) -> None:
        """A large picture is many packets, and often lacks one unless that is sent again."""
        offered = self._node.get_publishers_info_by_topic(self._node.resolve_topic_name(self.name))
        kinds = {one.qos_profile.reliability for one in offered}
        wanted = ReliabilityPolicy.RELIABLE
        if ReliabilityPolicy.BEST_EFFORT in kinds:
            wanted = ReliabilityPolicy.BEST_EFFORT
        if self._subscription and self._subscription.qos_profile.reliability == wanted:
            return
        if self._subscription:
            self._node.destroy_subscription(self._subscription)
        newest = QoSProfile(depth=1, reliability=wanted)
        self._subscription = self._node.create_subscription(
            self._kind, self.name, self._keep, newest
        )

    def _keep(self, message: Any) -> None:
        self._newest = message
        self._has_news.set()

    def next(self) -> Frame | None:
        if not self._has_news.wait(WAIT_S):
            return None
        self._has_news.clear()
        message = self._newest
        picture = picture_of(message, self.name)
        if not (stamp := seconds_of(message.header.stamp)):
            raise CameraError(f"the pictures on {self.name} have no stamp")
        for self._info in self._infos.drain():  # noqa: B020
            pass
        fits = self._info and (self._info.height, self._info.width) == picture.shape[:2]
        return Frame(picture, stamp, lens_of(self._info) if fits else None)
