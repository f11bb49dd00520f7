"""Finding a laser's spots in photos of its screen."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from delta_analysis.readings import MeasurementError, Readings
from delta_kinematics.arrays import Array

_BEYOND = 0.08  # Of the screen's size: spots on its edge must be whole.
_MOST_PIXELS = 1600
_FAINTEST = 0.08  # Of full brightness.
_LONGEST_SPOT = 3.0  # Times its width.


@dataclass(frozen=True)
class Screen:
    """The merged frames as seen squarely, bottom row first, and the spots in metres."""

    image: Array
    extent: tuple[float, float, float, float]
    spots: Array
    frames: int
    notes: list[str]


def _frames(files: Sequence[str]) -> Iterator[tuple[str, Array]]:
    try:
        from PIL import Image, ImageOps, ImageSequence
    except ImportError:
        raise MeasurementError(
            "reading pictures needs Pillow: install the extra `camera`, or python3-pil."
        ) from None
    for file in files:
        try:
            with Image.open(file) as picture:
                for frame in ImageSequence.Iterator(picture):
                    upright = ImageOps.exif_transpose(frame)
                    if upright.mode.startswith("I"):
                        yield file, np.asarray(upright, np.float32) / 65535
                    else:
                        yield file, np.asarray(upright.convert("RGB")).mean(2, np.float32) / 255
        except (OSError, ValueError, SyntaxError, Image.DecompressionBombError) as error:
            cause = getattr(error, "strerror", None) or "it is damaged, too large, or no picture"
            raise MeasurementError(
                f"{file}: cannot be read: {cause}. Give photos, or a video's frames as pictures."
            ) from None


def _merged(files: Sequence[str]) -> tuple[Array, Array, int]:
    """The brightest and the darkest of each pixel, and the number of frames."""
    frames = _frames(files)
    brightest = darkest = next(frames)[1]
    count = 1
    for file, frame in frames:
        if frame.shape != brightest.shape:
            raise MeasurementError(
                f"{file}: has another size than {files[0]}. Take all frames from one fixed camera."
            )
        brightest = np.maximum(brightest, frame)
        darkest = np.minimum(darkest, frame)
        count = count + 1
    return brightest, darkest, count


def _check_corners(corners: Array, what: str) -> None:
    sides = np.roll(corners, -1, axis=0) - corners
    after = np.roll(sides, -1, axis=0)
    turns = sides[:, 0] * after[:, 1] - sides[:, 1] * after[:, 0]
    least = 0.05 * np.linalg.norm(sides, axis=1) * np.linalg.norm(after, axis=1)
    if not ((turns > least).all() or (turns < -least).all()):
        raise MeasurementError(
            f"{what} must go round the screen: lower left, lower right, upper right, upper left. "
            "No three may lie on one line."
        )


def _perspective(sources: Array, targets: Array) -> Array:
    """The 3 × 3 matrix that takes four points to four others."""

    def from_basis(points: Array) -> Array:
        columns = np.vstack((points.T, np.ones(4)))
        scaled: Array = columns[:, :3] * np.linalg.solve(columns[:, :3], columns[:, 3])
        return scaled

    matrix: Array = from_basis(targets) @ np.linalg.inv(from_basis(sources))
    return matrix


def _above_ground(image: Array) -> Array:
    """What is small and brighter than its surroundings."""
    smooth = ndimage.gaussian_filter(image, 1.0)
    raised: Array = smooth - ndimage.grey_opening(smooth, size=max(image.shape) // 8)
    return raised - np.median(raised)


def _centres(light: Array, notes: list[str]) -> Array:
    """Shape (2, spots), as column and row."""
    labels, _ = ndimage.label(light > max(0.25 * light.max(), _FAINTEST / 2))
    centres = []
    strokes = 0
    cut = 0
    for label, box in enumerate(ndimage.find_objects(labels), 1):
        own = np.where(labels[box] == label, light[box], 0.0)
        weights = np.maximum(own - max(0.4 * own.max(), own[own > 0].min()), 0.0)
        rows, columns = np.nonzero(weights)
        if len(rows) < 4:
            continue
        places = np.array([columns + box[1].start, rows + box[0].start])
        thin, long = np.linalg.eigvalsh(np.cov(places, aweights=weights[rows, columns]))
        filled = len(rows) / (4 * np.pi * np.sqrt(max(thin * long, 1e-9)))
        if any(
            part.start == 0 or part.stop == end for part, end in zip(box, light.shape, strict=True)
        ):
            cut += 1
        elif long > _LONGEST_SPOT**2 * thin or filled < 0.7:
            strokes += 1
        else:
            centres.append(np.average(places, axis=1, weights=weights[rows, columns]))
    if strokes or cut:
        notes.append(f"Bright shapes that are no round spots were left out: {strokes + cut}.")
    return np.array(centres).reshape(-1, 2).T


def find_spots(files: Sequence[str], pixels: Array, corners: Array) -> Screen:
    """`pixels` and `corners` are the same four points, in the picture and in metres."""
    _check_corners(pixels, "--corners")
    _check_corners(corners, "--corners-mm")
    brightest, darkest, count = _merged(files)
    height, width = brightest.shape
    if (pixels < -1).any() or (pixels > (width, height)).any():
        raise MeasurementError(
            f"a corner is outside the picture, which has {width} × {height} pixels. "
            "Count them from its upper left corner."
        )
    size = np.ptp(corners, axis=0)
    low, high = corners.min(axis=0) - _BEYOND * size, corners.max(axis=0) + _BEYOND * size
    seen = 1.3 * np.ptp(pixels, axis=0).max()
    pitch = (high - low).max() / np.clip(seen, 400, _MOST_PIXELS)
    x, y = np.meshgrid(*(np.arange(low[axis], high[axis], pitch) for axis in (0, 1)))
    u, v, w = np.tensordot(_perspective(corners, pixels), np.array([x, y, 1 + 0 * x]), 1)

    def squarely(image: Array) -> Array:
        if seen > _MOST_PIXELS:
            image = ndimage.uniform_filter(image, round(seen / _MOST_PIXELS) | 1)
        square: Array = ndimage.map_coordinates(image, [v / w, u / w], order=1, mode="nearest")
        return square

    # What is the same in every frame is no spot, unless the spot never moved.
    image = squarely(brightest)
    light = _above_ground(image - squarely(darkest))
    if light.max() < 2 * _FAINTEST:
        light = _above_ground(image)
    notes: list[str] = []
    centres = _centres(light, notes) if light.max() >= _FAINTEST else np.empty((2, 0))
    if not centres.size:
        raise MeasurementError(
            f"no spot stands out within the corners. {' '.join([*notes, ''])}Check the corners, "
            "and expose so briefly that the screen is dark and the spot small."
        )
    spots = low[:, None] + centres * pitch
    extent = (x.min() - pitch / 2, x.max() + pitch / 2, y.min() - pitch / 2, y.max() + pitch / 2)
    return Screen(image, extent, spots, count, notes)


def matched(spots: Array, commanded: Array, file: str) -> Readings:
    """Each commanded point with the spot that is its nearest, and whose nearest it is."""
    commanded = np.array(list(dict.fromkeys(map(tuple, commanded.T)))).T
    gaps = np.linalg.norm(commanded[:, :, None] - spots[:, None], axis=0)
    nearest = gaps.argmin(axis=1)
    mutual = gaps.argmin(axis=0)[nearest] == np.arange(len(nearest))
    notes = [
        f"{what}: {count}"
        for what, count in (
            ("Commanded points with no spot", (~mutual).sum()),
            ("Spots with no commanded point", spots.shape[1] - mutual.sum()),
        )
        if count
    ]
    points = np.insert(commanded[:, mutual], 2, 0.0, axis=0)[None]
    lines = tuple(range(2, mutual.sum() + 2))
    names = ("measured x", "measured y")
    return Readings(file, lines, points, spots[:, nearest[mutual]], names, notes=tuple(notes))
