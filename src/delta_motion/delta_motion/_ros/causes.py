"""The `Cause` that a client is told, if it asks why its goal has failed."""

from delta_motion.control.controller import Controller
from delta_motion.control.state import State
from delta_motion.control.task import Ending, Outcome
from delta_motion.control.tasks import GoalError
from delta_motion.path import PathError
from delta_runtime.causes import Cause


def cause_of_refusal(error: PathError) -> Cause:
    """For a goal that could not be made into a task."""
    return Cause.BAD_GOAL if isinstance(error, GoalError) else Cause.OTHER


def cause_of_ending(outcome: Outcome, controller: Controller) -> Cause:
    """For a task that has just ended."""
    if outcome.ending is Ending.STOPPED:
        return Cause.STOPPED
    has_fault = controller.state is State.FAULT
    if outcome.ending is Ending.FAULT or (outcome.ending is Ending.INTERRUPTED and has_fault):
        return Cause.FAULT
    return Cause.OTHER
