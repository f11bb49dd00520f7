"""A recording's joints and tools over time, from the CSV of `plan --csv` or of a script."""

import csv
import io
import math
from array import array
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from delta_description import DeltaError, RobotConfig
from delta_description.text import read_text
from delta_kinematics import Kinematics
from delta_kinematics.arrays import Array

_LARGEST = 256 * 2**20
_ROWS_COMPARED = 200
_MOST_MISFIT = 0.005
_PAST_LIMIT = 0.1  # Radians or metres. Homing may go a little past a limit.
#: By the unit that people are shown: the endings that a column may have, each with its scale.
_SCALES = {"deg": {"_deg": math.pi / 180, "_rad": 1.0}, "mm": {"_mm": 0.001, "_m": 1.0}}


class _Column(NamedTuple):
    place: int
    scale: float


@dataclass(frozen=True)
class Track:
    """The arrays have a row for each sample, in metres, radians and seconds from the first."""

    #: The driven joints, and then the tools that the file has.
    names: list[str]
    times: Array
    joints: Array
    tools: Array
    #: Where the file says that the tool was. None if it does not say.
    points: Array | None

    @property
    def duration(self) -> float:
        return float(self.times[-1])

    def at(self, time: float) -> dict[str, float]:
        """Joints are interpolated, and a tool keeps its value until the next row."""
        row = max(int(np.searchsorted(self.times, time, "right")) - 1, 0)
        near = slice(row, row + 2)
        joints = [np.interp(time, self.times[near], column) for column in self.joints[near].T]
        return dict(zip(self.names, map(float, (*joints, *self.tools[row])), strict=True))

    def misfit(self, robot: RobotConfig) -> float:
        """About the farthest that this robot's tool is from where the file says, in metres."""
        some = slice(None, None, len(self.times) // _ROWS_COMPARED + 1)
        points, closed = Kinematics(robot).mechanism.forward(self.joints[some].T)
        if not closed.all():
            return math.inf
        if self.points is None:
            return 0.0
        return float(np.linalg.norm(points.T - self.points[some], axis=1).max())

    def problem(self, robot: RobotConfig) -> str | None:
        """Why it is hardly a recording of this robot, in words that can follow its file's name."""
        for joint, values in zip(robot.driven_joints, self.joints.T, strict=True):
            if values.min() < joint.low - _PAST_LIMIT or values.max() > joint.high + _PAST_LIMIT:
                return (
                    f"has {joint.name} far outside its limits. Check that column's unit, or give "
                    "its robot as robot:=FILE."
                )
        if self.misfit(robot) > _MOST_MISFIT:
            return f"does not fit {robot.name}'s lengths. Give its robot as robot:=FILE."
        return None


def _column(header: list[str], name: str, scales: dict[str, float]) -> _Column | None:
    for ending, scale in scales.items():
        if name + ending in header:
            return _Column(header.index(name + ending), scale)
    return None


def _needed_columns(header: list[str], robot: RobotConfig, path: Path) -> list[_Column]:
    """Those of the time and the joints."""
    needed = {"t": {"_s": 1.0}} | {one.name: _SCALES[one.unit] for one in robot.driven_joints}
    columns = []
    for name, scales in needed.items():
        if not (column := _column(header, name, scales)):
            advice = f"If it is not of {robot.name}, give its robot as robot:=FILE."
            if name == "t":
                advice = "Its first line must name the columns, with commas between them."
            names = " or ".join(name + ending for ending in scales)
            raise DeltaError(f"{path}: has no column {names}. {advice}")
        columns.append(column)
    return columns


def _number(row: list[str], place: int, header: list[str]) -> float:
    text = row[place] if place < len(row) else ""
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise csv.Error(f"{header[place]} is {text[:40]!r}, but must be a number")
    return value


def read_track(file: str, robot: RobotConfig) -> Track:
    """Columns are found by their names, and others are ignored. Raises `DeltaError`."""
    path = Path(file).expanduser()
    if path.is_dir() or path.suffix in (".mcap", ".db3"):
        raise DeltaError(f"{path}: is no CSV file. For a rosbag, leave `file` out, and play it.")
    reader = csv.reader(io.StringIO(read_text(path, _LARGEST, DeltaError)))
    rows = (row for row in reader if "".join(row).strip())
    values = array("d")
    try:
        header = [name.strip() for name in next(rows, [])]
        columns = _needed_columns(header, robot, path)
        tools = {
            tool.name: column
            for tool in robot.tools
            if (column := _column(header, tool.name, {"": 1.0, **_SCALES["mm"]}))
        }
        axes = [column for axis in "xyz" if (column := _column(header, axis, _SCALES["mm"]))]
        columns += [*tools.values(), *axes]
        for row in rows:
            numbers = [_number(row, column.place, header) for column in columns]
            if values and numbers[0] < values[-len(columns)]:
                raise csv.Error("t_s is less than in the row before")
            values.extend(numbers)
    except csv.Error as error:
        raise DeltaError(f"{path}:{reader.line_num}: {error}.") from None
    if not values:
        raise DeltaError(f"{path}: has no rows below its header.")
    table = np.frombuffer(values).reshape(-1, len(columns))
    table *= [column.scale for column in columns]
    ends = np.cumsum([1, len(robot.joint_names), len(tools)])
    times, joints, settings, points = np.split(table, ends, axis=1)
    return Track(
        [*robot.joint_names, *tools],
        times[:, 0] - times[0, 0],
        joints,
        settings,
        points if len(axes) == 3 else None,
    )
