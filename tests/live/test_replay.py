"""Showing a recording with no robot."""

import math
import sys
import uuid

import numpy as np
import pytest
from sensor_msgs.msg import JointState

from delta_bringup._replay.track import read_track
from delta_description import DeltaError, load_robot
from stack import Running, Watcher, delta

HEADER = "t_s,axis_x_mm,axis_y_mm,pen\n"


def track_of(tmp_path, text, robot="gantry_plotter"):
    (tmp_path / "run.csv").write_text(text)
    return read_track(str(tmp_path / "run.csv"), load_robot(robot))


def test_joints_are_interpolated_and_a_tool_holds_its_value(tmp_path):
    track = track_of(tmp_path, HEADER + "5,10,20,0\n7,30,60,1\n")
    assert track.duration == 2
    assert track.at(1.5) == pytest.approx({"axis_x": 0.025, "axis_y": 0.05, "pen": 0})
    assert track.at(9) == pytest.approx({"axis_x": 0.03, "axis_y": 0.06, "pen": 1})


@pytest.mark.parametrize(
    "text",
    [
        "t_s,shoulder_1_deg,shoulder_2_deg,shoulder_3_deg,gripper_mm\n0,18,0,36,20\n",
        '"state","gripper","shoulder_3_rad","shoulder_2_rad","shoulder_1_rad","t_s"\n'
        f'"idle",0.02,{math.pi / 5},0,{math.pi / 10},0\n',
    ],
)
def test_a_plans_units_and_a_scripts_mean_the_same(tmp_path, text):
    positions = track_of(tmp_path, text, "pharma_delta").at(0)
    assert list(positions.values()) == pytest.approx([math.pi / 10, 0, math.pi / 5, 0.02])


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "has no column t_s"),
        (HEADER, "has no rows"),
        ("t_s,shoulder_1_deg\n0,0\n", "has no column axis_x_mm or axis_x_m"),
        (HEADER + "0,1,nan,0\n", "run.csv:2: axis_y_mm is 'nan'"),
        (HEADER + "0,1,2,0\n1,1", "run.csv:3: axis_y_mm is ''"),
        (HEADER + "1,1,2,0\n0,1,2,0\n", "run.csv:3: t_s is less"),
    ],
)
def test_a_bad_file_is_refused_with_its_cause(tmp_path, text, words):
    with pytest.raises(DeltaError, match=words):
        track_of(tmp_path, text)


def test_a_plan_fits_its_own_robot_and_not_another_delta(tmp_path):
    file = str(tmp_path / "plan.csv")
    job = ["--shape", "circle", "--size", 40, "--origin", "0,0,-300"]
    assert delta("plan", *job, "--csv", file).stderr == ""
    own, other = load_robot("pharma_delta"), load_robot("servo_delta")
    assert read_track(file, own).misfit(own) < 1e-5
    assert read_track(file, other).misfit(other) > 0.01
    assert read_track(file, own).problem(own) is None
    assert "robot:=FILE" in read_track(file, other).problem(other)


def test_millimetres_in_a_column_of_metres_are_named(tmp_path):
    track = track_of(tmp_path, "t_s,axis_x_mm,axis_y_m\n0,10,0\n1,10,20\n")
    assert "axis_y far outside its limits" in track.problem(load_robot("gantry_plotter"))


def replay(tmp_path, namespace, *parameters):
    command = [sys.executable, "-m", "delta_bringup._run_node", "delta_bringup._replay.node"]
    ros = ["--ros-args", "-r", f"__ns:=/{namespace}", *parameters]
    return Running([*command, "--robot=gantry_plotter", *ros], tmp_path / "log", "")


@pytest.mark.robot
def test_a_file_is_played_at_its_speed(tmp_path):
    (tmp_path / "run.csv").write_text(HEADER + "0,10,20,0\n2,110,20,0\n")
    namespace = f"r{uuid.uuid4().hex[:8]}"
    parameters = ["-p", f"file:={tmp_path}/run.csv", "-p", "speed:=2.0"]
    with replay(tmp_path, namespace, *parameters), Watcher(namespace, False, False) as watcher:
        states = watcher.listen(JointState, "joint_states")

        def on_the_way():
            rows = [
                (one.header.stamp.sec + one.header.stamp.nanosec / 1e9, x)
                for one in states
                if 0.011 < (x := one.position[one.name.index("axis_x")]) < 0.109
            ]
            return len(rows) > 20 and np.diff(rows, axis=0)

        watcher.until(lambda: on_the_way() is not False)
        seconds, metres = on_the_way().T
        assert np.median(metres / seconds) == pytest.approx(0.1, rel=0.05)


@pytest.mark.robot
def test_a_bags_joints_are_shown_with_new_stamps_and_then_held(tmp_path):
    namespace = f"r{uuid.uuid4().hex[:8]}"
    with replay(tmp_path, namespace) as running, Watcher(namespace, False, False) as watcher:
        states = watcher.listen(JointState, "joint_states")
        recorded = JointState(name=["axis_y", "axis_x"], position=[0.05, 0.03])
        recorded.header.stamp.sec = 1000

        def shown():
            return [one for one in states if one.position[one.name.index("axis_x")] == 0.03]

        watcher.until(lambda: watcher.publish("recorded", recorded) or shown())
        count = len(shown())
        watcher.until(lambda: len(shown()) > count + 5)
        assert min(one.header.stamp.sec for one in states) > 1e9
        other = JointState(name=["shoulder_1"], position=[0.1])
        watcher.until(lambda: watcher.publish("recorded", other) or "lacks" in running.output)
