"""Verbs that talk to a board directly, while no robot runs on it."""

import math
import select
import sys
import time
from argparse import ArgumentParser, Namespace
from typing import TYPE_CHECKING

from delta_bringup._cli.common import DEFAULT_ROBOT, Verbs, number, report
from delta_description import DeltaError, load_robot

if TYPE_CHECKING:
    from delta_hardware._board.link import Link
    from delta_hardware._board.wiring import Wiring


def flash(arguments: Namespace) -> None:
    """Build the firmware and write it to a board. One firmware serves every machine."""
    from delta_hardware import _firmware
    from delta_hardware._board.ports import find_port

    board = arguments.board or load_robot(arguments.robot or DEFAULT_ROBOT).board
    if board not in _firmware.BOARDS:
        raise DeltaError(f"--board is {board!r}, but must be {' or '.join(_firmware.BOARDS)}.")
    if arguments.build_only:
        image = _firmware.build_firmware(board)
        report(arguments, str(image), image=str(image))
        return
    port = arguments.port or find_port()
    _firmware.flash(board, port)
    report(arguments, f"Flashed the {board} on {port}. Next: delta doctor", board=board, port=port)


def _inputs(link: "Link", wiring: "Wiring") -> dict[str, bool]:
    return {
        f"{wire.role} ({wire.pin})": link.status.active(wire.input)
        for wire in wiring.wires
        if wire.input is not None
    }


def _watch(link: "Link", wiring: "Wiring", seconds: float, show: bool) -> None:
    """Print the inputs, and then each change."""
    shown: dict[str, bool] = {}
    counted = link.status.counted
    until = time.monotonic() + seconds
    while True:
        inputs = _inputs(link, wiring)
        lines = [
            f"{name}: {'ACTIVE' if on else 'inactive'}"
            for name, on in inputs.items()
            if shown.get(name) != on
        ]
        if link.status.counted != counted:
            lines.append(f"capsules counted: {(counted := link.status.counted)}")
        if lines and show:
            print(*lines, sep="\n", flush=True)
        shown = inputs
        if time.monotonic() >= until:
            return
        link.pump(busy=True)


def doctor(arguments: Namespace) -> None:
    """Find the board, say what is wrong with it, and show its switches and sensor live.

    It powers no motor, and moves nothing.
    """
    from delta_hardware._board.link import Link
    from delta_hardware._board.ports import check_port, find_port
    from delta_hardware._board.session import connect
    from delta_hardware._board.wiring import Wiring
    from delta_hardware._firmware import BOARDS

    wiring = Wiring(load_robot(arguments.robot or DEFAULT_ROBOT))
    port = arguments.port or find_port()
    check_port(port)
    link = Link(port, lambda file, seconds: select.select([file], [], [], seconds))
    try:
        greeting, _ = connect(link, wiring)
        board = next(
            (name for name, kind in BOARDS.items() if kind.number == greeting.board), "board"
        )
        live = sys.stdout.isatty() and not arguments.json and bool(_inputs(link, wiring))
        seconds = arguments.seconds if arguments.seconds is not None else math.inf if live else 0.0
        _watch(link, wiring, 0.15, show=False)  # Longer than any debounce time.
        if not arguments.json:
            print(
                f"{port}: {board} with delta's firmware, protocol {greeting.version}; "
                f"the pins of {wiring.robot.name} fit it."
            )
            if greeting.by_watchdog:
                print("Its last reset was by its watchdog.")
            if seconds:
                print("Press each switch, and pass a capsule under the sensor. Ctrl-C ends.")
        try:
            _watch(link, wiring, seconds, show=not arguments.json)
        except KeyboardInterrupt:
            print()
        if arguments.json:
            report(
                arguments,
                "",
                port=port,
                board=board,
                protocol=greeting.version,
                inputs=_inputs(link, wiring),
            )
    finally:
        link.close()


def _port(parser: ArgumentParser) -> None:
    parser.add_argument("--port", help="the serial port (default: the only USB one)")


def _flash_arguments(parser: ArgumentParser) -> None:
    _port(parser)
    parser.add_argument("--board", help="uno or mega (default: the robot file's)")
    parser.add_argument("--build-only", action="store_true", help="print the path of the HEX file")


def _doctor_arguments(parser: ArgumentParser) -> None:
    _port(parser)
    parser.add_argument(
        "--seconds",
        type=number,
        help="how long to show the inputs (default: in a terminal, until Ctrl-C)",
    )


VERBS: Verbs = {flash: _flash_arguments, doctor: _doctor_arguments}
