"""What only the STM32 boards do. DELTA_TEST_BOARD runs the Uno's tests on them too."""

import json

import numpy as np
import pytest

from delta_description import RobotFileError, load_robot
from delta_hardware.drivers.board.bench import CLOCK_HZ, Bench
from delta_hardware.drivers.board.boards import BOARDS
from delta_hardware.drivers.board.emulator import Emulator
from delta_hardware.drivers.board.protocol import Message, Until, command
from delta_hardware.drivers.board.wiring import Wiring
from delta_hardware.ports import LinkError
from emulated import Trace, connected, count_belt, counts_kept
from house import house_error
from motion_judge import robot_with
from rewiring import write_robot
from stack import delta, wait_until

BELT = """
tools: {gripper: {pin: PB12}}
conveyor:
  direction_deg: 0
  speed_mm_s: 150
  window_mm: [-90, 90]
  z_mm: -356
  width_mm: 100
  encoder: {a_pin: PA7, b_pin: PA6, counts_per_mm: 10}
"""
BLUE_PILL = "board: blue_pill\ndrives: {pwm_pin: [PA8, PB14]}\n"


@pytest.mark.realtime
def test_the_gantry_draws_the_house_on_its_own_board(tmp_path):
    assert house_error(tmp_path) < 0.5


@pytest.mark.robot
@pytest.mark.parametrize(
    "board", ["nucleo_f103rb", pytest.param("blue_pill", marks=pytest.mark.long)]
)
def test_the_timers_count_two_encoders_at_200_khz(board):
    assert counts_kept(board, 200_000)


@pytest.mark.robot
@pytest.mark.parametrize("rate", [60_000, -60_000])
def test_a_timer_counts_the_belt(tmp_path, rate):
    robot = write_robot(tmp_path, "pharma_delta", BELT, "blue_pill")[1]
    is_sure, counts, edges = count_belt(tmp_path, robot, rate, 0.7)
    assert is_sure
    assert edges > 2**15
    assert counts == pytest.approx(np.copysign(edges, rate), abs=3)


@pytest.mark.robot
def test_doctor_reads_its_switches():
    with Emulator(load_robot("gantry_plotter_stm32")) as board:
        board.tell("force", "PB9", 1)
        run = delta("doctor", "--robot", "gantry_plotter_stm32", "--port", board.port, "--json")
    inputs = json.loads(run.stdout)["inputs"]
    assert inputs == {"axis_y switch (PB8)": False, "axis_y end switch (PB9)": True}


@pytest.mark.robot
def test_an_arduino_s_file_sets_no_pin_of_it():
    words = "is a nucleo_f103rb, but the robot file has board: uno"
    with (
        Emulator(load_robot("gantry_plotter_stm32")) as board,
        pytest.raises(LinkError, match=words),
    ):
        connected(board, load_robot("gantry_plotter"))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("drives: {pwm_pin: [PA8, PB0]}", "must be PA8 to PA11, for 20 kHz"),
        ("drives: {encoder_a_pin: [PA0, PB0]}", "must be PA0 and PA1, or PA6 and PA7"),
        (
            "board: uno\ndrives: {pwm_pin: [D3, D5], max_count_rate_hz: 90000}",
            "counts 40000 at most",
        ),
        ("tools: {pen: {pin: D11}}", "has no pin D11. Free are PA4, PA5, PA9"),
        ("tools: {pen: {pin: PA2}}", "carries the serial link"),
        ("tools: {pen: {pin: PA13}}", "the debugger needs"),
        ("tools: {pen: {pin: PB4}}", "would be switched on without an order"),
        (BLUE_PILL + "tools: {pen: {pin: PC3}}", "blue_pill has no pin PC3"),
        (BLUE_PILL + "tools: {pen: {pin: PC3}}", "Free are PA2 to PA5, PA15, PB0"),
        ("board: blue_pill\ndrives: {pwm_pin: [PA8, PB0]}", "must be PA8 or PB14 or PB15, for 20"),
        ("drives: {pwm_pin: [PA8, PB14]}", "must be PA8 to PA11, for 20 kHz"),
    ],
)
def test_a_wrong_pin_names_those_that_would_do(text, words):
    with pytest.raises(RobotFileError, match=words):
        Wiring(robot_with(text, "gantry_plotter_stm32"))


def run_for(board, seconds, **options):
    until = board.tell("look").cycle + seconds * CLOCK_HZ
    wait_until(lambda: board.tell("look").cycle >= until, **options)


def takes_a_valve(pin):
    text = f"""
board: blue_pill
drives: {{pin: [PA0, PA1, PA2]}}
tools: {{outputs: {{valve: {{pin: {pin}}}}}}}
"""
    try:
        Wiring(robot_with(text, "servo_delta"))
    except RobotFileError:
        return False
    return True


@pytest.mark.robot
def test_no_pin_that_a_charger_or_a_reset_makes_high_can_be_given_to_a_valve(tmp_path):
    with Bench("blue_pill") as board:
        run_for(board, 0.02)
        board.tell("record", tmp_path / "pins")
        board.tell("charger")
        board.tell("reset")
        run_for(board, 0.02)
    trace = Trace(tmp_path / "pins")
    high = {pin for pin in BOARDS["blue_pill"].pins if 1 in trace.changes(pin)[1]}
    assert {"PA11", "PA12"} <= high
    assert [pin for pin in high if takes_a_valve(pin)] == []
    assert takes_a_valve("PB14")


@pytest.mark.robot
def test_a_charger_runs_a_motor_on_pa11_with_no_host():
    robot = robot_with("board: blue_pill\nusb_socket_is_empty: true", "gantry_plotter_stm32")
    with Emulator(robot, pose=(0.1, 0.1)) as board:
        before = board.tell("look").steps
        run_for(board, 0.1)
        assert board.tell("look").steps == before
        board.tell("charger")
        run_for(board, 0.1)
        assert abs(board.tell("look").steps[1] - before[1]) > 1002  # A millimetre.


@pytest.mark.robot
@pytest.mark.parametrize("pin", ["PB14", "PB15"])
def test_a_motor_on_a_complementary_pin_rests_on_a_charger_and_follows_its_orders(tmp_path, pin):
    robot = robot_with(BLUE_PILL.replace("PB14", pin), "gantry_plotter_stm32")
    with Emulator(robot, pose=(0.1, 0.1)) as board:
        board.tell("record", tmp_path / "pins")
        before = board.tell("reset").steps
        link, _ = connected(board, robot)
        link.post(command(Message.ENABLE))
        run_for(board, 0.1, pause=lambda: link.pump(busy=True))
        assert 1 not in Trace(tmp_path / "pins").changes(pin)[1]
        link.post(command(Message.JOG, 1, Until.DISTANCE, 1000, 1000, 2000, 0))
        run_for(board, 0.8, pause=lambda: link.pump(busy=True))
        link.close()
        assert board.tell("look").steps[1] - before[1] == pytest.approx(2000, abs=100)  # 0.1 mm
    rises = Trace(tmp_path / "pins").pulses(pin)[0]
    assert np.median(np.diff(rises)) == pytest.approx(50e-6, rel=0.01)


def test_a_blue_pill_s_gantry_on_pa11_loads_keeps_its_pins_and_is_told_what_to_rewire():
    robot = robot_with("board: blue_pill", "gantry_plotter_stm32")
    assert robot.drives.pwm_pin == ("PA8", "PA11")
    with pytest.raises(RobotFileError) as refusal:
        Wiring(robot)
    for words in (
        "drives.pwm_pin is PA11, a data line of the blue_pill's USB socket",
        "Move the wire of axis_y PWM to a free pin, and name that in drives.pwm_pin: PB14, PB15.",
        "usb_socket_is_empty: true",
    ):
        assert words in str(refusal.value)


@pytest.mark.robot
def test_a_nucleo_s_file_does_not_put_a_motor_on_a_blue_pill_s_usb_socket():
    words = "is a blue_pill, but the robot file has board: nucleo_f103rb.* PA11, a data line"
    with Bench("blue_pill") as board, pytest.raises(LinkError, match=words):
        connected(board, load_robot("gantry_plotter_stm32"))


@pytest.mark.parametrize(
    ("text", "pin"),
    [
        ("tools: {pen: {pin: PA11}}", "PA11"),
        ("inputs: {door: {pin: PA11}}", "PA11"),
        ("inputs: {door: {pin: PA12}}", "PA12"),
    ],
)
def test_the_usb_socket_s_pins_serve_only_if_the_file_says_that_it_is_empty(text, pin):
    with pytest.raises(RobotFileError, match=f"is {pin}, a data line .* USB socket"):
        Wiring(robot_with(BLUE_PILL + text, "gantry_plotter_stm32"))
    robot = robot_with(f"{BLUE_PILL}{text}\nusb_socket_is_empty: true", "gantry_plotter_stm32")
    assert pin in [wire.pin for wire in Wiring(robot).wires]
