"""Guided zeroing: a person steps each joint to its mark."""

import numpy as np

from delta_analysis.calibration.zeroing import pose_at_mark, zeroed
from delta_client.procedures.dialogue import Adjustment, Dialogue, PersonLeftError, Verdict
from delta_client.procedures.machine import Machine
from delta_client.procedures.saving import Draft, draft_of
from delta_description import DeltaError, RobotConfig
from delta_kinematics import Kinematics
from delta_kinematics.arrays import Array
from delta_motion import Path

_FEED = 0.03  # The user's hands and level are on the machine.
_LARGEST_STEP = 10  # Degrees or millimetres.


def zero_joints(
    robot: RobotConfig, machine: Machine, dialogue: Dialogue, output: str | None = None
) -> Draft:
    """Find the joints' zeros. Nothing is saved yet; `output` is that of the `Draft`."""
    try:
        readings = _step_to_marks(robot, machine, dialogue)
    except PersonLeftError:
        raise PersonLeftError("zeroing was left unfinished, and nothing is saved.") from None
    if not readings:
        raise DeltaError("every joint was skipped, so nothing is saved.")
    return draft_of(robot, zeroed(robot, readings), "guided zeroing", output)


def _step_to_marks(robot: RobotConfig, machine: Machine, dialogue: Dialogue) -> dict[int, float]:
    """What each joint reads at its mark, unless the person skips it."""
    poses = [pose_at_mark(robot, joint) for joint in range(len(robot.mechanism.axes.names))]
    if not dialogue.confirm(f"{robot.name} will move slowly, to one joint's mark after another."):
        raise DeltaError("zeroing was not begun, and nothing has moved.")
    readings = {}
    for joint, pose in enumerate(poses):
        way = Path().joint_move(robot.joints.home, feed=_FEED).joint_move(pose, feed=_FEED)
        machine.follow(way)
        if _step_joint(robot, machine, dialogue, joint, pose) is Verdict.RIGHT:
            readings[joint] = machine.joints()[robot.joint_names[joint]]
    return readings


def _step_joint(
    robot: RobotConfig, machine: Machine, dialogue: Dialogue, joint: int, pose: Array
) -> Verdict:
    """Move one joint by the steps that the person asks for, until they give their verdict."""
    axes = robot.mechanism.axes
    workspace = Kinematics(robot).workspace
    while True:
        answer = dialogue.adjust(
            Adjustment(
                name=robot.joint_names[joint],
                goal=robot.mechanism.marks[joint].looks,
                value=pose[joint] / axes.scale,
                unit=axes.unit,
                largest_step=_LARGEST_STEP,
            )
        )
        if isinstance(answer, Verdict):
            return answer
        if not abs(answer) <= _LARGEST_STEP:  # Whatever a front end lets through.
            dialogue.tell(f"The largest step is {_LARGEST_STEP}.")
            continue
        target = pose + np.eye(len(pose))[joint] * answer * axes.scale
        if problem := workspace.joints_problem(target):
            dialogue.tell(f"That step {problem}.")
            continue
        machine.follow(Path().joint_move(target, feed=_FEED))
        pose = target
