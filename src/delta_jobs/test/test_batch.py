"""A batch against a made-up table of bottles, cut off at every point of its work."""

import csv
import errno
import io
import itertools
import os
import shutil
from pathlib import Path

import numpy as np
import pytest

from delta_jobs._prepared import prepare
from delta_jobs._runner import run_job
from delta_jobs.errors import JobError
from delta_jobs.executor import Dispensed, Grasp
from delta_jobs.filling import record as batch_record
from delta_jobs.request import Request
from delta_jobs.spreadsheet import write_rows
from job_judge import PHARMA

TEXT = """format: 1
points_mm: {spout: [0, 50, -310], chute: [0, -70, -310]}
trays:
  empty: {first_mm: [-60, -40, -320], pitch_mm: [0, 20], columns: 1, rows: 5}
  full: {first_mm: [60, 0, -320], pitch_mm: [0, 20], columns: 1, rows: 3}
steps:
  - grip: open
  - fill: {from: empty, at: spout, to: full, reject: chute, bottle_mm: 20, height_mm: 15}
"""
JOB = prepare(PHARMA, Request(file="tray.yaml", text=TEXT), [0, 0, 0])
SPOUT, CHUTE = (0, 50), (0, -70)
FULL = {(60, 0): "full 1", (60, 20): "full 2", (60, 40): "full 3"}


class KilledError(BaseException):
    pass


class Table:
    """Each bottle is a list of its batches of capsules. `fuse` counts down to a kill."""

    def __init__(self, extras=()):
        self.position = (0, 0, -0.26)
        self.standing = {(-60, y): [] for y in range(-40, 60, 20)}
        self.held, self.rejected, self.closed = None, [], False
        self.fuse, self._orders, self._extras = -1, itertools.count(1), extras

    def moment(self):
        self.fuse -= 1
        if not self.fuse:
            raise KilledError

    @property
    def here(self):
        return tuple(round(value * 1000) for value in self.position[:2])

    def follow(self, moves, progress=None):
        for step in moves.steps:
            self.moment()
            if step.kind.name == "ARCH":
                self.position = tuple(step.values[:3])
            elif step.kind.name == "LINES":
                self.position = tuple(step.values[-3:])
            elif step.tool:
                self._grip(step.values[0] < 0.05)
        self.moment()

    def _grip(self, closed):
        if closed and not self.closed:
            self.held = self.standing.pop(self.here)
        elif self.closed and not closed:
            assert self.here not in self.standing
            if self.here == CHUTE:
                self.rejected.append(self.held)
            else:
                self.standing[self.here] = self.held
        self.closed = closed

    def grasp(self):
        return Grasp.MAY_HOLD if self.closed else Grasp.OPEN

    def dispense(self, capsules):
        assert (self.here, self.closed) == (SPOUT, True)
        self.moment()
        self.held.append(0)
        extra = next(self._orders) in self._extras
        for _ in range(capsules + extra):
            self.held[-1] += 1
            self.moment()
        return Dispensed(capsules + extra, "1 extra capsule fell" * extra)


@pytest.fixture(autouse=True)
def own_folder(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_DATA_HOME", str(tmp_path))


def run(table, job=JOB, **options):
    return run_job(job, Request(**options), "robot", table, lambda *_: None)


def rows(batch):
    return batch_record.Record(batch_record.path_of(batch)).rows()


def test_a_wrong_count_is_marked_and_rejected_and_the_tray_is_still_filled():
    table = Table(extras=[2])
    assert run(table, batch="a") == "batch a: 3 of 3 filled, 1 rejected"
    assert [(row["place"], row["counted"], row["verdict"]) for row in rows("a")] == [
        ("full 1", 5, "ok"),
        ("chute", 6, "wrong count"),
        ("full 2", 5, "ok"),
        ("full 3", 5, "ok"),
    ]
    assert table.rejected == [[6]]


def test_it_ends_when_the_empty_bottles_do():
    assert run(Table(extras=[1, 2, 3]), batch="a").endswith(
        "2 of 3 filled, 3 rejected, and there are no more bottles"
    )


def test_after_a_kill_at_any_moment_no_bottle_is_filled_twice_or_skipped(monkeypatch):
    for fuse in itertools.count(1):
        table = Table(extras=[2])
        table.fuse = fuse
        # A kill may also fall between a line's writing and what follows it.
        monkeypatch.setattr(os, "fsync", lambda _, table=table: table.moment())
        try:
            run(table, batch=f"b{fuse}")
            break
        except KilledError:
            table.position = (0, 0, -0.26)
        run(table, batch=f"b{fuse}", resume=batch_record.path_of(f"b{fuse}").exists())
        record = rows(f"b{fuse}")
        assert [table.standing[place] for place in FULL] == [[5]] * 3, fuse
        assert [row["place"] for row in record if row["verdict"] == "ok"] == list(FULL.values())
        bad = [row for row in record if row["verdict"] != "ok"]
        assert len(bad) == len(table.rejected)
        for row, bottle in zip(bad, table.rejected, strict=True):
            assert len(bottle) <= 1
            assert row["counted"] in (None, sum(bottle))
        assert len(table.standing) == 3 + 5 - len(record)
        assert all(row["set_down"] for row in record)
    assert fuse > 90


def interrupted(batch):
    table = Table()
    table.fuse = 30
    with pytest.raises(KilledError):
        run(table, batch=batch)
    return table


def test_the_steps_after_the_filling_are_run_when_it_resumes():
    job = prepare(PHARMA, Request(file="t.yaml", text=TEXT + "  - move: [1, 2, -300]"), [0, 0, 0])
    counting, table = Table(), Table()
    run(counting, job, batch="whole")
    table.fuse = -2 - counting.fuse
    with pytest.raises(KilledError):
        run(table, job, batch="a")
    table.position = (0, 0, 0)
    run(table, job, batch="a", resume=True)
    assert table.here == (1, 2)


def test_a_half_written_last_line_is_dropped_and_a_damaged_one_is_named():
    table, path = interrupted("a"), batch_record.path_of("a")
    path.write_bytes(path.read_bytes() + b'{"time": "20')
    assert run(table, resume=True).startswith("batch a: 3 of 3")
    path.write_bytes(path.read_bytes().replace(b'"held"', b'"hled"', 1))
    with pytest.raises(JobError, match=r"a\.jsonl:3: the record is damaged"):
        run(table, resume=True, batch="a")


def test_an_unfinished_batch_is_neither_overlooked_nor_changed_nor_overwritten():
    table = interrupted("a")
    other = prepare(PHARMA, Request(file="tray.yaml", text=TEXT, settings=("count=6",)), [0, 0, 0])
    for options, words in (
        ({}, "the batch a is unfinished"),
        ({"batch": "a"}, "there is a batch a already"),
        ({"batch": "b", "resume": True}, "there is no batch b"),
        ({"batch": "../a"}, "must be named by"),
        ({"job": other, "resume": True}, "was begun with count 5, not 6"),
    ):
        with pytest.raises(JobError, match=words):
            run(table, **options)
    with (
        batch_record.opened(batch_record.path_of("a")),
        pytest.raises(JobError, match="another robot"),
    ):
        run(table, resume=True)
    run(table, resume=True)
    assert run(table, resume=True).endswith("it was finished already")


DAMAGE = {
    "a line": lambda data: data.replace(b'"held"', b'"hled"', 1),
    "the header": lambda data: b"?" + data,
    "the last line": lambda data: data[:-9] + b"\n",
    "all zeros": lambda data: bytes(len(data)),
    "empty": lambda data: b"",
    "a newer format": lambda data: data.replace(b'"format": 1', b'"format": 2'),
}


@pytest.mark.parametrize("damage", DAMAGE.values(), ids=DAMAGE)
def test_a_damaged_unfinished_batch_bars_a_new_one_until_that_is_named(damage):
    run(Table(), batch="old")
    table, path = interrupted("a"), batch_record.path_of("a")
    path.write_bytes(damage(path.read_bytes()))
    with pytest.raises(JobError, match=r"the batch a may be unfinished: .*a\.jsonl"):
        run(table)
    with pytest.raises(JobError, match=r"a\.jsonl"):
        run(table, resume=True)
    run(Table(), batch="b")
    assert "3 of 3" in run(Table())


def test_an_unfinished_batch_is_found_whatever_has_been_done_to_older_ones():
    run(Table(), batch="finished")
    older = interrupted("older")
    table = interrupted("a")
    run(Table(), batch="finished", resume=True)
    run(older, batch="older", resume=True)
    os.utime(batch_record.path_of("a"), (0, 0))
    with pytest.raises(JobError, match="the batch a is unfinished"):
        run(table)
    assert run(table, resume=True).startswith("batch a: 3 of 3")


def test_an_unfinished_batch_is_found_though_the_clock_went_back(monkeypatch):
    run(Table(), batch="finished")
    monkeypatch.setattr(batch_record, "now", lambda: "1970-01-02T00:00:00.000+00:00")
    with pytest.raises(JobError, match="the batch a is unfinished"):
        run(interrupted("a"))


def test_a_batch_that_was_set_aside_is_open_again_once_it_has_been_resumed():
    table = interrupted("a")
    run(Table(), batch="b")
    run(Table())
    table.fuse = 20
    with pytest.raises(KilledError):
        run(table, batch="a", resume=True)
    with pytest.raises(JobError, match="the batch a is unfinished"):
        run(table)


def test_among_stored_records_a_later_batch_has_set_an_earlier_one_aside():
    batch_record.folder().mkdir(parents=True)
    stored = (Path(__file__).parent / "format_1/batch.jsonl").read_text()
    batch_record.path_of("left").write_text(stored)
    with pytest.raises(JobError, match="the batch left is unfinished"):
        run(Table())
    later = stored.replace('"time": "20', '"time": "21')
    batch_record.path_of("later").write_text(
        later + '{"time": "", "event": "finished", "bottle": 3}\n'
    )
    assert "3 of 3" in run(Table())


def test_a_record_stored_in_format_1_still_opens_and_resumes():
    batch_record.folder().mkdir(parents=True)
    shutil.copy(Path(__file__).parent / "format_1/batch.jsonl", batch_record.folder())
    assert [
        (row["bottle"], row["counted"], row["verdict"], row["set_down"]) for row in rows("batch")
    ] == [
        (1, 5, "ok", True),
        (2, 6, "wrong count", True),
        (3, None, "count in doubt", False),
    ]
    table = Table()
    table.held, table.closed = [2], True
    assert run(table, resume=True) == "batch batch: 3 of 3 filled, 2 rejected"


@pytest.mark.parametrize("text", ["=1+1", "+1", "-1", "@SUM(A1)", " =1", 'a";=1', "a\n=1", "a;=1"])
def test_users_text_cannot_become_a_formula(text):
    write_rows(file := io.StringIO(), [[text, -1]])
    for delimiter in ",;":
        cells = np.ravel(list(csv.reader(io.StringIO(file.getvalue()), delimiter=delimiter)))
        assert not cells[0].lstrip().startswith(tuple("=+-@"))
        assert len(cells) == 1 + (delimiter == ",")
    assert file.getvalue().endswith(",-1\n")


def test_a_disk_that_fills_up_at_any_line_is_named_and_so_is_a_bottle_in_the_jaws(monkeypatch):
    def sync(_):
        if next(lines) >= room:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    for room in range(2, 12):
        table, lines = Table(), itertools.count()
        with monkeypatch.context() as patch:
            patch.setattr(os, "fsync", sync)
            with pytest.raises(JobError, match="No space left on device") as caught:
                run(table, batch=f"b{room}")
        assert ("is still in the jaws" in str(caught.value)) == table.closed
        run(table, batch=f"b{room}", resume=True)
        assert [table.standing[place] for place in FULL] == [[5]] * 3


def test_a_jam_is_named_with_the_bottle_that_it_leaves_in_the_jaws():
    table = Table()
    table.dispense = lambda _: Dispensed(2, "no capsule came for 10 s")
    with pytest.raises(JobError) as caught:
        run(table, batch="a")
    assert str(caught.value) == (
        "bottle 1: no capsule came for 10 s. Bottle 1 is still in the jaws. --resume rejects it."
    )


def test_another_robot_cannot_resume_a_batch_by_its_name():
    table = Table()
    table.fuse = 20
    with pytest.raises(KilledError):
        run(table, batch="a")
    other, before = Table(), batch_record.path_of("a").read_bytes()
    with pytest.raises(JobError, match="belongs to the robot robot, and this is robot/left"):
        run_job(JOB, Request(batch="a", resume=True), "robot/left", other, lambda *_: None)
    assert other.here == (0, 0)
    assert batch_record.path_of("a").read_bytes() == before
