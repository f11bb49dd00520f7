"""What `bridge` needs of a machine. One module per driver; none of them imports ROS."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass

from delta_description import DeltaError, RobotConfig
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


class Tool(ABC):
    """Something that is told one number: a gripper its gap, a dispenser its count."""

    @abstractmethod
    def start(self, value: float) -> None: ...

    @abstractmethod
    def stop(self) -> None:
        """Stop where it is. A gripper goes on holding."""

    @abstractmethod
    def read(self) -> ToolReading: ...


class Driver(ABC):
    """No method may block: `bridge` calls them all from its one thread."""

    name: str
    simulated: bool
    measured: bool
    tools: Mapping[str, Tool]

    @abstractmethod
    def assume(self, pose: Array) -> None:
        """Before anything moves: where an earlier run of `bridge` left the joints."""

    @abstractmethod
    def read(self) -> Reading: ...

    @abstractmethod
    def play(self, piece: Piece) -> bool:
        """Replace the setpoints from the piece's first on. False if it is too late for that.

        Raises `BadPieceError`.
        """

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


def check_port(port: str) -> None:
    """Raise `DeltaError` if no driver can run a robot on `port`."""
    if port:
        raise DeltaError(
            f"cannot drive a machine on {port}: this version of delta has only the simulator. "
            "Leave the port out to use it."
        )


def open_driver(robot: RobotConfig, port: str, clock: Callable[[], float]) -> Driver:
    from delta_hardware._drivers.simulator import Simulator

    check_port(port)
    return Simulator(robot, clock)
