"""Saving a calibration and reporting it, for every verb of `delta calibrate`."""

import shlex
from argparse import ArgumentParser, Namespace
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from delta_bringup._cli.common import DEFAULT_ROBOT, report
from delta_bringup._cli.output import add_plot, save_plot, table
from delta_description import DeltaError, RobotConfig, load_robot
from delta_description.editing import values_of
from delta_description.files import check_new
from delta_description.loading import is_preset

if TYPE_CHECKING:
    from delta_analysis.calibration.fit import Fit
    from delta_client.live import LiveRobot
    from delta_client.procedures.saving import Draft


def robot_of(arguments: Namespace) -> RobotConfig:
    if getattr(arguments, "output", None):
        check_new(arguments.output)
    return load_robot(arguments.robot or DEFAULT_ROBOT)


def running_robot(
    arguments: Namespace, live: "LiveRobot", check: Callable[[RobotConfig], None] | None = None
) -> RobotConfig:
    """The running robot's file, once it has passed `check` and a calibration can be saved in it."""
    arguments.robot = arguments.robot or live.robot_file
    robot = robot_of(arguments)
    if live.is_real():
        robot = robot.on_real_machine()
    if check:
        check(robot)
    if is_preset(robot) and not (arguments.output or arguments.dry_run):
        raise DeltaError("a preset cannot change. Give --output FILE.")
    return robot


def _how_to_undo(file: str) -> str:
    return f"`delta calibrate undo --robot {shlex.quote(file)}` takes it back."


def _save(arguments: Namespace, draft: "Draft") -> tuple[str | None, str]:
    """Save as the flags say. Gives the file that was written, and a sentence on it."""
    if arguments.dry_run:
        return None, "Nothing is saved."
    if not draft.can_be_saved:
        return None, "Nothing is saved, as a preset cannot change. Give --output FILE."
    draft.save()
    file = arguments.output or arguments.robot
    return file, f"Saved in {file}. Start the robot again; {_how_to_undo(file)}"


def conclude(
    arguments: Namespace, draft: "Draft", shown: str, live: "LiveRobot | None" = None, **more: Any
) -> None:
    """Save a calibration, have the `live` robot use it, and print `shown`, or `more` as JSON."""
    from delta_client.procedures.saving import put_to_use

    if arguments.plot and "parameters" not in more:
        from delta_analysis.calibration.plot import change_picture

        save_plot(arguments, change_picture(draft.old, draft.new))
    notes = [*more.pop("notes", []), *draft.side_effects()]
    file, saved = _save(arguments, draft)
    if live:
        more["in_use"] = False
    if live and file and not arguments.output:
        try:
            put_to_use(live)
        except DeltaError as error:
            notes.append(f"The running robot has not taken it: {error}")
        else:
            saved = f"Saved in {file}, and in use. {_how_to_undo(file)}"
            more["in_use"] = True
    values = values_of(draft.new.calibration, draft.new.mechanism.axes)
    words = "\n".join([shown, "", *notes, saved])
    report(arguments, words, **more, notes=notes, calibration=values, saved=file)


def fit_report(result: "Fit") -> tuple[str, dict[str, Any]]:
    parameters = []
    rows: dict[str, dict[str, str]] = {}
    for unknown, before, after, deviation in result.found:
        old, new = (round(unknown.shown(value), 5) + 0.0 for value in (before, after))
        spread = deviation and float(f"{unknown.shown(deviation):.3g}")
        parameters.append(
            {"key": unknown.key, "of": unknown.part, "before": old, "after": new, "sd": spread}
        )
        rows.setdefault(unknown.key, {})[unknown.part] = (
            f"{new:+.3f} ± {spread:.3f}" if spread else "left alone"
        )
    parts = max(rows.values(), key=len)
    before, after = (result.problem.rms(misses) * 1000 for misses in (result.before, result.after))
    slips = [
        {
            **{name: getattr(slip, name) for name in ("file", "line", "name")},
            "measured_mm": round(slip.measured * 1000, 3),
            "expected_mm": round(slip.expected * 1000, 3),
        }
        for slip in result.slips
    ]
    notes = [
        "{file}:{line}: {name} is {measured_mm:g}, but the other rows say {expected_mm:.2f} mm. "
        "Is it mistyped? The row is left out.".format(**slip)
        for slip in slips
    ]
    if alone := sum(found.uncertainty is None for found in result.found):
        notes.append(f"These measurements cannot determine the {alone} values that are left alone.")
    if unseen := _UNSEEN.get(frozenset(table.kind for table in result.problem.tables)):
        notes.append(unseen)
    text = (
        f"The error on held-out points, RMS: {before:.3f} mm before, {after:.3f} mm after. "
        f"Rows: {len(result.problem.places)}.\n\n"
        + table([["", *parts], *([name, *cells.values()] for name, cells in rows.items())])
    )
    return text, {
        "before_rms_mm": round(before, 4),
        "after_rms_mm": round(after, 4),
        "parameters": parameters,
        "mistyped": slips,
        "notes": notes,
    }


_UNSEEN = {
    frozenset({"heights"}): "Heights make the tool move level, and say nothing of x and y.",
    frozenset({"distances"}): "Distances give size and shape, but no place, direction or level.",
}


def add_saving(parser: ArgumentParser, shows: str = "what changes") -> None:
    where = parser.add_mutually_exclusive_group()
    where.add_argument("--output", metavar="FILE", help="save in a new file that extends the robot")
    where.add_argument("--dry-run", action="store_true", help="save nothing")
    if shows:
        add_plot(parser, shows)
    else:
        parser.set_defaults(plot=None)
