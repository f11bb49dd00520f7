"""The tests that were written for an Arduino, on another board: each wire moves to one of its pins.

DELTA_TEST_BOARD names that board. The tests go on using the Arduino's names.
"""

import os
import re
from pathlib import Path

import delta_description
from delta_description import load_robot
from delta_hardware.drivers.board.boards import BOARDS
from delta_hardware.drivers.board.emulator import Emulator

TEST_BOARD = os.environ.get("DELTA_TEST_BOARD")
_PRESETS = Path(delta_description.__file__).parent / "presets"
# From D2 to A5. D3 and D5 have PWM, D13 is driven at a reset, and A0 to A3 take encoders.
_OTHER_PINS = {
    "stm32": "PB0 PA8 PB1 PA11 PB5 PB6 PB7 PB8 PB9 PB10 PB11 PB3 PA0 PA1 PA6 PA7 PA4 PA5",
    "rp2040": "GP2 GP3 GP4 GP6 GP7 GP8 GP9 GP10 GP11 GP14 GP15 GP16 GP19 GP20 GP21 GP22 GP26 GP28",
}


def _moves(board):
    others = _OTHER_PINS[BOARDS[board].family]
    if board == "blue_pill":
        others = others.replace("PA11", "PB14")  # PA11 is on its USB socket.
    return dict(zip(list(BOARDS["uno"].pins)[2:], others.split(), strict=True))


def write_robot(folder, preset, text, board):
    """Gives a file that adds `text` to a preset, its robot, and what the preset's pins became.

    A text that names its own board keeps it.
    """
    file, names = Path(folder) / "machine.yaml", {}
    if board and "board:" not in text:
        text += f"\nboard: {board}\n"
        if BOARDS[board].family != "avr":
            first = BOARDS[load_robot(preset).board]
            moved = _moved((_PRESETS / f"{preset}.yaml").read_text(), board)
            (Path(folder) / "rewired.yaml").write_text(re.sub(r"(?m)^board:.*", "", moved))
            preset, text = "./rewired.yaml", _moved(text, board)
            names = {first.processor_pin(old): new for old, new in _moves(board).items()}
    file.write_text(f"format: 1\nextends: {preset}\n{text}")
    return file, load_robot(file), names


def _moved(text, board):
    return re.sub(r"\b[DA]\d+\b", lambda pin: _moves(board).get(pin[0], pin[0]), text)


class RewiredEmulator(Emulator):
    def __init__(self, robot, names, pose=None):
        self.names, self._moves = names, _moves(robot.board) if names else {}
        super().__init__(robot, pose)

    def pin(self, pin):
        return super().pin(self._moves.get(pin, pin))

    def tell(self, *words):
        return super().tell(*(self.names.get(str(word), word) for word in words))
