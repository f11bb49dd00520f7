"""Deciding from a whole file how it switches its pen or laser. Each doubt gets a note.

A laser's senses are never turned round on a guess.
"""

import dataclasses
import itertools
import math
from collections import Counter

from delta_jobs.builder import Builder
from delta_jobs.formats.gcode.events import Move
from delta_jobs.formats.gcode.heights import found_heights, heights_beside
from delta_jobs.formats.gcode.survey import Survey
from delta_jobs.formats.gcode.switch import Heights, Signal, Switch

_SAME_HEIGHT = 1e-6
_IDLE_FAN = 5  # Of 255. Some lasers are kept warm at such a power.


def find_switch(builder: Builder, survey: Survey, is_five_bar_file: bool) -> Switch:
    """What the options say, and for the rest what the file shows."""
    options = builder.options
    heights = _given_heights(builder)
    signal = _given_signal(builder, survey)
    if options.switch == "z":
        heights = heights or found_heights(builder, survey) or Heights()
    elif is_five_bar_file and not (options.switch or signal):
        heights = heights or Heights()
    elif not (options.switch or signal or heights):
        heights, signal = _found(builder, survey)
    if not builder.flat:  # There Z is a position.
        heights = None
    if builder.has_beam and not signal and survey.has_m3:
        signal = Signal("m3")
    switch = Switch(heights, signal)
    return dataclasses.replace(switch, g0_draws=_g0_draws(builder, survey, switch))


def _given_heights(builder: Builder) -> Heights | None:
    up, down = builder.options.z_up, builder.options.z_down
    if up is not None and down is not None:
        return Heights((up + down) / 2, inverted=down > up)
    if down is not None:
        return Heights(round(down, 9))
    return None if up is None else Heights(up - _SAME_HEIGHT)


def _given_signal(builder: Builder, survey: Survey) -> Signal | None:
    options = builder.options
    name = builder.options.switch
    if name in ("z", "g1"):
        return None
    if options.s_up is not None or options.s_down is not None:
        has_servo = any(state.servo is not None for state in survey.states)
        return Signal(name or ("servo" if has_servo else "m3"), options.s_up, options.s_down)
    if name == "servo":
        return _servo(builder, survey, name) or Signal(name)
    if name or options.m3:
        return Signal(name or "m3", inverted=options.m3 == "lifts")
    return None


def _found(builder: Builder, survey: Survey) -> tuple[Heights | None, Signal | None]:
    signal = _found_signal(builder, survey)
    if not builder.flat:
        return None, signal or Signal("m3")
    if signal and signal.name != "m3" and _switches_by_z(builder, survey, signal):
        return Heights(), None  # A fan or a valve runs beside a pen on Z.
    if signal:
        return heights_beside(builder, survey, signal), signal
    if heights := found_heights(builder, survey):
        return heights, None
    if (
        survey.feeds
        and not survey.has_m3
        and all(_is_switched_off(builder, m) for m in survey.feeds)
    ):
        remedy = "" if builder.has_beam else ". With --switch g1 every G1 draws"
        builder.note(f"it only ever switches off, so it draws nothing{remedy}")
        return None, Signal("m3")
    if survey.feeds and not survey.has_m3 and all(move.height <= 0 for move in survey.feeds):
        return Heights(), None
    if survey.rapids and survey.feeds and not survey.has_m3:
        if builder.has_beam:
            builder.note(
                "nothing in it switches the laser, so that is lit at --power for all but G0. "
                "With --switch m3 it stays dark"
            )
        return None, None
    if builder.options.g0 == "draws" and not (survey.feeds or survey.states):
        return None, None  # One unbroken line, as for a sand table.
    if survey.feeds:
        builder.note("it draws only after M3, with no S0. With --switch g1 every G1 draws")
    return None, Signal("m3")


def _switches_by_z(builder: Builder, survey: Survey, signal: Signal) -> bool:
    """Rather than by a signal other than M3. A laser's layers may begin at Z0 too."""
    return survey.works_by_zero and not (builder.has_beam and survey.has_layers(signal.is_on))


def _is_switched_off(builder: Builder, move: Move) -> bool:
    signals = move.signals
    return signals.spindle is False or signals.s == 0 or (builder.has_beam and signals.fan == 0)


def _found_signal(builder: Builder, survey: Survey) -> Signal | None:
    """The first signal that is on for a stroke or a dot."""
    if servo := _servo(builder, survey, "servo"):
        return servo
    if survey.has_m3:
        return _servo(builder, survey, "m3") or _sensed(builder, survey, Signal("m3"))
    fans = sorted({move.signals.fan or 0.0 for move in survey.feeds})
    if len(fans) > 1 and 0 < fans[0] <= _IDLE_FAN < fans[1] and not survey.works_by_zero:
        builder.note(f"M106 S{fans[0]:g} was taken for off, and more for on. --switch changes that")
        return Signal("fan", up=fans[0])
    for name, word in ("s", "S"), ("fan", "M106"), ("coolant", "M7 or M8"):
        signal = Signal(name)
        on = {signal.is_on(move.signals) for move in survey.across}
        is_lit = any(signal.is_on(move.signals) for move in survey.feeds)
        if name == "s" and all(move.signals.spindle is False for move in survey.feeds):
            continue
        if is_lit and (name == "s" or len(on) == 2 or survey.has_layers(signal.is_on)):
            if _switches_by_z(builder, survey, signal):
                continue
            if builder.has_beam and name == "coolant":
                return None  # It is the air.
            builder.note(f"it has no M3, so {word} was taken to switch. --switch changes that")
            return signal
    return None


def _sensed(builder: Builder, survey: Survey, signal: Signal) -> Signal | None:
    """M3 and M5 the usual way round, or the other. None if they never let it draw."""

    def is_on(move: Move) -> bool:
        return signal.is_on(move.signals)

    if not any(map(signal.is_on, survey.states)):
        return None
    if survey.works_by_zero:
        return signal if any(map(is_on, (*survey.feeds, *survey.dots))) else None
    ends_on = signal.is_on(survey.states[-1])
    if survey.has_powers_on_moves and any(map(is_on, survey.feeds)):
        ends_on = False  # S0 is off for a laser, so there is no doubt.
    elif not builder.has_beam and survey.is_upside_down(is_on) and not survey.has_overscan(is_on):
        builder.note("it travels after M3, so M3 was taken to lift. --m3 draws changes that")
        return dataclasses.replace(signal, inverted=True)
    if survey.feeds and is_on(survey.across[0]) and ends_on and not all(map(is_on, survey.feeds)):
        builder.note(
            "it begins and ends after M3, which was taken to draw. --m3 lifts changes that"
        )
    if not builder.has_beam and len({move.signals.s for move in filter(is_on, survey.feeds)}) > 1:
        builder.note(
            "S has several values, and the pen is down for all above 0. "
            "--s-up and --s-down change that"
        )
    return signal


def _servo(builder: Builder, survey: Survey, name: str) -> Signal | None:
    """Two angles: the one at which it travels is up."""
    value = Signal(name).value
    runs = [(key, run) for key, run in survey.runs(lambda m: value(m.signals)) if key is not None]
    angles = [angle for angle in map(value, survey.states) if angle is not None]
    if name == "m3":
        angles = [angle for angle in angles if 0 < angle < math.inf]
        is_off_between = any(key == 0 for key, _ in runs[1:-1])
        comes_back = len(list(itertools.groupby(angles))) > 2 or bool(survey.rapids)
        if len(set(angles)) != 2 or is_off_between or not comes_back or survey.works_by_zero:
            return None
    common = [angle for angle, _ in Counter(angles).most_common(2)]
    if len(common) < 2 or not runs:
        return None
    if builder.has_beam and name != "m3":
        raise builder.error(
            None, "it moves a pen's servo. Say by --s-up and --s-down when the laser is to be lit."
        )

    def likeness_to_travel(angle: float) -> tuple[bool, int, bool]:
        own = [run for key, run in runs if key == angle]
        has_rapids = any(move.rapid for run in own for move in run)
        longest = max(map(len, own), default=math.inf if len(survey.across) > 1 else 1)
        is_first = value(survey.across[0].signals) == angle
        if value(survey.across[0].signals) is None:
            is_first = angle != angles[0]
        return has_rapids, -min(longest, 2), is_first  # type: ignore[return-value]

    down, up = sorted(common, key=likeness_to_travel)
    if name == "m3" and survey.rapids:
        travels_drawing = any(value(move.signals) == down for move in survey.rapids)
        if travels_drawing or any(value(move.signals) == up for move in survey.feeds):
            return None  # They are a laser's powers.
    if builder.has_beam:
        builder.note(
            f"S{up:g} and S{down:g} were both taken for powers, so all of it is lit. "
            "If they lift and lower a pen, give --s-up and --s-down"
        )
        return None
    builder.note(
        f"S{up:g} was taken to lift the pen, and S{down:g} to lower it. "
        "--s-up and --s-down change that"
    )
    return Signal(name, up, down)


def _g0_draws(builder: Builder, survey: Survey, switch: Switch) -> bool:
    """Whether G0 draws: it does if the pen is lowered for G0, and no straight G1 draws."""
    if builder.options.g0:
        return builder.options.g0 == "draws"
    is_switched = switch.heights or switch.signal
    if is_switched and not builder.has_beam and _is_lowered_for_g0(builder, survey, switch):
        return True
    if survey.rapids and not survey.feeds and not survey.dots:
        builder.note(_why_g0_alone_draws_nothing(builder, survey, switch))
    return False


def _why_g0_alone_draws_nothing(builder: Builder, survey: Survey, switch: Switch) -> str:
    is_ever_down = any(switch.is_down(move.height, move.signals) for move in survey.rapids)
    if is_ever_down or not (survey.states or switch.heights):
        flags = "--g0 draws"
    elif builder.has_beam and survey.states:
        return "it moves only by G0, and only with the laser switched off"
    else:
        flags = "--switch g1 --g0 draws"
    travels = "for which the laser is dark" if builder.has_beam else "which travels"
    return f"it moves only by G0, {travels}. {flags} changes that"


def _is_lowered_for_g0(builder: Builder, survey: Survey, switch: Switch) -> bool:
    runs = survey.runs(lambda m: switch.is_down(max(m.height, m.start_height), m.signals))
    is_lifted_between = not runs[0][0] if runs else False
    down = [move for is_down, run in runs if is_down for move in run]
    if not (is_lifted_between and any(move.rapid for move in down)):
        return False
    if all(move.rapid or move.arc for move in down):
        builder.note("G0 has the pen down, and was taken to draw. --g0 travels changes that")
        return True
    if switch.heights or not any(move.signals.s for move in down):
        builder.note("G0 with the pen down was taken to travel. --g0 draws changes that")
    return False
