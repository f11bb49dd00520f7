"""One test move as it is to be played, and how tuned moves compare with untuned ones."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from delta_analysis.tuning import judging
from delta_analysis.tuning.fit import Fit
from delta_analysis.tuning.moves import Move
from delta_analysis.tuning.records import Record, Sensor, make_record
from delta_description import DeltaError, RobotConfig
from delta_description.staleness import machine_checksum
from delta_description.tuning import UNTUNED_PERCENT, Tuning
from delta_kinematics import Kinematics
from delta_kinematics.arrays import Array
from delta_motion import PathError, plan
from delta_motion.planning.context import context_for

_COMPLIANCES = 0.01, 100.0  # What a robot file can hold.
_MOST_BACKLASH = math.radians(3)


@dataclass(frozen=True)
class Trial:
    """A move, with the tuning and the percentage of the torque that it is planned by."""

    name: str
    robot: RobotConfig
    move: Move
    payload: float
    tuning: Tuning | None
    percent: float

    @cached_property
    def planned_by(self) -> RobotConfig:
        return self.robot.with_trial(self.tuning, self.percent)

    @cached_property
    def motion(self) -> tuple[Array, Array]:
        """Its setpoints and its commands, with a row for each tick. Raises `DeltaError`."""
        move = self.move
        try:
            trajectory = plan(self.planned_by, move.path, move.start, payload=self.payload)
        except PathError as error:
            raise DeltaError(f"the test move {self.name} cannot be made: {error}") from None
        return trajectory.sample()[1], trajectory.commands()[1]

    @property
    def peak_percent(self) -> float:
        """The most of a motor's torque that its plan needs."""
        torque = context_for(self.planned_by).torque
        assert torque
        return 100 * torque.load(self.motion[0].T, self.payload).highest()[0]

    def record(self, times: Array, accelerations: Array, name: str | None = None) -> Record:
        """From readings on the clock of `motion`. Raises `RecordError`."""
        kinematics = Kinematics(self.robot)
        readings = times, accelerations
        return make_record(name or self.name, kinematics, self.payload, self.motion, readings)


@dataclass(frozen=True)
class Comparison:
    """The same fresh moves, untuned and tuned."""

    payload: float
    #: The mean seconds until the tool has settled. Infinite if an untuned move stalled.
    before: float
    after: float
    #: For each move, the tool's distance from its place of rest at each tick.
    curves_before: tuple[Array, ...]
    curves_after: tuple[Array, ...]

    @classmethod
    def of(
        cls,
        payload: float,
        untuned: Sequence[Record | None],
        tuned: Sequence[Record | None],
        sensor: Sensor,
    ) -> "Comparison":
        def seconds(records: Sequence[Record | None]) -> float:
            each = [judging.settling_time(one, sensor) if one else math.inf for one in records]
            return float(np.mean(each))

        def curves(records: Sequence[Record | None]) -> tuple[Array, ...]:
            return tuple(judging.distance_from_rest(one, sensor) for one in records if one)

        return cls(payload, seconds(untuned), seconds(tuned), curves(untuned), curves(tuned))

    @property
    def load(self) -> str:
        return f"With {1000 * self.payload:g} g" if self.payload else "Empty"

    def __str__(self) -> str:
        before = "a motor stalls" if math.isinf(self.before) else f"after {self.before:.2f} s"
        return f"{self.load}, fresh arches settle after {self.after:.2f} s; untuned, {before}."


def as_tuning(robot: RobotConfig, fit: Fit, payload: float) -> Tuning:
    """The fit as a robot file keeps it, at the untuned share."""

    def numbers(values: Array) -> tuple[float, ...]:
        return tuple((values.ravel().round(4) + 0.0).tolist())

    frame = fit.frame
    along_x, along_y = numbers(np.array(frame.frequencies))
    mobility_x, mobility_y = numbers(np.minimum(frame.mobility, 10.0))
    return Tuning(
        torque_percent=UNTUNED_PERCENT,
        replaces_percent=robot.limits.torque_percent,
        payload=payload,
        compliance=numbers(np.clip(1000 * fit.compliance, *_COMPLIANCES)),
        backlash=tuple(np.minimum(fit.backlash, _MOST_BACKLASH).tolist()),
        extra_mass=round(fit.extra_mass, 4),
        lag_terms=numbers(fit.lag_terms),
        frame_frequencies=(along_x, along_y),
        frame_damping=round(frame.damping, 4),
        frame_mobility=(mobility_x, mobility_y),
        sensor_axes=numbers(fit.sensor.axes),
        sensor_delay=round(fit.sensor.delay, 5),
        machine=machine_checksum(robot),
    )
