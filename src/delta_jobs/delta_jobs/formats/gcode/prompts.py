"""What a file has to tell the user when it pauses: its text after M0, a comment, or a display."""

import re
from functools import cached_property
from typing import NamedTuple

#: M0 or M1 as a line's first word, and the rest of the line up to a comment or a checksum.
STOP = re.compile(
    r"^([ \t/]*(?:N\d+[ \t]*)?M[ \t]*0*[01])(?![\d.])"
    r"([^\n;*]*(?:\*(?!\d+[ \t]*$)[^\n;*]*)*)",
    re.IGNORECASE | re.MULTILINE,
)
_TIME_LIMIT = re.compile(r"(?:[ \t]*[PS]\d+\.?\d*(?![^\s(]))*", re.IGNORECASE)
_WORD_OF_MOTION = re.compile(r"[FGMSXYZ] ?[-+.]?\d", re.IGNORECASE)
_TWO_LETTERS = re.compile(r"[A-Za-z]{2}|[^\x00-\xa0]")
_COMMENT = re.compile(r"\(([^)]*)\)|;(.*)")
_DISPLAY = re.compile(r"^\s*(?:N\d+\s*)?M117(?!\d)([^;]*)|\(\s*MSG\s*,([^)]*)\)", re.IGNORECASE)
_CHECKSUM = re.compile(r"\*\d+\s*$")
_LONGEST = 1000  # Characters of a line that are looked at.
_LINES_BACK = 5  # A display further up is taken to be about something else.


class Prompt(NamedTuple):
    """What Marlin takes after M0 or M1, and other controllers do not."""

    text: str
    has_time_limit: bool


def prompt_in(rest: str) -> Prompt | None:
    """`rest` is what follows M0 or M1. None if that is nothing, or ordinary G-code."""
    rest = rest[:_LONGEST]
    limit = _TIME_LIMIT.match(rest)
    assert limit
    text = rest[limit.end() :].strip()
    words = _COMMENT.sub("", text).strip()
    if not words:
        return Prompt("", has_time_limit=True) if limit[0] else None
    if _WORD_OF_MOTION.match(words) or not _TWO_LETTERS.search(words):
        return None
    return Prompt(text.strip('"'), has_time_limit=bool(limit[0]))


class Prompts:
    """What a file says to its user, by the numbers of its lines."""

    def __init__(self, text: str) -> None:
        self._text = text

    @cached_property
    def _lines(self) -> list[str]:
        return self._text.split("\n")

    def _line(self, number: int) -> str:
        return _CHECKSUM.sub("", self._lines[number - 1][:_LONGEST])

    def at(self, number: int) -> Prompt | None:
        stop = STOP.match(self._line(number))
        return prompt_in(stop[2]) if stop else None

    def message(self, number: int) -> str:
        """The words for a pause on this line: its text, a display just before, or its comment."""
        prompt = self.at(number)
        if prompt and prompt.text:
            return prompt.text
        for earlier in range(number, max(number - _LINES_BACK - 1, 0), -1):
            line = self._line(earlier)
            if earlier < number and STOP.match(line):
                break
            if shown := _DISPLAY.search(line):
                return (shown[1] or shown[2] or "").strip()
        comment = _COMMENT.search(self._line(number))
        return (comment[1] or comment[2] or "").strip() if comment else ""
