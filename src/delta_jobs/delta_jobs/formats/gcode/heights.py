"""What a whole file shows of its Z: which heights draw, or whether Z is only a laser's focus."""

import itertools
import math

from delta_jobs.builder import Builder
from delta_jobs.formats.gcode.events import Move
from delta_jobs.formats.gcode.survey import Survey
from delta_jobs.formats.gcode.switch import Heights, Signal

_HEIGHT_FLAGS = "--z-up and --z-down"


def found_heights(builder: Builder, survey: Survey) -> Heights | None:
    """The heights that lift and lower the tool, or None if Z tells no moves from others."""
    heights = _usual_heights(survey)
    if heights is None or not survey.across:
        return heights

    def is_down(move: Move) -> bool:
        assert heights
        return heights.is_down(move.height, move.signals)

    known = [move.height for move in survey.rapids if move.height < math.inf]
    lowest_feed = min((move.height for move in survey.feeds), default=-math.inf)
    travels_lower = bool(known) and max(known) < lowest_feed < math.inf
    if heights.limit is None:
        is_inverted = all(map(is_down, (survey.across[0], *survey.rapids)))
    else:
        is_inverted = travels_lower or survey.is_upside_down(is_down)
    if is_inverted:
        if builder.has_beam:
            raise builder.error(
                None, f"it seems to draw at its higher Z. Say which by {_HEIGHT_FLAGS}."
            )
        builder.note(f"it travels at its lower Z, so the higher draws. {_HEIGHT_FLAGS} change that")
        if travels_lower and heights.limit is not None:
            return Heights((max(known) + lowest_feed) / 2, inverted=True)
        return Heights(heights.limit, inverted=True)
    left_out = [move.height for move in survey.feeds if not is_down(move)]
    below_rapids = bool(known) and min(left_out, default=math.inf) < min(known)
    begins_and_ends_down = is_down(survey.across[0]) and is_down(survey.moves[-1])
    if below_rapids or (left_out and (heights != Heights() or begins_and_ends_down)):
        builder.note(f"it draws {heights}, and its other G1 travel. {_HEIGHT_FLAGS} change that")
    return heights


def _usual_heights(survey: Survey) -> Heights | None:
    """Those for which lower is down."""
    level = [move for move in survey.across if move.height < math.inf]
    if _drifts(survey):
        return Heights(None)
    if survey.works_by_zero:
        return Heights()
    heights = [move.height for move in level if not move.rapid or move.start[2] == move.end[2]]
    heights += [move.height for move in survey.moves[-1:] if move.height < math.inf]
    # Where the pen is lifted to. A file that never lifts it, but for G0, draws in passes.
    lifts = [after for before, after in itertools.pairwise(heights) if after > before]
    travel = [move.height for move in level if move.rapid] or heights[:1]
    seen = {*heights, *(dot.height for dot in survey.dots)}
    if lifts and heights[1] < heights[0]:  # One move, and then down: that is travel too.
        lifts.append(heights[0])
    up = min(lifts) if lifts else max(travel, default=-math.inf)
    if not lifts and any(move.height == up for move in survey.feeds[1:]) and not survey.dots:
        return None
    lower = [height for height in seen if height < up]
    if not lower or (not lifts and up <= 0 and survey.rapids and not survey.dots):
        return None
    return Heights(round((up + max(lower)) / 2, 9))


def _drifts(survey: Survey) -> bool:
    """Whether Z goes down and up in turn by unequal steps, so that both heights drift."""
    turns = [
        (bool(sank), run[0].height)
        for sank, run in survey.runs(lambda move: move.signals.sank)
        if run[0].height < math.inf
    ]
    downs = [z for sank, z in turns if sank]
    ups = [z for sank, z in turns if not sank]
    if len(downs) < 2 or len(ups) < 2:
        return False
    changes = [b - a for own in (downs, ups) for a, b in itertools.pairwise(own)]
    return min(changes) > 0 or max(changes) < 0


def heights_beside(builder: Builder, survey: Survey, signal: Signal) -> Heights | None:
    """The heights that count as well as a signal. A stray Z does not, nor a laser's focus."""
    on = [move for move in (*survey.feeds, *survey.dots) if signal.is_on(move.signals)]
    heights = Heights() if survey.works_by_zero else None
    is_switched = any(not key for key, _ in survey.runs(lambda m: signal.is_on(m.signals))[1:])
    if heights is None and (len({move.height for move in on}) > 1 or survey.dots):
        heights = _usual_heights(survey)
        if heights is None and not is_switched and any(move.height <= 0 for move in on):
            heights = Heights()
    if heights is None:
        return None
    up = [move for move in on if not heights.is_down(move.height, move.signals)]
    if len(up) == len(on) and not any(move.arc for move in on):
        return None
    if up and _is_focus(builder, survey, signal, heights):
        done = "lit" if builder.has_beam else "drawn"
        builder.note(
            f"Z was taken for the focus, so all passes are {done}. {_HEIGHT_FLAGS} change that"
        )
        return None
    if up and (heights != Heights() or builder.has_beam or survey.rapids):
        builder.note(
            f"it draws {heights}, and its other G1 travel. --switch {signal.name} or "
            f"{_HEIGHT_FLAGS} change that"
        )
    off = [move for move in survey.feeds if not signal.is_on(move.signals)]
    if not builder.has_beam and any(heights.is_down(move.height, move.signals) for move in off):
        builder.note("some G1 are low but switched off, and travel. With --switch z they draw")
    return heights


def _is_focus(builder: Builder, survey: Survey, signal: Signal, heights: Heights) -> bool:
    """Whether the high moves are passes or layers of the work, and not its travel."""
    if not builder.has_beam:
        return survey.has_layers(signal.is_on)
    return all(_is_all_work(spell, heights) for spell in survey.spells(signal.is_on))


def _is_all_work(spell: list[Move], heights: Heights) -> bool:
    """For the moves from one switching on of a laser to its switching off."""

    def ends(move: Move) -> tuple[tuple[float, float], ...]:
        return tuple((round(x, 6), round(y, 6)) for x, y, _ in (move.start, move.end))

    low = {ends(move) for move in spell if heights.is_down(move.height, move.signals)}
    high = [move for move in spell if not heights.is_down(move.height, move.signals)]
    if not (low and high):
        return True
    if spell[0] is high[0]:  # Travel may retrace a stroke too, but not before that is drawn.
        return all(ends(move) in low or ends(move)[::-1] in low for move in high)
    # Layers only rise. Two heights may be a stroke and the way home, unless they have one path.
    levels = [height for height, _ in itertools.groupby(move.height for move in spell)]
    return levels == sorted(levels) and (len(levels) > 2 or set(map(ends, high)) == low)
