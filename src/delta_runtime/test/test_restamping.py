"""A stamp that is changed in a serialized message, judged by rclpy's own reading of it."""

from types import SimpleNamespace

from builtin_interfaces.msg import Time
from geometry_msgs.msg import Point, PointStamped
from rclpy.serialization import deserialize_message, serialize_message
from std_msgs.msg import Header

from delta_runtime.restamping import Restamper, split_stamp


def message_at(sec, nanosec):
    header = Header(stamp=Time(sec=sec, nanosec=nanosec), frame_id="work")
    return PointStamped(header=header, point=Point(x=0.1, y=-0.2, z=0.3))


def test_a_message_is_sent_again_with_only_its_stamp_changed():
    sent = []
    restamper = Restamper(SimpleNamespace(publish=sent.append))
    restamper.keep(message_at(1, 2))
    restamper.publish((2**31 - 1, 999_999_999))
    assert deserialize_message(sent[0], PointStamped) == message_at(2**31 - 1, 999_999_999)


def test_the_stamp_is_read_without_the_rest():
    assert split_stamp(serialize_message(message_at(7, 8)))[0] == (7, 8)
