"""Which of the other nodes are alive."""

import math
from collections.abc import Iterable

from delta_description import RobotConfig

#: Nodes that a robot runs without. Once one has come, its death is a fault like any other's.
_GUESTS = ("pendant",)


def watched_nodes(robot: RobotConfig) -> list[str]:
    """All that this robot needs beside `bridge`."""
    nodes = ["motion", "kinematics", "jobs", "tools"]
    if robot.modbus:
        nodes.append("modbus")
    if robot.camera:
        nodes.append("vision")
    return nodes


class Watchdog:
    """Silence is summed from what `check` is told, so the caller's own stalls blame nobody."""

    def __init__(self, nodes: Iterable[str], patience: float) -> None:
        self._patience = patience
        self._silence = dict.fromkeys(nodes, 0.0)
        self._runs: dict[str, int] = {}

    @property
    def missing(self) -> list[str]:
        """The needed nodes that have not come yet, or are gone."""
        return [
            node
            for node, silence in self._silence.items()
            if node not in _GUESTS and (node not in self._runs or silence >= self._patience)
        ]

    def hear(self, node: str, run: int) -> str | None:
        """Note a heartbeat. Gives the fault, if it shows one."""
        if node not in self._silence and node not in _GUESTS:
            return None
        known = self._runs.get(node, run)
        self._runs[node] = run
        self._silence[node] = 0
        return None if known == run else f"{node} restarted, or runs twice"

    def forget_silent_guests(self) -> None:
        for node in _GUESTS:
            if self._silence.get(node, 0) >= self._patience:
                del self._silence[node], self._runs[node]

    def check(self, seconds: float, patience: float = math.inf) -> str | None:
        """Let time pass. Gives the fault, if a node has been silent for too long.

        `patience` may be shorter than usual for now.
        """
        for node in self._runs:
            self._silence[node] += seconds
            if self._silence[node] >= patience:
                self._silence[node] = math.inf
        silent = [node for node, silence in self._silence.items() if silence >= self._patience]
        return (
            f"{silent[0]} is silent: it has died or frozen, or the network is down"
            if silent
            else None
        )
