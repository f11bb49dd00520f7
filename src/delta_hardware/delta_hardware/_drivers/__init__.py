"""What `bridge` needs of a machine. One module per driver; none of them imports ROS."""

import time
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass

from delta_description import RobotConfig
from delta_hardware._setpoints import Piece
from delta_kinematics._mechanisms import Array


@dataclass(frozen=True)
class Reading:
    """The joints at one moment. See `delta_interfaces/BridgeState`."""

    tick: int
    lead: int
    moving: bool
    setpoint: Array
    positions: Array
    velocities: Array
    connected: bool
    homing: bool
    homed: bool
    fault: str  # Not empty once the driver has halted by itself, until `reset`.


@dataclass(frozen=True)
class ToolReading:
    busy: bool
    value: float
    problem: str = ""
    is_fault: bool = False  # The problem stops the whole robot.


@dataclass
class Verdict:
    """Whether a piece came in time. None until the machine has answered."""

    accepted: bool | None = None


class Tool(ABC):
    """Something that is told one number: a gripper its gap, a dispenser its count."""

    @abstractmethod
    def start(self, value: float) -> None: ...

    @abstractmethod
    def stop(self) -> None:
        """A gripper goes on holding, a dispenser stops, and an output turns off."""

    @abstractmethod
    def read(self) -> ToolReading: ...


class Driver(ABC):
    """No method may block: `bridge` calls them one at a time."""

    name: str
    simulated: bool
    measured: bool
    tools: Mapping[str, Tool]

    @abstractmethod
    def start(self, pose: Array) -> None:
        """Begin to connect. `pose` is the best guess of where the joints are."""

    @abstractmethod
    def read(self) -> Reading: ...

    @abstractmethod
    def play(self, piece: Piece) -> Verdict:
        """Offer to replace the setpoints from the piece's first on. Raises `BadPieceError`."""

    @abstractmethod
    def drop_events(self) -> None:
        """Forget the tool events that are still to come."""

    @abstractmethod
    def home(self) -> None:
        """Begin to find the joints' positions."""

    @abstractmethod
    def halt(self) -> None:
        """End motion and homing at once, and keep holding torque."""

    @abstractmethod
    def reset(self) -> None:
        """Forget a fault."""

    @abstractmethod
    def close(self) -> None:
        """Leave the machine stopped and safe."""

    def health(self) -> dict[str, str]:
        """Figures for `diagnostics`."""
        return {}


def check_machine(robot: RobotConfig, port: str) -> None:
    """Raise `DeltaError` if the robot plainly cannot run on `port`. It sends nothing."""
    if port:
        from delta_hardware._board.ports import check_port
        from delta_hardware._board.wiring import Wiring

        Wiring(robot)
        check_port(port)


def open_driver(robot: RobotConfig, port: str) -> Driver:
    from delta_hardware._drivers.board import BoardDriver
    from delta_hardware._drivers.simulator import Simulator

    return BoardDriver(robot, port) if port else Simulator(robot, time.monotonic)
