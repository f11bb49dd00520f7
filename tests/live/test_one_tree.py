"""A robot in a tf tree that it shares: its URDF, its messages, its camera and RViz's view."""

import dataclasses
import math
import time
from types import SimpleNamespace
from xml.etree import ElementTree

import numpy as np
import pytest
import yaml
from geometry_msgs.msg import Point, Pose, PoseArray, PoseStamped, TransformStamped
from scipy.spatial.transform import Rotation
from std_msgs.msg import Header

from delta_bringup import Robot
from delta_bringup.rviz import Member, rviz_config, shared_rviz_config
from delta_description import DeltaError, load_robot, urdf
from delta_description.libraries import has_tf2
from delta_description.mounting import Mounting
from delta_kinematics.urdf_model import UrdfModel
from delta_physics.cell import Layout
from delta_runtime.messages import seconds_of, to_stamp
from delta_vision.plain_pictures import PlainPictures
from delta_vision.sources import Frame
from delta_vision.watcher import landmarks_in
from rendered import Pictures, Studio
from rviz_user import Mouse, Screen
from stack import LATCHED, Up, Watcher, delta

LEFT = Mounting.read("left/", "world", "500 0 400", "0 0 90")
FLAGS = "--frame-prefix left/ --parent-frame world --base-at-mm 500 0 400 --base-rpy-deg 0 0 90"


def goal(frame, x, y, z, stamp=0.0):
    header = Header(frame_id=frame, stamp=to_stamp(stamp))
    return PoseStamped(header=header, pose=Pose(position=Point(x=x, y=y, z=z)))


def with_camera(robot, **fields):
    camera = dataclasses.replace(robot.camera_calibration, **fields)
    calibration = dataclasses.replace(robot.calibration, camera=camera)
    return dataclasses.replace(robot, calibration=calibration)


def with_true_camera(robot, eye):
    """Calibrated without error. The terms are the series of the simulator's own kind of lens."""
    barrel = robot.cell.barrel
    return with_camera(
        robot,
        focal=(robot.cell.focal, robot.cell.focal),
        centre=tuple(eye.pixels(eye.at + eye.axes[:, 2])),
        distortion=(barrel, 2 * barrel**2, 0.0, 0.0, 5 * barrel**3),
        at=tuple(eye.at),
        rotation=tuple(Rotation.from_matrix(eye.axes).as_rotvec()),
    )


def test_the_urdf_has_every_link_prefixed_and_stands_in_the_parent_frame():
    flags = "--frame-prefix left/ --parent-frame world --base-at-mm -500 0 400"
    text = delta("urdf", *flags.split(), "--base-rpy-deg", 10, -20, 30).stdout
    plain = ElementTree.fromstring(urdf(load_robot("pharma_delta")))
    links = {link.get("name") for link in ElementTree.fromstring(text).findall("link")}
    assert links == {"world", *(f"left/{link.get('name')}" for link in plain.findall("link"))}
    pose = UrdfModel(text).transform("left/work", {})
    turn = Rotation.from_euler("xyz", (10, -20, 30), degrees=True).as_matrix()
    assert pose[:3] == pytest.approx(np.column_stack((turn, (-0.5, 0, 0.4))), abs=1e-8)
    assert Mounting.read("", "world", "", "10 -20 30").axes == pytest.approx(turn.T)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"frame_prefix": "/left"}, "no slash first"),
        ({"frame_prefix": 'a"<b'}, "frame_prefix is"),
        ({"base_at_mm": "0 0 0"}, "needs a parent_frame"),
        ({"parent_frame": "world", "base_at_mm": "1 2"}, "three numbers"),
        ({"parent_frame": "world", "base_rpy_deg": "0 nan 0"}, "three numbers"),
        ({"parent_frame": "work"}, "own frame"),
    ],
)
def test_a_bad_mounting_is_refused(options, words):
    with pytest.raises(DeltaError, match=words):
        Mounting.read(**options)


def test_one_view_has_each_robot_s_topics_in_its_namespace():
    members = {
        "a": Member(load_robot("picker_delta"), LEFT),
        "b": Member(load_robot("gantry_plotter"), Mounting("right/", "world")),
    }
    manager = yaml.safe_load(shared_rviz_config(members))["Visualization Manager"]
    assert manager["Global Options"]["Fixed Frame"] == "world"
    first, second = ({one["Name"]: one for one in own["Displays"]} for own in manager["Displays"])
    assert first["Overlay"]["Topic"]["Value"] == "a/vision/camera/image_rect"
    assert second["Robot"]["Description Topic"]["Value"] == "b/robot_description"
    assert second["Handle"]["Interactive Markers Namespace"] == "b/handle"
    assert second["Work frame"]["Reference Frame"] == "right/work"
    assert "Fixed Frame: left/work" in rviz_config(*members["a"])


def test_the_optical_frame_is_where_the_calibration_says_however_the_camera_is_turned():
    robot = load_robot("picker_delta")
    turns = *np.random.default_rng(2).normal(size=(2, 3)), (0, math.pi / 2, 0), (0, 0, 0)
    for turn in turns:
        model = UrdfModel(urdf(with_camera(robot, rotation=tuple(turn), at=(0.1, 0.2, 0.3))))
        expected = np.column_stack((Rotation.from_rotvec(turn).as_matrix(), (0.1, 0.2, 0.3)))
        assert model.transform("camera_optical_frame", {})[:3] == pytest.approx(expected, abs=1e-7)


@pytest.mark.slow
def test_the_urdf_and_camera_info_put_the_landmarks_where_the_rectified_picture_has_them():
    robot = load_robot("picker_delta")
    sent = {}

    def publisher(_, topic, __):
        return SimpleNamespace(
            topic=topic,
            get_subscription_count=lambda: not topic.endswith("raw"),
            publish=lambda message: sent.update({topic.split("/")[-1]: message}),
        )

    with Studio(robot) as studio:
        robot = with_true_camera(robot, studio.view.eye)
        node = SimpleNamespace(robot=robot, mounting=LEFT, create_publisher=publisher)
        PlainPictures(node, Pictures()).publish(Frame(studio.picture(), 100.0))
    assert set(sent) == {"camera_info", "image_rect"}
    info = sent["camera_info"]
    assert seconds_of(info.header.stamp) == pytest.approx(100 - robot.cell.delay, abs=0.002)
    model = UrdfModel(urdf(robot, LEFT))
    camera, work = (model.transform(link, {}) for link in (info.header.frame_id, "left/work"))
    seen = landmarks_in(np.reshape(sent["image_rect"].data, (info.height, info.width, 3)))
    layout = Layout(robot)
    for side in (-1, 1):
        truth = layout.point(layout.watched - 0.07, side * (layout.width / 2 + 0.018))
        u, v, w = info.p.reshape(3, 4) @ np.linalg.inv(camera) @ work @ (*truth, 1)
        assert min(math.dist((u / w, v / w), pixel) for pixel in seen.values()) < 0.5


@pytest.mark.robot
def test_messages_have_the_prefix_and_the_parent_frame_is_known_also_after_a_reload(tmp_path):
    with Up(tmp_path, more=FLAGS.split()) as up:
        twin = delta("up", "--no-web", "--namespace", "twin", "--frame-prefix", "left/")
        assert "another robot has the frame left/base_link" in twin.stderr
        assert up.delta("reload").returncode == 0
        with Watcher(up.namespace) as watcher:
            watcher.publish("goal_pose", goal("world", 0.5, 0.03, 0.1))
            watcher.arrive([0.03, 0, -0.3])
            assert watcher.poses[-1].header.frame_id == "left/work"
            assert Mouse(watcher).handle.header.frame_id == "left/work"
            for topic, name, frame in (
                ("markers", "workspace", "left/work"),
                ("status_marker", "status", "left/base_link"),
            ):
                screen = Screen(watcher, topic)
                (marker,) = watcher.until(lambda screen=screen, name=name: screen[name])
                assert marker.header.frame_id == frame
        up.assert_ctrl_c_is_clean()


@pytest.mark.robot
@pytest.mark.skipif(not has_tf2(), reason="tf2 is not installed, and PyPI does not have it")
def test_with_tf2_a_goal_may_be_in_a_fixed_or_a_moving_frame(tmp_path):
    from tf2_msgs.msg import TFMessage

    def placed(frame, x, stamp):
        header = Header(frame_id="world", stamp=to_stamp(stamp))
        transform = TransformStamped(header=header, child_frame_id=frame)
        transform.transform.translation.x = x
        return TFMessage(transforms=[transform])

    with Up(tmp_path, more=FLAGS.split()) as up, Watcher(up.namespace) as watcher:
        node = watcher.node
        assert node.count_subscribers("/tf") + node.count_subscribers("/tf_static") == 0
        moving = node.create_publisher(TFMessage, "/tf", 10)
        node.create_publisher(TFMessage, "/tf_static", LATCHED).publish(placed("jig", 0.5, 0))
        watcher.publish("goal_pose", goal("jig", 0.0, 0.03, 0.1))
        watcher.arrive([0.03, 0, -0.3])
        watcher.until(lambda: node.count_subscribers("/tf") == 0)

        watcher.publish("goal_pose", goal("cart", 0.0, 0.0, 0.1))
        watcher.until(lambda: "unknown frame 'cart'" in watcher.status.reason)
        now = round(time.time())  # Whole seconds are exact in a stamp.
        moving.publish(placed("cart", 0.5, now))
        watcher.publish("goal_pose", goal("cart", 0.0, 0.0, 0.1, now + 1))
        moving.publish(placed("cart", 0.58, now + 4))
        watcher.arrive([0, -0.02, -0.3])
        up.assert_ctrl_c_is_clean()


@pytest.mark.robot
@pytest.mark.skipif(not has_tf2(), reason="tf2 is not installed, and PyPI does not have it")
def test_with_tf2_the_first_part_in_a_fixed_frame_is_picked_though_announced_once(tmp_path):
    from tf2_msgs.msg import TFMessage

    file = tmp_path / "own.yaml"
    file.write_text("format: 1\nextends: picker_delta\ncamera: null\nconveyor: null\n")
    jig = TransformStamped(header=Header(frame_id="left/work"), child_frame_id="jig")
    jig.transform.translation.z = -0.35
    with (
        Up(tmp_path, file, more=FLAGS.split()) as up,
        Watcher(up.namespace) as watcher,
        Robot(up.namespace) as robot,
    ):
        static = watcher.node.create_publisher(TFMessage, "/tf_static", LATCHED)
        static.publish(TFMessage(transforms=[jig]))
        header = Header(frame_id="jig", stamp=to_stamp(time.time()))
        part = Pose(position=Point(x=0.03, y=0.01))
        watcher.publish("parts/red", PoseArray(header=header, poses=[part]))
        assert robot.pick("red", timeout=5).picked == 1
        assert robot.position()[:2] == pytest.approx((0.03, 0.01), abs=1e-4)
