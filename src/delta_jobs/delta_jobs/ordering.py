"""Joining strokes that touch, and ordering them to cut the travel with the pen up.

Stroke i has the ends 2i and 2i + 1. A tour lists ends: into a stroke, out of it, into the next.
"""

import math

import numpy as np
from scipy.spatial import cKDTree

from delta_kinematics.arrays import Array

_NEIGHBOURS = 8
_LONGEST_REVERSAL = 10_000  # Ends; it keeps the improvement's cost in proportion to the drawing.


def _ends(strokes: list[Array]) -> Array:
    ends = np.array([stroke[index] for stroke in strokes for index in (0, -1)])
    # A tree cannot split points that coincide, as the ends of a star's rays do.
    apart: Array = ends + np.random.default_rng(0).uniform(-1e-10, 1e-10, ends.shape)
    return apart


def _neighbours(ends: Array, count: int) -> tuple[list[list[float]], list[list[int]]]:
    distances, indices = cKDTree(ends).query(ends, list(range(1, min(count, len(ends)) + 1)))
    return distances.tolist(), indices.tolist()


def _entered(strokes: list[Array], end: int) -> Array:
    return strokes[end // 2][:: -1 if end % 2 else 1]


def joined(strokes: list[Array], gap: float) -> list[Array]:
    """Chains of strokes whose ends are within `gap` of each other."""
    partner: dict[int, int] = {}
    for end, near in enumerate(zip(*_neighbours(_ends(strokes), 4), strict=True)):
        for distance, other in zip(*near, strict=True):
            if distance > gap or end in partner:
                break
            if other // 2 != end // 2 and other not in partner:
                partner[end], partner[other] = other, end
    chains = []
    done = set()
    # Open chains are walked from a free end. What is left then are rings.
    for first in sorted(range(2 * len(strokes)), key=partner.__contains__):
        links = []
        end = first
        while end >= 0 and end // 2 not in done:
            done.add(end // 2)
            links.append(_entered(strokes, end))
            end = partner.get(end ^ 1, -1)
        if links:
            chains.append(links[0] if len(links) == 1 else np.concatenate(links))
    return chains


def _nearest_first(ends: Array, near: list[list[int]], start: tuple[float, float]) -> list[int]:
    used = bytearray(len(ends))
    tour = list[int]()
    left = np.arange(len(ends))
    tree = cKDTree(ends)
    while len(tour) < len(ends):
        end = next((other for other in near[tour[-1]] if not used[other]), -1) if tour else -1
        if end < 0 and len(ends) - len(tour) < 0.7 * len(left):
            left = np.flatnonzero(np.frombuffer(used, np.uint8) == 0)
            tree = cKDTree(ends[left])
        count = 2 * _NEIGHBOURS
        while end < 0:
            found = tree.query(ends[tour[-1]] if tour else start, min(count, len(left)))[1]
            end = next((o for o in left[found].tolist() if not used[o]), -1)
            count = 8 * count
        used[end] = used[end ^ 1] = 1
        tour += end, end ^ 1
    return tour


def _improved(ends: Array, near: list[list[int]], first: list[int]) -> list[int]:
    """One pass of 2-opt: where two trips would be shorter crosswise, turn what is between round."""
    tour = np.array(first)
    points = ends.tolist()
    place = np.argsort(tour)
    lengths = np.linalg.norm(ends[tour[2::2]] - ends[tour[1:-1:2]], axis=1)
    longer = 1 + 2 * np.argsort(-lengths)[: len(lengths) // 2 + 1]
    for a in np.column_stack((tour[longer], tour[longer + 1])).ravel().tolist():
        i = int(place[a])
        way = 1 if i % 2 else -1  # To the other end of its trip.
        if not 0 <= i + way < len(tour):
            continue
        b = points[tour[i + way]]
        trip = math.dist(points[a], b)
        for c in near[a]:
            saved = trip - math.dist(points[a], points[c])
            j = int(place[c])
            if saved <= 0:
                break
            if (
                c == a
                or (i - j) % 2
                or not 0 <= j + way < len(tour)
                or abs(i - j) > _LONGEST_REVERSAL
            ):
                continue
            d = points[tour[j + way]]
            if saved + math.dist(points[c], d) - math.dist(b, d) > 1e-9:
                shift = 1 if way > 0 else 0
                low, high = min(i, j) + shift, max(i, j) + shift
                tour[low:high] = tour[low:high][::-1]
                place[tour[low:high]] = np.arange(low, high)
                break
    improved: list[int] = tour.tolist()
    return improved


def ordered(strokes: list[Array], start: tuple[float, float]) -> list[Array]:
    ends = _ends(strokes)
    near = _neighbours(ends, _NEIGHBOURS)[1]
    tour = _improved(ends, near, _nearest_first(ends, near, start))
    return [_entered(strokes, end) for end in tour[::2]]
