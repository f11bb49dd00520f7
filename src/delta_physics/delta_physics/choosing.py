"""Which plant a robot file gets."""

import dataclasses

from delta_description import DeltaError, RobotConfig
from delta_description.drives.stepper import Steppers
from delta_physics import native
from delta_physics.adxl345 import LOOSE
from delta_physics.builds import Build, make_build
from delta_physics.delta_plant import DeltaPlant
from delta_physics.model import check_robot, engine
from delta_physics.mujoco_plant import MujocoPlant
from delta_physics.needs import has_steppers, needs_compiler, needs_mujoco
from delta_physics.plant import Plant


def _kind(robot: RobotConfig) -> str:
    return robot.physics.build or ("belt" if has_steppers(robot) else "rigid")


def check_physics(robot: RobotConfig) -> None:
    """Raise `DeltaError` unless the robot can be simulated as its file says."""
    check_robot(robot)
    problem = ""
    if _kind(robot) != "rigid" and not has_steppers(robot):
        problem = f"physics.build is {_kind(robot)}, which is modelled only for steppers."
    if robot.physics.sensor != "firm" and not robot.accelerometer:
        problem = f"physics.sensor is {robot.physics.sensor}, but there is no accelerometer."
    if problem:
        raise DeltaError(f"{robot.source}: {problem} Leave it out.")
    if needs_mujoco(robot):
        engine()
    if needs_compiler(robot):
        native.library()


def build_of(robot: RobotConfig) -> Build:
    """That of the robot file's `physics`."""
    build = make_build(_kind(robot), robot.physics.seed)
    if robot.physics.sensor == "loose":
        return dataclasses.replace(build, sensor=dataclasses.replace(build.sensor, play=LOOSE))
    return build


def make_plant(robot: RobotConfig, build: Build | None = None, sensor: bool = False) -> Plant:
    """By default the build is the robot file's. Raises `DeltaError`."""
    check_physics(robot)
    plant = MujocoPlant if needs_mujoco(robot) else DeltaPlant
    return plant(robot, build or build_of(robot), sensor)


def in_words(robot: RobotConfig) -> str:
    """What is simulated, and what is not."""
    seed = robot.physics.seed
    words = f"{_kind(robot)} build, " + ("typical" if seed is None else f"seed {seed}")
    if needs_mujoco(robot):
        words += "; links and frame are rigid, in MuJoCo"
    if isinstance(robot.drives, Steppers) and robot.drives.motor and robot.drives.motor.table:
        words += "; torque from torque_by_rpm, not from windings"
    return words
