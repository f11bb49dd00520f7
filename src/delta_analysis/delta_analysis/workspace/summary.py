"""The figures of `delta workspace`, in people's units."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from delta_analysis.workspace.abilities import ABILITIES, Motors, abilities
from delta_analysis.workspace.reach import Reach
from delta_analysis.workspace.shapes import Shape
from delta_description import DeltaError
from delta_kinematics.arrays import Array
from delta_kinematics.formatting import show_point

_HAIR = 1e-5  # A shape that touches the edge of reach is sampled this far within it.


def _mm(metres: Any) -> Any:
    return (np.round(np.multiply(metres, 1000), 3) + 0.0).tolist()


def _within(reach: Reach, shape: Shape) -> tuple[Array, Array, Array]:
    """Sort a shape's samples. Gives those that are reached, their joints, and the others."""
    x, y, z = (max(length - _HAIR, 0.0) for length in shape.size)
    points = Shape(shape.centre, (x, y, z), shape.round).samples(121 if reach.flat else 37)
    allowed = reach.allows(points)
    return points[:, allowed], reach.mechanism.inverse(points[:, allowed])[0], points[:, ~allowed]


def _ranges(reach: Reach, joints: Array) -> dict[str, list[float]]:
    axes = reach.robot.mechanism.axes
    return {
        name: (np.round(np.array([row.min(), row.max()]) / axes.scale, 2) + 0.0).tolist()
        for name, row in zip(axes.names, joints, strict=True)
        if len(row)
    }


def describe(reach: Reach, shape: Shape, fits: bool = True) -> dict[str, Any]:
    unit = reach.robot.mechanism.axes.unit
    low, high = shape.corners
    figures = {"size_mm": _mm(shape.size), "from_mm": _mm(low), "to_mm": _mm(high)}
    points, joints, _ = _within(reach, shape)
    if swing := float(reach.mechanism.swing(points, joints).max(initial=0.0)):
        figures["rod_swing_deg"] = round(math.degrees(swing), 1)
    if fits and not shape.round:
        # At the edge of reach a joint turns fast, so the hair's breadth would hide degrees.
        corners = reach.mechanism.inverse(shape.samples(2))[0]
        figures[f"corner_ranges_{unit}"] = _ranges(reach, corners)
        joints = np.hstack((joints, corners))
    return figures | {f"joint_ranges_{unit}": _ranges(reach, joints)}


def _abilities(reach: Reach, motors: Motors, shape: Shape) -> dict[str, Any]:
    points, joints, _ = _within(reach, shape)
    points = np.column_stack((reach.home, points))
    joints = np.column_stack((reach.robot.joints.home, joints))
    figures = {}
    for name, values in abilities(reach.mechanism, motors, points, joints).items():
        home, *others = (values / ABILITIES[name].per_unit).tolist()
        worst, best = sorted((min(others), max(others)), reverse=not ABILITIES[name].more_is_better)
        shown = {"home": home, "worst": worst, "best": best}
        figures[name] = {where: float(f"{value:.4g}") for where, value in shown.items()}
    return figures


def summary(
    reach: Reach,
    motors: Motors,
    wanted: Shape | None = None,
    discs: Sequence[float] = (),
    cube_z: float | None = None,
) -> tuple[dict[str, Any], dict[str, Shape]]:
    """The figures, and the shapes that they name. `region` is the one whose abilities are given."""
    figures: dict[str, Any] = {"robot": reach.robot.name, "bounds_mm": _mm(reach.bounds)}
    if sheet := reach.robot.mechanism.sheet:
        region = wanted or Shape.of_sheet(sheet)
        shapes = {"sheet": reach.largest_sheet(region.size[0] / region.size[1])}
        figures["area_m2"] = float(f"{reach.content:.4g}")
    else:
        shapes = {"cylinder": reach.largest_cylinder(), "cube": reach.largest_cube(cube_z)}
        region = wanted or shapes["cylinder"]
        low, high = reach.span
        heights = discs or np.round(np.linspace(high, low, 7)[1:-1], 3).tolist()
        figures |= {
            "volume_l": float(f"{reach.content * 1000:.4g}"),
            "axis_z_mm": _mm(reach.span),
            "discs": [{"z_mm": _mm(z), "radius_mm": _mm(reach.disc(z))} for z in heights],
        }
    figures |= {name: describe(reach, shape) for name, shape in shapes.items()}
    inside, _, outside = _within(reach, region)
    problem = None
    if outside.size and (wanted or sheet):
        point = outside[:, np.linalg.norm(outside.T - region.centre, axis=1).argmax()]
        problem = f"{show_point(point)} {reach.workspace.point_problem(point)}"
    if not inside.size:
        raise DeltaError(f"the tool reaches no part of that region: {problem}.")
    figures["region"] = describe(reach, region, not problem) | {
        "fits": not problem,
        "problem": problem,
    }
    return figures | {"abilities": _abilities(reach, motors, region)}, shapes | {"region": region}
