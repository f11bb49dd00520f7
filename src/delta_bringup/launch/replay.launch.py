"""Show a recording in RViz, with no robot."""

import math
import os
import sys
from pathlib import Path

from launch.actions import LogInfo, Shutdown
from launch.logging import get_logger
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue
from rclpy.exceptions import InvalidTopicNameException
from rclpy.validate_topic_name import validate_topic_name

from delta_bringup import _libraries
from delta_bringup._launch_arguments import is_true, launch_description
from delta_bringup._replay.track import read_track
from delta_bringup._viewers import Viewers, is_installed, temporary_rviz_file, viewer_packages
from delta_bringup.rviz import replay_rviz_config
from delta_description import DeltaError, RobotConfig, load_robot
from delta_description.mounting import ALONE
from launch import Action, LaunchContext, LaunchDescription

_ARGUMENTS = {
    "robot": ("pharma_delta", "The preset or the robot file that was recorded"),
    "file": ("", "A CSV file, of a script's recording or of `delta plan --csv`"),
    "speed": ("1", "How fast the file is played: 0.1 is slow motion"),
    "loop": ("true", "Play the file again and again"),
    "topic": ("/replay/actuator_states", "With no file, where a bag's joints are played to"),
    "rviz": ("true", "Start RViz"),
}


def _speed(text: str) -> float:
    try:
        speed = float(text)
    except ValueError:
        speed = math.nan
    if not 0.001 <= speed <= 1000:
        raise DeltaError(f"speed is {text[:40]!r}, but must be a number from 0.001 to 1000.")
    return speed


def _check_topic(topic: str) -> None:
    try:
        validate_topic_name(topic)
    except InvalidTopicNameException:
        raise DeltaError(
            f"topic is {topic[:40]!r}, but must be a topic's name, such as /replay/actuator_states."
        ) from None


def _check_file(file: str, robot: RobotConfig) -> None:
    """Raises `DeltaError` for a file that cannot be played."""
    if problem := read_track(file, robot).problem(robot):
        get_logger("launch.user").warning(f"{file} {problem}")


def _advice_for_bag(topic: str) -> str:
    return (
        "Play only the bag's joints, as its goals would move a running robot:\n"
        f"    ros2 bag play BAG --topics /actuator_states --remap /actuator_states:={topic}"
    )


def _start(context: LaunchContext, given: dict[str, str]) -> list[Action]:
    wants_rviz = is_true(given, "rviz")
    shows_rviz = wants_rviz and is_installed("rviz2")
    robot = load_robot(given["robot"])
    file = given["file"] and str(Path(given["file"]).expanduser().absolute())
    parameters = {
        "file": ParameterValue(file, value_type=str),
        "speed": _speed(given["speed"]),
        "loop": is_true(given, "loop"),
        "await_viewer": shows_rviz,
    }
    _check_topic(given["topic"])
    notes = _libraries.check([], viewer_packages(wants_rviz))
    if file:
        _check_file(file, robot)
    else:
        notes.append(_advice_for_bag(given["topic"]))
    # All that it publishes, tf too, is in a namespace that no robot has, on any computer.
    namespace = f"/replay_{os.urandom(6).hex()}"
    player = Node(
        executable=sys.executable,
        exec_name="replay",
        namespace=namespace,
        arguments=[
            *("-m", "delta_bringup._run_node", "delta_bringup._replay.node"),
            f"--robot={robot.source}",
            "--machine=simulated",
        ],
        parameters=[parameters],
        remappings=[("recorded", given["topic"])],
        output="screen",
        on_exit=Shutdown(),
    )
    notes.append(f"The replay's topics are in {namespace}")
    actions: list[Action] = [*(LogInfo(msg=note) for note in notes), player]
    viewers = Viewers(robot, ALONE, namespace)
    if is_installed("robot_state_publisher"):
        actions.append(viewers.state_publisher())
    if shows_rviz:
        config = temporary_rviz_file(context, replay_rviz_config(robot))
        actions.append(viewers.rviz(config, on_exit=Shutdown()))
    return actions


def generate_launch_description() -> LaunchDescription:
    return launch_description(_ARGUMENTS, _start)
