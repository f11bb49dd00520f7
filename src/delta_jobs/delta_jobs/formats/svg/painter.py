"""Walking a document as a viewer does: styles, transforms, viewports, clip paths and masks."""

import math
import re
from collections import Counter
from dataclasses import dataclass
from typing import Any, NamedTuple
from xml.etree.ElementTree import Element

import numpy as np
import shapely

from delta_jobs.artwork.areas import Cutter, area_of, polygons
from delta_jobs.artwork.curves import Chords, check_finite, rows
from delta_jobs.artwork.figure import Fill
from delta_jobs.formats.svg import shapes, units
from delta_jobs.formats.svg.document import DEEPEST, MOST_ELEMENTS, NOT_DRAWN, SHAPES, Document
from delta_jobs.formats.svg.styles import (
    INHERITED,
    Paint,
    Style,
    Styles,
    is_zero,
    with_variables,
)
from delta_jobs.formats.svg.units import Size, Transform
from delta_kinematics.arrays import Array

_INKSCAPE = "http://www.inkscape.org/namespaces/inkscape "
_MARKERS = ("marker", "marker-start", "marker-mid", "marker-end")
_SERVERS = ("linearGradient", "radialGradient", "pattern")


@dataclass(slots=True)
class Shape:
    """A shape on the page, in px. `strokes` are its lines, or their dashes, cut to `clips`."""

    lines: list[Array]
    strokes: list[Array]
    stroke: Paint | None
    fill: Paint | None
    style: Style
    layers: tuple[str, ...]
    clips: list[Any]
    #: How much its transform enlarges it.
    scale: float

    @property
    def shows_its_fill(self) -> bool:
        """Then it has an edge wherever a clip cuts it."""
        if self.fill is None or (self.stroke and self.fill.is_white):
            return False
        # An open line whose file never states a fill was meant as a line.
        return "fill" in self.style or all((own[0] == own[-1]).all() for own in self.lines)

    def area(self, rule: str = "fill-rule") -> Fill:
        colour = self.fill.colour if self.fill else ""
        return Fill(self.lines, self.style.get(rule) == "evenodd", colour, self.clips)


class _Context(NamedTuple):
    transform: Transform
    viewport: Size
    style: Style
    layers: tuple[str, ...] = ()
    #: The clip paths and masks that are being worked out.
    within: tuple[Element, ...] = ()
    depth: int = 0


def cut(shapes: list[Shape], area: Any, outlines_fills: bool = True) -> int:
    """Cut the shapes to an area, and outline their fills there. Gives how many lose something."""
    cutter = Cutter(area)
    count = 0
    lines = [line for shape in shapes for line in shape.lines]
    check_finite(lines)
    if not lines or cutter.holds(lines):
        return 0
    for shape in shapes:
        fill = shape.area() if outlines_fills and shape.shows_its_fill else None
        strokes = cutter.cut_outline(shape.strokes, fill)
        if strokes is not None:
            count += 1
            shape.strokes = strokes
            shape.clips = [*shape.clips, area]
    return count


def _handed_down(own: Style) -> Style:
    return {name: own[name] for name in own if name in INHERITED or name[0] == "-"}


def _stroked_area(shape: Shape, viewport: Size) -> Any:
    diagonal = math.hypot(*viewport) / math.sqrt(2)
    width = units.length(shape.style.get("stroke-width", "1"), "stroke-width", diagonal)
    lines = shapely.MultiLineString(shape.strokes)
    return lines.buffer(width * shape.scale / 2, cap_style="flat", join_style="mitre")


def box(transform: Transform, size: Size) -> Any:
    corners = (0, size[0], complex(*size), size[1] * 1j)
    return shapely.Polygon(rows([transform.of(corner) for corner in corners]))


class Painter:
    """Raises `ValueError`. `counts` has how much was left out, by its kind."""

    def __init__(self, document: Document, chords: Chords, keep: tuple[str, ...]) -> None:
        self._document = document
        self._chords = chords
        self._keep = keep
        self.styles = Styles(document.root)
        self.counts: Counter[str] = Counter()
        self._visits = 0
        self._clips: dict[tuple[Element, Transform, Size, bool], Any] = {}

    def page(self, transform: Transform, viewport: Size) -> list[Shape]:
        return self._paint(self._document.root, _Context(transform, viewport, {}))

    def _paint(self, element: Element, outer: _Context, user: Element | None = None) -> list[Shape]:
        """`user` is the `use` that refers to it."""
        self._visits += 1
        if outer.depth > DEEPEST or self._visits > 2 * MOST_ELEMENTS:
            raise ValueError("its `use` elements, clip paths or masks nest too deep or too often.")
        own = self.styles.of(element)
        if any(value.startswith("var(") for value in own.values()):
            own = with_variables(own, outer.style)
        is_gone = own.get("display") == "none" and element.tag != "symbol"
        if (is_gone or is_zero(own.get("opacity"))) and "hidden" not in self._keep:
            if _INKSCAPE + "groupmode" in element.attrib:
                self.counts["hidden"] += 1
            return []
        try:
            context = self._enter(element, own, outer)
            if not context.transform.determinant:
                return []
            painted = self._shape(element, context) if element.tag in SHAPES else []
        except (ValueError, ArithmeticError) as error:
            cause = error if isinstance(error, ValueError) else "its numbers are absurd."
            raise ValueError(f"{self._document.name(element)} cannot be read: {cause}") from None
        if element.tag in NOT_DRAWN and self._is_visible(context.style) and not outer.within:
            self.counts[NOT_DRAWN[element.tag]] += 1
        elif element.tag not in SHAPES:
            painted = self._group(element, own, context, user)
        if painted and ("clip-path" in own or "mask" in own) and "clipped" not in self._keep:
            self._clip(painted, own.get("clip-path", "none"), context)
            self._clip(painted, own.get("mask", "none"), context, own.get("mask-mode", ""))
        return painted

    def _enter(self, element: Element, own: Style, outer: _Context) -> _Context:
        transform = outer.transform
        viewport = outer.viewport
        style = outer.style
        if "transform" in own:
            matrix = units.transform(own["transform"])
            if "transform-origin" in own:
                if own.get("transform-box", "view-box") != "view-box":
                    self.counts["transform-box"] += 1
                origin = units.transform_origin(own["transform-origin"], viewport)
                matrix = units.shifted(origin) @ matrix @ units.shifted(-origin)
            transform = transform @ matrix
        if element.tag == "use" or (element.tag == "svg" and outer.depth):
            x, y = (units.attribute(element, name, viewport) for name in "xy")
            transform = transform @ units.shifted(complex(x, y))
        if inherited := _handed_down(own):
            style = style | inherited
        layers = outer.layers + self._layer_names(element, outer)
        return _Context(transform, viewport, style, layers, outer.within, outer.depth + 1)

    def _layer_names(self, element: Element, outer: _Context) -> tuple[str, ...]:
        """Inkscape marks its layers. Other programs make a group of each."""
        if element.tag != "g" or (outer.layers and _INKSCAPE + "groupmode" not in element.attrib):
            return ()
        names = (element.get(name) for name in (_INKSCAPE + "label", "data-name", "id"))
        return tuple(filter(None, names))

    def _group(
        self, element: Element, own: Style, context: _Context, user: Element | None
    ) -> list[Shape]:
        window = None
        if element.tag in ("symbol", "svg") and context.depth > 1:
            size = context.viewport
            for sizer in (element,) if user is None else (element, user):
                width = units.attribute(sizer, "width", context.viewport, size[0])
                size = width, units.attribute(sizer, "height", context.viewport, size[1])
            if min(size) <= 0:
                return []
            if own.get("overflow") not in ("visible", "auto") and "clipped" not in self._keep:
                window = box(context.transform, size)
            view = units.view_box(element)
            context = context._replace(
                transform=context.transform @ units.fitted(element, size),
                viewport=(view[2], view[3]) if view else size,
            )
        user = element if element.tag == "use" else None
        children = self._document.children(element)
        painted = [shape for child in children for shape in self._paint(child, context, user)]
        if window is not None:
            self.counts["clipped"] += cut(painted, window)
        return painted

    def _is_visible(self, style: Style) -> bool:
        return style.get("visibility") not in ("hidden", "collapse") or "hidden" in self._keep

    def _paint_of(self, style: Style, name: str, default: str) -> Paint | None:
        value = style.get(name, default)
        if is_zero(style.get(f"{name}-opacity")):
            return None
        if value.startswith("url("):
            server = self._document.linked(value)
            if server is not None and server.tag in _SERVERS:
                return Paint("pattern")
            value = value.partition(")")[2].strip() or "none"
        return self.styles.paint(value, style.get("color", "black"))

    def _shape(self, element: Element, context: _Context) -> list[Shape]:
        style = context.style
        transform = context.transform
        if not self._is_visible(style):
            return []
        self._chords.stretch = math.hypot(abs(transform.x), abs(transform.y))
        lines = shapes.lines_of(element, context.viewport, self._chords)
        if not lines:
            return []
        stroke = self._paint_of(style, "stroke", "none")
        if is_zero(style.get("stroke-width")):
            stroke = None
        fill = None if element.tag == "line" else self._paint_of(style, "fill", "black")
        if not stroke and fill and "fill" in style:  # A fill closes its outline.
            lines = [line if line[0] == line[-1] else [*line, line[0]] for line in lines]
        if any(style.get(name, "none") != "none" for name in _MARKERS):
            self.counts["markers"] += 1
        with np.errstate(all="ignore"):
            strokes = placed = [rows(transform.of(np.array(line))) for line in lines]
            if stroke and (dashes := self._dashes(lines, context)) is not None:
                strokes = [rows(transform.of(np.array(dash))) for dash in dashes]
        scale = math.sqrt(abs(transform.determinant))
        return [Shape(placed, strokes, stroke, fill, style, context.layers or ("",), [], scale)]

    def _dashes(self, lines: list[shapes.Line], context: _Context) -> list[shapes.Line] | None:
        style = context.style
        if style.get("stroke-dasharray", "none") == "none" or "gaps" in self._keep:
            return None
        diagonal = math.hypot(*context.viewport) / math.sqrt(2)
        words = re.split(r"[\s,]+", style["stroke-dasharray"])
        pattern = [units.length(word, "stroke-dasharray", diagonal) for word in words] * 2
        if min(pattern) < 0 or not any(pattern[1::2]):
            return None
        offset = units.length(style.get("stroke-dashoffset", ""), "stroke-dashoffset", diagonal)
        self.counts["gaps"] += 1
        return [d for line in lines for d in shapes.dashed(line, pattern, offset, self._chords)]

    def _clip(self, painted: list[Shape], value: str, context: _Context, mode: str = "") -> None:
        """Cut to a clip path or a mask. One that is not in the file does nothing."""
        source = self._document.linked(value)
        if source is None or source.tag not in ("clipPath", "mask") or source in context.within:
            if value != "none" and not value.startswith("url("):
                self.counts["basic shape"] += 1
            return
        transform = context.transform
        if "objectBoundingBox" in (source.get("clipPathUnits"), source.get("maskContentUnits")):
            points = np.concatenate([line for shape in painted for line in shape.lines])
            local = rows(transform.inverse().of(points[:, 0] + 1j * points[:, 1]))
            (left, top), (width, height) = local.min(axis=0), np.ptp(local, axis=0)
            transform = transform @ Transform(width, height * 1j, complex(left, top))
        # The masked element's word counts before the mask's own.
        modes = [*mode.split(), *value.partition(")")[2].split()]
        modes = [own for own in modes if own in ("alpha", "luminance")]
        is_alpha = (modes[0] if modes else self.styles.of(source).get("mask-type")) == "alpha"
        key = source, transform, context.viewport, is_alpha
        if key not in self._clips:
            self._document.check_size(source)
            within = (*context.within, source)
            style = self._inherited_by(source)
            inner = _Context(transform, context.viewport, style, (), within, context.depth)
            self._clips[key] = self._area(source, inner, is_alpha)
        count = cut(painted, self._clips[key])
        if not context.within:
            self.counts["clipped"] += count
            self.counts["mask"] += source.tag == "mask" and not is_alpha

    def _inherited_by(self, source: Element) -> Style:
        """What a clip path or a mask takes from the elements around it: how to fill."""
        style: Style = {}
        for ancestor in self._document.ancestors(source):
            style |= _handed_down(with_variables(self.styles.of(ancestor), style))
        return {
            name: value for name, value in style.items() if name not in ("stroke", "visibility")
        }

    def _area(self, source: Element, context: _Context, is_alpha: bool) -> Any:
        """A mask shows all that it paints; but for black, unless it goes by alpha."""
        shapes = self._paint(source, context)
        check_finite([line for shape in shapes for line in shape.lines])
        if source.tag == "clipPath":
            return polygons(shapely.union_all([area_of(own.area("clip-rule")) for own in shapes]))
        layers = []
        for shape in shapes:
            if shape.fill:
                layers.append((shape.fill, area_of(shape.area())))
            if shape.stroke:
                layers.append((shape.stroke, _stroked_area(shape, context.viewport)))
        area = shapely.Polygon()
        for paint, own in layers:
            hides = paint.colour == "#000000" and not is_alpha
            area = polygons(area - own if hides else area | own)
        return area
