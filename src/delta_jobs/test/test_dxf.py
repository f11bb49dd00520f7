"""DXF as programs really write it: loose, binary, upright, clipped, and with long splines."""

import io
import math
import random

import numpy as np
import pytest

from delta_jobs.errors import JobError
from delta_jobs.reading import loaded
from delta_jobs.request import Request
from job_judge import Run, drawn, read
from motion_judge import FROM_PIP

shapely = pytest.importorskip("shapely", reason=FROM_PIP)
ezdxf = pytest.importorskip("ezdxf", reason=FROM_PIP)

PI = math.pi
TRIANGLE = [(20, 10), (50, 10), (50, 50)]


def document_with(build, version="R2010"):
    document = ezdxf.new(version)
    document.header["$INSUNITS"] = 4
    build(document.modelspace())
    return document


def dxf(build):
    file = io.StringIO()
    document_with(build).write(file)
    return file.getvalue()


def by_hand(entities, end="0 ENDSEC 0 EOF"):
    return "\n".join(f"0 SECTION 2 ENTITIES {entities} {end}".split())


LINE = "0 LINE 10 20 20 10 11 50 21 50"
CORNERS = "10 20 20 10 10 50 20 10 10 50 20 50"
VERTICES = "0 VERTEX 10 20 20 10 0 VERTEX 10 50 20 10 0 VERTEX 10 50 20 50"


@pytest.mark.parametrize(
    ("text", "length"),
    [
        (by_hand(f"0 LWPOLYLINE 8 cut 90 3 70 1 {CORNERS}"), 120),
        (by_hand(f"0 LWPOLYLINE {CORNERS} 70 1.0 62 1"), 120),
        (by_hand(f"0 LWPOLYLINE 100 AcDbPolyline 8 cut 90 3 {CORNERS}"), 70),
        (by_hand(f"0 LWPOLYLINE 100 AcDbEntity 8 cut 90 3 {CORNERS}"), 70),
        (by_hand(f"0 SPLINE 8 0 71 1 40 0 40 0 40 1 40 2 40 2 {CORNERS}"), 70),
        (by_hand("0 SPLINE 8 0 71 3 11 20 21 10 11 50 21 50"), 50),
        (by_hand(f"0 HATCH 8 0 2 SOLID 70 1 91 1 92 2 72 0 73 1 93 3 {CORNERS} 97 0 75 0"), 120),
        (by_hand(f"0 POLYLINE 66 1 {VERTICES}"), 70),
        (by_hand(f"0 POLYLINE {VERTICES} {LINE}"), 120),
        (by_hand("0 LINE 10 20 11 50 20 10 21 50"), 50),
        (by_hand("0 LINE 20 10 10 20 21 50 11 50"), 50),
        (by_hand("0 LINE 10 20,0 20 10,00 11 5,0e1 21 50"), 50),
        (by_hand("0 LINE 100 AcDbLine 10 20 20 10 11 50 21 50"), 50),
        (by_hand("000 LINE 010 20 020 10 011 50 021 50"), 50),
        (by_hand(f"{LINE} 0 MTEXT 10 0 20 0 1 hello 0 DIMENSION 8 0 0 LEADER 8 0"), 50),
        (by_hand(LINE, end="0 ENDSEC"), 50),
        (by_hand(LINE, end="0 EOF"), 50),
        (by_hand(LINE, end="0 ENDSEC 0 EOF and some more"), 50),
        ("999\nmade by hand\n\n" + by_hand(LINE).replace("\n0\nENDSEC", "\n\n0\nENDSEC"), 50),
    ],
)
def test_a_loose_file_is_read_where_its_lines_are_plain(text, length):
    assert drawn(text, "dxf") == [length, 20, 10, 50, 50]


def test_a_loose_entity_keeps_its_layer_its_colour_and_its_shape():
    text = by_hand(f"{LINE} 0 ELLIPSE 10 50 20 50 11 0 21 20 40 0.5 41 0 42 {math.tau} 8 cut 62 1")
    for choice in "layers=cut", "colours=red":
        assert drawn(text, "dxf", choice) == [96.88, 40, 30, 60, 70]


def test_a_polyline_of_2000_in_a_file_of_release_12_is_whole():
    def build(model):
        model.doc.blocks.new("b").add_circle((0, 0), 5)
        model.add_blockref("b", (30, 40))
        model.doc.layers.add("help").off()
        model.add_line((0, 0), (9, 9), {"layer": "help"})
        model.doc.layout().add_line((0, 0), (7, 7))

    file = io.StringIO()
    document_with(build, "R12").write(file)
    polyline = "\n".join(f"ENTITIES 0 LWPOLYLINE 90 3 70 1 {CORNERS}".split())
    assert drawn(file.getvalue().replace("ENTITIES", polyline), "dxf") == [151.42, 20, 10, 50, 50]


def test_a_file_that_ends_among_its_entities_is_refused():
    with pytest.raises(JobError, match="cut short"):
        read(by_hand(LINE, end=""), "dxf")


def plate(model):
    model.doc.layers.add("Größe")
    model.add_polyline2d(TRIANGLE, close=True, dxfattribs={"layer": "Größe"})
    model.add_circle((70, 30), 10).set_xdata("ACAD", [(1004, b"\0\n\xff")])


def binary(version):
    file = io.BytesIO()
    document_with(plate, version).write(file, fmt="bin")
    return file.getvalue()


@pytest.mark.parametrize("version", ["R12", "R2000", "R2018"])
def test_a_binary_file_is_read_from_a_disk_and_as_an_upload(version, tmp_path):
    file = tmp_path / "plate.dxf"
    file.write_bytes(binary(version))
    for request in loaded(Request(file=str(file))), loaded(Request(file="a.dxf"), binary(version)):
        assert drawn(request.text, "dxf") == [120 + 20 * PI, 20, 10, 80, 50]
        assert drawn(request.text, "dxf", "layers=Größe") == [120, 20, 10, 50, 50]


def test_a_damaged_binary_file_is_refused():
    data = binary("R2000")
    for length in random.Random(0).sample(range(22, len(data)), 20):
        with pytest.raises(JobError, match=r"^a\.dxf: it is binary DXF that is cut short"):
            loaded(Request(file="a.dxf"), data[:length])
    with pytest.raises(JobError, match="changed as if it were text"):
        loaded(Request(file="a.dxf"), data.replace(b"\r\n", b"\n"))
    with pytest.raises(JobError, match="it is DWG"):
        loaded(Request(file="a.dxf"), b"AC1032\0\0\0")


@pytest.mark.parametrize(
    ("place", "plane"),
    [
        (lambda u, v: (u, 7, v), "the XZ plane"),
        (lambda u, v: (-3, u, v), "the YZ plane"),
        (lambda u, v: (0.6 * u, 0.8 * u, v), "an upright plane"),
        (lambda u, v: (0.6 * u, -0.8 * u, v), "an upright plane"),
    ],
)
def test_a_sketch_in_an_upright_plane_is_drawn_face_on(place, plane):
    text = dxf(lambda model: model.add_polyline3d([place(*p) for p in TRIANGLE], close=True))
    assert drawn(text, "dxf") == [120, 20, 10, 50, 50]
    [note] = read(text, "dxf").notes
    assert note.startswith(f"it lies in {plane}, so it is drawn as seen from the")


def test_curves_and_blocks_can_stand_upright_too():
    front = {"extrusion": (0, -1, 0)}

    def build(model):
        model.add_circle((30, 30, 4), 10, front)
        model.add_lwpolyline(TRIANGLE, dxfattribs=front | {"elevation": 4})
        model.doc.blocks.new("b").add_line((0, 0), (0, 5))
        model.add_blockref("b", (60, 10, 4), front)

    assert drawn(dxf(build), "dxf") == [20 * PI + 75, 20, 10, 60, 50]


def test_what_slopes_is_named_and_what_is_only_raised_is_not():
    def raised(model):
        model.add_lwpolyline(TRIANGLE, dxfattribs={"elevation": 9})
        model.add_line((0, 0, 3), (10, 0, 3 + 1e-9))

    def sloping(model):
        raised(model)
        model.add_line((0, 5, 0), (10, 5, 10))

    assert read(dxf(raised), "dxf").notes == []
    assert read(dxf(sloping), "dxf").notes == [
        "1 entity was not in a level plane, and thus shortened, as seen from above"
    ]


def test_meshes_are_left_out_with_a_note():
    def meshes(model):
        model.add_polyface().append_face([(x, y, 0) for x, y in TRIANGLE])
        model.doc.blocks.new("b").add_polymesh((2, 2))
        model.add_blockref("b", (0, 0))

    words = "2 POLYLINE entities were left out for being a mesh"
    job = read(dxf(lambda model: (meshes(model), model.add_line((0, 0), (9, 0)))), "dxf")
    assert job.drawn == pytest.approx(0.009)
    assert job.notes[0].startswith(words)
    with pytest.raises(JobError, match=f"nothing to draw; {words}"):
        read(dxf(meshes), "dxf")


def clipped(layout, name, corners, at=(10, 10), **attributes):
    xclip = pytest.importorskip("ezdxf.xclip", reason=FROM_PIP)
    if "bar" not in layout.doc.blocks:
        layout.doc.blocks.new("bar").add_line((0, 5), (40, 5))
    clip = xclip.XClip(layout.add_blockref(name, at, attributes))
    clip.set_block_clipping_path(corners)
    return clip


WINDOW = [(10, 0), (25, 10)]


def nested_clips(model):
    clipped(model.doc.blocks.new("outer"), "bar", WINDOW, at=(0, 0))
    clipped(model, "outer", [(20, 0), (99, 10)])


def clipped_hatch(model):
    square = [(0, -9), (40, -9), (40, 40), (0, 40)]
    model.doc.blocks.new("solid").add_hatch().paths.add_polyline_path(square)
    clipped(model, "solid", WINDOW)


@pytest.mark.parametrize(
    ("build", "expected"),
    [
        (lambda m: clipped(m, "bar", WINDOW), [15, 20, 15, 35, 15]),
        (lambda m: clipped(m, "bar", WINDOW, rotation=90, xscale=2), [30, 5, 30, 5, 60]),
        (lambda m: clipped(m, "bar", [(0, 0), (20, 0), (10, 10)]), [10, 15, 15, 25, 15]),
        (lambda m: clipped(m, "bar", WINDOW).disable_clipping(), [40, 10, 15, 50, 15]),
        (
            lambda m: clipped(m, "bar", WINDOW).invert_clipping_path(
                ignore_acad_compatibility=True
            ),
            [25, 10, 15, 50, 15],
        ),
        (nested_clips, [5, 30, 15, 35, 15]),
        (clipped_hatch, [50, 20, 10, 35, 20]),
    ],
)
def test_a_block_is_cut_to_its_clip(build, expected):
    assert drawn(dxf(build), "dxf") == expected


def test_a_clip_has_a_note_and_an_option_and_bounds_the_hatch():
    text = dxf(lambda model: clipped(model, "bar", WINDOW))
    assert read(text, "dxf").notes == [
        "1 entity was cut by a block's clip. --keep clipped draws all"
    ]
    assert drawn(text, "dxf", "keep=clipped") == [40, 10, 15, 50, 15]
    assert drawn(dxf(clipped_hatch), "dxf", "hatch_mm=1") == [50 + 150, 20, 10, 35, 20]


def drawn_line(text):
    steps = [step for moves in read(text, "dxf").items for step in moves.steps]
    longest = max((step.values for step in steps), key=len)
    return shapely.LineString(np.reshape(longest, (-1, 3))[:, :2] * 1000)


@pytest.mark.parametrize("has_tangents", [False, True])
@pytest.mark.parametrize("count", [2, 3, 4, 9])
def test_a_spline_through_points_is_the_one_that_ezdxf_finds(count, has_tangents):
    points = np.random.default_rng(count).uniform(70, 130, (count, 2)).tolist()
    tangents = {"start_tangent": (0, 3), "end_tangent": (1, -1)} if has_tangents else {}
    text = dxf(lambda model: model.add_spline(points, dxfattribs=tangents))
    curve = ezdxf.math.fit_points_to_cad_cv(points, list(tangents.values()) or None)
    theirs = shapely.LineString([(x, y) for x, y, _ in curve.approximate(3000)])
    assert drawn_line(text).hausdorff_distance(theirs) < 0.011


def ring(count):
    angles = np.arange(count) * math.tau / count
    return (100 + 50 * np.column_stack((np.cos(angles), np.sin(angles)))).tolist()


def test_a_closed_spline_closes_smoothly_and_a_repeated_point_does_no_harm():
    def build(model):
        model.add_spline([point for point in ring(24) for _ in range(2)]).closed = True

    Run(dxf(build), "dxf").assert_draws(100 * PI, [50, 50, 150, 150], strokes=1)


def test_a_periodic_spline_ends_where_it_closes():
    def build(model):
        corners = [(20, 20), (60, 20), (60, 60), (20, 60)]
        spline = model.add_open_spline(corners + corners[:2], degree=2)
        spline.knots = range(9)

    # Four parabolas, each from the middle of one side of the square to that of the next.
    quarter = 20 * (1 + math.asinh(1) / math.sqrt(2))
    assert drawn(dxf(build), "dxf") == [4 * quarter, 20, 20, 60, 60]


def test_a_spline_of_8000_points_is_read_alone_and_as_a_hatch_s_border():
    def border(model):
        edge = model.add_hatch().paths.add_edge_path().add_spline(control_points=ring(4))
        edge.fit_points = ring(8000)
        edge.start_tangent = edge.end_tangent = (0, 1)

    alone = dxf(lambda model: model.add_spline(ring(8000)))
    # ezdxf writes a border only with control points, so they are turned into comments.
    head, mark, tail = dxf(border).partition("\n 94\n3\n")
    tail = tail.replace("\n 10\n", "\n999\n", 4).replace("\n 20\n", "\n999\n", 4)
    for text in alone, head + mark + tail:
        assert read(text, "dxf").drawn * 1000 == pytest.approx(100 * PI, abs=0.05)
