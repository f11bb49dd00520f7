"""Tuning a running robot: play the climb's test moves, and record its accelerometer."""

import dataclasses

from delta_analysis.tuning.climb import Climb, Stage
from delta_client.procedures.saving import Draft, draft_of
from delta_description.staleness import machine_checksum


def draft_for(climb: Climb, output: str | None, *, simulated: bool) -> Draft:
    """The robot file with a finished climb's tuning."""
    assert climb.tuning
    robot = climb.robot
    # A new file inherits limits.torque_percent, and so replaces the same one.
    tuning = dataclasses.replace(
        climb.tuning, simulated=simulated, machine=machine_checksum(robot, simulated)
    )
    calibration = dataclasses.replace(robot.calibration, tuning=tuning)
    return draft_of(robot, calibration, "`delta tune`", output, moves_links=False)


def news_of(before: Climb, after: Climb) -> str:
    """A sentence on the round between them."""
    if after.notes != before.notes:
        return after.notes[-1]
    if before.stage is Stage.CHECKING:
        return "The fresh moves have passed."
    if after.clean != before.percent:
        return f"At {before.percent:g}% of the torque, a motor stalled while untuned."
    return f"{before.percent:g}% of the torque has passed."
