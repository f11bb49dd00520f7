"""The `mechanism` section: one module per kind, named like its xacro and its kinematics."""

from abc import ABC, abstractmethod
from typing import Any, ClassVar

from delta_description._schema import Axes


class Geometry(ABC):
    """A mechanism's dimensions."""

    axes: ClassVar[Axes]

    @property
    def kind(self) -> str:
        return type(self).__module__.rpartition(".")[2]

    @abstractmethod
    def xacro_values(self) -> dict[str, Any]:
        """What the mechanism's xacro reads, in metres and radians."""
