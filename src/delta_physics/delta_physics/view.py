"""The simulated cell as its camera sees it: rendered by MuJoCo, through a poor lens and sensor.

The lens is not of the kind that the calibration fits. Motion blur, shadows and a rolling shutter
are not modelled.
"""

import ctypes.util
import math
import os
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from delta_description import DeltaError, RobotConfig
from delta_hardware.cell import CellTruth
from delta_kinematics import Kinematics
from delta_kinematics.arrays import Array
from delta_physics.cell import USUAL_SIZE, Layout
from delta_physics.model import engine, joint_positions, specification

Picture = NDArray[np.uint8]

_OFF_CENTRE = (0.011, -0.012)  # Of the lens's axis, as shares of the picture.
_ROLL = math.radians(2)
_VIGNETTING = 0.45  # Per squared tangent of the angle from the axis.
_KNOCK = math.radians(1.5)
_NOISE_ROWS = 97
_MOST_GEOMS = 1500
_SLICES = 24
_AWAY = (0.0, 0.0, 50.0)


class Print(NamedTuple):
    """Something on paper: a grey picture, and its width in metres."""

    picture: Picture
    width: float


class Prints(NamedTuple):
    board: Print
    card: Print
    landmarks: tuple[Print, Print]
    #: By the index of a class that is known by one.
    markers: dict[int, Print]


def choose_software_rendering() -> None:
    """Unless the user has chosen otherwise. It counts only before MuJoCo is first imported."""
    os.environ.setdefault("MUJOCO_GL", "osmesa")
    os.environ.setdefault("LP_NUM_THREADS", "0")  # Its threads cost more than they give.


def check_can_render() -> None:
    """Raise `DeltaError` if MuJoCo will find nothing to render with."""
    if os.environ.get("MUJOCO_GL", "osmesa") == "osmesa" and not ctypes.util.find_library("OSMesa"):
        raise DeltaError(
            "the simulated camera needs OSMesa. On Debian or Ubuntu: sudo apt install libosmesa6"
        )


def _turned(axis: int, angle: float) -> Array:
    first, second = (axis + 1) % 3, (axis + 2) % 3
    matrix = np.eye(3)
    matrix[[first, second], [first, second]] = math.cos(angle)
    matrix[second, first], matrix[first, second] = math.sin(angle), -math.sin(angle)
    return matrix


class CellView:
    """Make it, use it and close it on one thread, as OpenGL demands."""

    def __init__(self, robot: RobotConfig, prints: Prints) -> None:
        choose_software_rendering()
        assert robot.cell and robot.camera  # noqa: PT018
        self._robot = robot
        self._truth = robot.cell
        self._layout = Layout(robot)
        self._mujoco = engine()
        self._kinematics = Kinematics(robot)
        self._size = robot.camera.size
        self._random = np.random.default_rng(robot.cell.seed)
        #: Its columns are the picture's right, its down and its depth, in the work frame.
        self.axes = self._camera_axes()
        rendered = self._make_lens()
        spec = specification(robot)
        self._add_cell(spec, prints, rendered)
        self._model = spec.compile()
        self._data = self._mujoco.MjData(self._model)
        self._renderer = self._mujoco.Renderer(self._model, *rendered[::-1], _MOST_GEOMS)
        for flag in ("SHADOW", "REFLECTION", "SKYBOX", "HAZE"):
            self._renderer.scene.flags[getattr(self._mujoco.mjtRndFlag, f"mjRND_{flag}")] = False
        self._noise_row = 0

    def close(self) -> None:
        self._renderer.close()

    def _camera_axes(self) -> Array:
        depth = np.subtract(self._truth.camera_aim, self._truth.camera_at)
        depth /= np.linalg.norm(depth)
        right = self._layout.ahead - depth * (self._layout.ahead @ depth)
        right /= np.linalg.norm(right)
        return np.array(np.column_stack((right, np.cross(depth, right), depth)) @ _turned(2, _ROLL))

    def rays(self, pixels: Array) -> Array:
        """The tangents, right and down, of the directions in which pixels (..., 2) truly look."""
        centre = np.multiply(self._size, np.add(_OFF_CENTRE, 0.5))
        bent = (pixels - centre) / self._truth.focal
        return np.array(bent / (1 + self._truth.barrel * (bent**2).sum(axis=-1, keepdims=True)))

    def _make_lens(self) -> tuple[int, int]:
        """Gives the size of the pinhole picture that the lens draws from."""
        import cv2

        width, height = self._size
        rays = self.rays(np.dstack(np.meshgrid(np.arange(width), np.arange(height))))
        half = np.ceil(np.abs(rays).max(axis=(0, 1)) * self._truth.focal) + 2
        places = (rays * self._truth.focal + half - 0.5).astype(np.float32)
        self._maps = cv2.convertMaps(places, None, cv2.CV_16SC2)
        brightness = 255 / (1 + _VIGNETTING * (rays**2).sum(axis=-1))
        self._vignette = np.dstack([brightness] * 3).astype(np.uint8)
        noise = self._random.normal(0, 2.55 * self._truth.noise, (height + _NOISE_ROWS, width, 3))
        self._noise = np.clip(noise.round(), -127, 127).astype(np.int8)
        return 2 * int(half[0]), 2 * int(half[1])

    def _quaternion(self, matrix: Array) -> Array:
        quaternion = np.zeros(4)
        self._mujoco.mju_mat2Quat(quaternion, matrix.ravel())
        return quaternion

    def _add_cell(self, spec: Any, prints: Prints, rendered: tuple[int, int]) -> None:
        mujoco = self._mujoco
        layout = self._layout
        visual = spec.visual
        visual.global_.offwidth, visual.global_.offheight = rendered
        visual.quality.offsamples = visual.quality.shadowsize = 0
        visual.quality.numslices = _SLICES
        visual.quality.numstacks = 2
        visual.quality.numquads = 1
        visual.headlight.ambient = [0.45] * 3
        visual.headlight.diffuse = [0.5] * 3
        visual.headlight.specular = [0.0] * 3
        spec.stat.extent = 1.0
        visual.map.znear = 0.03
        visual.map.zfar = 3.0
        work = spec.body("work")
        along = self._quaternion(_turned(2, layout.angle))
        field_of_view = math.degrees(2 * math.atan(rendered[1] / 2 / self._truth.focal))
        work.add_camera(name="eye", pos=self._truth.camera_at, fovy=field_of_view)

        def add_box(middle: Any, size: Any, grey: float, **more: Any) -> None:
            half = np.divide(size, 2)
            colour = (grey, grey, grey, 1)
            work.add_geom(
                type=mujoco.mjtGeom.mjGEOM_BOX, pos=middle, size=half, rgba=colour, **more
            )

        def add_print(name: str, paper: Print, at: Any) -> None:
            rows, columns = paper.picture.shape
            texture = spec.add_texture(
                name=name, type=mujoco.mjtTexture.mjTEXTURE_2D, width=columns, height=rows
            )
            texture.data = np.dstack([paper.picture] * 3).tobytes()
            spec.add_material(name=name).textures[mujoco.mjtTextureRole.mjTEXROLE_RGB] = name
            half = paper.width / 2, paper.width / 2 * rows / columns, 1.0
            work.add_geom(
                name=name, type=mujoco.mjtGeom.mjGEOM_PLANE, pos=at, size=half, material=name
            ).quat = along

        middle = sum(layout.ends) / 2
        length = layout.ends[1] - layout.ends[0]
        add_box(layout.point(middle, 0, -0.004), (length, layout.width, 0.008), 0.2, quat=along)
        add_box(layout.point(middle, 0, -0.06), (3, 3, 0.01), 0.85)  # The floor.
        for side, landmark in zip((-1, 1), prints.landmarks, strict=True):
            left = side * (layout.width / 2 + 0.018)
            add_box(layout.point(middle, left, -0.005), (length, 0.036, 0.008), 0.62, quat=along)
            add_print(f"landmark {side}", landmark, layout.point(layout.watched - 0.07, left))
        for _, thing in self._robot.scene:
            for x, y, z in thing.places if not thing.is_loose else ():
                add_box((x, y, z + thing.size[2] / 2), thing.size, 0.4)
        add_print("board", prints.board, _AWAY)
        add_print("card", prints.card, _AWAY)
        for kind, paper in prints.markers.items():
            add_print(f"marker {kind}", paper, _AWAY)

    def _pose(self, truth: CellTruth) -> None:
        import cv2

        model = self._model
        joints = np.array(truth.joints)
        for name, position in joint_positions(self._robot, self._kinematics, joints).items():
            self._data.joint(name).qpos = position
        axes = self.axes @ _turned(1, _KNOCK) if truth.mishap == "moved" else self.axes
        model.camera("eye").quat = self._quaternion(axes * (1, -1, -1))
        card, board = model.geom("card"), model.geom("board")
        card.pos = truth.card[:3] or _AWAY
        board.pos = _AWAY
        card.sameframe = board.sameframe = 0  # Or MuJoCo may take them to be where they were.
        if truth.card:
            card.quat = self._quaternion(_turned(2, truth.card[3]))
        if truth.board:
            board.pos = self._truth.camera_at + axes @ truth.board[:3]
            tilt = cv2.Rodrigues(np.array(truth.board[3:], dtype=float))[0]
            board.quat = self._quaternion(axes @ tilt * (1, -1, -1))
        self._mujoco.mj_kinematics(model, self._data)
        self._mujoco.mj_camlight(model, self._data)

    def _add_parts(self, parts: list[float]) -> None:
        mujoco = self._mujoco
        scene = self._renderer.scene
        work = self._data.body("work")
        axes = work.xmat.reshape(3, 3)

        def add(shape: Any, size: Any, middle: Any, yaw: float, colour: Any) -> Any:
            geom = scene.geoms[scene.ngeom]
            scene.ngeom = scene.ngeom + 1
            turn = (axes @ _turned(2, yaw)).ravel()
            rgba = np.array([*colour, 1], np.float32)
            mujoco.mjv_initGeom(geom, shape, np.array(size), work.xpos + axes @ middle, turn, rgba)
            return geom

        for kind, x, y, z, yaw in np.reshape(parts, (-1, 5))[: _MOST_GEOMS // 2 - 100].tolist():
            own = self._robot.parts[int(kind)][1]
            length, width = own.size or USUAL_SIZE
            half = max(own.height, 2e-4) / 2
            colour = np.divide(own.colour or (235,) * 3, 255)
            middle = (x, y, z - half)
            if own.shape == "round" and own.marker is None:
                add(mujoco.mjtGeom.mjGEOM_CYLINDER, (length / 2, half, 0), middle, yaw, colour)
            else:
                add(mujoco.mjtGeom.mjGEOM_BOX, (length / 2, width / 2, half), middle, yaw, colour)
            if own.marker is not None:
                size = (width / 2, width / 2, 1)
                top = (x, y, z + 5e-5)
                label = add(mujoco.mjtGeom.mjGEOM_PLANE, size, top, yaw, (1, 1, 1))
                paper = self._model.geom(f"marker {int(kind)}")
                label.matid = int(paper.matid[0])
                label.objid = paper.id

    def picture(self, truth: CellTruth) -> Picture:
        """In blue, green and red."""
        import cv2

        self._pose(truth)
        self._renderer.update_scene(self._data, "eye")
        self._add_parts(truth.parts)
        picture = cv2.remap(self._renderer.render(), *self._maps, cv2.INTER_LINEAR)
        light = 0.04 if truth.mishap == "dark" else 1.0
        picture = cv2.multiply(picture, self._vignette, scale=light / 255)
        # Each picture has another part of one store of noise, and never the last one's.
        self._noise_row = (self._noise_row + 37) % _NOISE_ROWS
        noise = self._noise[self._noise_row : self._noise_row + len(picture)]
        picture = cv2.cvtColor(cv2.add(picture, noise, dtype=cv2.CV_8U), cv2.COLOR_RGB2BGR)
        if truth.mishap == "resized":
            picture = cv2.resize(picture, None, fx=0.5, fy=0.5)
        return np.asarray(picture)
