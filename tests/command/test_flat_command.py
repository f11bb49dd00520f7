"""The `delta` command, ROS topics and examples on the three flat machines."""

import io
import json
import subprocess
import sys

import numpy as np
import pytest
import yourdfpy
from geometry_msgs.msg import Point, PoseStamped
from visualization_msgs.msg import MarkerArray

from delta_description import load_robot, urdf
from stack import LATCHED, ROOT, Up, Watcher, delta


@pytest.mark.parametrize(
    ("robot", "point", "joints"),
    [
        ("fivebar_plotter", [-20, 82], {"shoulder_left": 214.100, "shoulder_right": 69.340}),
        ("gantry_plotter", [120, 30], {"axis_x": 120, "axis_y": 30}),
        ("pan_tilt_laser", [0, 50], {"pan": 0, "tilt": -15.9434}),
    ],
)
def test_ik_and_fk(robot, point, joints):
    answer = json.loads(delta("ik", *point, 99, "--robot", robot).stdout)
    assert answer == {"joints": pytest.approx(joints, abs=1e-3), "position_mm": [*point, 0]}
    answer = json.loads(delta("fk", *joints.values(), "--robot", robot, "--ignore-limits").stdout)
    assert answer["position_mm"] == pytest.approx([*point, 0], abs=0.01)
    refusal = delta("ik", 900, 900, "--robot", robot).stderr
    assert refusal.startswith("delta: point (900, 900, 0) mm ")
    assert "z" not in refusal


@pytest.mark.robot
@pytest.mark.parametrize(
    ("robot", "in_base", "in_work", "example"),
    [
        pytest.param(
            "fivebar_plotter",
            (0.3, 0.3, 0.0),
            (0.14, 0.14),
            "draw_on_a_plotter",
            marks=pytest.mark.long,
        ),
        ("gantry_plotter", (0.05, 0.01, 0.2), (0.05, 0.01), "draw_on_a_plotter"),
        ("pan_tilt_laser", (0.02, 0.155, -0.03), (0.02, -0.03), "draw_with_the_laser"),
    ],
)
def test_goals_move_the_urdf_and_the_example_draws(tmp_path, robot, in_base, in_work, example):
    model = yourdfpy.URDF.load(io.StringIO(urdf(load_robot(robot))))
    with Up(tmp_path, robot) as up, Watcher(up.namespace) as watcher:
        markers = watcher.listen(MarkerArray, "markers", LATCHED)
        goal = PoseStamped()
        goal.header.frame_id, goal.pose.position = (
            "base_link",
            Point(**dict(zip("xyz", in_base, strict=True))),
        )
        watcher.publish("goal_pose", goal)
        watcher.arrive([*in_work, 0])
        watcher.goal(0.03, 0.02, -5)
        watcher.arrive([0.03, 0.02, 0])
        watcher.more_poses(2)  # joint_states may be read a message behind.
        state = watcher.states[-1]
        assert set(state.name) == set(model.actuated_joint_names)
        model.update_cfg(dict(zip(state.name, state.position, strict=True)))
        assert model.get_transform("tool", "work")[:3, 3] == pytest.approx(
            [0.03, 0.02, 0], abs=1e-5
        )

        watcher.until(lambda: markers and markers[-1].markers[-1].ns == "workspace")
        outline = np.array([(point.x, point.y) for point in markers[-1].markers[-1].points])
        left, bottom, right, top = watcher.status.sheet
        assert (outline.min(axis=0) < np.add((left, bottom), 1e-3)).all()
        assert (outline.max(axis=0) > np.subtract((right, top), 1e-3)).all()

        run = [sys.executable, ROOT / f"examples/{example}.py", up.namespace]
        if "laser" in watcher.status.tools:
            assert "not armed" in subprocess.run(run, capture_output=True, text=True).stderr
            assert up.delta("arm").stdout == "the laser is ARMED\n"
        else:
            assert "has no laser" in up.delta("arm").stderr
            assert up.delta("pen", "down").stdout == "the pen is down\n"
        assert subprocess.run(run, capture_output=True, text=True).stdout == "drawn\n"
        up.assert_ctrl_c_is_clean()
