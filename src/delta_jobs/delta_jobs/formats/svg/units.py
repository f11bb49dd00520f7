"""Lengths, viewports and transforms."""

import math
import re
from functools import lru_cache
from typing import Any, NamedTuple
from xml.etree.ElementTree import Element

NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_QUANTITY = re.compile(rf"({NUMBER})\s*([a-zA-Z]*%?)", re.ASCII)
_PX = {"": 1, "px": 1, "in": 96, "cm": 96 / 2.54, "mm": 96 / 25.4, "pt": 96 / 72, "pc": 16}
_RADIANS = {"": math.pi / 180, "deg": math.pi / 180, "rad": 1.0, "turn": math.tau}
_FUNCTION = re.compile(r"[\s,]*(\w+)\s*\(([^()]*)\)[\s,]*")
_SIDES = {"left": "0%", "top": "0%", "center": "50%", "right": "100%", "bottom": "100%"}

Size = tuple[float, float]


class Transform(NamedTuple):
    """Where it takes the directions of x and y, and the origin. Points are complex."""

    x: complex = 1
    y: complex = 1j
    origin: complex = 0

    def of(self, point: Any) -> Any:
        """A point, or an array of them."""
        return self.x * point.real + self.y * point.imag + self.origin

    def __matmul__(self, inner: "Transform") -> "Transform":
        x, y = (self.x * own.real + self.y * own.imag for own in (inner.x, inner.y))
        return Transform(x, y, self.of(inner.origin))

    @property
    def determinant(self) -> float:
        return (self.x.conjugate() * self.y).imag

    def inverse(self) -> "Transform":
        x, y = complex(self.y.imag, -self.x.imag), complex(-self.y.real, self.x.real)
        linear = Transform(x / self.determinant, y / self.determinant)
        return linear._replace(origin=-linear.of(self.origin))


def shifted(by: complex) -> Transform:
    return Transform(origin=by)


def length(text: str, name: str, whole: float, default: float = 0.0) -> float:
    """Read a length, and give it in px. A percentage is of `whole`. `name` is for the error."""
    text = text.strip()
    if text in ("", "auto"):
        return default
    found = _QUANTITY.fullmatch(text.lower()[:99])
    if found and found[2] == "%":
        return float(found[1]) / 100 * whole
    if not (found and found[2] in _PX and math.isfinite(float(found[1]))):
        raise ValueError(f"{name}={text[:40]!r} is not a length in px, mm, cm, in, pt or pc.")
    return float(found[1]) * _PX[found[2]]


def attribute(element: Element, name: str, viewport: Size, default: float = 0.0) -> float:
    """A length, whose name says what a percentage is of."""
    whole = viewport[1] if "y" in name or name == "height" else viewport[0]
    if name == "r":
        whole = math.hypot(*viewport) / math.sqrt(2)
    return length(element.get(name, ""), name, whole, default)


def view_box(element: Element) -> list[float] | None:
    if not (text := element.get("viewBox", "").replace(",", " ").strip()):
        return None
    try:
        box = list(map(float, text.split()))
    except ValueError:
        box = []
    if len(box) != 4 or not all(map(math.isfinite, box)) or min(box[2:]) <= 0:
        raise ValueError(f"viewBox={text[:60]!r} is not four numbers with a positive size.")
    return box


def fitted(element: Element, size: Size) -> Transform:
    """What puts an element's viewBox into this size."""
    if (box := view_box(element)) is None:
        return Transform()
    aspect = element.get("preserveAspectRatio", "")
    across, down = size[0] / box[2], size[1] / box[3]
    if "none" not in aspect:
        across = down = max(across, down) if "slice" in aspect else min(across, down)
    left = (size[0] - box[2] * across) * (0 if "xMin" in aspect else 1 if "xMax" in aspect else 0.5)
    top = (size[1] - box[3] * down) * (0 if "YMin" in aspect else 1 if "YMax" in aspect else 0.5)
    return Transform(across, down * 1j, complex(left - box[0] * across, top - box[1] * down))


def _function(name: str, arguments: list[tuple[str, str]]) -> Transform:
    """Raises `KeyError` for an unknown unit."""
    if name in ("rotate", "skewx", "skewy") and arguments:
        angle = float(arguments[0][0]) * _RADIANS[arguments[0][1]]
        values = [angle, *(float(number) * _PX[unit] for number, unit in arguments[1:])]
    else:
        values = [float(number) * _PX[unit] for number, unit in arguments]
    match name, values:
        case "matrix", [a, b, c, d, e, f]:
            return Transform(complex(a, b), complex(c, d), complex(e, f))
        case (("translate" | "translatex"), [x]):
            return shifted(x)
        case "translatey", [y]:
            return shifted(y * 1j)
        case "translate", [x, y]:
            return shifted(complex(x, y))
        case "scale", [x] | [x, _]:
            return Transform(x, values[-1] * 1j)
        case "rotate", [angle] | [angle, _, _]:
            turn = complex(math.cos(angle), math.sin(angle))
            centre = complex(*values[1:])
            return Transform(turn, turn * 1j, centre - turn * centre)
        case "skewx", [angle]:
            return Transform(y=math.tan(angle) + 1j)
        case "skewy", [angle]:
            return Transform(x=complex(1, math.tan(angle)))
    raise KeyError(name)


@lru_cache(maxsize=1024)
def transform(text: str) -> Transform:
    whole = Transform()
    at = 0
    text = "" if text.strip() == "none" else text.strip().lower()
    while at < len(text):
        found = _FUNCTION.match(text, at)
        try:
            if found is None or len(found[2]) > 999:
                raise KeyError(text)
            whole = whole @ _function(found[1], _QUANTITY.findall(found[2]))
        except (KeyError, ValueError):
            raise ValueError(f"the transform {text[:60]!r} cannot be read.") from None
        at = found.end()
    return whole


def transform_origin(text: str, viewport: Size) -> complex:
    x, y = (*text.split(), "center", "center")[:2]
    if x in ("top", "bottom") or y in ("left", "right"):
        x, y = y, x
    sides = zip((x, y), viewport, strict=True)
    return complex(*(length(_SIDES.get(own, own), "transform-origin", of) for own, of in sides))
