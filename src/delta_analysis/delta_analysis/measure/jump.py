"""Overshoot, ringing and settling time, from a recorded jump."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from delta_analysis.readings import MeasurementError, table_in
from delta_description.table import TIMES, Layout
from delta_kinematics.arrays import Array

_FEWEST = 10
_OWN_UNITS = dict.fromkeys(("", "mm", "cm", "m", "in", "deg", "rad", "px"), 1.0)
_NO_TIME = "it needs a header row with a column t, or frame, and one for each thing that moved."


class Record(NamedTuple):
    times: Array
    #: By name: the values, and their unit.
    channels: dict[str, tuple[Array, str]]


@dataclass(frozen=True)
class Jump:
    """Times are in seconds, and the rest in the channel's own unit."""

    began: float
    start: float
    end: float
    band: float
    overshoot: float
    swings: int
    frequency: float | None
    settling: float
    damping: float | None = None  # As a share of the critical damping.

    @property
    def natural_frequency(self) -> float | None:
        """The frequency at which it would ring undamped, which is what an input shaper takes."""
        if self.frequency is None or self.damping is None:
            return None
        return float(self.frequency / np.sqrt(1 - self.damping**2))


def read_record(file: str, rate: float | None) -> Record:
    """Read a jump from a table. With `rate`, the column that tells the time counts frames."""
    layout = Layout(
        units={"t": {"": 1 / rate} if rate else TIMES},
        needed=("t",),
        no_header=_NO_TIME if rate else f"{_NO_TIME} Frames need --rate.",
        aliases={"frame": "t"} if rate else {"time": "t", "seconds": "t"},
        other=_OWN_UNITS,
        bare=[("t", "value")],
    )
    table = table_in(file, layout)
    for (_, before), (line, row) in zip(table.rows, table.rows[1:], strict=False):
        if row["t"] <= before["t"]:
            raise MeasurementError(f"{file}:{line}: the time does not go on from the row before.")
    columns = {name: np.array([row[name] for _, row in table.rows]) for name in table.columns}
    times = columns.pop("t")
    if not columns:
        raise MeasurementError(f"{file}: {_NO_TIME}")
    return Record(times, {name: (values, table.columns[name]) for name, values in columns.items()})


def _crossing(times: Array, values: Array, at: int, level: float) -> float:
    """The time at which the values pass `level`, between sample `at` and the next."""
    share = (level - values[at]) / (values[at + 1] - values[at])
    return float(times[at] + share * (times[at + 1] - times[at]))


def _frequency(times: Array, errors: Array, least: float) -> float | None:
    """The ringing's frequency, from the error's changes of sign while it exceeds `least`."""
    clear = np.flatnonzero(np.abs(errors) > least)
    crossings = []
    for turn in np.flatnonzero(np.diff(np.sign(errors[clear]))):
        first, last = clear[turn], clear[turn + 1]
        changes = np.flatnonzero(np.diff(errors[first : last + 1] > 0)) + first
        crossings.append(np.mean([_crossing(times, errors, at, 0.0) for at in changes]))
    return float(0.5 / np.median(np.diff(crossings))) if len(crossings) > 1 else None


def _damping(errors: Array, least: float) -> float | None:
    """The damping ratio, by the logarithmic decrement of the swings that exceed `least`.

    They are counted from the first overshoot.
    """
    clear = errors[np.abs(errors) > least]
    swings = np.split(np.abs(clear), np.flatnonzero(np.diff(np.sign(clear))) + 1)[1:]
    if len(swings) < 2:
        return None
    peaks = np.array([swing.max() for swing in swings])
    # Noise counts for more in the small ones.
    decrement = max(-np.polyfit(np.arange(len(peaks)), np.log(peaks), 1, w=peaks)[0], 0.0)
    return float(decrement / np.hypot(np.pi, decrement))


def _analyse(
    name: str, times: Array, values: Array, share: float, began: float | None
) -> Jump | None:
    tail = values[-max(len(values) // 10, 3) :]
    end = float(np.median(tail))
    noise = float(np.diff(tail).std() / np.sqrt(2))
    if abs(end - values[0]) <= max(10 * noise, 0.2 * np.ptp(values)):
        return None
    # It began just after the last sample before the rise that is within the noise of the rest.
    way = np.sign(end - values[0])
    rising = int((way * (values - values[0]) > 0.1 * abs(end - values[0])).argmax())
    start = float(np.median(values[: max(rising // 2, 1)]))
    resting = way * (values[:rising] - start) <= 2 * noise + 1e-9 * abs(end - start)
    if began is None:
        rested = int(np.flatnonzero(resting)[-1])
        began = float(times[rested : rested + 2].mean() if rested else times[0])
    errors = way * (values - end)
    band = share * abs(end - start)
    last = int(np.flatnonzero(np.abs(errors) > band)[-1])
    if last >= len(values) - 2 * len(tail):
        raise MeasurementError(
            f"{name} does not stay within {100 * share:g}% of its jump for the last fifth of the "
            "record. Record for longer, or widen --band."
        )
    sides = np.sign(errors[rising - 1 :][np.abs(errors[rising - 1 :]) > band])
    settled = _crossing(times, errors, last, np.copysign(band, errors[last]))
    if not times[0] - (times[-1] - times[0]) <= began < settled:
        raise MeasurementError(f"--start must be a time of the record before {settled:.4g} s.")
    overshoot = float(errors.max())
    return Jump(
        began,
        start,
        end,
        band,
        overshoot if overshoot > 4 * noise else 0.0,
        int(np.count_nonzero(np.diff(sides))),
        _frequency(times, errors, max(4 * noise, 0.1 * band)),
        settled - began,
        _damping(errors, max(4 * noise, 0.1 * band)),
    )


def jumps(record: Record, share: float, began: float | None = None) -> dict[str, Jump]:
    """Measure each channel that jumps. It has settled once within `share` of its jump."""
    if len(record.times) < _FEWEST:
        raise MeasurementError(
            f"{len(record.times)} samples are too few. Record at least {_FEWEST}, from rest before "
            "the jump to rest after it."
        )
    sizes = {name: float(np.ptp(values)) for name, (values, _) in record.channels.items()}
    found = {}
    for name, (values, unit) in record.channels.items():
        largest = max(size for other, size in sizes.items() if record.channels[other][1] == unit)
        counts = (np.diff(values) == 1).all()  # Such as a column of frame numbers.
        if sizes[name] > 0.1 * largest and not counts:
            found[name] = _analyse(name, record.times, values, share, began)
    if not any(found.values()):
        raise MeasurementError(
            "no jump stands out. Record one jump, from rest before it to rest after it."
        )
    return {name: jump for name, jump in found.items() if jump}
