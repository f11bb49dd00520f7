"""Point lists, as spreadsheets save them."""

import csv
import io
import itertools
import re
from collections.abc import Iterator
from typing import NamedTuple

from delta_jobs._builder import Builder
from delta_jobs._request import DEFAULT_POWER, Request
from delta_motion._path import SLOWEST_FEED

OPTIONS = ()
_DELIMITERS = (";", "\t", ",", "|")
_TITLE_ROWS = 100
_LENGTHS = {"": 1e-3, "mm": 1e-3, "cm": 1e-2, "m": 1.0, "in": 0.0254, "inch": 0.0254}
_UNITS = {
    "x": _LENGTHS,
    "y": _LENGTHS,
    "z": _LENGTHS,
    "feed": {"": 1e-3, "mm s": 1e-3, "mm min": 1e-3 / 60, "m s": 1.0},
    "wait": {"": 1.0, "s": 1.0, "ms": 1e-3},
    "pen": {"": 1.0},
}
_ALIASES = {"speed": "feed", "dwell": "wait", "laser": "pen"}
_PEN_WORDS = {"up": "0", "off": "0", "false": "0", "down": "1", "on": "1", "true": "1"}
_NUMBER = re.compile(r"[-+]?(\d+[.,]?\d*|[.,]\d+)([eE][-+]?\d{1,2})?", re.ASCII)
_MAY_BE_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}", re.ASCII)

Row = tuple[int, list[str]]


class _Column(NamedTuple):
    place: int
    scale: float


def _rows(builder: Builder, text: str, delimiter: str) -> Iterator[Row]:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    try:
        for cells in reader:
            cells = [cell.strip().replace("−", "-") for cell in cells]
            if any(cells):
                yield reader.line_num, cells
    except csv.Error as error:
        raise builder.error(reader.line_num, f"is not CSV: {error}.") from None


def _heading(cell: str) -> tuple[str, str]:
    """`X (mm)` and `x_mm` are both x and mm."""
    name, *unit = re.findall(r"[^\W_]+", cell.lower().replace('"', " in ")) or [""]
    return _ALIASES.get(name, name), " ".join(unit)


def _columns(builder: Builder, line: int, cells: list[str]) -> dict[str, _Column]:
    columns = {}
    for place, (name, unit) in enumerate(map(_heading, cells)):
        if name in columns:
            raise builder.error(line, f"two columns are named {name}.")
        if name in _UNITS and unit not in _UNITS[name]:
            known = ", ".join(unit.replace(" ", "/") for unit in _UNITS[name] if unit) or "none"
            raise builder.error(
                line, f"the unit of {cells[place][:40]!r} is unknown. Known: {known}."
            )
        if name in _UNITS:
            columns[name] = _Column(place, _UNITS[name][unit])
        elif cells[place]:
            builder.note(f"the column {cells[place][:40]!r} was not used")
    return columns


def _table(builder: Builder, text: str) -> tuple[str, dict[str, _Column], list[Row]]:
    """The delimiter, the columns, and the rows below the header."""
    for delimiter in _DELIMITERS:
        rows = _rows(builder, text, delimiter)
        for line, cells in itertools.islice(rows, _TITLE_ROWS):
            headings = [_heading(cell) for cell in cells]
            if {"x", "y"} <= {name for name, unit in headings if len(unit.split()) < 2}:
                columns, body = _columns(builder, line, cells), list(rows)
                for number, row in body:
                    if any(row[len(cells) :]):
                        raise builder.error(
                            number,
                            "has more cells than the header. With decimal commas, the cells must "
                            "be quoted, or separated by semicolons.",
                        )
                return delimiter, columns, body
    widths = (2, 3) if builder.flat else (3,)
    for delimiter in _DELIMITERS:
        body = [row for row in _rows(builder, text, delimiter) if not row[1][0].startswith("sep=")]
        counts = {len(list(filter(None, cells))) for _, cells in body}
        if (
            len(counts) == 1
            and (count := counts.pop()) in widths
            and _NUMBER.fullmatch(body[0][1][0])
        ):
            if count == 3 and builder.flat:
                builder.note("it has no header, so its columns were taken for x, y and z")
            return delimiter, {name: _Column(i, 1e-3) for i, name in enumerate("xyz"[:count])}, body
    raise builder.error(None, "it needs a header row that names the columns x, y and perhaps z.")


def _check_decimal_marks(builder: Builder, delimiter: str, cells: list[tuple[int, str]]) -> None:
    """A mark that could separate thousands is read as decimal only if the file shows that it is."""
    marked = {mark: [(line, cell) for line, cell in cells if mark in cell] for mark in ".,"}
    if marked["."] and marked[","]:
        (first, one), (second, other) = sorted((marked["."][0], marked[","][0]))
        raise builder.error(second, f"{other} has another decimal mark than {one} on line {first}.")
    doubtful = marked[","] if delimiter == "," else []
    if doubtful and all(_MAY_BE_THOUSANDS.fullmatch(cell) for _, cell in doubtful):
        line, cell = doubtful[0]
        raise builder.error(
            line,
            f"the comma in {cell} may mark thousands or decimals. Leave it out, or use a point.",
        )


def read(builder: Builder, request: Request) -> None:
    delimiter, columns, rows = _table(builder, request.text)
    if not rows:
        raise builder.error(None, "it has no points.")
    if "z" not in columns and not builder.flat and len(request.origin) < 3:
        raise builder.error(
            None, "it has no column z. Add one, or give the height by --origin X,Y,Z."
        )
    if "pen" in columns and not builder.marker:
        raise builder.error(None, f"it has a column for a pen, and {builder.robot.name} has none.")
    table = []
    for line, cells in rows:
        texts = {name: "".join(cells[place : place + 1]) for name, (place, _) in columns.items()}
        if "pen" in texts:
            texts["pen"] = _PEN_WORDS.get(texts["pen"].lower(), texts["pen"])
        for name, text in texts.items():
            if not _NUMBER.fullmatch(text) and (text or name not in ("feed", "wait")):
                raise builder.error(
                    line, f"{name} is {repr(text[:40]) if text else 'empty'}, but must be a number."
                )
        table.append((line, {name: text for name, text in texts.items() if text}))
    _check_decimal_marks(
        builder, delimiter, [(line, t) for line, row in table for t in row.values()]
    )

    draws, (x, y, z) = builder.flat and builder.marker is not None, request.shift
    values = [
        {name: float(t.replace(",", ".")) * columns[name].scale for name, t in texts.items()}
        for _, texts in table
    ]
    low = [row.get("z", 0) <= 0 for row in values]
    by_z = draws and "pen" not in columns and len(set(low)) > 1
    if builder.flat and "z" in columns:
        builder.note("it draws only between points at z 0 and below" if by_z else "z was not used")
    for index, ((line, _), row) in enumerate(zip(table, values, strict=True)):
        if row.get("feed", 1) < SLOWEST_FEED or row.get("pen", 0) not in (0, 1):
            raise builder.error(line, "a feed must be at least 0.01 mm/s, and pen must be 0 or 1.")
        down = index > 0 and row.get("pen", low[index - 1] and low[index] if by_z else draws)
        builder.mark(down * (request.power or DEFAULT_POWER), line)
        builder.line(
            (row["x"] + x, row["y"] + y, row.get("z", 0) + z), row.get("feed", request.feed), line
        )
        if "wait" in row or not builder.flat:
            builder.dwell(row.get("wait", 0.0), line)
