"""Whether the machine does what it is told, and whether the sensor can still tell."""

import math
from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from delta_description import DeltaError, RobotConfig
from delta_description.tuning import Tuning
from delta_hardware.driver import Accelerations, ChunkAck, DriverState
from delta_hardware.setpoints import TrajectoryChunk
from delta_hardware.stalls.feeling import Felt, Gravity, Resampler
from delta_hardware.stalls.filters import LONGEST_PIECE
from delta_hardware.stalls.played import Played
from delta_hardware.stalls.slip import SlipMeter
from delta_kinematics.arrays import Array
from delta_kinematics.dynamics import GRAVITY
from delta_motion.planning.ticks import TICK

# A stall is more than a share of a slip. More is allowed during and just after planned motion,
# which stretches the arms and rattles them in their play, in ways that a tuning misses.
# These six were chosen on simulated builds. `benchmarks/bench_stalls.py` judges them on others.
_LEAST_SLIP = 0.12
_PER_MOTION = 0.075
_PER_PLAY = 0.8
_RATTLING_MOTION = 0.03
_FADING_S = 0.06
_MOST_SLIP = 0.35  # One slip shows as 0.45 or more, as the band leaves out its slowest part.
# Homing leaves a swing that is not known. So much more is allowed at first, per m/s² of it.
_PER_SHAKING = 0.1
_MOST_AT_FIRST = 0.4  # Unless the switches were just sought, which shakes a loaded robot hard.
_SHAKING_S = 0.3

_LONGEST_SILENCE = 0.15
_LONGEST_GAP_TICKS = 25
_LONGEST_JUMP_TICKS = 4
_MOST_SATURATED_TICKS = 25
_MOST_GRAVITY_ERROR = 0.45 * GRAVITY  # An ADXL345's own zero can be off by 0.36 g.
_UP = 0.0, 0.0, GRAVITY
_WITHOUT = "To run with no watch for stalls, take `accelerometer` out of the robot file"
_NO_READINGS = Accelerations(np.empty(0), np.empty(0), np.empty((0, 3)), np.empty(0, bool))


class Cause(Enum):
    STALL = auto()  # Or a collision.
    SENSOR = auto()


class Alarm(NamedTuple):
    kind: Cause
    message: str


def _blind(problem: str) -> Alarm:
    return Alarm(Cause.SENSOR, f"a stall would go unnoticed, as {problem.rstrip('.')}. {_WITHOUT}")


class StallWatch:
    """It follows a homed robot from the first chunk on, in motion and at rest."""

    def __init__(self, robot: RobotConfig) -> None:
        self._robot = robot
        self._names = robot.mechanism.axes.names
        self._meter: SlipMeter | None = None
        self._axes: Array = np.eye(3)
        self._to_sensor: Array = np.eye(3)
        self._resampler = Resampler()
        self._gravity = Gravity()
        self._played: Played | None = None
        self._first_tick = 0  # Readings up to this one are from before `_played`.
        self._heard_tick = 0.0
        self._judged_tick = 0.0
        self._activity = 0.0
        self._at_first = 0.0
        self._was_homing = False
        self._silence = 0.0
        self._trouble = ""  # What the driver has last said of the sensor.
        self._lost_ticks = 0
        self._saturated_ticks = 0
        #: The most that any joint has seemed to slip, as a share of what would be a stall.
        self.highest = 0.0

    def use(self, tuning: Tuning | None) -> None:
        """Without one it only keeps track of gravity."""
        self.forget()
        self._meter = SlipMeter(self._robot, tuning) if tuning else None
        if tuning:
            self._axes = np.reshape(tuning.sensor_axes, (3, 3))
            self._to_sensor = np.linalg.pinv(self._axes)
            self._resampler.delay = tuning.sensor_delay

    @property
    def is_starting(self) -> bool:
        """Whether the first readings may be about to come."""
        return self._gravity.value is None and self._silence <= _LONGEST_SILENCE

    @property
    def problem(self) -> Alarm | None:
        """Why it could not watch a move now."""
        if self._silence > _LONGEST_SILENCE:
            return _blind(self._trouble or "the accelerometer's readings have stopped")
        if self._saturated_ticks > _MOST_SATURATED_TICKS:
            return _blind(
                "the accelerometer stays at the end of its range of 16 g. Check that it is firmly "
                "on the platform, or lower torque_percent"
            )
        at_rest = self._gravity.value
        if at_rest is None:
            return _blind(self._trouble or "the accelerometer has not yet been read at rest")
        if math.dist(self._axes @ at_rest, _UP) > _MOST_GRAVITY_ERROR:
            return _blind(
                "the accelerometer feels gravity otherwise than when it was tuned: it has come "
                "off, or was turned. Fix it as it was, or run `delta tune` again"
            )
        return None

    def expect(self, chunk: TrajectoryChunk, ack: ChunkAck, state: DriverState) -> None:
        """The driver was offered this chunk, in this state. Only one from rest begins the watch."""
        if self._played is None:
            if self._meter is None or self._gravity.value is None or state.moving:
                return
            payload = 0.0 if chunk.payloads is None else float(chunk.payloads[0])
            self._played = Played(state, len(self._names), payload)
            self._first_tick = self._judged_tick = state.tick
            self._activity = 0.0
            self._allow_for_shaking()
            self._meter.start(self._played.at(np.array([state.tick])))
        self._played.offer(chunk, ack)

    def forget(self) -> None:
        """The machine has left its plan, as for a halt or for homing."""
        self._played = None

    def look(
        self, state: DriverState, readings: Accelerations | DeltaError, seconds: float
    ) -> Alarm | None:
        """`readings` are those since the last look, `seconds` ago, or why there are none."""
        if state.homing or not state.homed or state.probed is not None:
            self.forget()
        self._was_homing |= state.homing
        if isinstance(readings, DeltaError):
            self._trouble = str(readings)
            readings = _NO_READINGS
        self._silence += seconds
        if len(readings.times):
            self._silence = 0.0
            self._heard_tick = readings.ticks[-1]
        while felt := self._resampler.add(readings, LONGEST_PIECE):
            readings = _NO_READINGS
            if alarm := self._take_in(felt):
                return alarm
            if len(felt.ticks) < LONGEST_PIECE:
                break
        if self._played is None or not (state.moving or self._judged_tick < state.tick):
            return None
        if (state.tick - max(self._heard_tick, self._first_tick)) * TICK > _LONGEST_SILENCE:
            return _blind(self._trouble or "the accelerometer's readings are late or have stopped")
        return self.problem

    def _take_in(self, felt: Felt) -> Alarm | None:
        lost = int(np.count_nonzero(~felt.known))
        self._lost_ticks = self._lost_ticks + lost if lost else 0
        saturated = int(np.count_nonzero(felt.saturated))
        self._saturated_ticks = self._saturated_ticks + saturated if saturated else 0
        if self._played is None or felt.ticks[-1] <= self._first_tick:
            self._gravity.find(felt)
            self._allow_for_shaking()
            return None
        first = int(np.searchsorted(felt.ticks, self._first_tick, "right"))
        felt = Felt._make(rows[..., first:] for rows in felt)
        unfelt = max(self._lost_ticks, felt.ticks[0] - self._judged_tick)
        if unfelt > _LONGEST_GAP_TICKS and felt.ticks[-1] > self._judged_tick:
            return _blind(self._trouble or "some of the accelerometer's readings were lost")
        if np.diff(felt.ticks).max(initial=0.0) > _LONGEST_JUMP_TICKS:
            return _blind("the accelerometer's clock has jumped. The computer may be too busy")
        if not lost:
            self._trouble = ""
        return self._judge(felt, self._played)

    def _allow_for_shaking(self) -> None:
        most = math.inf if self._was_homing else _MOST_AT_FIRST
        self._at_first = min(_PER_SHAKING * self._gravity.shaking, most)

    def _allowed(self, planned: Array, play: float) -> Array:
        """At each tick, the share of a slip that is no stall."""
        fading = np.exp(-np.arange(1, planned.shape[1] + 1) * TICK / _FADING_S)
        peaks = np.maximum.accumulate(planned.max(axis=0) / fading)
        activity = np.maximum(peaks, self._activity) * fading
        self._activity = activity[-1]
        rattle = (_PER_PLAY * play) ** 2 * np.minimum(activity / _RATTLING_MOTION, 1.0)
        allowed: Array = np.sqrt(_LEAST_SLIP**2 + _PER_MOTION * activity + rattle)
        allowed = np.minimum(allowed, max(_MOST_SLIP, play))
        self._at_first *= math.exp(-len(fading) * TICK / _SHAKING_S)
        return np.maximum(allowed, _LEAST_SLIP + self._at_first)

    def _judge(self, felt: Felt, played: Played) -> Alarm | None:
        assert self._meter
        assert self._gravity.value is not None
        values = self._axes @ (felt.values - self._gravity.value[:, None])
        slips = self._meter.measure(played.at(felt.ticks), values, felt.known)
        self._gravity.follow(self._to_sensor @ slips.surplus)
        self._judged_tick = felt.ticks[-1]
        self._was_homing = False
        shares = (slips.shares / self._allowed(slips.planned, self._meter.play)).max(axis=1)
        self.highest = max(self.highest, float(shares.max()))
        if shares.max() <= 1:
            return None
        return Alarm(
            Cause.STALL,
            "a motor has stalled, or the tool has hit something: the accelerometer felt it leave "
            f"its path, most at {self._names[int(shares.argmax())]}. Clear the way, check the "
            "payload and that the sensor is firm, and home again",
        )
