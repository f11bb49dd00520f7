"""G-code as it is written for GRBL, with LinuxCNC's meanings."""

import re

from delta_jobs._builder import Builder
from delta_jobs._gcode.blocks import blocks
from delta_jobs._gcode.interpreter import Interpreter
from delta_jobs._request import Request

OPTIONS = ("hundredths", "max_s")


def read(builder: Builder, request: Request) -> None:
    lines = list(blocks(request.text, builder))
    words = "\n".join(line for _, line in lines)
    interpreter = Interpreter(builder, request)
    interpreter.style.notice(words)
    for number, line in lines:
        if not interpreter.run(number, line):
            break
    if not request.hundredths and re.search(r"[XY]\d{4,5}(?![\d.])", words):
        builder.job.hint = "If the file is in hundredths of a millimetre, give --hundredths."
    elif not builder.flat and not request.origin:
        builder.job.hint = "--origin X,Y,Z puts the file's zero elsewhere."
