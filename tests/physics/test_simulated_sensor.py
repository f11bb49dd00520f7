"""The simulated ADXL345 beside its data sheet, and the simulator that has one."""

import dataclasses

import numpy as np
import pytest

from delta_description import DeltaError
from delta_hardware.setpoints import TrajectoryChunk
from delta_kinematics import Kinematics
from delta_motion import Path, plan
from delta_physics.adxl345 import LOOSE, Adxl345, Sensor
from delta_physics.builds import make_build
from delta_physics.driver import PhysicsSimulator
from motion_judge import robot_with

G = 9.80665
ROWS_PER_S = 5000
EXACT = Sensor(np.eye(3), gains=(1, 1, 1), offsets=(0, 0, 0), noise=(0, 0, 0), delay=3e-4)


def still(seconds):
    return np.tile([0.0, 0.0, G], (round(seconds * ROWS_PER_S), 1))


def shaken(hertz, size=20.0):
    """Along x, for a second."""
    felt = still(1)
    felt[:, 0] = size * np.sin(2 * np.pi * hertz * (np.arange(ROWS_PER_S) + 0.5) / ROWS_PER_S)
    return felt


def response(sensor, hertz):
    """As a complex number."""
    times, values, _ = Adxl345(sensor).read(0.0, shaken(hertz))
    return 2j * np.mean(values[:, 0] * np.exp(-2j * np.pi * hertz * times)) / 20


def test_at_rest_it_reads_gravity_with_its_noise_in_steps_of_7_8_mg():
    times, values, saturated = Adxl345(Sensor()).read(0.0, still(2))
    assert len(times) == pytest.approx(2 * 3200 * 0.992, abs=1)
    assert values.mean(axis=0) / G == pytest.approx([0.035, -0.035, 0.99], abs=0.002)
    assert values.std(axis=0) / G == pytest.approx([0.025, 0.025, 0.036], rel=0.05)
    assert np.diff(np.unique(values)).min() / G == pytest.approx(0.0078, rel=0.01)
    assert not saturated.any()


def test_it_is_late_by_its_delay():
    late = dataclasses.replace(EXACT, delay=1.7e-3)
    assert response(late, 40) == pytest.approx(np.exp(-2j * np.pi * 40 * 1.7e-3), abs=0.01)


def test_its_bandwidth_is_under_half_its_rate():
    assert abs(response(EXACT, 200)) > 0.98
    assert abs(response(EXACT, 1500)) < 0.5**0.5 < abs(response(EXACT, 1000))


def test_it_saturates_at_16_g_and_says_so():
    _, values, saturated = Adxl345(EXACT).read(0.0, shaken(10, 32 * G))
    assert np.abs(values).max() == pytest.approx(16 * G)
    assert saturated.mean() == pytest.approx(2 / 3, abs=0.01)


def test_readings_do_not_depend_on_how_they_are_batched():
    sensor = dataclasses.replace(make_build("belt", 1).sensor, play=LOOSE)
    felt, piecewise = shaken(30)[:500], Adxl345(sensor)
    parts = [piecewise.read(row / ROWS_PER_S, felt[row : row + 5]) for row in range(0, 500, 5)]
    whole = Adxl345(sensor).read(0.0, felt)
    assert np.concatenate([part.values for part in parts]) == pytest.approx(whole.values)


def test_seeds_mount_it_every_way_round_but_never_mirrored():
    mounts = np.array([make_build("belt", seed).sensor.axes for seed in range(200)])
    assert np.linalg.det(mounts) == pytest.approx(np.ones(200), abs=0.03)
    assert (mounts.min(axis=0) < -0.7).all()
    assert (mounts.max(axis=0) > 0.7).all()


def test_a_loose_one_rattles():
    firm, loose = (
        Adxl345(dataclasses.replace(EXACT, play=play)).read(0.0, shaken(5)).values[:, 0]
        for play in (0, LOOSE)
    )
    assert np.std(loose - firm) > 0.2 * np.std(firm)


class Simulated:
    """The driver alone, on a made-up clock."""

    def __init__(self, text="", preset="pharma_delta"):
        self.robot = robot_with(f"accelerometer: {{board: pico}}\n{text}", preset)
        self.now = 0.0
        self.driver = PhysicsSimulator(self.robot, lambda: self.now)

    def wait(self, seconds):
        for _ in range(round(seconds / 0.0073)):
            self.now += 0.0073
            self.driver.read()

    def move(self, way):
        """Gives the tool's planned places, from the present tick on."""
        state, kinematics = self.driver.read(), Kinematics(self.robot)
        start = kinematics.forward(state.setpoint)
        joints = plan(self.robot, Path().line(start + way), start).sample()[1]
        assert self.driver.play(TrajectoryChunk(state.tick + 1, joints)).accepted
        self.wait(len(joints) / 1000 + 0.3)
        return kinematics.forward(np.vstack((state.setpoint, joints)))


@pytest.mark.parametrize("preset", ["pharma_delta", "gantry_plotter"])
def test_the_readings_come_without_a_gap_and_are_timed_against_the_setpoints(preset):
    simulated = Simulated("physics: {build: rigid}", preset)
    simulated.wait(0.3)
    places = simulated.move([0.03, 0, 0])
    times, ticks, values, _ = simulated.driver.take_accelerations()
    assert np.diff(times) == pytest.approx(1 / (3200 * 0.992))
    assert times[-1] == pytest.approx(simulated.now, abs=0.003)
    assert (ticks[0], ticks[-1]) == (0, len(places) - 1)
    moving = (ticks > 0) & (ticks < ticks[-1])
    speeds = np.cumsum(values[moving, 0] - values[ticks == 0, 0].mean()) * np.diff(times)[0] / 1.04
    planned = np.interp(ticks[moving] - 1, np.arange(len(places)), np.gradient(places[:, 0]) * 1e3)
    assert np.std(speeds - planned) < 0.1 * planned.max()
    assert len(simulated.driver.take_accelerations().times) == 0


def test_with_a_sensor_a_slip_is_silent_but_counted_and_homing_mends_it():
    simulated = Simulated()
    driver, home = simulated.driver, Kinematics(simulated.robot).forward(np.zeros(3))
    driver.plant.push = 0.0, 0.0, -80.0
    simulated.wait(0.02)
    driver.plant.push = 0.0, 0.0, 0.0
    simulated.wait(0.3)
    state = driver.read()
    assert (state.fault, state.homed) == ("", True)
    assert state.true_tool[2] < home[2] - 0.002
    assert int(driver.health()["shoulder_1: full steps lost"]) < 0
    driver.home(np.full(3, np.nan))
    assert driver.read().true_tool == pytest.approx(home, abs=3e-4)
    assert driver.health()["shoulder_1: full steps lost"] == "0"


def test_a_stalled_bridge_leaves_a_gap_and_old_readings_are_dropped():
    simulated = Simulated()
    for _ in range(15):
        simulated.now += 2
        simulated.driver.read()
    times = simulated.driver.take_accelerations().times
    assert np.diff(times).max() == pytest.approx(1.5, abs=0.002)
    assert times[0] > 15


def test_an_unplugged_sensor_is_named():
    with pytest.raises(DeltaError, match=r"does not answer: physics\.sensor is unplugged"):
        Simulated("physics: {sensor: unplugged}").driver.take_accelerations()


def test_a_robot_without_a_sensor_has_no_readings():
    assert PhysicsSimulator(robot_with(""), lambda: 0.0).take_accelerations() is None
