"""An SVG document, if it is within limits once its `use` elements are expanded."""

import re
from functools import cached_property
from xml.etree import ElementTree
from xml.etree.ElementTree import Element
from xml.parsers import expat

from delta_jobs.artwork.curves import TOO_MANY
from delta_jobs.builder import MOST_POINTS

DEEPEST = 100
MOST_ELEMENTS = 300_000
GROUPS = ("g", "a", "switch", "svg", "use")
SHAPES = ("path", "rect", "circle", "ellipse", "line", "polyline", "polygon")
#: What cannot be drawn, with its name in a note.
NOT_DRAWN = {"text": "text", "flowRoot": "text", "image": "image", "foreignObject": "embedded page"}
_MOST_CHARACTERS = 48_000_000
_LONGEST_ENTITY = 200
_SVG = "http://www.w3.org/2000/svg"
_HREFS = ("href", "http://www.w3.org/1999/xlink href")
_TOO_MUCH = "it is too large once its `use` elements are expanded."
_URL = re.compile(r"""url\(\s*['"]?#([^)'"]*)""")
_CURVE = re.compile("[CcSsQqAa]")
_NOT_COMMANDS = bytes(set(range(256)) - set(b"MmLlHhVvCcSsQqTtAa"))
# For counting numbers: each of their characters becomes a 0, and any other a space.
_DIGITS = bytes(ord("0") if chr(code) in "0123456789." else ord(" ") for code in range(256))


def _parse(text: str, lines: dict[Element, int]) -> Element:
    builder = ElementTree.TreeBuilder()
    parser = expat.ParserCreate("utf-8", " ")
    depth = count = expanded = 0
    blank_lines = text.count("\n", 0, len(text) - len(text.lstrip()))

    def start(name: str, attributes: dict[str, str]) -> None:
        nonlocal depth, count
        depth = depth + 1
        count = count + 1
        if depth > DEEPEST or count > MOST_ELEMENTS:
            raise ValueError(
                f"it is nested more than {DEEPEST} deep or has over {MOST_ELEMENTS:,} elements."
            )
        element = builder.start(name.removeprefix(f"{_SVG} "), attributes)
        lines[element] = blank_lines + parser.CurrentLineNumber

    def end(name: str) -> None:
        nonlocal depth
        depth -= 1
        builder.end(name.removeprefix(f"{_SVG} "))

    def entity(name: str, is_parameter: bool, value: str | None, *_: object) -> None:
        # Illustrator abbreviates namespaces and styles this way, which is harmless.
        nonlocal expanded, count
        count += MOST_ELEMENTS // 1000
        if value is not None and count <= MOST_ELEMENTS:
            expanded += len(value) * text.count(f"&{name};")
        if (
            value is None
            or is_parameter
            or len(value) > _LONGEST_ENTITY
            or re.search("[&<]", value)
        ):
            raise ValueError(
                f"its XML entity {name[:40]!r} is not a short, plain text, so it is refused."
            )
        if count > MOST_ELEMENTS or expanded > max(len(text), 1 << 20):
            raise ValueError("its XML entities expand too much.")

    def default(element: str, attribute: str, kind: str, value: str | None, required: bool) -> None:
        if value:
            raise ValueError("it declares default attributes, which are refused.")

    parser.StartElementHandler = start
    parser.EndElementHandler = end
    parser.CharacterDataHandler = builder.data
    parser.EntityDeclHandler = entity
    parser.AttlistDeclHandler = default
    try:
        parser.Parse(text.lstrip().encode(errors="replace"), True)
    except expat.ExpatError as error:
        raise ValueError(f"it is not well-formed XML: {error}.") from None
    root = builder.close()
    if root.tag != "svg":
        raise ValueError("it is XML, but not SVG.")
    return root


def _least_points(element: Element) -> int:
    """How many points a path or a polyline has at least, judged without reading it."""
    text = element.get("d") or element.get("points") or ""
    data = text.encode()
    numbers = (b" " + data.translate(_DIGITS)).count(b" 0")
    commands = len(data.translate(None, _NOT_COMMANDS))
    return max(commands, numbers // (7 if _CURVE.search(text) else 2))


def _is_wanted(element: Element) -> bool:
    """Whether a viewer in English, with no extensions, would show the element."""
    languages = element.get("systemLanguage", "en").replace(" ", "").split(",")
    is_english = any(language.partition("-")[0] == "en" for language in languages)
    return is_english and not element.get("requiredExtensions")


class Document:
    """Raises `ValueError`."""

    def __init__(self, text: str) -> None:
        self._lines: dict[Element, int] = {}
        self.root = _parse(text, self._lines)
        self._by_id = {element.get("id"): element for element in reversed(list(self.root.iter()))}
        self._sizes: dict[Element, tuple[int, int, int]] = {}
        self.check_size(self.root)

    def name(self, element: Element) -> str:
        """What an error calls the element."""
        own = f" {element.get('id', '')[:40]!r}" if element.get("id") else ""
        return f"the {element.tag}{own} on line {self._lines[element]}"

    @cached_property
    def _parents(self) -> dict[Element, Element]:
        return {child: parent for parent in self.root.iter() for child in parent}

    def ancestors(self, element: Element) -> list[Element]:
        """The elements around this one, from the root down to its parent."""
        parent = self._parents.get(element)
        return [] if parent is None else [*self.ancestors(parent), parent]

    def linked(self, value: str) -> Element | None:
        """What a value such as `url(#a)` refers to."""
        found = _URL.match(value)
        return self._by_id.get(found[1].strip()) if found else None

    def children(self, element: Element) -> list[Element]:
        """The children that are painted. The child of a `use` is what it refers to."""
        if element.tag == "use":
            link = next(filter(None, map(element.get, _HREFS)), "")
            if not link.startswith("#") or link[1:] not in self._by_id:
                raise ValueError(
                    f"{self.name(element)} refers to {link[:60]!r}, which is not in this file."
                )
            target = self._by_id[link[1:]]
            return [target] if target.tag in (*GROUPS, *SHAPES, *NOT_DRAWN, "symbol") else []
        if element.tag not in (*GROUPS, "symbol", "clipPath", "mask"):
            return []
        children = [
            child
            for child in element
            if (child.tag in SHAPES or child.tag in GROUPS or child.tag in NOT_DRAWN)
            and _is_wanted(child)
        ]
        return children[:1] if element.tag == "switch" else children

    def check_size(self, element: Element, depth: int = 0) -> tuple[int, int, int]:
        """Count the elements, characters and least points in an element. Raises at too many."""
        if depth > DEEPEST:
            raise ValueError(
                f"its `use` elements refer to themselves, or nest over {DEEPEST} deep."
            )
        if element not in self._sizes:
            count = 1
            characters = 0
            points = 0
            if element.tag in SHAPES:
                characters = sum(map(len, element.attrib.values()))
                points = _least_points(element)
            for child in self.children(element):
                own = self.check_size(child, depth + 1)
                count = count + own[0]
                characters = characters + own[1]
                points = points + own[2]
            if count > MOST_ELEMENTS or characters > _MOST_CHARACTERS:
                raise ValueError(_TOO_MUCH)
            if points > MOST_POINTS:
                raise ValueError(TOO_MANY)
            self._sizes[element] = count, characters, points
        return self._sizes[element]
