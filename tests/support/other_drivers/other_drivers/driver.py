"""A controller at `tcp://HOST:PORT`, which answers `GO` and the joints' degrees with `ok`."""

import re
import socket

import numpy as np

from delta_description import DeltaError
from delta_hardware.drivers.board.driver import BoardDriver
from delta_hardware.drivers.polled import Device, PolledDriver
from delta_hardware.ports import LinkError


def _host_and_port(address):
    match = re.fullmatch(r"tcp://([^:/]+):(\d+)", address)
    if not match:
        raise LinkError(f"{address} is not the controller's address. Write it as tcp://HOST:PORT.")
    return match[1], int(match[2])


class Controller(Device):
    _socket = None

    def open(self):
        try:
            self._socket = socket.create_connection(_host_and_port(self.port), timeout=5)
        except OSError as error:
            raise LinkError(f"no controller is at {self.port}: {error.strerror}.") from None

    def close(self):
        if self._socket:
            self._socket.close()
        self._socket = None

    def exchange(self, pose):
        if pose is not None:
            self.ask("GO " + " ".join(f"{degrees:.4f}" for degrees in np.degrees(pose)))

    def ask(self, line):
        try:
            self._socket.sendall(f"{line}\n".encode())
            answer = self._socket.recv(100)
        except OSError:
            answer = b""
        if not answer:
            raise LinkError(f"the controller at {self.port} has hung up.")
        return answer.decode().strip()


class NetworkedDriver(PolledDriver):
    device = Controller

    @classmethod
    def check_address(cls, address):
        _host_and_port(address)

    @classmethod
    def find_address(cls):
        raise DeltaError("name the controller with --port tcp://HOST:PORT.")

    @classmethod
    def examine(cls, robot, port, checkup):
        controller = Controller(robot, port)
        try:
            controller.open()
            return {"version": controller.ask("VERSION")}
        finally:
            controller.close()


class RackDriver(BoardDriver):
    @classmethod
    def check_address(cls, address):
        raise DeltaError(f"the rack has no slot {address}.")
