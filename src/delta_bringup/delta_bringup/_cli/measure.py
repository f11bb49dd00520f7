"""`delta measure`."""

from argparse import ArgumentParser, ArgumentTypeError, Namespace
from typing import TYPE_CHECKING, Any

from delta_bringup._cli.common import Verbs, between, number, point_in_mm, report, rounded
from delta_bringup._cli.output import add_plot, save_plot, table, write_table
from delta_description import DeltaError, load_robot
from delta_description.files import check_new

if TYPE_CHECKING:
    from delta_analysis.measure.jump import Jump, Record

_PER_AXIS = {
    "bias_mm": "bias, mm",
    "variance_mm2": "variance, mm²",
    "sd_mm": "standard deviation, mm",
    "variance_about_goal_mm2": "variance about the goal, mm²",
    "sd_about_goal_mm": "its root, mm",
}


def _static_text(figures: dict[str, Any]) -> str:
    axes = figures["axes"]
    systematic = figures["systematic"] or {}
    per_axis = [
        [label, *(f"{axis[name]:.4f}" for axis in axes.values())]
        for name, label in _PER_AXIS.items()
    ]
    if systematic:
        per_axis.append(["scale, %", *(f"{v:+.4f}" for v in systematic["scale_percent"].values())])
    whole = {
        "accuracy (ISO 9283), worst point, mm": figures["accuracy_mm"],
        "repeatability (ISO 9283), worst point, mm": figures["repeatability_mm"],
        "rotation, deg": systematic.get("rotation_deg"),
        "skew, deg": systematic.get("skew_deg"),
        **dict(
            zip(
                ("slope along x, deg", "slope along y, deg"),
                systematic.get("slope_deg", ()),
                strict=False,
            )
        ),
        "error, RMS, mm": figures["rms_mm"],
        "without the systematic part, mm": systematic.get("rest_rms_mm"),
    }
    parts = [
        table([[f"{figures['count']} measurements", *axes], *per_axis]),
        table([label, f"{value:.4f}"] for label, value in whole.items() if value is not None),
        "\n".join(figures["notes"]),
    ]
    return "\n\n".join(filter(None, parts))


def static(arguments: Namespace) -> None:
    """Show accuracy and repeatability, from commanded and measured points."""
    from delta_analysis.measure.static import statistics
    from delta_analysis.readings import read_readings

    figures = statistics(readings := read_readings(arguments.file, None))
    if arguments.plot:
        from delta_analysis.measure.plot import static_picture

        save_plot(arguments, static_picture(readings), [arguments.file])
    report(arguments, _static_text(figures), **figures)


def _corners(arguments: Namespace) -> list[tuple[float, float]]:
    if arguments.corners_mm:
        return [(x / 1000, y / 1000) for x, y in arguments.corners_mm]
    if not (sheet := arguments.robot and load_robot(arguments.robot).mechanism.sheet):
        raise DeltaError("give --corners-mm, or a --robot whose screen's corners they are.")
    left, bottom, right, top = sheet
    return [(left, bottom), (right, bottom), (right, top), (left, top)]


def photo(arguments: Namespace) -> None:
    """Find a laser's spots in photos or frames of its screen."""
    import numpy as np

    from delta_analysis.measure.camera import find_spots, matched
    from delta_analysis.measure.static import statistics
    from delta_analysis.readings import read_commanded

    if arguments.csv:
        check_new(arguments.csv)
    commanded = read_commanded(arguments.points) if arguments.points else None
    screen = find_spots(arguments.files, np.array(arguments.corners), np.array(_corners(arguments)))
    header = ["measured x", "measured y"]
    rows = screen.spots
    more = []
    figures = None
    if commanded is not None:
        readings = matched(screen.spots, commanded, arguments.points)
        header = ["x", "y", *header]
        rows = np.vstack((readings.points[0, :2], readings.values))
        more = ["", _static_text(figures := statistics(readings))]
    cells = [[f"{value:.3f}" for value in rounded(row)] for row in rows.T]
    if arguments.plot:
        from delta_analysis.measure.plot import screen_picture

        save_plot(arguments, screen_picture(screen), arguments.files)
    if arguments.csv:
        write_table(arguments.csv, [[f"{name} (mm)" for name in header], *cells])
    found = f"Frames: {screen.frames}. Spots: {screen.spots.shape[1]}."
    report(
        arguments,
        "\n".join([found, *screen.notes, "", table([header, *cells]), *more]),
        frames=screen.frames,
        spots_mm=(screen.spots.T * 1000).round(3).tolist(),
        static=figures,
        notes=screen.notes,
    )


def _record(arguments: Namespace) -> "Record":
    if arguments.file:
        from delta_analysis.measure.jump import read_record

        if arguments.csv:
            raise DeltaError("--csv saves a live record, and so needs --to.")
        return read_record(arguments.file, arguments.rate)
    from delta_bringup._cli.control import running
    from delta_bringup._cli.recording import record_jump

    if arguments.csv:
        check_new(arguments.csv)
    with running(arguments) as robot:
        record = record_jump(robot, arguments.to)
    if arguments.csv:
        header = ["t_s", *(f"{name}_{unit}" for name, (_, unit) in record.channels.items())]
        rows = zip(record.times, *(values for values, _ in record.channels.values()), strict=True)
        write_table(arguments.csv, [header, *([f"{value:.6f}" for value in row] for row in rows)])
    return record


def _suggested_shaper(found: dict[str, "Jump"]) -> dict[str, object] | None:
    """One for all channels. If they ring differently, the kind with the wider notch."""
    ringing = [(one.natural_frequency, one.damping or 0.0) for one in found.values()]
    usable = [(hertz, damping) for hertz, damping in ringing if hertz and 2 <= hertz <= 200]
    if not usable:
        return None
    frequencies, dampings = zip(*usable, strict=True)
    low, high = min(frequencies), max(frequencies)
    return {
        "kind": "ei" if high > 1.2 * low else "mzv",
        "frequency_hz": round((low + high) / 2, 1),
        "damping_ratio": round(min(*dampings, 0.5), 2),
    }


def jump(arguments: Namespace) -> None:
    """Show overshoot, swings, frequency and settling time of a recorded or a live jump."""
    import numpy as np

    from delta_analysis.measure.jump import jumps

    record = _record(arguments)
    found = jumps(record, arguments.band / 100, arguments.start)
    period = np.median(np.diff(record.times))
    figures = {
        name: {
            "unit": record.channels[name][1],
            "jump": round(each.end - each.start, 6),
            "overshoot": round(each.overshoot, 6),
            "overshoot_percent": round(100 * each.overshoot / abs(each.end - each.start), 2),
            "swings": each.swings,
            "frequency_hz": each.frequency and round(each.frequency, 3),
            "damping_ratio": each.damping and round(each.damping, 3),
            "settling_s": round(each.settling, 6),
        }
        for name, each in found.items()
    }
    if arguments.plot:
        from delta_analysis.measure.plot import jump_picture

        save_plot(arguments, jump_picture(record, found), [arguments.file])
    rows = [
        [
            name,
            f"{each['jump']:.4g} {each['unit']}",
            f"{each['overshoot_percent']:.1f}%",
            each["swings"],
            f"{each['frequency_hz']:.3g} Hz" if each["frequency_hz"] else "none",
            f"{found[name].settling * 1000:.1f} ms",
        ]
        for name, each in figures.items()
    ]
    header = ["", "jump", "overshoot", "swings", "frequency", f"settles to {arguments.band:g}% in"]
    shaper = _suggested_shaper(found)
    advice = ""
    if shaper:
        values = ", ".join(f"{name}: {value}" for name, value in shaper.items())
        advice = (
            f"\nTo cancel the ringing, add this to the robot file:\n\ninput_shaper: {{{values}}}"
        )
    report(
        arguments,
        f"{table([header, *rows])}\n\nSamples are {period * 1000:.3g} ms apart, so ringing above "
        f"{0.5 / period:.0f} Hz cannot show.{advice}",
        input_shaper=shaper,
        channels=figures,
        sample_s=round(float(period), 6),
    )


def _pair(text: str) -> tuple[float, float]:
    if text.count(",") != 1:
        raise ArgumentTypeError(f"{text!r} is not X,Y")
    x, y = map(between(-1e6, 1e6), text.split(","))
    return x, y


def _static_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("file", metavar="CSV", help="x, y, z and measured x, y, z")
    add_plot(parser, "the errors")


def _photo_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("files", nargs="+", metavar="PICTURE", help="from one fixed camera")
    corners: dict[str, Any] = {"type": _pair, "nargs": 4, "metavar": "X,Y"}
    parser.add_argument(
        "--corners",
        required=True,
        help="in pixels: the screen's lower left, lower right, upper right and upper left",
        **corners,
    )
    parser.add_argument("--corners-mm", help="default: those of --robot's screen", **corners)
    parser.add_argument("--points", metavar="CSV", help="where the beam was aimed")
    parser.add_argument("--csv", metavar="FILE", help="write the spots, for `delta calibrate fit`")
    add_plot(parser, "the merged frames and the spots")


def _jump_arguments(parser: ArgumentParser) -> None:
    source = parser.add_mutually_exclusive_group(required=True)
    source.add_argument("file", nargs="?", metavar="CSV", help="t, and what moved")
    source.add_argument(
        "--to", type=point_in_mm, metavar="X,Y[,Z]", help="move the running robot, at full speed"
    )
    parser.add_argument(
        "--band", type=between(0.01, 40), default=2.0, metavar="PERCENT", help="default: 2"
    )
    parser.add_argument("--start", type=number, metavar="S", help="when the jump was commanded")
    parser.add_argument("--rate", type=between(1, 1e6), metavar="HZ", help="of a column `frame`")
    parser.add_argument("--csv", metavar="FILE", help="save the live record")
    add_plot(parser, "the jump")


SUBJECT = "measure", "Show how accurate a machine is, and how it settles."
VERBS: Verbs = {static: _static_arguments, photo: _photo_arguments, jump: _jump_arguments}
