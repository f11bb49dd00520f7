"""The `mechanism` section: one module per kind, named like its xacro and its kinematics."""

from abc import ABC, abstractmethod
from typing import Any, ClassVar, NamedTuple

from delta_description._calibration import Calibration
from delta_description._schema import Axes


class View(NamedTuple):
    """Where a camera shows the whole machine from, in `base_link`."""

    centre: tuple[float, float, float]
    distance: float
    pitch: float


class Sheet(NamedTuple):
    """The paper or screen of a flat machine, in the work frame."""

    left: float
    bottom: float
    right: float
    top: float


class Mark(NamedTuple):
    """A position of a joint that can be checked with a level, a square or a ruler."""

    position: float
    looks: str


class Geometry(ABC):
    """A mechanism's dimensions."""

    axes: ClassVar[Axes]
    calibration: ClassVar[type[Calibration]] = Calibration
    #: One for each joint, for guided zeroing.
    marks: ClassVar[tuple[Mark, ...]] = ()

    @property
    def kind(self) -> str:
        return type(self).__module__.rpartition(".")[2]

    @property
    def sheet(self) -> Sheet | None:
        """A machine with a sheet is flat: its tool stays at z = 0, and it ignores a goal's z."""
        return None

    def calibrated(self, calibration: Any) -> "Geometry":
        """The true dimensions. The joints' zeros and gains are not its concern."""
        return self

    @property
    @abstractmethod
    def view(self) -> View: ...

    @abstractmethod
    def xacro_values(self) -> dict[str, Any]:
        """What the mechanism's xacro reads, in metres and radians."""
