"""What `bridge` needs of a machine. One module per driver; none of them imports ROS."""

import importlib
import os
import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from contextlib import ExitStack
from dataclasses import dataclass
from typing import Any, NamedTuple

from delta_description import DeltaError, RobotConfig, RobotFileError
from delta_hardware._setpoints import Piece
from delta_kinematics._mechanisms import Array


class Ports(NamedTuple):
    """Serial ports. With neither, the simulator runs."""

    joints: str = ""
    tools: str = ""  # A board for the tools, if the joints are not on one.


class Checkup(NamedTuple):
    """What `delta doctor` is to do."""

    say: Callable[[str], None]
    seconds: float = 0.0  # How long to show inputs live.
    new_id: tuple[int, int] | None = None  # A device's present id, and the one to give it.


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
    unsettled: str = ""  # A joint that is known not to have caught up with its setpoint.
    unplaced: tuple[str, ...] = ()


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
        """A gripper goes on holding, a dispenser stops, a pen lifts, an output turns off."""

    @abstractmethod
    def read(self) -> ToolReading: ...


class Laser(Tool):
    """It takes a power from 0 to 1, and stays dark unless it is armed."""

    @property
    @abstractmethod
    def armed(self) -> bool: ...

    @abstractmethod
    def arm(self, armed: bool) -> None: ...

    def arm_problem(self) -> str:
        """A sentence on why it cannot be armed now, or nothing."""
        return ""


class Driver(ABC):
    """No method may block: `bridge` calls them one at a time."""

    name: str
    simulated: bool
    measured: bool
    tools: Mapping[str, Tool]
    has_ids = False  # Whether `examine` takes a `new_id`.

    @abstractmethod
    def start(self, pose: Array | None) -> None:
        """Begin to connect. `pose` is where an earlier `bridge` left the joints, if one did."""

    @abstractmethod
    def read(self) -> Reading: ...

    @abstractmethod
    def play(self, piece: Piece) -> Verdict:
        """Offer to replace the setpoints from the piece's first on. Raises `BadPieceError`."""

    @abstractmethod
    def drop_events(self) -> None:
        """Forget the tool events that are still to come."""

    @abstractmethod
    def home(self, places: Array) -> None:
        """Begin to find the joints' positions. `places` has those that the user gave, or NaN."""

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

    @classmethod
    @abstractmethod
    def check(cls, robot: RobotConfig, ports: Ports) -> None:
        """Raise `DeltaError` if the robot file or the choice of ports cannot work."""

    @classmethod
    def emulate(cls, robot: RobotConfig, cleanup: ExitStack) -> Ports:
        """Start a stand-in for the hardware, which lasts until `cleanup` closes."""
        raise DeltaError(f"the drives of {robot.name} cannot be emulated. Leave --emulate out.")

    @classmethod
    def examine(cls, robot: RobotConfig, port: str, checkup: Checkup) -> dict[str, object]:
        """`delta doctor`: look without moving anything. Gives the findings, for `--json`."""
        checkup.say(f"{port} is free. What is on it cannot be asked.")
        return {}


def driver_for(robot: RobotConfig) -> Any:
    """The `Driver` class for the robot's real hardware. It is called with robot and ports."""
    if robot.drives is None:
        raise RobotFileError(f"{robot.source}: drives is missing, and a real machine needs it.")
    return importlib.import_module(f"{__name__}.{robot.drives.driver}").DRIVER


def check_machine(robot: RobotConfig, ports: Ports) -> None:
    """Raise `DeltaError` if the robot plainly cannot run on `ports`. It sends nothing."""
    if not any(ports):
        return
    from delta_hardware._ports import check_port

    if not ports.joints:
        raise DeltaError(
            "a tools port needs the joints' port too: the simulator has its own tools."
        )
    if ports.tools and os.path.realpath(ports.joints) == os.path.realpath(ports.tools):
        raise DeltaError(f"{ports.tools} is given as both the joints' port and the tools'.")
    driver_for(robot).check(robot, ports)
    for port in filter(None, ports):
        check_port(port)


def open_driver(robot: RobotConfig, ports: Ports) -> Driver:
    from delta_hardware._drivers.simulator import Simulator

    if not ports.joints:
        return Simulator(robot, time.monotonic)
    driver: Driver = driver_for(robot)(robot, ports)
    return driver
