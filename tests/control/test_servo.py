"""Following a stream of places, on a made-up clock."""

import dataclasses
import math

import numpy as np
import pytest

from delta_description import load_robot
from delta_hardware.drivers.simulator.driver import Simulator
from delta_motion import Path
from delta_motion.control.servo.clocks import TickClock
from delta_motion.control.servo.commander import ServoCommander
from delta_motion.control.state import RefusedError
from delta_motion.control.task import Ending
from delta_motion.control.tasks import goal_task
from grbl_rig import delta_file, homed_rig
from motion_judge import ROBOTS, assert_within_limits, inner_box, robot_with
from rig import Rig, jitter, rig_at
from senders import Message, Sender, circle, lag_and_error, play, through
from stack import rounds

ROBOT = robot_with("inputs: {door: {role: door}}")
FENCED = robot_with(
    "keep_in: {x_mm: [-80, 50], y_mm: [-80, 80], z_mm: [-320, -200]}\n"
    "keep_out: {post: {centre_mm: [0, 40], radius_mm: 8}, foil: {x_mm: [-50, -49.9]}}"
)
CENTRE = np.array([0, 0, -0.3])
CIRCLE = circle(CENTRE)
X, Y, Z = np.eye(3)
LONG = pytest.mark.long


class Streamed:
    """A rig, and the commander that takes its stream."""

    def __init__(self, rig):
        self.rig = rig
        self.commander = ServoCommander(rig.context, rig.link, rig.controller)

    def send(self, way, seconds, sender=None, seed=0, **options):
        play(self.rig, self.commander, (sender or Sender()).messages(way, seconds, seed), **options)

    def hold(self, point, seconds):
        self.send(through((0, point)), seconds)

    @property
    def points(self):
        return self.rig.kinematics.forward(self.rig.record())

    @property
    def reason(self):
        return self.rig.statuses[-1].reason

    def finish(self):
        """Let it come to rest, having kept every limit."""
        self.rig.rest()
        assert self.rig.state == "idle"
        assert_within_limits(self.rig.robot, self.rig.record())

    def lag_and_error(self, way, first, last):
        ticks = np.arange(round(first * 1000), round(last * 1000))
        return lag_and_error(ticks / 1000, self.points[ticks], way)

    def assert_stands_through(self, way, seconds):
        first = len(self.rig.joints)
        self.send(way, seconds)
        assert np.ptp(self.rig.record()[first:], axis=0).max() == 0


def streamed_at(point, robot=ROBOT, **options):
    return Streamed(rig_at(robot, point, **options))


@pytest.mark.parametrize(
    ("sender", "most_lag", "most_error"),
    [
        (Sender(jitter=0.002), 40, 0.3),
        (Sender(30, jitter=0.002), 70, 0.3),
        (Sender(500, jitter=0.002), 40, 0.3),
        (Sender(jitter=0.002, lost=0.1, repeated=0.1, overtaken=0.05), 45, 0.5),
        (Sender(burst=0.04), 80, 0.3),
        (Sender(jitter=0.002, stamped=False), 40, 1),
        (Sender(burst=0.024, stamped=False), 70, 1),
        (Sender(noise=2e-4), 40, 0.5),  # The places themselves are 0.35 mm off.
        (Sender(clock_offset=1e9, clock_drift=1e-4), 40, 0.3),
        (Sender(clock_step=(1.5, -0.2)), 40, 0.3),
        (Sender(clock_step=(1.5, 3600)), 40, 0.3),
    ],
)
def test_it_follows_a_circle_from_an_awkward_sender(sender, most_lag, most_error):
    robot = streamed_at(CIRCLE(0.0))
    robot.send(CIRCLE, 2.6, sender, seed=7)
    robot.finish()
    lag, error = robot.lag_and_error(CIRCLE, 1.2, 2.5)
    assert lag * 1000 < most_lag
    assert error * 1000 < most_error
    assert robot.rig.log == []


def test_late_chunks_do_not_brake_it():
    rng = np.random.default_rng(11)
    robot = streamed_at(CIRCLE(0.0))
    robot.rig.delay = lambda: rng.choice([1, 3, 18], p=[0.7, 0.25, 0.05])
    robot.send(CIRCLE, 2.6, Sender(jitter=0.002), seed=7)
    robot.finish()
    assert robot.rig.late_chunks > 3
    assert robot.lag_and_error(CIRCLE, 1.2, 2.5)[1] < 3e-4


def test_the_ticks_clock_settles_on_a_board_that_sets_off_late_and_ignores_a_late_report():
    """Tick 0 is at 5 s. The first report is a guess that is 14 ticks ahead."""
    clock = TickClock()
    clock.hear(14, True, 5.0)
    for tick in range(20, 500, 20):
        clock.hear(tick, True, 5 + tick / 1000)
    assert clock.time_of(500) == pytest.approx(5.5, abs=5e-4)
    for tick in range(500, 2000, 20):
        clock.hear(tick, True, 5 + tick / 1000)
    clock.hear(2000, True, 7.05)
    assert clock.time_of(2000) == pytest.approx(7, abs=2e-4)


def test_a_stall_of_motion_does_not_brake_it():
    """After the stall it finds a report first, and then the places that have waited."""
    robot = streamed_at(CIRCLE(0.0))
    messages = [
        one._replace(arrives=1.5355) if 1.5 < one.arrives < 1.5355 else one
        for one in Sender(jitter=0.002).messages(CIRCLE, 2, seed=7)
    ]
    switch = {1501: robot.rig.alive.remove, 1535: robot.rig.alive.add}
    play(robot.rig, robot.commander, messages, lambda ms: ms in switch and switch[ms]("motion"))
    robot.finish()
    assert robot.lag_and_error(CIRCLE, 1.4, 1.9)[1] < 3e-4


@pytest.mark.parametrize("step", [-0.03, 0.03])
def test_it_recovers_from_a_small_step_of_the_senders_clock(step):
    robot = streamed_at(CIRCLE(0.0))
    robot.send(CIRCLE, 5, Sender(clock_step=(1, step)))
    robot.finish()
    lag, error = robot.lag_and_error(CIRCLE, 4, 4.9)
    assert lag < 0.04
    assert error < 3e-4


@pytest.mark.parametrize("length", [0.0005, 0.02, 0.15])
def test_a_jump_is_a_straight_move_that_does_not_overshoot(length):
    start, end = CENTRE - X * length / 2, CENTRE + X * length / 2
    robot = streamed_at(start)
    robot.send(through((0.2, start), (0.2001, end)), 1)
    robot.finish()
    assert robot.points[:, 0].max() < end[0] + 1e-5
    assert np.abs(robot.points[:, 1:] - CENTRE[1:]).max() < ROBOT.limits.path_tolerance
    assert robot.points[-1] == pytest.approx(end, abs=1e-5)


def test_it_catches_up_with_a_stream_that_begins_far_away():
    robot = Streamed(Rig(ROBOT))
    way = circle(CENTRE + X * 0.06)
    began = len(robot.rig.joints) / 1000
    robot.send(way, 2)
    robot.finish()
    assert robot.lag_and_error(lambda times: way(times - began), began + 1.2, began + 1.9)[1] < 3e-4


def test_it_ends_on_the_last_place_of_a_stream_that_ceases():
    robot = streamed_at(CIRCLE(0.0))
    robot.send(CIRCLE, 1)
    ceased = robot.rig.ms
    robot.finish()
    assert robot.rig.ms - ceased < 450
    assert robot.points[-1] == pytest.approx(CIRCLE(0.992), abs=2e-5)


def test_it_brakes_short_of_a_far_place_when_the_stream_goes_stale():
    robot = streamed_at(CENTRE - X * 0.1)
    robot.rig.controller.set_override(0.3)
    robot.commander.command(CENTRE + X * 0.1, None)
    robot.rig.run(450)
    assert robot.rig.state == "idle"
    assert -0.1 < robot.points[-1, 0] < -0.05


def test_it_rests_within_the_limits_if_motion_dies():
    robot = streamed_at(CIRCLE(0.0))
    robot.send(CIRCLE, 0.7)
    robot.rig.alive.remove("motion")
    robot.rig.run(300)
    assert np.ptp(robot.rig.record()[-50:], axis=0).max() == 0
    assert_within_limits(ROBOT, robot.rig.record())


def wild_way(rng, low, high, seconds):
    """Jumps, dashes and rests."""
    times = np.cumsum(rng.choice([1e-4, 0.03, 0.2, 0.5], size=40))
    points = rng.uniform(low, high, (40, 3))
    rests = rng.random(40) < 0.2
    points[1:][rests[1:]] = points[:-1][rests[1:]]
    assert times[-1] > seconds
    return through(*zip(times, points, strict=True))


def wild_sender(rng):
    return Sender(
        rate=rng.choice([30, 125, 500]),
        jitter=rng.choice([0, 0.004]),
        burst=rng.choice([0, 0, 0.05]),
        lost=rng.choice([0, 0.3]),
        repeated=0.05,
        overtaken=0.05,
        noise=rng.choice([0, 0.001]),
        stamped=rng.random() < 0.6,
        clock_step=(rng.uniform(0, 2), rng.normal(0, 0.1)),
    )


@pytest.mark.shortened
@pytest.mark.parametrize("name", ROBOTS)
def test_no_stream_breaks_a_limit_or_gets_it_stuck(name):
    low, high = inner_box(ROBOTS[name])
    for seed in range(rounds(30, 1)):
        rng = np.random.default_rng([seed, len(name)])
        robot = streamed_at((low + high) / 2, ROBOTS[name], delay=jitter(rng))
        robot.send(wild_way(rng, low, high, 1.5), 1.5, wild_sender(rng), seed)
        robot.rig.rest()
        robot.hold(low, 1.5)
        robot.finish()
        assert robot.points[-1] == pytest.approx(low, abs=1e-5)


@pytest.mark.shortened
def test_no_stream_takes_it_into_a_zone_or_out_of_its_box():
    for seed in range(rounds(100, 3)):
        rng = np.random.default_rng(seed)
        robot = streamed_at(CENTRE, FENCED)
        robot.send(wild_way(rng, CENTRE - 0.07, CENTRE + 0.07, 2), 2, wild_sender(rng), seed)
        robot.finish()
        x, y, z = robot.points.T
        assert np.hypot(x, y - 0.04).min() > 0.008
        assert -0.0499 < x.min() <= x.max() < 0.05 + FENCED.limits.path_tolerance
        assert z.min() > -0.32 - FENCED.limits.path_tolerance


def test_it_stops_short_of_a_limit_with_a_word_and_follows_again():
    robot = streamed_at(CENTRE, FENCED)
    robot.send(through((0, CENTRE), (0.4, CENTRE + X * 0.1)), 1.2)
    assert 0.047 < robot.points[-1, 0] <= robot.points[:, 0].max() < 0.05 + 1e-6
    assert robot.reason.startswith("servo stops short of (0.052, 0, -0.3) m, which is 2 mm outside")
    robot.hold(CENTRE, 1.2)
    assert robot.points[-1] == pytest.approx(CENTRE, abs=1e-5)
    assert robot.reason == ""
    assert len(robot.rig.log) == 1
    robot.finish()


def test_the_word_keeps_up_with_a_stream_that_strays_further():
    robot = streamed_at(CENTRE, FENCED)
    robot.send(through((0, CENTRE), (0.4, CENTRE + X * 0.1)), 1.4)
    assert robot.reason.startswith("servo stops short of (0.1, 0, -0.3) m, which is 50 mm outside")
    assert len(robot.rig.log) == 1


def test_it_follows_along_the_very_floor_of_its_box():
    way = circle(np.array([0, -0.02, -0.32]), radius=0.03)
    robot = streamed_at(way(0.0), FENCED)
    robot.send(way, 2)
    robot.finish()
    assert robot.lag_and_error(way, 1, 1.9)[1] < 3e-4


@pytest.mark.parametrize(("place", "zone"), [(Y * 0.07, "post"), (X * -0.0703, "foil")])
def test_it_waits_before_a_zone_that_is_in_the_way(place, zone):
    robot = streamed_at(CENTRE, FENCED)
    robot.hold(CENTRE + place, 1.5)
    assert "the way there passes" in robot.reason
    assert f"keep-out zone {zone}" in robot.reason
    robot.hold(CENTRE - Y * 0.02, 1.2)
    robot.finish()
    assert robot.points[-1] == pytest.approx(CENTRE - Y * 0.02, abs=1e-5)
    assert robot.reason == ""


@pytest.mark.parametrize(
    ("point", "words"),
    [
        ([0, 0, -300], "did you mean z: -0.3?"),
        ([math.nan, 0, -0.3], "not finite"),
        ([0, -math.inf, -0.3], "not finite"),
        ([1e300, 0, 0], "out of reach"),
        ([0, 0, 0], "servo stops short of (0, 0, 0) m"),
    ],
)
def test_bad_places_move_nothing(point, words):
    robot = streamed_at(CENTRE)
    for _ in range(20):
        robot.commander.command(np.array(point, dtype=float), None)
        robot.rig.run(8)
    assert words in robot.reason
    assert robot.rig.state == "idle"
    assert np.ptp(robot.rig.record(), axis=0).max() == 0
    assert len(robot.rig.log) == 1


@pytest.mark.parametrize("bad", [math.nan, 1.0])
def test_it_rides_out_one_bad_place(bad):
    messages = Sender().messages(CIRCLE, 2)
    messages[180] = messages[180]._replace(point=np.full(3, bad))
    robot = streamed_at(CIRCLE(0.0))
    play(robot.rig, robot.commander, messages)
    robot.finish()
    assert robot.lag_and_error(CIRCLE, 1.2, 1.9)[1] < 3e-4


def test_a_frozen_stamp_is_named():
    robot = streamed_at(CENTRE)
    play(
        robot.rig, robot.commander, [Message(k / 100, 5.0, CENTRE + X * k / 1e4) for k in range(80)]
    )
    assert "the same stamp again and again" in robot.reason
    assert robot.rig.state == "idle"
    assert robot.points[-1] == pytest.approx(CENTRE, abs=1e-5)


def _pause_and_resume(rig):
    rig.controller.pause()
    with pytest.raises(RefusedError):
        rig.controller.resume()


HALTS = {
    "stop": lambda rig: rig.controller.stop(),
    "pause": lambda rig: rig.controller.pause(),
    "pause and resume": _pause_and_resume,
    "door": lambda rig: rig.driver.set_input(0, True),
    "estop": lambda rig: rig.estop(),
    "goal": lambda rig: rig.go(CENTRE),
}


@pytest.mark.parametrize("after", [1, *(pytest.param(ms, marks=LONG) for ms in (30, 90)), 400])
@pytest.mark.parametrize("halt", HALTS)
def test_after_a_halt_it_waits_for_a_fresh_start(halt, after):
    robot = streamed_at(CIRCLE(0.0))
    rig = robot.rig
    robot.send(CIRCLE, 1, each_millisecond=lambda ms: ms == after + 1 and HALTS[halt](rig))
    rig.driver.set_input(0, False)
    if halt == "estop":
        rig.controller.reset()
    else:
        assert_within_limits(ROBOT, rig.record())
    robot.assert_stands_through(CIRCLE, 0.3)
    assert rig.state == "idle"
    assert robot.reason.startswith("servo is ignored")
    rig.run(1510)
    robot.hold(CENTRE - Y * 0.01, 0.5)
    assert robot.points[-1] == pytest.approx(CENTRE - Y * 0.01, abs=1e-5)
    assert robot.reason == ""


@pytest.mark.parametrize("way", [CIRCLE, through((0, CIRCLE(0.0)))], ids=["moving", "standing"])
@pytest.mark.parametrize(("halt", "cause"), [("pause", "was paused"), ("door", "door was opened")])
def test_a_pause_or_a_door_ends_it_and_offers_no_resume(halt, cause, way):
    robot = streamed_at(CIRCLE(0.0))
    rig = robot.rig
    robot.send(way, 0.6, each_millisecond=lambda ms: ms == 300 and HALTS[halt](rig))
    ended, ignored = rig.log
    assert ended.endswith(f"{cause}, which ends servo")
    assert ignored.endswith("Stop sending for 1.5 s, and then begin again")
    assert "paused" not in {status.state for status in rig.statuses}
    assert rig.state == "idle"


def test_a_stop_between_two_slow_messages_holds():
    robot = streamed_at(CENTRE)
    robot.commander.command(CENTRE + X * 0.1, None)
    robot.rig.run(900)
    robot.rig.controller.stop()
    robot.assert_stands_through(CIRCLE, 0.3)


def test_a_job_keeps_a_stream_out_even_after_its_end():
    robot = streamed_at(CENTRE)
    robot.rig.controller.claim(5, "drawing")
    robot.assert_stands_through(CIRCLE, 0.2)
    assert "the job drawing has the robot" in robot.reason
    robot.rig.controller.release(5, False)
    robot.assert_stands_through(CIRCLE, 0.2)


def test_a_stream_may_follow_another_and_a_goal_at_once():
    robot = streamed_at(CENTRE)
    robot.hold(CENTRE + X * 0.01, 0.2)
    robot.rig.rest()
    outcomes = robot.rig.go(CENTRE - X * 0.1)
    robot.rig.run(150)
    robot.hold(CENTRE + Y * 0.01, 1)
    robot.finish()
    assert outcomes[0].ending is Ending.INTERRUPTED
    assert robot.points[-1] == pytest.approx(CENTRE + Y * 0.01, abs=1e-5)


def test_the_laser_of_a_path_that_it_takes_over_from_goes_dark():
    rig = Rig(load_robot("pan_tilt_laser"))
    start = rig.point
    rig.controller.arm(True)
    rig.until(lambda: rig.statuses[-1].armed)
    rig.follow(Path().set_tool("laser", 1).line(start + X * 0.05, feed=0.02))
    rig.until(lambda: rig.tools["laser"][-1] > 0)
    robot = Streamed(rig)
    first = len(rig.joints) + 25
    robot.send(circle(start, radius=0.01), 1)
    assert np.ptp(robot.points[first:, 1]) > 0.015
    assert max(rig.tools["laser"][first:]) == 0


@pytest.mark.parametrize("override", [0.1, 0.5])
def test_the_speed_override_holds(override):
    robot = streamed_at(CENTRE - X * 0.1)
    robot.rig.controller.set_override(override)
    robot.hold(CENTRE + X * 0.1, 1.5)
    joints = robot.rig.record()
    assert robot.points[-1, 0] > -0.09
    assert (np.abs(np.diff(joints, axis=0)) * 1000 < override * np.array(ROBOT.top_speeds)).all()
    speeds = np.linalg.norm(np.diff(robot.points, axis=0), axis=1) * 1000
    assert speeds.max() < override * ROBOT.limits.tool_speed
    speeding_up = np.abs(np.diff(joints[: speeds.argmax() // 2], 2, axis=0)) * 1e6
    assert (speeding_up < override**2 * np.array(ROBOT.limits.joint_accel)).all()


def test_a_lowered_override_slows_it_at_once():
    robot = streamed_at(CIRCLE(0.0))
    lower = robot.rig.controller.set_override
    robot.send(CIRCLE, 1.2, each_millisecond=lambda ms: ms == 700 and lower(0.05))
    speeds = np.linalg.norm(np.diff(robot.points, axis=0), axis=1) * 1000
    assert speeds[850:].max() < 0.05 * ROBOT.limits.tool_speed
    robot.finish()


@pytest.mark.parametrize(
    "preset",
    [
        "gantry_plotter",
        "fivebar_plotter",
        "pan_tilt_laser",
        "kossel",
        "servo_delta",
        "feetech_delta",
        "picker_delta",
    ],
)
def test_every_kind_of_machine_follows(preset):
    config = load_robot(preset)
    rig = Rig(config)
    sheet = config.mechanism.sheet
    centre = np.append(np.reshape(sheet, (2, 2)).mean(0), 0) if sheet else rig.point - Z * 0.02
    way = circle(centre, radius=0.006, hertz=0.7)
    robot = streamed_at(way(0.0), config)
    robot.send(lambda times: way(times) + Z * bool(sheet), 2, Sender(jitter=0.002))
    robot.finish()
    assert robot.lag_and_error(way, 1.2, 1.9)[1] < 1e-4


def test_a_wrist_keeps_its_turn_with_a_tool_off_its_axis():
    rig = Rig(robot_with("tool_offset_mm: [20, 5, -10]", "delta_x1"))
    centre = rig.point - Z * 0.03
    way = circle(centre, radius=0.02, hertz=0.7)
    rig.submit(goal_task(rig.context, way(0.0), yaw=1.0))
    rig.rest()
    del rig.joints[:-1]
    robot = Streamed(rig)
    robot.send(way, 2)
    rig.rest()
    assert rig.record()[:, 3] == pytest.approx(1.0, abs=1e-12)
    assert robot.lag_and_error(way, 1.2, 1.9)[1] < 1e-4


@pytest.mark.parametrize("payload", [0, 0.2])
def test_a_wild_stream_keeps_the_motors_torque(payload):
    config = load_robot("picker_delta")
    centre = Rig(config).point - Z * 0.04
    robot = streamed_at(centre, config)
    robot.rig.controller.set_payload(payload)
    robot.send(wild_way(np.random.default_rng(1), centre - 0.03, centre + 0.03, 1.5), 1.5)
    robot.rig.rest()
    share = robot.rig.context.torque.load(robot.rig.record().T, payload).highest()[0]
    assert 0.3 < share < config.torque_percent / 100


def test_a_grbl_board_follows_later():
    rig = homed_rig(delta_file("grbl"))
    way = circle(CENTRE, hertz=0.5)
    rig.go(way(0.0))
    rig.rest()
    first = len(rig.steps)
    Streamed(rig).send(way, 3.5, Sender(jitter=0.002))
    rig.rest()
    ticks = np.arange(2000, 3400)
    points = rig.kinematics.forward(rig.true_joints(first)[ticks])
    lag, error = lag_and_error(ticks / 1000, points, way)
    assert rig.state == "idle"
    assert lag < 0.25
    assert error < 0.001


def test_drives_that_commit_too_far_ahead_are_refused():
    class Sluggish(Simulator):
        def read(self):
            return dataclasses.replace(super().read(), lead=600)

    robot = Streamed(Rig(ROBOT, driver=Sluggish))
    robot.commander.command(CENTRE, None)
    assert "these are committed 600 ms ahead" in robot.reason
    robot.assert_stands_through(CIRCLE, 0.2)
