"""HP-GL/2's PE, a polyline whose numbers are packed into characters.

A number is doubled, with 1 added if it is negative, and written from its lowest digit on, in base
64 or 32. Its last digit comes from another range of characters, so it needs no separator.
"""

import re
from collections.abc import Iterator
from typing import NamedTuple

_FLAGS = ":<>=7"
_FIRST_DIGIT = 63
#: By the base: the character that stands for 0 as a number's last digit.
_FIRST_LAST_DIGIT = {64: 191, 32: 95}
_LARGEST = 2**36
_MOST_FRACTION_BITS = 26
_EIGHT_BIT = re.compile(rb"[Pp][Ee][^;\x80-\xff]{0,99}[\x80-\xff]")
# How UTF-8 writes most last digits. No PE has these bytes of itself.
_SAVED_AS_UTF_8 = re.compile(rb"\xc3[\x80-\xb6]")


class Vertex(NamedTuple):
    x: float
    y: float
    is_drawn: bool
    is_absolute: bool


def text_of(data: bytes) -> str | None:
    """A file with PE in base 64, a character for each byte: its bytes may pass for UTF-8."""
    if _EIGHT_BIT.search(data) and not _SAVED_AS_UTF_8.search(data):
        return data.removeprefix(b"\xef\xbb\xbf").rstrip(b"\x1a").decode("latin-1")
    return None


def _flags_and_numbers(data: str) -> Iterator[str | int]:
    base = 64
    number = 0
    weight = 1
    for letter in data:
        code = ord(letter)
        if code > 255:
            raise ValueError(f"{letter!r} is no digit of it. Was the file changed in an editor?")
        seven_bits = code & 127
        if seven_bits <= 32 or seven_bits == 127:
            continue
        if weight == 1 and chr(seven_bits) in _FLAGS:
            if chr(seven_bits) == "7":
                base = 32
            else:
                yield chr(seven_bits)
            continue
        if base == 32:
            code = seven_bits
        if code >= _FIRST_LAST_DIGIT[base]:
            number += (code - _FIRST_LAST_DIGIT[base]) * weight
            yield -(number // 2) if number % 2 else number // 2
            number = 0
            weight = 1
        elif _FIRST_DIGIT <= code < _FIRST_DIGIT + base:
            number += (code - _FIRST_DIGIT) * weight
            weight *= base
            if weight > _LARGEST:
                raise ValueError("it has a number that is too long.")
        else:
            raise ValueError(f"{letter!r} is no digit of it.")
    if weight != 1:
        raise ValueError("it ends in the middle of a number.")


def pens_and_vertices(data: str) -> Iterator[int | Vertex]:
    """What stands between PE and its semicolon. An integer is a pen. Raises `ValueError`."""
    flags: set[str] = set()
    unit = 1.0
    x = None
    for token in _flags_and_numbers(data):
        if isinstance(token, str):
            flags.add(token)
        elif ":" in flags:
            flags.remove(":")
            yield token
        elif ">" in flags:
            flags.remove(">")
            if abs(token) > _MOST_FRACTION_BITS:
                raise ValueError(f"it has {token} bits of fraction, and may have 26.")
            unit = 2.0**-token
        elif x is None:
            x = token
        else:
            yield Vertex(x * unit, token * unit, "<" not in flags, "=" in flags)
            flags.clear()
            x = None
    if x is not None:
        raise ValueError("its numbers must be pairs of x and y.")
