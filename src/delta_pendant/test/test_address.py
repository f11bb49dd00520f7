"""Where the pendant would listen, and when it asks for a token."""

import os
import socket

import pytest

from delta_description import DeltaError
from delta_pendant.address import Address, candidates


@pytest.fixture(autouse=True)
def own_environment(monkeypatch):
    monkeypatch.setattr(os, "environ", {})


@pytest.mark.parametrize("host", ["", "localhost", "127.0.0.1"])
def test_on_this_computer_it_needs_no_token(host):
    assert candidates(host, "")[0].url == "http://127.0.0.1:8080/"


def test_open_to_the_network_it_gets_a_new_token_at_each_start():
    (first,), (second,) = candidates("0.0.0.0", "9000"), candidates("0.0.0.0", "9000")
    assert first.is_open
    assert len(first.token) >= 32
    assert first.token != second.token


def test_the_node_gets_the_same_address_and_token_through_its_environment():
    (address,) = candidates("0.0.0.0", "9000")
    os.environ.update(address.environment())
    assert Address.from_environment() == address


def test_a_port_that_is_taken_is_named():
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        (address,) = candidates("", str(port))
        assert not address.is_free()
        with pytest.raises(DeltaError, match=f"port {port} is in use"):
            address.listen()
