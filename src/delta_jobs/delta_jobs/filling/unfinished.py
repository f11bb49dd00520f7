"""Which batches may have left a half-filled tray.

An unfinished batch stays open until it is finished, or until the user names a new batch, whose
header then lists it under `set_aside` with its file's size. One that has grown since is open again.
A file's time says nothing: copying changes it, and a computer without a battery forgets the date.
"""

import json
import os
from datetime import datetime
from pathlib import Path
from typing import NamedTuple

from delta_jobs.filling import record as batch_record
from delta_jobs.filling.record import Line

_TAIL_BYTES = 4096


class BatchHeader(NamedTuple):
    """A record's first and last lines. One that cannot be read is empty."""

    path: Path
    size: int
    header: Line
    last: Line

    @property
    def begun(self) -> float | None:
        return _time(self.header)


def _time(line: Line) -> float | None:
    try:
        return datetime.fromisoformat(line["time"]).timestamp()
    except (KeyError, TypeError, ValueError, OverflowError):
        return None


def _line(text: bytes) -> Line:
    try:
        line = json.loads(text)
    except (ValueError, RecursionError):
        return {}
    return line if isinstance(line, dict) else {}


def _glance(path: Path) -> BatchHeader:
    """A year's records are too many to read whole for every batch."""
    try:
        with path.open("rb") as file:
            header = file.readline()
            size = file.seek(0, os.SEEK_END)
            file.seek(max(size - _TAIL_BYTES, 0))
            whole_lines = file.read().split(b"\n")[:-1]
    except OSError:
        return BatchHeader(path, -1, {}, {})
    return BatchHeader(path, size, _line(header), _line(whole_lines[-1]) if whole_lines else {})


def batches_of(robot: str) -> list[BatchHeader]:
    """The robot's records, and those too damaged to say whose they are. The newest comes first."""
    glances = [_glance(path) for path in batch_record.paths()]
    own = [found for found in glances if found.header.get("robot", robot) == robot]
    return sorted(own, key=lambda found: found.begun or 0.0, reverse=True)


def still_open(batches: list[BatchHeader]) -> list[BatchHeader]:
    set_aside = set()
    last_unlisting = 0.0
    for batch in batches:
        listed = batch.header.get("set_aside")
        if isinstance(listed, dict):
            set_aside |= {(name, str(size)) for name, size in listed.items()}
        else:
            last_unlisting = max(last_unlisting, batch.begun or 0.0)

    def is_open(batch: BatchHeader) -> bool:
        if batch.last.get("event") == "finished":
            return False
        # Between records that have no such list, any batch that was begun later sets one aside.
        written = _time(batch.last)
        if "set_aside" not in batch.header and written is not None and written < last_unlisting:
            return False
        return (batch.path.stem, str(batch.size)) not in set_aside

    return list(filter(is_open, batches))
