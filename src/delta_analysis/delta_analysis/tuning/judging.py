"""What a record shows by itself: which way round the sensor is, a stall, and the settling."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy import signal

from delta_analysis.tuning import filters
from delta_analysis.tuning.felt import FeltMove, Machine
from delta_analysis.tuning.records import Record, RecordError, Sensor
from delta_description import RobotConfig
from delta_description.tuning import Tuning
from delta_kinematics.arrays import Array, norm
from delta_motion.planning.ticks import TICK

#: The tool has settled once it stays within this many metres of its place of rest.
SETTLED = 1e-4
_STALL = 0.5
_STALL_BAND = 4.0, 30.0
_JITTER = 0.002  # Seconds by which a record's clock may be off.
_GUESS_BAND = 2.0, 12.0  # Mostly below the swings, where the tool follows its plan.
_SETTLING_BAND = 6.0, 90.0
_DELAYS = np.arange(-40, 41) * TICK
_GAINS = 0.7, 1.4
_LIKE = 0.1  # A record is of a move if they differ by less than this share.
_UNLIKE = 0.25
_RATTLE_HZ = 120.0  # Above any swing of the arms or the frame.
_RATTLE_TICKS = 30, 200
_RATTLE = 1.5  # m/s², RMS. Knocking gears make 0.6, and a sensor with 0.1 mm of play 2.9.
_LOUDER = 5.0
_IS_LOOSE = "It is loose, or something on the platform is. Screw it down."
_NOTABLE_PAYLOAD = 0.3  # Of the moving mass.
_FAR_BETTER = 0.7
_QUIET = 0.1  # Of the planned motion.


def _unlikeness(measured: Array, planned: Array) -> float:
    """The size of their difference, as a share of the plan's."""
    ticks = min(measured.shape[1], planned.shape[1])
    difference = filters.displacement(measured[:, :ticks] - planned[:, :ticks], *_GUESS_BAND)
    return float(
        np.linalg.norm(difference) / np.linalg.norm(filters.displacement(planned, *_GUESS_BAND))
    )


def _best_sensor(records: Sequence[Record]) -> Sensor:
    planned = np.hstack([filters.displacement(one.planned, *_GUESS_BAND) for one in records])
    felt = np.hstack([filters.displacement(one.felt, *_GUESS_BAND) for one in records])
    trials = []
    for delay in _DELAYS.tolist():
        shifted = filters.earlier(felt, delay)
        to_sensor = np.linalg.lstsq(planned.T, shifted.T, rcond=None)[0].T
        trials.append((float(np.linalg.norm(to_sensor @ planned - shifted)), delay, to_sensor))
    _, delay, to_sensor = min(trials, key=lambda trial: trial[0])
    return Sensor(np.linalg.pinv(to_sensor), delay)


def guess_sensor(records: Sequence[Record]) -> tuple[Sensor, list[Record]]:
    """Its axes and its delay, and the records that agree with those. Raises `RecordError`."""
    kept = list(records)
    while True:
        sensor = _best_sensor(kept)
        errors = [_unlikeness(one.measured(sensor), one.planned) for one in kept]
        if max(errors) < _LIKE or len(kept) <= max(len(records) // 2, 4):
            break
        del kept[int(np.argmax(errors))]
    if max(errors) > _UNLIKE:
        raise RecordError(
            "the records are not of these moves, whichever way round the sensor is. Check that "
            "each is beside its own move and on its clock, that the sensor is firmly on the "
            "platform, and that the motors do not stall."
        )
    gains = 1 / np.linalg.svd(sensor.axes, compute_uv=False)
    if gains.min() < _GAINS[0] or gains.max() > _GAINS[1]:
        raise RecordError(
            f"the sensor feels {gains.min():.0%} to {gains.max():.0%} of the planned motion. Check "
            "that it is firmly on the platform, and the robot file's gear_ratio and microsteps."
        )
    return sensor, kept


def _buzz(record: Record, first: int, last: int) -> float:
    """The RMS of what is faster than any swing, between two ticks."""
    return float((record.felt - filters.smoothed(record.felt, _RATTLE_HZ))[:, first:last].std())


def check_firm(records: Sequence[Record]) -> None:
    """Raise `RecordError` if the sensor rattles after untuned moves, when the motors are quiet."""
    first, last = _RATTLE_TICKS
    if np.median([_buzz(one, one.end + first, one.end + last) for one in records]) > _RATTLE:
        raise RecordError(f"the sensor rattles after each move. {_IS_LOOSE}")


def check_still_firm(records: Sequence[Record], earlier: Sequence[Record]) -> None:
    """Raise `RecordError` if it rattles in moves without a stall, far more than in earlier ones."""
    if len(records) < 2 or not earlier:
        return
    now, before = (
        np.median([_buzz(one, one.start, one.end) for one in own]) for own in (records, earlier)
    )
    if now > _LOUDER * before:
        raise RecordError(f"the sensor has begun to rattle. {_IS_LOOSE}")


def check_moved(records: Sequence[Record]) -> None:
    for one in records:
        felt, planned = (
            np.linalg.norm(filters.displacement(rows, *_STALL_BAND))
            for rows in (one.felt, one.planned)
        )
        if felt < _QUIET * planned:
            raise RecordError(
                f"{one.name}: the sensor felt no move. Is it on the platform? Are the motors on?"
            )


def is_unlike_its_plan(record: Record) -> bool:
    """Whichever way round the sensor is. It is a coarse test for a stall, for want of a fit."""
    planned = filters.displacement(record.planned, *_GUESS_BAND)
    felt = filters.displacement(record.felt, *_GUESS_BAND)
    both = np.vstack((felt, np.gradient(felt, axis=1)))  # The second half takes up a delay.
    error = both.T @ np.linalg.lstsq(both.T, planned.T, rcond=None)[0] - planned.T
    return bool(np.linalg.norm(error) > _LIKE / 2 * np.linalg.norm(planned))


def _error(machine: Machine, record: Record, tuning: Tuning) -> Array:
    """How far the tool was off the place where the tuning has it, at each tick.

    Stretch and ringing do not count, as the tuning explains them.
    """
    measured = record.measured(Sensor.of(tuning))
    unexplained = FeltMove(machine, record, measured).unexplained(tuning)
    error = filters.displacement(unexplained, *_STALL_BAND)
    by_delay = filters.displacement(np.gradient(measured, TICK, axis=1), *_STALL_BAND)
    late = np.clip(np.vdot(error, by_delay) / np.vdot(by_delay, by_delay), -_JITTER, _JITTER)
    left: Array = error - late * by_delay
    return left


def slips(robot: RobotConfig, record: Record, tuning: Tuning) -> float:
    """The tool's largest error beyond the play, in slips of four full steps."""
    machine = Machine(robot)
    angle = norm(_error(machine, record, tuning)).max() / machine.mechanism.lever
    return float((angle - max(tuning.backlash)) / (math.tau * machine.torque.lag_scales.min()))


def has_stalled(robot: RobotConfig, record: Record, tuning: Tuning) -> bool:
    return slips(robot, record, tuning) > _STALL


def check_payload(
    robot: RobotConfig, records: Sequence[Record], tuning: Tuning, other: float
) -> None:
    """Raise `RecordError` if most of these, which share a payload, fit `other` kg far better."""
    machine = Machine(robot)
    told = records[0].payload
    if abs(told - other) < _NOTABLE_PAYLOAD * machine.pushed_mass:
        return

    def size(record: Record, payload: float) -> float:
        return float(np.linalg.norm(_error(machine, replace(record, payload=payload), tuning)))

    if np.median([size(one, other) / size(one, told) for one in records]) < _FAR_BETTER:
        raise RecordError(
            f"in {records[0].name} and the moves like it, the tool seems to carry "
            f"{1000 * other:g} g, and not {1000 * told:g} g. Play them with the right payload."
        )


def check_is_of_its_move(record: Record, sensor: Sensor, others: Sequence[Record]) -> None:
    """For what looks like a stall: raise `RecordError` if it is a clean run of something else."""
    measured = record.measured(sensor)
    own = _unlikeness(measured, record.planned)
    for other in others:
        if _unlikeness(measured, other.planned) < min(_LIKE, own / 3):
            raise RecordError(f"the readings of {record.name} are those of {other.name}.")
    match = sum(map(signal.correlate, measured, record.planned))
    late = (int(np.argmax(match)) + 1 - measured.shape[1]) * TICK
    if _unlikeness(filters.earlier(measured, late), record.planned) < min(_LIKE, own / 3):
        raise RecordError(
            f"the readings of {record.name} are {1000 * abs(late):.0f} ms "
            f"{'later' if late > 0 else 'earlier'} than those of the other moves. "
            "Time each from its move's first row, to a millisecond."
        )


def distance_from_rest(record: Record, sensor: Sensor) -> Array:
    """For each tick from the move's start. It is true only once the distance is small.

    It is integrated backward from the record's end, so that the move itself does not blur it.
    """
    backward = filters.displacement(record.measured(sensor)[:, ::-1], *_SETTLING_BAND)
    # Run backward, the low-pass makes everything early by its delay.
    early = round(filters.low_pass_delay(_SETTLING_BAND[1]) / TICK)
    return norm(backward[:, ::-1])[record.start - early :]


def settling_time(record: Record, sensor: Sensor) -> float:
    """Seconds from the move's start. If the tool still rings at the record's end, until then."""
    outside = np.flatnonzero(distance_from_rest(record, sensor) > SETTLED)
    return (int(outside[-1]) + 1) * TICK if len(outside) else 0.0
