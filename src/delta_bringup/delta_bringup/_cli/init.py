"""`delta init`."""

import math
import sys
import tempfile
from argparse import ArgumentParser, ArgumentTypeError, Namespace
from pathlib import Path

from delta_bringup._cli.common import Verbs, number, report
from delta_description import DeltaError, load_robot

# The four lengths, each with the ways to give it.
_LENGTHS = (
    {
        "base_radius": "from the base's centre to a shoulder axis",
        "base_side": "a side of the triangle that the shoulder axes form",
    },
    {
        "effector_radius": "from the platform's centre to the line through a pair of rod ends",
        "effector_side": "a side of the triangle that the lines through the rod ends form",
    },
    {"upper_arm": "from the shoulder axis to the elbow axis"},
    {"forearm": "a rod, between the centres of its joints"},
)
_HOME_ANGLES = (0, 20, 45, 70)

_TEMPLATE = """\
# A rotary delta. Every key ends in its unit.
# The origin is at the base's centre, level with the shoulders. z is up: the tool's z is negative.
# Arm 1 points along -y; arms 2 and 3 follow counter-clockwise, seen from above.
format: 1

mechanism:
  kind: rotary_delta
  # Many tutorials give triangle sides, which are 3.46 times the radii. The key says which it is.
{lengths}

# A shoulder at 0 is level, and positive is down.
# Give one number for all joints, or a list with one for each.
joints:
  min_deg: -30                # a guess: set the range that your arms swing through freely
  max_deg: 90
  home_deg: {home:<18}# where the robot rests after homing

# Gentle values to start with. Raise them while the machine stays calm; null means no limit.
limits:
  joint_speed_deg_s: 180
  joint_accel_deg_s2: 2000
  joint_jerk_deg_s3: 200000
  tool_speed_mm_s: null
  tool_accel_mm_s2: null
  path_tolerance_mm: 0.1      # how far the tool may leave its path to round a corner

# This file runs on the simulator. For a real machine add `drives`: see docs/robot-file.md.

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
    with tempfile.TemporaryDirectory() as folder:
        trial = Path(folder) / "robot.yaml"
        for home in _HOME_ANGLES:
            trial.write_text(
                text := _TEMPLATE.format(lengths=lines, home=home, floor=floor), encoding="utf-8"
            )
            try:
                robot = load_robot(trial)
            except DeltaError as error:
                raise DeltaError(str(error).partition(": mechanism.")[2]) from None
            try:
                Kinematics(robot)
            except DeltaError:
                continue
            return text
    raise DeltaError(
        "these lengths make no working delta: the rods cannot meet below the base. "
        "Is the forearm too short, or was a triangle's side given as a radius?"
    )


def init(arguments: Namespace) -> None:
    """Write a commented robot file for a rotary delta, from its four lengths."""
    path = Path(arguments.file)
    exists = DeltaError(f"{path} exists already. Name another file, or remove it.")
    if path.exists():
        raise exists
    lengths: dict[str, float] = {}
    for ways in _LENGTHS:
        given = {name: value for name in ways if (value := getattr(arguments, name)) is not None}
        usual = next(iter(ways))
        lengths |= given or {usual: _ask(usual, ways[usual])}
    text = _checked_text(lengths)
    try:
        with path.open("x", encoding="utf-8") as file:
            file.write(text)
    except FileExistsError:
        raise exists from None
    except OSError as error:
        raise DeltaError(f"{path} cannot be written: {error.strerror}.") from None
    report(
        arguments,
        f"Wrote {path}. Check its joint range, then try: delta up --robot {path}",
        file=str(path),
    )


def _arguments(parser: ArgumentParser) -> None:
    parser.add_argument("file", nargs="?", default="robot.yaml", help="default: robot.yaml")
    for ways in _LENGTHS:
        either = parser.add_mutually_exclusive_group()
        for name, doc in ways.items():
            either.add_argument(f"--{name.replace('_', '-')}", type=number, metavar="MM", help=doc)


VERBS: Verbs = {init: _arguments}
