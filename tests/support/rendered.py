"""Pictures of the simulated cell, and where things truly are in them."""

import contextlib

import numpy as np

from delta_bringup._simulated_camera import view_of
from delta_hardware.cell import CellTruth
from delta_kinematics import Kinematics
from delta_vision.sources import Frame, Source
from delta_vision.watcher import Watcher

PARKED = (0.08, 0, -0.33)


class Pictures(Source):
    name, is_simulated = "the test's camera", True

    def next(self):
        raise AssertionError("the test hands its frames over itself")


class Studio(contextlib.closing):
    def __init__(self, robot):
        self.robot, self.view, self._kinematics = robot, view_of(robot), Kinematics(robot)
        super().__init__(self.view)

    def __enter__(self):
        return self

    def picture(self, parts=(), tool=PARKED, mishap="", card=(), board=()):
        """Each part is its class's index, x, y, and perhaps its yaw."""
        flat = []
        for kind, x, y, *yaw in parts:
            flat += [
                kind,
                x,
                y,
                self.robot.surface + self.robot.parts[kind][1].height,
                *(yaw or [0]),
            ]
        joints = self._kinematics.inverse(tool).tolist()
        return self.view.picture(CellTruth(joints, flat, list(card), list(board), mishap))

    def watcher(self):
        watcher = Watcher(self.robot, Pictures())
        watcher.begin(0.0)
        return watcher

    def found(self, *arguments, **options):
        """Each found part's class and its x and y."""
        sighting = self.watcher().look(Frame(self.picture(*arguments, **options), 1.0), 1.0)
        return [(one.name, one.point[:2]) for one in sighting.found if one.point is not None]

    def true_place(self, pixels, z):
        """Where pixels truly look, on a level plane."""
        rays = np.column_stack((self.view.rays(pixels), np.ones(len(pixels)))) @ self.view.axes.T
        at = np.array(self.robot.cell.camera_at)
        return (at + rays * (z - at[2]) / rays[:, 2:])[:, :2]
