"""Which robots a process can see."""

import os

import pytest
from rclpy.exceptions import InvalidNamespaceException
from rclpy.validate_namespace import validate_namespace

from delta_description import DeltaError
from delta_runtime.network import checked_namespace, domain, limit_discovery


@pytest.mark.parametrize(
    ("given", "opened", "used"),
    [
        ({}, False, "LOCALHOST"),
        ({"ROS_AUTOMATIC_DISCOVERY_RANGE": "SUBNET", "ROS_DISTRO": "jazzy"}, False, "LOCALHOST"),
        ({"ROS_AUTOMATIC_DISCOVERY_RANGE": "SUBNET"}, False, "SUBNET"),
        ({}, True, "SUBNET"),
    ],
)
def test_discovery_stays_on_this_computer_unless_the_user_opens_it(
    monkeypatch, given, opened, used
):
    monkeypatch.setattr(os, "environ", dict(given))
    limit_discovery(opened)
    assert os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] == used


@pytest.mark.parametrize("text", ["left", "/cell/left_2", "2nd", "a-b", "a//b", "a/2", "süd"])
def test_a_namespace_is_taken_only_if_ros_takes_it(text):
    absolute = "/" + text.removeprefix("/")
    try:
        validate_namespace(absolute)
    except InvalidNamespaceException:
        with pytest.raises(DeltaError, match=f"the namespace '{text}' is not a ROS name"):
            checked_namespace(text)
    else:
        assert checked_namespace(text) == absolute


@pytest.mark.parametrize("text", ["233", "-1", "one"])
def test_a_domain_that_has_no_ports_is_refused(monkeypatch, text):
    monkeypatch.setenv("ROS_DOMAIN_ID", text)
    with pytest.raises(DeltaError, match=f"is '{text}', but must be a number from 0 to 232"):
        domain()
