import subprocess
import sys

import pytest

from stack import ROOT


@pytest.mark.robot
@pytest.mark.realtime
@pytest.mark.timeout(300)
@pytest.mark.parametrize(
    "chosen", ["cut_link", pytest.param("not cut_link", marks=pytest.mark.long)]
)
def test_one_robot_runs_across_two_computers(chosen):
    """`chosen` selects among the tests in `two_computers.py`."""
    alone = ["unshare", "--user", "--map-root-user", "--net"]
    tests = [sys.executable, "-m", "pytest", "-p", "no:cacheprovider", "-k", chosen]
    tests.append("tests/support/two_computers.py")
    run = subprocess.run([*alone, *tests], cwd=ROOT, capture_output=True, text=True)
    assert run.returncode == 0, run.stdout + run.stderr
