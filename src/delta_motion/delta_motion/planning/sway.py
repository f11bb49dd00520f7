"""A tuned robot's frame: the shaper that leaves it at rest, and how far it sways on the way.

The frame is a mass on a spring in x and another in y, pushed by the tool's acceleration. A shaper
that cancels both frequencies ends the sway with the move. Until then the tool is commanded against
the sway, so that the frame does not shake the arms, which would push it again.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from delta_description import RobotConfig
from delta_description.tuning import Tuning
from delta_kinematics import Kinematics
from delta_kinematics.arrays import TINY, Array
from delta_motion.path import STANDING_KINDS, Kind, Step
from delta_motion.planning.shaping import InputShaper
from delta_motion.planning.ticks import TICK
from delta_motion.planning.torque import TorqueModel


class Excitation(NamedTuple):
    """How hard a path may shake the machine, as a factor on a single move along x or y."""

    along_x: float
    along_y: float
    #: Of the arms. A row of short moves can pump up their swing.
    pumping: float = 1.0


ANY_PATH = Excitation(1.0, 1.0, 12.0)
#: A pick goes any way, but a cup or jaws forgive twice the ringing that is left of other moves.
FOR_A_GRIP = Excitation(0.5, 0.5)

_MOST_STEPS = 200
_FEW_LINES = 4
_LEAST_SIDEWAYS = 0.25  # The arms push the frame a little in every direction.
_SETTLED = 5e-5  # Metres of ringing that are not worth a longer shaper.
_LONGEST_SPACING = 45  # Ticks from one impulse to the next.
_OUTER_WEIGHTS = np.linspace(0.25, 0.5, 11)
_FADE_TICKS = 12
# These were chosen on simulated builds. `benchmarks/bench_tuning.py` judges them on others.
_AVERAGES = InputShaper(6, 4)
# The second one takes a motor across its play, by at most so many electrical radians in a tick.
_CROSSING_RATE = 0.5
_LONGEST_CROSSING = 20
_PUSHES = 3.0  # A move's changes of force add up to this many times one arm's greatest force.
# The shares of the stretch and of the backlash that are left as ringing, though fed forward.
_STRETCH_ERROR = 0.05
_PLAY_ERROR = 0.1
_ARMS_DAMPING = 0.06


@dataclass(frozen=True)
class Mode:
    """A swing that a move would leave behind without a shaper."""

    frequency: float
    damping: float
    #: In metres at the tool.
    amplitude: float


def pushed_mass(robot: RobotConfig, torque: TorqueModel) -> float:
    """The kilograms that the empty robot throws about when its tool moves sideways."""
    home = np.array(robot.joints.home)
    per_tool = np.linalg.pinv(Kinematics(robot).jacobian(home))
    still = np.zeros((len(home), 3))
    needed = torque.dynamics.terms(home[:, None] + still, per_tool, still).inertia
    links = torque.of_links(torque.holding(home[:, None])._replace(needed=needed, accels=per_tool))
    return float(np.diagonal(per_tool.T @ links)[:2].mean())


def quickest_shaper(averages: InputShaper, modes: list[Mode]) -> InputShaper:
    """`averages` with the two or three impulses after which these modes have died away soonest."""
    spacings = np.arange(0, 2 * _LONGEST_SPACING + 1)[:, None] * TICK / 2
    outer = _OUTER_WEIGHTS[None]
    # Later impulses are smaller, to match what is left of the first one's swing.
    strongest = max(modes, key=lambda mode: mode.amplitude)
    decay = np.exp(-strongest.damping * math.tau * strongest.frequency * spacings)
    sizes = np.array([outer + 0 * decay, (1 - 2 * outer) * decay, outer * decay**2])
    sizes /= sizes.sum(axis=0)
    ringing = np.zeros(sizes.shape[1:])
    for mode in modes:
        pole = math.tau * mode.frequency * (-mode.damping + 1j * math.sqrt(1 - mode.damping**2))
        ago = np.arange(len(averages.weights)) * TICK
        step = np.exp(pole * spacings)
        left = np.abs(sizes[0] * step**2 + sizes[1] * step + sizes[2])
        left = left * abs(averages.weights @ np.exp(pole * ago)) * mode.amplitude
        ringing += np.log(np.maximum(left / _SETTLED, 1.0)) / -pole.real
    best = np.unravel_index(np.argmin(2 * spacings + ringing), ringing.shape)
    spacing = float(spacings[best[0], 0])
    if not spacing:
        return averages
    impulses = tuple(
        (index * spacing, round(float(size[best]), 4))
        for index, size in enumerate(sizes)
        if size[best]
    )
    return InputShaper(averages.taps, averages.second_taps, impulses)


def frame_modes(tuning: Tuning, forces: tuple[float, float]) -> list[Mode]:
    """The frame's two, if each gives way by its whole static deflection under its force."""
    axes = zip(tuning.frame_frequencies, tuning.frame_mobility, forces, strict=True)
    return [
        Mode(hertz, max(tuning.frame_damping, 0.005), force * mobility / (math.tau * hertz) ** 2)
        for hertz, mobility, force in axes
    ]


def excitation_of(start: Array, steps: Sequence[Step]) -> Excitation:
    """That of arches and a few lines from `start`, rounded up. Any other may do anything."""
    moves = [step for step in steps if step.kind not in STANDING_KINDS]
    lines = sum(step.kind != Kind.ARCH for step in moves)
    if not 0 < len(moves) <= _MOST_STEPS or lines > _FEW_LINES:
        return ANY_PATH
    points = [start.tolist()]
    for step in moves:
        if step.kind != Kind.ARCH and (step.kind != Kind.LINES or len(step.values) > 3):
            return ANY_PATH
        points.append(list(step.values[:3]))
    chords = np.abs(np.diff(points, axis=0))
    shares = (chords / (np.linalg.norm(chords, axis=1, keepdims=True) + TINY)).max(axis=0)
    x, y = np.maximum(np.ceil(4 * shares[:2] - 0.2) / 4, _LEAST_SIDEWAYS).tolist()
    return Excitation(x, y)


class TunedShapers:
    """The shaper of a tuned robot for each payload. `levers` are metres of the tool per radian."""

    def __init__(self, robot: RobotConfig, torque: TorqueModel, levers: Array) -> None:
        assert robot.tuning and robot.torque_percent  # noqa: PT018
        self._tuning = robot.tuning
        self._torque = torque
        self._home = np.array(robot.joints.home)
        self._levers = levers
        self._allowed = robot.torque_percent / 100 * torque.at_rest[:, 0]
        crossing = max(self._tuning.backlash) / float(torque.lag_scales.min()) / _CROSSING_RATE
        ticks = min(max(_AVERAGES.second_taps, round(crossing)), _LONGEST_CROSSING)
        self._averages = InputShaper(max(_AVERAGES.taps, ticks), ticks)
        self._known: dict[tuple[float, Excitation], InputShaper] = {}

    def for_payload(self, payload: float, excitation: Excitation) -> InputShaper:
        payload = round(payload, 2)
        if (payload, excitation) not in self._known:
            force = _PUSHES * float(np.mean(self._allowed / self._levers))
            modes = frame_modes(
                self._tuning, (force * excitation.along_x, force * excitation.along_y)
            )
            modes.append(self._arms_mode(payload, excitation.pumping))
            self._known[payload, excitation] = quickest_shaper(self._averages, modes)
        return self._known[payload, excitation]

    def _arms_mode(self, payload: float, pumping: float) -> Mode:
        """The slowest swing of the arms, as far as the errors of the fit excite it."""
        compliance = np.array(self._tuning.compliance) / 1000
        period = self._torque.ringing_periods(self._home, payload, compliance[:, None]).max()
        error = _STRETCH_ERROR * compliance * self._allowed
        error += _PLAY_ERROR * np.array(self._tuning.backlash)
        frequency = 1 / max(float(period), TICK)
        return Mode(frequency, _ARMS_DAMPING, pumping * float(np.mean(error * self._levers)))


@lru_cache(maxsize=32)
def sway_weights(tuning: Tuning, shaper: InputShaper) -> Array:
    """For x and y: the frame's metres per newton on it before the shaper, from the newest back.

    What the shaper leaves of the swing is faded out, so that the commands end with the move.
    """
    count = len(shaper.weights)
    times = np.arange(count) * TICK
    fading = np.sin(np.minimum((count - 1 - np.arange(count)) / _FADE_TICKS, 1) * math.pi / 2) ** 2
    rows = []
    for mode, mobility in zip(frame_modes(tuning, (1.0, 1.0)), tuning.frame_mobility, strict=True):
        rate = math.tau * mode.frequency
        damped = rate * math.sqrt(1 - mode.damping**2)
        response = np.exp(-mode.damping * rate * times) * np.sin(damped * times) / damped
        rows.append(mobility * TICK * np.convolve(shaper.weights, response)[:count] * fading)
    return np.array(rows)
