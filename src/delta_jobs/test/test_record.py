"""A batch record on a full disk, and while it is being written."""

import contextlib
import resource

import pytest

from delta_jobs.errors import JobError
from delta_jobs.filling.record import Record, create, opened


@pytest.fixture
def path(tmp_path):
    path = tmp_path / "lot.jsonl"
    create(path, {"job": "tray.yaml", "robot": "one", "setup": {"label": "", "count": 5}})
    return path


@contextlib.contextmanager
def room_for(size):
    """The kernel writes a file up to that size and then fails, as on a full disk."""
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


@pytest.mark.parametrize("room", [0, 1, 40])
def test_a_failed_write_leaves_no_part_of_its_line(path, room):
    with opened(path) as record:
        record.add("gripping", 1)
        whole = path.read_bytes()
        message = "lot.jsonl cannot be written: File too large"
        with pytest.raises(JobError, match=message), room_for(len(whole) + room):
            record.add("held", 1)
        assert path.read_bytes() == whole
        record.add("held", 1)
    assert Record(path).events == record.events
    assert [event["event"] for event in record.events] == ["gripping", "held"]


def test_a_bottle_is_in_doubt_only_once_nobody_is_filling_it(path):
    with opened(path) as record:
        record.add("filling", 1)
        assert [row["verdict"] for row in Record(path).rows()] == ["being filled"]
    assert [row["verdict"] for row in Record(path).rows()] == ["count in doubt"]
