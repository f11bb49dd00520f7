"""The manual against the product."""

import dataclasses
import re

import pytest

from delta_description import load_robot, presets
from delta_description._schema import Key
from delta_kinematics import Kinematics
from job_judge import PHARMA, read
from stack import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def snippets(language):
    text = "\n".join(page.read_text() for page in PAGES)
    found = re.findall(rf"(?ms)^( *)```{language}\n(.*?)^ *```", text)
    return [re.sub(rf"(?m)^{indent}", "", body) for indent, body in found]


def test_every_link_leads_somewhere():
    links = [
        (page, link) for page in PAGES for link in re.findall(r"\]\(([^)]+)\)", page.read_text())
    ]
    assert len(links) > 20
    for page, link in links:
        file, _, anchor = link.partition("#")
        assert (page.parent / file).exists(), link
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", (page.parent / file).read_text())
            assert anchor in [heading.lower().replace(" ", "-") for heading in headings], link


@pytest.mark.parametrize("text", snippets("yaml"))
def test_every_robot_file_and_program_in_it_works(tmp_path, text):
    (tmp_path / "robot.yaml").write_text(text)
    if "steps:" in text:
        read(text, "program", PHARMA)
        return
    robot = load_robot(tmp_path / "robot.yaml")
    Kinematics(robot).check(Kinematics(robot).forward(robot.joints.home))


def test_the_planning_example_runs():
    (example,) = [text for text in snippets("python") if "plan(" in text]
    exec(example, names := {})
    assert names["setpoints"].shape == (len(names["times"]), 3)


def keys(section):
    for field in dataclasses.fields(section):
        if isinstance(key := field.metadata.get("key"), Key):
            yield from (key.name.format(unit="deg"), *key.instead)
            if dataclasses.is_dataclass(value := getattr(section, field.name)):
                yield from keys(value)


@pytest.mark.parametrize("preset", presets())
def test_every_key_is_in_the_reference(preset):
    page = (ROOT / "docs/robot-file.md").read_text()
    assert [key for key in keys(load_robot(preset)) if f"`{key}`" not in page] == []
