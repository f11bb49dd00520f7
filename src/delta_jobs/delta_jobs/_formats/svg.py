"""SVG at its true size, upright, with the page's lower left corner at the origin."""

import numpy as np

from delta_jobs import _drawing
from delta_jobs._builder import Builder
from delta_jobs._errors import library
from delta_jobs._request import Request

OPTIONS = ("fit",)
_METRES_PER_PX = 0.0254 / 96


def read(builder: Builder, request: Request) -> None:
    library("svgelements", "svgelements", "reading SVG")
    from delta_jobs._ordering import joined, ordered
    from delta_jobs._svg.outlines import Outlines
    from delta_jobs._svg.tree import plain_page

    try:
        page = plain_page(request.text)
        outlines = Outlines(page)
        scale = _METRES_PER_PX
        if request.fit:
            scale = _drawing.fitting_scale(builder, outlines.strokes(None))
        strokes = outlines.strokes(_drawing.TOLERANCE / scale)
    except ValueError as error:
        raise builder.error(None, str(error)) from None
    for note in outlines.notes:
        builder.note(note)

    if request.fit:
        upright = [stroke * (1, -1) for stroke in strokes]
        strokes = _drawing.centred(builder, upright, _drawing.fitting_scale(builder, upright))
    else:
        bottom = np.array([0, page.height or _drawing.bounds(strokes)[1][1]])
        strokes = [(stroke - bottom) * (scale, -scale) for stroke in strokes]
        builder.job.hint = "--fit scales the drawing to the sheet." * builder.flat
    start = builder.here[0] - request.shift[0], builder.here[1] - request.shift[1]
    strokes = ordered(joined(strokes, _drawing.GAP), start)
    _drawing.draw(builder, request, strokes, ["a stroke"] * len(strokes))
