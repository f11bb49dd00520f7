"""A document's page: its size, its unit, and what of the drawing is on it."""

import re
from collections import Counter
from collections.abc import Callable
from xml.etree.ElementTree import Element

from delta_description.job_options import JobOptions
from delta_jobs.artwork.curves import Chords, check_finite
from delta_jobs.artwork.figure import Artwork
from delta_jobs.formats.svg import units
from delta_jobs.formats.svg.document import Document
from delta_jobs.formats.svg.painter import Painter, box, cut
from delta_jobs.formats.svg.seeing import figures_of

_HEAD = 4000  # Characters, within which a program signs its file.
_LEFT_OUT = {
    "text": "{elements} left out: convert it to paths first",
    "image": "{elements} left out",
    "embedded page": "{elements} left out",
    "off-page": "{shapes} cropped to the page. --keep off-page draws all",
    "clipped": "{shapes} cut by a clip path, a mask or an inner page. --keep clipped draws all",
    "mask": "a mask was taken to hide only what is black in it, or outside its shapes",
    "unpainted": "{shapes} left out for having no paint that shows. --keep unpainted draws all",
    "background": "its background was left out. --keep background draws it",
    "hidden": "its hidden layers were left out. --keep hidden draws them",
    "gaps": "{shapes} drawn in dashes. --keep gaps draws through",
    "markers": "markers, such as arrowheads, were left out: convert them to paths first",
    "basic shape": "a clip-path that is no url() was ignored",
    "transform-box": "transform-box was ignored",
}


def _notes(counts: Counter[str]) -> list[str]:
    notes = []
    for kind, note in _LEFT_OUT.items():
        if count := counts[kind]:
            were = " was" if count == 1 else "s were"
            shapes = f"{count} shape{were}"
            elements = f"{count} {kind} element{were}"
            notes.append(note.format(shapes=shapes, elements=elements))
    return notes


def _has_true_size(root: Element) -> bool:
    return bool(
        re.search("mm|cm|in|pt|pc", (root.get("width", "") + root.get("height", "")).lower())
    )


def _dpi(text: str, root: Element) -> tuple[float, str | None]:
    """The document's px to the inch, and a note if that is in doubt."""
    if _has_true_size(root):
        return 96, None
    head = text[:_HEAD]
    if "www.serif.com" in head:
        return 96, (
            "Affinity saved it with no real unit, so it was read at 96 px to the inch. "
            "Give the DPI of its export, such as --dpi 300"
        )
    if re.search(r'inkscape:version="0\.([1-8]|9[01])', head):
        return 90, "an old Inkscape saved it, with 90 px to the inch. --dpi changes that"
    if "inkscape:version" in head:
        return 96, None
    if "Adobe Illustrator" in head or "ns.adobe.com/AdobeIllustrator" in head:
        return 72, "Illustrator saved it, with 72 px to the inch. --dpi changes that"
    if re.match(r"\w+_\d+(-\d+)?$", root.get("id", "")) or "data-name" in root.attrib:
        return 96, "it was read at 96 px to the inch. If Illustrator exported it, give --dpi 72"
    return 96, "it names no real unit, so it was read at 96 px to the inch. --dpi changes that"


def artwork_of(text: str, options: JobOptions, chords: Callable[[float], Chords]) -> Artwork:
    """Raises `ValueError`."""
    document = Document(text)
    root = document.root
    view = units.view_box(root)
    width, height = (units.attribute(root, name, (0, 0)) for name in ("width", "height"))
    if view:
        height = height or (width * view[3] / view[2] if width else view[3])
        width = width or height * view[2] / view[3]
    if min(width, height) < 0:
        raise ValueError("its width and height cannot be below 0.")
    viewport = (view[2], view[3]) if view else (width or 300, height or 150)

    dpi, doubt = _dpi(text, root)
    notes = []
    if options.dpi and _has_true_size(root):
        notes.append("--dpi was not used, as its page has a real unit")
    elif options.dpi:
        dpi = options.dpi
        doubt = None
    painter = Painter(document, chords(0.0254 / dpi), options.keep)
    shapes = painter.page(units.fitted(root, (width, height)), viewport)
    check_finite([line for shape in shapes for line in shape.lines])
    page = box(units.Transform(), (width, height)) if width and height else None
    if page is not None and "off-page" not in options.keep:
        painter.counts["off-page"] = cut(shapes, page, outlines_fills=False)
    figures = figures_of(shapes, page, options.keep, painter.counts)
    notes += [*_notes(painter.counts), *painter.styles.notes]
    size = (width, height) if height else None
    return Artwork(figures, 0.0254 / dpi, size, y_points_down=True, notes=notes, unit_doubt=doubt)
