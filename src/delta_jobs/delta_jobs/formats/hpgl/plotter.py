"""What HPGL's instructions draw. Points are complex, in the plotter's units."""

import math
import re
from collections.abc import Callable, Iterator

from delta_jobs.artwork.curves import TOO_MANY, Chords, rows
from delta_jobs.artwork.figure import Artwork, Figure, Fill
from delta_jobs.builder import MOST_POINTS
from delta_jobs.formats.hpgl.encoded import Vertex, pens_and_vertices
from delta_jobs.formats.hpgl.polygon import Polygon

_UNIT = 25e-6
_INSTRUCTION = re.compile(r'[\s;,]*([A-Za-z]{2})((?:[-+\d.,\s]|"[^"]*")*)', re.ASCII)
_NUMBER = re.compile(r"[-+]?(?:\d+\.?\d*|\.\d+)")
# What speaks to a plotter's serial port, or to a printer's own languages.
_ESCAPES = re.compile(r"\x1b\.[@A-Z()](?:[\d;]*:)?|\x1b[%&*][-\w.]*?[A-Z]|\x1bE|@PJL(?=\s)[^\n]*")
_NO_EFFECT = (
    *("AP", "AS", "BP", "CA", "CO", "CR", "CS", "CT", "DI", "DR", "EC", "FS", "FT", "LA", "LO"),
    *("MC", "NP", "NR", "OE", "OH", "OI", "PC", "PG", "PS", "PT", "PW", "QL", "SA", "SD", "SI"),
    *("SL", "SR", "SS", "TR", "UL", "VS", "WU"),
)


def artwork_of(text: str, chords: Callable[[float], Chords]) -> Artwork:
    """Raises `ValueError`."""
    if text.count(",") > 2 * MOST_POINTS or text.upper().count("P") > 2 * MOST_POINTS:
        raise ValueError(TOO_MANY)
    plotter = _Plotter(chords(_UNIT))
    text = _ESCAPES.sub("", text)
    for at, name, parameters in _instructions(text):
        try:
            if name == "PE":
                plotter.plot_encoded(parameters)
            else:
                plotter.obey(name, list(map(float, _NUMBER.findall(parameters))))
        except (ValueError, ArithmeticError) as error:
            raise ValueError(f"{name} at character {at + 1}: {error}") from None
    plotter.lift()
    return Artwork(plotter.figures, _UNIT, notes=list(plotter.notes), layers_are_pens=True)


def _instructions(text: str) -> Iterator[tuple[int, str, str]]:
    """Each instruction's position in the text, its name and its parameters."""
    at = 0
    label_end = "\x03"
    while found := _INSTRUCTION.match(text, at):
        name = found[1].upper()
        parameters = found[2]
        at = found.end()
        if name == "PE":
            at = text.find(";", found.end(1))
            if at < 0:
                raise ValueError(
                    f"PE at character {found.start(1) + 1} has no semicolon to end it."
                )
            parameters = text[found.end(1) : at]
        elif name == "LB":
            at = text.find(label_end, found.end(1)) + 1 or len(text)
        elif name == "DT":
            at = text.find(";", found.end(1)) + 1 or len(text)
            label_end = text[found.end(1)].replace(";", "\x03")
            continue
        yield found.start(1), name, parameters
    if rest := text[at:].strip(" \t\n;\x0c\x03"):
        raise ValueError(f"{rest[:20]!r} at character {text.index(rest[0], at) + 1} is not HPGL.")


class _Plotter:
    def __init__(self, chords: Chords) -> None:
        self._chords = chords
        self.figures: list[Figure] = []
        self.notes: dict[str, None] = {}
        self._pen = 1
        self._has_had_pen = False
        self._line = list[complex]()
        self._reset()

    def _reset(self) -> None:
        self._here = 0j
        self._is_down = False
        self._is_relative = False
        self._corners: list[float] = []  # P1 and P2, which SC scales to.
        self._scale = (1.0, 1.0)
        self._zero = 0j
        self._polygon = Polygon()
        #: In polygon mode: where the pen was before it, and whether it was down.
        self._before_polygon: tuple[complex, bool] | None = None

    def obey(self, name: str, values: list[float]) -> None:
        if name in ("PU", "PD", "PA", "PR"):
            self._plot(name, values)
        elif name in ("AA", "AR", "CI"):
            self._arc(name, values)
        elif name in ("EA", "ER", "RA", "RR"):
            here = self._here
            corner = self._points(values, name[1] == "R", 1)[0]
            across, up = complex(corner.real, here.imag), complex(here.real, corner.imag)
            self._polygon = Polygon()
            self._polygon.add_ring([here, across, corner, up, here])
            self._polygon_mode("FP" if name[0] == "R" else "EP", [])
        elif name in ("PM", "EP", "FP"):
            self._polygon_mode(name, values)
        elif name in ("IN", "DF", "SP", "IP", "SC"):
            self._set_up(name, values)
        elif name == "LB":
            self.notes["its labels were left out: convert them to lines first"] = None
        elif name == "LT" and values:
            self.notes["its dashed lines are drawn through"] = None
        elif name == "IW" and values:
            self.notes["its window (IW) was ignored, and all is drawn"] = None
        elif name not in (*_NO_EFFECT, "LT", "IW") and not (name == "RO" and not any(values)):
            raise ValueError("it is not supported, and may change the drawing.")

    def plot_encoded(self, data: str) -> None:
        """PE. It leaves the pen as its last move had it, and PA or PR in force."""
        for step in pens_and_vertices(data):
            if isinstance(step, Vertex):
                if not step.is_drawn:
                    self.lift()
                self._is_down = step.is_drawn
                self._chords.spend(1)
                self._go(self._points([step.x, step.y], not step.is_absolute))
            elif self._before_polygon is None:
                self._set_up("SP", [step])

    def lift(self) -> None:
        """End the line so far. One of a single point is a dot."""
        line = self._line
        self._line = []
        if line:
            self._add([line if len(line) > 1 else line * 2])

    def _add(
        self, lines: list[list[complex]], is_filled: bool = False, even_odd: bool = True
    ) -> None:
        if lines and (self._pen or not self._has_had_pen):  # A cutter's file may only ever say SP0.
            strokes = [rows(line) for line in lines]
            fill = Fill(strokes, even_odd) if is_filled else None
            self.figures.append(Figure(strokes, (str(self._pen or 1),), fill=fill))

    def _stretched(self, x: float, y: float) -> complex:
        return complex(x * self._scale[0], y * self._scale[1])

    def _points(self, values: list[float], is_relative: bool, least: int = 0) -> list[complex]:
        if len(values) % 2 or len(values) < 2 * least:
            raise ValueError("its numbers must be pairs of x and y.")
        points = []
        here = self._here
        for step in map(self._stretched, values[::2], values[1::2]):
            here = step + (here if is_relative else self._zero)
            points.append(here)
        return points

    def _go(self, points: list[complex]) -> None:
        if self._before_polygon is not None:
            for point in points:
                self._polygon.add_vertex(point, self._is_down)
        elif self._is_down:
            self._line += points if self._line else [self._here, *points]
        self._here = points[-1] if points else self._here

    def _plot(self, name: str, values: list[float]) -> None:
        if name == "PU":
            self.lift()
        if name in ("PU", "PD"):
            self._is_down = name == "PD"
        else:
            self._is_relative = name == "PR"
        self._chords.spend(len(values) / 2)
        self._go(self._points(values, self._is_relative))

    def _arc(self, name: str, values: list[float]) -> None:
        """Round, whatever chord angle it asks for."""
        if len(values) < (1 if name == "CI" else 3):
            raise ValueError("it has too few numbers.")
        across, up = self._scale
        if name == "CI":
            line = self._chords.ellipse(
                self._here, values[0] * across, values[0] * up * 1j, 0.0, math.tau
            )
            if self._before_polygon is None:
                self._add([[line[-1], *line]])
            else:
                self._polygon.add_ring([line[-1], *line])
            return
        centre = self._points(values[:2], name == "AR")[0]
        spoke = self._here - centre
        turned = complex(-spoke.imag / up * across, spoke.real / across * up)
        self._go(self._chords.ellipse(centre, spoke, turned, 0.0, math.radians(values[2])))

    def _polygon_mode(self, name: str, values: list[float]) -> None:
        self.lift()
        if name != "PM":
            lines = self._polygon.rings if name == "FP" else self._polygon.edges
            self._chords.spend(sum(map(len, lines)))
            self._add(lines, is_filled=name == "FP", even_odd=not any(values))
        elif not any(values):
            self._polygon = Polygon(self._here)
            self._before_polygon = self._here, self._is_down
        elif self._before_polygon is not None:
            self._polygon.close(self._is_down)
            if values[0] == 2:
                self._here, self._is_down = self._before_polygon
                self._before_polygon = None

    def _set_up(self, name: str, values: list[float]) -> None:
        self.lift()
        if name == "IN":
            self._reset()
        elif name == "SP":
            self._pen = int(values[0]) if values else 0
            self._has_had_pen = self._has_had_pen or self._pen != 0
        elif name == "IP":
            self._corners = values
        elif name == "DF" or not values:
            if name == "DF":
                self._polygon = Polygon()
                self._before_polygon = None
            self._scale = (1.0, 1.0)
            self._zero = 0j
            self._is_relative = self._is_relative and name != "DF"
        else:
            self._set_scale(values)

    def _set_scale(self, values: list[float]) -> None:
        if len(values) < 4:
            raise ValueError("it has too few numbers.")
        left, right, bottom, top, kind = (*values, 0)[:5]
        x, y, far_x, far_y = (*self._corners, 0, 0, 0, 0)[:4]
        if kind == 2:  # Then it gives the factors.
            across, up = right, top
        elif len(self._corners) < 4:
            raise ValueError("it scales to the plotter's own sheet, which no IP has given.")
        else:
            across, up = (far_x - x) / (right - left), (far_y - y) / (top - bottom)
        if kind == 1:
            least = min(abs(across), abs(up))
            spare_x, spare_y = (
                (abs(across) - least) * (right - left),
                (abs(up) - least) * (top - bottom),
            )
            x, y = x + spare_x / 2, y + spare_y / 2
            across, up = math.copysign(least, across), math.copysign(least, up)
        self._scale = (across, up)
        self._zero = complex(x - left * across, y - bottom * up)
