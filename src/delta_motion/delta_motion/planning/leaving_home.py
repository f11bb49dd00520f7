"""Lower ways for an arch that starts in the home pose.

An arch rises above its higher end, so as to lift a part clear of its neighbours. Nothing stands
around the home pose, which is often near the top of the workspace. From there it is enough to
come down on the target from the arch's height.
"""

from collections.abc import Sequence

import numpy as np

from delta_kinematics.arrays import Array
from delta_motion.path import STANDING_KINDS, Kind, Step
from delta_motion.planning.context import PlanningContext

_AT_HOME = 1e-5  # Radians or metres.


def is_at_home(context: PlanningContext, joints: Array) -> bool:
    return bool(np.abs(joints - context.home)[context.mechanism_joints].max() < _AT_HOME)


def first_move(steps: Sequence[Step]) -> int | None:
    """The index of the first step that moves the mechanism."""
    return next(
        (index for index, step in enumerate(steps) if step.kind not in STANDING_KINDS), None
    )


def lower_tops(context: PlanningContext, joints: Array, step: Step) -> list[float]:
    """At which z a first move may cross, if it is an arch that cannot rise. The highest first."""
    if step.kind != Kind.ARCH or not is_at_home(context, joints):
        return []
    home_z = float(context.mechanism.forward(joints[:, None])[0][2, 0])
    target_z, height = step.values[2:]
    if height == 0 or home_z <= target_z:
        return []
    lowest = target_z + height
    return [home_z, lowest] if home_z > lowest else [lowest]
