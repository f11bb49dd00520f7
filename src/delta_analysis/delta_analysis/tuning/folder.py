"""A round of test moves as files, for a recorder of one's own."""

import zlib
from pathlib import Path

import numpy as np

from delta_analysis.tuning.climb import Climb
from delta_analysis.tuning.records import Record, RecordError
from delta_analysis.tuning.trials import Trial
from delta_description import DeltaError
from delta_kinematics import Kinematics
from delta_kinematics.arrays import Array
from delta_motion.planning.ticks import TICK

_READINGS = ".accel.csv"
_COLUMNS = "time,accel_x,accel_y,accel_z"
_LARGEST_FILE = 50_000_000


def file_name(trial: Trial) -> str:
    """Without its ending. A checksum keeps it apart from the files of any other tuning."""
    robot = trial.robot
    joints = np.round(trial.motion[1], 6) + 0.0
    text = f"{robot.name} {trial.payload} {joints[::10].tolist()}"
    return f"{trial.name}-{zlib.crc32(text.encode()) % 0x10000:04x}"


def table_of(trial: Trial) -> tuple[Array, Array, Array]:
    """The times, the tool's planned places and the commands, with a row for each tick."""
    setpoints, commands = trial.motion
    return np.arange(len(commands)) * TICK, Kinematics(trial.robot).forward(setpoints), commands


def read_round(climb: Climb, folder: Path) -> list[Record | None]:
    """The records of the round that is due. Raises `DeltaError`."""
    names = [file_name(trial) for trial in climb.trials]
    missing = [name for name in names if not (folder / f"{name}{_READINGS}").exists()]
    if missing and not (folder / f"{missing[0]}.csv").exists():
        raise DeltaError(
            f"{folder} lacks the moves of round {climb.round} for this robot file as it is now. "
            f"Run `delta tune moves`, and record those."
        )
    if missing:
        more = f", and {len(missing) - 1} more" if missing[1:] else ""
        raise DeltaError(f"{folder / missing[0]}{_READINGS} is missing{more}.")
    records: list[Record | None] = []
    for trial, name in zip(climb.trials, names, strict=True):
        rows = read_readings(folder / f"{name}{_READINGS}")
        records.append(trial.record(rows[:, 0], rows[:, 1:] / 1000, f"{name}{_READINGS}"))
    return records


def _lines(file: Path) -> list[str]:
    try:
        if not file.is_file() or file.stat().st_size > _LARGEST_FILE:
            raise RecordError(f"{file} is no file of a few seconds' readings.")
        data = file.read_bytes()
    except OSError as error:
        raise RecordError(f"{file} cannot be read: {error.strerror}.") from None
    is_wide = data.startswith((b"\xff\xfe", b"\xfe\xff"))
    return data.decode("utf-16" if is_wide else "utf-8-sig", "replace").splitlines()


def read_readings(file: Path) -> Array:
    """The rows of a file in Klipper's raw format. Raises `RecordError`."""
    rows = []
    for number, line in enumerate(_lines(file), 1):
        line = line.strip().replace('"', "")
        if not line or line.startswith("#") or line.replace(" ", "").lower() == _COLUMNS:
            continue
        try:
            row = [float(word) for word in line.split(",")]
        except ValueError:
            row = []
        if len(row) != 4 or not all(abs(value) < 1e12 for value in row):
            raise RecordError(f"{file}:{number}: {line[:60]!r} is not four numbers: {_COLUMNS}.")
        rows.append(row)
    return np.array(rows).reshape(-1, 4)
