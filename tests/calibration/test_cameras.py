"""Real cameras' habits, on the stand-ins of `webcams`."""

import dataclasses
from functools import partial
from types import SimpleNamespace

import cv2
import numpy as np
import pytest
from sensor_msgs.msg import CameraInfo, Image

import webcams
from delta_client.procedures.camera import calibrate_camera, calibrate_lens
from delta_client.procedures.camera_options import CameraOptions
from delta_description import DeltaError, RobotFileError, load_robot
from delta_vision import patterns, usb_camera
from delta_vision.calibration.card import CardMover
from delta_vision.calibration.place_step import with_place
from delta_vision.calibration.station import Shot
from delta_vision.lens import Lens, PlacedCamera
from delta_vision.source import CameraError, Frame, Source
from delta_vision.sources import open_source
from delta_vision.stamps import StampShift
from delta_vision.topic_source import lens_of, picture_of
from delta_vision.watcher import Watcher
from motion_judge import robot_with
from procedure_rig import CellRig, RigMachine, ScriptedPerson
from rendered import Studio
from webcams import AUTO_EXPOSURE, AUTO_WHITE, AUTOFOCUS, EXPOSURE, FOCUS, TEMPERATURE

PRESET = "picker_delta"
WIDE = Lens((420, 420), (320, 240), (-0.38, 0.17, 0, 0, -0.035))
NO_LANDMARKS = "first_landmark_px: null, second_landmark_px: null"


def picker(camera="", calibration="", more=""):
    """The preset with a real camera. Its calibration has only keys that the last release had."""
    text = f"cell: null\ncamera: {{{camera}}}\n{more}\n"
    return robot_with(
        text + f"calibration: {{camera: {{simulated: false, {calibration}}}}}", PRESET
    )


class Handed(Source):
    name = "eye/image_raw"

    def next(self):
        raise AssertionError("the test hands its frames over itself")


def grey_table(landmarks=()):
    """A noisy picture, with each landmark's number and the pixel of its middle."""
    picture = np.random.default_rng().integers(110, 114, (480, 640, 3), np.uint8)
    for number, (x, y) in landmarks:
        label = cv2.resize(patterns.label_picture(number), (65, 65), interpolation=cv2.INTER_AREA)
        picture[y - 32 : y + 33, x - 32 : x + 33] = label[..., None]
    return picture


def verdict(robot, frame, source=None):
    """The picture's true time, or else the problem."""
    watcher = Watcher(robot, source or Handed())
    watcher.begin(0.0)
    sighting = watcher.look(frame, 0.0)
    return sighting.stamp if sighting else watcher.problem(2.0)


# A USB camera


@pytest.fixture
def plug(tmp_path, monkeypatch):
    """A function that plugs a webcam in, with `open` to give delta's source for a robot."""
    clock = webcams.Clock()
    monkeypatch.setattr(usb_camera, "time", clock)

    def plug(**habits):
        webcam = webcams.Webcam(tmp_path / "video0", clock, **habits)

        def capture(*_):
            webcam.capture = webcams.Capture(webcam)
            return webcam.capture

        def open_for(robot):
            source = open_source(robot)
            source.name = str(webcam.path)
            source.open()
            return source

        monkeypatch.setattr(cv2, "VideoCapture", capture)
        webcam.open = open_for
        return webcam

    return plug


def watch(source, frames=40):
    return [source.next() for _ in range(frames)][-1]


def test_the_automatics_settle_once_and_are_held_through_other_light_and_a_replug(plug):
    webcam = plug()
    source = webcam.open(robot_with("", PRESET))
    settled = dict(webcam.best)
    webcam.best = {FOCUS: 160, EXPOSURE: 200, TEMPERATURE: 3000}
    watch(source)
    assert webcam.true == settled
    webcam.unplug()
    for words in ("Was it unplugged", "Plug it in"):
        with pytest.raises(CameraError, match=words):
            source.next()
    webcam.plug_in()
    source.next()
    assert webcam.true == settled


def test_given_controls_come_before_the_calibration_s_and_are_rounded_to_the_camera_s_steps(plug):
    webcam = plug()
    saved = "focus: 40, exposure_ms: 12, white_balance_k: 3300"
    watch(webcam.open(picker("exposure_ms: 4, white_balance_k: 4444, gain: 9", saved)))
    assert webcam.true == {FOCUS: 40, EXPOSURE: 40, TEMPERATURE: 4440}
    assert webcam.values[webcams.GAIN] == 9


def test_a_control_that_another_program_changes_is_set_again(plug):
    webcam = plug()
    source = webcam.open(picker("focus: 30, exposure_ms: 5"))
    assert webcam.set(AUTOFOCUS, 1)
    assert webcam.set(EXPOSURE, 300)
    watch(source, 80)
    assert (webcam.true[FOCUS], webcam.true[EXPOSURE]) == (30, 50)


@pytest.mark.parametrize(
    ("habits", "keys", "words"),
    [
        ({"lacks": (FOCUS, AUTOFOCUS)}, "focus: 30", "has no control for its focus"),
        ({"refuses": (AUTO_EXPOSURE,)}, "exposure_ms: 5", "refuses its exposure. Give another"),
        ({"refuses": (TEMPERATURE,)}, "white_balance_k: 4000", "refuses its white balance"),
        ({}, "white_balance_k: 9000", "refuses its white balance of 9000, and takes 6500"),
        ({}, "exposure_ms: 500", "refuses its exposure of 500, and takes 204.7"),
    ],
)
def test_a_control_that_is_given_and_refused_is_named(plug, habits, keys, words):
    source = plug(**habits).open(picker(keys))
    for ask in (source.next, source.settings):
        with pytest.raises(CameraError, match=words):
            ask()


def test_a_cheap_camera_gives_pictures_and_only_what_may_drift_is_noted(plug):
    webcam = plug(lacks=(FOCUS, AUTOFOCUS), refuses=(AUTO_WHITE,), formats=(webcams.YUYV,))
    source = webcam.open(robot_with("camera: {size_px: [1920, 1080]}", PRESET))
    assert source.next()
    controls, is_mjpg, (drifts, size) = source.settings()
    assert (controls.focus, controls.white_balance, is_mjpg) == (None, None, False)
    assert "refuses to turn its automatic white balance off" in drifts
    assert "gives pictures of 1280 × 720, and not of camera.size_px, 1920 × 1080" in size


def test_an_exposure_that_the_camera_does_not_tell_is_found_and_such_a_focus_is_noted(plug):
    webcam = plug(hides=(EXPOSURE, FOCUS))
    (note,) = webcam.open(picker()).settings().notes
    assert webcam.true[EXPOSURE] == pytest.approx(webcam.best[EXPOSURE], rel=0.15)
    assert not webcam.is_automatic(EXPOSURE)
    assert "went out of focus" in note


def test_another_focus_than_the_calibration_s_is_refused(plug):
    robot = picker("focus: 120", f"focus: 85, {NO_LANDMARKS}")
    problem = verdict(robot, Frame(grey_table(), 1.0), plug().open(robot))
    assert "the camera's focus is 120, but it was calibrated at 85" in problem


def test_a_calibration_s_trial_focuses_anew_allows_no_pick_and_can_be_taken_back(plug):
    webcam = plug()
    robot = picker("", f"focus: 20, {NO_LANDMARKS}")
    source = webcam.open(robot)
    source.set_trial(True)
    assert source.settings() is None
    source.next()
    assert source.settings().controls.focus == webcam.true[FOCUS] == webcam.best[FOCUS]
    assert "is being calibrated" in verdict(robot, Frame(grey_table(), 1.0), source)
    source.set_trial(False)
    source.next()
    assert webcam.true[FOCUS] == 20
    assert verdict(robot, Frame(grey_table(), 1.0), source) == pytest.approx(0.94, abs=0.001)


def test_controls_are_refused_for_a_topic():
    with pytest.raises(RobotFileError, match="exposure_ms is for a USB camera"):
        picker("topic: eye/image_raw, exposure_ms: 5")


@pytest.mark.parametrize(
    ("calibration", "rate"),
    [("at_mm: null", 30), ("mjpg: true", 30), ("delay_ms: 90", 10)],
    ids=["not timed yet", "timed with MJPG", "timed with YUYV by the last release"],
)
def test_mjpg_is_asked_for_unless_the_delay_was_measured_without(plug, calibration, rate):
    webcam = plug()
    webcam.open(picker("size_px: [1280, 720]", f"size_px: [1280, 720], {calibration}"))
    assert (webcam.capture.size, webcam.capture.rate) == ((1280, 720), rate)


@pytest.mark.parametrize("has_stamps", [True, False])
@pytest.mark.parametrize("stall", [0.3, 1.5])
def test_after_a_stall_the_picture_is_new_and_so_stamped(plug, has_stamps, stall):
    webcam = plug()
    webcam.has_stamps = has_stamps
    source = webcam.open(picker())
    webcam.clock.sleep(stall)
    stamp = source.next().stamp - webcam.clock.EPOCH
    assert webcam.clock.now - webcam.capture.taken_at < 0.04
    assert stamp == pytest.approx(webcam.capture.taken_at, abs=1e-4 if has_stamps else 0.04)


# A publisher's stamps


def delays(shift, launch, frames):
    """For each picture that gets a stamp, how much later that is than the truth."""
    heard = [launch.frame() for _ in range(frames)]
    shifted = [(taken, stamp, shift.hear(stamp, came)) for taken, stamp, came in heard]
    return np.array([stamp + more - taken for taken, stamp, more in shifted if more is not None])


@pytest.mark.parametrize("rate", [30, 5])
def test_usb_cam_s_delay_is_the_same_from_the_first_picture_of_every_launch(rate):
    """One subscriber hears them all, as when the publisher is restarted while the robot runs."""
    rng = np.random.default_rng(0)
    shift = StampShift()
    runs = []
    for index in range(20):
        launch = webcams.UsbCamLaunch(100 * index + rng.random(), rng, rate, held_up=index % 3)
        runs.append(delays(shift, launch, 200))
    errors = np.abs(np.concatenate(runs) - 0.055)  # In the kernel after 20 ms, and here 35 later.
    assert min(map(len, runs)) > 100
    assert np.percentile(errors, 95) < 0.001
    assert errors.max() < 0.005


@pytest.mark.parametrize("jump", [-0.7, -0.02, 0.02, 0.7])
def test_an_offset_that_jumps_between_two_pictures_is_followed(jump):
    shift = StampShift()
    launch = webcams.UsbCamLaunch(0.4, np.random.default_rng(1))
    delays(shift, launch, 100)
    launch.early += jump
    after = delays(shift, launch, 60)
    assert len(after) > 30
    assert np.abs(after - 0.055).max() < 0.002


def test_a_busy_subscriber_that_hears_few_pictures_can_use_them():
    rng = np.random.default_rng(2)
    shift = StampShift()
    launch = webcams.UsbCamLaunch(0.4, rng)
    errors = []
    for skipped in rng.integers(0, 15, 100).tolist():
        taken, stamp, came = [launch.frame() for _ in range(skipped + 1)][-1]
        if (more := shift.hear(stamp, came, skipped)) is not None:
            errors.append(abs(stamp + more - taken - 0.055))
    assert len(errors) > 85
    assert max(errors) < 0.005


def test_pictures_that_come_ever_later_keep_their_true_time_and_then_are_refused():
    shift = StampShift()
    stamps = np.arange(300) / 30
    backlog = np.clip(stamps - 2, 0, 1) * 0.13  # usb_cam's four buffers fill up.
    shifts = [shift.hear(*one) for one in zip(stamps, stamps + 0.5 + backlog, strict=True)]
    assert shifts[15:150] == pytest.approx([0.5] * 135, abs=0.001)
    assert shifts[165:] == [None] * 135
    assert shift.behind == pytest.approx(0.13, abs=0.002)


@pytest.mark.parametrize(
    ("calibration", "shift", "outcome"),
    [
        ("delay_ms: 55, delay_from_arrival: true", 0.6, 9.945),
        ("delay_ms: 20", 0.6, "whose offset may change at each launch"),
        ("delay_ms: -200", 0.004, "whose offset may change at each launch"),
        ("delay_ms: 60", 0.004, 9.936),  # The publisher stamps a picture as it sends it.
        ("delay_ms: 20", None, 9.98),  # camera.exact_stamps
        ("delay_ms: 55, delay_from_arrival: true", None, "measured on other stamps"),
    ],
)
def test_a_stored_delay_is_used_only_with_the_stamps_that_it_holds_for(calibration, shift, outcome):
    robot = picker("topic: eye/image_raw", f"{calibration}, {NO_LANDMARKS}")
    found = verdict(robot, Frame(grey_table(), 10.0, shift=shift))
    assert outcome in found if isinstance(outcome, str) else found == pytest.approx(outcome)


@pytest.mark.long(reason="It moves the card to all its places, for two flags.")
def test_a_calibration_on_a_topic_notes_which_stamps_and_lens_it_had(tmp_path):
    (file := tmp_path / "robot.yaml").write_text(
        "format: 1\nextends: picker_delta\ncell: {parts_per_min: 0}\n"
        "camera: {topic: eye/image_rect}\ncalibration: {camera: {simulated: false}}"
    )
    robot = load_robot(file)
    with Studio(robot) as studio:
        machine = RigMachine(robot, partial(CellRig, view=studio.view), simulated=False)
        person = ScriptedPerson(
            lambda: machine.set_cell("belt", [0]),
            lambda: machine.set_cell("card", (*machine.rig.point[:2], 0.05)),
        )
        options = CameraOptions(only=["place"])
        calibrate_camera(robot, machine, machine.rig, person, options).draft.save()
    saved = load_robot(file).camera_calibration
    assert (saved.delay_from_arrival, saved.rectified) == (True, True)


# A publisher's lens and encodings


def test_usb_cam_s_sample_lens_is_no_lens():
    info = CameraInfo(**webcams.SAMPLE_INFO)
    assert (lens_of(info), lens_of(info, is_rectified=True)) == (None, None)


@pytest.mark.parametrize(
    "topic", ["eye/image_raw", "direct/image", "eye/image_rect", "image_rect_color/compressed"]
)
def test_a_spot_is_placed_truly_on_a_raw_and_on_a_rectified_topic(topic):
    info = webcams.calibrated_info((560, 560), (327, 234), (-0.3, 0.1, 0.001, 0, 0))
    at = np.array([0, 0, 0.25])
    down = np.array([np.pi, 0, 0])
    spot = np.array([0.11, -0.06, 0])
    lens = np.reshape(info["k"], (3, 3)), np.array(info["d"])
    x, y = cv2.projectPoints(spot[None], down, at, *lens)[0].ravel()
    rows, columns = np.indices((480, 640))
    picture = np.exp(-((columns - x) ** 2 + (rows - y) ** 2) / 8).astype(np.float32)
    if "image_rect" in topic:
        picture = webcams.rectified(picture, info)
    seen = np.array([np.average(columns, weights=picture), np.average(rows, weights=picture)])
    lens = lens_of(CameraInfo(**info), picker(f"topic: {topic}").camera.is_rectified)
    assert PlacedCamera(lens, at, down).on_plane(seen, 0)[0] == pytest.approx(spot[:2], abs=1e-4)


@pytest.mark.parametrize(
    ("topic", "frame", "words"),
    [
        ("eye/image_rect", {"lens": WIDE}, "was found with the lens of its raw pictures"),
        ("eye/image_raw", {}, "the lens is unknown"),
        ("eye/image_raw", {"info_size": (1280, 720)}, "camera_info is for pictures of 1280 × 720"),
    ],
)
def test_a_camera_info_that_does_not_suit_the_calibration_is_named(topic, frame, words):
    robot = picker(f"topic: {topic}", "focal_px: null")
    assert words in verdict(robot, Frame(grey_table(), 1.0, **frame))


def test_nv21_with_padded_rows_and_8uc3_give_their_colours():
    colours = np.array([[(40, 50, 200), (200, 80, 35)], [(60, 170, 40), (128, 128, 128)]])
    picture = np.kron(colours, np.ones((4, 6, 1))).astype(np.uint8)
    plain = Image(height=8, width=12, step=36, encoding="8UC3", data=picture.tobytes())
    assert (picture_of(plain, "eye") == picture).all()
    fields = webcams.nv21(picture, stride=32)
    assert picture_of(Image(**fields), "eye") == pytest.approx(picture.astype(float), abs=3)
    with pytest.raises(CameraError, match="data do not fit"):
        picture_of(Image(**fields | {"data": fields["data"][: 8 * 32]}), "eye")


@pytest.mark.parametrize(
    ("distortion", "share_with_a_ray"),
    [
        (WIDE.distortion, 0.99),  # Its polynomial folds back before the corners.
        ((-0.361976, 0.11051, 0.001014, 0.000505, 0), 1),
        ((-0.38, 0.17, 0.004, -0.003, -0.035), 0.98),
        ((0.5, 0.03, 0.001, 0, 0.001, 0.9, 0.05, 0.002), 1),
        ((0.2, 0.1, 0, 0), 1),
    ],
)
def test_every_pixel_of_a_wide_lens_goes_to_the_table_and_back(distortion, share_with_a_ray):
    lens = WIDE._replace(distortion=distortion)
    camera = PlacedCamera(lens, np.array([0, 0, 0.3]), np.array([np.pi - 0.1, 0.1, 0]))
    pixels = np.dstack(np.meshgrid(np.linspace(0, 639, 90), np.linspace(0, 479, 70))).reshape(-1, 2)
    points = np.column_stack((camera.on_plane(pixels, 0.01), np.full(len(pixels), 0.01)))
    assert np.linalg.norm(camera.pixels(points) - pixels, axis=1).max() < 0.05
    own = (points - camera.at) @ camera.axes
    by_opencv = cv2.projectPoints(own, np.zeros(3), np.zeros(3), lens.matrix, np.array(distortion))
    errors = np.linalg.norm(by_opencv[0].reshape(-1, 2) - pixels, axis=1)
    assert np.mean(errors < 0.5) >= share_with_a_ray


# Mirrors and sizes


@pytest.mark.parametrize("axis", [0, 1])
@pytest.mark.parametrize(
    "landmarks",
    [
        {46: (150, 400), 47: (140, 60)},
        {46: (150, 400), 47: (320, 240)},  # It stays in place, and is its own mirror image.
        {46: (150, 400)},
        {47: (140, 60)},
    ],
    ids=str,
)
def test_a_mirrored_picture_is_named_while_running(landmarks, axis):
    first, second = (list(landmarks[one]) if one in landmarks else "null" for one in (46, 47))
    robot = picker("detector: own", f"first_landmark_px: {first}, second_landmark_px: {second}")
    picture = grey_table(landmarks.items())
    assert verdict(robot, Frame(picture, 1.0)) == pytest.approx(0.94, abs=0.001)
    assert "the camera's picture is mirrored" in verdict(robot, Frame(cv2.flip(picture, axis), 1.0))


@dataclasses.dataclass
class Shown:
    """A calibration's `Camera` that shows each of these grey pictures for a second, in turn."""

    pictures: list
    announced: tuple | None = None
    usb: usb_camera.UsbCamera | None = None

    def shots(self, seconds):
        for index, picture in enumerate(self.pictures):
            yield from (Shot(index + part, picture) for part in (0, 0.5))

    def announced_lens(self):
        return self.announced

    def usb_settings(self, afresh):
        if not self.usb:
            return None
        self.usb.set_trial(afresh)
        self.usb.next()
        return self.usb.settings()


def calibrate(robot, camera, only, person=None, output=None):
    machine = RigMachine(robot, simulated=False)
    person = person or ScriptedPerson()
    return calibrate_camera(robot, machine, camera, person, CameraOptions(only=only), output)


def tilted_boards():
    """The sheet's board in ten poses, through a pinhole of 600 pixels."""
    board = patterns.board_picture()[::3, ::3]
    height, width = board.shape
    lens = np.array([[600, 0, 320], [0, 600, 240], [0, 0, 1]])
    centred = np.array([[1, 0, -width / 2], [0, 1, -height / 2], [0, 0, 1]])
    for angle in np.arange(10) * 2.4:
        way = np.array([np.cos(angle), np.sin(angle)])
        turn = cv2.Rodrigues(np.array([*0.35 * way, 0]))[0]
        seen = lens @ np.column_stack((turn[:, :2], [*45 * way, 420])) @ centred
        yield cv2.GaussianBlur(cv2.warpPerspective(board, seen, (640, 480)), (0, 0), 1)


def test_what_the_lens_was_calibrated_at_comes_back_after_a_restart_and_a_replug(plug, tmp_path):
    (file := tmp_path / "robot.yaml").write_text("format: 1\nextends: picker_delta\ncell: null\n")
    robot = load_robot(file)
    webcam = plug()
    camera = Shown(list(tilted_boards()), usb=webcam.open(robot))
    webcam.best = calibrated_at = {FOCUS: 120, EXPOSURE: 66, TEMPERATURE: 4800}
    calibrate(robot, camera, ["lens"]).draft.save()
    webcam.best = {FOCUS: 10, EXPOSURE: 200, TEMPERATURE: 3000}
    webcam.plug_in()
    webcam.open(load_robot(file))
    assert webcam.true == calibrated_at


@pytest.mark.parametrize("only", [None, ["place"], ["belt"]], ids=str)
def test_a_mirrored_picture_is_named_before_the_calibration_asks_for_anything(only):
    picture = cv2.flip(grey_table([(46, (150, 400))])[..., 0], 1)
    with pytest.raises(DeltaError, match="the camera's picture is mirrored"):
        calibrate(picker(), Shown([picture]), only)


def test_without_landmarks_a_mirrored_picture_is_named_by_the_card():
    card = cv2.resize(patterns.card_picture(), None, fx=0.5, fy=0.5, interpolation=cv2.INTER_AREA)
    picture = cv2.copyMakeBorder(cv2.flip(card, 0), 200, 200, 140, 145, cv2.BORDER_CONSTANT)
    station = SimpleNamespace(
        shots=Shown([picture]).shots,
        follow=id,
        ask_for_card=id,
        ask_for_still_belt=bool,
        feels_part=lambda: True,
    )
    robot = picker()
    mover = CardMover(robot, station, 0.0005, None)
    with pytest.raises(DeltaError, match="the camera's picture is mirrored"):
        with_place(robot.camera_calibration, WIDE, station, mover)


@pytest.mark.parametrize("only", [["place"], ["belt"]], ids=str)
def test_a_picture_of_another_size_is_named_before_the_calibration_asks_for_anything(only):
    with pytest.raises(DeltaError, match="are 320 × 240, but it was calibrated at 640 × 480"):
        calibrate(picker(), Shown([grey_table()[::2, ::2, 0].copy()]), only)


def test_a_camera_info_of_another_size_is_named_and_the_board_is_asked_for():
    person = ScriptedPerson()
    camera = Shown([grey_table()[..., 0].copy()], announced=(WIDE, (1280, 720)))
    with pytest.raises(DeltaError, match="the whole board was seen in 0 pictures"):
        calibrate(picker("topic: eye/image_raw"), camera, None, person)
    assert "camera_info is for pictures of another size, 1280 × 720" in person.told[0]


@pytest.mark.parametrize("squares", [(8, 8), (11, 8)], ids=str)
def test_a_board_of_another_size_is_named(squares, tmp_path):
    words = f"the board is of another size: the camera sees {squares[0]} × {squares[1]} squares"
    pictures = [webcams.chessboard(squares, turn) for turn in range(7)]
    with pytest.raises(DeltaError, match=words):
        calibrate(picker(), Shown(pictures), ["lens"])
    names = [str(tmp_path / f"{index}.png") for index in range(3)]
    assert all(map(cv2.imwrite, names, pictures))
    with pytest.raises(DeltaError, match=words):
        calibrate_lens(picker(), names)


def test_the_right_board_half_out_of_the_picture_is_not_called_another():
    pictures = [webcams.chessboard((10, 7), 0, (250, 0))] * 7
    with pytest.raises(DeltaError, match="the whole board was seen in 0 pictures"):
        calibrate(picker(), Shown(pictures), ["lens"])


def test_saved_pictures_of_two_sizes_are_named(tmp_path):
    names = [str(tmp_path / name) for name in ("a.png", "b.png")]
    for name, size in zip(names, [(640, 480), (320, 240)], strict=True):
        cv2.imwrite(name, webcams.chessboard((10, 7), size=size))
    with pytest.raises(DeltaError, match=r"a\.png is 640 × 480, .*b\.png is 320 × 240"):
        calibrate_lens(picker(), names)
