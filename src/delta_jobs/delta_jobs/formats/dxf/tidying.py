"""Mending what hand-written exporters leave out, where the meaning is plain all the same.

A DXF file is pairs of lines: a group code, and its value. The code 0 begins a record.
"""

import re
from collections.abc import Iterator

Tag = tuple[str, str]

#: ezdxf finds the values of these entities only behind their subclass markers.
_SUBCLASSES = {
    "LWPOLYLINE": "AcDbPolyline",
    "SPLINE": "AcDbSpline",
    "ELLIPSE": "AcDbEllipse",
    "HATCH": "AcDbHatch",
    "MPOLYGON": "AcDbMPolygon",
    "MTEXT": "AcDbMText",
    "LEADER": "AcDbLeader",
}
# The codes that every entity may have: its linetype, layer, visibility, colour, space and so on.
_COMMON = frozenset(("6", "8", "48", "60", "62", "67", "370", "410", "420", "430", "440"))
_HANDLE = "5"
_MARKER = "100"
_COMMENT = "999"
_VERSION = re.compile(r"(\n\$ACADVER\n1\n)(.*)")
_REAL = frozenset(map(str, (*range(10, 60), *range(210, 240))))
_DECIMAL_COMMA = re.compile(r"[-+]?\d*,\d+(?:[eE][-+]?\d+)?")
# The code of each y and z, with that of its x.
_X_OF = {str(x + step): str(x) for x in (10, 11, 12, 13) for step in (10, 20)}
#: These have each code of a point once, so the codes may come in any order.
_FIXED_POINTS = ("LINE", "SOLID", "TRACE", "3DFACE", "CIRCLE", "ARC", "POINT", "VERTEX", "INSERT")


def _tags(text: str) -> Iterator[Tag]:
    lines = map(str.strip, text.split("\n"))
    for code in lines:
        if not code:  # A value may be empty, but never a code.
            continue
        value = next(lines, "")
        if code[0] == "0":
            code = code.lstrip("0") or "0"
        if code == "0":
            value = value.upper()
        elif "," in value and code in _REAL and _DECIMAL_COMMA.fullmatch(value):
            value = value.replace(",", ".")
        if code != _COMMENT:
            yield code, value


def _records(text: str) -> Iterator[list[Tag]]:
    record: list[Tag] = []
    for tag in _tags(text):
        if tag[0] == "0" and record:
            yield record
            record = []
        record.append(tag)
    if record:
        yield record


def _with_markers(record: list[Tag]) -> list[Tag]:
    markers = [(_MARKER, "AcDbEntity"), (_MARKER, _SUBCLASSES[record[0][1]])]
    if all(marker in record for marker in markers):
        return record
    handle = [tag for tag in record if tag[0] == _HANDLE]
    common = [tag for tag in record if tag[0] in _COMMON]
    own = [tag for tag in record[1:] if tag[0] not in _COMMON and tag[0] not in (_HANDLE, _MARKER)]
    return [record[0], *handle, markers[0], *common, markers[1], *own]


def _with_whole_points(record: list[Tag]) -> list[Tag]:
    """Put each y and z straight after its x. Some programs write x1, x2, y1, y2."""
    places = {code: index for index, (code, _) in enumerate(record)}

    def place(index: int) -> tuple[int, str]:
        code = record[index][0]
        return places.get(_X_OF.get(code, ""), index), code

    return [record[index] for index in sorted(range(len(record)), key=place)]


def _mended(text: str) -> Iterator[list[Tag]]:
    is_in_section = is_in_polyline = False
    for record in _records(text):
        code, kind = record[0]
        if code != "0":
            raise ValueError(f"it begins with {code[:20]!r}, and not with a section.")
        if is_in_polyline and kind not in ("VERTEX", "SEQEND"):
            yield [("0", "SEQEND")]
        is_in_polyline = kind == "POLYLINE" or (is_in_polyline and kind == "VERTEX")
        if is_in_section and kind in ("SECTION", "EOF"):
            yield [("0", "ENDSEC")]
        if kind == "EOF":
            break
        is_in_section = kind != "ENDSEC"
        if kind in _SUBCLASSES:
            record = _with_markers(record)
        elif kind in _FIXED_POINTS:
            record = _with_whole_points(record)
        yield record
    else:
        if is_in_section:  # Then some of the drawing may be missing.
            raise ValueError("it is cut short.")
    yield [("0", "EOF")]


def _as_of_2000(text: str) -> str:
    """ezdxf ignores what is behind a subclass marker, unless the header names such a version."""
    version = _VERSION.search(text)
    if version:
        return text if version[2] > "AC1009" else _VERSION.sub(r"\1AC1015", text, count=1)
    header = "0\nSECTION\n2\nHEADER\n"
    named = "9\n$ACADVER\n1\nAC1015\n"
    if header in text:
        return text.replace(header, header + named, 1)
    return f"{header}{named}0\nENDSEC\n{text}"


def tidied(text: str) -> str:
    """The same drawing, as ezdxf wants it. Raises `ValueError`."""
    text = "".join(
        "".join([f"{code}\n{value}\n" for code, value in record]) for record in _mended(text)
    )
    return _as_of_2000(text) if "\n100\nAcDb" in text else text
