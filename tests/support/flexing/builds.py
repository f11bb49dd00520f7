"""What a robot file does not say of a machine: how its parts give, rub and differ from their data.

The belt's stiffness is a 6 mm GT2 belt's; the detent and the backlash are within data sheets'
bounds. All else is assumed.
"""

import dataclasses
import math
from dataclasses import dataclass

import numpy as np

Three = tuple[float, float, float]


@dataclass(frozen=True)
class Build:
    """In SI units, and at the shoulder unless a field says otherwise. `Three` is one per arm."""

    stiffness: Three
    backlash: Three
    loss: float  # The share of the torque that the transmission takes.
    rod_stiffness: Three = (80e3,) * 3  # Along a pair of rods, with the arm's bending.
    rod_play: Three = (5e-5,) * 3
    retardation: float = 6e-4  # Each spring's damping per stiffness.
    torque_factor: float = 1.0  # Of the data sheet's.
    resistance_factor: float = 1.5  # A warm winding and the driver's bridge.
    detent: float = 0.015  # At the motor.
    damping: float = 0.08  # On the rate of the rotor's lag.
    motor_friction: float = 0.005  # At the motor.
    shoulder_friction: float = 0.01
    platform_friction: float = 0.08
    frame_mass: float = 3.0
    frame_hz: tuple[float, float] = (22.0, 28.0)
    frame_damping_ratio: float = 0.03
    mass_factors: Three = (1.0, 1.0, 1.0)  # Of the upper arms, the rods and the platform.


_TYPICAL = {
    "belt": Build(stiffness=(300.0,) * 3, backlash=(0.0,) * 3, loss=0.0),
    "gears": Build(stiffness=(1500.0,) * 3, backlash=(math.radians(20 / 60),) * 3, loss=0.1),
}


def typical_build(kind: str) -> Build:
    """`kind` is `belt` or `gears`."""
    return _TYPICAL[kind]


def random_build(seed: int) -> Build:
    """An even seed has belts, and an odd one gears."""
    rng = np.random.default_rng(seed)
    typical = typical_build("gears" if seed % 2 else "belt")

    def around(value, factor):
        """Up to `factor` times more or less."""
        spread = np.multiply(value, factor ** rng.uniform(-1, 1, np.shape(value)))
        return tuple(spread.tolist()) if spread.ndim else float(spread)

    return dataclasses.replace(
        typical,
        stiffness=around(typical.stiffness, 1.7),
        backlash=around(typical.backlash, 1.5),
        rod_stiffness=around(typical.rod_stiffness, 1.8),
        rod_play=tuple(rng.uniform(0, 1e-4, 3).tolist()),
        torque_factor=rng.uniform(0.88, 1.02),
        detent=around(typical.detent, 1.45),
        damping=around(typical.damping, 2),
        motor_friction=around(typical.motor_friction, 2),
        shoulder_friction=around(typical.shoulder_friction, 2),
        platform_friction=around(typical.platform_friction, 2),
        frame_hz=tuple(rng.uniform(15, 40, 2).tolist()),
        mass_factors=tuple(rng.uniform(0.9, 1.1, 3).tolist()),
    )
