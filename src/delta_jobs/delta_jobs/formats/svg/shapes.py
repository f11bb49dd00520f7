"""A shape's lines, in its own coordinates. Everything here raises `ValueError`."""

import cmath
import itertools
import math
import re
from collections.abc import Iterator
from xml.etree.ElementTree import Element

import numpy as np

from delta_jobs.artwork.curves import Chords
from delta_jobs.formats.svg.units import NUMBER, Size, attribute

Line = list[complex]
_COMMAND = re.compile(r"([MmLlHhVvCcSsQqTtAaZz])([^MmLlHhVvCcSsQqTtAaZz]*)")
_NUMBER = re.compile(NUMBER, re.ASCII)
_STRAY = re.compile(r"[^\d\s,.+\-eEMmLlHhVvCcSsQqTtAaZz]", re.ASCII)
_COUNTS = {"M": 2, "L": 2, "H": 1, "V": 1, "C": 6, "S": 4, "Q": 4, "T": 2, "A": 7}


def _arc_values(text: str) -> list[float]:
    """Read an arc command's numbers. Its two flags need no separator after them."""
    values: list[float] = []
    for word in _NUMBER.findall(text):
        while word and len(values) % 7 in (3, 4):
            if word[0] not in "01":
                raise ValueError("an arc's flag is neither 0 nor 1.")
            values.append(float(word[0]))
            word = word[1:]
        if word:
            values.append(float(word))
    return values


def _commands(data: str) -> Iterator[tuple[str, list[float]]]:
    """Each command by itself, with its numbers. Z has none."""
    if data.strip() in ("", "none"):
        return
    if stray := _STRAY.search(data):
        raise ValueError(f"{stray[0]!r} does not belong in a path.")
    if data.lstrip()[0] not in "Mm":
        raise ValueError("a path must begin with M.")
    for found in _COMMAND.finditer(data):
        letter, text = found.groups()
        values = _arc_values(text) if letter in "Aa" else list(map(float, _NUMBER.findall(text)))
        if letter in "Zz" and not values:
            yield letter, values
            continue
        count = _COUNTS.get(letter.upper(), 0)
        if not (values and count) or len(values) % count:
            raise ValueError(f"{letter} has {len(values)} numbers, and takes {count} at a time.")
        for first in range(0, len(values), count):
            yield letter, values[first : first + count]
            letter = {"M": "L", "m": "l"}.get(letter, letter)


def _arc(start: complex, end: complex, values: list[float], chords: Chords) -> Line:
    """Flatten an arc. Its centre is found from its ends, as appendix F.6 of SVG 1.1 says."""
    across, down, degrees, is_large, is_positive = abs(values[0]), abs(values[1]), *values[2:5]
    if start == end or not (across and down):
        return [end]
    turn = cmath.rect(1, math.radians(degrees))
    half = (start - end) / 2 / turn
    half = complex(half.real / across, half.imag / down)  # On the unit circle's scale.
    if abs(half) > 1:
        across = across * abs(half)
        down = down * abs(half)
        half = half / abs(half)
    aside = math.sqrt(max(1 / abs(half) ** 2 - 1, 0.0))
    centre = half * 1j * (aside if is_large == is_positive else -aside)
    first = cmath.phase(half - centre)
    sweep = (cmath.phase(-half - centre) - first) % math.tau - (0 if is_positive else math.tau)
    middle = (start + end) / 2 + turn * complex(centre.real * across, centre.imag * down)
    return [*chords.ellipse(middle, turn * across, turn * down * 1j, first, sweep)[:-1], end]


def path_lines(data: str, chords: Chords) -> list[Line]:
    lines: list[Line] = []
    here = control = 0j
    before = ""
    count = 0
    for letter, values in _commands(data):
        kind = letter.upper()
        zero = here if letter.islower() else 0j
        if kind == "M" or before == "Z":
            lines.append([] if kind == "M" else [here])
        line = lines[-1]
        if kind == "Z":
            line.append(line[0])
        elif kind == "H":
            line.append(complex(zero.real + values[0], here.imag))
        elif kind == "V":
            line.append(complex(here.real, zero.imag + values[0]))
        elif kind == "A":
            line += _arc(here, zero + complex(*values[5:]), values, chords)
        elif kind in "ML":
            line.append(zero + complex(*values))
        else:
            points = [zero + complex(x, y) for x, y in zip(values[::2], values[1::2], strict=True)]
            if kind in "ST":  # They mirror the control point only of a curve of their own degree.
                is_smooth = before in (("C", "S") if kind == "S" else ("Q", "T"))
                points.insert(0, 2 * here - control if is_smooth else here)
            control = points[-2]
            line += chords.bezier([here, *points])
        here = line[-1]
        before = kind
        count = count + (kind in "MLHVZ")
    chords.spend(count)
    return [line for line in lines if len(line) > 1]


def _radii(element: Element, viewport: Size) -> tuple[float, float]:
    """One that is missing or below 0 is as the other."""
    across, down = (attribute(element, name, viewport, -1.0) for name in ("rx", "ry"))
    return across if across >= 0 else max(down, 0.0), down if down >= 0 else max(across, 0.0)


def _rectangle(element: Element, viewport: Size, chords: Chords) -> list[Line]:
    x, y, width, height = (attribute(element, n, viewport) for n in ("x", "y", "width", "height"))
    if width <= 0 or height <= 0:
        return []
    across, down = _radii(element, viewport)
    across, down = (min(across, width / 2), min(down, height / 2)) if across and down else (0, 0)
    left, right, top, bottom = x + across, x + width - across, y + down, y + height - down
    line: Line = []
    for quarter, corner in enumerate(((left, top), (right, top), (right, bottom), (left, bottom))):
        centre = complex(*corner)
        angle = (quarter + 2) * math.pi / 2
        line.append(centre + complex(across * math.cos(angle), down * math.sin(angle)))
        if across:
            line += chords.ellipse(centre, across, down * 1j, angle, math.pi / 2)
    return [[*line, line[0]]]


def lines_of(element: Element, viewport: Size, chords: Chords) -> list[Line]:
    """The lines of a shape. One that has no size has no lines."""

    def point(x: str, y: str) -> complex:
        return complex(attribute(element, x, viewport), attribute(element, y, viewport))

    tag = element.tag
    if tag == "path":
        return path_lines(element.get("d", ""), chords)
    if tag == "rect":
        return _rectangle(element, viewport, chords)
    if tag == "line":
        return [[point("x1", "y1"), point("x2", "y2")]]
    if tag in ("polyline", "polygon"):
        values = list(map(float, _NUMBER.findall(element.get("points", ""))))
        chords.spend(len(values) / 2)
        line = list(map(complex, values[::2], values[1::2]))
        return [line + line[:1] if tag == "polygon" else line] if len(line) > 1 else []
    radius = attribute(element, "r", viewport)
    across, down = (radius, radius) if tag == "circle" else _radii(element, viewport)
    if across <= 0 or down <= 0:
        return []
    line = chords.ellipse(point("cx", "cy"), across, down * 1j, 0.0, math.tau)
    return [[line[-1], *line]]


def dashed(line: Line, pattern: list[float], offset: float, chords: Chords) -> list[Line]:
    """`pattern` has the lengths of a dash and of a gap in turn."""
    along = np.append(0, np.cumsum(np.abs(np.diff(line))))
    period = sum(pattern)
    points = np.array(line)
    chords.spend((along[-1] / period + 1) * len(pattern))
    marks = list(itertools.accumulate(pattern, initial=-(offset % period)))[:-1]
    cycles = np.arange(math.ceil((along[-1] - marks[0]) / period) + 1) * period
    spans = np.add.outer(cycles, marks).reshape(-1, 2)
    spans = spans[(spans[:, 1] >= 0) & (spans[:, 0] < along[-1])].clip(0, along[-1])
    ends = np.interp(spans, along, points).tolist()
    inner = np.searchsorted(along, spans).tolist()
    return [[a, *line[i:j], b] for (a, b), (i, j) in zip(ends, inner, strict=True)]
