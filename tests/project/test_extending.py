"""The example package is installed as a user would, and its four plug-ins run a robot."""

import contextlib
import json
import os
import re
import shutil
import subprocess
import sys
import threading

import pytest

from stack import ROOT, Up, delta, wait_until

pytestmark = pytest.mark.robot
EXAMPLE = ROOT / "examples/core_xy"
ROBOT = EXAMPLE / "robot.yaml"


@pytest.fixture(scope="module")
def env(tmp_path_factory):
    """An environment that has the example installed. The checkout's own venv stays as it is."""
    folder = tmp_path_factory.mktemp("example")
    shutil.copytree(EXAMPLE, folder / "source")
    pip = [sys.executable, "-m", "pip", "install", "--no-deps", "--no-build-isolation"]
    subprocess.run([*pip, "--target", folder / "site", folder / "source"], check=True)
    return os.environ | {"PYTHONPATH": str(folder / "site")}


def test_its_plug_ins_are_listed_and_pass_its_own_tests(env):
    listed = json.loads(delta("plugins", "--json", env=env).stdout)["plugins"]
    own = {(one["name"], one["state"]) for one in listed if "core" in one["package"]}
    assert own == {("core_xy", "ok"), ("text_lines", "ok"), ("fan", "ok"), ("xy", "ok")}
    command = [sys.executable, "-m", "pytest", "-p", "no:cacheprovider", EXAMPLE]
    run = subprocess.run(command, env=env, capture_output=True, text=True)
    assert "2 passed" in run.stdout, run.stdout


def test_its_format_names_a_bad_line(env, tmp_path):
    (tmp_path / "bad.xy").write_text("1 2\n3 nan\n")
    run = delta("check", tmp_path / "bad.xy", "--robot", ROBOT, env=env)
    assert run.stderr == "delta: bad.xy:2: '3 nan' is not two numbers.\n"


def test_its_fan_can_be_wired_to_the_board(env, tmp_path):
    (tmp_path / "robot.yaml").write_text(
        "format: 1\nextends: servo_delta\ntools: {fan: {pin: D13}}"
    )
    run = delta("up", "--robot", tmp_path / "robot.yaml", "--emulate", "--no-web", env=env)
    assert "tools.fan.pin" in run.stderr


def test_its_robot_draws_its_format_through_its_driver_and_a_stop_ends_its_fan(env, tmp_path):
    (tmp_path / "robot.urdf").write_text(delta("urdf", "--robot", ROBOT, env=env).stdout)
    subprocess.run(["check_urdf", tmp_path / "robot.urdf"], check=True, capture_output=True)
    with listening() as (port, heard), Up(tmp_path, ROBOT, more=["--port", port], env=env) as up:
        drive(up, heard, env)


@contextlib.contextmanager
def listening():
    """A serial port, and all that has been sent to it."""
    listener, device = os.openpty()
    port, heard, ended = os.ttyname(device), bytearray(), threading.Event()
    os.close(device)
    os.set_blocking(listener, False)

    def listen():
        while not ended.wait(0.005):
            with contextlib.suppress(OSError):
                heard.extend(os.read(listener, 4096))

    thread = threading.Thread(target=listen)
    thread.start()
    try:
        yield port, heard
    finally:
        ended.set()
        thread.join()
        os.close(listener)


def drive(up, heard, env):
    def last(word):
        return re.findall(rf"{word} (.*)\n", heard.decode())[-1]

    assert up.delta("home").stdout == "homed, at 100, 100, 0 mm\n"
    assert up.delta("run", EXAMPLE / "arrow.xy").stdout == "arrow.xy is done\n"
    wait_until(lambda: last("GO") == "200.00 20.00")  # x is 110 and y is 90.
    a, b = re.search(r"SET pen 1.00\s+SET fan 0.00\s+GO (\S+) (\S+)", heard.decode()).groups()
    assert (float(a) - float(b)) / 2 == pytest.approx(100, abs=0.02)  # The first stroke's y.
    script = (
        "from delta_bringup import Robot; from delta_motion import Path\n"
        f"with Robot({up.namespace!r}) as robot: robot.follow(Path().set_tool('fan', 0.5))"
    )
    subprocess.run([sys.executable, "-c", script], env=env, check=True)
    wait_until(lambda: last("SET fan") == "0.50")
    up.delta("stop")
    wait_until(lambda: last("SET fan") == "0.00")
    up.assert_ctrl_c_is_clean()


def test_the_page_s_code_is_the_example_s():
    page = (ROOT / "docs/extending.md").read_text()
    blocks = re.findall(r"(?ms)^\[`[^`\n]+`\]\(([^)]+)\)\n\n```\w+\n(.*?)^```", page)
    assert len(blocks) >= 5
    for link, text in blocks:
        assert text in (ROOT / "docs" / link).read_text(), link
