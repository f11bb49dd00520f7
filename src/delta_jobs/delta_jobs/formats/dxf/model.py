"""A DXF document's figures: its units, layers, colours and blocks."""

import io
import logging
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple

import ezdxf
import numpy as np
from ezdxf import colors

from delta_description.job_options import JobOptions
from delta_jobs.artwork.areas import Cutter
from delta_jobs.artwork.curves import Chords, check_finite
from delta_jobs.artwork.figure import Artwork, Figure, Fill
from delta_jobs.formats.dxf.clips import clip_of, shown_area
from delta_jobs.formats.dxf.entities import DRAWN, FILLED, is_mesh, lines_of
from delta_jobs.formats.dxf.planes import is_level, upright_view
from delta_jobs.formats.dxf.tidying import tidied
from delta_kinematics.arrays import Array

MOST_ENTITIES = 300_000
_DEEPEST = 100
_METRES = {"in": 0.0254, "ft": 0.3048, "mm": 1e-3, "cm": 1e-2, "m": 1.0, "mil": 2.54e-5, "µm": 1e-6}
_UNIT_CODES = {1: "in", 2: "ft", 4: "mm", 5: "cm", 6: "m", 9: "mil", 13: "µm"}
_UNITS = re.compile(r"\$INSUNITS\s+70\s+(\d{1,2})\s")
_ENTITY = re.compile(r"\n {0,5}0 {0,9}\n[A-Za-z]")
_LARGEST = 3.0  # Metres. Several programs say metres by default, whatever their user means.
_BY_BLOCK = 0
_BY_LAYER = 256
_BLACK_OR_WHITE = 7
_NOTES = {
    "hidden": "what is on its hidden layers was left out. --keep hidden draws it",
    "dashed": "its dashed lines are drawn through",
    "clipped": "{count} {was} cut by a block's clip. --keep clipped draws all",
    "sloping": "{count} {was} not in a level plane, and thus shortened, as seen from above",
    "mesh": "{count} POLYLINE {was} left out for being a mesh: export its outline as lines",
}
_LEFT_OUT = "{count} {kind} {was} left out: explode to lines first"


class _Place(NamedTuple):
    """Where a block is inserted, and what its entities take from there."""

    matrix: Array
    layer: str = "0"
    colour: str = "#000000"


class Model:
    """Raises `ValueError`."""

    def __init__(self, text: str, options: JobOptions) -> None:
        self._options = options
        self._sizes = dict[str, int]()
        logging.getLogger("ezdxf").setLevel(logging.ERROR)
        # ezdxf needs some 2 kB for each, so they are counted first.
        if sum(1 for _ in _ENTITY.finditer(text)) > MOST_ENTITIES:
            raise ValueError(f"it has over {MOST_ENTITIES:,} entities.")
        try:
            text = tidied(text)
            self._document = ezdxf.read(io.StringIO(text))
            self._entities = list(self._document.modelspace())
        except Exception as error:  # It raises whatever a bad value leads to.
            raise ValueError(f"it is not DXF that can be read: {_cause(error)}") from None
        self._size(self._entities, 0)
        self._left_out: Counter[str] = Counter()
        self._lines_in_space: list[Array] = []  # Of the last walk, before any clip.
        self._unit, self._unit_doubt = self._choose_unit(text)

    def _choose_unit(self, text: str) -> tuple[float, str | None]:
        if self._options.units:
            return _METRES[self._options.units], None
        found = _UNITS.search(text)
        name = _UNIT_CODES.get(int(found[1])) if found else None
        if name is None:
            return _METRES["mm"], "it names no unit, so mm were taken. --units changes that"
        if name == "m":
            strokes = [
                stroke for own in self._view(lambda: Chords(None))[0] for stroke in own.strokes
            ]
            if strokes and np.abs(np.concatenate(strokes)).max() > _LARGEST:
                return _METRES["mm"], "it says metres, but mm were taken. --units changes that"
        return _METRES[name], None

    def _size(self, entities: Iterable[Any], depth: int) -> int:
        """How many they are, with their blocks expanded. Raises if that is too many."""
        if depth > _DEEPEST:
            raise ValueError(f"its blocks contain themselves, or nest over {_DEEPEST} deep.")
        count = 0
        for entity in entities:
            count += 1
            if entity.dxftype() == "INSERT":
                name = entity.dxf.get("name", "")
                block = entity.dxf.get("name") and entity.block()
                if block is None:
                    raise ValueError(f"it inserts the block {name[:40]!r}, which it does not have.")
                if name not in self._sizes:
                    self._sizes[name] = self._size(block, depth + 1)
                count += (1 + self._sizes[name]) * entity.mcount
            if count > MOST_ENTITIES:
                raise ValueError(f"it has over {MOST_ENTITIES:,} entities, with its blocks.")
        return count

    def artwork(self, chords: Callable[[float], Chords]) -> Artwork:
        figures, notes = self._view(lambda: chords(self._unit))
        for kind, count in self._left_out.items():
            if count:
                was = "entity was" if count == 1 else "entities were"
                note = _NOTES.get(kind, _LEFT_OUT)
                notes.append(note.format(count=count, kind=kind[:20], was=was))
        return Artwork(figures, self._unit, notes=notes, unit_doubt=self._unit_doubt)

    def _view(self, chords: Callable[[], Chords]) -> tuple[list[Figure], list[str]]:
        """The figures from above; or face on, with a note, if they all stand in one plane."""
        figures = self._figures(np.eye(4), chords())
        if self._left_out["sloping"] and (view := upright_view(np.vstack(self._lines_in_space))):
            return self._figures(view.matrix, chords()), [view.note]
        return figures, []

    def _figures(self, view: Array, chords: Chords) -> list[Figure]:
        self._left_out.clear()
        self._lines_in_space.clear()
        with np.errstate(all="ignore"):
            figures = list(self._walk(self._entities, _Place(view), chords))
        check_finite(self._lines_in_space)
        return figures

    def _walk(self, entities: Iterable[Any], outer: _Place, chords: Chords) -> Iterator[Figure]:
        for entity in entities:
            kind = entity.dxftype()
            if is_mesh(entity):
                self._left_out["mesh"] += 1
                continue
            if kind not in DRAWN and kind != "INSERT":
                if kind not in ("ATTDEF", "VIEWPORT"):
                    self._left_out[kind] += 1
                continue
            name = outer.layer if entity.dxf.layer == "0" else entity.dxf.layer
            layers = self._document.layers
            layer = layers.get(name) if layers.has_entry(name) else None
            if _is_hidden(entity, name, layer) and "hidden" not in self._options.keep:
                self._left_out["hidden"] += 1
                continue
            place = _Place(outer.matrix, name, _colour(entity, layer, outer.colour))
            if kind == "INSERT":
                if entity.attribs:
                    self._left_out["ATTRIB"] += len(entity.attribs)
                clip = None if "clipped" in self._options.keep else clip_of(entity)
                for one in entity.multi_insert() if entity.mcount > 1 else [entity]:
                    matrix = np.array(list(one.matrix44().rows())) @ outer.matrix
                    figures = self._walk(entity.block(), place._replace(matrix=matrix), chords)
                    yield from self._clipped(list(figures), clip, matrix) if clip else figures
            else:
                if _is_dashed(entity, layer):
                    self._left_out["dashed"] += 1
                yield self._figure(entity, place, chords)

    def _clipped(self, figures: list[Figure], clip: Any, matrix: Array) -> list[Figure]:
        cutter = Cutter(shown_area(clip, matrix, figures))
        for figure in figures:
            strokes = cutter.cut_outline(figure.strokes, figure.fill)
            if strokes is not None:
                self._left_out["clipped"] += 1
                figure.strokes = strokes
                if figure.fill:
                    figure.fill.clips.append(cutter.area)
        return figures

    def _figure(self, entity: Any, place: _Place, chords: Chords) -> Figure:
        linear = place.matrix[:3, :3]
        shift = place.matrix[3, :3]
        chords.stretch = float(np.linalg.norm(linear[:, :2])) or 1.0
        try:
            lines: list[Array] = [line @ linear + shift for line in lines_of(entity, chords)]
        except Exception as error:  # As above.
            which = f"the {entity.dxftype()} with the handle {entity.dxf.handle}"
            raise ValueError(f"{which} cannot be read: {_cause(error)}") from None
        self._lines_in_space += lines
        if not all(map(is_level, lines)):
            self._left_out["sloping"] += 1
        lines = [line[:, :2] for line in lines]
        fill = Fill(lines, True, place.colour) if entity.dxftype() in FILLED else None
        return Figure(lines, (place.layer,), place.colour, fill)


def _cause(error: Exception) -> str:
    return (
        " ".join(str(error).split())[:120].rstrip(".") + "." if str(error) else "it is cut short."
    )


def _is_hidden(entity: Any, name: str, layer: Any) -> bool:
    if entity.dxf.invisible or name.lower() == "defpoints":
        return True
    if layer is None:
        return False
    # A block on a layer that is only off still shows what it has on other layers.
    is_off = layer.is_off() and entity.dxftype() != "INSERT"
    return bool(layer.is_frozen() or is_off or not layer.dxf.plot)


def _is_dashed(entity: Any, layer: Any) -> bool:
    name = entity.dxf.linetype.upper()
    if name == "BYLAYER" and layer is not None:
        name = layer.dxf.linetype.upper()
    return name not in ("BYLAYER", "BYBLOCK", "CONTINUOUS", "")


def _colour(entity: Any, layer: Any, of_block: str) -> str:
    index = entity.dxf.color
    rgb = entity.rgb
    if rgb is None and index == _BY_BLOCK:
        return of_block
    if rgb is None and index == _BY_LAYER and layer is not None:
        index = layer.color
        rgb = layer.rgb
    if rgb is None:
        rgb = colors.aci2rgb(index) if 0 < index < 256 and index != _BLACK_OR_WHITE else (0, 0, 0)
    return "#" + "".join(f"{part:02x}" for part in rgb)
