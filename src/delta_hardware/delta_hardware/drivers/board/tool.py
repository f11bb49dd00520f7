"""What a tool plug-in implements to run on the board. This interface is provisional."""

import threading
import time
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import NamedTuple

from delta_description.tools import ToolConfig
from delta_hardware.drivers.board.bench import Bench
from delta_hardware.drivers.board.link import Link
from delta_hardware.drivers.board.protocol import Message, command
from delta_hardware.drivers.board.tool_wiring import Channel, ToolWiring
from delta_hardware.tool import Config, Tool, ToolHardware, ToolStatus

NOT_READY = "the board takes no commands just now"


class BoardAccess(NamedTuple):
    """A tool's way to the board."""

    #: Gives the link, or None while the board takes no commands. Call it under the lock.
    link: Callable[[], Link | None]
    lock: threading.RLock


class BoardTool(Tool):
    """A tool on the board. The driver calls these methods under its lock."""

    @abstractmethod
    def abandon(self, why: str, link_lost: bool) -> None:
        """The board has a fault, at which it makes its tools safe by itself; or it is gone."""

    def on_status(self, link: Link) -> None:
        """Take in a new status from the board."""

    def resume(self) -> None:
        """Go on with a running command. Called after each status, once faults are dealt with."""

    def on_event(self, value: float) -> None:
        """The board has passed a path's event for this tool."""

    @property
    def needs_polling(self) -> bool:
        """Whether a command of its own is running, which the board must be polled for."""
        return False

    def health(self) -> dict[str, object]:
        """Figures for `diagnostics`."""
        return {}


class Setting(BoardTool):
    """A tool that is one number on the board. It reports nothing, so `model` gives its state."""

    def __init__(
        self, config: ToolConfig, channel: Channel, model: Tool, board: BoardAccess
    ) -> None:
        self._config = config
        self._channel = channel
        self._model = model
        self._board = board
        self._problem = ""
        self._awake = channel.is_output  # Nothing moves before its first order, not even to stop.

    def start(self, value: float) -> None:
        with self._board.lock:
            link = self._board.link()
            self._problem = "" if link else NOT_READY
            if link:
                link.post(command(Message.SET_TOOL, *self._channel.setting(value)))
                self._model.start(value)
                self._awake = True

    def make_safe(self, value: float) -> None:
        with self._board.lock:
            # The board may have passed an event that the model has not, so always say it.
            if self._awake and self._board.link():
                self.start(value)

    def on_event(self, value: float) -> None:
        self._model.start(value)

    def abandon(self, why: str, link_lost: bool) -> None:
        if self._config.safe_value is not None:
            self._model.make_safe(self._config.safe_value)

    def read(self) -> ToolStatus:
        with self._board.lock:
            state = self._model.read()
            return ToolStatus(state.busy, state.value, self._problem, target=state.target)


class BoardHardware(ToolHardware[Config], ABC):
    """A tool that runs on the board as well as in the simulator."""

    @abstractmethod
    def wire(self, wiring: ToolWiring) -> None:
        """Claim its pins, as with `wiring.add_output` or `wiring.add_servo`."""

    def connect(self, wiring: ToolWiring, board: BoardAccess) -> BoardTool:
        """Make the tool. By default it is the one output or servo that `wire` has added."""
        channel = wiring.channels[self.config.name]
        return Setting(self.config, channel, self.simulate(time.monotonic), board)

    def emulate(self, bench: Bench) -> None:
        """Add what its pins are connected to, such as a sensor, to the emulated board."""

    def emulate_holding(self, bench: Bench, sensor_pin: str | None) -> None:
        """For a tool that holds parts: let the sensor on this pin follow it. See `add_holder`."""
