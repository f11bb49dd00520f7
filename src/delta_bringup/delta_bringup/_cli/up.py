"""`delta up`."""

import contextlib
import dataclasses
import os
import shlex
import shutil
import sys
from argparse import ArgumentParser, Namespace
from functools import partial
from typing import TYPE_CHECKING

from delta_bringup._cli.common import (
    DEFAULT_ROBOT,
    Verbs,
    add_mounting,
    mounting_flags,
    mounting_of,
)
from delta_bringup._cli.without_ros import check_ros
from delta_bringup._log_level import LEVELS, USUAL_LEVEL
from delta_description import DeltaError, RobotConfig, load_robot
from delta_runtime.network import limit_discovery

if TYPE_CHECKING:
    from argparse import _ActionsContainer

    from delta_bringup._stack import Stack
    from delta_hardware.driver import Ports

_NO_ROBOT_NAMED = (
    f"With no --robot, the board's pins are driven as those of {DEFAULT_ROBOT}. On another machine "
    "that can run a motor: then switch its supply off, and start Setup without --port."
)

_CELL_EXAMPLES = {
    "picker_delta": "examples/sort_parts.yaml --set count=20",
    "packer_delta": "examples/pack_parts.yaml",
}


def _command_name() -> str:
    """How the user's other terminal reaches this same program."""
    found = shutil.which("delta")
    if found and os.path.realpath(found) == os.path.realpath(sys.argv[0]):
        return "delta"
    nearby = os.path.relpath(sys.argv[0])
    return shlex.quote(
        nearby if os.sep in nearby and ".." not in nearby else os.path.abspath(nearby)
    )


def _welcome(stack: "Stack", where: str, opened: bool) -> str:
    """What to try next, with a move that this very robot can make."""
    from delta_hardware.loading import PHYSICS_BEHIND_BOARD

    robot = stack.robot
    if stack.part == "machine":
        return (
            f"\nThe machine's part of {robot.name} is running on {where}. "
            "Start the other with `--part control`.\nCtrl-C ends it."
        )
    tries = ["status"]
    if stack.ports.joints or stack.part == "control" or stack.simulator == PHYSICS_BEHIND_BOARD:
        tries.append("home")
    if stack.place_to_try:
        tries.append("move " + " ".join(f"{value:g}" for value in stack.place_to_try))
    if robot.tools.that_grips:
        tries.append("grip close")
    if robot.tools.that_dispenses:
        tries.append("dispense 5")
    if robot.tools.that_lifts:
        tries.append("pen down")
    if robot.cell and stack.simulator and robot.name in _CELL_EXAMPLES:
        example = _CELL_EXAMPLES[robot.name]
        if not os.path.exists(example.split()[0]):
            tries.append("examples --to examples")
        tries.append(f"run {example}")
    prefix = _command_name() + (f" --namespace {stack.namespace}" if stack.namespace != "/" else "")
    if opened:
        prefix += " --open-network"
    if domain := os.environ.get("ROS_DOMAIN_ID"):
        prefix = f"ROS_DOMAIN_ID={domain} {prefix}"
    lines = "".join(f"    {prefix} {verb}\n" for verb in dict.fromkeys((*tries, "home")))
    page = f"Its pendant is at {stack.pendant.url}\n" if stack.pendant else ""
    return (
        f"\n{robot.name} is running on {where}.\n{page}"
        f"In another terminal, try:\n\n{lines}\nCtrl-C ends it."
    )


def _check_rehearsal(arguments: Namespace) -> None:
    for flag, given in (
        ("--wired-as", arguments.wired_as is not None),
        ("--blank", arguments.blank),
    ):
        if given and not arguments.emulate:
            raise DeltaError(f"{flag} is for an emulated machine. Give --emulate too.")
        if given and arguments.physics:
            raise DeltaError(f"{flag} does not work with --physics. Leave one of them out.")


def _emulate(
    arguments: Namespace, robot: RobotConfig, cleanup: contextlib.ExitStack
) -> tuple["Ports", "Ports"]:
    """Gives the ports that the robot uses, and all that the machine has."""
    from delta_hardware.driver import Ports
    from delta_hardware.loading import emulate_machine, ports_used_by

    if arguments.wired_as is None:
        ports = emulate_machine(robot, cleanup, arguments.blank)
        return ports, ports
    ports = emulate_machine(load_robot(arguments.wired_as), cleanup, arguments.blank)
    if not arguments.robot:  # The default robot's pins may be anything on that machine.
        return Ports(), ports
    return ports_used_by(robot, ports), ports


def _say_how_to_start(arguments: Namespace, stack: "Stack") -> None:
    """The pendant has had the robot started on another file or other ports."""
    from delta_description.loading import is_preset

    robot = stack.robot
    words = ["up", "--robot", robot.name if is_preset(robot) else robot.source]
    options = {"--web-host": arguments.web_host, "--web-port": arguments.web_port}
    if stack.namespace != "/":
        options["--namespace"] = stack.namespace
    if stack.log_level != USUAL_LEVEL:
        options["--log-level"] = stack.log_level
    where = " and ".join(filter(None, stack.ports)) or "the simulator"
    if stack.machine == "emulated":
        where = "emulated hardware"
        words.append("--emulate")
        options["--wired-as"] = arguments.wired_as
    else:
        options |= stack.ports.by_flag()
    if arguments.physics and stack.simulator:
        words.append("--physics")
    if arguments.open_network:
        words.append("--open-network")
    for flag, value in options.items():
        if value:
            words += [flag, value]
    words += mounting_flags(stack.mounting)
    command = f"{_command_name()} {shlex.join(words)}"
    if domain := os.environ.get("ROS_DOMAIN_ID"):
        command = f"ROS_DOMAIN_ID={domain} {command}"
    print(
        f"\n{robot.name} is now running on {where}. To start it so next time:\n\n    {command}\n",
        flush=True,
    )


def up(arguments: Namespace) -> None:
    """Start a robot's nodes, and run until Ctrl-C."""
    check_ros()
    from delta_bringup._stack import Stack, Web
    from delta_bringup._supervisor import supervise
    from delta_hardware.loading import PHYSICS, PHYSICS_BEHIND_BOARD

    limit_discovery(arguments.open_network)
    ports = named_ports(arguments)
    web = None if arguments.no_web else Web(arguments.web_host, arguments.web_port)
    if arguments.emulate and arguments.part == "control":
        raise DeltaError("--emulate belongs to the machine's part.")
    _check_rehearsal(arguments)
    robot = arguments.robot or DEFAULT_ROBOT
    simulator = ""
    if arguments.physics:
        simulator = PHYSICS_BEHIND_BOARD if arguments.emulate else PHYSICS
    stack = Stack.claim(
        robot,
        ports,
        arguments.namespace,
        arguments.part,
        web,
        simulator,
        arguments.emulate,
        mounting=mounting_of(arguments),
        log_level=arguments.log_level,
    )
    for note in stack.notes:
        print(note, file=sys.stderr, flush=True)
    if any(ports) and not arguments.robot:
        print(_NO_ROBOT_NAMED, file=sys.stderr, flush=True)
    where = " and ".join(filter(None, ports)) or "the simulator"
    if stack.simulator:
        where = "emulated hardware, with physics" if arguments.emulate else "the physics simulator"
    if stack.part == "control":
        where = "the machine's computer"
    with contextlib.ExitStack() as cleanup:
        emulated = None
        if arguments.emulate and not simulator:
            ports, emulated = _emulate(arguments, stack.robot, cleanup)
            stack = dataclasses.replace(stack, ports=ports) if any(ports) else stack.simulated()
            where = "emulated hardware" if any(ports) else "the simulator. Setup has a machine"
            if arguments.wired_as:
                where += f", wired as {arguments.wired_as}"
        welcome = partial(print, _welcome(stack, where, arguments.open_network), flush=True)
        supervise(stack, welcome, partial(_say_how_to_start, arguments), emulated)


def add_ports(parser: ArgumentParser, machine: "_ActionsContainer") -> None:
    """`--port` goes into `machine`, which is the parser or one of its groups."""
    machine.add_argument(
        "--port", default="", help="the serial port or address; without one, the simulator runs"
    )
    parser.add_argument(
        "--tools-port", default="", help="the tools' Arduino, if the joints are not on one"
    )
    parser.add_argument(
        "--sensor-port", default="", help="the accelerometer's board, if that is a second one"
    )
    parser.add_argument(
        "--wrist-port", default="", help="the adapter of a wrist's bus servo, if it has its own"
    )


def named_ports(arguments: Namespace) -> "Ports":
    from delta_hardware.driver import Ports

    return Ports(arguments.port, arguments.tools_port, arguments.sensor_port, arguments.wrist_port)


def add_log_level(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--log-level",
        default=USUAL_LEVEL,
        metavar="|".join(LEVELS),
        help=f"the least that the nodes log (default: {USUAL_LEVEL})",
    )


def add_pendant(parser: ArgumentParser, usual_port: str) -> None:
    parser.add_argument("--no-web", action="store_true", help="run without the pendant")
    parser.add_argument(
        "--web-host",
        default="",
        metavar="ADDRESS",
        help="where the pendant listens (default: 127.0.0.1); 0.0.0.0 opens it, with a token",
    )
    parser.add_argument("--web-port", default="", metavar="PORT", help=f"default: {usual_port}")


def _arguments(parser: ArgumentParser) -> None:
    machine = parser.add_mutually_exclusive_group()
    add_ports(parser, machine)
    machine.add_argument(
        "--emulate", action="store_true", help="run the real drivers on emulated hardware"
    )
    parser.add_argument(
        "--wired-as", metavar="FILE", help="build the emulated machine as this robot file says"
    )
    parser.add_argument(
        "--blank", action="store_true", help="the emulated Arduino has no firmware yet"
    )
    parser.add_argument(
        "--physics",
        action="store_true",
        help="simulate mass, motors and belts, also with --emulate",
    )
    parser.add_argument(
        "--part",
        default="all",
        metavar="machine|control",
        help="on two computers: only bridge, or all the other nodes",
    )
    add_log_level(parser)
    add_mounting(parser)
    add_pendant(parser, "the first free one from 8080")


VERBS: Verbs = {up: _arguments}
