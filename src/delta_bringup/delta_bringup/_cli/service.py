"""`delta service`."""

import contextlib
import os
import re
import shlex
import sys
from argparse import ArgumentParser, ArgumentTypeError, Namespace
from pathlib import Path
from typing import TYPE_CHECKING

from delta_bringup._cli.common import Verbs, add_mounting, mounting_flags, mounting_of, report
from delta_bringup._cli.up import add_log_level, add_pendant, add_ports, named_ports
from delta_bringup._cli.without_ros import check_ros
from delta_bringup._log_level import USUAL_LEVEL, checked_level
from delta_description import DeltaError, RobotConfig, load_robot
from delta_description.files import write_new
from delta_description.libraries import Route, own_route
from delta_description.loading import is_preset
from delta_runtime.network import checked_namespace

if TYPE_CHECKING:
    from delta_pendant.address import Address

_UNITS = "/etc/systemd/system"
_TOKENS = "/etc/delta"
_STABLE_NAMES = Path("/dev/serial/by-id")
_USUAL_WEB_PORT = "8080"
# What the user's terminals and the service must agree on, to find each other and the history.
_SHARED = re.compile(
    r"ROS_(DOMAIN_ID|AUTOMATIC_DISCOVERY_RANGE|STATIC_PEERS|LOCALHOST_ONLY)|RMW_IMPLEMENTATION"
    r"|FAST(RTPS|DDS)_DEFAULT_PROFILES_FILE|XDG_(DATA|STATE|CACHE)_HOME"
)
_FROM_SETUP_SCRIPT = re.compile(r"AMENT_PREFIX_PATH|LD_LIBRARY_PATH|PYTHONPATH|PATH|ROS_DISTRO")
# The journal adds its own times.
_LOG_WITHOUT_TIMES = {"RCUTILS_CONSOLE_OUTPUT_FORMAT": "[{name}] {message}"}


def service(arguments: Namespace) -> None:
    """Write a systemd unit that starts the robot at boot. It installs nothing, but says how."""
    check_ros()
    from delta_bringup._unit_file import Unit
    from delta_hardware.loading import check_machine
    from delta_pendant.address import candidates

    if not arguments.robot:
        raise DeltaError("say which robot is to start at boot, with --robot.")
    robot = load_robot(arguments.robot)
    ports = _ports(arguments)
    named = named_ports(arguments)
    check_machine(robot, named, held=named)  # The devices may be absent or busy just now.
    pendant = None
    if not arguments.no_web:
        (pendant,) = candidates(arguments.web_host, arguments.web_port or _USUAL_WEB_PORT)
    token = pendant.token if pendant else ""
    unit_file = f"{arguments.name}.service"
    token_file = f"{arguments.name}.env"
    is_open = pendant is not None and pendant.is_open
    has_open_modbus = robot.modbus is not None and not robot.modbus.address.startswith("127.")
    unit = Unit(
        robot=robot.name,
        command=_command(arguments, robot, ports, pendant),
        user=_user(),
        groups=_groups(robot, list(ports.values())),
        devices=[port for port in ports.values() if _is_announced(port)],
        environment=_environment(),
        token_file=f"{_TOKENS}/{token_file}" if token else None,
        needs_network=arguments.open_network or is_open or has_open_modbus,
        binds_low_port=robot.modbus is not None and robot.modbus.port < 1024,
    )
    text = unit.text()
    files = [unit_file, token_file] if token else [unit_file]
    _make_way(files, arguments.overwrite)
    commands = [f"sudo install -m 644 {unit_file} {_UNITS}/"]
    if token:
        _write_secret(token_file, f"DELTA_PENDANT_TOKEN={token}\n")
        commands.append(f"sudo install -D -m 600 {token_file} {unit.token_file}")
    write_new(unit_file, text)
    commands += ["sudo systemctl daemon-reload", f"sudo systemctl enable --now {unit_file}"]

    for note in _notes(robot, list(ports.values()), unit.user):
        print(f"note: {note}", file=sys.stderr)
    lines = [
        f"Wrote {' and '.join(files)}. Nothing is installed yet. End a robot that runs, and then:",
        "",
        *(f"    {command}" for command in commands),
        "",
        f"The robot then starts at every boot, as {unit.user}. That moves nothing.",
        f"`journalctl -f -u {unit_file}` shows its log.",
    ]
    if pendant:
        lines.append(f"Its pendant will be at {pendant.url}")
    url = pendant.url if pendant else None
    report(arguments, "\n".join(lines), files=files, commands=commands, pendant=url)


def _ports(arguments: Namespace) -> dict[str, str]:
    """By flag. A service has another folder, so a relative path is made whole."""
    return {
        flag: os.path.abspath(port) if os.path.lexists(port) else port
        for flag, port in named_ports(arguments).by_flag().items()
        if port
    }


def _is_announced(port: str) -> bool:
    """Whether udev tells systemd of it."""
    return port.startswith("/dev/") and not os.path.realpath(port).startswith("/dev/pts/")


def _command(
    arguments: Namespace, robot: RobotConfig, ports: dict[str, str], pendant: "Address | None"
) -> list[str]:
    options = {"--robot": Path(robot.source).stem if is_preset(robot) else robot.source, **ports}
    if arguments.namespace:
        options["--namespace"] = checked_namespace(arguments.namespace)
    if (level := checked_level(arguments.log_level)) != USUAL_LEVEL:
        options["--log-level"] = level
    if pendant:
        options |= {"--web-host": pendant.host, "--web-port": str(pendant.port)}
    words = [os.path.abspath(sys.argv[0]), "up"]
    for flag, value in options.items():
        words += [flag, value]
    words += mounting_flags(mounting_of(arguments))
    if pendant is None:
        words.append("--no-web")
    if arguments.open_network:
        words.append("--open-network")
    return words


def _user() -> str:
    """Whoever has typed the command, even through sudo."""
    import pwd  # Windows lacks it, and every verb imports this file.

    if os.getuid() == 0 and (user := os.environ.get("SUDO_USER")):
        return user
    try:
        return pwd.getpwuid(os.getuid()).pw_name
    except KeyError:
        return str(os.getuid())


def _groups(robot: RobotConfig, ports: list[str]) -> list[str]:
    """Those that may open its devices. A unit that names a missing group does not start."""
    import grp

    wanted = []
    for port in ports:
        try:
            wanted.append(grp.getgrgid(os.stat(port).st_gid).gr_name)
        except (OSError, KeyError):
            wanted += ["dialout"]
    if robot.camera and not (robot.camera.is_file or robot.camera.topic):
        wanted.append("video")
    groups = []
    for name in dict.fromkeys(wanted):
        with contextlib.suppress(KeyError):
            if grp.getgrnam(name).gr_gid != 0:
                groups.append(name)
    return groups


def _environment() -> dict[str, str]:
    is_sourced = own_route() is Route.COLCON
    return _LOG_WITHOUT_TIMES | {
        name: value
        for name, value in sorted(os.environ.items())
        if _SHARED.fullmatch(name) or (is_sourced and _FROM_SETUP_SCRIPT.fullmatch(name))
    }


def _make_way(files: list[str], overwrites: bool) -> None:
    for name in filter(os.path.lexists, files):
        if not overwrites:
            raise DeltaError(f"{name} exists already. Give --overwrite, or another --name.")
        try:
            os.remove(name)
        except OSError as error:
            raise DeltaError(f"{name} cannot be replaced: {error.strerror}.") from None


def _write_secret(name: str, text: str) -> None:
    before = os.umask(0o077)
    try:
        write_new(name, text)
    finally:
        os.umask(before)


def _notes(robot: RobotConfig, ports: list[str], user: str) -> list[str]:
    notes = []
    if not ports:
        notes.append("no --port is given, so the service runs the simulator.")
    for port in ports:
        if port.startswith("/") and not os.path.exists(port):
            notes.append(f"{port} is not there now. The service will wait for it.")
        elif re.fullmatch(r"/dev/tty(USB|ACM)\d+", port):
            links = [link for link in _STABLE_NAMES.glob("*") if link.resolve() == Path(port)]
            better = shlex.quote(str(links[0])) if links else f"its link in {_STABLE_NAMES}"
            notes.append(f"{port} may get another number at boot. It is safer to name {better}.")
    if robot.start_job and (problem := robot.start_job.problem(robot.source)):
        notes.append(problem)
    if user == "root":
        notes.append("the service runs as root. Run this as the user who is to own the robot.")
    return notes


def _name(text: str) -> str:
    name = text.removesuffix(".service")
    if not re.fullmatch(r"\w[\w.-]{0,79}", name, re.ASCII):
        raise ArgumentTypeError(f"{text!r} is not up to 80 letters, digits, dots and dashes")
    return name


def _arguments(parser: ArgumentParser) -> None:
    add_ports(parser, parser)
    add_log_level(parser)
    add_mounting(parser)
    add_pendant(parser, _USUAL_WEB_PORT)
    parser.add_argument(
        "--name", type=_name, default="delta", help="it writes NAME.service here (default: delta)"
    )
    parser.add_argument("--overwrite", action="store_true", help="replace the files of that name")


VERBS: Verbs = {service: _arguments}
