"""Recorded test moves, and a procedure that has the robot alone, on a made-up clock."""

import dataclasses
import functools
import math

import numpy as np
import pytest

from delta_client.procedures.machine import StalledError
from delta_description import DeltaError
from delta_hardware.driver import Accelerations
from delta_kinematics import Kinematics
from delta_motion import Path, plan
from delta_motion.control.state import RefusedError
from delta_motion.control.task import Ending
from delta_physics.driver import PhysicsSimulator
from offline import run_delta
from procedure_rig import RigMachine, StridingRig
from rig import Rig
from trials import END, START, TUNED, TUNING, UNTUNED, WITHOUT_CELL, arch_to

pytestmark = pytest.mark.slow


class Spied(PhysicsSimulator):
    """Keeps what its motors were told in motion. `spoil` may change the readings, or raise."""

    def __init__(self, robot, clock):
        super().__init__(robot, clock)
        self.told = []
        self.spoil = lambda readings: readings

    def _before_advance(self, tick):
        setpoints = self._setpoints
        ticks = np.arange(setpoints.tick + 1, min(tick, setpoints.last) + 1)
        self.told += list(setpoints.commands_at(ticks))
        super()._before_advance(tick)

    def take_accelerations(self):
        return self.spoil(super().take_accelerations())


def machine_at_start(robot=UNTUNED):
    machine = RigMachine(robot, functools.partial(StridingRig, driver=Spied))
    machine.follow(Path().line(START).dwell(0.3))
    machine.rig.driver.told.clear()
    return machine


def when(rig, condition, event):
    """Have `event` happen once."""

    def look():
        if condition():
            del rig.after_stride
            event()

    rig.after_stride = look


def at_tick(rig, tick, event):
    when(rig, lambda: len(rig.driver.told) >= tick, event)


def work(rig, name, active=True):
    rig.driver.set_input(rig.robot.inputs.index(name), active)


def assert_plans_as_before(machine):
    rig = machine.rig
    path = Path().line([0, -0.04, -0.33])
    expected = plan(rig.robot, path, rig.point).commands()[1]
    rig.driver.told.clear()
    machine.follow(path)
    assert np.array(rig.driver.told[5:]) == pytest.approx(expected[6:], abs=1e-6)


@pytest.mark.parametrize(
    ("robot", "tuning", "percent", "payload"),
    [(UNTUNED, TUNING, 70, 0.1), (TUNED, None, 30, 0.0)],
)
def test_a_record_has_the_trial_s_plan_as_executed_and_leaves_the_robot_as_it_was(
    robot, tuning, percent, payload
):
    machine = machine_at_start(robot)
    rig = machine.rig
    rig.controller.set_override(0.3)
    got = machine.record(arch_to(END), tuning, percent, payload)
    expected = plan(robot.with_trial(tuning, percent), arch_to(END), START, payload=payload)
    assert got.setpoints == pytest.approx(expected.sample()[1], abs=1e-7)
    assert got.commands == pytest.approx(expected.commands()[1], abs=1e-6)
    assert got.commands[2:] == pytest.approx(np.array(rig.driver.told[1:]), abs=1e-12)
    assert (machine.payload(), rig.state, rig.statuses[-1].job) == (0, "idle", "")
    rig.controller.set_override(1.0)
    assert_plans_as_before(machine)


def test_the_readings_are_on_the_clock_of_the_rows():
    got = machine_at_start().record(arch_to(END), TUNING, 60, 0.0)
    assert 0 < got.times[0] < 0.002
    assert got.times[-1] == pytest.approx((len(got.setpoints) - 1) / 1000, abs=0.002)
    planned = np.diff(Kinematics(UNTUNED).forward(got.setpoints)[:, 0], 2) * 1e6
    felt = got.accelerations[:, 0] - got.accelerations[:, 0].mean()
    rows = np.arange(1, len(planned) + 1)
    delays = np.arange(-20, 21)
    errors = [np.std(np.interp(rows + ms, 1000 * got.times, felt) - planned) for ms in delays]
    assert 0 <= delays[np.argmin(errors)] <= 2  # The sensor's own is about 1 ms.
    assert min(errors) < 0.3 * planned.std()


def test_bridge_admits_a_trial_s_offsets_only_while_it_runs():
    robot = dataclasses.replace(
        UNTUNED,
        limits=dataclasses.replace(
            UNTUNED.limits, torque_percent=None, joint_accel=(60.0,) * 3, joint_speed=(4.0,) * 3
        ),
    )
    machine = machine_at_start(robot)
    rig = machine.rig
    sent = []
    obey = rig.bridge.obey
    rig.bridge.obey = lambda command: (sent.append(command), obey(command))[1]
    machine.record(Path().dwell(0.1), TUNING, 60, 0.0)
    rig.run(40)
    (chunk,) = [command for command in sent if command.kind == "PLAY"]
    assert np.abs(chunk.offsets).max() > 1e-4
    obey(dataclasses.replace(chunk, first_tick=rig.bridge.read().tick + 1))
    assert "an offset that is larger than its compensators allow" in rig.bridge.fault


EVENTS = {
    "stop": (lambda rig: rig.controller.stop(), "^stopped$"),
    "pause": (lambda rig: rig.controller.pause(), "tuning has ended, as the robot was paused"),
    "door": (lambda rig: work(rig, "lid"), "tuning has ended, as lid was opened"),
    "estop": (lambda rig: rig.estop(), "emergency stop"),
    "node": (lambda rig: rig.restart("jobs"), "jobs restarted"),
}
STAGES = {
    "planning": lambda rig: rig._deferred,
    "offered": lambda rig: any(command.kind == "PLAY" for _, command in rig._commands),
    "in flight": lambda rig: len(rig.driver.told) > 200,
    "ringing out": lambda rig: len(rig.driver.told) > 500,
}


def interruptions():
    """Each event and each stage twice. The other pairs are long."""
    for row, event in enumerate(EVENTS):
        for column, stage in enumerate([*STAGES, "between two"]):
            is_chosen = (row + column) % len(EVENTS) in (1, 3)
            yield pytest.param(event, stage, marks=() if is_chosen else pytest.mark.long)


@pytest.mark.parametrize(("event", "stage"), list(interruptions()))
def test_an_interruption_at_any_stage_is_named_and_leaves_the_robot_as_it_was(event, stage):
    machine = machine_at_start()
    rig = machine.rig
    happen, words = EVENTS[event]

    def procedure():
        with machine.alone("tuning"):
            if stage in STAGES:
                when(rig, lambda: STAGES[stage](rig), lambda: happen(rig))
            else:
                machine.record(Path().dwell(0.05), TUNING, 60, 0.0)
                happen(rig)
                rig.run(100)
            machine.record(arch_to(END), TUNING, 60, 0.2)
            pytest.fail("it gave a record")

    with pytest.raises(DeltaError, match=words):
        procedure()
    rig.run(400)
    assert "bad trajectory" not in rig.bridge.fault
    assert not rig.bridge.trials.is_running
    assert rig.statuses[-1].job == ""
    assert rig.state == ("fault" if event in ("estop", "node") else "idle")
    work(rig, "lid", False)
    rig.controller.reset()
    rig.run(100)
    machine.home()
    assert_plans_as_before(machine)


def test_a_goal_that_follows_a_stop_at_once_is_not_planned_by_the_trial():
    machine = machine_at_start()
    rig = machine.rig
    outcomes = []

    def stop_and_go():
        rig.controller.stop()
        outcomes.append(rig.go(END))

    when(rig, lambda: STAGES["offered"](rig), stop_and_go)
    with pytest.raises(DeltaError, match="stopped"):
        machine.record(Path().arch(END, 0.02), TUNING, 70, 0.0)
    rig.until(lambda: outcomes[0])
    assert outcomes[0][0].ending is Ending.DONE
    assert len(rig.driver.told) >= len(plan(UNTUNED, Path().line(END), START).sample()[0]) - 2


def test_a_silent_client_loses_the_robot():
    machine = machine_at_start()
    machine.is_alive = False
    with pytest.raises(DeltaError, match="its client was silent for 3 s"):
        machine.record(Path().line(END, feed=0.02), None, 35, 0.0)
    assert machine.rig.state == "idle"
    assert machine.rig.point[0] < END[0] - 0.04


def test_a_motion_that_dies_leaves_no_trial_behind():
    machine = machine_at_start()
    rig = machine.rig
    at_tick(rig, 200, lambda: rig.alive.remove("motion"))
    rig.until = functools.partial(rig.until, most=100)
    with pytest.raises(AssertionError, match="it never happened"):
        machine.record(arch_to(END), TUNING, 60, 0.0)
    assert "motion is silent" in rig.bridge.fault
    assert not rig.bridge.trials.is_running


def unplugged(_):
    raise DeltaError("the accelerometer does not answer.")


def none_of(readings):
    return Accelerations(*(rows[:0] for rows in readings))


def misdated(readings):
    return readings._replace(ticks=readings.ticks + 15)


@pytest.mark.parametrize(
    ("spoil", "ticks", "words"),
    [
        (unplugged, (200, 220), "the accelerometer does not answer"),
        (none_of, (200, 220), "20 ms of the accelerometer's readings were lost"),
        (none_of, (200, math.inf), "the accelerometer's readings have stopped"),
        (misdated, (200, math.inf), r"out of time with the steps by 1\d ms"),
    ],
)
def test_lost_or_misdated_readings_give_no_record(spoil, ticks, words):
    machine = machine_at_start()
    driver = machine.rig.driver
    driver.spoil = lambda got: spoil(got) if ticks[0] <= len(driver.told) < ticks[1] else got
    with pytest.raises(DeltaError, match=words):
        machine.record(arch_to(END), None, 35, 0.0)
    assert machine.rig.state == "idle"


def test_setpoints_that_come_too_late_give_no_record():
    machine = machine_at_start()
    rig = machine.rig
    run_motion = rig._run_motion

    def hold_up():
        until = rig.ms + 450
        rig._run_motion = lambda: rig.ms > until and run_motion()

    at_tick(rig, 20, hold_up)
    with pytest.raises(DeltaError, match=r"held up for \d+ ms, as its setpoints came too late"):
        machine.record(Path().dwell(0.5).arch(END, 0.02), None, 35, 0.0)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"torque_percent": math.nan}, "torque is nan%, but must be from 5 to 100%"),
        ({"payload": -1.0}, "payload"),
        ({"payload": 5.0}, "too heavy"),
        ({"tuning": dataclasses.replace(TUNING, compliance=(1e3,) * 3)}, "compliance_mrad_per_nm"),
        ({"tuning": dataclasses.replace(TUNING, frame_damping=math.nan)}, "frame_damping_ratio"),
        ({"tuning": dataclasses.replace(TUNING, machine="m0")}, "that of another machine"),
        ({"path": Path().line([0.5, 0, -0.3])}, "out of reach"),
        ({"path": Path().dwell(11)}, "may take 10 s"),
        ({"path": Path().set_tool("suction", 1)}, "may set no tool"),
    ],
)
def test_a_bad_trial_is_refused_and_moves_nothing(change, words):
    machine = RigMachine(UNTUNED, functools.partial(StridingRig, driver=Spied))
    usual = {"path": arch_to(END), "tuning": TUNING, "torque_percent": 60, "payload": 0.0}
    with pytest.raises(DeltaError, match=words):
        machine.record(**usual | change)
    machine.rig.run(100)
    assert (machine.rig.driver.told, machine.rig.state) == ([], "idle")
    assert not machine.rig.bridge.trials.is_running


def test_without_a_sensor_nothing_moves():
    machine = machine_at_start()
    machine.rig.driver.spoil = unplugged
    machine.rig.run(60)
    with pytest.raises(DeltaError, match="the accelerometer does not answer"):
        machine.record(arch_to(END), None, 35, 0.0)
    assert machine.rig.driver.told == []
    machine = RigMachine(dataclasses.replace(UNTUNED, accelerometer=None))
    with pytest.raises(DeltaError, match="has no `accelerometer`"):
        machine.record(arch_to(END), None, 35, 0.0)


def test_a_procedure_has_the_robot_alone_and_may_home_and_set_the_payload():
    machine = machine_at_start()
    rig = machine.rig
    with machine.alone("tuning"):
        assert "the job tuning has the robot" in rig.go(END)[0].message
        with pytest.raises(RefusedError, match="the job tuning has the robot"):
            rig.controller.set_payload(0.3)
        machine.set_payload(0.1)
        machine.home()
        assert rig.joints[-1] == pytest.approx(UNTUNED.home_pose)
    assert (machine.payload(), rig.state) == (0.1, "idle")


def stall(machine, tuning=TUNING):
    plant = machine.rig.driver.plant
    plant.untold_payload = 1.0
    try:
        return machine.record(arch_to(END), tuning, 80, 0.0)
    finally:
        plant.untold_payload = 0.0


def test_a_stall_cuts_a_tuned_trial_short_and_is_homed_away():
    machine = machine_at_start()
    rig = machine.rig
    with machine.alone("tuning"):
        with pytest.raises(StalledError, match="a motor has stalled"):
            stall(machine)
        whole = plan(UNTUNED.with_trial(TUNING, 80), arch_to(END), START).sample()[0]
        assert len(rig.driver.told) < len(whole) - 100
        assert "the job tuning has the robot" in rig.go(END)[0].message
        machine.recover()
        assert not any(rig.driver.plant.steps_lost)
        machine.record(arch_to(END), TUNING, 60, 0.0)


def test_the_watch_stands_aside_in_an_untuned_trial_and_watches_again_after_it():
    machine = machine_at_start(TUNED)
    rig = machine.rig
    assert len(stall(machine, None).times)
    assert any(rig.driver.plant.steps_lost)
    machine.home()
    machine.follow(Path().line(START).dwell(0.3))
    rig.driver.plant.untold_payload = 1.0
    with pytest.raises(DeltaError, match="a motor has stalled"):
        machine.follow(arch_to(END))


def tap_the_mushroom(rig):
    work(rig, "mushroom")
    rig.run(40)
    work(rig, "mushroom", False)


def fail_in_the_driver(rig):
    rig.driver._fault = "the board has reset"


@pytest.mark.parametrize("is_known_to_motion", [True, False])
@pytest.mark.parametrize(
    ("happen", "words"),
    [
        (Rig.estop, "emergency stop, after a stall"),
        (tap_the_mushroom, "mushroom"),
        (fail_in_the_driver, "the board has reset"),
        (lambda rig: rig.restart("jobs"), "jobs restarted"),
        (lambda rig: rig.controller.stop(), "a motor has stalled"),
    ],
)
def test_recovering_clears_nothing_but_the_stall(happen, words, is_known_to_motion):
    machine = machine_at_start()
    rig = machine.rig

    def procedure():
        with machine.alone("tuning"):
            with pytest.raises(StalledError):
                stall(machine)
            rig.run(40)
            happen(rig)
            rig.run(100 * is_known_to_motion)
            machine.recover()

    with pytest.raises(DeltaError, match=words) as raised:
        procedure()
    assert not isinstance(raised.value, StalledError)
    rig.run(100)
    assert rig.state == "fault"


def test_a_real_machine_runs_no_plan_by_the_simulator_s_tuning():
    class Mixed(Rig):
        def start_bridge(self):
            self.robot = TUNED.on_real_machine()
            super().start_bridge()

    rig = Mixed(TUNED, driver=Spied)
    outcomes = rig.go(END)
    rig.until(lambda: outcomes)
    assert outcomes[0].message.startswith("motion plans by the simulator's tuning, but bridge")
    assert (rig.state, rig.driver.told) == ("fault", [])


@pytest.mark.parametrize("verb", ["check", "plan"])
def test_a_stale_tuning_is_named_once_when_a_job_is_checked(tmp_path, verb):
    file = tmp_path / "mine.yaml"
    file.write_text(f"format: 1\nextends: picker_delta\nmasses: {{platform_g: 123}}{WITHOUT_CELL}")
    job = tmp_path / "job.gcode"
    job.write_text("G0 X0 Y0 Z-320\n")
    status, _, err = run_delta([verb, job, "--robot", file])
    assert (status, err.count("note: the tuning is stale")) == (0, 1)
