"""`delta init`."""

import math
import sys
from argparse import ArgumentParser, ArgumentTypeError, Namespace, RawDescriptionHelpFormatter
from pathlib import Path

from delta_bringup._cli.common import Verbs, number, report
from delta_description import DeltaError
from delta_description.files import check_new, write_new
from delta_description.loading import robot_from

# The four lengths, each with the ways to give it.
_LENGTHS = (
    {
        "base_radius": "from the base's centre to a shoulder axis",
        "base_side": "a side of the triangle around the shoulders, along their axes",
        "base_side_through": "from the middle of one shoulder to that of the next",
    },
    {
        "effector_radius": "from the platform's centre to the line through a pair of rod ends",
        "effector_side": "a side of the triangle around the rod ends, along their axes",
        "effector_side_through": "from the middle of one pair of rod ends to that of the next",
    },
    {"upper_arm": "from the shoulder axis to the elbow axis"},
    {"forearm": "a rod, between the centres of its joints"},
)
_HOME_ANGLES = (0, 20, 45, 70)

_PICTURE = r"""
From the side                                 The platform, or the base, from above

  centre   shoulder     elbow                                /\
    |<------->o<--------->o                                 /  \   side: around the joints
    |  base      upper   /                                 /    \
    |  radius     arm   /                                 o------o  side through: from
    |                  / forearm                         / \  + / \   joint to joint
    |                 /                                 /   \  /   \
    |<-------------->o  rod ends                       /_____ o_____\
      effector radius                                  radius: from the centre + to a joint o
"""

_TEMPLATE = """\
# A rotary delta. Every key ends in its unit.
# The origin is at the base's centre, level with the shoulders. z is up: the tool's z is negative.
# Arm 1 points along -y; arms 2 and 3 follow counter-clockwise, seen from above.
format: 1

mechanism:
  kind: rotary_delta
  # Textbooks give triangle sides: around the joints they are 3.46 times the radii, and through
  # them 1.73 times. The key says which it is.
{lengths}

# A shoulder at 0 is level, and positive is down.
# Give one number for all joints, or a list with one for each.
joints:
  min_deg: -30                # a guess: set the range that your arms swing through freely
  max_deg: 90
  home_deg: {home:<18}# where the robot rests after homing

# Gentle values, for steppers on belts or gears that give; null means no limit.
# Before you raise them, see docs/torque.md: a stepper loses steps without a word.
limits:
  joint_speed_deg_s: 180
  joint_accel_deg_s2: 1000
  joint_jerk_deg_s3: 80000
  tool_speed_mm_s: null
  tool_accel_mm_s2: null
  path_tolerance_mm: 0.1      # how far the tool may leave its path to round a corner

# This file runs on the simulator. For a real machine add `drives`: see docs/your-delta.md.

# A box that the tool stays in, for instance above the table:
# keep_in:
#   z_mm: [{floor}, 0]
"""


def _ask(name: str, doc: str) -> float:
    if not sys.stdin.isatty():
        raise DeltaError(f"--{name.replace('_', '-')} is missing: {doc}, in mm.")
    try:
        return number(input(f"{name.replace('_', ' ').capitalize()}, {doc}, in mm: "))
    except (ArgumentTypeError, EOFError) as error:
        raise DeltaError(f"{str(error) or 'no length was given'}.") from None


def _checked_text(lengths: dict[str, float]) -> str:
    """The file, with the first home pose that these lengths allow."""
    from delta_kinematics import Kinematics

    docs = {name: doc for ways in _LENGTHS for name, doc in ways.items()}
    lines = "\n".join(
        f"  {f'{name}_mm: {value:.10g}':<27} # {docs[name]}" for name, value in lengths.items()
    )
    floor = -math.ceil(lengths["upper_arm"] + lengths["forearm"])
    for home in _HOME_ANGLES:
        text = _TEMPLATE.format(lengths=lines, home=home, floor=floor)
        try:
            robot = robot_from(text, Path("robot.yaml"))
        except DeltaError as error:
            # There is no file yet, so the key goes without its file, line and section.
            raise DeltaError(error.problem.removeprefix("mechanism.")) from None
        try:
            Kinematics(robot)
        except DeltaError:
            continue
        return text
    raise DeltaError(
        "these lengths make no working delta: the rods cannot meet below the base. "
        "Is the forearm too short, or was a triangle's side given as a radius?"
    )


def _ruler_checks(lengths: dict[str, float]) -> list[str]:
    """For each side that was given: what a ruler must show, if the right triangle was meant."""
    checks = []
    for part, joints in (("base", "shoulders"), ("effector", "pairs of rod ends")):
        flag = f"--{part}-side"
        if side := lengths.get(f"{part}_side"):
            checks.append(
                f"{flag} {side:g} is taken around the joints, so the middles of two {joints} must "
                f"be {side / 2:g} mm apart. Measure that: if it is {side:g} mm, as in some "
                f"textbooks, give {flag}-through instead, or the tool will be far off."
            )
        elif side := lengths.get(f"{part}_side_through"):
            checks.append(
                f"The middles of two {joints} must be {side:g} mm apart. Measure that: if it is "
                f"{side / 2:g} mm, give {flag} instead, or the tool will be far off."
            )
    return checks


def init(arguments: Namespace) -> None:
    """Write a commented robot file for a rotary delta, from its four lengths."""
    check_new(path := arguments.file)
    lacks_one = any(all(getattr(arguments, name) is None for name in ways) for ways in _LENGTHS)
    if lacks_one and sys.stdin.isatty():
        print(_PICTURE)
    lengths: dict[str, float] = {}
    for ways in _LENGTHS:
        given = {name: value for name in ways if (value := getattr(arguments, name)) is not None}
        usual = next(iter(ways))
        lengths |= given or {usual: _ask(usual, ways[usual])}
    write_new(path, _checked_text(lengths))
    if not (lacks_one or arguments.json):
        print(_PICTURE)
    for check in _ruler_checks(lengths):
        print(f"warning: {check}", file=sys.stderr)
    report(
        arguments,
        f"Wrote {path}. Check its joint range, then try: delta up --robot {path}",
        file=path,
    )


def _arguments(parser: ArgumentParser) -> None:
    parser.formatter_class = RawDescriptionHelpFormatter
    parser.epilog = _PICTURE
    parser.add_argument("file", nargs="?", default="robot.yaml", help="default: robot.yaml")
    for ways in _LENGTHS:
        either = parser.add_mutually_exclusive_group()
        for name, doc in ways.items():
            either.add_argument(f"--{name.replace('_', '-')}", type=number, metavar="MM", help=doc)


VERBS: Verbs = {init: _arguments}
