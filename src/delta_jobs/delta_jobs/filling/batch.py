"""Filling a tray so that, wherever it is cut off, it can go on with a true record.

Every step that follows an event can safely be done again: the jaws close only around a bottle,
and open only where it belongs. Only dispensing cannot, so a bottle that was at it is rejected.
With a held-part input, nothing is dispensed without a bottle, and a lost one is never counted.
"""

import contextlib
import re
from collections.abc import Callable
from datetime import datetime
from pathlib import Path
from typing import NoReturn

from delta_description import DeltaError
from delta_jobs.errors import JobError
from delta_jobs.executor import JobExecutor, dispense_when_free
from delta_jobs.filling import record as batch_record
from delta_jobs.filling.record import DOUBT, LOST, OK, WRONG, Line, OpenRecord, Record
from delta_jobs.filling.unfinished import BatchHeader, batches_of, still_open
from delta_jobs.job import Fill, Place
from delta_jobs.request import Request
from delta_motion.control.grasping import felt_none, make_sure_of_grip

_MOST_WRONG_IN_A_ROW = 5
_BEFORE_HOLDING = ("placed", "gripping")  # Events of the record.


def _setup(fill: Fill) -> Line:
    """What must not change within a batch."""
    import hashlib  # It loads OpenSSL, at some megabytes that only a batch needs.

    places = (*fill.picks, fill.spout, fill.reject, *fill.places)
    layout = " ".join(f"{value * 1e6:.0f}" for place in places for value in place.point)
    return {
        "count": fill.capsules,
        "label": fill.label,
        "grip_mm": round(fill.gaps[1] * 1000, 3),
        "places": len(fill.places),
        "layout": hashlib.sha256(layout.encode()).hexdigest()[:16],
    }


def _record_to_resume(batches: list[BatchHeader], job: str) -> Path:
    """The job's open batch, or else its newest. One whose header is damaged may be any job's."""
    for batch in still_open(batches):
        if batch.header.get("job", job) == job:
            return batch.path
    for batch in batches:
        if batch.header.get("job") == job:
            return batch.path
    raise JobError(f"{job} has no batch to resume. Leave --resume out to start one.")


def _refuse_new_batch(unfinished: Path) -> NoReturn:
    advice = "clear the gripper and the tray, and name a new one with --batch."
    try:
        Record(unfinished)
    except JobError as error:
        raise JobError(
            f"the batch {unfinished.stem} may be unfinished: {error} Mend it and --resume; or "
            + advice
        ) from None
    raise JobError(f"the batch {unfinished.stem} is unfinished. Go on with --resume; or {advice}")


def choose_record(fill: Fill, request: Request, job: str, robot: str) -> Path:
    """The record to go on with, or else a new one."""
    if request.resume:
        if request.batch:
            record = Record(batch_record.path_of(request.batch))
        else:
            record = Record(_record_to_resume(batches_of(robot), job))
        if (owner := record.header["robot"]) != robot:
            raise JobError(
                f"the batch {record.path.stem} belongs to the robot {owner}, and this is {robot}. "
                "Resume it there, where its bottles stand."
            )
        for name, value in _setup(fill).items():
            if (then := record.header["setup"].get(name)) != value:
                how = "another layout" if name == "layout" else f"{name} {then!r}, not {value!r}"
                raise JobError(f"the batch {record.path.stem} was begun with {how}.")
        return record.path
    unfinished = still_open(batches_of(robot))
    if unfinished and not request.batch:
        _refuse_new_batch(unfinished[0].path)
    stem = re.sub(r"\W+", "-", Path(job).stem).strip("-")[:40] or "batch"
    path = batch_record.path_of(request.batch or f"{stem}-{datetime.now():%Y%m%d-%H%M%S-%f}"[:-3])
    if path.exists():
        raise JobError(f"there is a batch {path.stem} already. Give --resume, or another name.")
    set_aside = {batch.path.stem: batch.size for batch in unfinished}
    batch_record.create(
        path, {"job": job, "robot": robot, "setup": _setup(fill), "set_aside": set_aside}
    )
    return path


class Batch:
    def __init__(self, fill: Fill, record: OpenRecord, executor: JobExecutor) -> None:
        self._fill = fill
        self._record = record
        self._executor = executor
        placed = {event["bottle"] for event in record.events if event["event"] == "placed"}
        done = [row["verdict"] for row in record.rows() if row["bottle"] in placed]
        self._good = done.count(OK)
        self._rejected = len(done) - done.count(OK)
        # The held-part input's count of activations, when it was first seen to feel this bottle.
        self._felt_at: int | None = None

    @property
    def summary(self) -> str:
        short = ", and there are no more bottles" if self._good < len(self._fill.places) else ""
        lost = sum(row["place"] == LOST for row in self._record.rows())
        others = f"{self._rejected - lost} rejected" + (f", {lost} lost" if lost else "")
        return (
            f"batch {self._record.path.stem}: {self._good} of {len(self._fill.places)} filled, "
            f"{others}{short}"
        )

    def run(self, report: Callable[[float, str], None]) -> None:
        fill = self._fill
        wrong_in_a_row = 0
        most = len(fill.places) if fill.endless else min(len(fill.places), len(fill.picks))
        while self._good < len(fill.places) and fill.pick_place(self._good + self._rejected):
            report(self._good / most, f"bottle {self._good + self._rejected + 1}")
            verdict = self._one_bottle()
            if verdict == OK:
                self._good += 1
            else:
                self._rejected += 1
            wrong_in_a_row = wrong_in_a_row + 1 if verdict == WRONG else 0
            if wrong_in_a_row == _MOST_WRONG_IN_A_ROW:
                raise JobError(
                    f"{wrong_in_a_row} wrong counts in a row. Mend the dispenser, and --resume."
                )

    def finish(self) -> None:
        self._record.add("finished", self._good + self._rejected)

    @property
    def _stage(self) -> str:
        return str(self._record.events[-1]["event"]) if self._record.events else "placed"

    def _go(self, place: Place) -> None:
        self._executor.follow(self._fill.go(self._executor.position, place))

    def _carry(self, place: Place) -> None:
        self._executor.follow(self._fill.carry(self._executor.position, place))

    def _one_bottle(self) -> str:
        """Finish one bottle, from wherever the record says that it is, and give its verdict."""
        bottle = self._good + self._rejected + 1
        if self._stage == "filling":
            self._judge(bottle, None, DOUBT)
        if self._stage == "held" and not self._holds():  # It was lost, so it is fetched anew.
            self._executor.follow(self._fill.jaws(closed=False))
            self._record.add("gripping", bottle)
        try:
            if self._stage in _BEFORE_HOLDING:
                self._fetch(bottle)
            if self._stage == "held":
                self._dispense_into(bottle)
            return self._set_down(bottle)
        except DeltaError as error:
            if (words := self._with_whereabouts(bottle, str(error))) is not None:
                raise JobError(words) from None
            raise

    def _with_whereabouts(self, bottle: int, cause: str) -> str | None:
        """The cause of an interruption, and where that leaves the bottle, if it was in the jaws."""
        with contextlib.suppress(DeltaError):
            # A loss is written down at once: by a resume, anything may be in the jaws.
            if self._stage not in _BEFORE_HOLDING and self._note_loss(bottle):
                lost = f"bottle {bottle} was lost. --resume goes on with another."
                return f"{cause.rstrip('.')}; {lost}"
            if self._executor.grasp().has_part:
                is_good = self._stage != "counted" or self._record.events[-1]["verdict"] == OK
                advice = "goes on with it" if is_good and self._stage != "filling" else "rejects it"
                return (
                    f"{cause.rstrip('.')}. Bottle {bottle} is still in the jaws. --resume {advice}."
                )
        return None

    def _fetch(self, bottle: int) -> None:
        fill = self._fill
        pick = self._fill.pick_place(bottle - 1)
        assert pick
        if self._stage == "placed":
            self._executor.follow(fill.jaws(closed=False))
            if self._rejected:  # Only by way of the spout is every pair of places checked.
                self._go(fill.spout)
        self._go(pick)
        self._record.add("gripping", bottle)
        self._executor.follow(fill.jaws(closed=True))
        self._make_sure_of_grip(pick)
        self._record.add("held", bottle)

    def _dispense_into(self, bottle: int) -> None:
        self._carry(self._fill.spout)

        def begin() -> None:
            if not self._holds():
                raise JobError("there is no bottle under the spout.")
            if self._stage != "filling":
                self._record.add("filling", bottle)

        counted, problem, _ = dispense_when_free(self._executor, self._fill.capsules, begin)
        if counted > self._fill.capsules:
            self._judge(bottle, counted, WRONG)
        elif problem:
            self._judge(bottle, counted, DOUBT)
            raise JobError(f"bottle {bottle}: {problem.rstrip('.')}.")
        else:
            self._judge(bottle, counted, OK)

    def _set_down(self, bottle: int) -> str:
        fill = self._fill
        self._note_loss(bottle)
        last = self._record.events[-1]
        self._carry(fill.places[self._good] if last["verdict"] == OK else fill.reject)
        if fill.sensing.input and not (last.get("lost") or last.get("releasing")):
            if not self._holds():
                raise JobError("there is no bottle to set down.")
            # From here on, empty jaws mean that the bottle stands in its place.
            self._judge(bottle, last["counted"], last["verdict"], releasing=True)
        self._executor.follow(fill.jaws(closed=False))
        self._record.add("placed", bottle)
        return str(last["verdict"])

    def _note_loss(self, bottle: int) -> bool:
        """Whether the bottle is newly found gone. If it may hold capsules, that is recorded."""
        last = self._record.events[-1]
        if last.get("lost") or last.get("releasing") or self._holds():
            return False
        if self._stage != "held":
            self._judge(bottle, last.get("counted"), DOUBT, lost=True)
        return True

    def _holds(self) -> bool:
        """Whether the bottle has been felt without a break. With no input, it is taken to be."""
        sensor = self._fill.sensing.input
        if not sensor:
            return True
        if not self._executor.input_is(sensor, True):
            return False
        activations = self._executor.activations(sensor)
        if self._felt_at is None:
            self._felt_at = activations
        return activations == self._felt_at

    def _make_sure_of_grip(self, pick: Place) -> None:
        fill = self._fill
        executor = self._executor
        self._felt_at = None
        retries = fill.sensing.retries
        if not make_sure_of_grip(self._holds, lambda: executor.follow(fill.regrip(pick)), retries):
            executor.follow(fill.jaws(closed=False))
            words = felt_none(fill.sensing.input, retries + 1)
            raise JobError(f"no bottle at {pick.name}: {words}. Put one there, and --resume.")

    def _judge(self, bottle: int, counted: int | None, verdict: str, **more: bool) -> None:
        place = self._fill.places[self._good] if verdict == OK else self._fill.reject
        self._record.add(
            "counted", bottle, place=place.name, counted=counted, verdict=verdict, **more
        )
