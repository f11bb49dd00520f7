"""The C++ beside this file: it is compiled on first use, and its structures are mirrored here."""

import ctypes
import functools
from pathlib import Path
from typing import Any

from delta_hardware.building import cached_build, run_tool

#: Seconds: the time step, and that from one row of commands to the next.
STEP = 20e-6
ROW = 2e-4
ROWS_PER_TICK = 5

Vector = ctypes.c_double * 3


def _doubles(names: str) -> list[tuple[str, Any]]:
    return [(name, ctypes.c_double) for name in names.split()]


def _vectors(names: str) -> list[tuple[str, Any]]:
    return [(name, Vector) for name in names.split()]


class Phasor(ctypes.Structure):
    _fields_ = _doubles("angle sine cosine")


class Spring(ctypes.Structure):
    _fields_ = _doubles("stiffness gap retardation")


class Motor(ctypes.Structure):
    _fields_ = (
        *_doubles("teeth microstep current supply resistance inductance torque_per_ampere"),
        *_doubles("most_lead detent damping inertia friction"),
        ("table", ctypes.POINTER(ctypes.c_double)),
        ("table_rows", ctypes.c_long),
        *_doubles("current_a current_b angle speed bristle slipped slips"),
        ("field", Phasor),
        ("rotor", Phasor),
    )


class Drive(ctypes.Structure):
    _fields_ = (
        ("motor", Motor),
        ("transmission", Spring),
        *_doubles("gear loss friction bristle_length bristle"),
    )


class Arm(ctypes.Structure):
    _fields_ = (
        ("drive", Drive),
        ("rods", Spring),
        ("stops", Spring),
        *_vectors("shoulder outward"),
        *_doubles("zero gain middle length rod_length mass rod_mass speed"),
        ("angle", Phasor),
    )


class Frame(ctypes.Structure):
    _fields_ = _doubles("mass damping_ratio") + _vectors("rate place velocity acceleration")


class Wall(ctypes.Structure):
    _fields_ = _vectors("point normal") + _doubles("stiffness retardation")


class Delta(ctypes.Structure):
    _fields_ = (
        ("arms", Arm * 3),
        ("frame", Frame),
        ("wall", Wall),
        *_doubles("platform_mass platform_friction"),
        *_vectors("push place velocity bristle"),
    )


class Mount(ctypes.Structure):
    _fields_ = (("cable", Spring), ("ends", Spring), *_vectors("places speeds"))


def stable_spring(
    stiffness: float, gap: float, retardation: float, mass: float, step: float = STEP
) -> Spring:
    """It is no stiffer and no more damped than a time step allows on `mass`."""
    most = 0.4 * mass / step
    stiffness = min(stiffness, most / step)
    return Spring(stiffness, gap, min(retardation, most / stiffness))


@functools.cache
def library() -> ctypes.CDLL:
    """An array is passed by its address. Raises `DeltaError` if it cannot be compiled."""
    here = Path(__file__)

    def make(folder: Path) -> None:
        options = "-std=c++17", "-O3", "-fno-math-errno", "-shared", "-fPIC"
        source = here.with_name("library.cpp")
        run_tool(["g++", *options, source, "-o", folder / "physics.so"], "g++")

    sources = [here, *sorted(here.parent.glob("*.[ch]*"))]
    loaded = ctypes.CDLL(str(cached_build("physics", sources, make) / "physics.so"))
    real, count, array = ctypes.c_double, ctypes.c_long, ctypes.c_void_p
    for name, result, arguments in (
        ("follow", None, (ctypes.POINTER(Delta), count, array, array, array, array)),
        ("drive_joint", real, (ctypes.POINTER(Drive), real, real, real, real)),
        ("drive_rigid_joint", real, (ctypes.POINTER(Drive), real, real, real, real)),
        ("mean_torque", real, (ctypes.POINTER(Motor), real, real, count)),
        ("rattle", None, (ctypes.POINTER(Mount), count, array)),
    ):
        function = getattr(loaded, name)
        function.restype = result
        function.argtypes = arguments
    return loaded
