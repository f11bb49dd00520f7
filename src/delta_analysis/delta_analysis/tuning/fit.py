"""Fitting the feed-forward itself: the deflection that explains what the sensor felt.

The tool is at forward(command) − J · deflection + the frame's sway. The second derivative of that
must be what the sensor felt. Both sides are integrated again within a band of frequencies, so that
the residual is a distance. The torque comes from the measured acceleration. The equation is then
linear in all but the frame's frequencies and damping, which are searched for.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import optimize

from delta_analysis.tuning import filters
from delta_analysis.tuning.felt import FeltMove, Machine
from delta_analysis.tuning.records import Record, Sensor
from delta_description import RobotConfig
from delta_description.tuning import LAG_TERMS
from delta_kinematics.arrays import Array
from delta_motion.planning.deflection import lag_terms
from delta_motion.planning.ticks import TICK

_HIGHEST_HZ = 45.0
_STRIDE = 4  # Ticks from one equation to the next.
# The frame shows best in the whole rest after a move, and above the move's own frequencies. The
# deflection shows in the move: at rest, friction hides the backlash.
_FRAME_LOWEST_HZ = 10.0
_LOWEST_HZ = 5.0
_REST_TICKS = 30
_FRAME_FREQUENCIES = np.geomspace(8, 60, 70)
_DAMPING = 0.03
# A ridge holds each unknown near its usual value. These say how far it may well be off.
_NOISE = 1.5e-4  # Metres. It is generous, as neighbouring equations share their errors.
_USUAL_COMPLIANCE = 2.0  # Times the stepper's own.
_TERM_SPREAD = 1.0
_MASS_SPREAD = 0.1
_SENSOR_SPREAD = 0.2
_DELAY_SPREAD = 0.005
_JITTER = 0.0005  # Seconds, from one record's clock to the next.


class Frame(NamedTuple):
    """Its sway in x and y: in hertz, and one over the kilograms that sway."""

    frequencies: tuple[float, float]
    damping: float
    mobility: tuple[float, float]


@dataclass(frozen=True)
class Fit:
    """In SI units."""

    compliance: Array
    backlash: Array
    extra_mass: float
    lag_terms: Array
    frame: Frame
    sensor: Sensor
    #: For each record, the root mean square of what the fit does not explain, in metres.
    residuals: Array


class _Rows(NamedTuple):
    """One record's equations before they are filtered: `columns` · unknowns = `known`."""

    columns: Array  # Unknowns, xyz, ticks.
    known: Array
    pushes: Array  # On the frame.
    end: int


class _Problem:
    """Its unknowns are those of `_Rows.columns`, the frame's mobility, and each record's jitter."""

    def __init__(self, robot: RobotConfig, records: Sequence[Record], sensor: Sensor) -> None:
        self._machine = Machine(robot)
        self._torque = self._machine.torque
        self._records = records
        self._mass = self._machine.pushed_mass
        self.sensor = sensor
        self.jitters = np.zeros(len(records))
        own = (self._torque.lag_scales / self._torque.at_rest)[:, 0]
        self.compliance = _USUAL_COMPLIANCE * own
        self.extra_mass = 0.0
        parts = {
            "compliance": (self.compliance, 5 * own),
            "half_play": (0 * own, self._torque.lag_scales[:, 0]),
            "mass": ([0.0], [_MASS_SPREAD * self._mass]),
            "terms": (np.zeros(len(LAG_TERMS)), np.full(len(LAG_TERMS), _TERM_SPREAD)),
            "axes": (np.zeros(9), np.full(9, _SENSOR_SPREAD)),
            "delay": ([0.0], [_DELAY_SPREAD]),
            "mobility": (np.zeros(2), np.full(2, 0.3 / self._mass)),
            "jitters": (self.jitters, np.full(len(records), _JITTER)),
        }
        self._usual, self._spread = map(np.concatenate, zip(*parts.values(), strict=True))
        ends = np.cumsum([len(usual) for usual, _ in parts.values()])
        self._at = {
            name: slice(end - len(usual), end)
            for (name, (usual, _)), end in zip(parts.items(), ends, strict=True)
        }

    def rows(self) -> list[_Rows]:
        """Linearised about the present sensor, compliance and mass."""
        return [self._rows_of(*pair) for pair in zip(self._records, self.jitters, strict=True)]

    def _rows_of(self, record: Record, jitter: float) -> _Rows:
        felt = filters.earlier(record.felt, self.sensor.delay + jitter)
        measured = self.sensor.axes @ felt
        move = FeltMove(self._machine, record, measured)
        load = move.load(self.extra_mass)
        per_kilogram = move.load(self.extra_mass + 1).needed - load.needed
        alone = np.eye(len(record.joints))[:, :, None]
        deflections = [
            *(alone * self._torque.of_links(load)),
            *(alone * move.flanks(load)),
            self.compliance[:, None] * per_kilogram,
            *lag_terms(self._torque, load),
        ]
        shifts = np.array([move.at_the_tool(one) for one in deflections])
        by_axes = (np.eye(3)[:, None, :, None] * felt[None, :, None, :]).reshape(9, 3, -1)
        by_delay = np.gradient(measured, TICK, axis=1)[None]
        # The load has the present extra mass in it already.
        known = move.shortfall + shifts[self._at["mass"]][0] * self.extra_mass
        return _Rows(np.concatenate((shifts, by_axes, by_delay)), known, move.pushes, record.end)

    def matrix(self, rows: list[_Rows], band: "_Band") -> tuple[Array, Array]:
        """The equations and the ridge, in unknowns that count in spreads from their usual values.

        The frame's columns are left at zero.
        """
        blocks = []
        for index, one in enumerate(rows):
            columns = band.sampled(one.columns, one.end).reshape(len(one.columns), -1)
            block = np.zeros((len(self._usual) + 1, columns.shape[1]))
            block[: len(columns)] = columns
            block[self._at["jitters"].start + index] = columns[-1]
            block[-1] = band.sampled(one.known, one.end).ravel()
            blocks.append(block)
        whole = np.concatenate(blocks, axis=1).T / _NOISE
        ridge = np.zeros(len(self._usual))
        ridge[self._at["jitters"]] = -self.jitters / _JITTER
        matrix = np.vstack((whole[:, :-1] * self._spread, np.eye(len(ridge))))
        return matrix, np.append(whole[:, -1] - whole[:, :-1] @ self._usual, ridge)

    def solve(self, rows: list[_Rows], band: "_Band", frame: Frame | None) -> Fit:
        """Fit all but the frame's frequencies and damping, and linearise about the result."""
        matrix, known = self.matrix(rows, band)
        at = self._at
        count = len(known) - len(self._usual)
        if frame:
            for axis, frequency in enumerate(frame.frequencies):
                column = at["mobility"].start + axis
                sway = band.sway(rows, axis, frequency, frame.damping)
                matrix[:count, column] = sway * self._spread[column] / _NOISE
        lowest = np.full(len(self._usual), -np.inf)
        for name in ("compliance", "half_play", "mobility"):
            lowest[at[name]] = (-self._usual / self._spread)[at[name]]
        orthogonal, triangle = np.linalg.qr(matrix)
        steps = optimize.lsq_linear(triangle, orthogonal.T @ known, (lowest, np.inf), "bvls").x
        found = {name: (self._usual + steps * self._spread)[part] for name, part in at.items()}

        self.compliance = found["compliance"]
        self.extra_mass = float(found["mass"][0])
        self.jitters = self.jitters + found["jitters"]
        axes = self.sensor.axes + found["axes"].reshape(3, 3)
        self.sensor = Sensor(axes, self.sensor.delay + float(found["delay"][0]))
        sizes = [band.sampled(one.known, one.end).size for one in rows]
        errors = np.split((matrix @ steps - known)[:count] * _NOISE, np.cumsum(sizes)[:-1])
        x, y = np.maximum(found["mobility"], 0.0).tolist()
        return Fit(
            np.maximum(self.compliance, 0.0),
            2 * np.maximum(found["half_play"], 0.0),
            self.extra_mass,
            found["terms"],
            (frame or Frame((0.0, 0.0), _DAMPING, (0.0, 0.0)))._replace(mobility=(x, y)),
            self.sensor,
            np.array([np.sqrt(3 * np.mean(part**2)) for part in errors]),
        )


@dataclass(frozen=True)
class _Band:
    """Which frequencies count, and for how many ticks after a move."""

    lowest: float
    rest: int

    def sampled(self, accelerations: Array, end: int) -> Array:
        within = accelerations[..., : end + self.rest]
        return filters.displacement(within, self.lowest, _HIGHEST_HZ)[..., ::_STRIDE]

    def sway(self, rows: list[_Rows], axis: int, frequency: float, damping: float) -> Array:
        """The column of the frame's mobility along one axis."""
        pushes = np.zeros((len(rows), max(one.pushes.shape[1] for one in rows)))
        for own, one in zip(pushes, rows, strict=True):
            own[: one.pushes.shape[1]] = one.pushes[axis]
        sways = self.sampled(-filters.swing(pushes, frequency, damping), pushes.shape[1])
        parts = []
        for sway, one in zip(sways, rows, strict=True):
            ticks = min(one.end + self.rest, one.pushes.shape[1])
            part = np.zeros((3, len(range(0, ticks, _STRIDE))))
            part[axis] = sway[: part.shape[1]]
            parts.append(part.ravel())
        return np.concatenate(parts)


def _find_frame(problem: _Problem, rows: list[_Rows], band: _Band) -> Frame:
    """The frequencies and the damping that explain most of what nothing else can."""
    matrix, known = problem.matrix(rows, band)
    basis = np.linalg.qr(matrix)[0]

    def unexplained(column: Array) -> Array:
        column = np.pad(column, (0, len(known) - len(column)))
        left: Array = column - basis @ (column @ basis)
        return left

    target = unexplained(known)

    def cost(sways: Sequence[Array]) -> float:
        return float(optimize.nnls(np.transpose(sways) / _NOISE, target)[1])

    def sway(axis: int, frequency: float, damping: float) -> Array:
        return unexplained(band.sway(rows, axis, frequency, damping))

    grids = [[sway(axis, hertz, _DAMPING) for hertz in _FRAME_FREQUENCIES] for axis in (0, 1)]
    x = int(np.argmin([cost([one]) for one in grids[0]]))
    y = int(np.argmin([cost([grids[0][x], one]) for one in grids[1]]))
    x = int(np.argmin([cost([one, grids[1][y]]) for one in grids[0]]))

    def of_logarithms(values: Array) -> float:
        along_x, along_y, damping = np.exp(values)
        return cost([sway(0, along_x, damping), sway(1, along_y, damping)])

    start = np.log([_FRAME_FREQUENCIES[x], _FRAME_FREQUENCIES[y], _DAMPING])
    best = optimize.minimize(
        of_logarithms,
        start,
        method="Nelder-Mead",
        bounds=np.log([(6, 80), (6, 80), (0.005, 0.3)]),
        options={
            "initial_simplex": np.vstack((start, start + np.diag([0.02, 0.02, 0.4]))),
            "xatol": 0.005,
            "fatol": 0.01,
        },
    )
    along_x, along_y, damping = np.exp(best.x).tolist()
    return Frame((along_x, along_y), damping, (0.0, 0.0))


def fit(robot: RobotConfig, records: Sequence[Record], sensor: Sensor) -> Fit:
    """Fit records in which nothing stalled. `sensor` is a first guess."""
    problem = _Problem(robot, records, sensor)
    moves = _Band(_LOWEST_HZ, _REST_TICKS)
    for _ in range(2):
        problem.solve(problem.rows(), moves, None)
    rows = problem.rows()
    frame = _find_frame(problem, rows, _Band(_FRAME_LOWEST_HZ, round(1 / TICK)))
    problem.solve(rows, moves, frame)
    return problem.solve(problem.rows(), moves, frame)
