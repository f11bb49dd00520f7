"""Naming a library that a part of a robot needs, and how to install it."""

import importlib.util
import os
from collections.abc import Callable
from typing import NamedTuple


def _has_module(name: str) -> bool:
    return importlib.util.find_spec(name) is not None


class Library(NamedTuple):
    """A module to import, which comes from the package `apt`, or else from `pip`."""

    name: str
    #: What it is for, in words. Empty if every robot needs it.
    purpose: str = ""
    apt: str = ""
    pip: str = ""
    #: What installs it into the checkout's own environment, where there is no ROS.
    make: str = ""
    is_installed: Callable[[str], object] = _has_module


def ros_package(
    name: str, purpose: str = "", is_installed: Callable[[str], object] = _has_module
) -> Library:
    apt = f"ros-{os.environ.get('ROS_DISTRO', 'jazzy')}-{name.replace('_', '-')}"
    return Library(name, purpose, apt, is_installed=is_installed)
