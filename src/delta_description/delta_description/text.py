"""Reading a user's text file, however their editor saved it."""

import codecs
import re
from pathlib import Path

from delta_description.errors import DeltaError

# UTF-32's little-endian mark begins with UTF-16's, so it is tried first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def _encoding(data: bytes) -> str:
    for mark, name in _MARKS:
        if data.startswith(mark):
            return name
    # Without a mark, UTF-16 shows in the zero half of its first ASCII character.
    if data[:2].count(0) == 1:
        return "utf-16-be" if data[0] == 0 else "utf-16-le"
    declared = re.match(rb"""<\?xml[^>]{,80}encoding=["']([\w-]+)""", data)
    name = declared[1].decode().lower() if declared else ""
    return name if re.fullmatch(r"iso-8859-([1-9]|1[3-6])|windows-125[0-8]", name) else "utf-8"


def read_bytes(path: Path, largest: int, error: type[DeltaError]) -> bytes:
    """Raises `error` if the file cannot be read, or has more than `largest` bytes."""
    try:
        with path.open("rb") as file:
            data = file.read(largest + 1)
    except OSError as problem:
        raise error(f"{path}: cannot be read: {problem.strerror}") from None
    if len(data) > largest:
        raise error(f"{path}: is larger than {largest // 1024} kB, the most that is read")
    return data


def read_text(
    path: Path, largest: int, error: type[DeltaError], fallback: str | None = None
) -> str:
    """The file's text, as `decoded` gives it. Raises `error` if it cannot be had."""
    return decoded(read_bytes(path, largest, error), path, error, fallback)


def decoded(data: bytes, path: Path, error: type[DeltaError], fallback: str | None = None) -> str:
    """A file's text with `\\n` line ends.

    `fallback` is the encoding of a file that names none and is not UTF-8.
    """
    encoding = _encoding(data)
    if fallback and encoding == "utf-8":
        try:
            data.decode(encoding)
        except UnicodeDecodeError:
            encoding = fallback
            data = data.removeprefix(codecs.BOM_UTF8)
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as problem:
        line = data[: problem.start].decode(encoding, "replace").count("\n") + 1
        raise error(
            f"{path}:{line}: byte 0x{data[problem.start]:02x} is not {encoding.upper()} text. "
            "Save the file as UTF-8."
        ) from None
    return text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")


def encoded_like(text: str, original: bytes) -> bytes:
    """`text` with the encoding, the byte-order mark and the line ends of a file's `original`."""
    encoding = _encoding(original)
    if encoding in ("utf-16", "utf-32"):
        encoding += "-le" if original.startswith(codecs.BOM_UTF16_LE) else "-be"
    before = original.decode(encoding)
    ending = re.search("\r\n?|\n", before)
    text = text.replace("\n", ending[0] if ending else "\n")
    if before.startswith("\ufeff"):
        text = "\ufeff" + text
    return text.encode(encoding)
