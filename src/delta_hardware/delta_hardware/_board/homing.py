"""Finding the joints' positions."""

import math
from itertools import zip_longest

from delta_description import DeltaError
from delta_description._drives.stepper import Homing, Steppers
from delta_hardware._board.link import Link
from delta_hardware._board.protocol import Message, Until, command
from delta_hardware._board.session import Routine, jog
from delta_hardware._board.wiring import Wiring


class HomingError(DeltaError):
    pass


def home(link: Link, wiring: Wiring) -> Routine[None]:
    """Power the motors and home them. A servo just goes to where the board has it."""
    enabled = link.post(command(Message.ENABLE))
    while not link.done(enabled):
        yield
    drives = wiring.robot.drives
    if isinstance(drives, Steppers) and drives.homing:
        order = drives.homing.order
        for rank in sorted(set(order)):
            joints = [joint for joint, own in enumerate(order) if own == rank]
            for _ in zip_longest(*(_home_joint(link, wiring, drives.homing, j) for j in joints)):
                yield


def _home_joint(link: Link, wiring: Wiring, homing: Homing, joint: int) -> Routine[None]:
    robot, gain = wiring.robot, float(wiring.gain[joint])
    name, axes = robot.joint_names[joint], robot.mechanism.axes
    (low, high), switch, back_off = (
        robot.ranges[joint],
        homing.switch[joint],
        homing.back_off[joint],
    )
    toward = math.copysign(gain, switch - (low + high) / 2)
    fast, slow = homing.fast[joint] * toward, homing.slow[joint] * toward

    def failure(what: str, distance: float, advice: str) -> HomingError:
        return HomingError(
            f"the switch of {name} on {homing.switch_pin[joint]} never {what} in "
            f"{distance / axes.scale:.3g} {axes.unit}. Check {advice}; `delta doctor` shows it live"
        )

    def leave(furthest: float) -> Routine[None]:
        if not (yield from jog(link, joint, -fast, furthest * gain, Until.OPEN)):
            raise failure(
                "opened", furthest, "its wiring, switch_active_low and the motor's direction"
            )
        yield from jog(link, joint, -fast, back_off * gain)

    def approach(speed: float, furthest: float) -> Routine[None]:
        if not (yield from jog(link, joint, speed, furthest * gain, Until.CLOSED)):
            raise failure("closed", furthest, "its wiring, the motor's power and its direction")

    if link.status.active(joint):
        yield from leave(3 * back_off)
    yield from approach(fast, max(abs(switch - low), abs(switch - high)) + 3 * back_off)
    yield from leave(back_off)
    yield from approach(slow, 3 * back_off)
    link.post(command(Message.PLACE, joint, wiring.place(joint, switch)))
    park = homing.park[joint]
    if park is None:
        park = switch - math.copysign(back_off, toward)
    steps = wiring.place(joint, park) - wiring.place(joint, switch)
    yield from jog(link, joint, math.copysign(fast, steps), abs(steps))
