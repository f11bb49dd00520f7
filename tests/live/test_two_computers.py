import subprocess
import sys

import pytest

from stack import ROOT


@pytest.mark.long
@pytest.mark.robot
@pytest.mark.realtime
@pytest.mark.timeout(300)
def test_one_robot_runs_across_two_computers():
    alone = ["unshare", "--user", "--map-root-user", "--net"]
    tests = [
        sys.executable,
        "-m",
        "pytest",
        "-p",
        "no:cacheprovider",
        "tests/support/two_computers.py",
    ]
    run = subprocess.run([*alone, *tests], cwd=ROOT, capture_output=True, text=True)
    assert run.returncode == 0, run.stdout + run.stderr
