"""Running a checked job, item by item."""

import contextlib
import itertools
import math
from collections.abc import Callable, Iterable, Iterator
from functools import partial

from delta_jobs._prepared import PreparedJob
from delta_jobs.errors import JobError
from delta_jobs.executor import GO_AHEAD, JobExecutor, dispense_when_free
from delta_jobs.filling import record as batch_record
from delta_jobs.filling.batch import Batch, choose_record
from delta_jobs.job import Branch, Catch, Dispense, Fill, Item, Moves, Pause, Pick, Put, Sort
from delta_jobs.picking import FullError, Picker, Progress
from delta_jobs.request import Request
from delta_motion.control.picking.order import PickCounts

#: Gets the share of the job that is done, the seconds left at full speed, and what is going on.
Report = Callable[[float, float, str], None]


def _run_item(
    item: Item,
    following: Callable[[], Iterable[Item]],
    executor: JobExecutor,
    picker: Picker,
    progress: Progress,
) -> None:
    """Run one job item, other than a `Fill`, and wait for it.

    `following` gives the items that come after it.
    """
    match item:
        case Moves():
            executor.follow(item, progress)
        case Pause():
            progress(0.0, item.words)
            executor.pause(item.words)
        case Dispense():
            counted, problem, _ = dispense_when_free(executor, item.capsules)
            if problem:
                raise JobError(f"dispensed {counted} of {item.capsules}: {problem}")
        case Pick():
            picker.check_room(following())
            picker.pick(item, progress)
        case Put():
            picker.put(item, progress)
        case Catch():
            if not item.then:
                picker.check_room(following())
            picker.catch(item, item.times, progress)
        case Sort():
            picker.sort(item, progress)
        case Branch():

            def standing(share: float, activity: str = "") -> None:
                progress(0.0, activity)

            chosen = _chosen(item, executor, progress)

            def after(index: int) -> Iterable[Item]:
                return itertools.chain(chosen[index + 1 :], following())

            for index, inner in enumerate(chosen):
                _run_item(inner, partial(after, index), executor, picker, standing)


def _chosen(branch: Branch, executor: JobExecutor, progress: Progress) -> list[Item]:
    executor.follow(GO_AHEAD)
    wanted = f"{branch.input} to be {'active' if branch.active else 'inactive'}"
    if branch.timeout:
        progress(0.0, f"waiting for {wanted}")
    if executor.input_is(branch.input, branch.active, branch.timeout):
        return branch.then
    if branch.otherwise is None:
        raise JobError(f"line {branch.source}: waited {branch.timeout:g} s for {wanted}.")
    return branch.otherwise


def _indices(job: PreparedJob, picker: Picker) -> Iterator[int]:
    """The items' indices, in the order in which they run."""
    indices = range(len(job.seconds))
    for index in itertools.cycle(indices) if job.loop else indices:
        if job.count is not None and picker.counts.placed >= job.count:
            return
        yield index


def _items_after(job: PreparedJob, index: int) -> Iterator[Item]:
    """The items after this one, until the job's end or once round its loop."""
    again = range(index) if job.loop else ()
    return map(job.item, itertools.chain(range(index + 1, len(job.seconds)), again))


def _at_one_go(job: PreparedJob, item: Catch, picker: Picker) -> float:
    """How many parts a loop's `Catch` is to place in one order.

    If the loop does nothing else, that is all of them, so each pick can follow the last at once.
    """
    left = math.inf if job.count is None else job.count - picker.counts.placed
    return left if len(job.seconds) == 1 else min(left, item.times)


def run_job(
    job: PreparedJob,
    request: Request,
    robot: str,
    executor: JobExecutor,
    report: Report,
    on_counts: Callable[[PickCounts], None] = lambda _: None,
) -> str:
    """Run a job, and give its closing words. Raises `DeltaError`.

    `robot` is the robot's name in batch records.
    """
    total = sum(job.seconds)
    summary = f"{job.name} is done"
    picker = Picker(executor, on_counts)
    starts = [0.0, *itertools.accumulate(job.seconds)]

    def progress(index: int, share: float, activity: str = "") -> None:
        done = starts[index] + share * job.seconds[index]
        if job.count is not None:
            share = picker.counts.placed / job.count
            left = job.count - picker.counts.placed
            rate = picker.counts.picks_per_min
            report(share, left * (60 / rate if rate else total), activity or picker.summary)
            return
        report(
            min(done / total, 1.0) if total else 0.0,
            max(total - done, 0.0),
            activity or picker.summary,
        )

    with contextlib.ExitStack() as cleanup:
        cleanup.enter_context(picker.counts_in_errors())
        batch = None
        skipping = False
        if job.fill:
            path = choose_record(job.fill, request, job.name, robot)
            record = cleanup.enter_context(batch_record.opened(path))
            # The steps before the filling have run, and might now drop a bottle.
            batch = Batch(job.fill, record, executor)
            skipping = bool(record.events)
            if record.finished:
                return f"{batch.summary}; it was finished already"
        try:
            for index in _indices(job, picker):
                item = job.item(index)
                if skipping and not isinstance(item, Fill):
                    continue
                progress(index, 0.0)
                if isinstance(item, Fill):
                    assert batch
                    batch.run(partial(progress, index))
                    skipping = False
                    summary = batch.summary
                elif isinstance(item, Catch) and item.then and job.loop:
                    picker.catch(item, _at_one_go(job, item, picker), partial(progress, index))
                else:
                    following = partial(_items_after, job, index)
                    _run_item(item, following, executor, picker, partial(progress, index))
        except FullError as error:
            if not job.loop or error.leaves_part:
                raise
            summary += f", as {error.problem.rstrip('.')}"
        if batch:
            batch.finish()
    return f"{summary}: {picker.summary}" if picker.summary else summary
