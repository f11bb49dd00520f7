"""Compiles machine.cpp, and gives it the interface of `delta_physics.plant.Plant`."""

import ctypes
import functools
import math
import subprocess
import tempfile
from pathlib import Path

import numpy as np
from scipy.optimize import fsolve

from delta_description import RobotConfig
from flexing.builds import Build

_SETTLING_TICKS, _SETTLING_DECAY = 150, 0.8
_Vector = ctypes.c_double * 3


def _doubles(names):
    return [(name, ctypes.c_double) for name in names.split()]


def _vectors(names):
    return [(name, _Vector) for name in names.split()]


class _Motor(ctypes.Structure):
    _fields_ = _doubles(
        "teeth microstep current supply resistance inductance torque_per_ampere "
        "detent damping inertia friction current_a current_b angle speed bristle slipped slips"
    )


class _Arm(ctypes.Structure):
    _fields_ = (
        ("motor", _Motor),
        ("outward", _Vector),
        *_doubles("gear stiffness backlash loss friction rod_stiffness rod_play mass rod_mass"),
        *_doubles("angle speed bristle"),
    )


class _Frame(ctypes.Structure):
    _fields_ = _doubles("mass damping_ratio") + _vectors("rate place velocity acceleration")


class _Machine(ctypes.Structure):
    _fields_ = (
        ("arms", _Arm * 3),
        ("frame", _Frame),
        *_doubles("inset upper_arm forearm retardation platform_mass platform_friction"),
        *_vectors("place velocity bristle"),
    )


@functools.cache
def _library():
    with tempfile.TemporaryDirectory() as folder:
        built, source = Path(folder) / "machine.so", Path(__file__).with_suffix(".cpp")
        flags = "-std=c++17", "-O2", "-Wall", "-shared", "-fPIC"
        subprocess.run(["g++", *flags, "-o", built, source], check=True)
        library = ctypes.CDLL(str(built))
    array = np.ctypeslib.ndpointer(float, flags="C_CONTIGUOUS")
    real, count = ctypes.c_double, ctypes.c_long
    library.follow.argtypes = ctypes.POINTER(_Machine), count, array, array, array
    library.follow.restype = None
    library.mean_torque.argtypes = ctypes.POINTER(_Motor), real, real, count
    library.mean_torque.restype = real
    return library


def _motor(robot, build, joint):
    drives, sheet = robot.drives, robot.drives.motor
    rated, steps = sheet.rated_current[joint], drives.steps_per_turn[joint]
    return _Motor(
        teeth=steps / 4,
        microstep=math.tau / (steps * drives.microsteps[joint]),
        current=sheet.current[joint] or rated,
        supply=sheet.supply[joint],
        resistance=sheet.resistance[joint] * build.resistance_factor,
        inductance=sheet.inductance[joint],
        # A data sheet's holding torque is with the rated current in both windings.
        torque_per_ampere=build.torque_factor * drives.torque[joint] / math.hypot(rated, rated),
        detent=build.detent,
        damping=build.damping / drives.gear_ratio[joint] ** 2,
        inertia=sheet.rotor[joint],
        friction=build.motor_friction,
    )


def _arm(robot, build, joint):
    azimuth = math.radians(120 * joint - 90)
    return _Arm(
        motor=_motor(robot, build, joint),
        outward=_Vector(math.cos(azimuth), math.sin(azimuth), 0),
        gear=robot.drives.gear_ratio[joint],
        stiffness=build.stiffness[joint],
        backlash=build.backlash[joint],
        loss=build.loss,
        friction=build.shoulder_friction,
        rod_stiffness=build.rod_stiffness[joint],
        rod_play=build.rod_play[joint],
        mass=robot.masses.upper_arm * build.mass_factors[0],
        rod_mass=robot.masses.forearm * build.mass_factors[1],
    )


def pull_out_torque(robot: RobotConfig, build: Build, speed: float) -> float:
    """The most that the first motor's windings give on average, at `speed` rad/s of its shaft."""
    motor = _motor(robot, build, 0)
    leads = np.radians(np.arange(60, 200, 2))
    return max(_library().mean_torque(motor, speed, lead, 8) for lead in leads)


class Machine:
    """A rotary delta on steppers, with their electrical data. It ignores a calibration."""

    def __init__(self, robot: RobotConfig, build: Build) -> None:
        self._robot = robot
        self._build = build
        #: The kilograms that the tool carries.
        self.payload = 0.0
        self.place(np.array(robot.joints.home))

    @property
    def steps_lost(self) -> list[int]:
        """For each joint, the full steps by which it is short of where it was told to be."""
        return [4 * round(arm.motor.slipped) for arm in self._state.arms]

    @property
    def has_slipped(self) -> bool:
        """Whether a motor has lost steps, even if it has since lost as many the other way."""
        return any(arm.motor.slips for arm in self._state.arms)

    def place(self, pose: np.ndarray) -> None:
        """Put it in a pose with every spring slack, and tell its motors to stay there."""
        robot, build, geometry = self._robot, self._build, self._robot.mechanism
        rates = _Vector(*(math.tau * hertz for hertz in build.frame_hz))
        state = self._state = _Machine(
            arms=(_Arm * 3)(*(_arm(robot, build, joint) for joint in range(3))),
            frame=_Frame(build.frame_mass, build.frame_damping_ratio, rates),
            inset=geometry.base_radius - geometry.effector_radius,
            upper_arm=geometry.upper_arm,
            forearm=geometry.forearm,
            retardation=build.retardation,
            platform_mass=robot.masses.platform * build.mass_factors[2],
            platform_friction=build.platform_friction,
        )
        elbows = []
        for arm, angle in zip(state.arms, pose, strict=True):
            arm.angle = angle
            arm.motor.angle = angle * arm.gear
            reach = state.inset + state.upper_arm * math.cos(angle)
            elbows.append(
                [*np.multiply(arm.outward[:2], reach), -state.upper_arm * math.sin(angle)]
            )
        state.place[:] = fsolve(
            lambda place: np.linalg.norm(place - elbows, axis=1) - state.forearm,
            np.mean(elbows, axis=0) - [0, 0, state.forearm],
            xtol=1e-6,
        )
        self._command = pose

    def settle(self, command: np.ndarray) -> None:
        """Put it in a pose, and let it come to rest under gravity."""
        self.place(command)
        state = self._state
        for _ in range(_SETTLING_TICKS):
            self.follow(command[None])
            for body in (state, state.frame):
                body.velocity[:] = [_SETTLING_DECAY * part for part in body.velocity]

    def follow(self, commands: np.ndarray, payloads: np.ndarray | None = None) -> np.ndarray:
        """Let a millisecond pass for each row, on the way to it. Gives the tool's places."""
        if payloads is None:
            payloads = np.full(len(commands), self.payload)
        rows = np.ascontiguousarray(np.vstack((self._command, commands)))
        places = np.empty((len(commands), 3))
        _library().follow(self._state, len(commands), rows, np.array(payloads, float), places)
        self._command = rows[-1]
        self.payload = float(payloads[-1])
        return places + self._robot.tool_offset
