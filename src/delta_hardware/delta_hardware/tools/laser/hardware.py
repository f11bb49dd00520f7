"""The laser in the simulator and on the board."""

from delta_hardware.drivers.board.bench import FAR, Bench
from delta_hardware.drivers.board.link import Link
from delta_hardware.drivers.board.protocol import INTERLOCK, Message, command
from delta_hardware.drivers.board.tool import BoardAccess, BoardHardware, BoardTool, Setting
from delta_hardware.drivers.board.tool_wiring import Channel, ToolWiring
from delta_hardware.tool import ArmedLevel, ArmedTool, Clock, CommandRejectedError, Tool
from delta_hardware.tools.laser.config import Laser


class BoardLaser(Setting, ArmedTool):
    """The board keeps it off until it is armed, and disarms it at any fault."""

    def __init__(self, config: Laser, channel: Channel, board: BoardAccess) -> None:
        self._level = ArmedLevel()
        super().__init__(config, channel, self._level, board)
        self._interlock_pin = config.interlock_pin
        self._interlock_closed = False

    @property
    def armed(self) -> bool:
        return self._level.armed

    def arm(self, armed: bool) -> None:
        with self._board.lock:
            link = self._board.link()
            self._level.arm(armed and link is not None)
            if link:
                link.post(command(Message.ARM, armed))

    def check_can_arm(self) -> None:
        if self._interlock_pin and not self._interlock_closed:
            raise CommandRejectedError(
                f"its interlock is open: nothing connects {self._interlock_pin} to ground."
            )

    def abandon(self, why: str, link_lost: bool) -> None:
        self._level.arm(False)

    def on_status(self, link: Link) -> None:
        self._interlock_closed = link.status.active(INTERLOCK)


class LaserHardware(BoardHardware[Laser]):
    def simulate(self, clock: Clock) -> Tool:
        return ArmedLevel()

    def wire(self, wiring: ToolWiring) -> None:
        laser = self.config
        wiring.add_output(laser, laser.pin, laser.longest_on)
        if laser.interlock_pin:
            key = f"{laser.section}.interlock_pin"
            wiring.pins.add_input(INTERLOCK, laser.interlock_pin, key, "interlock closed", True)

    def connect(self, wiring: ToolWiring, board: BoardAccess) -> BoardTool:
        return BoardLaser(self.config, wiring.channels[self.config.name], board)

    def emulate(self, bench: Bench) -> None:
        if self.config.interlock_pin:
            bench.add_switch(self.config.interlock_pin, True, 0, FAR, below=True)  # It is closed.
