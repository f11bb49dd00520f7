"""Each element's own style, by the CSS cascade; and what its paints come to."""

import re
from collections.abc import Iterable, Iterator
from functools import lru_cache
from typing import Any, NamedTuple
from xml.etree.ElementTree import Element

import cssselect2
import tinycss2

from delta_jobs.formats.svg.colours import colour_of, in_the_light

Style = dict[str, str]
#: Names, values, and whether each is `!important`.
Declarations = tuple[tuple[str, str, bool], ...]

INHERITED = frozenset(
    (
        *("color", "visibility", "fill", "fill-opacity", "fill-rule", "clip-rule", "stroke"),
        *("stroke-opacity", "stroke-width", "stroke-dasharray", "stroke-dashoffset"),
        *("marker", "marker-start", "marker-mid", "marker-end"),
    )
)
_PROPERTIES = INHERITED | {
    *("display", "opacity", "overflow", "clip-path", "mask", "mask-type", "mask-mode"),
    *("transform", "transform-origin", "transform-box"),
}
_PAINTS = ("fill", "stroke", "color")
_VARIABLE = re.compile(r"var\(\s*(--[\w-]+)\s*(?:,(.*))?\)", re.DOTALL)
_DEEPEST_VARIABLE = 8
_MOST_NOTES = 20
_MOST_MATCHES = 20_000_000  # Rules that must be tried on every element, times the elements.


class Paint(NamedTuple):
    colour: str  # As #rrggbb; or `pattern` for a pattern or a gradient.

    @property
    def is_white(self) -> bool:
        return self.colour == "#ffffff"


def is_zero(text: str | None) -> bool:
    """Whether the text is a number of zero or less."""
    try:
        return text is not None and float(text.rstrip("%abcdefghijklmnopqrstuvwxyz ")) <= 0
    except ValueError:
        return False


def _is_known_paint(value: str) -> bool:
    is_keyword = value.lower().startswith(("none", "inherit", "currentcolor", "url(", "var("))
    return is_keyword or colour_of(value) is not None


def with_variables(own: Style, inherited: Style) -> Style:
    """Work out each `var()` that is a whole value. One that is unknown is left out."""
    style = {}
    for name, value in own.items():
        for _ in range(_DEEPEST_VARIABLE):
            if found := _VARIABLE.fullmatch(value):
                value = own.get(found[1]) or inherited.get(found[1]) or (found[2] or "").strip()
                value = in_the_light(value)
        if value and not value.startswith("var("):
            style[name] = value
    return style


def _declarations(content: Any) -> Declarations:
    return tuple(
        (own.lower_name, _without_comments(own.value), own.important)
        for own in tinycss2.parse_declaration_list(content, skip_comments=True)
        if own.type == "declaration" and (own.lower_name in _PROPERTIES or own.name[:2] == "--")
    )


def _without_comments(tokens: list[Any]) -> str:
    value = str(tinycss2.serialize([own for own in tokens if own.type != "comment"])).strip()
    return value if "url(" in value.lower() else value.lower()


_inline = lru_cache(maxsize=1024)(_declarations)


class Styles:
    """`notes` names the rules and colours that were left out, and may change the picture."""

    def __init__(self, root: Element) -> None:
        self.notes: dict[str, None] = {}
        self._by_rules: dict[Element, Declarations] = {}
        matcher = cssselect2.Matcher()
        selectors = []
        for sheet in root.iter("style"):
            if sheet.get("type", "text/css") in ("text/css", ""):
                rules = tinycss2.parse_stylesheet(sheet.text or "", True, True)
                for selector, declarations in self._rules(rules):
                    matcher.add_selector(selector, declarations)
                    selectors.append(selector)
        if not selectors:
            return
        general = sum(not (selector.id or selector.class_name) for selector in selectors)
        if general * sum(1 for _ in root.iter()) > _MOST_MATCHES:
            raise ValueError("it has too many style rules for its number of elements.")
        for element in cssselect2.ElementWrapper.from_xml_root(root).iter_subtree():
            matches = [own for _, _, pseudo, own in matcher.match(element) if pseudo is None]
            self._by_rules[element.etree_element] = tuple(one for own in matches for one in own)

    def _rules(self, rules: Iterable[Any], depth: int = 0) -> Iterator[tuple[Any, Declarations]]:
        for rule in rules:
            if rule.type == "qualified-rule" and (declarations := _declarations(rule.content)):
                try:
                    selectors = cssselect2.compile_selector_list(rule.prelude)
                except cssselect2.SelectorError:
                    continue  # As a viewer does.
                yield from ((selector, declarations) for selector in selectors)
            elif rule.type == "at-rule" and rule.lower_at_keyword in ("media", "import"):
                which = tinycss2.serialize(rule.prelude).strip().lower()
                if rule.content is not None and which in ("all", "screen") and not depth:
                    inner = tinycss2.parse_rule_list(rule.content, True, True)
                    yield from self._rules(inner, depth + 1)
                elif which != "print" and "font" not in which and len(self.notes) < _MOST_NOTES:
                    shown = f"@{rule.lower_at_keyword} {which}"[:40]
                    self.notes[f"the style rule {shown!r} was ignored"] = None

    def of(self, element: Element) -> Style:
        """An element's properties. From weakest: attributes, rules, `style` and `!important`."""
        style = {
            name: in_the_light(value.strip())
            for name, value in element.items()
            if name in _PROPERTIES
        }
        declarations = self._by_rules.get(element, ())
        if text := element.get("style"):
            declarations += _inline(text)
        for name, value, _ in sorted(declarations, key=lambda declaration: declaration[2]):
            value = in_the_light(value)
            # A file gives a plain colour first, for readers that do not know the one after it.
            if name not in _PAINTS or name not in style or _is_known_paint(value):
                style[name] = value
        return {name: value for name, value in style.items() if value and value != "inherit"}

    def paint(self, value: str, current: str) -> Paint | None:
        """A fill's or stroke's paint, or None if it shows nothing. `current` is `color`."""
        if value.lower() == "currentcolor":
            value = current
        if value.lower() == "none":
            return None
        colour = colour_of(value)
        if colour is None:
            if len(self.notes) < _MOST_NOTES:
                self.notes[f"the colour {value[:40]!r} is not known, and was taken for black"] = (
                    None
                )
            return Paint("#000000")
        return None if colour.is_transparent else Paint(colour.code)
