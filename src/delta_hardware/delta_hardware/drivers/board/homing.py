"""Finding the joints' positions."""

import math
from collections.abc import Iterable
from itertools import zip_longest

import numpy as np

from delta_description import DeltaError
from delta_hardware.drivers.board.joints.counting import CountingJoints
from delta_hardware.drivers.board.link import Link
from delta_hardware.drivers.board.protocol import Message, Until, command
from delta_hardware.drivers.board.session import Routine, jog, wait
from delta_hardware.drivers.board.wiring import Wiring
from delta_kinematics.arrays import Array

# A switch opens further out than it closes. It may take this share of the joint's range to do so.
_LONGEST_RELEASE = 0.025
_BOUNCE_S = 0.02


class HomingError(DeltaError):
    pass


class Homer:
    """Homes the joints, and remembers what is known of those that have no switch.

    Such a joint is taken to be at the robot file's place only the first time that its board is
    ever used. After that it keeps its count: homing it anew in mid-bed would drive it into its
    end. If the count is lost, as by any reset, the user must say where it is.
    """

    def __init__(self, wiring: Wiring) -> None:
        self._wiring = wiring
        drives = wiring.robot.drives
        self._switchless = set(drives.switchless if drives else ())
        self._assumed = set(self._switchless)
        self._placed = set[int]()
        self._left_at: dict[int, float] = {}  # The joints that the last homing has placed.

    @property
    def unplaced(self) -> tuple[str, ...]:
        lost = sorted(self._switchless - self._assumed - self._placed)
        return tuple(self._wiring.robot.joint_names[joint] for joint in lost)

    def pose_after(self, before: Array) -> Array:
        """Where the last homing has left the joints. Their motors lead by half of any backlash."""
        return np.array([self._left_at.get(joint, own) for joint, own in enumerate(before)])

    def assume_nothing(self) -> None:
        self._assumed.clear()

    def lose(self, joints: Iterable[int]) -> None:
        self._placed -= set(joints)

    def home(self, link: Link, places: Array) -> Routine[None]:
        """Lift the pen, power the motors and home them. A servo goes to where the board has it."""
        # Whatever becomes of this homing, the user has said that these are elsewhere.
        told = {joint for joint in self._switchless if not math.isnan(places[joint])}
        self._assumed -= told
        self._placed -= told
        self._left_at = {}
        return self._home(link, places)

    def _home(self, link: Link, places: Array) -> Routine[None]:
        joints = self._wiring.joints
        pen = self._wiring.robot.tools.that_lifts
        enabled = link.post(command(Message.ENABLE))
        while not link.done(enabled) or link.status.lifting:
            yield
        yield from wait(pen.travel_time if pen else 0.0)
        if isinstance(joints, CountingJoints):
            order = joints.homing.order
            for rank in sorted(set(order)):
                routines = [
                    self._place(link, joints, joint, places[joint])
                    if joint in self._switchless
                    else self._find(link, joints, joint)
                    for joint, own in enumerate(order)
                    if own == rank
                ]
                for _ in zip_longest(*routines):
                    yield

    def _place(self, link: Link, joints: CountingJoints, joint: int, said: float) -> Routine[None]:
        if math.isnan(said):
            if joint in self._placed:
                return
            if joint not in self._assumed:
                raise HomingError(f"{joints.robot.joint_names[joint]} has lost its position")
            said = joints.homing.switch[joint]
        self._assumed.discard(joint)
        placed = link.post(command(Message.PLACE, joint, joints.place(joint, said)))
        while not link.done(placed):
            yield
        self._placed.add(joint)
        self._left_at[joint] = said
        if (park := joints.homing.park[joint]) is not None:
            self._left_at[joint] = park
            yield from _go(link, joints, joint, said, _motor_at(joints, joint, park, park - said))

    def _find(self, link: Link, joints: CountingJoints, joint: int) -> Routine[None]:
        """It is the joint that presses the switch, and not its motor."""
        homing = joints.homing
        switch = homing.switch[joint]
        toward = -1 if joints.homes_down(joint) else 1
        yield from _seek(link, joints, joint)
        motor = _motor_at(joints, joint, switch, toward)
        link.post(command(Message.PLACE, joint, joints.place(joint, motor)))
        park = homing.park[joint]
        end = self._left_at[joint] = (
            switch - toward * homing.back_off[joint] if park is None else park
        )
        yield from _go(link, joints, joint, motor, _motor_at(joints, joint, end, end - switch))


def _motor_at(joints: CountingJoints, joint: int, place: float, direction: float) -> float:
    """Where the motor is that has pushed its joint to `place` in this direction."""
    return place + float(np.sign(direction)) * joints.robot.free_play[joint] / 2


def _go(link: Link, joints: CountingJoints, joint: int, start: float, end: float) -> Routine[bool]:
    steps = joints.place(joint, end) - joints.place(joint, start)
    speed = min(joints.homing.fast[joint], joints.robot.top_speeds[joint]) * joints.gain[joint]
    return jog(link, joint, math.copysign(speed * joints.parts, steps), abs(steps))


def _seek(link: Link, joints: CountingJoints, joint: int) -> Routine[None]:
    robot = joints.robot
    homing = joints.homing
    gain = float(joints.gain[joint])
    name = robot.joint_names[joint]
    axes = robot.mechanism.axes
    switch = homing.switch[joint]
    back_off = homing.back_off[joint]
    toward = -1 if joints.homes_down(joint) else 1
    fast, slow = (
        min(speed[joint], robot.top_speeds[joint]) * toward * gain * joints.parts
        for speed in (homing.fast, homing.slow)
    )
    beyond, before = sorted(abs(end - switch) for end in joints.span(joint))
    release = max(3 * back_off, _LONGEST_RELEASE * (before + beyond))

    def failure(what: str, distance: float, advice: str) -> HomingError:
        return HomingError(
            f"the switch of {name} on {homing.switch_pin[joint]} never {what} in "
            f"{distance / axes.scale:.3g} {axes.unit}. {advice}. `delta doctor` shows it live"
        )

    def leave(furthest: float) -> Routine[None]:
        yield from wait(_BOUNCE_S)  # A switch that is still closing may seem to open.
        if not (yield from jog(link, joint, -fast, furthest * gain, Until.OPEN)):
            raise failure(
                "opened",
                furthest,
                f"If it needs further to let go, raise drives.homing.back_off_{axes.unit}. If the "
                "joint moved toward it, change drives.reversed; if it is never open, "
                "drives.homing.switch_active_low",
            )
        yield from jog(link, joint, -fast, back_off * gain)

    def approach(speed: float, furthest: float) -> Routine[None]:
        if not (yield from jog(link, joint, speed, furthest * gain, Until.CLOSED)):
            raise failure(
                "closed",
                furthest,
                "If the joint moved away from it, change drives.reversed; if it pressed it, check "
                "drives.homing.switch_pin and the wiring; if it stood still, the motor's power",
            )

    if link.status.active(joint):
        yield from leave(beyond + release)
    yield from approach(fast, before + 3 * back_off)
    yield from leave(release)
    yield from approach(slow, release + 2 * back_off)
