"""`delta calibrate probe`."""

from argparse import Namespace

from delta_bringup._cli.calibration_results import conclude, fit_report, running_robot
from delta_bringup._cli.common import report
from delta_bringup._cli.control import running
from delta_bringup._cli.output import save_plot
from delta_bringup._cli.terminal import Terminal


def probe(arguments: Namespace) -> None:
    """Home, touch a flat table with the probe, fit, check on fresh points, and save."""
    from delta_analysis.calibration.touching import check_can_probe
    from delta_client.procedures.probe import calibrate_by_probe

    with running(arguments) as live:
        robot = running_robot(arguments, live, check_can_probe)
        result = calibrate_by_probe(robot, live, Terminal(), arguments.output)
        flatness = result.flatness
        figures = {"flat_before_mm": round(flatness.before * 1000, 4)}
        if result.fit is None or result.draft is None or flatness.after is None:
            report(arguments, str(flatness), **figures, saved=None)
            return
        figures["flat_after_mm"] = round(flatness.after * 1000, 4)
        if arguments.plot:
            from delta_analysis.calibration.plot import fit_picture

            save_plot(arguments, fit_picture(result.fit))
        text, values = fit_report(result.fit)
        values["notes"] += result.left_out
        conclude(arguments, result.draft, f"{flatness}\n{text}", live, **values, **figures)
