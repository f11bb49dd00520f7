"""The named inputs of a board."""

import os

from delta_description import DeltaError, RobotConfig
from delta_description.inputs import STOP
from delta_hardware.driver import REAL_INPUTS, InputState
from delta_hardware.drivers.board.boards import BOARDS
from delta_hardware.drivers.board.protocol import Status


class BoardInputs:
    """The board flips a bit at each activation, so one between two statuses is counted too."""

    def __init__(self, robot: RobotConfig, port: str) -> None:
        self._robot = robot
        self._pipe = f"{port}.commands"
        self._counts = [0] * len(robot.inputs.all)
        self._stops = robot.inputs.with_role(STOP)
        self._flips: int | None = None
        #: Empty while there is no board.
        self.states: tuple[InputState, ...] = ()

    def hear(self, status: Status) -> None:
        flipped = 0 if self._flips is None else status.activations ^ self._flips
        self._flips = status.activations
        self._counts = [count + (flipped >> bit & 1) for bit, count in enumerate(self._counts)]
        self.states = tuple(
            InputState(bool(status.named >> bit & 1), count)
            for bit, count in enumerate(self._counts)
        )

    def forget(self) -> None:
        self._flips = None
        self.states = ()

    @property
    def stop_is_pressed(self) -> bool:
        return any(self.states[index].active for index in self._stops if self.states)

    @property
    def are_emulated(self) -> bool:
        """The emulator has a pipe beside its port."""
        return os.path.exists(self._pipe)

    def force(self, index: int, active: bool | None) -> None:
        """Work an input of the emulated board. Raises `DeltaError` for a real one."""
        pin = self._robot.inputs.all[index].pin
        assert pin
        wire = BOARDS[self._robot.board].processor_pin(pin)
        try:
            pipe = os.open(self._pipe, os.O_WRONLY | os.O_NONBLOCK)
        except OSError:
            raise DeltaError(REAL_INPUTS) from None
        with os.fdopen(pipe, "w") as file:
            print("force", wire, -1 if active is None else int(active), file=file)
