"""A client of delta's own learns why a goal has failed by the error's type, and not its words."""

from concurrent.futures import ThreadPoolExecutor

import pytest

from delta_client.live import LiveRobot
from delta_runtime.errors import BadGoalError, FaultError, RobotError, StoppedError
from stack import Up, wait_until

pytestmark = pytest.mark.robot


@pytest.fixture(scope="module")
def live(tmp_path_factory):
    with Up(tmp_path_factory.mktemp("causes")) as up, LiveRobot(up.namespace) as live:
        yield live


@pytest.mark.parametrize(
    ("end", "kind", "words"),
    [
        ("stop", StoppedError, "stopped"),
        ("estop", FaultError, "emergency stop"),
    ],
)
def test_a_move_that_is_ended_says_by_what(live, end, kind, words):
    with ThreadPoolExecutor() as pool:
        move = pool.submit(live.move, 0.05, 0, -0.3, feed=0.002)
        wait_until(lambda: live.status().state == "moving")
        getattr(live, end)()
        assert (type(move.exception()), str(move.exception())) == (kind, words)
    live.reset()


def test_a_bad_point_is_told_from_any_other_refusal(live):
    with pytest.raises(BadGoalError, match="out of reach"):
        live.move(0, 0, -3)
    live.estop()
    with pytest.raises(RobotError, match="has a fault") as refusal:
        live.move(0, 0, -0.3)
    assert type(refusal.value) is RobotError
    live.reset()
