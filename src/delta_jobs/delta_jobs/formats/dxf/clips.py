"""The outline that a block is cut to where it is inserted: AutoCAD's XCLIP."""

import importlib.util
from typing import Any

import numpy as np
import shapely

from delta_jobs.artwork.areas import area_of
from delta_jobs.artwork.curves import check_finite
from delta_jobs.artwork.figure import Figure, Fill
from delta_kinematics.arrays import Array


def clip_of(insert: Any) -> Any:
    """An `ezdxf.xclip.ClippingPath` in the block's coordinates, or None. Raises `ValueError`."""
    if not (insert.has_extension_dict and "ACAD_FILTER" in insert.get_extension_dict()):
        return None
    if importlib.util.find_spec("ezdxf.xclip") is None:
        raise ValueError(
            f"its block {insert.dxf.name[:40]!r} is clipped, which this ezdxf is too old to read. "
            "--keep clipped draws all of the block."
        )
    from ezdxf.xclip import XClip

    clip = XClip(insert)
    if not (clip.has_clipping_path and clip.is_clipping_enabled):
        return None
    return clip.get_block_clipping_path()


def shown_area(clip: Any, matrix: Array, figures: list[Figure]) -> Any:
    """What a clip leaves of a block's figures. `matrix` takes the block to the sheet."""
    corners = np.array([tuple(corner) for corner in clip.inner_polygon()]).reshape(-1, 2)
    outline = corners @ matrix[:2, :2] + matrix[3, :2]
    strokes = [outline, *(stroke for figure in figures for stroke in figure.strokes)]
    check_finite(strokes)
    area = area_of(Fill([outline], even_odd=True))
    if not clip.is_inverted_clip:
        return area
    points = np.concatenate(strokes)
    margin = 0.01 * np.ptp(points, axis=0).max()
    return shapely.box(*(points.min(axis=0) - margin), *(points.max(axis=0) + margin)) - area
