"""What a finished tuning tells of the machine, in plain lines."""

import math

import numpy as np

from delta_analysis.tuning.climb import Climb
from delta_analysis.tuning.felt import Machine
from delta_description import RobotConfig
from delta_description.tuning import Tuning
from delta_kinematics.arrays import Array

_SOFTER = 0.72  # A joint is named if it has less than this share of the greatest stiffness.
_SHARES = {0.25: "a quarter", 1 / 3: "a third", 0.5: "half", 2 / 3: "two thirds"}
_NOTABLE_PLAY = math.radians(0.15)
_NOTABLE_SWAY = 2e-5  # Metres, under an acceleration of 1 g.
_NOTABLE_MASS = 0.2  # Of the moving mass.
_STIFFEST = 5000.0  # N·m/rad. Beyond it, the stepper's own give hides the rest.


def stiffness(robot: RobotConfig, tuning: Tuning) -> Array:
    """Of each joint's belt or gears and its arm, in N·m/rad: what the stepper does not explain."""
    torque = Machine(robot).torque
    beyond = np.array(tuning.compliance) / 1000 - (torque.lag_scales / torque.at_rest)[:, 0]
    each: Array = 1 / np.maximum(beyond, 1 / _STIFFEST)
    return each


def findings(climb: Climb) -> list[str]:
    robot = climb.robot
    tuning = climb.tuning
    assert tuning
    lines = [*map(str, climb.comparisons), *climb.notes, _share(tuning)]
    lines += _stretch(stiffness(robot, tuning))
    if max(tuning.backlash) > _NOTABLE_PLAY:
        plays = ", ".join(f"{math.degrees(play):.2f}°" for play in tuning.backlash)
        lines.append(f"The arms have {plays} of play. With less, the tool would settle sooner.")
    mass = Machine(robot).pushed_mass
    for axis, hertz, mobility in zip(
        "xy", tuning.frame_frequencies, tuning.frame_mobility, strict=True
    ):
        if 9.81 * mass * mobility / (math.tau * hertz) ** 2 > _NOTABLE_SWAY:
            lines.append(f"The frame sways at {hertz:.0f} Hz along {axis}.")
    if abs(tuning.extra_mass) > _NOTABLE_MASS * mass and max(tuning.backlash) < _NOTABLE_PLAY:
        more = "heavier" if tuning.extra_mass > 0 else "lighter"
        lines.append(
            f"The platform seems {1000 * abs(tuning.extra_mass):.0f} g {more} than masses says. "
            "Weigh it, and tune again."
        )
    if robot.input_shaper:
        lines.append("input_shaper still slows every move. If it was for the frame, remove it.")
    if robot.transmission:
        lines.append("The tuning is used in place of transmission.")
    return lines


def figures(climb: Climb) -> dict[str, object]:
    """For `--json`. The untuned time is None if a motor stalled."""
    assert climb.tuning
    return {
        "torque_percent": climb.tuning.torque_percent,
        "stiffness_nm_rad": stiffness(climb.robot, climb.tuning).round().tolist(),
        "settled": [
            {
                "payload_g": round(1000 * one.payload, 3),
                "untuned_s": None if math.isinf(one.before) else round(one.before, 3),
                "tuned_s": round(one.after, 3),
            }
            for one in climb.comparisons
        ],
    }


def _share(tuning: Tuning) -> str:
    share = f"Moves now take up to {tuning.torque_percent:g}% of the torque."
    if not tuning.untested_margin:
        return share
    heavier = tuning.torque_percent - tuning.untested_margin
    than = f"more than {1000 * tuning.payload:g} g" if tuning.payload else "a payload"
    return f"{share} With {than}, which was not tested, that falls toward {heavier:g}%."


def _stretch(each: Array) -> list[str]:
    values = ", ".join(f"{one:.0f}" if one < _STIFFEST else "over 5000" for one in each.round(-1))
    lines = [f"The arms with their belts or gears have a stiffness of {values} N·m/rad."]
    soft = each < _SOFTER * each.max()
    if soft.any():
        share = float(each[soft].mean() / each[~soft].mean())
        words = _SHARES[min(_SHARES, key=lambda known: abs(math.log(known / share)))]
        arms = " and ".join(f"arm {joint + 1}" for joint in np.flatnonzero(soft))
        others = "others" if np.count_nonzero(~soft) > 1 else "other"
        lines.append(
            f"The belt or gears of {arms} are about {words} as stiff as the {others}. "
            "Check their tension, the pulley and the rod ends."
        )
    return lines
