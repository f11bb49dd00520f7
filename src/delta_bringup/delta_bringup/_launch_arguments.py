"""The arguments of the launch files."""

import difflib
from collections.abc import Callable

from launch.actions import DeclareLaunchArgument, OpaqueFunction
from launch.logging import get_logger
from launch.substitutions import LaunchConfiguration

from delta_description import DeltaError
from launch import Action, LaunchContext, LaunchDescription

_TRUTHS = {"true": True, "1": True, "false": False, "0": False}


def _warn_if_misspelt(name: str, unset: list[str]) -> None:
    """`launch` takes any argument. It is no error, as it may be one of an including file."""
    if name == "ros_namespace":  # A pushed namespace.
        return
    for meant in difflib.get_close_matches(name, unset, n=1, cutoff=0.75):
        get_logger("launch.user").warning(f"{name[:40]} is ignored here. Did you mean {meant}?")


def launch_description(
    arguments: dict[str, tuple[str, str]],
    start: Callable[[LaunchContext, dict[str, str]], list[Action]],
) -> LaunchDescription:
    """Declares `arguments`, each with its default and its help. `start` gets their values."""

    def start_with_values(context: LaunchContext) -> list[Action]:
        given = {name: LaunchConfiguration(name).perform(context) for name in arguments}
        unset = [name for name, (default, _) in arguments.items() if given[name] == default]
        for name in context.launch_configurations.keys() - arguments.keys():
            _warn_if_misspelt(name, unset)
        return start(context, given)

    declared = [
        DeclareLaunchArgument(name, default_value=default, description=description)
        for name, (default, description) in arguments.items()
    ]
    return LaunchDescription([*declared, OpaqueFunction(function=start_with_values)])


def is_true(given: dict[str, str], name: str) -> bool:
    """Raises `DeltaError`."""
    if (truth := _TRUTHS.get(given[name].strip().lower())) is None:
        raise DeltaError(f"{name} is {given[name][:40]!r}, but must be true or false.")
    return truth
