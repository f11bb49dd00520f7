"""Programs that feel: branches, picks, and filling with a held-part input."""

import random
from importlib.resources import files

import pytest

from delta_jobs._prepared import prepare
from delta_jobs._runner import run_job
from delta_jobs.errors import JobError
from delta_jobs.executor import Dispensed, Grasp
from delta_jobs.filling import record as batch_record
from delta_jobs.request import Request
from delta_jobs.scene.stage import Stage
from job_judge import PHARMA
from motion_judge import robot_with

CUP = "tools: {gripper: null, suction: {sensor_pin: A1}}\ninputs: {red: {}}\n"
JAWS = robot_with("inputs: {bottle: {role: held}}")
FILL = """format: 1
trays: {full: {first_mm: [60, 0, -320], pitch_mm: [0, 20], columns: 1, rows: 3}}
steps:
  - fill: {from: [-60, 0, -320], at: [0, 50, -310], to: full, reject: [0, -70, -310],
           bottle_mm: 20, height_mm: 15}
"""


def prepared(robot, text):
    return prepare(robot, Request(file="job.yaml", text=text), [0, 0, 0])


def program(steps):
    return f"format: 1\nsteps:\n{steps}"


class Hand:
    """It misses, and drops on the way, by chance. `set_down` has each part's place and content."""

    position, grips = (0, 0, -0.26), 0

    def __init__(self, seed=0, mishaps=0.0, red=False):
        self._random, self._mishaps, self._red = random.Random(seed), mishaps, red
        self.held, self.closed = None, False
        self.set_down, self.visited, self.missed, self.dropped, self.spilt = [], [], 0, 0, 0

    def follow(self, moves, progress=None):
        for step in moves.steps:
            if step.kind.name in ("ARCH", "LINES"):
                self.position = tuple(
                    step.values[:3] if len(step.values) == 4 else step.values[-3:]
                )
                self.visited.append(round(1000 * self.position[0]))
                if self.held is not None and self._random.random() < self._mishaps:
                    self.held, self.dropped = None, self.dropped + 1
            elif step.tool:
                self._close(
                    step.values[0] == 1 if step.tool == "suction" else step.values[0] < 0.05
                )

    def _close(self, closed):
        if closed and not self.closed:
            self.held = None if self._random.random() < self._mishaps else 0
            self.missed += self.held is None
            self.grips += 1
        elif not closed and self.held is not None:
            self.set_down.append((tuple(round(1000 * v) for v in self.position[:2]), self.held))
            self.held = None
        self.closed = closed

    def grasp(self):
        if not self.closed:
            return Grasp.OPEN
        return Grasp.EMPTY if self.held is None else Grasp.HOLDS

    def dispense(self, capsules):
        if self.held is None:
            self.spilt += capsules
        else:
            self.held += capsules
        return Dispensed(capsules, "")

    def activations(self, name):
        return self.grips

    def input_is(self, name, active, timeout=0.0):
        return (self._red if name == "red" else self.held is not None) == active


@pytest.fixture(autouse=True)
def own_folder(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_DATA_HOME", str(tmp_path))


def run(job, hand, **options):
    return run_job(job, Request(**options), "robot", hand, lambda *_: None)


CYCLE = "[{pick: [-30, 0, -300], height_mm: 10}, {place: [30, 0, -300], height_mm: 10}]"


@pytest.mark.parametrize("tools", [CUP, "inputs: {bottle: {role: held}}\n"])
def test_the_counts_are_those_of_the_parts(tools):
    robot = robot_with(tools + "grasp: {when_lost: go_on}")
    job, hand = prepared(robot, program(f"- {{repeat: 40, steps: {CYCLE}}}")), Hand(1, 0.3)
    summary = run(job, hand)
    placed = len(hand.set_down)
    assert min(placed, hand.missed, hand.dropped) > 5
    assert summary == (
        f"job.yaml is done: {placed + hand.dropped} picked, {placed} placed, "
        f"{hand.missed} missed, {hand.dropped} dropped"
    )


def test_by_default_a_part_that_is_not_there_ends_the_job_with_the_cup_off():
    job, hand = prepared(robot_with(CUP), program(f"  {CYCLE}")), Hand(mishaps=1)
    with pytest.raises(
        JobError, match=r"no part at -30, .* felt none in 3 tries. So far: .* 3 missed"
    ):
        run(job, hand)
    assert (hand.visited, hand.closed) == ([-30] * 3, False)
    hand.held = 0
    with pytest.raises(JobError, match="holds a part already"):
        run(job, hand)


@pytest.fixture(scope="module")
def filling():
    return prepared(JAWS, FILL)


@pytest.mark.parametrize("seed", range(40))
def test_filling_never_pours_onto_the_table_nor_records_a_lost_bottle(seed, filling):
    hand, resume = Hand(seed, 0.25), False
    for _ in range(60):
        try:
            run(filling, hand, batch="a", resume=resume)
            break
        except JobError as error:
            assert "--resume" in str(error)  # noqa: PT017
            resume = True
    assert hand.spilt == 0
    assert hand.set_down == [((60, y), 5) for y in (0, 20, 40)]
    rows = batch_record.Record(batch_record.path_of("a")).rows()
    assert [row["place"] for row in rows if row["verdict"] == "ok"] == [
        "full 1",
        "full 2",
        "full 3",
    ]


@pytest.mark.parametrize("is_back_at_once", [False, True])
def test_a_filled_bottle_that_has_left_the_jaws_stays_lost_whatever_is_in_them(
    filling, is_back_at_once
):
    class Slipping(Hand):
        def follow(self, moves, progress=None):
            if self.held == 5 and self.grips == 1:
                self.held, self.grips = (0 if is_back_at_once else None), 2
                raise JobError("the part was lost")
            super().follow(moves)

    with pytest.raises(JobError, match="bottle 1 was lost"):
        run(filling, hand := Slipping(), batch="a")
    hand.held = 0
    assert (
        run(filling, hand, batch="a", resume=True) == "batch a: 3 of 3 filled, 0 rejected, 1 lost"
    )
    first = batch_record.Record(batch_record.path_of("a")).rows()[0]
    assert (first["place"], first["verdict"], first["set_down"]) == (
        "lost",
        "count in doubt",
        False,
    )
    assert [content for _, content in hand.set_down[1:]] == [5, 5, 5]


@pytest.mark.parametrize("red", [True, False])
def test_a_branch_goes_one_way(red):
    steps = """
- if: red
  steps: [{move: [10, 0, -300]}]
  else: [{if: red, is: inactive, steps: [{move: [20, 0, -300]}]}]
- {wait_for: red, timeout_s: 1, else: [{move: [30, 0, -300]}]}
- move: [0, 0, -300]
"""
    run(prepared(robot_with(CUP), program(steps)), hand := Hand(red=red))
    assert hand.visited == ([10, 0] if red else [20, 30, 0])


def test_the_move_after_a_branch_is_checked_from_the_end_of_either_way():
    robot = robot_with(CUP + "keep_out: {post: {centre_mm: [0, 40], radius_mm: 5}}")
    steps = "- {if: red, steps: [{move: [-40, 0, -300]}], else: [{move: [-40, 40, -300]}]}\n"
    with pytest.raises(JobError, match=r"job.yaml:4: the path passes .* keep-out zone post"):
        prepared(robot, program(steps + "- move: [40, 40, -300]"))


def test_a_laser_in_a_branch_needs_arming():
    robot = robot_with("inputs: {red: {}}", "pan_tilt_laser")
    text = program("- {if: red, steps: [{pen: down}, {move: [10, 0]}]}")
    assert prepare(robot, Request(file="job.yaml", text=text), [0, 0]).lights


@pytest.mark.parametrize(
    ("steps", "words"),
    [
        ("- wait_for: read", "no input 'read'. Did you mean red"),
        ("- {wait_for: red, else: [pause]}", "needs timeout_s"),
        ("- {if: red}", "if needs steps"),
        ("- {if: red, is: on, steps: [pause]}", "is is 'on', which is unknown"),
        ("- {if: red, steps: [pause], else: [{move: [0, 0, -900]}]}", "out of reach"),
        ("- {pick: [0, 0, -300], height_mm: 5, gap_mm: 3}", "picks by suction"),
        ("- suction: yes", "suction is 'yes'"),
        ("- pause\nscene: {a: {kind: tray, at_mm: [0, 0, 0]}}", "size_mm is missing"),
    ],
)
def test_a_step_that_cannot_work_says_why(steps, words):
    with pytest.raises(JobError, match=words):
        prepared(robot_with(CUP), program(steps))


def test_the_example_s_bottles_are_seen_to_be_filled_and_set_on_the_tray():
    job = prepared(PHARMA, (files("delta_jobs") / "programs/fill_tray.yaml").read_text())
    stage = Stage(PHARMA)
    stage.arrange(job.scene)

    class Shown(Hand):
        def _close(self, closed):
            super()._close(closed)
            stage.hear_tool("gripper", 0, 0.02 if closed else 0.05, self.position)

        def dispense(self, capsules):
            stage.hear_tool("dispenser", len(self.visited), capsules, self.position)
            return super().dispense(capsules)

    run(job, hand := Shown())
    bottles = [body for body in stage.standing if body.name == "bottle"]
    seen = [(tuple(round(1000 * v) for v in body.at), body.capsules) for body in bottles]
    assert sorted(seen) == sorted(
        [((-90, 0, -370), 0), *(((*xy, -370), 5) for xy, _ in hand.set_down)]
    )
    assert len(seen) == 13


TRAY = "trays: {box: {first_mm: [30, 0, -300], pitch_mm: [20, 0], columns: 2, rows: 1}}\n"
PICK, PLACE = "{pick: [-30, 0, -300], height_mm: 10}", "{place: box, height_mm: 10}"


def loop_into_tray(robot, steps, hand):
    return run(prepared(robot, f"format: 1\nloop: true\n{TRAY}steps: [{steps}]"), hand)


@pytest.mark.parametrize(
    "steps",
    [
        f"{PICK}, {PLACE}",
        f"{PICK}, {{wait_s: 0.1}}, {PLACE}",
        f"{{if: red, steps: [{PICK}]}}, {PLACE}",
        f"{{if: red, steps: [{PICK}, {PLACE}]}}",
        f"{PICK}, {{if: red, steps: [{PLACE}], else: [{PLACE}]}}",
    ],
)
def test_a_full_tray_ends_its_loop_before_another_part_is_picked(steps):
    hand = Hand(red=True)
    summary = loop_into_tray(robot_with(CUP), steps, hand)
    assert summary.endswith("as box is full: 2 picked, 2 placed, 0 missed, 0 dropped")
    assert (hand.held, len(hand.set_down)) == (None, 2)


def test_a_part_that_might_have_gone_elsewhere_and_finds_its_tray_full_fails_the_job():
    other = "{place: [0, 50, -300], height_mm: 10}"
    steps = f"{PICK}, {{if: red, steps: [{PLACE}], else: [{other}]}}"
    with pytest.raises(JobError, match=r"box is full\. So far: 3 picked.* still holds a part\."):
        loop_into_tray(robot_with(CUP), steps, Hand(red=True))


def test_parts_that_a_grip_step_has_taken_each_get_a_place_of_their_own():
    hand = Hand()
    steps = f"{{move: [-30, 0, -300]}}, {{grip: close}}, {PLACE}"
    with pytest.raises(JobError, match="box is full"):
        loop_into_tray(PHARMA, steps, hand)
    assert [place for place, _ in hand.set_down] == [(30, 0), (50, 0)]
