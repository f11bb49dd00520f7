"""Maps of a robot's abilities, with the shapes that fit in its reach."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Ellipse, Rectangle

from delta_analysis.workspace.abilities import ABILITIES, Motors, abilities
from delta_analysis.workspace.reach import Reach
from delta_analysis.workspace.shapes import Shape

_PIXELS = 180
_STYLES = {"region": ("#d62728", "-"), "cube": ("#111111", ":")}


def _outline(axes: Any, name: str, shape: Shape, pair: list[int]) -> None:
    colour, dashes = _STYLES.get(name, ("#111111", "--"))
    style: dict[str, Any] = {"fill": False, "edgecolor": colour, "linestyle": dashes, "label": name}
    (x, y), (width, height) = (np.array(part)[pair] * 1000 for part in (shape.centre, shape.size))
    if shape.round and 2 not in pair:
        axes.add_patch(Ellipse((x, y), width, height, **style))
    else:
        axes.add_patch(Rectangle((x - width / 2, y - height / 2), width, height, **style))


def picture(reach: Reach, motors: Motors, shapes: dict[str, Shape]) -> Figure:
    """Draw the workspace from above; and unless it is flat, cut through `region`'s middle."""
    low, high = reach.bounds
    low, high = low - 0.04 * (high - low), high + 0.04 * (high - low)
    views = [[0, 1]] if reach.flat else [[0, 1], [1, 2]]
    figure = Figure(layout="constrained")
    for row, pair in enumerate(views):
        points = np.tile(np.array(shapes["region"].centre)[:, None], _PIXELS**2)
        grid = np.meshgrid(*(np.linspace(low[axis], high[axis], _PIXELS) for axis in pair))
        points[pair] = np.reshape(grid, (2, -1))
        allowed = reach.allows(points)
        points = points[:, allowed]
        maps = abilities(reach.mechanism, motors, points, reach.mechanism.inverse(points)[0])
        figure.set_size_inches(3.7 * len(maps), 3.9 * len(views))
        for column, (name, values) in enumerate(maps.items()):
            ability = ABILITIES[name]
            image = np.full(_PIXELS**2, np.nan)
            image[allowed] = values / ability.per_unit
            axes: Any = figure.add_subplot(len(views), len(maps), row * len(maps) + column + 1)
            # Near a singularity values have no bound, and would take up the whole scale.
            least, most = np.nanpercentile(image, [3, 97])
            shown = axes.imshow(
                image.reshape(_PIXELS, _PIXELS),
                origin="lower",
                extent=tuple(np.column_stack((low, high))[pair].ravel() * 1000),
                cmap="YlGnBu_r" if ability.more_is_better else "YlGnBu",
                vmin=min(least, 0.99 * most),
                vmax=most,
            )
            label = ", ".join(filter(None, (ability.label, ability.unit)))
            figure.colorbar(shown, ax=axes, location="top", label=label, shrink=0.8)
            for title, shape in shapes.items():
                _outline(axes, title, shape, pair)
            axes.set(xlabel=f"{'xyz'[pair[0]]}, mm", ylabel=f"{'xyz'[pair[1]]}, mm")
    figure.legend(*figure.axes[0].get_legend_handles_labels(), loc="lower right", ncols=3)
    figure.supxlabel(f"{reach.robot.name}: lighter is better", parse_math=False)
    return figure
