"""How a procedure speaks with the person at the robot. Each front end implements `Dialogue`."""

from dataclasses import dataclass
from enum import Enum, auto
from typing import Protocol

from delta_description import DeltaError


class PersonLeftError(DeltaError):
    """Nobody will answer: the person has given up, or their terminal or page is gone."""


@dataclass(frozen=True)
class Adjustment:
    """Something that the person steps until it looks right. The numbers are in `unit`."""

    name: str
    #: Ends the sentence "Step it until ...".
    goal: str
    value: float
    unit: str
    largest_step: float


class Verdict(Enum):
    """The answers that end an `Adjustment`."""

    RIGHT = auto()
    SKIP = auto()


class Dialogue(Protocol):
    """All but `tell` wait for the person, and raise `PersonLeftError` if no answer can come.

    They are called on the procedure's thread.
    """

    def tell(self, news: str) -> None:
        """Show progress or advice."""

    def confirm(self, warning: str) -> bool:
        """Say what is about to happen, and give whether the person agrees."""

    def have_done(self, instruction: str) -> None:
        """Ask the person to do something, and return when they say that it is done."""

    def adjust(self, adjustment: Adjustment) -> float | Verdict:
        """Give the next step that the person wants, or their verdict."""
