"""One module per format. Each has `read(builder, request)`, and names the options that it takes."""

import contextlib
import dataclasses
import gc
import importlib
import re
from collections.abc import Iterator
from pathlib import Path

from delta_description import RobotConfig
from delta_description._errors import suggest
from delta_description._text import decoded, read_text
from delta_jobs._builder import Builder
from delta_jobs._errors import JobError
from delta_jobs._job import Job, Point
from delta_jobs._request import Request

LARGEST_FILE = 32 * 1024 * 1024
ENDINGS = {
    "gcode": (".gcode", ".gc", ".gco", ".g", ".nc", ".ngc", ".cnc", ".tap"),
    "svg": (".svg",),
    "csv": (".csv", ".tsv"),
    "program": (".yaml", ".yml"),
    "text": (),
    "shape": (),
}
_ALWAYS = ("file", "text", "format", "origin", "feed", "power")
# Old programs write these in a Windows code page, where only their comments and titles can show it.
_LENIENT = ("gcode", "csv")


def _format_of(request: Request) -> str:
    if request.format:
        if request.format not in ENDINGS:
            raise JobError(
                f"the format {request.format!r} is unknown. {suggest(request.format, ENDINGS)}"
            )
        return request.format
    ending = Path(request.file).suffix.lower()
    for name, endings in ENDINGS.items():
        if ending in endings:
            return name
    raise JobError(
        f"{request.file or 'the job'}: its name does not say what it is. "
        "Give --format gcode, svg, csv or program."
    )


def loaded(request: Request, upload: bytes | None = None) -> Request:
    """The request with its format, and with its file's text. With `upload`, no file is opened."""
    name, text, path = _format_of(request), request.text, Path(request.file)
    fallback = "latin-1" if name in _LENIENT else None
    if upload is not None:
        text = decoded(upload, path, JobError, fallback)
    elif not text and ENDINGS[name]:
        if "\0" in request.file or (path.exists() and path.is_char_device()):
            raise JobError(f"{request.file!r} is not a file.")
        text = read_text(path, LARGEST_FILE, JobError, fallback)
    if len(text) > LARGEST_FILE:
        raise JobError(
            f"{path.name}: is larger than {LARGEST_FILE >> 20} MB, the most that is read."
        )
    if not text.strip():
        raise JobError(f"{request.file or 'the ' + name}: is empty.")
    if "\0" in text:  # A ROS message's text would end there.
        line = text.count("\n", 0, text.index("\0")) + 1
        raise JobError(f"{job_name(request)}:{line}: has a zero byte, so it is not text.")
    return dataclasses.replace(
        request, format=name, text=re.sub("\r\n?", "\n", text).lstrip("\ufeff")
    )


def options_of(name: str) -> tuple[str, ...]:
    """The fields of a request that apply to a format."""
    return (*_ALWAYS, *importlib.import_module(f"{__name__}.{name}").OPTIONS) if name else ()


def job_name(request: Request) -> str:
    name = Path(request.file).name or request.format or "job"
    return "".join(letter if letter.isprintable() else "?" for letter in name)


@contextlib.contextmanager
def _no_collections() -> Iterator[None]:
    """Looking for garbage among a reader's millions of objects would take a third of its time."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()


def read_job(robot: RobotConfig, request: Request, start: Point) -> Job:
    """Raises `JobError`. `start` is where the tool is when the job begins."""
    request = loaded(request)
    module = importlib.import_module(f"{__name__}.{request.format}")
    for option in dataclasses.fields(request):
        if getattr(request, option.name) and option.name not in options_of(request.format):
            flag = {"settings": "set"}.get(option.name, option.name).replace("_", "-")
            raise JobError(f"--{flag} does not apply to a job of the format {request.format}.")
    builder = Builder(robot, job_name(request), start)
    builder.mark(0, "its start")
    with _no_collections():
        module.read(builder, request)
    builder.mark(0, "its end")
    if builder.flat and builder.marker and not builder.job.drawn:
        builder.note("it draws no line")
    return builder.take()
