"""`delta service`, judged by systemd's own reader."""

import json
import os
import re
import shlex
import shutil
import stat
import subprocess
from pathlib import Path

import pytest

from offline import refusal, run_delta
from stack import DELTA, delta

pytestmark = pytest.mark.skipif(not shutil.which("systemd-analyze"), reason="it needs systemd")
BY_ID = "/dev/serial/by-id/usb-Arduino__www.arduino.cc__0043_8573-if00"


def as_systemd_reads(unit):
    """Its settings, each with a list of values. It must have no complaint."""
    command = ["systemd-analyze", "verify", "--man=no", unit]
    run = subprocess.run(command, capture_output=True, text=True)
    assert (run.returncode, run.stderr) == (0, "")
    env = os.environ | {"SYSTEMD_LOG_LEVEL": "debug"}
    dump = subprocess.run(command, capture_output=True, text=True, env=env).stdout
    settings = {}
    for name, value in re.findall(r"(?m)^\s+([\w ]+): (.*)$", dump):
        settings.setdefault(name, []).append(value)
    return settings


def words_of(settings):
    """It shows the command as it would be typed in a shell."""
    (line,) = settings["Command Line"]
    listed = subprocess.check_output(["sh", "-c", f"printf '%s\\0' {line}"], text=True)
    return listed.split("\0")[:-1]


@pytest.mark.parametrize("name", ["50% of %h and $HOME ${USER}; ü", 'it\'s "my" \\ robot'])
def test_awkward_paths_reach_the_robot_as_they_are(tmp_path, name):
    (folder := tmp_path / name).mkdir()
    (program := folder / "delta").symlink_to(DELTA[0])
    (folder / "cell %i.yaml").write_text("format: 1\nextends: pharma_delta\n")
    env = os.environ | {"XDG_STATE_HOME": str(folder)}
    options = "--robot", f"{name}/cell %i.yaml", "--port", BY_ID
    run = delta("service", *options, command=[program], cwd=tmp_path, env=env)
    assert run.returncode == 0, run.stderr
    settings = as_systemd_reads(tmp_path / "delta.service")
    *start, verb, flag, robot = words_of(settings)[:-6]
    assert [verb, flag, robot] == ["up", "--robot", str(folder / "cell %i.yaml")]
    assert subprocess.check_output([*start, "--version"], text=True).startswith("delta ")
    assert f"XDG_STATE_HOME={folder}" in settings["Environment"]
    assert settings["Description"] == ["The robot cell %i (delta)"]
    assert "ExecStart=:" in (tmp_path / "delta.service").read_text()  # No $ is expanded.


@pytest.fixture(scope="module")
def opened(tmp_path_factory):
    """The folder, the answer and the settings, for a pendant that is open to the network."""
    folder = tmp_path_factory.mktemp("service")
    (folder / "r.yaml").write_text("format: 1\nextends: fivebar_plotter\nmodbus: {port: 502}\n")
    options = "--robot", "r.yaml", "--port", BY_ID, "--web-host", "192.168.1.20", "--name", "five"
    run = delta("service", *options, "--json", cwd=folder)
    return folder, json.loads(run.stdout), as_systemd_reads(folder / "five.service")


def test_it_waits_for_its_port_may_open_it_and_never_gives_up(opened):
    folder, _, settings = opened
    escape = ["systemd-escape", "--path", "--suffix=device", BY_ID]
    device = subprocess.check_output(escape, text=True).strip()
    for relation in ("Wants", "After"):
        assert {device, "network-online.target"} <= {one.split()[0] for one in settings[relation]}
    assert settings["SupplementaryGroups"] == ["dialout"]
    assert settings["AmbientCapabilities"] == ["cap_net_bind_service"]
    assert (settings["Restart"], settings["KillMode"]) == (["always"], ["mixed"])
    assert "\nStartLimitIntervalSec=0\n" in (folder / "five.service").read_text()


def test_the_token_stays_the_same_and_only_its_owner_can_read_it(opened):
    folder, answer, settings = opened
    token = re.fullmatch(r"http://192.168.1.20:8080/\?token=(\w{32})", answer["pendant"])[1]
    assert (folder / "five.env").read_text() == f"DELTA_PENDANT_TOKEN={token}\n"
    assert stat.S_IMODE((folder / "five.env").stat().st_mode) == 0o600
    assert token not in (folder / "five.service").read_text()
    (kept_in,) = settings["EnvironmentFile"]
    assert ["-m", "600", "five.env", kept_in] in [shlex.split(c)[-4:] for c in answer["commands"]]


def test_it_installs_nothing_but_says_how(opened):
    assert not Path("/etc/systemd/system/five.service").exists()
    assert opened[1]["commands"][-1] == "sudo systemctl enable --now five.service"


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ([], "say which robot"),
        (["--robot", "gone.yaml"], "neither a file nor a preset"),
        (["--robot", "servo_delta", "--port", "/dev/a\nExecStartPre=/bin/id"], "control character"),
        (["--robot", "servo_delta", "--name", "../up"], "letters, digits"),
        (["--robot", "servo_delta", "--web-port", "0"], "from 1 to 65535"),
        (["--robot", "servo_delta", "--log-level", "loud"], "must be one of debug"),
        (["--robot", "servo_delta", "--name", "mine", "--web-host", "::2"], "Give --overwrite"),
    ],
)
def test_bad_input_writes_nothing(tmp_path, monkeypatch, options, words):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "mine.service").write_text("my own")
    assert words in refusal("service", *options)
    assert {file.name: file.read_text() for file in tmp_path.iterdir()} == {
        "mine.service": "my own"
    }


def test_the_log_level_reaches_the_robot(tmp_path):
    delta("service", "--robot", "servo_delta", "--no-web", "--log-level", "WARNING", cwd=tmp_path)
    assert words_of(as_systemd_reads(tmp_path / "delta.service"))[-3:-1] == ["--log-level", "warn"]


def test_a_second_run_may_overwrite(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("sys.argv", DELTA)
    run_delta(["service", "--robot", "servo_delta"])
    assert run_delta(["service", "--robot", "gantry_plotter", "--overwrite"])[0] == 0
    assert "gantry_plotter" in (tmp_path / "delta.service").read_text()
