"""Words for tools other than the pen or laser: obeyed, or left out only if nothing needs them."""

import itertools

from delta_description.errors import suggest
from delta_description.tools import ToolConfig
from delta_jobs.builder import Builder
from delta_jobs.formats.gcode.dialects import Dialect
from delta_jobs.formats.gcode.survey import Survey
from delta_jobs.formats.gcode.switch import Signal, Switch

_WORDS = {"m3": "M3", "servo": "M280 or M300", "fan": "M106", "coolant": "M7 or M8"}


def tool_for_m3(builder: Builder, dialect: Dialect) -> ToolConfig | None:
    """The one that the options name. On a Delta X, M3 takes hold of a part."""
    robot = builder.robot
    name = builder.options.m3_tool
    usable = {t.name: t for t in robot.tools if t.set_by_paths and t is not builder.marker}
    if name and name != "none":
        if name not in usable:
            hint = suggest(name, usable) if usable else "It has none."
            raise builder.error(None, f"{robot.name} has no gripper or output {name!r}. {hint}")
        return usable[name]
    if name or builder.marker or dialect.name != "deltax":
        return None
    only = next(iter(usable.values())) if len(usable) == 1 else None
    return robot.tools.that_grips or only


def check_unobeyed(
    builder: Builder, survey: Survey, switch: Switch, m3_tool: ToolConfig | None
) -> None:
    """Refuse a job that switches, in the midst of its moves, a tool that the robot lacks."""
    obeyed = {switch.signal.name if switch.signal and builder.marker else ""}
    if m3_tool or builder.marker or builder.options.m3_tool:
        obeyed.add("m3")
    for name, word in _WORDS.items():
        values = [value for value in map(Signal(name).value, survey.states) if value is not None]
        if name in obeyed or not any(values):
            continue
        shown = f"M{max(values):g}" if name == "coolant" else word
        problem = f"{builder.robot.name} has nothing for it to switch"
        is_free = builder.marker and (name != "servo" or builder.options.switch)
        if not is_free and _is_switched_midway(survey, Signal(name)):
            advice = " --switch says what draws, and leaves the rest out." if builder.marker else ""
            if name == "m3":
                advice = (
                    " For a Delta X's file, with feeds in mm/s, give --dialect deltax. "
                    "Or else name a gripper or an output, or none, by --m3-tool."
                )
            raise builder.error(None, f"the job depends on {shown}, and {problem}.{advice}")
        builder.note(f"{shown} was left out: {problem}")


def _is_switched_midway(survey: Survey, signal: Signal) -> bool:
    """A spindle or a coolant starts before the work and stops after it. A gripper does not."""
    values = [signal.value(move.signals) for move in survey.moves if not move.rapid]
    switches = [key for key, _ in itertools.groupby(filter(None, map(signal.value, survey.states)))]
    starts = sum(key for key, _ in itertools.groupby(map(signal.is_on, survey.states)))
    is_angle = signal.name == "servo"
    return (
        len({bool(value) for value in values}) > 1 or starts > 1 or (is_angle and len(switches) > 1)
    )
