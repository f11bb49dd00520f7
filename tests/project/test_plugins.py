"""A broken plug-in names its package and harms nothing else; the authors' checks find faults."""

import dataclasses
import os
import re
import sys
import uuid

import numpy as np
import pytest

from delta_bringup import Robot
from delta_description import load_robot, plugins, presets, urdf
from delta_description.checks import CheckFailedError
from delta_hardware.driver import ChunkAck
from delta_hardware.drivers.simulator.driver import Simulator
from delta_hardware.testing import check_driver, check_open_driver
from delta_kinematics.mechanism import MatrixDifferential
from delta_kinematics.mechanisms.five_bar.kinematics import FiveBar
from delta_kinematics.mechanisms.gantry.geometry import GantryGeometry
from delta_kinematics.mechanisms.gantry.kinematics import Gantry
from delta_kinematics.planar import PlanarDifferential
from delta_kinematics.testing import check_mechanism
from offline import answer, printed, refusal, run_delta
from sequences import robot_of
from stack import ROOT, Up


@pytest.fixture
def install(tmp_path, monkeypatch):
    """Installs the package `wobbly-bits`: one module, whose `Thing` is one entry point."""

    def install(group, name, code):
        module, info = f"wobbly_{uuid.uuid4().hex}", tmp_path / "wobbly_bits-1.0.dist-info"
        (tmp_path / f"{module}.py").write_text(code)
        info.mkdir()
        (info / "METADATA").write_text("Metadata-Version: 2.1\nName: wobbly-bits\nVersion: 1.0\n")
        (info / "entry_points.txt").write_text(f"[delta.{group}]\n{name} = {module}:Thing\n")
        monkeypatch.syspath_prepend(tmp_path)
        plugins.installed.cache_clear()
        return info

    yield install
    plugins.installed.cache_clear()


MAGNET = """
from dataclasses import dataclass
from delta_description.tools import ClingingTool

@dataclass(frozen=True, kw_only=True)
class Thing(ClingingTool):
    hardware = "delta_hardware.tool:ToolHardware"
"""


@pytest.mark.robot
def test_a_script_takes_and_places_a_part_with_a_plug_in_magnet(install, tmp_path):
    install("tools", "magnet", MAGNET)
    file = tmp_path / "robot.yaml"
    file.write_text(
        "format: 1\nextends: pharma_delta\ntools: {gripper: null, magnet: {}}\n"
        "inputs: {stuck: {role: held}}"
    )
    search = os.pathsep.join(filter(None, [str(tmp_path), os.environ.get("PYTHONPATH")]))
    with (
        Up(tmp_path, file, env=os.environ | {"PYTHONPATH": search}) as up,
        Robot(up.namespace) as robot,
    ):
        robot.suction(True)
        assert robot.inputs() == {"stuck": True}
        assert robot.place(0.02, 0, -0.3) == pytest.approx((0.02, 0, -0.3))
        assert robot.inputs() == {"stuck": False}


def using(tmp_path, group):
    """Arguments of a command that needs the plug-in `wobbly` of a group."""
    if group == "job_formats":
        (tmp_path / "job.wobbly").write_text("1")
        return "check", tmp_path / "job.wobbly", "--robot", "gantry_plotter"
    section = {
        "mechanisms": "mechanism: {kind: wobbly, sheet_mm: [297, 210]}",
        "drivers": "drives: {kind: wobbly}",
        "tools": "tools: {wobbly: {}}",
    }[group]
    (tmp_path / "robot.yaml").write_text(f"format: 1\nextends: gantry_plotter\n{section}\n")
    return "ik", 10, 10, "--robot", tmp_path / "robot.yaml"


def assert_the_rest_works():
    assert answer("ik", 10, 20, "--robot", "gantry_plotter")["joints"]["axis_y"] == 20
    assert answer("check", ROOT / "examples/house.svg", "--robot", "gantry_plotter", "--fit")


@pytest.mark.parametrize("group", ["mechanisms", "drivers", "tools", "job_formats"])
@pytest.mark.parametrize(
    ("code", "cause"),
    [
        ("import no_such_library", "No module named 'no_such_library'"),
        ("def (", "SyntaxError"),
        ("raise SystemExit('two\\nlines')", "SystemExit: two lines"),
        ("", "no attribute 'Thing'"),
        ("class Thing: pass", "is not a subclass of"),
    ],
)
def test_one_that_does_not_load_is_named_in_one_line(install, tmp_path, group, code, cause):
    install(group, "wobbly", code)
    line = refusal(*using(tmp_path, group))
    assert "'wobbly' of the package wobbly-bits is broken" in line
    assert cause in line
    assert answer("ik", 10, 20, "--robot", "gantry_plotter")["joints"]["axis_y"] == 20


def test_the_list_shows_a_broken_one_and_the_rest_works(install):
    install("job_formats", "wobbly", "1 / 0")
    status, out, err = run_delta(["plugins"])
    assert re.search(r"wobbly +wobbly-bits +broken", out)
    assert out.count("broken") == 1
    assert (status, "ZeroDivisionError" in err) == (1, True)
    assert_the_rest_works()


_GANTRY = """
from delta_kinematics.mechanisms.gantry.geometry import GantryGeometry
from delta_kinematics.mechanisms.gantry.kinematics import Gantry
from delta_kinematics.mechanism import Mechanism
class Thing(GantryGeometry):
    kinematics = __name__ + ":Moves"
"""


@pytest.mark.parametrize(
    ("code", "cause"),
    [
        ("class Moves(Mechanism): pass", "lacks differential, forward, inverse"),
        ("class Moves(Gantry):\n def forward(self, joints): 1 / 0", "line 8: ZeroDivisionError"),
        ("class Moves(Gantry):\n def forward(self, joints): return 1", "delta plugins --check"),
        ("    size: float = __import__('dataclasses').field()", "needs @dataclass"),
    ],
)
def test_one_that_fails_later_is_named_too(install, tmp_path, code, cause):
    install("mechanisms", "wobbly", _GANTRY + code)
    line = refusal(*using(tmp_path, "mechanisms"))
    assert "wobbly-bits" in line
    assert cause in line


def test_the_list_names_one_in_a_misspelt_group(install):
    install("mechanism", "wobbly", "")
    assert "wobbly-bits is broken: its group is delta.mechanism," in run_delta(["plugins"])[2]


def test_one_cannot_take_the_place_of_a_built_in_one(install):
    install("mechanisms", "gantry", "raise SystemExit")
    assert_the_rest_works()
    assert "wobbly-bits is broken: delta" in run_delta(["plugins"])[2]


def test_damaged_metadata_hides_no_other_plug_in(install):
    (install("tools", "wobbly", "") / "entry_points.txt").write_bytes(b"[delta.tools]\n\xff=\n?")
    plugins.installed.cache_clear()
    assert_the_rest_works()


def test_all_built_in_ones_load():
    assert {line.split()[-1] for line in printed("plugins").splitlines()} == {"ok"}


@pytest.mark.parametrize("preset", presets())
def test_the_presets_pass_the_mechanism_s_checks(preset):
    assert len(check_mechanism(load_robot(preset))) == 5


def test_a_calibrated_robot_passes_them_too():
    assert len(check_mechanism(load_robot(ROOT / "tests/release/8dd036d/calibrated.yaml"))) == 5


def test_a_matrix_differential_agrees_with_numpy_and_is_finite_at_a_singularity():
    rng = np.random.default_rng(0)
    jacobians, rates = rng.normal(size=(3, 3, 50)), rng.normal(size=(3, 50))
    differential = MatrixDifferential(jacobians, np.ones(50))
    velocities = np.einsum("ijn,jn->in", jacobians, rates)
    assert np.allclose(differential.tool_rates(rates), velocities)
    assert np.allclose(differential.joint_rates(velocities), rates)
    assert np.isfinite(MatrixDifferential(0 * jacobians, np.zeros(50)).joint_rates(rates)).all()


def changed(method, change):
    return lambda *arguments: change(method(*arguments))


@pytest.mark.parametrize(
    ("owner", "name", "change", "words"),
    [
        (Gantry, "inverse", lambda r: (r[0].T, r[1]), "`inverse` gives the shape"),
        (Gantry, "forward", lambda r: (r[0], True), "one bool for each pose"),
        (FiveBar, "inverse", lambda r: (np.where(r[1], r[0], np.nan), r[1]), "NaN"),
        (Gantry, "inverse", lambda r: (r[0][::-1], r[1]), "but `inverse` of that is"),
        (Gantry, "inverse_one", lambda r: [r[0], r[1] + 1e-4], "`inverse_one` and `inverse`"),
        (PlanarDifferential, "tool_rates", lambda r: -r, "`tool_rates` gives"),
        (PlanarDifferential, "joint_rates", lambda r: 1.01 * r, "does not undo"),
        (PlanarDifferential, "margin", lambda r: -r, "only 0 of"),
        (FiveBar, "shortfall", lambda r: -r, "`shortfall`"),
        (FiveBar, "from_base", lambda r: r + 0.01, "`from_base`"),
        (Gantry, "passive", lambda r: {"extra": 0}, "no moving joint extra"),
        (FiveBar, "passive", lambda r: {}, "neither in `axes` nor in `passive`"),
        (FiveBar, "passive", lambda r: {k: v + 0.01 for k, v in r.items()}, "has its tool at"),
        (GantryGeometry, "xacro_values", lambda r: r | {"turn": [0.1, 0]}, "has its tool at"),
    ],
)
def test_the_mechanism_s_checks_name_a_fault(monkeypatch, owner, name, change, words):
    monkeypatch.setattr(owner, name, changed(getattr(owner, name), change))
    with pytest.raises(CheckFailedError, match=words):
        check_mechanism(load_robot("fivebar_plotter" if owner is FiveBar else "gantry_plotter"))


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ('_socket"', '_sock"', "_end, but no"),
        ('<link name="work"', '<link name="loose"/><link name="work"', "have no parent"),
    ],
)
def test_they_name_a_fault_in_the_urdf_s_links(monkeypatch, old, new, words):
    robot = load_robot("fivebar_plotter")
    monkeypatch.setattr("delta_kinematics.testing.urdf", lambda _: urdf(robot).replace(old, new))
    with pytest.raises(CheckFailedError, match=words):
        check_mechanism(robot)


@pytest.fixture
def quick_time(monkeypatch):
    """The driver's checks wait on a made-up clock."""
    now = [0.0]
    clock = type(sys)("time")
    clock.monotonic, clock.sleep = lambda: now[0], lambda seconds: now.append(now.pop() + seconds)
    monkeypatch.setattr("delta_hardware.testing.time", clock)
    return clock


def state_with(**fields):
    return lambda self: dataclasses.replace(Simulator.read(self), **fields)


def without_events(self, chunk):
    return Simulator.play(self, dataclasses.replace(chunk, events=()))


@pytest.mark.parametrize(
    ("name", "method", "words"),
    [
        ("read", state_with(connected=False), "has not connected"),
        ("read", state_with(positions=np.zeros(2)), "`positions` as 3 finite numbers"),
        ("read", state_with(homed=False), "is not homed"),
        ("read", state_with(fault="on fire"), "on fire"),
        ("read", state_with(unsettled="shoulder_1"), "has not arrived"),
        ("play", lambda self, chunk: ChunkAck(True), "first tick had passed"),
        ("play", lambda self, chunk: ChunkAck(False), "took a chunk that jumps"),
        ("play", lambda self, chunk: ChunkAck(), "has not answered"),
        ("play", without_events, "has not set valve"),
        ("halt", lambda self: None, "let the move run on"),
    ],
)
def test_the_driver_s_checks_name_a_fault(quick_time, name, method, words):
    robot = robot_of("pharma_delta")
    assert len(check_open_driver(robot, Simulator(robot, quick_time.monotonic))) == 5
    faulty = type("Faulty", (Simulator,), {name: method})
    with pytest.raises(CheckFailedError, match=words):
        check_open_driver(robot, faulty(robot, quick_time.monotonic))


@pytest.mark.realtime
@pytest.mark.parametrize("preset", ["servo_delta", "pan_tilt_laser"])
def test_the_board_s_and_the_dynamixels_drivers_pass_their_checks(preset):
    assert len(check_driver(robot_of(preset))) == 5
