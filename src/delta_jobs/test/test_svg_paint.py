"""What shows of an SVG: fills within clips, masks, today's colours, and pages with no unit."""

import math

import pytest

from delta_jobs.errors import JobError
from job_judge import Run, drawn, read
from motion_judge import FROM_PIP

pytest.importorskip("shapely", reason=FROM_PIP)
pytest.importorskip("cssselect2", reason=FROM_PIP)

PI = math.pi
DISC = '<circle cx="40" cy="40" r="15"'
SQUARE = '<rect x="20" y="20" width="40" height="40"'
LEFT = '<rect width="40" height="100"'
ACROSS = '<path d="M0 40H100" stroke="red"'


def page(body, more=""):
    size = 'width="100mm" height="100mm" viewBox="0 0 100 100"'
    return f'<svg xmlns="http://www.w3.org/2000/svg" {size} {more}>{body}</svg>'


CLIPS = (
    f'<clipPath id="disc">{DISC}/></clipPath><clipPath id="left">{LEFT}/></clipPath>'
    f'<clipPath id="square">{SQUARE}/></clipPath><mask id="round">{DISC} fill="#fff"/></mask>'
    f'<mask id="hole"><rect width="99" height="99" fill="#fff"/>{DISC}/></mask>'
    '<linearGradient id="fade"/>'
)
WHOLE_DISC, HALF_SQUARE = [30 * PI, 25, 45, 55, 75], [120, 20, 40, 40, 80]


@pytest.mark.parametrize(
    ("body", "expected"),
    [
        (f'{SQUARE} fill="red" clip-path="url(#disc)"/>', WHOLE_DISC),
        (f'{SQUARE} clip-path="url(#disc)"/>', WHOLE_DISC),
        (f'{SQUARE} fill="url(#fade)" mask="url(#round)"/>', WHOLE_DISC),
        (f'{SQUARE} fill="red" stroke="blue" clip-path="url(#disc)"/>', WHOLE_DISC),
        ('<g clip-path="url(#disc)"><rect width="100%" height="100%" fill="red"/></g>', WHOLE_DISC),
        (f'{DISC} fill="red" clip-path="url(#disc)"/>', WHOLE_DISC),
        (f'{SQUARE} fill="red" clip-path="url(#left)"/>', HALF_SQUARE),
        (f'<svg width="40" height="100">{SQUARE} fill="red"/></svg>', HALF_SQUARE),
        (f'{LEFT} fill="red" clip-path="url(#square)"/>', HALF_SQUARE),
        # Three of its sides lie on those of the clip, and are still drawn once.
        ('<path d="M20 20H90V60H20z" fill="red" clip-path="url(#square)"/>', [160, 20, 40, 60, 80]),
        (
            f'<g clip-path="url(#left)">{SQUARE} fill="red" clip-path="url(#disc)"/></g>',
            [15 * PI + 30, 25, 45, 40, 75],
        ),
        (f'{SQUARE} fill="red" mask="url(#hole)"/>', [160 + 30 * PI, 20, 40, 60, 80]),
        # These show no fill, so nothing runs along the cut.
        (f'{SQUARE} fill="none" stroke="red" clip-path="url(#left)"/>', [80, 20, 40, 40, 80]),
        (f'{SQUARE} fill="#fff" stroke="red" clip-path="url(#left)"/>', [80, 20, 40, 40, 80]),
        ('<path d="M20 60V20H60" stroke="red" clip-path="url(#left)"/>', [60, 20, 40, 40, 80]),
    ],
)
def test_a_fill_is_outlined_as_its_clip_or_mask_leaves_it(body, expected):
    assert drawn(page(CLIPS + body), "svg") == expected


def test_a_clipped_fill_is_one_stroke_and_is_hatched_within_it():
    half = page(f'{CLIPS}{SQUARE} fill="red" clip-path="url(#left)"/>')
    Run(half, "svg").assert_draws(120, HALF_SQUARE[1:], strokes=1)
    job = read(
        page(f'{CLIPS}{SQUARE} fill="red" mask="url(#hole)"/>'), "svg", settings=("hatch_mm=.5",)
    )
    assert job.drawn * 1000 == pytest.approx(160 + 30 * PI + 2 * (1600 - 225 * PI), rel=0.005)


@pytest.mark.parametrize(
    ("mask", "content", "use", "length"),
    [
        ('mask-type="alpha"', f"{SQUARE}/>", "", 40),
        ('style="mask-type: ALPHA"', f'{SQUARE} fill="#000"/>', "", 40),
        ('class="by-alpha"', f"{SQUARE}/>", "", 40),
        ("", f"{SQUARE}/>", "mask-mode: alpha", 40),
        ("", f"{SQUARE}/>", "mask: url(#m) alpha", 40),
        ('mask-type="alpha"', f'{SQUARE} fill="#fff"/>{DISC}/>', "", 40),
        ('mask-type="alpha"', f'{SQUARE} fill="#fff"/>{DISC}/>', "mask-mode: luminance", 10),
        ('mask-type="alpha"', f'{SQUARE} fill-opacity="0"/>{DISC}/>', "", 30),
        ('mask-type="alpha"', f'{SQUARE} fill="none" stroke="#000" stroke-width="4"/>', "", 8),
        ("", '<path d="M9 0V50" stroke="#fff" stroke-width="3" transform="scale(2)"/>', "", 6),
    ],
)
def test_a_mask_shows_by_its_alpha_or_by_its_light(mask, content, use, length):
    body = (
        f'<style>.by-alpha {{ mask-type: alpha }}</style><mask id="m" {mask}>{content}</mask>'
        f'{ACROSS} mask="url(#m)" style="{use}"/>'
    )
    assert read(page(body), "svg").drawn * 1000 == pytest.approx(length, abs=0.02)


def test_a_mask_inherits_its_fill_from_the_page():
    frame = f'{SQUARE} stroke="#000" stroke-width="4"/>'
    body = f'<mask id="m" mask-type="alpha">{frame}</mask>{ACROSS} mask="url(#m)"/>'
    assert read(page(body, 'fill="none"'), "svg").drawn * 1000 == pytest.approx(8, abs=0.02)


@pytest.mark.parametrize(
    "paint",
    [
        'fill="light-dark(white, black)"',
        'style="fill: light-dark( rgb(255, 255, 255) , rgb(18, 18, 18))"',
        'style="fill: LIGHT-DARK(#fff, var(--dark, #121212))"',
        'style="--paper: #fff; fill: light-dark(var(--paper), #000)"',
        'style="fill: var(--paper, light-dark(#fff, #000))"',
        'style="color: light-dark(#fff, #000); fill: currentColor"',
        'style="fill: light-dark(transparent, #000)"',
        'fill="rgb(255 255 255)"',
        'fill="rgb(100% 100% 100% / 50%)"',
        'fill="rgb(255.0, 255.0, 255.0)"',
        'fill="rgb(0 0 0 / 0)"',
        'fill="hsl(120deg 0% 100%)"',
        'fill="color(display-p3 1 1 1)"',
        'fill="oklch(100% 0 0)"',
        'fill="lab(100 0 0)"',
        'fill="#FFF icc-color(paper, 0, 0, 0, 0)"',
        'fill="#fff" style="fill: color-mix(in srgb, white, white)"',
    ],
)
def test_white_is_not_outlined_however_it_is_written(paint):
    job = read(page(f"{ACROSS}/>{SQUARE} {paint}/>"), "svg")
    assert job.drawn == pytest.approx(0.1)
    assert "--keep unpainted" in job.notes[0]


@pytest.mark.parametrize(
    "blue", ["light-dark(blue, white)", "rgb(0 0 255)", "hsl(240 100% 50%)", "color(srgb 0 0 1)"]
)
def test_a_colour_is_chosen_however_it_is_written(blue):
    text = page(f'{ACROSS}/>{SQUARE} style="fill: {blue}"/>')
    assert drawn(text, "svg", "colours=blue") == [160, 20, 40, 60, 80]


def test_a_colour_that_is_not_known_has_a_note():
    job = read(page(f'{SQUARE} fill="oklch(0.9 0.1 20)"/>'), "svg")
    assert job.notes == ["the colour 'oklch(0.9 0.1 20)' is not known, and was taken for black"]


@pytest.mark.parametrize(
    "root",
    [
        'xmlns:serif="http://www.serif.com/" width="100%" height="100%" viewBox="0 0 600 600"',
        'xmlns:serif="http://www.serif.com/" width="600px" height="600px"',
        'width="100%" height="100%" viewBox="0 0 600 600"',
        'width="600" height="600"',
    ],
)
def test_a_page_with_no_real_unit_says_what_was_taken(root):
    text = f'<svg {root}><path d="M0 600H300" stroke="red"/></svg>'
    [note] = read(text, "svg").notes
    assert "96 px to the inch" in note
    assert "--dpi" in note
    job = read(text, "svg", settings=("dpi=300",))
    assert (job.drawn, job.notes) == (pytest.approx(0.0254), [])
    assert read(text, "svg", fit=True).notes == []


def test_a_page_that_is_too_large_at_96_px_is_refused_with_that_doubt():
    root = 'xmlns:serif="http://www.serif.com/" viewBox="0 0 3508 2480"'
    with pytest.raises(JobError, match=r"Affinity .* --dpi 300"):
        read(f'<svg {root}><path d="M0 2400H3000" stroke="red"/></svg>', "svg")
