"""Calibration of a camera: its lens, its place and delay, and the belt. It needs OpenCV."""

import dataclasses
import math
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import cv2

from delta_client.procedures.camera_options import STEPS, CameraOptions
from delta_client.procedures.camera_station import Camera, HandInTheCell, PersonAtTheRobot
from delta_client.procedures.dialogue import Dialogue
from delta_client.procedures.machine import Machine, check_runs, must_home
from delta_client.procedures.outcome import Outcome
from delta_client.procedures.saving import Draft, draft_of
from delta_description import DeltaError, RobotConfig
from delta_description.camera import CameraCalibration
from delta_vision.calibrated import (
    UncalibratedError,
    check_focus,
    check_rectification,
    check_size,
    shown_size,
)
from delta_vision.calibration.belt_steps import with_belt, with_timing
from delta_vision.calibration.card import CardMover
from delta_vision.calibration.fits import LEAST_BOARDS, board_corners
from delta_vision.calibration.lens_step import watch_board, with_lens
from delta_vision.calibration.other_board import board_size, check_board_sizes
from delta_vision.calibration.place_step import with_place
from delta_vision.calibration.station import Station, first_look
from delta_vision.lens import Lens, PlacedCamera
from delta_vision.mirror import MIRRORED, is_mirrored
from delta_vision.sources import read_picture
from delta_vision.stamps import shifts_stamps
from delta_vision.usb_camera import Settings

#: The words for each key of `CameraResult.figures`.
FIGURES = {
    "lens_error_px": "the lens's error on fresh pictures, pixels",
    "place_error_mm": "the error on fresh places, mm",
    "delay_ms": "the camera's delay, ms",
    "delay_error_mm": "the error on the moving card, mm",
    "belt_direction_deg": "the belt's direction, deg",
    "belt_speed_mm_s": "its speed, mm/s",
    "belt_counts_per_mm": "its encoder's counts per mm",
    "belt_error_mm": "the error on the rest of its run, mm",
}
_NO_LANDMARKS = (
    "The camera saw no landmark, so it cannot tell when it has been moved. Glue them beside where "
    "the parts lie, and calibrate its place again."
)


@dataclass(frozen=True)
class CameraResult:
    draft: Draft
    #: What the steps have measured. Each key ends in its unit.
    figures: dict[str, float]
    notes: list[str]

    def outcome(self) -> Outcome:
        rows = [[FIGURES[name], round(value, 3) + 0.0] for name, value in self.figures.items()]
        return Outcome(self.draft, table=rows, notes=self.notes)


def calibrate_camera(
    robot: RobotConfig,
    machine: Machine,
    camera: Camera,
    dialogue: Dialogue,
    options: CameraOptions,
    output: str | None = None,
) -> CameraResult:
    """Run the steps on the robot. Nothing is saved yet; `output` is that of the `Draft`."""
    check_runs(machine, robot)
    _check_has_camera(robot)
    assert robot.camera
    if set(options.only or ()) == {"belt"} and not robot.conveyor:
        raise DeltaError(f"{robot.name} has no conveyor.")
    simulated = bool(robot.cell and machine.is_simulated())
    known = robot.camera_calibration
    if known and known.simulated != simulated:
        known = None
    steps = set(options.only or STEPS)
    figures: dict[str, float] = {}
    kind = HandInTheCell if simulated else PersonAtTheRobot
    with kind(robot, machine, camera, dialogue) as station:
        mover = None
        if steps - {"lens"}:  # It may refuse, and should do so before the person has any work.
            mover = CardMover(robot, station, options.card_thickness, options.at)
        settings = None
        if steps - {"belt"} and not simulated:
            settings = _usb_settings(robot, camera, station, afresh="lens" in steps)
        size = first_look(station)
        announced_lens = _announced_lens(camera, station, size)
        if announced_lens and not (known and options.only):
            known = CameraCalibration(size=size)
        if announced_lens and not options.only:
            steps.remove("lens")
        if "lens" in steps:
            known, figures["lens_error_px"] = with_lens(*watch_board(station))
        lens = (Lens.of(known) if known else None) or announced_lens
        if known is None or lens is None:
            raise DeltaError("the lens is not calibrated yet. Add `--only lens`.")
        _check_still_holds(robot, known, size, settings, steps)
        if settings:
            known = dataclasses.replace(known, mjpg=settings.is_mjpg, **settings.controls._asdict())
        if mover and must_home(machine, robot):
            machine.home()
        if mover and "place" in steps:
            known, measured = _find_place(robot, known, lens, station, mover)
            known = dataclasses.replace(
                known,
                rectified=robot.camera.is_rectified,
                delay_from_arrival=shifts_stamps(robot) and not simulated,
            )
            figures |= measured
        if mover and "belt" in steps and robot.conveyor:
            known, measured = _find_belt(robot, known, lens, station, mover)
            figures |= measured
    notes = settings.notes if settings else []
    return _result(robot, dataclasses.replace(known, simulated=simulated), figures, notes, output)


def calibrate_lens(
    robot: RobotConfig, pictures: Sequence[str], output: str | None = None
) -> CameraResult:
    """Find the lens alone, from files with pictures of the board. No robot need run."""
    _check_has_camera(robot)
    assert robot.camera
    boards = []
    sizes: dict[tuple[int, int], str] = {}
    board_sizes = []
    notes = []
    for name in pictures:
        picture = read_picture(Path(name))
        if picture is None:
            raise DeltaError(f"{name} is no picture.")
        sizes.setdefault((picture.shape[1], picture.shape[0]), name)
        grey = cv2.cvtColor(picture, cv2.COLOR_BGR2GRAY)
        if is_mirrored(grey):
            raise DeltaError(f"in {name}, {MIRRORED}.")
        corners = board_corners(grey)
        if corners is None:
            board_sizes.append(board_size(grey))
            notes.append(f"{name} does not show the whole board, and is left out.")
        else:
            boards.append(corners)
    if len(sizes) > 1:
        each = ", ".join(f"{name} is {shown_size(size)}" for size, name in sizes.items())
        raise DeltaError(f"the pictures are not all of one size: {each}.")
    if len(boards) < LEAST_BOARDS:
        check_board_sizes(board_sizes)
    (size,) = sizes
    known, error = with_lens(boards, size)
    if robot.camera.is_usb and size != robot.camera.size:
        notes.append(
            f"The pictures are {shown_size(size)}, but camera.size_px is another size, "
            f"{shown_size(robot.camera.size)}. The lens holds only for theirs."
        )
    return _result(robot, known, {"lens_error_px": error}, notes, output)


def _check_has_camera(robot: RobotConfig) -> None:
    if not robot.camera:
        raise DeltaError(f"{robot.name} has no camera. Add one to its robot file.")


def _usb_settings(
    robot: RobotConfig, camera: Camera, station: Station, afresh: bool
) -> Settings | None:
    """A new lens begins with a new focus, which must be on the belt and not on the board."""
    assert robot.camera
    if afresh and robot.camera.is_usb:
        station.say("The camera finds its focus, exposure and white balance. Keep out of its view.")
    return camera.usb_settings(afresh)


def _announced_lens(camera: Camera, station: Station, size: tuple[int, int]) -> Lens | None:
    lens, its_size = camera.announced_lens() or (None, size)
    if its_size != size:
        station.say(
            f"camera_info is for pictures of another size, {shown_size(its_size)}, than the "
            f"camera's {shown_size(size)}. Its lens is not used."
        )
        return None
    return lens


def _check_still_holds(
    robot: RobotConfig,
    known: CameraCalibration,
    size: tuple[int, int],
    settings: Settings | None,
    steps: set[str],
) -> None:
    """Check what is kept of an earlier calibration against the camera as it is now."""
    try:
        check_size(size, known)
        check_focus(settings.controls.focus if settings else None, known)
        if "place" not in steps and known.at:
            check_rectification(robot, known)
    except UncalibratedError as error:
        raise DeltaError(f"{error}.") from None


def _find_place(
    robot: RobotConfig,
    known: CameraCalibration,
    lens: Lens,
    station: Station,
    mover: CardMover,
) -> tuple[CameraCalibration, dict[str, float]]:
    """Add the camera's place, and over a belt its delay. Also gives the figures."""
    known, camera, error = with_place(known, lens, station, mover)
    figures = {"place_error_mm": 1000 * error}
    if robot.conveyor:
        known, error = with_timing(robot, known, camera, station, mover)
        figures |= {"delay_ms": 1000 * known.delay, "delay_error_mm": 1000 * error}
    return known, figures


def _find_belt(
    robot: RobotConfig,
    known: CameraCalibration,
    lens: Lens,
    station: Station,
    mover: CardMover,
) -> tuple[CameraCalibration, dict[str, float]]:
    """Add the belt's direction and travel. Also gives the figures."""
    conveyor = robot.conveyor
    assert conveyor
    if known.at is None:
        raise DeltaError("the camera's place is not calibrated yet. Add `--only place`.")
    camera = PlacedCamera.of(lens, known)
    known, error = with_belt(robot, known, camera, station, mover)
    gain = 1 + known.belt_gain / 100
    figures = {"belt_direction_deg": math.degrees(conveyor.direction + known.belt_turn)}
    if conveyor.encoder:
        figures["belt_counts_per_mm"] = conveyor.encoder.counts_per_mm / gain
    else:
        figures["belt_speed_mm_s"] = 1000 * gain * (conveyor.speed or 0.0)
    figures["belt_error_mm"] = 1000 * error
    return known, figures


def _result(
    robot: RobotConfig,
    known: CameraCalibration,
    figures: dict[str, float],
    notes: list[str],
    output: str | None,
) -> CameraResult:
    if known.at is None:
        notes = [*notes, "Next, run `delta calibrate camera --only place --only belt`."]
    elif not (known.first_landmark or known.second_landmark):
        notes = [*notes, _NO_LANDMARKS]
    calibration = dataclasses.replace(robot.calibration, camera=known)
    draft = draft_of(robot, calibration, "the camera", output, moves_links=False)
    return CameraResult(draft, figures, notes)
