"""Which of the other nodes are alive."""

from collections.abc import Iterable


class Watchdog:
    """Time is counted in calls of `check`, so that a stall of the caller's blames nobody."""

    def __init__(self, nodes: Iterable[str], patience: int) -> None:
        self._patience = patience
        self._silence = dict.fromkeys(nodes, 0)
        self._runs: dict[str, int] = {}

    @property
    def missing(self) -> list[str]:
        """The nodes that have not come yet, or are gone."""
        return [
            node
            for node, silence in self._silence.items()
            if node not in self._runs or silence >= self._patience
        ]

    def hear(self, node: str, run: int) -> str | None:
        """Note a heartbeat. Gives the fault, if it shows one."""
        if node not in self._silence:
            return None
        known = self._runs.get(node, run)
        self._runs[node], self._silence[node] = run, 0
        return None if known == run else f"{node} restarted, or runs twice"

    def check(self) -> str | None:
        """Count one period. Gives the fault, if a node has been silent for too long."""
        for node in self._runs:
            self._silence[node] += 1
        silent = [node for node in self._runs if self._silence[node] >= self._patience]
        return (
            f"{silent[0]} is silent: it has died or frozen, or the network is down"
            if silent
            else None
        )
