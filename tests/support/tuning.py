"""Tuning a simulated build with no robot running, and judging plans on its truth."""

import math

import numpy as np

from delta_analysis.tuning.climb import Climb, Stage
from delta_analysis.tuning.records import REST
from delta_motion import plan
from delta_physics.choosing import make_plant
from motion_judge import STIFF, robot_with
from torque_judge import ARCH, by_torque

#: `pharma_delta` with cooled drivers at 2 A, as its owner would run it before tuning.
UNTUNED = robot_with(by_torque(35), STIFF)
BAND = 1e-4
_HOLD_TICKS = 900


def readings_of(plant, commands, payload):
    """Home it at the first row, play the others and rest. Gives times and accelerations."""
    plant.payload = payload
    plant.settle(commands[0])
    plant.take_readings()
    began = plant.time
    plant.follow(np.vstack((commands[1:], np.tile(commands[-1], (round(1000 * REST) + 5, 1)))))
    times, values, _ = plant.take_readings()
    return times - began, values


def records_of(climb, plant):
    return [one.record(*readings_of(plant, one.motion[1], one.payload)) for one in climb.trials]


def climbed(robot, build, payloads=(0.0,), ceiling=None):
    """The finished climb, and the seconds of motion that it took."""
    plant = make_plant(robot, build, sensor=True)
    climb = Climb.of(robot, payloads, ceiling)
    while climb.stage is not Stage.DONE:
        climb = climb.after(records_of(climb, plant))
    return climb, plant.time


def tuned(robot, build, payloads=(0.0,), ceiling=None):
    climb, _ = climbed(robot, build, payloads, ceiling)
    return robot.with_trial(climb.tuning, climb.percent)


def arch_commands(robot, payload=0.0, arch=ARCH):
    return plan(robot, arch.path(), arch.start, payload=payload).commands()[1]


def true_places(build, commands, payload, robot=UNTUNED, hold=_HOLD_TICKS):
    """From the first row on. None if a step is lost."""
    plant = make_plant(robot, build)
    plant.payload = payload
    plant.settle(commands[0])
    places = plant.follow(np.vstack((commands, np.tile(commands[-1], (hold, 1)))))
    return None if plant.has_slipped else places


def from_rest(places):
    return np.linalg.norm(places - places[-150:].mean(axis=0), axis=1)


def settled(build, commands, payload, robot=UNTUNED):
    """Seconds until the tool stays within 0.1 mm of its place of rest. Infinite if it slips."""
    places = true_places(build, commands, payload, robot)
    if places is None:
        return math.inf
    return int(np.flatnonzero(from_rest(places) > BAND)[-1] + 1) / 1000
