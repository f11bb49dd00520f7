"""The plug-ins' first halves."""

from dataclasses import dataclass

from delta_description.drives.stepper import Steppers
from delta_description.libraries import Library
from delta_description.schema import Axes, Number, key
from delta_hardware.drivers.board.config import BoardSteppers
from delta_kinematics.mechanisms.gantry.geometry import GantryGeometry


class Networked(Steppers):
    """Steppers too, but on another controller. So a board for the tools must leave them alone."""

    driver = "other_drivers.driver:NetworkedDriver"


class NetworkedInARack(Networked):
    tools_driver = "other_drivers.driver:RackDriver"


class NetworkedWithAnSdk(Networked):
    libraries = (Library("sdk_that_nobody_has", "the controller", pip="the-makers-sdk"),)


@dataclass(frozen=True, kw_only=True)
class OwnSteppers(BoardSteppers):
    quiet_rate: float = key("quiet_step_rate_hz", Number(10, 30_000), "It is quiet below this.")

    def top_speed(self, joint):
        return self.quiet_rate / self.counts_per_unit(joint)


class UnwiredSteppers(Steppers):
    """A mistake: it names the board's driver, and not how the board is to run its joints."""

    driver = BoardSteppers.driver


class FourSlides(GantryGeometry):
    """Enough of a mechanism for a robot file with four joints."""

    axes = Axes(("a", "b", "c", "d"), "mm")
