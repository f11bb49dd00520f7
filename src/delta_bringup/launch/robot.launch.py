"""Start a robot: its nodes, robot_state_publisher and RViz."""

import tempfile
from pathlib import Path

from ament_index_python.packages import PackageNotFoundError, get_package_prefix
from launch.actions import DeclareLaunchArgument, LogInfo, OpaqueFunction
from launch.conditions import IfCondition
from launch.substitutions import LaunchConfiguration
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue

from delta_bringup._stack import RESTART_DELAY_S, RESTARTS, Stack
from delta_description import urdf
from delta_description._urdf import rviz_config
from delta_hardware._drivers import Ports
from launch import Action, LaunchContext, LaunchDescription

# tf2 names its topics absolutely; made relative, each namespace has a tree of its own.
_OWN_TF = [("/tf", "tf"), ("/tf_static", "tf_static")]


def _installed(package: str) -> bool:
    try:
        get_package_prefix(package)
    except PackageNotFoundError:
        return False
    return True


def _optional(package: str, effect: str, **options: object) -> Action:
    if _installed(package):
        return Node(package=package, executable=package, remappings=_OWN_TF, **options)
    advice = f"sudo apt install ros-jazzy-{package.replace('_', '-')}"
    return LogInfo(msg=f"{package} is not installed, so {effect}. To get it: {advice}")


def _start(context: LaunchContext) -> list[Action]:
    robot, port, tools_port, namespace = (
        LaunchConfiguration(name).perform(context)
        for name in ("robot", "port", "tools_port", "namespace")
    )
    stack = Stack.claim(robot, Ports(port, tools_port), namespace)
    context.extend_globals({"delta_stack": stack})  # The claim lasts as long as the object.
    actions: list[Action] = [
        Node(
            executable=program,
            exec_name=name,
            arguments=arguments,
            output="screen",
            respawn=True,
            respawn_delay=RESTART_DELAY_S,
            respawn_max_retries=RESTARTS,
        )
        for name, (program, *arguments) in stack.commands().items()
    ]
    description = ParameterValue(urdf(stack.robot), value_type=str)
    # Its default of 20 Hz would drop most joint states and make the robot stutter in RViz.
    rate = 2 * stack.robot.joint_state_rate
    actions.append(
        _optional(
            "robot_state_publisher",
            "there is no TF and no robot_description",
            namespace=stack.namespace,
            parameters=[{"robot_description": description, "publish_frequency": rate}],
        )
    )
    if IfCondition(LaunchConfiguration("rviz")).evaluate(context):
        folder = tempfile.TemporaryDirectory(prefix="delta-")
        context.extend_globals({"delta_rviz_folder": folder})
        config = Path(folder.name) / "robot.rviz"
        config.write_text(rviz_config(stack.robot), encoding="utf-8")
        actions.append(
            _optional(
                "rviz2",
                "the robot runs without a picture",
                namespace=stack.namespace,
                arguments=["-d", str(config)],
            )
        )
    return actions


def generate_launch_description() -> LaunchDescription:
    return LaunchDescription(
        [
            DeclareLaunchArgument(
                "robot", default_value="pharma_delta", description="A preset's name or a robot file"
            ),
            DeclareLaunchArgument(
                "port", default_value="", description="The serial port; none runs the simulator"
            ),
            DeclareLaunchArgument(
                "tools_port",
                default_value="",
                description="The tools' Arduino, if the joints are not on one",
            ),
            DeclareLaunchArgument(
                "namespace", default_value="", description="The namespace of every node and topic"
            ),
            DeclareLaunchArgument("rviz", default_value="true", description="Start RViz"),
            OpaqueFunction(function=_start),
        ]
    )
