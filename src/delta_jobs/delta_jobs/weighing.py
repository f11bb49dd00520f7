"""The highest share of its motors' torque that a job needs, and the warning if that is too much."""

from collections.abc import Iterable

from delta_description import RobotConfig
from delta_jobs.job import WARNING
from delta_kinematics import Kinematics
from delta_kinematics.formatting import show_point
from delta_motion.planning.buffer import TrajectoryBuffer
from delta_motion.planning.peak_load import Peak, peak_load
from delta_motion.planning.ringing import peak_with_ringing
from delta_motion.planning.ticks import TICK
from delta_motion.planning.timed_path import TimedPath

# So many seconds of a job are judged setpoint by setpoint. The rest is judged before the shaper,
# which is quicker and errs on the high side. The ringing is judged for all of it.
_EXACT_SECONDS = 120.0
_BLOCK = 4096


class PeakTorque:
    """The peaks of the paths that were added."""

    def __init__(self, robot: RobotConfig) -> None:
        self._robot = robot
        #: What the plan itself needs. None if the torque is not known.
        self.peak: Peak | None = None
        #: The same with the ringing. None also if the robot has no stepper that can lose steps.
        self.with_ringing: Peak | None = None
        self._seconds_left = _EXACT_SECONDS

    def add(self, path: TimedPath) -> None:
        if path.context.torque is None:
            return
        if path.duration <= self._seconds_left:
            self._seconds_left -= path.duration
            buffer = TrajectoryBuffer.along(path)
            peaks = [_peak_from(buffer, first) for first in range(0, buffer.last + 1, _BLOCK)]
        else:
            peaks = [peak_load(path.context, path.spline, path.fastest, path.payloads)]
        self.peak = _highest([self.peak, *peaks])
        if path.context.torque.can_lose_steps:
            self.with_ringing = _highest([self.with_ringing, self.peak, peak_with_ringing(path)])

    @property
    def warning(self) -> str | None:
        """Why the motors may not follow the job, and what to do. It has no full stop."""
        by_torque = bool(self._robot.torque_percent)
        if self.peak and _is_too_much(self.peak):
            remedy = "Lower" if by_torque else "Lower the limits, or set"
            return (
                f"{self._needs(self.peak, 'needs')}, and will lose steps or fall behind. "
                f"{remedy} limits.torque_percent"
            )
        if self.with_ringing and _is_too_much(self.with_ringing):
            unit = self._robot.mechanism.axes.unit
            limit = "torque_percent" if by_torque else f"joint_accel_{unit}_s2"
            return (
                "the robot may lose steps: with the ringing that these moves pump up, on belts or "
                f"gears that give, {self._needs(self.with_ringing, 'needs up to')}. "
                f"Lower limits.{limit}, or the job's feed"
            )
        return None

    @property
    def notes(self) -> list[str]:
        """The warning, if there is one, for a job's notes."""
        if (warning := self.warning) is None:
            return []
        if borrowed := self._robot.borrowed:
            warning += f". That is only a guess: {borrowed.removesuffix('.')}"
        return [WARNING + warning]

    def _needs(self, peak: Peak, verb: str) -> str:
        place = show_point(Kinematics(self._robot).forward(peak.joints))
        name = self._robot.joint_names[peak.joint]
        return f"{name} {verb} {peak.share:.0%} of its motor's torque at {place}"


def _is_too_much(peak: Peak) -> bool:
    return round(peak.share, 2) > 1


def _highest(peaks: Iterable[Peak | None]) -> Peak:
    return max(filter(None, peaks), key=lambda peak: peak.share)


def _peak_from(buffer: TrajectoryBuffer, first: int) -> Peak:
    load = buffer.load(first, min(first + _BLOCK, buffer.last))
    share, joint, at = load.highest()
    return Peak(share, joint, (first + at) * TICK, buffer.setpoints(first + at, first + at)[0])
