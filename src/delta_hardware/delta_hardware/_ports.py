"""Finding and opening serial ports, and saying why one will not open."""

import contextlib
import errno
import grp
import os
import stat
import termios
from pathlib import Path

import serial
from serial.tools import list_ports

from delta_description import DeltaError


class LinkError(DeltaError):
    """A device cannot be reached, or is not what it should be."""


def usb_ports() -> dict[str, str]:
    """The USB serial ports, and what each calls itself."""
    return {port.device: port.description for port in sorted(list_ports.comports()) if port.vid}


def find_port() -> str:
    """The one USB serial port."""
    ports = usb_ports()
    if not ports:
        raise LinkError(
            "no USB serial device is plugged in. Check the cable: some carry power only. "
            "For any other port, name it with --port."
        )
    if len(ports) > 1:
        listed = ", ".join(f"{device} ({name})" for device, name in ports.items())
        raise LinkError(f"there are several serial devices: {listed}. Name one with --port.")
    return next(iter(ports))


def _holder(port: str) -> str | None:
    """The process that has the port open, if it is one that this user can see."""
    device = os.path.realpath(port)
    for process in Path("/proc").glob("[0-9]*"):
        with contextlib.suppress(OSError):
            for file in (process / "fd").iterdir():
                with contextlib.suppress(OSError):
                    if os.readlink(file) == device:
                        return f"{(process / 'comm').read_text().strip()} (process {process.name})"
    return None


def _busy(port: str, holder: str | None) -> LinkError:
    return LinkError(
        f"{port} is busy: {holder or 'another program'} has it open. "
        "Stop the running robot, or close the serial monitor."
    )


def _check_device(port: str) -> None:
    try:
        info = os.stat(port)
    except OSError:
        others = ", ".join(usb_ports())
        hint = f"There is {others}." if others else "Is the board plugged in?"
        raise LinkError(f"there is no device {port}. {hint}") from None
    if not stat.S_ISCHR(info.st_mode):
        raise LinkError(f"{port} is not a serial port.")
    if not os.access(port, os.R_OK | os.W_OK):
        group = "dialout"
        with contextlib.suppress(KeyError):
            group = grp.getgrgid(info.st_gid).gr_name if info.st_gid else group
        raise LinkError(
            f"you have no permission to open {port}. "
            f"Run `sudo usermod -aG {group} $USER`, and log in again."
        )


def check_port(port: str) -> None:
    """Raise `LinkError` if the port cannot be had. It is not opened, which would reset an Uno."""
    _check_device(port)
    if holder := _holder(port):
        raise _busy(port, holder)


def open_port(port: str, baud: int) -> serial.Serial:
    """Open and lock a port, for reading without waiting."""
    _check_device(port)
    try:
        opened = serial.Serial(port, baud, timeout=0, exclusive=True)
    except (OSError, ValueError, termios.error) as error:
        if getattr(error, "errno", None) in (errno.EBUSY, errno.EAGAIN):
            raise _busy(port, _holder(port)) from None
        raise LinkError(f"{port} cannot be opened as a serial port: {error}") from None
    # FTDI adapters otherwise hold received bytes back for 16 ms.
    with contextlib.suppress(OSError, ValueError):
        opened.set_low_latency_mode(True)
    return opened
