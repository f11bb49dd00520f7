"""Picking from a belt and a table, with the real controller and bridge on a made-up clock."""

import contextlib
import math

import numpy as np
import pytest

from belt_rig import BINS, SORTED, STIFF_PICKER, TOP, BeltRig, picker
from delta_kinematics.keep_out import signed_distance
from delta_motion import PathError
from delta_motion.control.picking.order import Destination
from delta_motion.control.state import RefusedError
from delta_motion.control.task import Ending
from motion_judge import STIFF, assert_within_limits, robot_with
from stack import rounds
from torque_judge import shares

ENCODER = "encoder: {counts_per_mm: 10}"
FIXED_LIMITS = robot_with(
    "tools: {gripper: null, suction: {grip_s: 0.05, release_s: 0.03, sensor_pin: A1}}\n"
    "tool_offset_mm: [0, 0, -40]\nparts: {red: {}, blue: {}}\nlimits: {tool_accel_mm_s2: 15000}\n"
    "conveyor: {direction_deg: 20, speed_mm_s: 150, window_mm: [-90, 90]}",
    STIFF,
)


def assert_sound(rig):
    robot, joints = rig.robot, rig.record()
    assert_within_limits(robot, joints)
    if robot.limits.torque_percent:
        assert shares(robot, joints).max() <= robot.limits.torque_percent / 100 + 0.02
    for name, point in rig.set_down:
        assert point == pytest.approx(BINS[name], abs=1e-4)
    for point, _, _ in rig.grips if robot.conveyor else ():
        assert -0.09 <= point @ rig.ahead <= 0.09


@pytest.mark.parametrize(
    "robot",
    [picker(), picker(300, conveyor=ENCODER), FIXED_LIMITS],
    ids=["150 mm/s", "300 mm/s by an encoder", "askew, by fixed limits"],
)
def test_it_meets_each_part_once_moves_with_it_and_sorts_it(robot):
    rig = BeltRig(robot)
    rig.feed(4, robot.conveyor.speed * 0.9)
    task, outcome = rig.sort(4)
    assert outcome == (Ending.DONE, "4 picked, 4 placed, 0 missed, 0 dropped")
    assert len(rig.grips) == len(rig.set_down) == 4
    assert rig.worst_error < 0.0005
    assert task.counts.picks_per_min == pytest.approx(60 / 0.9, rel=0.15)
    assert_sound(rig)


def test_the_tool_s_speed_limit_holds_for_the_arch_and_the_belt_together():
    rig = BeltRig(picker(more="limits: {tool_speed_mm_s: 300}"))
    rig.add("red", -0.3)
    rig.run(400)
    downstream = (Destination(("red",), ((0.13, 0.0, -0.348),), True),)
    assert rig.sort(1, destinations=downstream)[1].ending is Ending.DONE
    assert_within_limits(rig.robot, rig.record())


def test_in_a_crowd_it_takes_the_furthest_that_it_can_and_counts_the_rest_as_missed():
    rig = BeltRig(picker(more=STIFF_PICKER))
    rig.feed(16, 0.03)
    rig.run(1300)
    task, outcomes = rig.pick(destinations=SORTED, count=math.inf)
    rig.until(lambda: task.counts.placed + task.counts.missed == 16)
    assert len(rig.set_down) == task.counts.placed == len(rig.grips) >= 6
    assert np.mean([point[0] for point, _, _ in rig.grips]) > 0.04
    # Each cycle waits behind the last, so the robot never stands for want of a plan.
    assert np.diff([ms for _, _, ms in rig.grips]).max() < 560
    assert rig.worst_error < 0.0005
    rig.controller.stop()
    rig.until(lambda: outcomes)
    assert_sound(rig)


def test_a_class_is_picked_alone_and_held_above_the_belt():
    rig = BeltRig(picker())
    rig.add("blue", -0.15)
    rig.add("red", -0.19, 0.02)
    task, outcomes = rig.pick(classes=("red",))
    rig.until(lambda: outcomes)
    assert (outcomes[0].ending, task.part_class, rig.held.name) == (Ending.DONE, "red", "red")
    assert rig.point[1:] == pytest.approx([0.02, TOP + 0.02], abs=1e-4)
    assert (task.counts.missed, rig.controller.payload) == (0, 0.01)
    assert "holds a part already" in rig.sort(1)[1].message


def test_without_a_sensor_a_cup_that_is_on_goes_for_no_second_part():
    rig = BeltRig(picker(None, "tools: {suction: {sensor_pin: null}}"))
    rig.add("red", 0.0)
    rig.add("red", 0.05)
    assert rig.sort(1, destinations=())[1].ending is Ending.DONE
    assert "the suction is on, so the tool holds a part already" in rig.sort(1)[1].message
    assert len(rig.grips) == 1


def test_a_tray_takes_one_part_in_each_place_until_it_is_full():
    rig, places = BeltRig(picker()), ((0, 0.1, -0.348), (0.03, 0.1, -0.348))
    rig.feed(4, 0.06)
    task, outcome = rig.sort(5, destinations=(Destination((), places, False),))
    assert outcome.message.endswith("there is no more room")
    assert task.used == [2]
    assert np.allclose([point for _, point in rig.set_down], places, atol=1e-4)


def test_on_a_table_it_takes_the_nearest_first_and_leaves_what_is_out_of_reach():
    rig = BeltRig(picker(None))
    for name, x in (("red", 0.06), ("blue", 0.01), ("red", 0.4)):
        rig.add(name, x)
    rig.run(100)
    _, outcome = rig.sort(3, timeout=0.5)
    assert [name for name, _ in rig.set_down] == ["blue", "red"]
    assert (
        "waited 0.5 s for a part within reach; for the one at (400, 0, -350) mm" in outcome.message
    )
    assert rig.worst_error < 1e-5
    assert_sound(rig)


def test_from_the_home_pose_it_reaches_a_part_for_which_it_cannot_rise_first():
    rig = BeltRig(picker(None))
    rig.add("red", -0.12, 0.02)
    assert rig.sort(1, timeout=1)[1].ending is Ending.DONE


def test_a_zone_over_the_belt_is_kept_out_of():
    zone = "keep_out: {post: {x_mm: [-100, -20], y_mm: [-60, 60], z_mm: [-360, -320]}}"
    rig = BeltRig(picker(more=zone))
    rig.feed(2, 0.15)
    assert rig.sort(2)[1].ending is Ending.DONE
    points = rig.kinematics.forward(rig.record()).T
    assert signed_distance(dict(rig.robot.keep_out)["post"], points).min() > 0


def test_the_override_slows_the_arches_and_not_the_tracking():
    seconds = []
    for override in (1.0, 0.5):
        rig = BeltRig(picker())
        rig.controller.set_override(override)
        rig.add("red", -0.2)
        rig.sort(1)
        assert rig.worst_error < 0.0005
        seconds.append((rig.ms - rig.grips[0][2]) / 1000 - 0.08)
    assert seconds[1] / seconds[0] == pytest.approx(1.75, abs=0.2)


def test_a_stop_while_it_moves_with_the_part_brakes_against_the_ground():
    rig = BeltRig(picker(300, "tools: {suction: {grip_s: 0.2}}"))
    rig.add("red", -0.25)
    _, outcomes = rig.pick(destinations=SORTED)
    rig.until(lambda: rig.grips)
    rig.controller.stop()
    rig.until(lambda: outcomes, most=150)
    assert math.dist(rig.point, rig.grips[0][0]) < 0.02
    assert_sound(rig)


def test_grips_that_get_nothing_are_counted_and_end_it():
    rig = BeltRig(picker(more="grasp: {when_lost: stop, retries: 1}"))
    rig.leaks = True
    rig.feed(4, 0.1)
    task, outcome = rig.sort(4)
    assert "no part: vacuum felt none in 2 tries" in outcome.message
    assert (task.counts.picked, task.counts.missed, rig.tools["suction"][-1]) == (0, 2, 0)


def test_a_part_that_falls_off_is_dropped_and_not_placed():
    rig = BeltRig(picker())
    rig.feed(2, 0.12)
    task, outcomes = rig.pick(destinations=SORTED)
    rig.until(lambda: rig.held)
    rig.run(60)
    rig.held = None
    rig.until(lambda: outcomes)
    assert str(task.counts) == "2 picked, 1 placed, 0 missed, 1 dropped"


def change_speed(rig, to):
    """At 1 m/s²."""
    while abs(rig.speed - to) > 1e-3:
        rig.speed += math.copysign(1e-3, to - rig.speed)
        rig.run(1)
    rig.speed = to


@pytest.mark.parametrize("wait", range(380, 700, 80))
def test_with_an_encoder_a_belt_that_stops_in_mid_pick_costs_no_blind_grip(wait):
    rig = BeltRig(picker(conveyor=ENCODER))
    rig.add("red", -0.17)
    task, outcomes = rig.pick(destinations=SORTED)
    rig.run(wait)
    change_speed(rig, 0.0)
    rig.run(800)
    if not rig.grips:
        assert task.waiting == "a part; the belt stands still"
    change_speed(rig, 0.15)
    rig.until(lambda: outcomes or task.counts.missed)
    assert len(rig.grips) == 1
    assert rig.worst_error < (0.002 if outcomes else 0.012)
    assert_sound(rig)


@pytest.mark.parametrize(
    ("conveyor", "speed", "words"),
    [
        ("encoder: null", 0.0, "moves at 0 mm/s, but by conveyor.speed_mm_s the belt runs at 150"),
        ("encoder: null", -0.03, "moves at -30 mm/s"),
        (ENCODER, -0.05, "the belt runs backward, at 50 mm/s"),
    ],
)
def test_a_belt_that_stops_unmeasured_or_reverses_ends_it_with_no_pick(conveyor, speed, words):
    rig = BeltRig(picker(conveyor=conveyor))
    rig.add("red", -0.25)
    _, outcomes = rig.pick(destinations=SORTED)
    rig.run(300)
    change_speed(rig, speed)
    rig.until(lambda: outcomes, most=3000)
    assert words in outcomes[0].message
    assert rig.grips == []


def test_a_stain_that_stands_still_is_never_picked():
    rig = BeltRig(picker())
    tell = rig._tell
    rig._tell = lambda stamp, seen: tell(stamp, [*seen, ("red", np.array([-0.2, 0.045, TOP]))])
    rig.feed(12, 0.12)
    assert rig.sort(3)[1].ending is Ending.DONE
    assert rig.worst_error < 0.0005
    assert max(part.origin[1] for part in rig.parts.parts) < 0.04  # The stain is not listed.


@pytest.mark.parametrize(
    ("age", "points", "words"),
    [
        (5.0, [[-0.1, 0, TOP]], "parts is stamped 5.0 s ago"),
        (-0.5, [[-0.1, 0, TOP]], "parts is stamped 0.50 s in the future"),
        (0.0, [[-0.1, 0, TOP]] * 500, "parts has 500 parts at once"),
        (0.0, [[-100, 0, -350]], "Positions are in metres"),
        (0.0, [[math.nan, 0, TOP]], "not finite"),
    ],
)
def test_a_bad_message_is_named_and_nothing_moves(age, points, words):
    rig = BeltRig(picker())
    rig.is_blind = True
    rig.run(5000 * (age > 1) + 100)
    _, outcomes = rig.pick()
    rig.parts.hear("parts", "", rig.clock() - age, np.array(points, dtype=float))
    rig.until(lambda: outcomes, most=1200)
    assert words in outcomes[0].message
    assert words in rig.warnings[0]
    assert np.ptp(rig.record(), axis=0).max() == 0


@pytest.mark.parametrize(
    ("order", "words"),
    [
        ({"classes": ("rde",)}, "no class of parts 'rde'. Did you mean red?"),
        ({"height": 0.0}, "sweep the other parts away"),
        ({"height": 20.0}, "a height is 20 m"),
        ({"count": 2}, "give a destination"),
        ({"gap": 0.01}, "picks by suction"),
        ({"destinations": (Destination((), ((0, 120, -348),), True),)}, "did you mean y: 0.12"),
    ],
)
def test_a_bad_order_is_refused(order, words):
    with pytest.raises(PathError, match=words.replace("?", r"\?")):
        BeltRig(picker()).pick(**order)


def test_jaws_are_open_when_they_come_down_and_close_on_the_moving_part():
    text = "conveyor: {speed_mm_s: 100, window_mm: [-90, 90]}\ntool_offset_mm: [0, 0, -40]\n"
    rig = BeltRig(robot_with(text + "parts: {red: {}, blue: {}}"))
    rig.feed(2, 0.12)
    assert rig.sort(2, gap=0.02)[1].ending is Ending.DONE
    assert min(rig.tools["gripper"]) == pytest.approx(0.02)
    assert rig.worst_error < 0.0005
    assert len(rig.grips) == 2


@pytest.mark.shortened
@pytest.mark.parametrize("seed", range(rounds(20, 3)))
def test_messages_that_are_up_to_50_ms_late_do_not_move_the_landing(seed):
    rng = np.random.default_rng(seed)
    rig = BeltRig(
        picker(more=STIFF_PICKER, conveyor=ENCODER), delay=lambda: int(rng.integers(1, 50))
    )
    rig.feed(20, 0.1, seed)
    assert rig.sort(4)[0].counts.placed == len(rig.grips) == 4
    assert rig.worst_error < 0.0005


@pytest.mark.shortened
@pytest.mark.parametrize("seed", range(rounds(60, 3)))
def test_through_random_pauses_overrides_and_late_messages_every_count_is_true(seed):
    rng = np.random.default_rng(seed)
    robot = picker(rng.choice([100, 150, 300]), conveyor=rng.choice([ENCODER, "encoder: null"]))
    rig = BeltRig(robot, delay=lambda: rng.choice([1, 2, 5, 12], p=[0.6, 0.2, 0.1, 0.1]))
    rig.feed(12, robot.conveyor.speed * 0.55, seed)
    task, outcomes = rig.pick(destinations=SORTED, count=math.inf)
    for _ in range(10):
        rig.run(int(rng.integers(30, 600)))
        with contextlib.suppress(RefusedError):
            if rng.random() < 0.3:
                rig.controller.set_override(rng.choice([0.5, 0.8, 1.0]))
            else:
                rig.controller.pause()
                rig.run(int(rng.integers(1, 250)))
                rig.controller.resume()
    rig.until(
        lambda: (
            outcomes
            or not (rig.parts.parts or any(p.origin[0] + rig.travel < 0.1 for p in rig.lying))
        )
    )
    rig.run(1500)
    counts = task.counts
    assert outcomes == []
    assert (counts.picked, counts.placed, counts.dropped) == (len(rig.set_down),) * 2 + (0,)
    assert counts.missed == len(rig.lying)
    assert (rig.held, rig.tools["suction"][-1], rig.controller.payload) == (None, 0, 0)
    assert_sound(rig)
