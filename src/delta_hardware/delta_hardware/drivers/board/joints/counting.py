"""What steppers and DC motors share: they count their way from a home switch."""

import numpy as np

from delta_description import RobotConfig
from delta_description.drives.counting import CountingDrives
from delta_hardware.drivers.board.bench import Bench
from delta_hardware.drivers.board.joints import Joints
from delta_hardware.drivers.board.pins import Pins

_LARGEST = 2**31 - 1
_MODEL_HYSTERESIS = {"deg": 1.2, "mm": 0.8}  # A microswitch with a lever.


class CountingJoints(Joints):
    def __init__(self, robot: RobotConfig, pins: Pins) -> None:
        super().__init__(robot, pins)
        drives = robot.drives
        assert isinstance(drives, CountingDrives)
        if drives.homing is None:
            raise pins.error("drives.homing is missing, and a real machine needs it")
        self._counting = drives
        self.homing = drives.homing
        self.gain = np.array([drives.counts_per_unit(j) for j in range(len(robot.joint_names))])
        self.offset = 0 * self.gain
        for joint, name in enumerate(robot.joint_names):
            (low, high) = robot.ranges[joint]
            park = self.homing.park[joint]
            stands = self.homing.switch[joint] if joint in drives.switchless else None
            for key, place in (("park", park), ("switch", stands)):
                if place is not None and not low <= place <= high:
                    unit = robot.mechanism.axes.unit
                    raise pins.error(f"drives.homing.{key}_{unit} is outside the range of {name}")
            if max(map(abs, self.span(joint))) * self.gain[joint] * self.parts * 2 > _LARGEST:
                raise pins.error(f"{name} has more steps in its range than the board can count")

    def homes_down(self, joint: int) -> bool:
        """Whether its switch is at the low end."""
        return self.homing.switch[joint] < sum(self.robot.ranges[joint]) / 2

    def span(self, joint: int) -> tuple[float, float]:
        """Its range, and its switch if that is outside."""
        (low, high) = self.robot.ranges[joint]
        switch = self.homing.switch[joint]
        return min(low, switch), max(high, switch)

    def _axis(self, joint: int, pins: Pins) -> tuple[int, ...]:
        """The fields of the firmware's AddAxis."""
        drives = self._counting
        homing = self.homing
        name = self.robot.joint_names[joint]
        # The switch is rightly closed from the end of the range to a little before its own place.
        (low, high) = self.span(joint)
        switch = homing.switch[joint]
        first, last = (low, switch) if self.homes_down(joint) else (switch, high)
        return (
            joint,
            pins.claim_direction(
                drives.direction_pin[joint], "drives.direction_pin", f"{name} DIR"
            ),
            pins.claim_enable(drives.enable_pin[joint], "drives.enable_pin", f"{name} ENABLE"),
            drives.reversed[joint],
            not drives.enable_low[joint],
            self._brake_code(joint),
            self.place(joint, first - homing.back_off[joint]),
            self.place(joint, last + homing.back_off[joint]),
        )

    def _add_switch(self, joint: int, pins: Pins) -> None:
        if pin := self.homing.switch_pin[joint]:
            role = f"{self.robot.joint_names[joint]} switch"
            low = self.homing.switch_low[joint]
            pins.add_input(joint, pin, "drives.homing.switch_pin", role, low)

    def _model_switch(self, bench: Bench, joint: int) -> None:
        if pin := self.homing.switch_pin[joint]:
            at = self.place(joint, self.homing.switch[joint])
            low = self.homing.switch_low[joint]
            bench.add_switch(pin, low, joint, at, self.homes_down(joint))
            axes = self.robot.mechanism.axes
            hysteresis = _MODEL_HYSTERESIS[axes.unit] * axes.scale
            bench.tell("hysteresis", bench.pin(pin), self.place(joint, hysteresis))
