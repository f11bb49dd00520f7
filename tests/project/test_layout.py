"""The rules of docs/architecture.md that import-linter does not hold."""

import ast
import re
import runpy
import subprocess
import sys
from importlib import metadata
from unittest import mock

import pytest

from delta_description.plugins import installed
from stack import ROOT

PACKAGES = sorted(path.parent.name for path in ROOT.glob("src/*/setup.py"))


def sources(package):
    return sorted((ROOT / "src" / package / package).rglob("*.py"))


def imports(package):
    """The dotted name of all that a package imports, with the names taken from each module."""
    for file in sources(package):
        for node in ast.walk(ast.parse(file.read_text())):
            if isinstance(node, ast.Import):
                yield from (alias.name for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                yield from (f"{node.module}.{alias.name}" for alias in node.names)


@pytest.mark.parametrize("package", PACKAGES)
def test_a_package_imports_only_public_names_of_packages_that_it_declares(package):
    foreign = {name for name in imports(package) if re.match(rf"(?!{package}\b)delta_", name)}
    assert [name for name in foreign if "._" in name] == []
    declared = re.findall(
        r"depend>(delta_\w+)<", (ROOT / "src" / package / "package.xml").read_text()
    )
    assert {name.partition(".")[0] for name in foreign} <= set(declared)
    assert [file for file in sources(package) if not file.read_text().startswith('"""')] == []


def test_pip_and_colcon_install_the_same_plug_ins():
    by_colcon = set()
    for package in PACKAGES:
        with mock.patch("setuptools.setup") as setup:
            runpy.run_path(ROOT / "src" / package / "setup.py")
        for group, lines in setup.call_args.kwargs.get("entry_points", {}).items():
            by_colcon |= {(group, line) for line in lines if group.startswith("delta.")}
    points = metadata.distribution("delta-robot").entry_points
    by_pip = {(one.group, f"{one.name} = {one.value}") for one in points if "delta." in one.group}
    assert len(by_pip) >= 20
    assert by_colcon == by_pip
    assert {
        (one.group, f"{one.name} = {one.target}") for one in installed() if one.built_in
    } == by_pip


def test_reading_a_robot_file_imports_only_its_own_kinds_and_no_numpy():
    code = "import sys, delta_description as d; d.load_robot('gantry_plotter'); print(*sys.modules)"
    modules = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert "delta_kinematics.mechanisms.gantry.geometry" in modules
    assert [
        name for name in modules if re.search("numpy|rclpy|five_bar|dynamixel|laser", name)
    ] == []
