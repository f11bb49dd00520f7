"""The Pico's firmware against what others know of the chip: the register lists that LabWired has
from Raspberry Pi's SVD file, and rp2040js's model of the chip and of a USB host."""

import re
import struct
from pathlib import Path

import numpy as np
import pytest

from delta_hardware.drivers.board.boards import BOARDS
from delta_hardware.drivers.board.protocol import Message, Until, command
from emulated import connected
from pico_model import CLOCK_ERROR, LIBRARY, PicoModel
from register_lists import assert_registers_are_listed, declared
from rewiring import write_robot
from step_rates import busy_robot, judge, step_at


def test_every_address_bit_and_interrupt_is_the_maker_s():
    assert_registers_are_listed("rp2040")
    source = Path(LIBRARY).with_name("rp2040.js").read_text()
    for name, address in declared("rp2040", "PERIPHERAL"):
        word = {"USB_DPRAM": "DPRAM", "UART0": r"uart\[0\]", "USB": "usbCtrl"}.get(name, name)
        word = word.replace("PLL_", "pll_?")
        in_table = rf"{address >> 12:#x}: .*{word}|{word}_START_ADDRESS = {address:#x}"
        assert address % 0x1000 == 0
        assert re.search(in_table, source, re.IGNORECASE), name
    numbers = Path(LIBRARY).with_name("irq.js").read_text()
    for name, number in declared("rp2040", "INTERRUPT"):
        assert f'IRQ["{name}_WRAP"] = {number}]' in numbers


@pytest.fixture
def pico(tmp_path):
    with PicoModel(tmp_path) as model:
        yield model


@pytest.mark.robot
@pytest.mark.parametrize("socket", ["usb", "uart"])
def test_it_starts_and_steps_three_axes_at_100_khz_on_an_independent_model(pico, tmp_path, socket):
    assert pico.state["rates"] == {"clock": 128e6, "usb": 48e6, "baud": 250_000}
    robot = busy_robot("pico", tmp_path)
    with pico.plugged_in(socket) as board:
        changes = step_at(board, robot, 100_000, 36)
    trace = pico.trace()
    run = judge(trace, robot, changes, CLOCK_ERROR)
    assert run.is_clean, run
    rises, widths = trace.pulses(robot.tools["gripper"].pin)
    assert widths == pytest.approx(1500e-6, abs=1e-6)
    assert np.diff(rises) == pytest.approx(0.02, abs=2e-5)
    assert pico.state["romCalls"] == ["IF", "EX", ["RP", 2**21 - 256, 256], "FC"]
    assert (pico.state["wrongToggles"], pico.state["watchdogAt"]) == (0, None)


@pytest.mark.robot
def test_it_answers_what_linux_asks_of_a_serial_device(pico):
    def ask(kind, request, value=0, length=0, data=b""):
        packet = struct.pack("<BBHHH", kind, request, value, 0, length or len(data)) + data
        answer = pico.tell(request=list(packet), ms=1)["control"]
        return bytes(answer) if isinstance(answer, list) else answer

    assert pico.state["isConnected"]
    device = ask(0x80, 6, 0x100, 64)
    assert struct.unpack("<BBHBxxBHHxxxBxB", device) == (18, 1, 0x110, 2, 64, 0x2E8A, 10, 1, 1)
    assert ask(0x80, 6, 0x100, 8) == device[:8]
    assert ask(0x80, 6, 0x301, 255)[2:].decode("utf-16-le") == "delta"
    rest, kinds = ask(0x80, 6, 0x200, 255), []
    assert len(rest) == rest[2]
    while rest:
        kinds, rest = [*kinds, rest[1]], rest[rest[0] :]
    assert kinds == [2, 4, 0x24, 0x24, 0x24, 5, 4, 5, 5]
    assert ask(0x80, 6, 0x600, 10) == "stall"  # It has no high speed to describe.
    line_coding = struct.pack("<IBBB", 250_000, 0, 0, 8)
    assert (ask(0x21, 0x20, data=line_coding), ask(0xA1, 0x21, length=7)) == (b"", line_coding)
    assert (ask(0x21, 0x22, 3), ask(0x80, 0, length=2), ask(0x80, 8, length=1)) == (
        b"",
        b"\0\0",
        b"\1",
    )
    assert pico.state["wrongToggles"] == 0


@pytest.mark.robot
def test_a_motor_s_pwm_and_the_watchdog_work_on_an_independent_model(pico, tmp_path):
    robot = write_robot(tmp_path, "gantry_plotter", "", "pico")[1]
    with pico.plugged_in("usb") as board:
        link, greeting = connected(board, robot)
        link.post(command(Message.ENABLE))
        link.post(command(Message.JOG, 0, Until.DISTANCE, 100, 100, 20, 0))
        until = pico.state["ms"] + 40
        while pico.state["ms"] < until:
            link.pump(busy=True)
        link.close()
    assert (greeting.board, greeting.capacities) == (6, BOARDS["pico"].capacities)
    rises = pico.trace().pulses(robot.drives.pwm_pin[0])[0]
    assert np.median(np.diff(rises)) == pytest.approx(50e-6, abs=1e-7)
    hung_at = pico.state["ms"]
    after = pico.tell(hang=True, ms=65)
    # It is fed in each millisecond, at a moment that depends on the main loop's other work.
    assert 0 <= hung_at - after["fedAt"] < 2
    assert after["watchdogAt"] - after["fedAt"] == pytest.approx(60, abs=0.1)
