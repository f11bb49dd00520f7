"""Verbs that answer from the robot file alone."""

import json
from argparse import ArgumentParser, Namespace
from collections.abc import Iterable

import delta_description
from delta_bringup._cli.common import (
    DEFAULT_ROBOT,
    Verbs,
    add_point,
    no_arguments,
    number,
    point_hint,
    point_of,
    rounded,
)
from delta_description import DeltaError, RobotConfig, load_robot


def _print_pose(robot: RobotConfig, joints: Iterable[float], point: Iterable[float]) -> None:
    named = dict(
        zip(robot.mechanism.axes.names, rounded(joints, robot.mechanism.axes.scale), strict=True)
    )
    print(json.dumps({"joints": named, "position_mm": rounded(point)}))


def ik(arguments: Namespace) -> None:
    """Print the joint positions that put the tool on a point."""
    import numpy as np

    from delta_kinematics import Kinematics, UnreachableError

    robot = load_robot(arguments.robot or DEFAULT_ROBOT)
    kinematics = Kinematics(robot)
    point = kinematics.workspace.flattened(np.array(point_of(arguments)))
    try:
        if not arguments.ignore_limits:
            kinematics.check(point)
        _print_pose(robot, kinematics.inverse(point), point)
    except UnreachableError as error:
        home_z = kinematics.forward(robot.joints.home)[2]
        hint = point_hint(arguments, bool(robot.mechanism.sheet), home_z)
        raise DeltaError(f"{error}{hint}") from None


def fk(arguments: Namespace) -> None:
    """Print where the tool is at given joint positions."""
    import numpy as np

    from delta_kinematics import Kinematics

    robot = load_robot(arguments.robot or DEFAULT_ROBOT)
    if len(arguments.joints) != len(robot.mechanism.axes.names):
        raise DeltaError(f"give one number for each of {', '.join(robot.mechanism.axes.names)}.")
    kinematics = Kinematics(robot)
    joints = np.array(arguments.joints) * robot.mechanism.axes.scale
    point = kinematics.forward(joints)
    if not arguments.ignore_limits and (problem := kinematics.workspace.joints_problem(joints)):
        raise DeltaError(f"this pose {problem}. --ignore-limits answers all the same.")
    _print_pose(robot, joints, point)


def urdf(arguments: Namespace) -> None:
    """Print the robot's URDF."""
    print(delta_description.urdf(load_robot(arguments.robot or DEFAULT_ROBOT)), end="")


def mjcf(arguments: Namespace) -> None:
    """Print the robot's model for the physics engine MuJoCo."""
    from delta_physics import model

    print(model.mjcf(load_robot(arguments.robot or DEFAULT_ROBOT)), end="")


def _ignore_limits(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--ignore-limits", action="store_true", help="answer for any pose that the links allow"
    )


def _ik_arguments(parser: ArgumentParser) -> None:
    add_point(parser)
    _ignore_limits(parser)


def _fk_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "joints", type=number, nargs="+", metavar="J", help="degrees or mm, one per joint"
    )
    _ignore_limits(parser)


VERBS: Verbs = {ik: _ik_arguments, fk: _fk_arguments, urdf: no_arguments, mjcf: no_arguments}
