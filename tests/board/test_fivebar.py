"""The five-bar plotter on the emulated board, judged at its pins."""

import math
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from delta_bringup import RobotError
from delta_description import load_robot
from delta_kinematics import Kinematics
from delta_motion import Path
from emulated import STEP, Machine
from motion_judge import distances
from stack import ROOT, wait_until

pytestmark = [pytest.mark.realtime, pytest.mark.timeout(300)]
PER_DEGREE = 51200 * 2.5 / 360
START = np.array([130, 50])
UP, DOWN, TOP, CLAMP, ALARM, IN_POSITION = "D4", "D7", "B4", "B3", "C1", "C2"
#: From (100, 121) down to (100, 100) and on to (112, 100), in mm. HPGL has 40 units to the mm.
LETTER_L = {
    "l.gcode": "G21 G90\nG0 X100 Y121\nM3\nG1 Y100 F3000\nX112\nM5\n",
    "l.svg": '<svg xmlns="http://www.w3.org/2000/svg" width="150mm" height="150mm" '
    'viewBox="0 0 150 150"><path d="M100 29V50H112" stroke="black" fill="none"/></svg>',
    "l.dxf": "0 SECTION 2 HEADER 9 $INSUNITS 70 4 0 ENDSEC 0 SECTION 2 ENTITIES "
    "0 LINE 8 0 10 100 20 121 11 100 21 100 0 LINE 8 0 10 100 20 100 11 112 21 100 "
    "0 ENDSEC 0 EOF ".replace(" ", "\n"),
    "l.hpgl": "IN;SP1;PU4000,4840;PD4000,4000,4480,4000;PU;",
}


@pytest.fixture(scope="module")
def shared(tmp_path_factory):
    text = "drives: {homing: {fast_deg_s: 80, back_off_deg: 0.4}}"
    with Machine(
        tmp_path_factory.mktemp("five"), "fivebar_plotter", text, np.radians(START)
    ) as machine:
        yield machine


@pytest.fixture
def machine(shared):
    return shared.ready()


def angles(trace, times):
    """Both shoulders in degrees, counted at the step pins."""
    columns = []
    for joint in range(2):
        steps, signs = trace.steps(joint)
        columns.append(np.append(0, np.cumsum(signs))[np.searchsorted(steps, times, "right")])
    return (np.rint(START * PER_DEGREE) + np.column_stack(columns)) / PER_DEGREE


def pen_at(degrees):
    """On the sheet, in mm, by the law of cosines."""
    left, right = ([254, 404] + 248 * np.exp(1j * np.radians(degrees))).T
    wrist = left + 336 * np.exp(1j * (np.angle(right - left) + np.arccos(abs(right - left) / 672)))
    return wrist + 67 * np.exp(1j * (np.angle(wrist - right) - math.radians(82))) - (160 + 160j)


def drawn(machine, path):
    """The pen's place at every step made between its lift's ways down and up."""
    began = machine.now()
    machine.robot.follow(path.set_tool("pen", 0))
    trace = machine.trace()
    ((lowered,), (sinking,)), ((raised,), (rising,)) = (
        trace.pulses(pin, began) for pin in (DOWN, UP)
    )
    steps = np.sort(np.concatenate([trace.pulses(pin, began)[0] for pin in STEP[:2]]))
    assert sinking == pytest.approx(0.25, abs=0.002)
    for start, length in ((lowered, sinking), (raised, rising)):
        assert not ((steps > start) & (steps < start + length)).any()
    return pen_at(angles(trace, steps[(steps > lowered) & (steps < raised)]))


def test_the_pen_lifts_then_the_left_arm_homes_and_parks_and_then_the_right(machine):
    trace = machine.trace()
    (lifted, *_), (rising, *_) = trace.pulses(UP)
    left, right = trace.steps(0)[0], trace.steps(1)[0]
    assert lifted + rising < left[0]
    before = angles(trace, left[left < right[0]])
    assert before[:, 0].min() == pytest.approx(90, abs=0.4)
    assert before[-1] == pytest.approx([180, START[1]], abs=0.003)
    assert angles(trace, right)[:, 1].max() == pytest.approx(90, abs=0.4)
    assert angles(trace, [machine.now()])[0] == pytest.approx([165, 45], abs=0.003)
    assert not len(trace.pulses(CLAMP)[0])


def test_that_order_is_clear_from_wherever_on_the_sheet_the_pen_was_left():
    kinematics = Kinematics(load_robot("fivebar_plotter"))
    sheet = np.stack(np.meshgrid(np.linspace(0, 0.42, 15), np.linspace(0, 0.297, 12)), axis=-1)
    for left, right in np.degrees(kinematics.inverse(sheet.reshape(-1, 2))):
        corners = np.radians([[left, right], [90, right], [180, right], [180, 90], [165, 45]])
        way = np.concatenate(np.linspace(corners[:-1], corners[1:], 50)).T
        points, closed = kinematics.mechanism.forward(way)
        assert closed.all()
        assert kinematics.mechanism.overlap(points, way).max() < 0, (left, right)


def test_it_draws_a_250_mm_circle_within_a_tenth_of_a_millimetre(machine):
    centre = 210 + 148.5j
    pen = drawn(machine, Path().line([0.335, 0.1485]).set_tool("pen", 1).circle([0.21, 0.1485]))
    assert np.abs(abs(pen - centre) - 125).max() < 0.1
    assert np.ptp(np.unwrap(np.angle(pen - centre))) == pytest.approx(math.tau, abs=1e-3)


def test_it_draws_the_sheet_s_diagonal_within_a_tenth_of_a_millimetre(machine):
    pen = drawn(machine, Path().line([0, 0]).set_tool("pen", 1).line([0.42, 0.297]))
    points = np.column_stack((pen.real, pen.imag, 0 * pen.real)) / 1000
    assert distances(points[::7], [[0, 0, 0], [0.42, 0.297, 0]]).max() < 1e-4
    assert abs(pen[[0, -1]] - [0, 420 + 297j]).max() < 0.1
    # Closed-loop drivers ask for 2.5 µs.
    assert min(machine.trace().pulses(pin)[1].min() for pin in STEP[:2]) > 2.5e-6
    assert machine.board.tell("look").unused_ram > 40


def strokes_of_a_job(machine, name, *arguments):
    """For each stroke, the pen's place every 2 ms."""
    began = machine.now()
    run = machine.up.delta("run", *arguments)
    assert run.stdout == f"{name} is done\n", run.stderr
    trace = machine.trace()
    (downs, _), (ups, _) = trace.pulses(DOWN, began), trace.pulses(UP, began)
    return [pen_at(angles(trace, np.arange(a, b, 0.002))) for a, b in zip(downs, ups, strict=True)]


def assert_is_the_letter_l(strokes, corner):
    """It is 21 mm high and 12 mm wide, as in Hershey's table."""
    pen = np.concatenate(strokes) - corner
    assert np.minimum(np.abs(pen.real), np.abs(pen.imag)).max() < 0.1
    extent = [pen.real.min(), pen.imag.min(), pen.real.max(), pen.imag.max()]
    assert extent == pytest.approx([0, 0, 12, 21], abs=0.1)
    length = sum(np.abs(np.diff(stroke)).sum() for stroke in strokes)
    assert length == pytest.approx(33, rel=0.02)


@pytest.mark.parametrize("name", LETTER_L)
def test_it_draws_a_file_of_each_format(machine, tmp_path, name):
    (file := tmp_path / name).write_text(LETTER_L[name])
    assert_is_the_letter_l(strokes_of_a_job(machine, name, file), corner=100 + 100j)


def test_it_draws_text(machine):
    strokes = strokes_of_a_job(machine, "text", "--text", "L", "--size", 21, "--origin", "100,100")
    # The table leaves 4 of these units blank before the stem.
    assert_is_the_letter_l(strokes, corner=104 + 100j)


@pytest.mark.long
def test_it_draws_the_svg_example(machine):
    strokes = strokes_of_a_job(machine, "house.svg", ROOT / "examples/house.svg")
    pen = np.concatenate(strokes)
    # Walls, roof, ground, door and sun, each as long as the file's numbers make it.
    lengths = [120, 2 * math.hypot(30, 27), 100, 28 + 7 * math.pi, 18 * math.pi]
    drawn_lengths = [np.abs(np.diff(stroke)).sum() for stroke in strokes]
    assert sorted(drawn_lengths) == pytest.approx(sorted(lengths), rel=0.01)
    extent = [pen.real.min(), pen.imag.min(), pen.real.max(), pen.imag.max()]
    assert extent == pytest.approx([10, 10, 110, 77], abs=0.1)


def test_the_clamp_opens_and_closes(machine):
    for word, microseconds in (("open", 2000), ("close", 1000)):
        assert machine.up.delta("grip", word).returncode == 0
        assert machine.trace().pulses(CLAMP)[1][-1] == pytest.approx(microseconds * 1e-6, abs=4e-6)


def test_a_move_is_done_only_when_the_drivers_are_in_position(machine):
    machine.robot.move(0.2, 0.15)
    assert machine.trace().changes(IN_POSITION)[1][-1] == 0
    machine.board.tell("force", IN_POSITION, 0)
    with pytest.raises(RobotError, match=r"shoulder_left had not reached its goal 1\.5 s after"):
        machine.robot.move(0.21, 0.15)
    machine.board.tell("force", IN_POSITION, -1)


@pytest.mark.parametrize(
    ("pressed", "way", "pin"), [(0, 0, UP), pytest.param(1, 1, DOWN, marks=pytest.mark.long)]
)
def test_a_lift_with_a_dead_switch_stops_and_the_arms_never_start(machine, pressed, way, pin):
    machine.board.tell("force", TOP, pressed)
    began = machine.now()
    with pytest.raises(RobotError, match="the pen's lift did not"):
        machine.robot.follow(Path().set_tool("pen", way).line([0.25, 0.2]))
    trace = machine.trace()
    assert len(trace.pulses(pin, began)[0]) == 1
    assert not len(trace.steps(0, began)[0])
    machine.board.tell("force", TOP, -1)
    machine.ready().robot.follow(Path().set_tool("pen", 0))


def test_stop_lifts_the_pen_and_an_alarm_names_its_motor(machine):
    with ThreadPoolExecutor() as pool:
        began, slow = machine.now(), Path().set_tool("pen", 1).line([0.1, 0.1], feed=0.01)
        moving = pool.submit(machine.robot.follow, slow)
        wait_until(lambda: len(machine.trace().steps(0, began)[0]))
        machine.robot.stop()
        assert str(moving.exception()) == "stopped"
    stopped = machine.now()
    machine.robot.move(0.2, 0.15)
    (rose,), (rising,) = machine.trace().pulses(UP, began)
    assert rose + rising < machine.trace().steps(0, stopped + 0.05)[0][0]
    machine.board.tell("force", ALARM, 1)
    assert machine.fault() == "the driver of shoulder_right raised its alarm"
    machine.board.tell("force", ALARM, -1)
    machine.reset()
    assert machine.robot.status().state == "unhomed"
