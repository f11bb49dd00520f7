"""What the board does by itself about its tools, whatever a host tells it."""

import contextlib

import pytest

from delta_hardware.drivers.board.bench import CLOCK_HZ
from delta_hardware.drivers.board.emulator import Emulator
from delta_hardware.drivers.board.protocol import Fault, Message, command
from delta_hardware.drivers.board.wiring import Wiring
from emulated import Trace, connected
from rewiring import write_robot
from stack import wait_until


class Board(contextlib.ExitStack):
    """An emulated board with nothing between it and the test but the link."""

    def __init__(self, folder, preset, board):
        super().__init__()
        self.config, self._record = write_robot(folder, preset, "", board)[1], folder / "pins"
        self.emulator = self.enter_context(Emulator(self.config))
        self.link = connected(self.emulator, self.config)[0]
        self.callback(self.link.close)
        self.emulator.tell("record", self._record)
        self.run(0.02)  # The inputs settle.

    def run(self, seconds, polled=True):
        until = self.emulator.tell("look").cycle + seconds * CLOCK_HZ
        pause = {"pause": lambda: self.link.pump(busy=True)} if polled else {}
        wait_until(lambda: self.emulator.tell("look").cycle >= until, **pause)

    def order(self, kind, *fields):
        number = self.link.post(command(kind, *fields))
        wait_until(lambda: self.link.done(number), pause=lambda: self.link.pump(busy=True))
        self.run(0.005)

    def set(self, tool, value):
        self.order(Message.SET_TOOL, *Wiring(self.config).tools.channels[tool].setting(value))

    def halt(self):
        self.link.send_now(command(Message.HALT))
        wait_until(lambda: self.link.status.fault, pause=lambda: self.link.pump(busy=True))

    def trace(self):
        self.emulator.tell("look")
        return Trace(self._record)

    @property
    def lit(self):
        return self.trace().is_high(self.emulator.pin(self.config.tools["laser"].pin))


@pytest.fixture(params=["uno", "nucleo_f103rb", "blue_pill", "pico"])
def kind(request):
    return request.param


@pytest.fixture
def lit_board(tmp_path, kind):
    with Board(tmp_path, "pan_tilt_laser", kind) as board:
        board.order(Message.ARM, True)
        board.set("laser", 1)
        assert board.lit
        yield board


@pytest.mark.robot
def test_disarming_puts_the_laser_out_and_it_cannot_be_lit_again(lit_board):
    lit_board.order(Message.ARM, False)
    assert not lit_board.lit
    lit_board.set("laser", 1)
    assert not lit_board.lit


@pytest.mark.robot
def test_a_fault_puts_the_laser_out_and_disarms_it(lit_board):
    lit_board.halt()
    assert not lit_board.lit
    lit_board.order(Message.CLEAR)
    lit_board.set("laser", 1)
    assert not lit_board.lit


@pytest.mark.robot
def test_nothing_is_obeyed_during_a_fault(lit_board):
    lit_board.halt()
    lit_board.order(Message.ARM, True)
    lit_board.set("laser", 1)
    assert not lit_board.lit


@pytest.mark.robot
def test_a_silent_host_puts_the_laser_out(lit_board):
    lit_board.run(0.2, polled=False)
    assert not lit_board.lit


@pytest.mark.robot
def test_an_echo_of_its_own_frames_does_not_pass_for_a_host(lit_board):
    port, emulator = lit_board.link._serial, lit_board.emulator
    lit_board.link.send_now(command(Message.POLL))
    until = emulator.tell("look").cycle + 0.25 * CLOCK_HZ
    while emulator.tell("look").cycle < until:
        port.write(port.read(4096))
    assert not lit_board.lit


@pytest.mark.robot
@pytest.mark.parametrize("mishap", ["reset", "hang", "stall", "unplug"])
def test_a_failing_board_puts_the_laser_out(lit_board, mishap):
    lit_board.emulator.tell(mishap)
    lit_board.run(0.2, polled=False)
    assert not lit_board.lit


@pytest.mark.robot
def test_an_open_interlock_puts_the_laser_out(lit_board):
    interlock = lit_board.emulator.pin(lit_board.config.tools["laser"].interlock_pin)
    lit_board.emulator.tell("force", interlock, 0)
    lit_board.run(0.05)
    assert (lit_board.lit, lit_board.link.status.fault) == (False, Fault.INTERLOCK_OPEN)


@pytest.mark.robot
def test_a_fault_lifts_a_servo_s_pen(tmp_path, kind):
    with Board(tmp_path, "gantry_plotter", kind) as board:
        pen = board.config.tools.that_lifts
        board.set("pen", 1)
        board.run(0.05)
        board.halt()
        board.run(0.05)
        widths = board.trace().pulses(board.emulator.pin(pen.pin))[1]
    assert widths[[0, -1]] == pytest.approx([pen.down_pulse, pen.up_pulse], abs=2e-5)


@pytest.mark.robot
def test_a_fault_lifts_a_motor_s_pen(tmp_path, kind):
    with Board(tmp_path, "fivebar_plotter", kind) as board:
        pen = board.config.tools.that_lifts
        for value in (0, 1):
            board.set("pen", value)
            board.run(pen.travel_time + 0.05)
        lowered = board.emulator.tell("look").steps[-1]
        board.halt()
        board.run(pen.travel_time + 0.05)
        assert board.emulator.tell("look").steps[-1] - lowered > 0.5e6 * pen.down_time
