"""Lettering in Hershey's single-stroke sans serif."""

import unicodedata

import numpy as np

from delta_jobs import drawing
from delta_jobs.builder import Builder
from delta_jobs.errors import library
from delta_jobs.request import Request
from delta_kinematics.arrays import Array

_DEFAULT_HEIGHT = 0.01
_LONGEST = 20_000
# In the font's own units, in which y points down.
_CAPITAL = 21
_BASELINE = 9
_LINE_PITCH = 34
_TYPED_AS = str.maketrans("‘’“”–—\u00a0\t", "''\"\"--  ")  # noqa: RUF001


def read(builder: Builder, request: Request) -> None:
    font = library("HersheyFonts", "Hershey-Fonts", "lettering").HersheyFonts()
    font.load_default_font("futural")
    glyphs = font.all_glyphs
    text = unicodedata.normalize("NFC", request.text).translate(_TYPED_AS)
    if len(text) > _LONGEST:
        raise builder.error(None, f"it has over {_LONGEST:,} letters.")
    if missing := [
        letter
        for letter in dict.fromkeys(text)
        if letter not in (*glyphs, "\n") or letter == "\x7f"
    ]:
        named = ", ".join(
            f"{c!r} ({unicodedata.name(c, f'U+{ord(c):04X}').lower()})" for c in missing[:8]
        )
        raise builder.error(
            None, f"the font has no {named}. It has the letters and signs of ASCII."
        )

    scale = (request.size or _DEFAULT_HEIGHT) / _CAPITAL
    rows = text.rstrip("\n").split("\n")
    strokes: list[Array] = []
    sources = []
    for row, letters in enumerate(rows):
        x, y = 0, _BASELINE + _LINE_PITCH * (len(rows) - 1 - row)
        for column, letter in enumerate(letters, 1):
            glyph = glyphs[letter]
            for stroke in glyph.strokes:
                strokes.append(
                    (np.multiply(stroke, (1, -1)) + np.array((x - glyph.left_offset, y))) * scale
                )
                sources.append(f"row {row + 1}, letter {column} ({letter})")
            x += glyph.char_width
    if request.fit or not request.origin:
        grow = drawing.fitting_scale(builder, strokes) if request.fit else 1.0
        strokes = drawing.centred(builder, strokes, grow)
    if builder.flat and not request.fit:
        builder.job.hint = "Give a smaller --size, or --fit."
    drawing.draw(builder, request, strokes, sources)
