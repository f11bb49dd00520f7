"""Boards as they are sold: a bootloader, and a reset when the port is opened."""

import os
import termios
from types import SimpleNamespace

import numpy as np
import pytest
import serial

from delta_bringup import Robot, RobotError
from delta_description import RobotFileError
from delta_hardware import ports
from delta_hardware.drivers.board.bench import CLOCK_HZ
from delta_hardware.drivers.board.boards import BOARDS
from delta_hardware.drivers.board.emulator import Emulator
from delta_hardware.drivers.board.protocol import Message, command
from delta_hardware.drivers.board.wiring import Wiring
from emulated import ENABLE, PER_MM, Machine, Trace, connected
from motion_judge import robot_with
from stack import Up, Watcher, delta, wait_until

pytestmark = pytest.mark.timeout(300)
LED = {"uno": "B5", "nano": "B5", "mega": "B7"}


def every_bootloader(long=None):
    """Runs a test for each board and bootloader. The case with the id `long` is marked so."""
    cases = []
    for kind, board in BOARDS.items():
        for bootloader in board.bootloaders:
            name = f"{kind}-{bootloader.baud}"
            marks = [pytest.mark.long] if name == long else []
            cases.append(pytest.param(kind, bootloader, id=name, marks=marks))
    return pytest.mark.parametrize(("kind", "bootloader"), cases)


def let_run(board, seconds):
    until = board.tell("look").cycle + seconds * CLOCK_HZ
    wait_until(lambda: board.tell("look").cycle >= until)


def blinks(board, folder, kind):
    board.tell("look")
    return len(Trace(folder / "pins").pulses(LED[kind])[0])


@pytest.mark.robot
def test_the_model_resets_at_an_open_unless_hupcl_was_cleared(tmp_path):
    """With plain pyserial and termios, against the pulses of the Uno's bootloader on D13."""
    with Emulator(robot_with("")) as board:
        board.tell("record", tmp_path / "pins")
        for hupcl, pulses in ((True, 3), (False, 6), (False, 6)):
            with serial.Serial(board.port) as port:
                let_run(board, 0.5)
                if not hupcl:
                    settings = termios.tcgetattr(port)
                    settings[2] &= ~termios.HUPCL
                    termios.tcsetattr(port, termios.TCSANOW, settings)
            assert blinks(board, tmp_path, "uno") == pulses
        assert Trace(tmp_path / "pins").pulses("B5")[1] == pytest.approx(0.062, abs=0.001)


@pytest.mark.robot
@every_bootloader(long="nano-115200")  # It is the Uno's bootloader.
def test_flash_writes_through_it_and_doctor_then_finds_the_firmware(tmp_path, kind, bootloader):
    (sketch := tmp_path / "sketch.bin").write_bytes(b"\xff\xcf" * 100)  # It loops for ever.
    with Emulator(robot_with(f"board: {kind}"), image=sketch, bootloader=bootloader) as board:
        with ports.open_port(board.port, 9600) as port:  # As delta leaves it.
            ports.set_hang_up_on_close(port, False)
        run = delta("flash", "--board", kind, "--port", board.port)
        assert (run.returncode, run.stderr) == (0, "")
        assert f"{kind} with delta's firmware" in delta("doctor", "--port", board.port).stdout


@pytest.mark.slow
def test_flash_says_so_when_no_bootloader_of_a_nano_answers():
    master, slave = os.openpty()
    port = os.ttyname(slave)
    os.close(slave)
    assert "at 57600 or 115200 baud" in delta("flash", "--board", "nano", "--port", port).stderr
    os.close(master)


@pytest.mark.robot
@every_bootloader()
def test_a_stuck_firmware_frees_its_pins_restarts_and_says_why(tmp_path, kind, bootloader):
    config = robot_with(f"board: {kind}\ntools: {{outputs: {{valve: {{pin: A1}}}}}}")
    with Emulator(config, bootloader=bootloader) as board:
        link, greeting = connected(board, config)
        assert not greeting.by_watchdog
        board.tell("record", tmp_path / "pins")
        link.post(command(Message.SET_TOOL, 4, 255))
        while not link.status.outputs:
            link.pump(busy=True)
        stuck = board.tell("stall").cycle / CLOCK_HZ
        link.close()
        link, greeting = connected(board, config)
        link.close()
        assert (greeting.by_watchdog, greeting.tag) == (1, 0)
        assert blinks(board, tmp_path, kind) <= 1  # That is the dispenser's DIR.
        assert Trace(tmp_path / "pins").last_high(board.pin("A1")) - stuck < 0.05
        board.tell("reset")
        assert "watchdog" not in delta("doctor", "--port", board.port).stdout


@pytest.mark.robot
def test_an_old_nano_that_hangs_with_its_interrupts_off_is_safe_and_must_be_unplugged(tmp_path):
    config = robot_with("board: nano")
    with Emulator(config) as board:
        link, _ = connected(board, config)
        board.tell("record", tmp_path / "pins")
        board.tell("hang")
        let_run(board, 0.1)  # Its watchdog bites.
        link.close()
        ports.hang_up(board.port)
        assert "first unplug it" in delta("doctor", "--port", board.port).stderr
        assert Trace(tmp_path / "pins").changes(ENABLE)[1].tolist() == [2]  # Floating.
        board.tell("power")
        assert "nano with delta's firmware" in delta("doctor", "--port", board.port).stdout


@pytest.mark.robot
def test_a_mega_that_is_held_in_its_bootloader_is_waited_for(monkeypatch):
    """Its bootloader stays for 5 s or more once it has heard a byte. On a busy computer the model
    takes longer over those than a board would, so here the host goes by the model's clock."""
    config = robot_with("board: mega")
    with Emulator(config) as board:
        clock = SimpleNamespace(monotonic=lambda: board.tell("look").cycle / CLOCK_HZ)
        monkeypatch.setattr("delta_hardware.drivers.board.link.time", clock)
        link, _ = connected(board, config)
        reset_at = board.tell("reset").cycle / CLOCK_HZ
        with pytest.raises(ports.LinkError, match="was reset"):
            wait_until(lambda: link.pump(busy=True) is None)
        link.close()
        link, greeting = connected(board, config)
        link.close()
        assert greeting.board == BOARDS["mega"].number
        assert clock.monotonic() - reset_at > 5  # It was held: after a reset it stays for 1 s.


@pytest.mark.robot
def test_greetings_from_before_a_reset_do_not_make_the_host_speak_into_the_bootloader():
    config = robot_with("board: mega")
    with Emulator(config) as board:
        connected(board, config)[0].close()
        ports.hang_up(board.port)
        let_run(board, 0.5)  # The adapter's buffer fills with them.
        connected(board, config)[0].close()


@pytest.mark.realtime
@pytest.mark.parametrize(
    ("preset", "goal"),
    [
        pytest.param("pharma_delta", (0.05, 0, -0.3), marks=pytest.mark.long),
        ("pan_tilt_laser", (0.02, -0.03, 0)),
    ],
)
def test_up_emulate_homes_follows_a_goal_and_does_so_again_with_a_new_bridge(
    tmp_path, preset, goal
):
    with (
        Up(tmp_path, preset, more=["--emulate"]) as up,
        Watcher(up.namespace) as watcher,
    ):
        assert watcher.status.state == "unhomed"
        for _ in range(2):
            assert up.delta("home").returncode == 0
            watcher.goal(*goal)
            watcher.until(lambda: np.abs(watcher.position - goal).max() < 1e-3)
            watcher.until(lambda: watcher.status.state == "idle")
            up.node("bridge").kill()
            watcher.until(lambda: watcher.status.state == "fault")
            watcher.until(lambda: watcher.call("reset").success)


@pytest.mark.realtime
@pytest.mark.parametrize("kind", ["uno", pytest.param("nano", marks=pytest.mark.long)])
def test_the_arms_are_held_through_a_new_bridge_and_a_new_start(tmp_path, kind):
    text = f"board: {kind}\ndrives: {{homing: {{fast_deg_s: 90}}}}"
    with Machine(tmp_path, text=text) as machine:
        machine.robot.home()
        machine.robot.move(0.05, 0, -0.3)
        machine.assert_truly_where_it_says()
        since = machine.now()
        machine.up.node("bridge").kill()
        machine.fault()
        machine.ready().robot.move(0, 0.05, -0.3)
        machine.assert_truly_where_it_says()
        machine.up.assert_ctrl_c_is_clean()
        with Up(tmp_path, machine.file, more=["--port", machine.board.port]) as again:
            assert again.delta("home").returncode == 0
        times, levels = machine.trace().changes(ENABLE)
        assert (levels[-1], times[-1] < since) == (0, True)


@pytest.mark.realtime
@pytest.mark.parametrize("loss", [pytest.param("reset", marks=pytest.mark.long), "power"])
def test_a_gantry_left_in_mid_bed_is_not_homed_as_zero_after_its_board_forgot(tmp_path, loss):
    with Machine(tmp_path, "gantry_plotter", pose=(0, 0.004)) as machine:
        machine.robot.home()
        machine.robot.move(0.1, 0.002)
        machine.up.assert_ctrl_c_is_clean()
        machine.board.tell(loss)
        with (
            Up(tmp_path, machine.file, more=["--port", machine.board.port]) as again,
            Robot(again.namespace, timeout=15) as robot,
        ):
            with pytest.raises(RobotError, match="delta home --at axis_x=MM"):
                robot.home()
            robot.home(at={"axis_x": 0.1})
        assert machine.board.tell("look").steps[0] / PER_MM[0] == pytest.approx(0, abs=0.25)


@pytest.mark.parametrize(
    ("preset", "text", "key"),
    [
        ("pan_tilt_laser", "tools: {laser: {pin: D13}}", "tools.laser.pin"),
        ("servo_delta", "tools: {outputs: {valve: {pin: D13}}}", "tools.outputs.valve.pin"),
        ("servo_delta", "drives: {pin: [D13, D9, D6]}", "drives.pin"),
        ("gantry_plotter", "tools: {pen: {pin: D13}}", "tools.pen.pin"),
        ("fivebar_plotter", "tools: {pen: {down_pin: D13}}", "tools.pen.down_pin"),
        ("fivebar_plotter", "drives: {enable_pin: D13}", "drives.enable_pin"),
        ("fivebar_plotter", "drives: {step_pin: [D13, D3]}", "drives.step_pin"),
    ],
)
def test_nothing_that_acts_may_be_on_the_bootloader_s_pin(preset, text, key):
    with pytest.raises(RobotFileError, match=f"{key} is D13, which the bootloader drives"):
        Wiring(robot_with(text, preset))


@pytest.mark.robot
def test_250000_baud_is_set_where_the_c_library_refuses_it(monkeypatch):
    """From 2.42 on, glibc's tcsetattr no longer takes BOTHER for a speed."""

    def tcsetattr(file, when, settings, original=termios.tcsetattr):
        if serial.serialposix.BOTHER in settings[4:6]:
            raise termios.error(22, "Invalid argument")
        original(file, when, settings)

    monkeypatch.setattr(termios, "tcsetattr", tcsetattr)
    config = robot_with("")
    with Emulator(config) as board:
        with pytest.raises(termios.error):
            serial.Serial(board.port, 250_000)
        link, greeting = connected(board, config)
        link.close()
    assert greeting.board == 1
