"""The STM32F103's firmware against what others know of the chip: LabWired's model of it, with
the register lists that it has from ST's SVD file, and the real stm32flash."""

import contextlib
import os
import select
import shutil
import struct
import subprocess
import threading
from pathlib import Path

import labwired
import numpy as np
import pytest
import yaml

from delta_description import DeltaError, load_robot
from delta_hardware.drivers.board.boards import BOARDS
from delta_hardware.drivers.board.firmware import build_firmware
from delta_hardware.drivers.board.flashing import flash
from delta_hardware.drivers.board.protocol import (
    FrameReader,
    Message,
    Until,
    command,
    encode_frame,
    parse,
)
from delta_hardware.drivers.board.wiring import Wiring
from motion_judge import robot_with
from register_lists import CONFIGS, assert_registers_are_listed, declared

SERIAL_PORTS = {"blue_pill": ("uart1", 37), "nucleo_f103rb": ("uart2", 38)}
FLASH, PAGE = 0x08000000, 1024
TWO_STEPPERS = """
board: blue_pill
tools: {pen: null, gripper: null}
drives:
  step_pin: [PB0, PB1]
  direction_pin: [PB5, PB6]
  enable_pin: PB7
  alarm_pin: null
  in_position_pin: null
  homing: {switch_pin: [PB8, PB9]}
"""


def test_every_address_bit_and_interrupt_is_the_maker_s():
    chip = yaml.safe_load((CONFIGS / "chips/stm32f103.yaml").read_text())
    parts = {
        Path(one.get("config", {}).get("debug_schema", "")).stem.upper(): one
        for one in chip["peripherals"]
    }
    for name, address in declared("stm32f103", "PERIPHERAL"):
        assert parts[name]["base_address"] == address, name
    for name, number in declared("stm32f103", "INTERRUPT"):
        assert parts[name]["irq"] == number, name
    assert_registers_are_listed("stm32f103")


class Chip:
    """The image that is flashed, on LabWired's model. That is slow: count in milliseconds."""

    def __init__(self, robot):
        elf = build_firmware(robot.board).with_suffix(".elf")
        uart, self._irq = SERIAL_PORTS[robot.board]
        self.sim = labwired.Sim(elf, chip="stm32f103", uart=uart)
        self._number = 0
        self.sim.run_for("3ms")
        self._send(bytes([Message.HELLO, 7]))
        self.sim.run_for("4ms")
        self.greeting = parse(FrameReader().feed(self.sim.read_uart_bytes())[0])

    def _send(self, message):
        """The model takes in bytes, but raises no interrupt for them. So this does."""
        for byte in b"\0" + encode_frame(message):
            self.sim.send_bytes(bytes([byte]))
            self.sim.run_for("20us")
            self.sim.write_u32(0xE000E204, 1 << self._irq - 32)
            self.sim.run_for("20us")

    def order(self, *orders):
        for order in orders:
            self._send(bytes([order.kind, self._number]) + order.body)
            self._number += 1


@pytest.mark.slow
def test_it_starts_greets_and_steps_on_an_independent_model():
    robot = robot_with(TWO_STEPPERS, "fivebar_plotter")
    chip = Chip(robot)
    assert (chip.greeting.board, chip.greeting.capacities) == (5, BOARDS["blue_pill"].capacities)
    chip.order(*Wiring(robot).configuration, command(Message.ENABLE))
    chip.sim.run_for("2ms")
    # RM0008, 9.2.1: 2 is a slow push-pull output, and 4 a floating input.
    assert chip.sim.read_u32(0x40010C00) == 0x22244422
    chip.order(command(Message.JOG, 0, Until.DISTANCE, 8000, 8000, 9, 0))
    levels = []
    for _ in range(20_000):
        chip.sim.run_for("2us")
        levels.append(chip.sim.read_u32(0x40010C0C) & 1)
    assert np.count_nonzero(np.diff(levels) == 1) == 9


@pytest.mark.slow
def test_its_timers_are_set_up_on_an_independent_model():
    robot = load_robot("gantry_plotter_stm32")
    chip = Chip(robot)
    chip.order(*Wiring(robot).configuration)
    chip.sim.run_for("2ms")
    read = chip.sim.read_u32
    # RM0008, 7.3.2: the PLL is in use, and the slow bus has half of it.
    assert read(0x40021004) & 0x70F == 0x40A
    # 15.4.3 and 15.4.7: both channels are inputs, and every edge counts.
    for timer in (0x40000000, 0x40000400):
        assert (read(timer) & 1, read(timer + 8) & 7, read(timer + 0x18) & 0x303) == (1, 3, 0x101)
    counts = []
    for _ in range(200):
        chip.sim.run_for("1us")
        counts.append((chip.sim.cycles, read(0x40012C24)))
    cycles, pwm = np.array(counts).T
    assert pwm.max() > 3000
    assert not ((np.diff(cycles) - np.diff(pwm)) % 3200).any()  # 20 kHz


@pytest.mark.slow
def test_a_complementary_pin_is_enabled_alone_and_so_not_inverted_on_an_independent_model():
    robot = robot_with("board: blue_pill\ndrives: {pwm_pin: [PA8, PB14]}", "gantry_plotter_stm32")
    chip = Chip(robot)
    chip.order(*Wiring(robot).configuration)
    chip.sim.run_for("2ms")
    read = chip.sim.read_u32
    # RM0008, 14.4.9: CC1E and CC2NE. CC2E would invert PB14, and take PA9 from the serial link.
    assert read(0x40012C20) == 0x41
    assert read(0x40010C04) >> 24 & 0xF == 0xA  # 9.2.2: PB14 is a peripheral's output.


@pytest.mark.slow
def test_a_debugger_can_read_the_chip_while_it_sleeps():
    chip = Chip(load_robot("gantry_plotter_stm32"))
    assert chip.sim.read_u32(0xE0042004) & 1  # RM0008, 31.16.3: DBG_SLEEP.


def serve_bootloader(port, device, memory, started, unplugged):
    """The chip's own, from ST's note AN3155, until it is told to go."""
    ack, nack = b"\x79", b"\x1f"

    def take(count):
        data = b""
        while len(data) < count and not unplugged.is_set():
            with contextlib.suppress(OSError):  # Nobody has the port open.
                if select.select([port], [], [], 0.05)[0]:
                    data += os.read(port, count - len(data))
        return data

    def take_address():
        address = struct.unpack(">I", take(5)[:4])[0] - FLASH
        os.write(port, ack)
        return address

    commands = bytes([0x00, 0x01, 0x02, 0x11, 0x21, 0x31, 0x43, 0x63, 0x73, 0x82, 0x92])
    answers = {0x00: b"\x0b\x22" + commands, 0x01: b"\x22\0\0", 0x02: struct.pack(">BH", 1, device)}
    assert take(1) == b"\x7f"
    os.write(port, ack)
    while not started and len(order := take(2)) == 2:
        if order[0] ^ order[1] != 0xFF:  # As when a second program greets it.
            os.write(port, nack)
            continue
        os.write(port, ack)
        if order[0] in answers:
            os.write(port, answers[order[0]] + ack)
        elif order[0] == 0x11:
            at = take_address()
            os.write(port, ack + memory[at : at + take(2)[0] + 1])
        elif order[0] == 0x21:
            started.append(take_address())
        elif order[0] == 0x31:
            at, data = take_address(), take(take(1)[0] + 2)[:-1]
            for index, byte in enumerate(data, at):
                memory[index] &= byte  # Writing only clears bits.
            os.write(port, ack)
        elif order[0] == 0x43:
            count = take(1)[0]
            for page in range(64) if count == 0xFF and take(1) else take(count + 2)[:-1]:
                memory[page * PAGE : (page + 1) * PAGE] = b"\xff" * PAGE
            os.write(port, ack)


def put_on_path(folder, name, script):
    (folder / name).write_text(f"#!/bin/sh\n{script}\n")
    (folder / name).chmod(0o755)


@pytest.fixture
def programs(tmp_path, monkeypatch):
    """A folder whose programs are found before the system's."""
    monkeypatch.setenv("PATH", str(tmp_path), prepend=os.pathsep)
    return tmp_path


@contextlib.contextmanager
def blue_pill_in_its_bootloader(programs, device):
    """Gives its port, its flash, and the addresses that it was told to go to."""
    # A pseudo-terminal has no parity bit, which stm32flash would insist on.
    put_on_path(programs, "stm32flash", f'exec {shutil.which("stm32flash")} -m 8n1 "$@"')
    (near, far), memory, started = os.openpty(), bytearray(64 * PAGE), []
    port, unplugged = os.ttyname(far), threading.Event()
    os.close(far)
    arguments = near, device, memory, started, unplugged
    server = threading.Thread(target=serve_bootloader, args=arguments)
    server.start()
    try:
        yield port, memory, started
    finally:
        unplugged.set()
        server.join()
        os.close(near)


@pytest.mark.slow
def test_stm32flash_writes_the_image_and_keeps_the_mark_of_use(programs):
    image = build_firmware("blue_pill").with_suffix(".bin").read_bytes()
    with blue_pill_in_its_bootloader(programs, 0x410) as (port, memory, started):
        flash("blue_pill", port)
        with pytest.raises(DeltaError, match="BOOT0 must be on 1"):
            flash("blue_pill", port)
    assert (memory[: len(image)], memory[-PAGE:], started) == (image, bytes(PAGE), [0])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("device", "words"),
    [(0x412, "STM32F103C6 or C4.* needs a C8"), (0x444, "id is 0x444.* Nothing was written")],
    ids=["F103C6", "F030C6"],
)
def test_a_blue_pill_with_a_lesser_chip_is_refused_and_left_as_it_was(programs, device, words):
    with (
        blue_pill_in_its_bootloader(programs, device) as (port, memory, started),
        pytest.raises(DeltaError, match=words),
    ):
        flash("blue_pill", port)
    assert (any(memory), started) == (False, [])


def sleeping_nucleo(programs, device):
    """stlink's two tools as their source has them, with a chip whose firmware sleeps. They read
    its id before they halt it, and so get 0 unless they hold it in reset. Gives its flash."""
    read_id = f'case " $* " in *" --connect-under-reset "*) id={device};; *) id=0;; esac'
    put_on_path(programs, "st-info", f'{read_id}\nprintf "0x%.4x\\n" $id')
    write = f"""{read_id}
        [ $id = 0 ] && echo "unknown chip id! 0" >&2 && exit 255
        while [ "$1" != write ]; do shift; done
        [ "$3" = 0x08000000 ] && cp "$2" "{programs}/flash"
    """
    put_on_path(programs, "st-flash", write)
    return programs / "flash"


def test_a_nucleo_whose_firmware_sleeps_can_be_flashed_again(programs):
    for program in ("st-flash", "st-info"):  # With no arguments each only prints its usage.
        usage = subprocess.run([program], capture_output=True, text=True).stdout
        assert "--connect-under-reset" in usage
    written = sleeping_nucleo(programs, 0x410)
    flash("nucleo_f103rb")
    assert written.read_bytes() == build_firmware("nucleo_f103rb").with_suffix(".bin").read_bytes()


def test_a_nucleo_with_another_chip_is_refused_and_left_as_it_was(programs):
    written = sleeping_nucleo(programs, 0x433)  # A Nucleo-F401RE looks the same.
    with pytest.raises(DeltaError, match="id is 0x433, and a nucleo_f103rb's STM32F103 has 0x410"):
        flash("nucleo_f103rb")
    assert not written.exists()
