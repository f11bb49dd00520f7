"""A table for the emulated board's probe to touch."""

import itertools
from collections.abc import Callable

import numpy as np

from delta_hardware.drivers.board.bench import Bench
from delta_hardware.drivers.board.joints import Joints
from delta_kinematics.arrays import Array

_DEGREE = 10
_ACROSS = 19
_NEAR = 0.01  # Metres from the table, within which the polynomial is to be most exact.

#: Takes poses, shape (3, n). Gives the tool's height over the table in each, or NaN.
Height = Callable[[Array], Array]


def add_surface(bench: Bench, pin: str | None, joints: Joints, height: Height) -> None:
    """Make an input active while the height is 0 or less.

    The emulator knows no kinematics, so it gets a polynomial in the three motors' positions.
    """
    ranges = np.array(joints.robot.ranges)
    middle = ranges.mean(axis=1)
    half = np.ptp(ranges, axis=1) / 2
    nodes = np.cos(np.linspace(0, np.pi, _ACROSS))
    shares = np.array(list(itertools.product(nodes, repeat=3)))
    heights = height((middle + half * shares).T)
    shares = shares[np.isfinite(heights)]
    heights = heights[np.isfinite(heights)]
    every = itertools.product(range(_DEGREE + 1), repeat=3)
    powers = np.array([own for own in every if sum(own) <= _DEGREE])
    terms = np.prod(shares[:, None] ** powers, axis=2)
    weights = 1 / (_NEAR + np.abs(heights))
    factors = np.linalg.lstsq(terms * weights[:, None], heights * weights, rcond=None)[0]
    scales = np.column_stack((middle * joints.gain + joints.offset, half * joints.gain))
    rows = [(*own, factor) for own, factor in zip(powers.tolist(), factors.tolist(), strict=True)]
    bench.tell("surface", bench.pin(pin), *scales.ravel().tolist(), *itertools.chain(*rows))
