"""Following docs/extending.md gives a robot that runs, and changes no file but those it names."""

import os
import re
import shutil
import subprocess

from stack import ROOT, Up, delta, wait_until

# The editable install finds the checkout's packages before anything on the path.
PREFER_THE_COPY = """import sys
sys.meta_path[:] = [finder for finder in sys.meta_path if "ScikitBuild" not in repr(finder)]
"""


def test_the_page_s_mechanism_and_driver_run(tmp_path):
    shutil.copytree(ROOT / "src", tmp_path / "src")
    files = re.findall(
        r"(?ms)^`([^`\n]+)`\n```\w+\n(.*?)^```", (ROOT / "docs/extending.md").read_text()
    )
    assert len(files) == 6
    for name, text in files:
        with (tmp_path / name).open("x") as file:
            file.write(text)
    (tmp_path / "sitecustomize.py").write_text(PREFER_THE_COPY)
    folders = [
        tmp_path,
        *(path for path in (tmp_path / "src").iterdir() if (path / "setup.py").exists()),
    ]
    env, robot = os.environ | {"PYTHONPATH": ":".join(map(str, folders))}, tmp_path / "robot.yaml"

    (tmp_path / "robot.urdf").write_text(delta("urdf", "--robot", robot, env=env).stdout)
    subprocess.run(["check_urdf", tmp_path / "robot.urdf"], check=True, capture_output=True)
    master, slave = os.openpty()
    port = os.ttyname(slave)
    os.close(slave)
    with Up(tmp_path, robot, more=["--port", port], env=env) as up:
        assert up.delta("home").stdout == "homed, at 100, 100, 0 mm\n"
        assert up.delta("move", 150, 30).stdout == "at 150, 30, 0 mm\n"
        wait_until(lambda: b"GO 180.00 120.00\n" in os.read(master, 4096))
        up.assert_ctrl_c_is_clean()
    os.close(master)
