"""A mechanism that takes a whole pose, whose last rows are the robot's extra axes."""

from delta_kinematics.arrays import Array
from delta_kinematics.mechanism import Differential, Mechanism
from delta_kinematics.wrapped import WrappedMechanism


class IgnoringExtraAxes(WrappedMechanism):
    """It reads only the first `count` joints of a pose, and gives only those."""

    def __init__(self, inner: Mechanism, count: int) -> None:
        super().__init__(inner)
        self._count = count

    def inner_joints(self, joints: Array) -> Array:
        return joints[: self._count]

    def differential(self, points: Array, joints: Array) -> Differential:
        return _OfFirstJoints(super().differential(points, joints), self._count)


class _OfFirstJoints(Differential):
    def __init__(self, inner: Differential, count: int) -> None:
        self._inner = inner
        self._count = count

    def margin(self) -> Array:
        return self._inner.margin()

    def joint_rates(self, tool_rates: Array) -> Array:
        return self._inner.joint_rates(tool_rates)

    def tool_rates(self, joint_rates: Array) -> Array:
        return self._inner.tool_rates(joint_rates[: self._count])
