"""What the drives were told at each recent tick, kept until the late readings have come."""

from typing import NamedTuple

import numpy as np

from delta_hardware.driver import ChunkAck, DriverState
from delta_hardware.setpoints import TrajectoryChunk
from delta_kinematics.arrays import Array


class Told(NamedTuple):
    """Each has a column for each moment. The rows are the mechanism's joints."""

    setpoints: Array
    commands: Array
    payloads: Array


class Played:
    """It begins with a robot that rests in `state`."""

    def __init__(self, state: DriverState, joints: int, payload: float) -> None:
        self._joints = joints
        self._first = state.tick
        commands = state.setpoint if state.slack is None else state.setpoint + state.slack
        self._rows = np.hstack((state.setpoint[:joints], commands[:joints], payload))[None]
        self._offers: list[tuple[TrajectoryChunk, ChunkAck]] = []

    def offer(self, chunk: TrajectoryChunk, ack: ChunkAck) -> None:
        """The chunk counts once the machine has accepted it."""
        self._offers.append((chunk, ack))

    def at(self, ticks: Array) -> Told:
        """At rising ticks with fractions. What lies before them is forgotten."""
        while self._offers and self._offers[0][1].accepted is not None:
            chunk, ack = self._offers.pop(0)
            if ack.accepted:
                self._splice(chunk)
        last = len(self._rows) - 1
        places = np.clip(ticks - self._first, 0, last)
        whole = places.astype(int)
        before = self._rows[whole]
        after = self._rows[np.minimum(whole + 1, last)]
        columns = (before + (places - whole)[:, None] * (after - before)).T
        self._rows = self._rows[whole[0] :]
        self._first += int(whole[0])
        return Told(columns[: self._joints], columns[self._joints : -1], columns[-1])

    def _splice(self, chunk: TrajectoryChunk) -> None:
        setpoints = chunk.setpoints
        commands = setpoints if chunk.offsets is None else setpoints + chunk.offsets
        payloads = np.zeros(len(setpoints)) if chunk.payloads is None else chunk.payloads
        rows = np.column_stack(
            (setpoints[:, : self._joints], commands[:, : self._joints], payloads)
        )
        kept = np.minimum(np.arange(chunk.first - self._first), len(self._rows) - 1)
        self._rows = np.vstack((self._rows[kept], rows))
