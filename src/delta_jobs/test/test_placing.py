"""Where a drawing lands: the advice for one that is off the sheet, and `--fit` of its parts."""

import random
import re

import numpy as np
import pytest

from delta_description import load_robot
from delta_jobs.errors import JobError
from delta_jobs.job import Pause
from job_judge import LASER, PLOTTER, read
from motion_judge import FROM_PIP

for module in ("shapely", "cssselect2", "ezdxf", "HersheyFonts"):
    pytest.importorskip(module, reason=FROM_PIP)

FIVE_BAR = load_robot("fivebar_plotter")
#: A line from a, b to c, d in millimetres.
LINES = {
    "dxf": lambda a, b, c, d: "\n".join(
        f"0 SECTION 2 ENTITIES 0 LINE 10 {a} 20 {b} 11 {c} 21 {d} 0 ENDSEC 0 EOF".split()
    ),
    "hpgl": lambda *ends: "PU{},{};PD{},{};".format(*(40 * own for own in ends)),
    "gcode": lambda *ends: "G0 X{} Y{}\nM3\nG1 X{} Y{}\nM5\nG28".format(*ends),
    "csv": lambda *ends: "x,y\n{},{}\n{},{}".format(*ends),
}


def told(text, form, robot=PLOTTER, **options):
    """The refusal; or the notes, if the robot reaches past its sheet."""
    try:
        return ". ".join(read(text, form, robot, **options).notes)
    except JobError as error:
        return str(error)


def follow_advice(text, form, robot=PLOTTER, **options):
    """Runs the job at the advised origin, and gives the size that it then has, in mm."""
    words = told(text, form, robot, **options)
    advised = re.search(r"--origin (\S+),(\S+) puts it on the sheet", words)
    assert advised, words
    origin = tuple(float(number) / 1000 for number in advised.groups())
    job = read(text, form, robot, **(options | {"origin": origin}))
    low, high = np.reshape(job.drawn_bounds, (2, 2))
    assert (low > np.subtract(robot.mechanism.sheet[:2], 2e-6)).all()
    assert (high < np.add(robot.mechanism.sheet[2:], 2e-6)).all()
    return (high - low) * 1000


@pytest.mark.parametrize("robot", [PLOTTER, LASER, FIVE_BAR], ids=["gantry", "laser", "five-bar"])
@pytest.mark.parametrize("form", LINES)
def test_a_drawing_off_the_sheet_is_told_its_size_and_an_origin_that_fits(form, robot):
    rng = random.Random(f"{form} {robot.name}")
    x, y = rng.choice((-900, 400)) + rng.random(), rng.uniform(-500, 500)
    text = LINES[form](x, y, x + 32.5, y + 20)
    options = {"origin": (0.02, -0.01)} if rng.random() < 0.5 else {}
    assert "drawing is 32.5 by 20 mm, and lies off the sheet" in told(text, form, robot, **options)
    assert follow_advice(text, form, robot, **options) == pytest.approx([32.5, 20])


def test_an_origin_has_the_decimals_that_a_tight_fit_needs():
    assert follow_advice(LINES["dxf"](-0.37, -5, 296.63, 204.9), "dxf") == pytest.approx(
        [297, 209.9]
    )


@pytest.mark.parametrize(
    ("text", "form", "options"),
    [
        ("Hello", "text", {"origin": (0.28, 0.1)}),
        ("circle", "shape", {"origin": (0, 0)}),
        ("square", "shape", {"origin": (0.05, 0), "fit": True}),
        (LINES["dxf"](-30, -20, 30, 20), "dxf", {"settings": ("scale=2", "rotate_deg=70")}),
        ('<svg height="300mm"><path d="M9 9H99" stroke="red"/></svg>', "svg", {}),
        # In the middle of the sheet, its last move would leave it.
        ("G0 X-9 Y5\nM3\nG1 X9\nM5\nG0 X250", "gcode", {}),
    ],
)
def test_the_origin_allows_for_the_other_options_and_for_travel(text, form, options):
    assert follow_advice(text, form, **options).max() > 10


@pytest.mark.parametrize(
    ("text", "form", "words"),
    [
        (
            LINES["dxf"](0, 0, 400, 10),
            "dxf",
            "400 by 10 mm, and the sheet only 297 by 210 mm. --fit",
        ),
        ("G0 X400\nM3\nG1 X410\nM5\nG0 X0", "gcode", "10 by 0 mm, and lies off the sheet"),
        ("G91 G0 X-20\nM3\nG1 X10", "gcode", "10 by 0 mm, and lies off the sheet"),
    ],
)
def test_no_origin_is_advised_where_none_would_fit(text, form, words):
    with pytest.raises(JobError, match=words) as refusal:
        read(text, form)
    assert "--origin" not in str(refusal.value)


def test_a_drawing_on_the_sheet_s_edge_gets_no_advice():
    assert read(LINES["hpgl"](0, 0, 297, 210), "hpgl").notes == []


# Together 100 by 50 units, which fill 288.6 mm of the sheet's 297.
BADGE = (
    '<svg width="200mm" height="200mm" viewBox="0 0 200 200">'
    '<g id="left"><rect x="10" y="10" width="20" height="50" fill="red"/></g>'
    '<g id="right"><rect x="100" y="10" width="10" height="10" fill="blue"/></g></svg>'
)
LEFT, RIGHT = [4.2, 32.85, 61.92, 177.15], [263.94, 148.29, 292.8, 177.15]


@pytest.mark.parametrize("more", [(), ("hatch_mm=5",)])
@pytest.mark.parametrize(
    ("choice", "bounds"),
    [
        ("colours=red", LEFT),
        ("colours=blue", RIGHT),
        ("layers=left", LEFT),
        ("layers=right", RIGHT),
        ("colours=all", [*LEFT[:2], *RIGHT[2:]]),
    ],
)
def test_fit_gives_each_part_its_place_in_the_whole_drawing(choice, bounds, more):
    job = read(BADGE, "svg", fit=True, settings=(choice, *more))
    assert np.multiply(job.drawn_bounds, 1000) == pytest.approx(bounds, abs=0.01)


def test_a_pen_change_names_the_next_pen():
    job = read(BADGE, "svg", settings=("colours=blue,red",))
    assert [item.words for item in job.items if isinstance(item, Pause)] == [
        "paused to change the pen: put in the pen for colour #ff0000. Resume to go on"
    ]
