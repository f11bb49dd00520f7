"""What the named inputs mean to the robot: doors, stops, start buttons and the held part."""

from collections.abc import Mapping, Sequence

from delta_description import RobotConfig
from delta_description.inputs import DOOR, HELD, START, STOP
from delta_hardware.driver import InputState
from delta_hardware.tool import Tool, ToolStatus


def stop_in_words(name: str) -> str:
    return f"emergency stop by the input {name}"


class InputWatch:
    """`look` keeps its attributes up to date."""

    def __init__(self, robot: RobotConfig) -> None:
        self._inputs = robot.inputs
        self._holder = robot.tools.that_holds
        self._cup = robot.tools.that_clings
        self._before: Sequence[InputState] = ()
        self._holding_at: float | None = None  # The tool's value when it was seen to hold a part.
        self._doubted = False
        #: Names, or empty. An input that was active only between two looks shows for one.
        self.door_open = self.stop_pressed = ""
        self.starts = self.parts_lost = 0

    @property
    def must_look_soon(self) -> bool:
        return self._doubted

    def holds_part(self, states: Sequence[InputState], tools: Mapping[str, Tool]) -> bool:
        """By the held-part input. Without one, a cup is taken to hold a part while it is on."""
        if sensors := self._inputs.with_role(HELD):
            return bool(states) and states[sensors[0]].active
        return bool(self._cup and self._cup.holds_at(tools[self._cup.name].read().value))

    def is_gripping(self, tools: Mapping[str, Tool]) -> bool:
        """Whether the tool that holds parts was last told to take hold."""
        if self._holder is None:
            return False
        status = tools[self._holder.name].read()
        return self._holder.holds_at(status.value if status.target is None else status.target)

    def open_door(self, states: Sequence[InputState]) -> str:
        """The name of a door that is open in `states`, or was at the last look. Else empty."""
        for index in self._inputs.with_role(DOOR):
            if states and states[index].active:
                return self._inputs.names[index]
        return self.door_open

    def look(self, states: Sequence[InputState], holder: ToolStatus | None) -> None:
        """`holder` is the tool that holds parts. With no states, nothing is known."""
        before = self._before or states
        self._before = states
        if not states:
            return

        def rose(index: int) -> bool:
            return states[index].activations != before[index].activations

        def first_active(role: str) -> str:
            own = self._inputs.with_role(role)
            return next((self._inputs.names[i] for i in own if states[i].active or rose(i)), "")

        self.door_open = first_active(DOOR)
        self.stop_pressed = first_active(STOP)
        self.starts += sum(map(rose, self._inputs.with_role(START)))
        for index in self._inputs.with_role(HELD):
            assert holder
            self._watch_part(states[index].active, holder)

    def _watch_part(self, sensed: bool, holder: ToolStatus) -> None:
        assert self._holder
        steady = not holder.busy and self._holder.holds_at(holder.value)
        if not steady or sensed or holder.value != self._holding_at:
            self._holding_at = holder.value if steady and sensed else None
            self._doubted = False
        elif not self._doubted:
            self._doubted = True  # The news of a release may be one look behind the sensor.
        else:
            self._holding_at = None
            self._doubted = False
            self.parts_lost += 1
