"""The load on open-loop steppers, with the ringing that a motion pumps up.

The robot hangs on springs: the steppers' own, and behind them belts, gears and rods. Each change of
torque starts a swing, and changes that come in step with that swing add up. A swing of rate ω and
damping ratio ζ turns the torque τ that the plan needs into

    τ − share × s² / (s² + 2ζωs + ω²) × τ

where `share` is the part of the springs' give that is not fed forward. A robot file does not say
how soft its parts are, so each ω is tried, from a rigid machine's down to a hobby machine's, and
the worst counts. A tuning does say it, and leaves only a small share.
"""

import math

import numpy as np

from delta_kinematics.arrays import Array
from delta_motion.planning.buffer import TrajectoryBuffer
from delta_motion.planning.peak_load import Peak
from delta_motion.planning.ticks import TICK
from delta_motion.planning.timed_path import TimedPath

# Belts, gears and rods slow the slowest swing to this share of a rigid machine's rate. Like the
# damping ratio it was chosen on the simulator's builds. `benchmarks/bench_flexing.py` judges both.
_SOFTEST = 0.45
_DAMPING_RATIO = 0.07
_LEAST_SHARE = 0.3  # What a wrong mass leaves, or a faster swing that is slowed to that rate.
# Likewise for a tuned robot, whose belts may have softened or whose payload may be a little off.
_SOFTEST_TUNED = 0.9
_TUNED_SHARE = 0.08
_RATE_STEP = 1.06  # From one rate that is tried to the next: a resonance is about that wide.
_STRIDE = 4  # Ticks from one sample to the next. A swing of 25 Hz loses 3% by that.
_BLOCK = 3072  # Samples at a time. With those before and after, they mostly fit an FFT of 4,096.
_DECAYS = 4.0  # A swing is forgotten after so many of its time constants.
_CREEPING_S = 2.0  # A joint that takes longer to turn by its largest lag starts no swing.
_POSES = 4  # Of each block, for the rates at which it swings.


def peak_with_ringing(path: TimedPath) -> Peak | None:
    """The highest share of a motor's torque. None if the path is too slow to start a swing.

    Its robot must have open-loop steppers of known torque.
    """
    buffer = TrajectoryBuffer.along(path)
    peaks = (_peak_from(buffer, block * _BLOCK * _STRIDE) for block in _lively_blocks(path))
    return max(peaks, key=lambda peak: peak.share, default=None)


def _lively_blocks(path: TimedPath) -> list[int]:
    """The blocks in which a stepper does more than creep, so that a dwell of days costs nothing."""
    assert path.context.torque
    lags = path.context.torque.largest_lag()
    profile = path.fastest
    blocks = set[int]()
    for first in range(0, len(profile.times) - 1, _BLOCK):
        knots = slice(first, first + _BLOCK + 1)
        times = profile.times[knots]
        travels = np.diff(path.joints(profile.distances[knots])[path.context.mechanism_joints])
        creep = lags[:, None] * np.diff(times) / _CREEPING_S
        is_lively = (np.abs(travels) > creep)[lags > 0].any(axis=0)
        own = (times / (_BLOCK * _STRIDE * TICK)).astype(int)
        for begin, end in set(zip(own[:-1][is_lively], own[1:][is_lively], strict=True)):
            blocks.update(range(begin, end + 1))
    return sorted(blocks)


def _peak_from(buffer: TrajectoryBuffer, first: int) -> Peak:
    torque = buffer.context.torque
    interval = _STRIDE * TICK
    assert torque
    last = min(first + _BLOCK * _STRIDE, buffer.last)
    swings = _swings(buffer, first, last)
    softest = min(swings)
    memory = math.ceil(_DECAYS / (_DAMPING_RATIO * softest) / TICK)
    begin = max(first - memory, -2 * _STRIDE)
    # After the path's end the robot swings on, and one more swing is the highest of those.
    end = last + math.ceil(math.tau / softest / TICK)
    setpoints = buffer.setpoints(begin - _STRIDE, end + _STRIDE)[::_STRIDE].T
    load = torque.load(setpoints, buffer.payloads(begin, end)[::_STRIDE], interval)

    count = load.needed.shape[1]
    size = 1 << (count + memory // _STRIDE).bit_length()  # No swing may wrap round to the start.
    spectrum = np.fft.rfft(load.needed - load.needed[:, :1], size)
    s = 1j * math.tau * np.fft.rfftfreq(size, interval)
    worst = np.abs(load.needed)
    for rate, share in swings.items():
        response = share * s**2 / (s**2 + 2 * _DAMPING_RATIO * rate * s + rate**2)
        swing = np.fft.irfft(spectrum * response, size)[:, :count]
        worst = np.maximum(worst, np.abs(load.needed - swing))
    worst[:, : max(first - begin, 0) // _STRIDE] = 0.0  # An earlier block has judged these.
    highest, joint, at = load._replace(needed=worst).highest()
    return Peak(highest, joint, (begin + at * _STRIDE) * TICK, setpoints[:, at + 1])


def _swings(buffer: TrajectoryBuffer, first: int, last: int) -> dict[float, float]:
    """The rates at which the robot may swing, each with the share that is not fed forward."""
    robot = buffer.context.robot
    if robot.tuning:
        compliance = np.array(robot.tuning.compliance)[:, None] / 1000
        slowest, fastest = _rates(buffer, first, last, compliance)
        return dict.fromkeys(_rates_between(_SOFTEST_TUNED * slowest, fastest), _TUNED_SHARE)
    slowest, fastest = _rates(buffer, first, last, None)
    rates = _rates_between(_SOFTEST * slowest, fastest)
    if not robot.feeds_lag_forward:
        return dict.fromkeys(rates, 1.0)
    return {rate: max(1 - (rate / slowest) ** 2, _LEAST_SHARE) for rate in rates}


def _rates(
    buffer: TrajectoryBuffer, first: int, last: int, compliance: Array | None
) -> tuple[float, float]:
    """The slowest and the fastest swing between two ticks, in radians per second.

    Without `compliance`, they are a rigid machine's.
    """
    torque = buffer.context.torque
    assert torque
    payloads = buffer.payloads(first, last)
    periods = [
        torque.ringing_periods(buffer.setpoints(tick, tick)[0], payload, compliance)
        for tick in np.linspace(first, last, _POSES).astype(int).tolist()
        for payload in {payloads.min(), payloads.max()}
    ]
    return math.tau / float(np.max(periods)), math.tau / float(np.min(periods))


def _rates_between(low: float, high: float) -> list[float]:
    count = math.ceil(math.log(high / low, _RATE_STEP)) + 1
    return list(np.geomspace(low, high, count).tolist())
