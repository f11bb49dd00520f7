"""Planning all of a job before any of it moves, and naming the line that cannot be run."""

from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

import numpy as np

from delta_description import RobotConfig
from delta_jobs.errors import JobError
from delta_jobs.job import (
    Branch,
    Catch,
    Dispense,
    Fill,
    Item,
    Job,
    Moves,
    Pause,
    Pick,
    Point,
    Put,
    Sort,
    arch,
)
from delta_kinematics.arrays import Array
from delta_motion.path import Kind, PathError, Step
from delta_motion.planning.context import PlanningContext, context_for
from delta_motion.planning.planner import context_from_rest, plan_from_rest
from delta_motion.planning.timed_path import TimedPath

_MOST_RESTS = 64


class Rest(NamedTuple):
    """The robot between two paths: its pose, and the kilograms that it carries."""

    joints: Array
    payload: float = 0.0


class Planned(NamedTuple):
    """An item as it will run. `rest` is how the robot stands after it."""

    item: Moves | Dispense | Pause
    timed_path: TimedPath | None
    seconds: float
    rest: Rest


def _point_by_point(moves: Moves, index: int) -> Moves:
    """The path with one step's points as steps of their own, so that a refusal names one."""
    step = moves.steps[index]
    sources = moves.sources[index]
    points = [
        Step(Kind.LINES, step.values[at : at + 3], step.feed)
        for at in range(0, len(step.values), 3)
    ]
    return Moves(
        [*moves.steps[:index], *points, *moves.steps[index + 1 :]],
        [*moves.sources[:index], *([source] for source in sources), *moves.sources[index + 1 :]],
    )


def plan_moves(context: PlanningContext, job: Job, moves: Moves, rest: Rest) -> TimedPath:
    """Plan one path from rest. Raises `JobError`, which names the place in the job's file."""
    try:
        suited = context_from_rest(context, rest.joints, moves.steps, rest.payload)
        return plan_from_rest(suited, rest.joints, moves.steps, rest.payload)
    except PathError as error:
        if error.step_index is None:
            raise JobError.at(job.name, error.problem) from None
        index = error.step_index
        point = error.point_index
        problem = error.problem
    if point is None and len(set(moves.sources[index])) > 1:
        return plan_moves(context, job, _point_by_point(moves, index), rest)
    if job.hint:
        problem += f" {job.hint}"
    raise JobError.at(job.place(moves.sources[index][point or 0]), problem)


def _point(context: PlanningContext, rest: Rest) -> Point:
    x, y, z = context.mechanism.forward(rest.joints[:, None])[0][:, 0].tolist()
    return x, y, z


def _usual_way(item: Fill | Pick | Put | Catch | Sort | Branch, start: Point) -> Iterable[Item]:
    """What it does if every input is as it hopes."""
    if isinstance(item, Fill):
        return item.nominal(start)
    if isinstance(item, Pick):
        return [item.take]
    if isinstance(item, Put):
        return [moves for moves in (item.carry, item.release) if moves.steps]
    if isinstance(item, Sort):
        return [item.put(item.targets[0].places[0])]
    if isinstance(item, Catch):
        return [item.then] if item.then else []
    return item.then


def _plan(
    context: PlanningContext, job: Job, items: Iterable[Item], rest: Rest
) -> Iterator[Planned]:
    for item in items:
        if isinstance(item, Catch) and (way := _supposed_way(item)):
            yield (planned := _plan_nominal(context, job, way, rest))
            rest = planned.rest
        if isinstance(item, Fill | Pick | Put | Catch | Sort | Branch):
            for planned in _plan(context, job, _usual_way(item, _point(context, rest)), rest):
                rest = planned.rest
                yield planned
        elif isinstance(item, Moves):
            timed_path = plan_moves(context, job, item, rest)
            joints = timed_path.joints(np.array([timed_path.length]))[:, 0]
            rest = Rest(joints, timed_path.payloads.masses[-1])
            yield Planned(item, timed_path, timed_path.duration, rest)
        elif isinstance(item, Dispense):
            dispenser = context.robot.tools.that_dispenses
            assert dispenser
            yield Planned(item, None, dispenser.seconds_for(item.capsules), rest)
        else:
            yield Planned(item, None, 0, rest)


def _supposed_way(catch: Catch) -> Moves | None:
    """A way to a part, to check a pick with.

    If the robot file does not say where parts lie, the part is taken to lie where it is to go.
    """
    sort = catch.then or catch.bound_for
    if catch.nominal or sort is None:
        return catch.nominal
    way = arch(sort.targets[0].places[0].point, catch.order.height, catch.order.feed)
    return Moves.of(catch.source, way, Step(Kind.DWELL, [0.0]))


def _plan_nominal(context: PlanningContext, job: Job, moves: Moves, rest: Rest) -> Planned:
    """The way to a part that is only supposed. If that way is barred, the true one need not be."""
    try:
        return next(_plan(context, job, [moves], rest))
    except JobError:
        index = [step.kind for step in moves.steps].index(Kind.ARCH)
    joints, allowed = context.workspace.solve_points(
        np.array(moves.steps[index].values[:3])[:, None]
    )
    there = Moves(moves.steps[index + 1 :], moves.sources[index + 1 :])
    if allowed[0]:
        rest = rest._replace(joints=np.append(joints, rest.joints[context.extra_axes]))
    return next(_plan(context, job, [there], rest))


def plan_job(
    robot: RobotConfig, job: Job, joints: Array, payload: float = 0.0
) -> Iterator[Planned]:
    """One pass of the job from `joints`, with no bottle rejected and each `if` true."""
    return _plan(context_for(robot), job, job.items, Rest(joints, payload))


def check_job(
    robot: RobotConfig,
    job: Job,
    joints: Array,
    on_path: Callable[[TimedPath], None] | None = None,
    payload: float = 0.0,
) -> list[float]:
    """Each item's duration. Raises `JobError` unless the robot can run every way of the job.

    `on_path` gets each path of one pass with no bottle rejected. The job begins with `payload` kg.
    """
    context = context_for(robot)
    seconds, rests = _check_items(context, job, job.items, [Rest(joints, payload)], on_path)
    if job.loop:  # Its second round starts from where the first one ends.
        _check_items(context, job, job.items, rests, None)
    return seconds


def _distinct(rests: Iterable[Rest]) -> list[Rest]:
    found: dict[tuple[float, ...], Rest] = {}
    for rest in rests:
        found.setdefault((*rest.joints.round(7).tolist(), rest.payload), rest)
    return list(found.values())


def _check_items(
    context: PlanningContext,
    job: Job,
    items: list[Item],
    rests: list[Rest],
    on_path: Callable[[TimedPath], None] | None,
) -> tuple[list[float], list[Rest]]:
    """From every way in which the robot may stand; the first is the usual one.

    Gives each item's usual duration, and every way in which it may stand after the last.
    """
    seconds = []
    for item in items:
        if isinstance(item, Branch):
            durations, after = _check_items(context, job, item.then, rests, on_path)
            after = after + _check_items(context, job, item.otherwise or [], rests, None)[1]
            duration = sum(durations)
            rests = _distinct(after)
            if len(rests) > _MOST_RESTS:
                raise JobError.at(
                    job.place(item.source),
                    f"after this branch the tool may be in over {_MOST_RESTS} places, too many to "
                    "check. Move it to one place after each branch.",
                )
        else:
            duration, usual = _check_item(context, job, item, rests[0], on_path)
            others = [_check_item(context, job, item, rest, None)[1] for rest in rests[1:]]
            rests = _distinct([usual, *others])
        seconds.append(duration)
    return seconds, rests


def _check_item(
    context: PlanningContext,
    job: Job,
    item: Item,
    rest: Rest,
    on_path: Callable[[TimedPath], None] | None,
) -> tuple[float, Rest]:
    """Gives the item's duration, and how the robot stands after it."""
    duration = 0.0
    if isinstance(item, Catch | Sort):
        _check_targets(context, job, item, rest)
    for planned in _plan(context, job, [item], rest):
        duration = duration + planned.seconds
        rest = planned.rest
        if on_path and planned.timed_path:
            on_path(planned.timed_path)
    if isinstance(item, Fill):
        for _ in _plan(context, job, item.detours(_point(context, rest)), rest):
            pass
    elif isinstance(item, Pick) and item.sensing.input:
        plan_moves(context, job, item.again, rest)
    return duration * item.times if isinstance(item, Catch) else duration, rest


def _check_targets(context: PlanningContext, job: Job, item: Catch | Sort, rest: Rest) -> None:
    """The way to each place that a part may go to. Where it is picked is known only as it runs."""
    sort = item if isinstance(item, Sort) else item.then
    if isinstance(item, Catch) and (way := _supposed_way(item)):
        rest = _plan_nominal(context, job, way, rest).rest
    for target in sort.targets if sort else ():
        for place in target.places:
            assert sort
            plan_moves(context, job, sort.put(place).carry, rest)
