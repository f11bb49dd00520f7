"""Which shapes a viewer shows on white paper, as figures."""

from collections import Counter
from typing import Any

import numpy as np
import shapely

from delta_jobs.artwork.areas import area_of
from delta_jobs.artwork.figure import Figure
from delta_jobs.formats.svg.painter import Shape
from delta_jobs.formats.svg.styles import Paint

_WHOLE_PAGE = 0.98


def _is_ink(paint: Paint | None) -> bool:
    return paint is not None and not paint.is_white


def _has_area(shape: Shape) -> bool:
    """A straight line that is only filled shows nothing."""
    for line in shape.lines:
        spokes = line - line[0]
        x, y = spokes[np.abs(spokes).sum(axis=1).argmax()]
        if np.abs(spokes @ (y, -x)).max() > 1e-9 * (x * x + y * y):
            return True
    return False


def _covers(shape: Shape, page: Any) -> bool:
    if page is None or len(shape.lines) > 1:
        return False
    if np.prod(np.ptp(shape.lines[0], axis=0)) < _WHOLE_PAGE * page.area:
        return False
    return bool(area_of(shape.area()).intersection(page).area >= _WHOLE_PAGE * page.area)


def _why_unseen(shapes: list[Shape], page: Any) -> list[str]:
    """For each shape, why it does not show, in the word of `--keep`; or nothing, if it does."""
    reasons = []
    white = []
    inked = []
    for index, shape in enumerate(shapes):
        is_filled = bool(shape.fill) and not _is_ink(shape.stroke) and _has_area(shape)
        if _is_ink(shape.stroke):
            reasons.append("")
        elif is_filled and _covers(shape, page):
            reasons.append("background")
        elif is_filled and _is_ink(shape.fill):
            reasons.append("")
        else:
            reasons.append("unpainted")
            if is_filled or shape.stroke:
                white.append(index)
        if _is_ink(shape.fill):
            inked.append(index)
    if white and inked:  # White shows where it lies on a colour.
        tree = shapely.STRtree([area_of(shapes[index].area()) for index in inked])
        for index in white:
            below = tree.query(shapely.MultiLineString(shapes[index].lines), "intersects")
            if len(below) and inked[below.min()] < index:
                reasons[index] = ""
    return reasons


def figures_of(
    shapes: list[Shape], page: Any, keep: tuple[str, ...], counts: Counter[str]
) -> list[Figure]:
    """`page` is an area, or None. What is left out is added to `counts`."""
    reasons = _why_unseen(shapes, page)
    if all(reasons):  # Then the author meant what there is, though a viewer would show little.
        painted = [bool(shape.fill or shape.stroke) for shape in shapes]
        pairs = list(zip(reasons, painted, strict=True))
        meant = "unpainted" if ("unpainted", True) in pairs else "background"
        reasons = ["" if (why, is_painted) == (meant, True) else why for why, is_painted in pairs]
        is_all_white = not any(_is_ink(shape.fill) for shape in shapes)
    else:
        is_all_white = False
    figures = []
    for shape, why in zip(shapes, reasons, strict=True):
        if why and why not in keep:
            counts[why] += 1
            continue
        outline = shape.stroke if _is_ink(shape.stroke) else shape.fill or shape.stroke
        fill = shape.area() if shape.fill else None
        if fill and shape.fill and shape.fill.is_white and not is_all_white:
            fill.is_blank = True
        figures.append(Figure(shape.strokes, shape.layers, outline.colour if outline else "", fill))
    return figures
