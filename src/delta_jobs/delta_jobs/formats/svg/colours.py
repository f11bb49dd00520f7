"""What a CSS colour comes to on white paper."""

import colorsys
import math
from collections.abc import Iterable
from functools import lru_cache
from typing import Any, NamedTuple

import tinycss2
from tinycss2.color3 import parse_color

from delta_jobs.artwork.choosing import colour_code

_LONGEST = 200  # Characters. It also bounds how deep brackets can nest.
#: The lightness of white.
_LIGHTEST = {"lab": 100, "lch": 100, "oklab": 1, "oklch": 1}
_RGB_SPACES = ("srgb", "display-p3", "a98-rgb", "rec2020")  # Their whites and blacks are the same.


class Colour(NamedTuple):
    code: str  # As #rrggbb.
    is_transparent: bool = False


def _words(tokens: list[Any]) -> list[Any]:
    return [token for token in tokens if token.type not in ("whitespace", "comment")]


def in_the_light(value: str) -> str:
    """The colour a of `light-dark(a, b)`. Any other value is given back as it is."""
    if not value.lower().startswith("light-dark("):
        return value
    arguments = _words(tinycss2.parse_component_value_list(value[:_LONGEST])[0].arguments)
    return str(arguments[0].serialize()) if arguments else value


def _share(token: Any, whole: float) -> float:
    """A percentage, or a number out of `whole`, as a share from 0 to 1."""
    return min(max(float(token.value) / (100 if token.type == "percentage" else whole), 0), 1)


def _is_number(token: Any) -> bool:
    return token.type in ("number", "percentage", "dimension") and abs(token.value) < math.inf


def _code(shares: Iterable[float]) -> str:
    return "#" + "".join(f"{round(255 * share):02x}" for share in shares)


def _of_function(name: str, arguments: list[Any]) -> Colour | None:
    """The colour that a function such as `rgb()` gives.

    It also reads the form of CSS Color 4, which has spaces, and a slash before the alpha.
    """
    values = [token for token in _words(arguments) if token.type != "literal"]
    whole = 255
    if name == "color" and values and values[0].serialize() in _RGB_SPACES:
        name = "rgb"
        values = values[1:]
        whole = 1
    if len(values) not in (3, 4) or not all(map(_is_number, values)):
        return None
    first, second, third, *alpha = values
    if name in ("rgb", "rgba"):
        code = _code(_share(own, whole) for own in values[:3])
    elif name in ("hsl", "hsla") and getattr(first, "lower_unit", "deg") == "deg":
        code = _code(
            colorsys.hls_to_rgb(first.value / 360, _share(third, 100), _share(second, 100))
        )
    elif name in _LIGHTEST and _share(first, _LIGHTEST[name]) == 1 and not second.value:
        code = "#ffffff" if name.endswith("lch") or not third.value else ""
    else:
        code = ""
    is_transparent = bool(alpha) and alpha[0].value <= 0
    if not code:
        return Colour("#000000", True) if is_transparent else None
    return Colour(code, is_transparent)


@lru_cache(maxsize=1024)
def colour_of(value: str) -> Colour | None:
    """Read a colour, or give None if it is unknown. An ICC colour after it is ignored."""
    tokens = _words(tinycss2.parse_component_value_list(in_the_light(value)[:_LONGEST].lower()))
    if not tokens:
        return None
    token = tokens[0]
    if token.type == "function":
        return _of_function(token.lower_name, token.arguments)
    if token.type == "hash" and len(token.value) in (4, 8):
        digits = len(token.value) // 4
        opaque = colour_of(f"#{token.value[:-digits]}")
        return opaque and Colour(opaque.code, not token.value[-digits:].strip("0"))
    parsed = parse_color(token)
    if parsed is None or isinstance(parsed, str):
        return None
    return Colour(colour_code(token.serialize()), parsed.alpha <= 0)
