"""`delta doctor` for the accelerometer."""

import contextlib
import math
import select
import time

import numpy as np

from delta_description import DeltaError, RobotConfig
from delta_hardware.driver import Checkup
from delta_hardware.drivers.board.link import Link
from delta_hardware.drivers.board.sensor.second_board import connect_second
from delta_hardware.drivers.board.sensor.stream import ADXL345_ID, GRAVITY, ReadingStream

_LISTENING_S = 0.5
# By its data sheet, its gain may be 10% off, and each axis's zero by up to 0.25 g.
_PLAUSIBLE_G = (0.6, 1.4)


def examine_sensor(link: Link, robot: RobotConfig, checkup: Checkup) -> dict[str, object]:
    """Listen to a configured board. Gives the findings `accelerometer` and `problems`."""
    stream = ReadingStream(robot)
    link.listener = lambda answer, _: stream.hear(answer)
    until = time.monotonic() + _LISTENING_S
    while time.monotonic() < until:
        link.pump(busy=True)
    link.listener = None
    try:
        values = stream.take(np.zeros_like, math.inf).values / GRAVITY
    except DeltaError as error:
        return {"accelerometer": None, "problems": [str(error)]}
    gravity = values.mean(axis=0)
    size = float(np.linalg.norm(gravity))
    noise = float(values.std(axis=0).max())
    checkup.say(
        f"accelerometer: ADXL345 (id 0x{ADXL345_ID:02X}), {stream.rate:.0f} readings a second. "
        f"Gravity is {size:.2f} g: {', '.join(f'{own:+.2f}' for own in gravity)} along its X, Y "
        f"and Z, with {1000 * noise:.0f} mg of noise."
    )
    problems = []
    if not _PLAUSIBLE_G[0] <= size <= _PLAUSIBLE_G[1]:
        problems.append(f"the accelerometer feels {size:.2f} g at rest, and not 1 g: replace it")
    found = {"id": ADXL345_ID, "rate_hz": stream.rate, "gravity_g": gravity.tolist()}
    return {"accelerometer": found | {"noise_g": noise}, "problems": problems}


def examine_second_board(robot: RobotConfig, port: str, checkup: Checkup) -> dict[str, object]:
    link = Link(port, lambda file, seconds: select.select([file], [], [], seconds))
    with contextlib.closing(link):
        greeting = connect_second(link, robot)
        checkup.say(f"{port}: a second board with delta's firmware, protocol {greeting.version}.")
        return examine_sensor(link, robot, checkup)
