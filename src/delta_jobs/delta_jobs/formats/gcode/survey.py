"""A file's moves, sorted for the questions that `evidence.py` asks."""

import cmath
import itertools
import math
from collections.abc import Callable
from functools import cached_property

from delta_jobs.formats.gcode.events import Change, Event, Move, Signals

_SAME_DIRECTION = 0.01  # Radians.


def _goes_straight_on(first: Move, second: Move) -> bool:
    if first.arc or second.arc:
        return False
    before, after = (complex(*own.end[:2]) - complex(*own.start[:2]) for own in (first, second))
    return abs(cmath.phase(after / before)) < _SAME_DIRECTION


class Survey:
    def __init__(self, events: list[Event]) -> None:
        moves = [event for event in events if isinstance(event, Move)]
        #: All that the signals have been, in turn.
        self.states = [event.signals for event in events if isinstance(event, Change)]
        self.has_m3 = any(state.spindle for state in self.states)
        self.moves = moves
        self._events = events
        #: The moves in x and y; then those at a feed, and the rapid ones.
        self.across = [move for move in moves if move.goes_across]
        self.feeds = [move for move in self.across if not move.rapid]
        self.rapids = [move for move in self.across if move.rapid]
        # A last move back to zero is a footer's more often than a stroke, so it shows nothing.
        if len(self.feeds) > 1 and self.feeds[-1] is self.across[-1]:
            last = self.across[-1]
            before = self.across[-2]
            switched = (last.height, last.signals) != (before.height, before.signals)
            if switched and last.end[:2] == (0.0, 0.0):
                self.feeds.pop()
        #: Where Z alone goes down and straight up again, away from the start.
        self.dots = []
        has_moved = False
        for move, following in itertools.pairwise(moves):
            has_moved = has_moved or move.goes_across
            turns = move.start[2] > move.end[2] < following.end[2]
            if has_moved and turns and not (move.goes_across or following.goes_across):
                self.dots.append(move)

    @cached_property
    def works_by_zero(self) -> bool:
        """Whether it works at Z0 or below, and lifts above that, as a milling machine does."""
        is_low = any(
            min(move.start_height, move.height) <= 0 or (move.arc and move.arc.plane[2] != 2)
            for move in (*self.feeds, *self.dots)
        )
        return is_low and any(0 < move.height < math.inf for move in self.moves)

    @cached_property
    def has_powers_on_moves(self) -> bool:
        """Whether S goes to 0 and back on the moves' own lines, too quickly for a servo."""
        is_zero = set()
        s = None
        for event, following in itertools.pairwise(self._events):
            if isinstance(event, Change):
                is_on_a_move = isinstance(following, Move) and following.line == event.line
                if is_on_a_move and event.signals.s != s:
                    is_zero.add(event.signals.s == 0)
                s = event.signals.s
        return len(is_zero) == 2

    def spells(self, is_on: Callable[[Signals], bool]) -> list[list[Move]]:
        """The moves at a feed in x and y, from each switching on to the next switching off."""
        events = (event for event in self._events if isinstance(event, Move | Change))
        spells = [
            [own for own in run if isinstance(own, Move) and own.goes_across and not own.rapid]
            for on, run in itertools.groupby(events, lambda event: is_on(event.signals))
            if on
        ]
        return [spell for spell in spells if spell]

    def has_layers(self, is_on: Callable[[Signals], bool]) -> bool:
        """Whether it works at several heights, and switches off before each change of height."""
        heights = [{move.height for move in spell} for spell in self.spells(is_on)]
        return all(len(own) == 1 for own in heights) and len(set().union(*heights)) > 1

    def has_overscan(self, is_down: Callable[[Move], bool]) -> bool:
        """Whether most strokes have a run-up or a run-out in line, as a laser's fill has."""
        in_line = set()
        for first, second in itertools.pairwise(self.across):
            if is_down(first) != is_down(second) and _goes_straight_on(first, second):
                in_line.add(id(first if is_down(first) else second))
        strokes = [move for move in self.feeds if is_down(move)]
        return 2 * sum(id(move) in in_line for move in strokes) > len(strokes)

    def runs(self, state: Callable[[Move], object]) -> list[tuple[object, list[Move]]]:
        """The moves in x and y, in stretches with one state."""
        return [(key, list(run)) for key, run in itertools.groupby(self.across, state)]

    def is_upside_down(self, is_down: Callable[[Move], bool]) -> bool:
        """Whether the moves that a rule draws are clearly the travel, and the others the picture.

        Travel is rapid. Or else it comes first and in single moves, while the picture has longer
        strokes or a lower feed.
        """
        if not self.feeds or all(map(is_down, self.feeds)):
            return False
        if any(map(is_down, self.rapids)) and not any(map(is_down, self.feeds)):
            return True
        runs = self.runs(is_down)
        drawn = [len(run) for down, run in runs if down]
        others = [len(run) for down, run in runs if not down and not run[0].rapid]
        if not (runs[0][0] and max(drawn) == 1):
            return False
        slowest = min((move.feed for move in self.feeds if is_down(move)), default=0.0)
        is_faster = all(0 < move.feed < slowest for move in self.feeds if not is_down(move))
        return max(others, default=0) > 1 or (is_faster and bool(runs[-1][0]))
