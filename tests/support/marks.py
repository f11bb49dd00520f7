"""Marks for single cases of a test."""

import pytest


def long_cases(cases, *long):
    """All `cases` for `parametrize`, of which those in `long` are left to `make soak`."""
    assert set(long) <= set(cases)
    return [pytest.param(case, marks=pytest.mark.long if case in long else ()) for case in cases]
