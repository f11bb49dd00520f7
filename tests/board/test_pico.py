"""What only the Pico does. DELTA_TEST_BOARD runs the Uno's tests on it too."""

import json
import struct
import subprocess

import numpy as np
import pytest

from delta_description import DeltaError, RobotFileError, load_robot
from delta_hardware.drivers.board import flashing
from delta_hardware.drivers.board.emulator import Emulator
from delta_hardware.drivers.board.firmware import build_firmware
from delta_hardware.drivers.board.protocol import Message, command
from delta_hardware.drivers.board.wiring import Wiring
from delta_motion import Path
from emulated import STEPS_PER_RADIAN, Machine, connected, count_belt, counts_kept
from motion_judge import robot_with
from rewiring import write_robot
from stack import ROOT, delta, wait_until
from step_rates import run_emulated

FAST = (
    "limits: {joint_speed_deg_s: 1200, joint_accel_deg_s2: 30000, joint_jerk_deg_s3: 2870000, "
    "tool_speed_mm_s: 5000}"
)


@pytest.mark.robot
def test_three_axes_step_at_100_khz_as_a_drv8825_needs(tmp_path):
    run = run_emulated("pico", 100_000, tmp_path, segments=120)
    assert run.is_clean, run
    assert run.servo_jitter < 1e-6


@pytest.mark.realtime
def test_the_pharma_delta_homes_outruns_an_uno_and_dispenses(tmp_path):
    with Machine(tmp_path, "pharma_delta_pico", FAST, board=None) as machine:
        machine.robot.home()
        machine.robot.follow(Path().joint_move([-0.4] * 3).joint_move([1.4] * 3))
        said = np.array(list(machine.robot.joints().values())) * STEPS_PER_RADIAN
        assert machine.robot.dispense(1) == 1
        assert machine.board.tell("look").steps[:3] == pytest.approx(said, abs=0.502)
        times = machine.trace().pulses("GP2")[0]
    assert 300 / (times[300:] - times[:-300]).min() > 45_000


@pytest.mark.robot
def test_the_tick_counts_two_encoders_at_160_khz():
    assert counts_kept("pico", 160_000, seconds=0.3)


@pytest.mark.robot
@pytest.mark.parametrize("rate", [24_000, -24_000, 96_000])
def test_it_counts_the_belt_exactly_or_knows_that_it_cannot(tmp_path, rate):
    belt = """
conveyor: {direction_deg: 0, speed_mm_s: 150, window_mm: [-90, 90], z_mm: -356,
           encoder: {a_pin: GP20, b_pin: GP21, counts_per_mm: 10}}"""
    robot = robot_with(belt, "pharma_delta_pico")
    is_sure, counts, edges = count_belt(tmp_path, robot, rate, 0.3)
    assert is_sure == (rate != 96_000)
    if is_sure:
        assert edges > 7000
        assert counts == pytest.approx(np.copysign(edges, rate), abs=3)


@pytest.mark.robot
def test_it_remembers_its_use_and_tells_its_watchdog_from_a_loss_of_power():
    robot, found = load_robot("pharma_delta_pico"), []
    with Emulator(robot) as board:
        for mishap in ("hang", "power", "look"):
            link, greeting = connected(board, robot)
            found.append((greeting.used, greeting.by_watchdog))
            number = link.post(command(Message.ENABLE))
            while not link.done(number):
                link.pump(busy=True)
            link.close()
            until = board.tell(mishap).cycle + 1_600_000
            wait_until(lambda until=until: board.tell("look").cycle > until)
    assert found == [(False, False), (True, True), (True, False)]


@pytest.mark.robot
def test_doctor_reads_its_switches():
    with Emulator(load_robot("pharma_delta_pico")) as board:
        board.tell("force", "GP10", 1)
        run = delta("doctor", "--robot", "pharma_delta_pico", "--port", board.port, "--json")
    findings = json.loads(run.stdout)
    assert findings["board"] == "pico"
    assert [name for name, on in findings["inputs"].items() if on] == ["shoulder_2 switch (GP10)"]


@pytest.mark.parametrize(
    ("preset", "text", "words"),
    [
        ("pharma_delta_pico", "tools: {gripper: {pin: GP25}}", "Free are GP15 to GP22, GP26 to"),
        ("pharma_delta_pico", "drives: {enable_pin: GP0}", "link. Free are GP16 to GP22, GP26"),
        ("pharma_delta_pico", "tools: {gripper: {pin: 15}}", "For GP15, write its letters too"),
        ("pharma_delta_pico", "tools: {gripper: {pin: A3}}", "the board pico has no pin A3"),
        ("pharma_delta_pico", "tools: {gripper: {pin: gp1}}", "carries the serial link"),
        ("gantry_plotter", "drives: {pwm_pin: [GP3, GP17]}", "must be GP2 to GP13, for 20 kHz"),
        ("gantry_plotter", "drives: {max_count_rate_hz: 170000}", "counts 160000 at most"),
    ],
)
def test_a_wrong_pin_names_those_that_would_do(tmp_path, preset, text, words):
    board = "pico" if preset == "gantry_plotter" else None
    with pytest.raises(RobotFileError, match=words):
        Wiring(write_robot(tmp_path, preset, text, board)[1])


def test_an_uno_is_not_asked_for_a_pico_s_step_rate():
    with pytest.raises(RobotFileError, match="the board uno makes 30000 steps a second at most"):
        Wiring(robot_with("drives: {max_step_rate_hz: 30001}"))


def make_drive(folder, board_id="RPI-RP2"):
    folder.mkdir()
    info = f"UF2 Bootloader v3.0\nModel: Raspberry Pi RP2\nBoard-ID: {board_id}\n"
    (folder / "INFO_UF2.TXT").write_text(info)
    return folder


@pytest.mark.slow
def test_flash_finds_the_one_drive_and_writes_only_the_program_s_own_pages(tmp_path, monkeypatch):
    def mount(*folders):
        names = [str(folder).replace(" ", r"\040") for folder in folders]
        mounts.write_text("".join(f"/dev/sda1 {name} vfat rw 0 0\n" for name in names))

    monkeypatch.setattr(flashing, "_MOUNTS", mounts := tmp_path / "mounts")
    drive, other = make_drive(tmp_path / "RPI RP2"), make_drive(tmp_path / "two", "RP2350")
    for folders, words in (
        ([tmp_path], "no Pico's drive is mounted. Hold the Pico's button BOOTSEL"),
        ([drive, other], "several boards wait for firmware"),
        ([other], "is a RP2350, and has no RP2040"),
    ):
        mount(*folders)
        with pytest.raises(DeltaError, match=words):
            flashing.flash("pico")
    with pytest.raises(DeltaError, match="/dev/null is not a Pico's drive"):
        flashing.flash("pico", "/dev/null")
    assert not list(tmp_path.rglob("*.uf2"))
    mount(tmp_path, drive)
    assert flashing.flash("pico").port == str(drive)
    written = (drive / "firmware.uf2").read_bytes()
    assert written == build_firmware("pico").read_bytes()
    addresses = [address for (address,) in struct.iter_unpack("<12xI496x", written)]
    assert addresses == list(range(0x10000000, 0x10000000 + len(written) // 2, 256))


@pytest.mark.slow
def test_the_emulator_s_processor_computes_what_unicorn_s_does(tmp_path):
    source, program = ROOT / "firmware/test/against_unicorn.cpp", tmp_path / "compare"
    subprocess.run(["g++", "-std=c++17", "-O1", source, "-lunicorn", "-o", program], check=True)
    run = subprocess.run([program], capture_output=True, text=True)
    assert run.returncode == 0, run.stdout
    assert int(run.stdout) > 80_000
