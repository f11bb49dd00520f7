"""The `delta` command within this process, for verbs that need no robot."""

import contextlib
import io
import json
import sys
from unittest import mock

from delta_bringup._cli.main import main


def run_delta(arguments):
    out, err = io.StringIO(), io.StringIO()
    with (
        mock.patch.object(sys, "argv", ["delta", *map(str, arguments)]),
        contextlib.redirect_stdout(out),
        contextlib.redirect_stderr(err),
    ):
        try:
            return main(), out.getvalue(), err.getvalue()
        except SystemExit as end:
            return end.code, out.getvalue(), err.getvalue()


def printed(*arguments):
    status, out, err = run_delta(arguments)
    assert (status, err) == (0, "")
    return out


def answer(*arguments):
    return json.loads(printed(*arguments, "--json"))


def refusal(*arguments):
    status, out, err = run_delta(arguments)
    assert status
    assert (out, err.count("\n")) == ("", 1)
    return err
