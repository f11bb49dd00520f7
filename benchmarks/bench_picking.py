"""Finding parts, the camera's calibration, and tracking by exact detections."""

import cv2
import numpy as np
from skimage import data

from figures import best_times, figure, finish
from belt_rig import BeltRig, picker
from delta_description import load_robot
from delta_physics.view import choose_software_rendering
from delta_vision.calibration.fits import rms
from delta_vision.finder import Finder
from delta_vision.lens import Lens, PlacedCamera
from delta_vision.sources import Frame
from motion_judge import robot_with
from rendered import Studio

PICKER = load_robot("picker_delta")
_PARTS = [(0, -0.27, 0.02), (1, -0.22, -0.03), (0, -0.16, 0.01), (1, -0.1, -0.01)]


def frame_time(studio):
    """The peer finds the blobs of one colour. delta finds two, and checks camera and shapes."""
    pictures, watcher = [studio.picture(_PARTS) for _ in range(10)], studio.watcher()
    clock = iter(np.arange(1, 1e4, 1 / 30))

    def ours():
        for picture in pictures:
            now = next(clock)
            assert len(watcher.look(Frame(picture, now), now).found) >= len(_PARTS)

    def bare():
        for picture in pictures:
            hsv = cv2.cvtColor(picture, cv2.COLOR_BGR2HSV)
            cv2.connectedComponentsWithStats(cv2.inRange(hsv, (100, 120, 60), (125, 255, 255)))

    mine, theirs = best_times(ours, bare, rounds=10, calls=3)
    detail = f"{mine * 100:.2f} ms and {theirs * 100:.2f} ms"
    figure("a 640 × 480 frame / a bare threshold and labelling", mine / theirs, detail, at_most=2)


def calibration(studio):
    """The preset's is what `delta calibrate camera` has saved."""
    known, top = PICKER.camera_calibration, PICKER.surface + 0.006
    camera = PlacedCamera(Lens.of(known), np.array(known.at), np.array(known.rotation))
    pixels = np.random.default_rng(0).uniform(0, known.size, (5000, 2))
    true = studio.true_place(pixels, top)
    errors = (camera.on_plane(pixels, top) - true)[np.abs(true[:, 1]) < 0.04]
    worst = f"at worst {1000 * np.linalg.norm(errors, axis=1).max():.2f}"
    figure("the calibration on all of the belt, RMS, mm", 1000 * rms(errors), worst, at_most=0.3)


def tracking():
    for speed in (150, 300):
        rig = BeltRig(picker(speed))
        rig.feed(60, speed * 6e-4)
        counts = rig.sort(30)[0].counts
        figure(f"exact detections, {speed} mm/s: picks a minute", counts.picks_per_min)
        figure(
            f"exact detections, {speed} mm/s: worst error, mm", 1000 * rig.worst_error, at_most=0.5
        )


def coins():
    """scikit-image's photograph of 24 coins, lit unevenly. A pixel is taken for 0.5 mm."""
    from skimage import filters, measure, morphology, segmentation

    grey = data.coins()
    seeds = np.select([grey < 30, grey > 150], [1, 2], 0)
    regions = morphology.closing(segmentation.watershed(filters.sobel(grey), seeds) == 2)
    true = [
        one.centroid[::-1] for one in measure.regionprops(measure.label(regions)) if one.area > 500
    ]
    camera = PlacedCamera(
        Lens((2000, 2000), (0, 0), (0,) * 5), np.array([0, 0, 1.0]), [np.pi, 0, 0]
    )
    picture = cv2.cvtColor(grey, cv2.COLOR_GRAY2BGR)
    for light in (160, 175, 190):
        coin = f"{{colour_rgb: {[light] * 3}, size_mm: 25, size_tolerance_percent: 35}}"
        robot = robot_with(f"camera: {{table_z_mm: 0}}\nparts: {{coin: {coin}}}")
        found = Finder(robot, camera, grey.shape[::-1], {}).find(picture)
        pixels = [one.point[:2] * (2000, -2000) for one in found if one.point is not None]
        errors = [np.linalg.norm(np.subtract(true, pixel), axis=1).min() for pixel in pixels]
        detail = f"of {len(true)}; at worst {max(errors, default=0):.1f} pixels from a watershed's"
        figure(f"real coins, taught as a grey of {light}: found", len(errors), detail)


choose_software_rendering()
cv2.setNumThreads(1)
with Studio(PICKER) as studio:
    frame_time(studio)
    calibration(studio)
tracking()
coins()
finish()
