"""What programs for lasers, printers and sand tables put in their G-code."""

import math

import pytest

from delta_jobs.errors import JobError
from delta_jobs.job import Pause
from job_judge import LASER, PLOTTER, Run, read


def fill(head, off, on, rows=5, degrees=0, overscan=3):
    """Rows of 20 mm to and fro, each with a run-up and a run-out."""
    turn = complex(math.cos(math.radians(degrees)), math.sin(math.radians(degrees)))
    lines = [head, "G91 F6000"]
    for row in range(rows):
        way = (-1) ** row
        for switch, step in (off, overscan * way), (on, 20 * way), (off, overscan * way), (off, 1j):
            step *= turn
            lines.append(switch.format(f"G1 X{step.real:.3f} Y{step.imag:.3f}"))
    return "\n".join([*lines, "G90", "M5", "G0 X0 Y0"])


@pytest.mark.parametrize("robot", [PLOTTER, LASER], ids=["pen", "laser"])
@pytest.mark.parametrize("shape", [{}, {"rows": 1}, {"degrees": 30}, {"overscan": 0.5}], ids=str)
@pytest.mark.parametrize(
    ("head", "off", "on"),
    [
        ("M4\nG0 X10 Y10", "{} S0", "{} S400"),
        ("G0 X10 Y10\nM3", "{} S0", "{} S400"),
        ("M4 S400\nG0 X10 Y10", "S0\n{}", "S400\n{}"),
        ("M3 S400\nG0 X10 Y10", "M5\n{}", "M3\n{}"),
    ],
)
def test_a_fill_s_overscan_is_not_drawn(head, off, on, shape, robot):
    job = read(fill(head, off, on, **shape), "gcode", robot)
    assert job.drawn * 1000 == pytest.approx(20 * shape.get("rows", 5), abs=0.01)
    assert not any("lift" in note for note in job.notes)


def test_a_laser_s_file_leaves_no_dot_where_it_is_first_switched_on():
    Run(fill("G0 X10 Y10\nM4", "{} S0", "{} S400"), "gcode").assert_draws(100, [13, 10, 33, 14], 5)


def test_powers_on_the_moves_are_never_turned_round():
    text = "M4\nG0 X5 Y5\nG1 Y9 S0\nX9\nY19 S400\nX5 S0\nY30\nX15 S400\nM5"
    assert read(text, "gcode").drawn == pytest.approx(0.02)


def layers(heights, sides, on, off):
    lines = ["G90 F6000"]
    for z, side in zip(heights, sides, strict=True):
        lines += [f"G0 Z{z}", "G0 X2 Y2", on, f"G1 X{2 + side}", f"Y{2 + side}", "X2", "Y2", off]
    return "\n".join([*lines, "M5"])


@pytest.mark.parametrize("sides", [(8, 8, 8), (8, 6, 4)], ids=["alike", "tapering"])
@pytest.mark.parametrize("heights", [(0.2, 0.4, 0.6), (0, 1, 2), (-1, 0, 1), (3, 2, 1)], ids=str)
@pytest.mark.parametrize(
    ("robot", "on", "off"),
    [
        (LASER, "M3 S500", "M5"),
        (LASER, "M4 S500", "S0"),
        (LASER, "M106 S200", "M107"),
        (PLOTTER, "M3 S500", "M5"),
    ],
    ids=["M3", "S0", "fan", "pen"],
)
def test_each_layer_that_is_switched_on_is_drawn(robot, on, off, heights, sides):
    job = read(layers(heights, sides, on, off), "gcode", robot)
    assert job.drawn * 1000 == pytest.approx(4 * sum(sides))


@pytest.mark.parametrize("sides", [(8, 8), (8, 6, 4)])
def test_rising_layers_are_lit_under_one_m3_too(sides):
    job = read(layers((0.2, 0.4, 0.6)[: len(sides)], sides, "M3 S500", ""), "gcode", LASER)
    assert job.drawn * 1000 == pytest.approx(4 * sum(sides))
    assert "Z was taken for the focus" in job.notes[0]


def test_a_raised_way_home_stays_dark():
    text = "G0 X2 Z1\nM3 S500\nG1 X9\nZ5\nX2\nM5"
    assert read(text, "gcode", LASER).drawn == pytest.approx(0.007)


@pytest.mark.parametrize("robot", [PLOTTER, LASER], ids=["pen", "laser"])
@pytest.mark.parametrize(
    ("head", "foot"),
    [("", ""), ("G28", "M84"), ("G0 Z0", "G0 Z5"), ("G0 Z5", ""), ("M3", "M5")],
)
def test_a_file_of_g0_alone_names_the_options_that_draw_it(head, foot, robot):
    text = f"{head}\nG0 X20 Y0\nG0 X20 Y15\nG0 X0 Y0\n{foot}"
    job = read(text, "gcode", robot)
    assert job.drawn == 0
    [note] = [note for note in job.notes if "only by G0" in note]
    flags = note.split(". ")[-1].removesuffix(" changes that")
    settings = tuple(flag.strip().replace(" ", "=") for flag in flags.split("--")[1:])
    assert read(text, "gcode", robot, settings=settings).drawn == pytest.approx(0.06)


def test_no_option_lights_a_laser_that_its_file_has_switched_off():
    text = "M5\nG0 X20"
    assert "only with the laser switched off" in read(text, "gcode", LASER).notes[0]
    assert read(text, "gcode", LASER, settings=("switch=g1", "g0=draws")).drawn == 0


def paused_by(lines):
    job = read(f"G0 X5\nM3\nG1 X10\n{lines}\nG1 X20\nM5", "gcode")
    assert job.drawn == pytest.approx(0.015)
    return [item.message for item in job.items if isinstance(item, Pause)], job.notes


@pytest.mark.parametrize(
    ("lines", "messages"),
    [
        ("M0", [""]),
        ("M0 Load the Red pen", ["Load the Red pen"]),
        ("m00 Swap pens, then go on! ; by hand", ["Swap pens, then go on!"]),
        ("M1 Pen 2 (grün) X5", ["Pen 2 (grün) X5"]),
        ('N7 M0 "Next: 2*3 dots"*41', ["Next: 2*3 dots"]),
        ("M0 换笔", ["换笔"]),
        ("M0 A4 paper", ["A4 paper"]),
        ("M0 Press (once", ["Press (once"]),
        ("M0 (Turn the sheet)", ["Turn the sheet"]),
        ("G17 M0 ; Turn the sheet", ["Turn the sheet"]),
        ("(MSG, Ink the nib)\nM0", ["Ink the nib"]),
        ("M117 Ink the nib\nM400\nM0 ; pause\nM1", ["Ink the nib", ""]),
        ("T2 M6", ["put in tool 2"]),
        ("T3\nM06 (0.5 mm black)", ["put in tool 3 (0.5 mm black)"]),
        ("M0 G1 X12", [""]),
        ("M1", []),
        ("; M0 not this", []),
    ],
)
def test_a_pause_carries_what_the_file_says(lines, messages):
    assert paused_by(lines)[0] == messages


@pytest.mark.parametrize(("line", "message"), [("M0 S0", ""), ("M1 P500 Swap pens", "Swap pens")])
def test_a_pause_with_a_time_limit_waits_for_the_user_and_is_no_power(line, message):
    messages, notes = paused_by(line)
    assert messages == [message]
    assert "it waits until you resume" in notes[0]


def test_an_optional_stop_that_has_something_to_say_is_not_dropped_in_silence():
    assert paused_by("M1 (Change the pen)") == (
        [],
        ["M1, the optional stop, does not pause. With --dialect marlin it does"],
    )


@pytest.mark.parametrize("line", ["M0 X1,5", "M0 G1 X5 to the left"])
def test_a_faulty_move_beside_m0_is_not_taken_for_a_message(line):
    with pytest.raises(JobError, match=r"job:4: .* is not G-code"):
        paused_by(line)
