"""The suction on the board."""

from delta_hardware.drivers.board.bench import Bench
from delta_hardware.drivers.board.link import Link
from delta_hardware.drivers.board.protocol import SUCTION, Message, command
from delta_hardware.drivers.board.tool import NOT_READY, BoardAccess, BoardHardware, BoardTool
from delta_hardware.drivers.board.tool_wiring import Channel, ToolWiring
from delta_hardware.tool import ToolStatus
from delta_hardware.tools.suction.config import Suction

_MODEL_SHARE = 0.5  # The emulated vacuum comes and goes in this share of the waits for it.


class BoardSuction(BoardTool):
    """The board times the pump and the blow-off. It also says whether the suction is on, which it
    may still be from an earlier `bridge`."""

    def __init__(self, config: Suction, board: BoardAccess) -> None:
        self._config = config
        self._board = board
        self._on = False
        self._problem = ""

    def start(self, value: float) -> None:
        with self._board.lock:
            link = self._board.link()
            self._problem = "" if link else NOT_READY
            if link:
                link.post(command(Message.SET_TOOL, SUCTION, round(value)))

    def abandon(self, why: str, link_lost: bool) -> None:
        """The next status tells what the board has done."""

    def on_status(self, link: Link) -> None:
        self._on = bool(link.status.sucking)

    @property
    def needs_polling(self) -> bool:
        return self._on and self._config.releases_at_stop  # The board lets go if it hears nothing.

    def read(self) -> ToolStatus:
        return ToolStatus(False, float(self._on), self._problem)


class SuctionHardware(BoardHardware[Suction]):
    def wire(self, wiring: ToolWiring) -> None:
        cup = self.config
        pins = wiring.pins
        keys = self.config.section
        wiring.channels[cup.name] = Channel(SUCTION, 1)
        pins.add(
            Message.ADD_SUCTION,
            pins.claim(cup.pin, f"{keys}.pin", "suction"),
            pins.claim_optional(cup.pump_pin, f"{keys}.pump_pin", "pump"),
            pins.claim_optional(cup.blow_off_pin, f"{keys}.blow_off_pin", "blow-off"),
            cup.releases_at_stop,
            round(cup.release_time * 1000),
            round(cup.pump_idle * 1000),
        )

    def connect(self, wiring: ToolWiring, board: BoardAccess) -> BoardTool:
        return BoardSuction(self.config, board)

    def emulate_holding(self, bench: Bench, sensor_pin: str | None) -> None:
        cup = self.config
        delays = _MODEL_SHARE * cup.grip_time, _MODEL_SHARE * cup.release_time
        bench.add_holder(sensor_pin, cup.pin, delays)
