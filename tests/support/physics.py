"""Playing plans on a rigid machine."""

import dataclasses
from typing import NamedTuple

import numpy as np

from delta_hardware.drivers.board.braking import brake_segments
from delta_kinematics.dynamics import InverseDynamics
from delta_physics.builds import make_build
from delta_physics.choosing import make_plant
from delta_physics.model import engine
from delta_physics.mujoco_plant import MujocoPlant

RIGID = "physics: {build: rigid}\n"
BAND = 1e-4
#: How much heavier than the plan's the platform and the payload truly are.
MISJUDGED = (0.9, 1.0, 1.1)


class Played(NamedTuple):
    places: np.ndarray  # The tool's, one for each millisecond.
    steps_lost: int
    settled: float  # Seconds until it stays within BAND of the target.
    rested: float  # The same about the place where it comes to rest, which sag and steps may shift.


def play(robot, commands, target, payload=0.0, factor=1.0, hold=400):
    """`commands` is what the drives are sent. They are held for `hold` more milliseconds."""
    masses = robot.masses
    if factor != 1:
        masses = dataclasses.replace(masses, platform=masses.platform * factor)
    plant = make_plant(dataclasses.replace(robot, masses=masses), make_build("rigid"))
    plant.payload = payload * factor
    plant.settle(commands[0])
    places = plant.follow(np.vstack((commands, np.tile(commands[-1], (hold, 1)))))

    def until_within(place):
        last = np.flatnonzero(np.linalg.norm(places - place, axis=1) > BAND).max(initial=-1)
        return (last + 1) / 1000 if last < len(places) - hold / 4 else np.inf

    rest = places[-hold // 2 :].mean(axis=0)
    return Played(places, sum(map(abs, plant.steps_lost)), until_within(target), until_within(rest))


def dynamics_error(robot, payload):
    """MuJoCo moves the robot under known torques. This is how far those that the planner's inverse
    dynamics give for that motion are from them, as a share of the largest."""
    plant, dynamics = MujocoPlant(robot, make_build("rigid")), InverseDynamics(robot)
    model, data = plant.model, plant.data
    model.body("payload").mass[0] += payload
    pose = np.mean(robot.ranges, axis=1) if robot.name == "gantry_plotter" else robot.joints.home
    pose = np.array(pose)[:, None]
    plant.place(pose[:, 0])
    model.dof_damping[:] = model.dof_frictionloss[:] = 0
    # Each joint is driven hard, there and back, at a rate of its own.
    step, count = model.opt.timestep, len(pose)
    times = np.arange(800) * step
    waves = np.sin(np.outer([45, -60, 75][:count], times))
    size = 0.01 if robot.mechanism.axes.unit == "mm" else 1.0
    applied = dynamics.torques(pose + 0 * waves, 0 * waves, 60 * size * waves, payload)
    joints = []
    for torques in applied.T:
        joints.append(plant.joints)
        data.ctrl[:] = torques
        engine().mj_step(model, data)
    joints = np.array(joints).T
    speeds, accels = (joints[:, 2:] - joints[:, :-2]) / (2 * step), np.diff(joints, 2) / step**2
    found = dynamics.torques(joints[:, 1:-1], speeds, accels, payload)
    errors = np.abs(found - applied[:, 1:-1])[:, 20:]
    return (errors.max(axis=1) / np.abs(applied).max(axis=1)).max()


def board_brakes(robot, trajectory, payload, every, segments=None):
    """What the drives are sent if the board brakes by itself, from one segment in `every`.

    As firmware/core/machine.h does, each 4 ms segment is slower than the last by as much.
    """
    joints, commands = trajectory.sample()[1], trajectory.commands()[1]
    lengths = brake_segments(robot, joints, np.full(len(joints), payload))
    for segment in range(3, len(joints) // 4 - 3, every):
        tick, frame = 4 * segment + 4, segment // 6 * 6
        length = segments or max(lengths[frame : frame + 6])
        shares = np.repeat(np.arange(length - 1, 0, -1) / length, 4)[:, None]
        changes = shares * (commands[tick] - commands[tick - 4]) / 4
        yield np.vstack((commands[: tick + 1], commands[tick] + np.cumsum(changes, axis=0)))
