"""CSV point lists and YAML programs, and the ways in which files are saved."""

from pathlib import Path

import numpy as np
import pytest

from delta_jobs.errors import JobError
from delta_jobs.reading import read_job
from delta_jobs.request import Request
from job_judge import PHARMA, PLOTTER, Run, read
from motion_judge import STIFF, robot_with

EXAMPLES = Path(__file__).parents[3] / "examples"
STORED = Path(__file__).parent / "format_1"


@pytest.mark.parametrize(
    "text",
    [
        "x,y\n10.5,20\n40.5,60",
        "10.5,20\n40.5,60\n",
        "10,5;20\n40,5;60",
        "Y;X\n20;10,5\n\n;\n60;40,5;",
        'My points;;\nsecond try, "final";;\n;;\nName;X (mm);Y [MM]\na;10,5;20\nb;4,05E1;60',
        "sep=;\nx_cm;y_cm\n1,05;2\n4,05;6",
        'x, y\n"10,5", 20\n"40,5", "60"',
        "x\ty\tz\n10.5\t20\t7\n40.5\t60\t7",
        "x,y,z\n10.5,20,5\n10.5,20,-1\n40.5,60,0\n40.5,60,5\n90,60,5",
        'X ("),y\n0.41338583,20\n1.59448819,60',
        "x,y,pen\n0,5,up\n10.5,20,0\n40.5,60,DOWN\n50,60,0",
    ],
)
def test_every_way_to_save_a_list_draws_the_same_line(text):
    Run(text, "csv").assert_draws(50, [10.5, 20, 40.5, 60], strokes=1)


def test_a_delta_stops_at_each_point_for_its_wait_and_keeps_each_feed():
    run = Run("z;x;y;wait (ms);feed\n-300;0;0;500;\n−300;20;0;;10", "csv", robot_with("", STIFF))
    assert (np.abs(run.points - (0, 0, -300)).max(axis=1) < 1e-6).sum() == pytest.approx(
        500, abs=12
    )
    assert run.times[-1] == pytest.approx(2.6, abs=0.1)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("x,y\n1,2\n3,oops", "job:3: y is 'oops'"),
        ("x,y\n1,2\n3", "job:3: y is empty"),
        ("x,y\n1,nan", "job:2: y is 'nan'"),
        ("x,y\n1,5,2,5", "job:2: has more cells than the header"),
        ("x;y\n1,5;2\n1.234;2", "job:3: 1.234 has another decimal mark than 1,5"),
        ('x,y\n"1,234",2', "job:2: the comma in 1,234 may mark thousands"),
        ("x;y\n1.234,5;2", "job:2: x is '1.234,5'"),
        ("x (ft),y\n1,2", "the unit of 'x .ft.' is unknown"),
        ("x,y,X\n1,2,3", "two columns are named x"),
        ("east,north\n1,2", "needs a header row"),
        ("x,y", "has no points"),
        ("title\nx,y\n1,2\n\n900,2", r"job:5: \(900, 2, 0\) mm needs axis_x"),
    ],
)
def test_a_bad_list_is_refused_with_its_line(text, words):
    with pytest.raises(JobError, match=words):
        read(text, "csv")


@pytest.mark.parametrize("name", ["badge.gcode", "house.svg", "star.csv", "fill_tray.yaml"])
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
@pytest.mark.parametrize("ending", ["\r\n", "\r"])
def test_other_encodings_and_line_ends_give_the_same_job(tmp_path, name, encoding, ending):
    robot = PHARMA if name.endswith("yaml") else PLOTTER
    (tmp_path / name).write_bytes(
        (EXAMPLES / name).read_text().replace("\n", ending).encode(encoding)
    )
    saved, original = (
        read_job(robot, Request(file=str(f / name)), (0, 0, 0)) for f in (tmp_path, EXAMPLES)
    )
    assert saved == original


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a.nc", "(45° Fräser)\nM3\nG1 X25.4"),
        ("a.csv", "Größe\nx;y\n0;0\n25,4;0"),
        (
            "a.svg",
            '<?xml version="1.0" encoding="ISO-8859-1"?><svg><path id="ä" d="M0 0H96"/></svg>',
        ),
    ],
)
def test_a_windows_code_page_is_read_where_it_cannot_matter_or_is_declared(tmp_path, name, text):
    (tmp_path / name).write_bytes(text.encode("cp1252"))
    assert read_job(PLOTTER, Request(file=str(tmp_path / name)), (0, 0, 0)).drawn == pytest.approx(
        0.0254
    )


def test_a_program_stored_in_format_1_still_runs_whole():
    """The files in format_1/ stand for users' own, and are never edited."""
    robot = robot_with("tools: {outputs: {valve: {}}}", STIFF)
    run = Run((STORED / "program.yaml").read_text(), "program", robot)
    drops = np.flatnonzero(np.diff(run.tools["gripper"]) > 0) + 1
    tray = [[x, y, -320] for y in (-20, 10) for x in (20, 45)]
    assert run.points[drops[:4]] == pytest.approx(np.array(tray))
    assert set(run.tools["gripper"].round(6)) == {0.05, 0.03, 0}
    assert run.tools["dispenser"][-1] == 4 * 2 * 3 + 2 * 7
    assert run.tools["valve"].sum() == pytest.approx(250, abs=8)


def test_a_program_draws():
    steps = "[{move: [10, 10]}, {pen: down}, {move: [40, 50]}, {arch: [9, 9], height_mm: 5}]"
    Run(f"format: 1\nsteps: {steps}", "program").assert_draws(50, [10, 10, 40, 50], strokes=1)


def test_a_loop_s_way_back_to_its_start_is_checked():
    text = "format: 1\nloop: %s\nsteps: [{move: [0, -8]}, {move: [90, 60]}, {move: [200, -8]}]"
    five_bar = robot_with("", "fivebar_plotter")
    read(text % "false", "program", five_bar)
    with pytest.raises(JobError, match="singularity"):
        read(text % "true", "program", five_bar)


@pytest.mark.parametrize(
    ("steps", "words"),
    [
        ("- mvoe: a", "job:5: unknown key 'mvoe'. Did you mean move"),
        ("- move: b", "job:5: there is no point 'b'"),
        ("- move: tray", "within `each: tray`"),
        ("- move: [1, 2]", "needs x, y and z"),
        ("- move: [0, 0, -900]", r"job:5: \(0, 0, -900\) mm is .* out of reach"),
        ("- {move: a, grip: open}", "move and grip are in one step"),
        ("- arch: a", "arch needs height_mm"),
        ("- grip: 80", "from 0 to 50"),
        ("- dispense: 0", "from 1 to 500"),
        ("- pen: down", "no tool for pen"),
        ("- wait_s: 1,5", "Write decimals with a point"),
        ("- {repeat: 0, steps: [pause]}", "from 1 to 200000"),
        ("- {repeat: 2, steps: [fill: {}]}", "not within a repeat"),
        ("- !!python/object/apply:os.getcwd []", "must hold `key: value`"),
        ("- {each: tray, steps: [{arch: tray, height_mm: 5}]}", r"\(400, 0, -300\) mm"),
    ],
)
def test_a_bad_program_is_refused_with_its_line(steps, words):
    head = "format: 1\npoints_mm: {a: [0, 0, -300]}\n"
    head += (
        "trays: {tray: {first_mm: [0, 0, -300], pitch_mm: [400, 0], columns: 2, rows: 1}}\nsteps:\n"
    )
    with pytest.raises(JobError, match=words):
        read(head + steps, "program", PHARMA)


@pytest.mark.parametrize(
    ("setting", "words"),
    [
        ("bottle_mm=40", "these jaws hold 0 to 24 mm"),
        ("head=vail", "Did you mean vial"),
        ("cuont=3", "--set: unknown key 'fill.cuont'"),
        ("count=501", "max_count is 500"),
        ("count", "not of the form"),
        ("height_mm=120", "on the way to spout"),
    ],
)
def test_a_bad_setting_is_refused(setting, words):
    with pytest.raises(JobError, match=words):
        read((EXAMPLES / "fill_tray.yaml").read_text(), "program", PHARMA, settings=(setting,))


def test_the_reject_place_is_checked_though_no_bottle_is_planned_to_go_there():
    text = (EXAMPLES / "fill_tray.yaml").read_text().replace("[-40, -80,", "[-40, -400,")
    with pytest.raises(JobError, match="on the way to chute"):
        read(text, "program", PHARMA)


def test_head_and_bottle_size_set_how_far_the_jaws_close():
    settings = ("head=jar", "bottle_mm=40", "count=2")
    run = Run((EXAMPLES / "fill_tray.yaml").read_text(), "program", PHARMA, settings=settings)
    # A fifth of the jar head's 30 to 80 mm is a fifth of the plain jaws' 0 to 50.
    assert (run.tools["gripper"].min(), run.tools["dispenser"][-1]) == pytest.approx((0.01, 24))
