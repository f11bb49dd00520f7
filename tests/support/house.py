"""The gantry on its STM32 draws examples/house.svg, and the result is measured."""

import math

import numpy as np

from emulated import Machine, pen_places
from motion_judge import distances
from stack import ROOT


def house():
    """The strokes of examples/house.svg, from its numbers. The page is 90 mm high."""
    turn = np.exp(1j * np.linspace(0, math.tau, 201))
    strokes = [
        [25 + 45j, 25 + 80j, 75 + 80j, 75 + 45j],
        [20 + 49j, 50 + 22j, 80 + 49j],
        [10 + 80j, 110 + 80j],
        [43 + 80j, *(50 + 66j + 7 * turn[100:]), 57 + 80j],
        98 + 22j + 9 * turn,
    ]
    return [np.column_stack((np.real(one), 90 - np.imag(one))) for one in strokes]


def house_error(folder):
    """How far the pen strays from the house, or leaves a corner of it unvisited, in mm."""
    with Machine(folder, "gantry_plotter_stm32", pose=(0, 0.004), board=None) as machine:
        machine.robot.home()
        began, start = machine.now(), machine.board.tell("look").steps
        assert machine.up.delta("run", ROOT / "examples/house.svg").returncode == 0
        pen = pen_places(machine.trace(), began, start, "PB6", (("PA0", "PA1"), ("PA6", "PA7")))
    pen, strokes = np.insert(pen, 2, 0, axis=1), [np.insert(one, 2, 0, axis=1) for one in house()]
    strays = np.min([distances(pen / 1000, one / 1000) for one in strokes], axis=0) * 1000
    missed = [np.linalg.norm(pen - corner, axis=1).min() for corner in np.concatenate(strokes)]
    return max(strays.max(), *missed)
