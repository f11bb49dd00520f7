"""Where the pendant listens, and the token that it asks for."""

import errno
import ipaddress
import os
import re
import socket
from dataclasses import dataclass

from delta_description import DeltaError

_TOKEN = "DELTA_PENDANT_TOKEN"
_PLACE = "_DELTA_PENDANT"
_PORTS = range(8080, 8180)


@dataclass(frozen=True)
class Address:
    host: str
    port: int
    token: str  # Empty if none is asked for.

    @classmethod
    def from_environment(cls) -> "Address":
        host, _, port = os.environ.get(_PLACE, "").partition(" ")
        return candidates(host, port)[0]

    def environment(self) -> dict[str, str]:
        """Variables for the node. A command line would show the token to every user."""
        return {_PLACE: f"{self.host} {self.port}", _TOKEN: self.token}

    @property
    def is_open(self) -> bool:
        return not ipaddress.ip_address(self.host).is_loopback

    @property
    def url(self) -> str:
        host = f"[{self.host}]" if ":" in self.host else self.host
        if ipaddress.ip_address(self.host).is_unspecified:
            host = _own_address()
        query = f"?token={self.token}" if self.token else ""
        return f"http://{host}:{self.port}/{query}"

    def _bound(self) -> socket.socket | None:
        listener = socket.socket(socket.AF_INET6 if ":" in self.host else socket.AF_INET)
        listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        # Connections inherit it. Without it, small frames wait for each other.
        listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        try:
            listener.bind((self.host, self.port))
        except OSError as error:
            listener.close()
            if error.errno == errno.EADDRINUSE:
                return None
            raise DeltaError(
                f"the pendant cannot listen on {self.host}, port {self.port}: {error.strerror}."
            ) from None
        return listener

    def is_free(self) -> bool:
        if listener := self._bound():
            listener.close()
        return listener is not None

    def listen(self) -> socket.socket:
        if (listener := self._bound()) is None:
            raise DeltaError(f"the pendant's port {self.port} is in use.")
        listener.listen()
        return listener


def _own_address() -> str:
    """The address by which other computers reach this one."""
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as probe:
        try:
            probe.connect(("192.0.2.1", 9))  # This only looks up a route, and sends nothing.
        except OSError:
            return socket.gethostname()
        return str(probe.getsockname()[0])


def candidates(host: str, port: str) -> list[Address]:
    """The addresses to try, from what the user typed. Empty text is the default."""
    try:
        ip = ipaddress.ip_address("127.0.0.1" if host in ("", "localhost") else host)
    except ValueError:
        raise DeltaError(
            f"the pendant's host is {host!r}, but must be an IP address of this computer, "
            "or 0.0.0.0 for all of them."
        ) from None
    if port and not (re.fullmatch("[0-9]{1,5}", port) and 0 < int(port) < 2**16):
        raise DeltaError(f"the pendant's port is {port!r}, but must be from 1 to 65535.")
    token = os.environ.get(_TOKEN) or ("" if ip.is_loopback else os.urandom(16).hex())
    if token and not re.fullmatch(r"[A-Za-z0-9_-]{16,128}", token):
        raise DeltaError(f"{_TOKEN} must be 16 to 128 letters, digits, dashes or underscores.")
    return [Address(str(ip), number, token) for number in ([int(port)] if port else _PORTS)]
