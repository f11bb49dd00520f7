"""Solids in layers. Areas and lengths come from formulas, and the beam from plain geometry."""

import itertools
import re
import subprocess
import sys

import numpy as np
import pytest

from delta_jobs.errors import JobError
from delta_jobs.job import Moves, Pause, layer_at
from delta_jobs.reading import loaded, read_job
from delta_jobs.request import Request
from delta_jobs.samples import samples
from delta_motion.path import Kind
from job_judge import LASER, PHARMA, PLOTTER, Run
from motion_judge import FROM_PIP, distances, robot_with
from stl_files import ascii_text, binary, box, inside_out, quads, torus, turned

PUMPED = robot_with("tools: {outputs: {pump: {pin: D7}}}", "pan_tilt_laser")
BLOCK = box((0, 0, 0), (20, 10, 3))
TUBE = turned([(5, 0), (10, 0), (10, 3), (5, 3)], 360)
HOLLOW = np.vstack((BLOCK, inside_out(box((5, 2, 1), (15, 8, 2)))))


def text_of(data):
    data = data.encode() if isinstance(data, str) else data
    return loaded(Request(file="part.stl"), data).text


def sliced(data, *settings, robot=LASER, **options):
    request = Request(file="part.stl", text=text_of(data), settings=settings, **options)
    return read_job(robot, request, (0, 0, 0))


def strokes_by_layer(job):
    """In millimetres, from the job's own steps."""
    layers = {layer.name: [] for layer in job.layers}
    for index, item in enumerate(job.items):
        is_lit = False
        for step in item.steps if isinstance(item, Moves) else ():
            if step.kind is Kind.SET_TOOL and step.tool in ("laser", "pen"):
                is_lit = step.values[0] > 0
            elif step.kind is Kind.LINES and is_lit:
                layers[layer_at(job.layers, index)].append(1000 * np.reshape(step.values, (-1, 3)))
    return list(layers.values())


def length(strokes):
    return sum(np.linalg.norm(np.diff(stroke, axis=0), axis=1).sum() for stroke in strokes)


def assert_layers(data, areas, outlines, *settings, pitch=0.25):
    """Cut every millimetre. A hatch's length times its pitch is the area that it fills."""
    bare = strokes_by_layer(sliced(data, "layer_mm=1", *settings))
    assert [length(layer) for layer in bare] == pytest.approx(outlines, rel=0.002)
    filled = strokes_by_layer(sliced(data, "layer_mm=1", f"hatch_mm={pitch}", *settings))
    hatched = [(length(all_) - length(own)) * pitch for all_, own in zip(filled, bare, strict=True)]
    assert hatched == pytest.approx(areas, rel=0.005)


def flipped_at_random(triangles, share, seed=1):
    is_flipped = np.random.default_rng(seed).random(len(triangles)) < share
    return np.where(is_flipped[:, None, None], inside_out(triangles), triangles)


def shaken(triangles, by):
    return triangles + np.random.default_rng(2).uniform(-by, by, triangles.shape)


def with_t_junctions(triangles):
    """Every third triangle is split in three, and its neighbour is not."""
    a, b, c = triangles[::3].transpose(1, 0, 2)
    stops = [a, a + 0.3 * (b - a), a + 0.7 * (b - a), b]
    parts = [np.stack((one, other, c), axis=1) for one, other in itertools.pairwise(stops)]
    return np.vstack((np.delete(triangles, np.s_[::3], axis=0), *parts))


DEGENERATE = [
    [[0, 0, 0]] * 3,
    [[0, 0, 0], [0, 0, 0], [20, 0, 0]],
    [[1, 1, 0], [2, 2, 1], [3, 3, 2]],
]
TWO_HALVES = box((0, 0, 0), (10, 10, 3)), box((10, 0, 0), (20, 10, 3))
BLOCKS = {
    "binary": binary(BLOCK),
    "a header that begins with solid": binary(BLOCK, b"solid part\n facet normal 0 0 1"),
    "a count of 0": binary(BLOCK, count=0),
    "a line end after the last triangle": binary(BLOCK) + b"\r\n",
    "normals that are wrong": binary(BLOCK, normal=(0, 0, -1)),
    "normals that are NaN": binary(BLOCK, normal=(np.nan,) * 3),
    "ASCII": ascii_text(BLOCK),
    "capitals and CRLF": ascii_text(BLOCK).upper().replace("\n", "\r\n"),
    "decimal commas": ascii_text(BLOCK, number="{:.3f}").replace(".", ","),
    "Windows' NaN as a normal": ascii_text(BLOCK, normal="-1.#IND00 1.#QNAN0 0"),
    "no normals": ascii_text(BLOCK).replace(" normal 0 0 0", ""),
    "an odd name": ascii_text(BLOCK, name="Würfel vertex loop").encode("cp1252"),
    "UTF-16": ascii_text(BLOCK).encode("utf-16"),
    "two solids in one file": "".join(map(ascii_text, TWO_HALVES)),
    "inside out": binary(inside_out(BLOCK)),
    "half of its faces flipped": binary(flipped_at_random(BLOCK, 0.5)),
    "some faces twice": binary(np.vstack((BLOCK, BLOCK[3:8]))),
    "some faces again, flipped": binary(np.vstack((BLOCK, inside_out(BLOCK[3:8])))),
    "all of it twice": binary(np.vstack((BLOCK, BLOCK))),
    "all of it two-sided": binary(np.vstack((BLOCK, inside_out(BLOCK)))),
    "faces with no area": binary(np.vstack((BLOCK, DEGENERATE))),
    "a needle along an edge": binary(np.vstack((BLOCK, [[[0, 0, 0], [5, 0, 0], [20, 0, 0]]]))),
    "corners a hair apart": binary(shaken(BLOCK, 3e-4)),
    "corners on their neighbours' edges": binary(with_t_junctions(BLOCK)),
    "bodies that touch": binary(np.vstack(TWO_HALVES)),
    "mirrored bodies that touch": binary(
        np.vstack((TWO_HALVES[0], inside_out(TWO_HALVES[0] * (-1, 1, 1))))
    ),
    "bodies a hair apart": binary(np.vstack((TWO_HALVES[0], TWO_HALVES[1] + (1e-3, 0, 0)))),
    "bodies that overlap": binary(np.vstack((box((0, 0, 0), (14, 10, 3)), TWO_HALVES[1]))),
    "bodies that overlap and share a face": binary(np.vstack((BLOCK, TWO_HALVES[0]))),
    "a body within another": binary(np.vstack((BLOCK, box((5, 2, 1), (15, 8, 2))))),
    "one of two bodies inside out": binary(
        np.vstack((box((0, 0, 0), (14, 10, 3)), inside_out(TWO_HALVES[1])))
    ),
    "stacked bodies that meet on a cut": binary(
        np.vstack((box((0, 0, 0), (20, 10, 1.5)), box((0, 0, 1.5), (20, 10, 3))))
    ),
    "far from its zero": binary(BLOCK + np.array((51234.567, -9876.543, 777.7))),
}


@pytest.mark.parametrize("data", BLOCKS.values(), ids=BLOCKS)
def test_an_awkward_file_of_a_block_gives_that_block(data):
    assert_layers(data, [200] * 3, [60] * 3)
    bounds = np.multiply(sliced(data, "layer_mm=1").drawn_bounds, 1000)
    assert bounds == pytest.approx([-10, -5, 10, 5], abs=0.01)


def test_each_layer_is_cut_at_its_middle():
    sides = [20 * (1 - z / 4) for z in (0.5, 1.5, 2.5, 3.5)]
    pyramid = binary(box((0, 0, 0), (20, 20, 4), top=0))
    assert_layers(pyramid, np.square(sides), np.multiply(sides, 4))


def test_the_layers_of_a_torus_have_its_volume():
    job = sliced(binary(torus(20, 5, 120, 120)), "layer_mm=0.1")
    assert job.found[0] == "the part is 50 by 50 by 10 mm"
    volume = float(re.fullmatch(r"it has 100 layers, with (.*) cubic mm in all", job.found[1])[1])
    assert volume == pytest.approx(2 * np.pi**2 * 20 * 5**2, rel=0.002)


@pytest.mark.parametrize("flipped", [0, 0.1, 0.5, 1])
def test_a_hole_stays_empty_and_an_island_in_it_is_filled(flipped):
    post = turned([(0, 0), (3, 0), (3, 3), (0, 3)], 360)
    data = binary(flipped_at_random(np.vstack((TUBE, post)), flipped))
    assert_layers(data, [np.pi * (100 - 25 + 9)] * 3, [2 * np.pi * (10 + 5 + 3)] * 3)
    for stroke in itertools.chain(*strokes_by_layer(sliced(data, "layer_mm=1", "hatch_mm=1"))):
        radii = np.linalg.norm(np.linspace(stroke[:-1], stroke[1:], 20), axis=2)
        assert not ((radii > 3.02) & (radii < 4.98)).any()


@pytest.mark.parametrize("flipped", [0, 0.5, 1])
def test_a_closed_cavity_stays_empty(flipped):
    assert_layers(binary(flipped_at_random(HOLLOW, flipped)), [200, 140, 200], [60, 92, 60])


def test_bodies_that_touch_along_an_edge_are_both_drawn():
    bodies = np.vstack((box((0, 0, 0), (10, 10, 1)), inside_out(box((10, 10, 0), (20, 20, 1)))))
    assert_layers(binary(bodies), [200], [80])


@pytest.mark.parametrize(("lift", "shake"), [(0, 0), (0.1, 0), (1234.567, 0), (0, 3e-4)])
def test_a_face_on_a_cut_counts_as_below_it(lift, shake):
    steps = turned([(0, 0), (10, 0), (10, 1.5), (5, 1.5), (5, 3.5), (0, 3.5)], 180)
    radii = np.array([10, 5, 5])
    data = binary(shaken(steps + np.array((0, 0, lift)), shake))
    assert_layers(data, np.pi * radii**2, 2 * np.pi * radii)


@pytest.mark.parametrize(("unit", "millimetres"), [("m", 1000), ("in", 25.4), ("cm", 10)])
def test_a_file_in_another_unit_is_doubted_until_that_is_given(unit, millimetres):
    pytest.importorskip("manifold3d", reason=FROM_PIP)
    data = binary(BLOCK / millimetres)
    try:
        words = " ".join(sliced(data, "layer_mm=0.1").notes)
    except JobError as error:
        words = str(error)
    assert "STL has no unit: --units" in words
    assert_layers(data, [200] * 3, [60] * 3, f"units={unit}")


def test_it_is_scaled_turned_and_placed_by_its_middle():
    job = sliced(binary(BLOCK), "layer_mm=1", "scale=2", "rotate_deg=90", origin=(0.01, 0.02))
    assert np.multiply(job.drawn_bounds, 1000) == pytest.approx([0, 0, 20, 40], abs=1e-4)
    assert len(job.layers) == 6
    fitted = sliced(binary(BLOCK), "layer_mm=1", fit=True)
    assert np.multiply(fitted.drawn_bounds, 1000) == pytest.approx([-48, -24, 48, 24], abs=1e-4)


@pytest.mark.parametrize(
    ("settings", "angles"),
    [((), [0, 90, 0]), (("hatch_angle_deg=10", "hatch_turn_deg=67"), [10, 77, 144])],
)
def test_the_hatch_turns_between_layers(settings, angles):
    layers = strokes_by_layer(sliced(binary(TUBE), "layer_mm=1", "hatch_mm=1", *settings))
    for layer, angle in zip(layers, np.radians(angles), strict=True):
        lines = np.array([stroke for stroke in layer if len(stroke) == 2])
        across = lines[..., :2] @ (-np.sin(angle), np.cos(angle))
        assert across[:, 0] == pytest.approx(across[:, 1], abs=1e-6)
        assert np.diff(np.unique(across.round(4))) == pytest.approx([1] * 19)


def with_nan(triangles):
    triangles = triangles.copy()
    triangles[4, 1, 2] = np.nan
    return triangles


TEXT = ascii_text(BLOCK)
REFUSED = {
    "a face missing": (binary(BLOCK[1:]), "the mesh is open, so it has no inside: 3 of its edges"),
    "a sheet": (binary(quads([[(0, 0, 0), (9, 0, 0), (9, 0, 9), (0, 0, 9)]])), "mesh is open"),
    "open and two-sided": (binary(np.vstack((BLOCK[1:], inside_out(BLOCK[1:])))), "no volume|open"),
    "corners well apart": (binary(shaken(BLOCK, 0.05)), "the mesh is open"),
    "NaN": (binary(with_nan(BLOCK)), "triangle 5 has a corner that is NaN"),
    "NaN in ASCII": (ascii_text(with_nan(BLOCK)), "triangle 5 has a corner that is NaN"),
    "cut short": (binary(BLOCK)[:-30], "cut short.* counts 12 triangles, and it has 11"),
    "cut short, with solid": (binary(BLOCK, b"solid a")[:-100], "cut short"),
    "cut short in its header": (binary(BLOCK, b"\0")[:40], "cut short"),
    "ASCII cut short": (TEXT[: TEXT.rindex("  facet")], "cut short"),
    "a second solid cut short": (TEXT + TEXT[:200], "cut short"),
    "too low a count": (binary(BLOCK, count=6), "counts 6 triangles, but it has the size of 12"),
    "a huge count": (binary(BLOCK, count=2**32 - 1), "counts 4,294,967,295 triangles"),
    "a corner missing": (re.sub(r" *vertex.*\n", "", TEXT, count=1), "line 4 does not have 3"),
    "a word for a number": (TEXT.replace("0.000000e+00", "x", 1), "line 3 .* no number"),
    "no triangles": (binary(BLOCK[:0]), "it has no triangles"),
    "a web page": ("<html>Not found</html>", "it is no STL file"),
    "in micrometres": (binary(BLOCK * 1000), "room for only 100 by 100 mm"),
    "absurd": (binary(BLOCK * 1e30), "absurd"),
    "a tower": (binary(BLOCK * (1, 1, 1e4)), "over 10,000 layers"),
    "flat": (binary(BLOCK * (1, 1, 0)), "not half a layer"),
}


@pytest.mark.parametrize(("data", "words"), REFUSED.values(), ids=REFUSED)
def test_a_bad_file_is_refused_by_name(data, words):
    with pytest.raises(JobError, match=f"^part.stl: .*{words}"):
        sliced(data, "layer_mm=1")


@pytest.mark.parametrize(
    ("part", "settings", "robot", "words"),
    [
        (BLOCK, (), LASER, "Give their thickness in mm with --layer"),
        (BLOCK, ("layer_mm=0",), LASER, "--layer is"),
        (BLOCK, ("layer_mm=1", "pulse=laser"), PUMPED, "no output 'laser'. It has: pump"),
        (BLOCK, ("layer_mm=1", "layer_rise_mm=1"), PLOTTER, "draws on one plane"),
        (BLOCK, ("layer_mm=1", "layer_rise_mm=100"), LASER, "layer 3 of 3: .* cannot hit it"),
        (BLOCK, ("layer_mm=0.05", "hatch_mm=0.01", "scale=4"), LASER, "over 2,000,000 points"),
        (BLOCK, ("layer_mm=1",), PHARMA, "--origin X,Y,Z"),
        (turned([(5, 0), (9, 0), (9, 49), (5, 49)], 600), ("layer_mm=0.005",), LASER, "coarser"),
    ],
    ids=range(8),
)
def test_what_cannot_be_drawn_is_refused(part, settings, robot, words):
    with pytest.raises(JobError, match=words):
        sliced(binary(part), *settings, robot=robot)


def test_a_layer_behind_the_screen_must_fit_the_screen_too():
    with pytest.raises(JobError, match="layer 1 of 3: it lies off the screen"):
        sliced(binary(BLOCK), "layer_mm=1", "layer_rise_mm=-20", origin=(0.045, 0))


def test_an_empty_layer_keeps_its_turn_and_gets_a_note():
    job = sliced(binary(np.vstack((BLOCK, BLOCK + np.array((0, 0, 4))))), "layer_mm=1")
    assert [length(layer) for layer in strokes_by_layer(job)] == [60, 60, 60, 0, 60, 60, 60]
    assert sum(isinstance(item, Pause) for item in job.items) == 6
    assert any("layer 4 is the first" in note for note in job.notes)


def test_a_plotter_pauses_for_each_sheet_and_draws_on_its_middle():
    run = Run(text_of(binary(BLOCK)), "stl", PLOTTER, settings=("layer_mm=1",))
    run.assert_draws(180, [138.5, 100, 158.5, 110], strokes=3)
    assert [item.words for item in run.job.items if isinstance(item, Pause)] == [
        "paused before layer 2 of 3: resume to go on",
        "paused before layer 3 of 3: resume to go on",
    ]


def test_a_delta_rises_by_each_layer():
    robot = robot_with(
        "tools: {pen: {kind: solenoid, travel_s: 0.1, longest_on_s: null}}\ndrives: null",
        "servo_delta",
    )
    job = sliced(binary(BLOCK), "layer_mm=1", robot=robot, origin=(0, 0, -0.1))
    heights = [np.unique(np.vstack(layer)[:, 2]) for layer in strokes_by_layer(job)]
    assert np.ravel(heights) == pytest.approx([-100, -99, -98])


def test_the_output_is_pulsed_between_layers_with_the_laser_dark():
    settings = "layer_mm=1", "pulse=pump", "pulse_time_s=0.3", "layer_wait_s=0.4"
    run = Run(text_of(binary(BLOCK)), "stl", PUMPED, settings=settings)
    assert not any(isinstance(item, Pause) for item in run.job.items)
    pulses = np.flatnonzero(np.diff(run.tools["pump"])).reshape(-1, 2)
    assert np.ptp(pulses, axis=1) == pytest.approx([300, 300], abs=2)
    for layers_done, (first, last) in enumerate(pulses, 1):
        assert not run.tools["laser"][first : last + 400].any()
        lit = run.tools["laser"][1:first] > 0
        steps = np.linalg.norm(np.diff(run.points[:first], axis=0), axis=1)
        assert steps[lit].sum() == pytest.approx(60 * layers_done, rel=0.01)


def rotation(axis, angle):
    """Rodrigues' formula."""
    cross = np.cross(np.eye(3), axis)
    return np.eye(3) + np.sin(angle) * cross + (1 - np.cos(angle)) * cross @ cross


def spot_on_plane(pan, tilt, nearer, yaw):
    """Follow the published head's links, and meet a plane that is `nearer` than its screen.

    x is to the right, y ahead and z up. The screen's right edge leans away by `yaw`.
    """
    tilted = rotation((1, 0, 0), -tilt)
    start = tilted @ (0, -3.3, 5.5)
    way = tilted @ rotation((0, 0, 1), -pan) @ (0, 1, 0)
    right, away, up = rotation((0, 0, 1), yaw).T
    middle = (0, 155, 0) - nearer * away
    along, high, _ = np.linalg.solve(np.column_stack((right, up, -way)), start - middle)
    return along, high, 0


@pytest.mark.parametrize(("rise", "yaw"), [(15, 0), (-20, 0), (12, 20)])
def test_the_spot_lands_right_on_each_layer_s_own_plane(rise, yaw):
    robot = robot_with(
        f"mechanism: {{screen_tilt_deg: [{yaw}, 0]}}\ntools: {{outputs: {{pump: {{pin: D7}}}}}}",
        "pan_tilt_laser",
    )
    settings = "layer_mm=1", f"layer_rise_mm={rise}", "pulse=pump", "pulse_time_s=0.05"
    part = binary(box((0, 0, 0), (60, 40, 3)))
    job = sliced(part, *settings, robot=robot, origin=(0.002, 0.01), feed=0.04)
    assert job.drawn == pytest.approx(0.6)
    blocks = list(samples(robot, job, np.array(robot.joints.home)))
    joints = np.vstack([block.joints for block in blocks])
    tools = dict(zip(robot.tools.names, np.vstack([one.tools for one in blocks]).T, strict=True))
    layers = np.cumsum(np.diff(tools["pump"], prepend=0) > 0)
    outline = [[-28, -10, 0], [32, -10, 0], [32, 30, 0], [-28, 30, 0], [-28, -10, 0]]
    for layer in range(3):
        poses = joints[(layers == layer) & (tools["laser"] > 0)][::10]
        spots = np.array([spot_on_plane(*pose, layer * rise, np.radians(yaw)) for pose in poses])
        off = distances(spots, outline)
        assert off.max() < 0.1  # The path tolerance, which the corners use.
        assert np.median(off) < 0.003
        assert length([spots]) == pytest.approx(200, rel=0.01)
        speeds = np.linalg.norm(np.diff(spots, axis=0), axis=1) / 0.01
        assert np.percentile(speeds, [20, 80]) == pytest.approx(40, rel=0.03)


def test_a_missing_library_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "manifold3d", None)
    with pytest.raises(JobError, match=r"slicing STL needs manifold3d.* install"):
        sliced(binary(BLOCK), "layer_mm=1")


def test_the_library_is_loaded_only_to_slice():
    pytest.importorskip("manifold3d", reason=FROM_PIP)
    code = """
import sys
from delta_description import load_robot
from delta_jobs.reading import read_job
from delta_jobs.request import Request
import delta_jobs.formats.stl.reader, delta_jobs.formats.stl.triangles
read_job(load_robot("pan_tilt_laser"), Request(text="circle", format="shape"), (0, 0, 0))
sys.exit("manifold3d" in sys.modules)
"""
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
