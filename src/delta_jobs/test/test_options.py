"""A zero is a value on every way in, and an option without an effect gets a note."""

import math

import pytest
from delta_interfaces.action import RunJob

from delta_jobs.builder import Builder
from delta_jobs.errors import JobError
from delta_jobs.job import Pause
from delta_jobs.request import DEFAULT_POWER, Request
from job_judge import LASER, PLOTTER, Run, read

SVG = """<svg xmlns="http://www.w3.org/2000/svg" width="40mm" height="40mm" viewBox="0 0 40 40">
<path d="M10 10h10" stroke="red"/><path d="M10 20h10" stroke="blue"/></svg>"""
JOBS = [
    ("text", "I"),
    ("shape", "circle"),
    ("svg", SVG),
    ("hpgl", "IN;SP1;PU0,0;PD400,0;"),
    ("csv", "x,y\n0,0\n10,0"),
    ("csv", "x,y,power\n0,0,50\n10,0,50"),
    ("gcode", "M3\nG1 X10 F600"),
    ("gcode", "M3 S500\nG1 X10 F600"),
    ("program", "format: 1\nsteps: [pen: down, move: [10, 0]]"),
]


@pytest.mark.parametrize(("form", "text"), JOBS)
def test_a_power_of_zero_lights_nothing(form, text):
    assert Run(text, form, LASER).tools["laser"].max() > 0.1
    dark = Run(text, form, LASER, power=0.0)
    assert dark.tools["laser"].max() == 0
    assert "the laser stays dark for all of it, as --power is 0" in dark.job.notes


def test_a_plug_in_that_takes_zero_for_the_default_power_stays_dark(monkeypatch):
    def released_reader(builder: Builder, request: Request) -> None:
        builder.mark(request.power or DEFAULT_POWER, 1)
        builder.line((0.01, 0.0, 0.0), request.feed, 1)

    monkeypatch.setattr("delta_jobs.formats.text.reader.read", released_reader)
    assert Run("I", "text", LASER).tools["laser"].max() == pytest.approx(0.2)
    assert Run("I", "text", LASER, power=0.0).tools["laser"].max() == 0


def test_a_power_of_zero_does_not_keep_a_pen_up():
    job = read("I", "text", PLOTTER, power=0.0)
    assert job.drawn == pytest.approx(0.01)
    assert "--power was not used, as robot has no laser" in job.notes


@pytest.mark.parametrize("name", ["feed", "size", "max_s"])
@pytest.mark.parametrize("value", [0.0, -0.0, -1.0, math.nan, math.inf])
def test_any_other_zero_is_refused(name, value):
    with pytest.raises(JobError, match=f"^{name} must be from"):
        Request(**{name: value})


def test_a_goal_carries_a_power_of_zero_and_its_own_zeros_are_still_the_defaults():
    assert Request.from_goal(RunJob.Goal(text="I")) == Request(text="I")
    for request in (Request(), Request(power=0.0, settings=("scale=2",)), Request(power=0.05)):
        assert Request.from_goal(RunJob.Goal(**request.goal_fields())) == request
    with pytest.raises(JobError, match="both a power and the setting power=0"):
        Request.from_goal(RunJob.Goal(power=0.5, settings=["power=0"]))


def test_pen_change_pauses_between_colours_that_were_not_named():
    def pauses(*settings):
        return sum(isinstance(item, Pause) for item in read(SVG, "svg", settings=settings).items)

    assert (pauses(), pauses("pen_change=pause"), pauses("pen_change=none")) == (0, 1, 0)


@pytest.mark.parametrize(
    ("form", "text", "options", "note"),
    [
        ("svg", SVG, {"fit": True, "settings": ("scale=2",)}, "--scale was not used, as --fit"),
        ("text", "I", {"fit": True, "size": 0.01}, "--size was not used, as --fit"),
        ("svg", SVG, {"settings": ("hatch_angle_deg=0",)}, "--hatch-angle was not used"),
        ("svg", SVG.replace("red", "blue"), {"settings": ("pen_change=pause",)}, "it does not"),
    ],
)
def test_an_option_without_an_effect_gets_a_note(form, text, options, note):
    assert any(own.startswith(note) for own in read(text, form, **options).notes)
    assert not any(own.startswith(note) for own in read(text, form).notes)
