"""The procedures' `Dialogue`, in a terminal. It speaks on stderr, as stdout is for the result."""

import math
import sys

from delta_client.procedures.dialogue import Adjustment, PersonLeftError, Verdict

_HELP = "Type + or - to step by 1, or a step such as -0.2. Then ok; or skip, or quit."
_VERDICTS = {"ok": Verdict.RIGHT, "skip": Verdict.SKIP}


def _step(word: str) -> float:
    """The step that a typed word means, or NaN."""
    if set(word) in ({"+"}, {"-"}):
        return word.count("+") - word.count("-")
    try:
        return float(word.replace(",", "."))
    except ValueError:
        return math.nan


def _read_line() -> str:
    line = sys.stdin.readline()
    if not line:
        raise PersonLeftError("this needs a person at the robot, and a terminal to answer in.")
    return line


def _ask(prompt: str) -> str:
    print(prompt, end="", file=sys.stderr, flush=True)
    word = _read_line().strip().lower()
    if word in ("q", "quit"):
        raise PersonLeftError("it was left unfinished.")
    return word


class Terminal:
    def __init__(self) -> None:
        self._adjusting: str | None = None  # The name of what has been explained.

    def tell(self, news: str) -> None:
        print(news, file=sys.stderr, flush=True)

    def confirm(self, warning: str) -> bool:
        return _ask(f"{warning} Enter begins: ") in ("", "y", "yes", "ok")

    def have_done(self, instruction: str) -> None:
        self.tell(f"\n{instruction} Then press Enter.")
        _read_line()

    def adjust(self, adjustment: Adjustment) -> float | Verdict:
        if adjustment.name != self._adjusting:
            self._adjusting = adjustment.name
            self.tell(f"\nStep {adjustment.name} until {adjustment.goal}. {_HELP}")
        while True:
            word = _ask(f"{adjustment.name} {adjustment.value:.2f} {adjustment.unit}> ")
            if word in _VERDICTS:
                self._adjusting = None
                return _VERDICTS[word]
            step = _step(word)
            if abs(step) <= adjustment.largest_step:
                return step
            self.tell(f"{_HELP} The largest step is {adjustment.largest_step:g}.")
