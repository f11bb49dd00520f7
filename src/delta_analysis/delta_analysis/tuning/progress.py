"""An unfinished climb, kept beside the robot file from one `delta tune fit` to the next."""

import dataclasses
import io
import json
import zipfile
from pathlib import Path
from typing import Any

import numpy as np

from delta_analysis.tuning.climb import Climb, Stage
from delta_analysis.tuning.records import Record
from delta_description import DeltaError, RobotConfig
from delta_description.files import replacing
from delta_description.tuning import Tuning

_FORMAT = 1
_PLAIN = "payloads", "ceiling", "percent", "round", "clean", "failed", "notes"


def progress_file(robot: RobotConfig) -> Path:
    return Path(robot.source).with_suffix(".tuning.npz")


def _identity(robot: RobotConfig) -> int:
    """A change of this makes the rounds so far worthless."""
    return dataclasses.replace(robot.with_trial(None, 35.0), limits=robot.limits).fingerprint


def save_progress(climb: Climb) -> None:
    arrays: dict[str, Any] = {}
    records = []
    for index, record in enumerate(climb.records):
        fields = vars(record)
        own = {name: value for name, value in fields.items() if isinstance(value, np.ndarray)}
        arrays |= {f"{index}.{name}": value for name, value in own.items()}
        records.append({name: value for name, value in fields.items() if name not in own})
    state = {
        "format": _FORMAT,
        "robot": _identity(climb.robot),
        "climb": {name: getattr(climb, name) for name in _PLAIN},
        "stage": climb.stage.value,
        "tuning": climb.tuning and dataclasses.asdict(climb.tuning),
        "records": records,
    }
    data = io.BytesIO()
    np.savez(data, state=json.dumps(state), **arrays)
    with replacing(str(progress_file(climb.robot)), "wb") as file:
        file.write(data.getvalue())


def load_progress(robot: RobotConfig) -> Climb | None:
    """None if no tuning is under way. Raises `DeltaError`."""
    file = progress_file(robot)
    if not file.exists():
        return None
    again = f"Delete {file} to begin again."
    try:
        with np.load(file) as arrays:
            state = json.loads(str(arrays["state"]))
            if state["format"] != _FORMAT:
                raise DeltaError(f"the unfinished tuning is from a later delta. {again}")
            if state["robot"] != _identity(robot):
                raise DeltaError(f"{robot.source} has changed since the tuning began. {again}")
            records = tuple(
                Record(**fields, **_arrays_of(index, arrays))
                for index, fields in enumerate(state["records"])
            )
        return Climb(
            robot,
            **_with_tuples(state["climb"]),
            stage=Stage(state["stage"]),
            tuning=state["tuning"] and Tuning(**_with_tuples(state["tuning"])),
            records=records,
        )
    except (OSError, EOFError, ValueError, KeyError, TypeError, zipfile.BadZipFile):
        raise DeltaError(f"the unfinished tuning cannot be read. {again}") from None


def forget_progress(robot: RobotConfig) -> None:
    progress_file(robot).unlink(missing_ok=True)


def _arrays_of(index: int, arrays: Any) -> dict[str, Any]:
    start = f"{index}."
    return {name.removeprefix(start): arrays[name] for name in arrays if name.startswith(start)}


def _with_tuples(fields: dict[str, Any]) -> dict[str, Any]:
    return {name: tuple(one) if isinstance(one, list) else one for name, one in fields.items()}
