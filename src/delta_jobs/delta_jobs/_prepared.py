"""Reading and checking a job in a process of its own.

A large file keeps Python's lock for longer than a node may be silent, and its memory would stay
with the node. The items come back pickled one by one, for the same reason.
"""

import os
import pickle
import resource
import subprocess
import sys
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from delta_description import DeltaError, RobotConfig
from delta_jobs._errors import JobError
from delta_jobs._job import Fill, Item, Moves
from delta_jobs._request import Request

_MEMORY_BYTES = 4 << 30
_POLL_S = 0.05


@dataclass(frozen=True)
class Prepared:
    name: str
    loop: bool
    notes: list[str]
    lights: bool
    fill: Fill | None
    seconds: list[float]
    _items: list[bytes]

    def item(self, index: int) -> Item:
        item: Item = pickle.loads(self._items[index])
        return item


def prepare_here(robot: RobotConfig, request: Request, joints: list[float]) -> Prepared:
    from delta_jobs._check import check_job
    from delta_jobs._formats import read_job
    from delta_kinematics import Kinematics

    job = read_job(robot, request, tuple(Kinematics(robot).forward(joints).tolist()))
    seconds = check_job(robot, job, np.array(joints))
    paths = [item for item in job.items if isinstance(item, Moves)]
    return Prepared(
        job.name,
        job.loop,
        job.notes,
        any(step.tool == "laser" and step.values[0] > 0 for path in paths for step in path.steps),
        next((item for item in job.items if isinstance(item, Fill)), None),
        seconds,
        [pickle.dumps(item) for item in job.items],
    )


def prepare(
    robot: RobotConfig, request: Request, joints: list[float], go_on: Callable[[], None]
) -> Prepared:
    """Raises `JobError`. `go_on` is called meanwhile, and ends the work by raising."""
    # Without the working folder on the path, a file beside a job cannot pose as a module.
    command = [
        sys.executable,
        "-c",
        f"import sys; sys.path = list(filter(None, sys.path)); from {__name__} import main; main()",
    ]
    order = pickle.dumps((robot, request, joints))
    with open(os.memfd_create("job"), "w+b") as stdin:
        stdin.write(order)
        stdin.seek(0)
        with subprocess.Popen(command, stdin=stdin, stdout=subprocess.PIPE) as worker:
            try:
                while True:
                    go_on()
                    try:
                        answer = worker.communicate(timeout=_POLL_S)[0]
                        break
                    except subprocess.TimeoutExpired:
                        continue
            finally:
                worker.kill()
    if not answer:
        raise JobError("the job could not be read; see the log of jobs.")
    result: Prepared | str = pickle.loads(answer)
    if isinstance(result, str):
        raise JobError(result)
    return result


def main() -> None:
    os.nice(5)
    most = resource.getrlimit(resource.RLIMIT_AS)
    if not 0 <= most[0] < _MEMORY_BYTES:
        resource.setrlimit(resource.RLIMIT_AS, (_MEMORY_BYTES, most[1]))
    result: Prepared | str
    try:
        result = prepare_here(*pickle.load(sys.stdin.buffer))
    except DeltaError as error:
        result = str(error)
    except MemoryError:
        result = f"the job needs more than {_MEMORY_BYTES >> 30} GB of memory."
    sys.stdout.buffer.write(pickle.dumps(result))
