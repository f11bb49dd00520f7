"""What a robot file does not say of a machine: how its parts give, rub and differ from their data.

The belt's stiffness is a 6 mm GT2 belt's; the detent, the backlash and the sensor's errors are
within data sheets' bounds. All else is assumed.
"""

import dataclasses
import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from delta_physics.adxl345 import Sensor, random_sensor

Three = tuple[float, float, float]


@dataclass(frozen=True)
class Build:
    """In SI units, and at the shoulder unless a field says otherwise. `Three` is one per arm.

    The values are those on `pharma_delta`. A stronger machine has stronger parts: see `Size`.
    """

    stiffness: Three
    backlash: Three = (0.0, 0.0, 0.0)
    loss: float = 0.0  # The share of the torque that the transmission takes.
    rod_stiffness: Three = (80e3, 80e3, 80e3)  # Along a pair of rods, with the arm's bending.
    rod_play: Three = (5e-5, 5e-5, 5e-5)
    retardation: float = 6e-4  # Each spring's damping per stiffness.
    torque_factor: float = 1.0  # Of the data sheet's.
    resistance_factor: float = 1.5  # A warm winding and the driver's bridge.
    detent: float = 0.015  # At the motor.
    damping: float = 0.08  # On the rate of the rotor's lag.
    motor_friction: float = 0.005  # At the motor.
    shoulder_friction: float = 0.01
    platform_friction: float = 0.08
    frame_mass: float = 3.0  # 0 is a frame that stands still.
    frame_hz: tuple[float, float] = (22.0, 28.0)
    frame_damping_ratio: float = 0.03
    mass_factors: Three = (1.0, 1.0, 1.0)  # Of the upper arms, the rods and the platform.
    sensor: Sensor = Sensor()


_UNYIELDING = (math.inf, math.inf, math.inf)
_BACKLASH = math.radians(20 / 60)
_TYPICAL = {
    "rigid": Build(_UNYIELDING, rod_stiffness=_UNYIELDING, rod_play=(0, 0, 0), frame_mass=0),
    "belt": Build((300.0, 300.0, 300.0)),
    "gears": Build((1500.0, 1500.0, 1500.0), (_BACKLASH, _BACKLASH, _BACKLASH), loss=0.1),
}


def make_build(kind: str, seed: int | None = None) -> Build:
    """`kind` is `rigid`, `belt` or `gears`. Without a seed, it is the typical build."""
    typical = _TYPICAL[kind]
    if seed is None:
        return typical
    random = np.random.default_rng(seed)

    def around(value: Any, factor: float) -> Any:
        """Up to `factor` times more or less."""
        spread = np.multiply(value, factor ** random.uniform(-1, 1, np.shape(value)))
        return tuple(spread.tolist()) if spread.ndim else float(spread)

    def between(low: Any, high: Any, count: int) -> Any:
        return tuple(random.uniform(low, high, count).tolist())

    return dataclasses.replace(
        typical,
        stiffness=around(typical.stiffness, 1.7),
        backlash=around(typical.backlash, 1.5),
        rod_stiffness=around(typical.rod_stiffness, 1.8),
        rod_play=between(0, 2 * np.array(typical.rod_play), 3),
        torque_factor=random.uniform(0.88, 1.02),
        detent=around(typical.detent, 1.45),
        damping=around(typical.damping, 2),
        motor_friction=around(typical.motor_friction, 2),
        shoulder_friction=around(typical.shoulder_friction, 2),
        platform_friction=around(typical.platform_friction, 2),
        frame_hz=between(15, 40, 2),
        mass_factors=between(0.9, 1.1, 3),
        sensor=random_sensor(random),
    )
