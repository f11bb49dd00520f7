"""Every shipped job and a pick, interrupted at every moment of a cycle in every way.

The payload, the counts, the way out of a tray and the message are judged against the rig's own
parts. `make soak` tries every 10 ms; `make test` tries a spread of those moments.
"""

import functools
import math
from pathlib import Path

import numpy as np
import pytest

import delta_jobs
import packing
from belt_rig import TOP, BeltRig, picker
from delta_jobs._prepared import prepare
from delta_jobs.filling import record as batch_record
from delta_jobs.request import Request
from delta_motion.control.pausing.excursions import ParkInPause
from job_rig import BottleRig, RigExecutor
from motion_judge import robot_with
from rig import Rig
from stack import rounds

pytestmark = [pytest.mark.shortened, pytest.mark.slow, pytest.mark.timeout(3600)]

PROGRAMS = Path(delta_jobs.__file__).parent / "programs"
DOOR = "inputs: {door: {pin: A5, role: door}}\n"
HELD_MS = 400  # How long a pause lasts, and a door stays open.
HOLDS = ("pause", "door", "excursion")  # The job goes on after these.
PARK = "park: {at_mm: [40, -40, -290]}\n"
CAUSES = {"stop": "stopped", "estop": "emergency stop", "loss": "the part was lost near"}


@pytest.fixture(autouse=True)
def own_folder(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_DATA_HOME", str(tmp_path))


class Interruption:
    """One of the six, at a millisecond of the job. `at_rest` has what a pause was seen to be."""

    def __init__(self, rig, kind, at):
        self._rig, self.kind, self._at = rig, kind, at
        self.happened = False
        self.lost_at = None
        self.at_rest = None

    def __call__(self, ms):
        if ms == self._at:
            self.happened = True
            getattr(self, f"_{self.kind}")()
        if self.kind not in HOLDS or ms < self._at + HELD_MS or self.at_rest:
            return
        if self._rig.state == "paused":
            self.at_rest = self._rig.statuses[-1]
            if self.kind == "door":
                self._set_door(False)
                self._rig.run(45)
            if self.kind == "excursion":
                self._park()
            self._rig.controller.resume()

    def _park(self):
        rig = self._rig
        rig.until(lambda: not rig.link.report.dispensing)
        outcome = rig.submit(ParkInPause())
        rig.until(lambda: outcome)
        assert outcome[0].message == "arrived"

    def _excursion(self):
        self._pause()

    def _stop(self):
        self._rig.controller.stop()

    def _pause(self):
        self._rig.controller.pause()

    def _door(self):
        self._set_door(True)

    def _estop(self):
        self._rig.estop()

    def _loss(self):
        self.happened = self._rig.held is not None
        if self.happened:
            self._rig.held, self.lost_at = None, self._rig.point
            self._rig.leaks = True  # Until the cup is next switched off.

    def _set_door(self, is_open):
        self._rig.driver.set_input(self._rig.robot.inputs.index("door"), is_open)

    def clear_up(self):
        """What a user does afterwards. It ends at rest."""
        self._set_door(False)
        self._rig.run(500)  # A pen takes 400 ms to lift.
        self._rig.controller.reset()
        self._rig.until(lambda: self._rig.state == "idle")


def moments(first, last, few, kind):
    """Each kind of interruption gets other ones of the few."""
    every = range(first, last, 10)
    stride = rounds(1, max(len(every) // few, 1))
    return every[sum(kind.encode()) % stride :: stride]


@functools.cache
def prepared(robot, request):
    return prepare(robot, request, list(robot.home_pose))


def judge_message(ended, interruption, loss_ends_it):
    """The job goes on after a pause, and anything that ends it is named first."""
    kind = interruption.kind
    if kind in HOLDS or not interruption.happened or (kind == "loss" and not loss_ends_it):
        assert ended.success, ended.message
    elif kind == "loss" and "felt none" in ended.message:  # It fell before the job had felt it.
        assert interruption.lost_at[2] < TOP + 1e-4
    elif not ended.success:
        assert ended.message.count("--resume") <= 1, ended.message
        cause = ended.message.removeprefix("bottle 1: ")
        assert cause.startswith(CAUSES[kind]) or "lost" in cause, ended.message
        assert ("lost" in ended.message) == (kind == "loss"), ended.message
    if kind == "door" and interruption.at_rest:
        assert interruption.at_rest.reason == "door was opened. Resume when it is closed"


# Picking

MASS = 0.01
RAISED = (0.0, 0.12, -0.31)  # 40 mm above the parts.
_SORT = (PROGRAMS / "sort_parts.yaml").read_text()
_INTO_RAISED_TRAY = _SORT.replace("[0, 120, -348]", "[0, 120, -310]")
_FROM_POINTS = """format: 1
points_mm: {first: [0, 0, -350], second: [40, 0, -350], tray: [0, 120, -310]}
steps:
  - {pick: first, height_mm: 20, payload_g: 10}
  - {place: tray, height_mm: 20}
  - {pick: second, height_mm: 20, payload_g: 10}
  - {place: tray, height_mm: 20}
"""
_STOPS = "grasp: {when_lost: stop}\n"
# The belt's speed, more of the robot file, and the program.
PICKS = {
    "sort_parts.yaml": (150, "", _SORT),
    "into a raised tray": (150, _STOPS, _INTO_RAISED_TRAY),
    "on a table": (None, _STOPS, _INTO_RAISED_TRAY),
    "with a cup that a stop switches off": (
        None,
        "tools: {suction: {release_at_stop: true}}\n",
        _INTO_RAISED_TRAY,
    ),
    "from fixed points": (None, _STOPS, _FROM_POINTS),
}


class PickingRig(BeltRig):
    def run(self, milliseconds):
        for _ in range(milliseconds):
            super().run(1)
            self.leaks &= bool(self.tools["suction"][-1])


@functools.cache
def picking_robot(speed, more):
    return picker(speed, DOOR + PARK + more)


def picking(case, kind=None, at=-1):
    speed, more, text = PICKS[case]
    rig = PickingRig(picking_robot(speed, more))
    if speed:
        for index in range(12):
            rig.add("red", -0.1 - 0.11 * index, 0.02)
    else:
        for index in range(2 if text is _FROM_POINTS else 4):
            rig.add("red", 0.04 * (0, 1, -1, -2)[index])
    settings = () if text is _FROM_POINTS else ("count=2",)
    request = Request(file="job.yaml", text=text, settings=settings)
    interruption = Interruption(rig, kind, at)
    began = rig.ms
    ended = RigExecutor(rig, interruption).run(prepared(rig.robot, request), request)
    return rig, interruption, ended, rig.ms - began


def judge_counts(rig, interruption, ended, tray):
    counts, is_held = ended.counts, rig.held is not None
    # A part that is let go between the pocket's walls stays there.
    over = [point for _, point in rig.set_down if math.dist(point[:2], tray[:2]) < 0.003]
    in_tray = sum(point[2] - tray[2] < 0.008 for point in over)
    # A part that falls from just above its place lands there, and no sensor can tell.
    fell_in = interruption.lost_at is not None and (
        math.dist(interruption.lost_at[:2], tray[:2]) < 0.003
    )
    assert in_tray <= counts.placed <= in_tray + fell_in
    assert counts.picked == counts.placed + counts.dropped + is_held
    assert counts.dropped <= len(rig.set_down) - in_tray + (interruption.lost_at is not None)
    assert ("holds a part" in ended.message) == is_held, ended.message
    if counts.picked:
        assert str(counts) in ended.message


def judge_way_out(rig):
    """The raised tray's pocket is 5 mm wider than the cup, and its wall is 8 mm high."""
    points = rig.context.mechanism.forward(rig.record().T)[0]
    aside = np.hypot(points[0] - RAISED[0], points[1] - RAISED[1])
    in_wall = (aside > 0.005) & (aside < 0.03) & (points[2] < RAISED[2] + 0.008)
    assert not in_wall.any(), f"the cup hits the tray's wall at {points[:, in_wall.argmax()]}"


@pytest.mark.parametrize("kind", ["stop", "pause", "door", "estop", "loss", "excursion"])
@pytest.mark.parametrize("case", PICKS)
def test_a_pick_that_is_interrupted_knows_what_became_of_its_part(case, kind):
    tray = (0, 0.12, -0.348) if case == "sort_parts.yaml" else RAISED
    happened = 0
    for at in moments(10, undisturbed_ms(picking, case), 2 if kind == "excursion" else 5, kind):
        rig, interruption, ended, _ = picking(case, kind, at)
        interruption.clear_up()
        happened += interruption.happened
        print(f"{kind} at {at} ms: {ended.message}")
        judge_message(ended, interruption, loss_ends_it=rig.robot.grasp.when_lost == "stop")
        judge_counts(rig, interruption, ended, tray)
        assert rig.controller.payload == (MASS if rig.held else 0.0)
        assert max(status.payload for status in rig.statuses) <= MASS
        if tray is RAISED:
            judge_way_out(rig)
    assert happened


@pytest.mark.parametrize("at", [1340, 1350])
def test_a_part_that_a_stop_lets_go_just_above_its_place_has_filled_it(at):
    rig, _, ended, _ = picking("with a cup that a stop switches off", "estop", at)
    assert 0.002 < rig.set_down[-1][1][2] - RAISED[2] < 0.008
    assert (ended.counts.placed, ended.counts.dropped) == (2, 0)


@pytest.mark.parametrize("at", [450, 710, 1190])
def test_it_parks_from_high_in_an_arch_though_there_is_no_room_to_cross_above_that(at):
    rig, interruption, ended, _ = picking("on a table", "excursion", at)
    assert interruption.at_rest
    assert ended.success, ended.message
    judge_way_out(rig)


@functools.cache
def undisturbed_ms(run, case):
    _, _, ended, ms = run(case)
    assert ended.success, ended.message
    return ms


# Packing

_PACK = Request(
    file="job.yaml", text=(PROGRAMS / "pack_parts.yaml").read_text(), settings=("count=2",)
)
_PACKING_TOOLS = ["", pytest.param(packing.JAWS + packing.OFF_AXIS, marks=pytest.mark.long)]


@pytest.mark.parametrize("kind", ["stop", "pause", "door", "estop", "excursion"])
@pytest.mark.parametrize("tool", _PACKING_TOOLS, ids=["cup", "jaws off the axis"])
def test_packing_that_is_interrupted_sets_no_part_down_askew(tool, kind):
    for at in moments(100, 1100, 3, kind):
        rig = packing.rig_with([-85, -100, 20, -120, 160, -70] * 2, tool + DOOR + PARK, -0.15)
        interruption = Interruption(rig, kind, at)
        job = prepare(rig.robot, _PACK, list(rig.robot.home_pose))
        ended = RigExecutor(rig, interruption).run(job, _PACK)
        rig.run(200)
        print(f"{kind} at {at} ms: {ended.message}")
        assert ended.success == (kind in HOLDS)
        judge_message(ended, interruption, loss_ends_it=False)
        assert "hold" in ended.message or not rig.cell.held
        in_tray = [one for one in rig.cell.score.landings if one.top[1] > 0.09]
        assert ended.counts.placed == len(in_tray)
        for index, landing in enumerate(in_tray):
            assert math.degrees(landing.yaw) == pytest.approx(90, abs=0.5)
            assert math.dist(landing.top[:2], packing.TRAY.point(index)[:2]) < 0.002


# Filling

FEEDER, TRAY, CHUTE = (-0.09, 0, -0.32), (0.02, -0.045, -0.32), (-0.04, -0.08, -0.32)
BOTTLE, CAPSULES = 0.03, 2
_ONE_BOTTLE = (
    (PROGRAMS / "fill_tray.yaml")
    .read_text()
    .replace("columns: 3", "columns: 1")
    .replace("rows: 4", "rows: 1")
    .replace("count: 5", f"count: {CAPSULES}\n      payload_g: 30")
)
FILLERS = {"with a sensor": DOOR.replace("}}", "}, held: {pin: A1, role: held}}"), "without": DOOR}
# The vial's head is at 18 of its 25 mm when the gripper's own jaws would be at this.
_BOTTLE_GAP = 0.05 * 18 / 25


@functools.cache
def filling_robot(case):
    return robot_with(FILLERS[case] + PARK)


def fill(rig, batch, meanwhile=lambda _: None, resume=False):
    job = prepared(rig.robot, Request(file="fill_tray.yaml", text=_ONE_BOTTLE))
    return RigExecutor(rig, meanwhile).run(job, Request(batch=batch, resume=resume))


def filling(case, kind=None, at=-1):
    rig = BottleRig(filling_robot(case), FEEDER, _BOTTLE_GAP)
    interruption, began = Interruption(rig, kind, at), rig.ms
    ended = fill(rig, f"at{at}", interruption)
    return rig, interruption, ended, rig.ms - began


@pytest.mark.parametrize(
    ("case", "kind"),
    [
        *(("with a sensor", kind) for kind in ("stop", "pause", "door", "estop", "loss")),
        ("with a sensor", "excursion"),
        ("without", "stop"),
    ],
)
def test_a_batch_that_is_interrupted_says_why_and_goes_on_with_a_true_record(case, kind):
    for at in moments(10, undisturbed_ms(filling, case), 5, kind):
        rig, interruption, ended, _ = filling(case, kind, at)
        interruption.clear_up()
        print(f"{kind} at {at} ms: {ended.message}")
        judge_message(ended, interruption, loss_ends_it=True)
        assert ("still in the jaws" in ended.message) == (rig.held is not None)
        assert rig.controller.payload == (0.0 if rig.held is None else BOTTLE)
        if not ended.success:
            assert fill(rig, f"at{at}", resume=True).success
        rows = batch_record.Record(batch_record.path_of(f"at{at}")).rows()
        in_tray = [count for count, point in rig.set_down if math.dist(point, TRAY) < 0.001]
        fell_in = interruption.lost_at is not None and (
            math.dist(interruption.lost_at[:2], TRAY[:2]) < 0.003
        )
        assert in_tray == [CAPSULES] or (fell_in and not in_tray)
        assert [row["counted"] for row in rows if row["verdict"] == "ok"] == [CAPSULES]
        assert all(
            min(math.dist(point, TRAY), math.dist(point, CHUTE)) < 0.001
            for _, point in rig.set_down
        )
        assert rig.spilt <= (kind == "loss")
        assert rig.controller.payload == 0.0


# Palletizing

PALLET_FEEDER = (-0.07, 0, -0.33)
_ONE_STACK = (
    (PROGRAMS / "pallet.yaml").read_text().replace("columns: 3, rows: 2", "columns: 1, rows: 1")
)


def stack_places():
    """The first place in both layers, from the three taught points of the file."""
    origin, along, beside = np.array([[10, -40, -335], [70, -33, -334], [5, 30, -336]])
    x = along - origin
    z = np.cross(x, beside - origin)
    axes = np.array([axis / np.linalg.norm(axis) for axis in (x, np.cross(z, x), z)])
    return (origin + np.array([[8, 10, 0], [8, 10, 9]]) @ axes) / 1000


def palletizing(case, kind=None, at=-1):
    rig = BottleRig(filling_robot(case), PALLET_FEEDER, _BOTTLE_GAP)
    request = Request(file="pallet.yaml", text=_ONE_STACK)
    interruption = Interruption(rig, kind, at)
    began = rig.ms
    ended = RigExecutor(rig, interruption).run(prepared(rig.robot, request), request)
    return rig, interruption, ended, rig.ms - began


@pytest.mark.parametrize(
    ("case", "kind"),
    [
        *(("with a sensor", kind) for kind in ("stop", "pause", "door", "estop", "excursion")),
        ("without", "stop"),
    ],
)
def test_a_pallet_that_is_interrupted_says_why_and_has_each_part_in_its_place(case, kind):
    places = stack_places()
    for at in moments(10, undisturbed_ms(palletizing, case), 4, kind):
        rig, interruption, ended, _ = palletizing(case, kind, at)
        interruption.clear_up()
        print(f"{kind} at {at} ms: {ended.message}")
        judge_message(ended, interruption, loss_ends_it=True)
        filled = np.reshape([point for _, point in rig.set_down], (-1, 3))
        assert filled == pytest.approx(places[: len(filled)], abs=1e-4)
        assert len(filled) == len(places) or not ended.success
        counts = ended.counts
        assert (counts.placed, counts.dropped) == (len(filled), 0)
        is_held = rig.held is not None
        assert counts.picked == len(filled) + is_held
        words = "may still hold a part" if case == "without" else "holds a part"
        assert (words in ended.message) == is_held
        assert not rig.statuses[-1].job


# A circuit board

_BOARD_TURN = math.atan2(1, 36)  # From the first two points of the frame.
_LEDS = [(30, 18, 45), (30, 6, -45)]


def placing_leds(case, kind=None, at=-1):
    rig = Rig(robot_with("inputs: {door: {pin: D40, role: door}}", PROGRAMS / case))
    text = (PROGRAMS / "blinker.pos").read_text()
    request = Request(file="blinker.pos", text=text, settings=("skip=R*,C*,U*",))
    interruption = Interruption(rig, kind, at)
    began = rig.ms
    ended = RigExecutor(rig, interruption).run(prepared(rig.robot, request), request)
    return rig, interruption, ended, rig.ms - began


def leds_on_the_board(rig):
    """The x, y and angle in the board's frame of each part that the cup has let go of."""
    poses = rig.record()
    changes = np.flatnonzero(np.diff(np.array(rig.tools["suction"]) > 0.5)) + 1
    found = []
    for taken, released in zip(changes[::2], changes[1::2], strict=False):
        x, y, z = 1000 * rig.kinematics.forward(poses[released])
        if x < 0 or z > -346:  # It has fallen beside the board, or from above it.
            continue
        place = complex(x - 10, y + 10) * np.exp(-1j * _BOARD_TURN)
        turn = poses[released, -1] - poses[taken, -1] - _BOARD_TURN
        found.append((place.real, place.imag, 90 + math.degrees(turn)))
    return np.reshape(found, (-1, 3))


@pytest.mark.parametrize("kind", ["stop", "pause", "door", "estop"])
def test_a_circuit_board_that_is_interrupted_says_why_and_has_each_part_at_its_angle(kind):
    case = "board_placer.yaml"
    for at in moments(10, undisturbed_ms(placing_leds, case), 2, kind):
        rig, interruption, ended, _ = placing_leds(case, kind, at)
        interruption.clear_up()
        print(f"{kind} at {at} ms: {ended.message}")
        judge_message(ended, interruption, loss_ends_it=True)
        placed = leds_on_the_board(rig)
        assert placed == pytest.approx(np.array(_LEDS)[: len(placed)], abs=0.1)
        assert len(placed) == len(_LEDS) or not ended.success
        assert not rig.statuses[-1].job


# Jobs that carry nothing

CYCLE_MS = 4000
DRAWINGS = {
    "badge.gcode": ("gantry_plotter", {}),
    "house.svg": ("fivebar_plotter", {}),
    "star.csv": ("pan_tilt_laser", {}),
    "pyramid.stl": ("pan_tilt_laser", {"settings": ("layer_mm=1", "between_layers=none")}),
    "servo_delta_loop.yaml": ("servo_delta", {}),
}


def test_every_shipped_job_is_interrupted_here():
    shipped = {path.name for path in PROGRAMS.iterdir() if path.is_file()}
    assert shipped == {
        *DRAWINGS,
        "sort_parts.yaml",
        "pack_parts.yaml",
        "fill_tray.yaml",
        "pallet.yaml",
        "blinker.pos",
        "board_placer.yaml",  # Its robot file.
    }


@functools.cache
def drawing_robot(preset):
    return robot_with(DOOR, preset)


@pytest.mark.parametrize("kind", ["stop", "pause", "door", "estop"])
@pytest.mark.parametrize("name", DRAWINGS)
def test_a_drawing_that_is_interrupted_says_why_and_marks_nothing_more(name, kind):
    preset, options = DRAWINGS[name]
    request = Request(file=name, text=(PROGRAMS / name).read_text(), **options)
    for at in moments(10, CYCLE_MS, 2, kind):
        rig = Rig(drawing_robot(preset))
        beam, marker = rig.robot.tools.that_needs_arming, rig.robot.tools.that_marks
        if beam:
            rig.controller.arm(True)
            rig.until(lambda rig=rig: rig.statuses[-1].armed)
        interruption, states = Interruption(rig, kind, at), {}

        def meanwhile(ms, rig=rig, interruption=interruption, states=states, at=at):
            if rig.state == "paused" and beam:  # noqa: B023
                states["lit"] = states.get("lit") or rig.tools["laser"][-1] > 0
            interruption(ms)
            if interruption.at_rest and ms > at + HELD_MS + 100 and "resumed" not in states:
                states["resumed"] = rig.state
                rig.controller.stop()

        ended = RigExecutor(rig, meanwhile).run(prepared(rig.robot, request), request)
        interruption.clear_up()
        print(f"{kind} at {at} ms: {ended.message}")
        if ended.success:  # It had too little left to do.
            continue
        assert ended.message == CAUSES.get(kind, "stopped")
        if kind in ("pause", "door"):
            assert states["resumed"] == "moving"
            assert not states.get("lit")
            assert ("door was opened" in interruption.at_rest.reason) == (kind == "door")
        assert not rig.statuses[-1].armed
        assert not rig.statuses[-1].job
        if marker:
            assert rig.tools[marker.name][-1] == 0
