import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest
from delta_interfaces.action import Move
from geometry_msgs.msg import Point
from std_srvs.srv import Trigger

from delta_runtime import connection
from storm import storm


@pytest.mark.long
@pytest.mark.robot
def test_random_commands_from_several_clients_break_no_limit_and_leave_nothing_hanging(tmp_path):
    done = storm(tmp_path, seed=1, seconds=15)
    assert done["sent"].total() > 30
    assert done["vanished"] > 0
    assert done["setpoints"] > 1000


def refused_moves(watcher, count):
    """All goals are sent at once, and so are all requests for their results."""
    client, goal = watcher.action("move", Move), Move.Goal(target=Point(z=5.0))
    handles = [watcher.done(sent) for sent in [client.send_goal_async(goal) for _ in range(count)]]
    return [watcher.done(asked).result for asked in [one.get_result_async() for one in handles]]


def test_every_call_of_a_burst_is_answered(watcher):
    client = watcher.service("stop")
    calls = [client.call_async(Trigger.Request()) for _ in range(100)]
    assert all(watcher.done(call).success for call in calls)
    assert not any(result.success for result in refused_moves(watcher, 50))


def test_a_busy_script_gets_its_result_though_many_for_others_follow(pharma, watcher, monkeypatch):
    monkeypatch.setattr(connection, "_SILENCE_S", 60)  # It hears no heartbeat while it is busy.
    busy, free = threading.Event(), threading.Event()

    def on_feedback(feedback):
        if feedback.position.x > 0.003:
            busy.set()
            free.wait(60)

    goal = Move.Goal(target=Point(x=0.1, z=-0.3), feed=0.01)
    with ThreadPoolExecutor() as pool, closing(connection.Connection(pharma.namespace, 30)) as own:
        moving = pool.submit(own.act, Move, "move", "motion", goal, on_feedback)
        try:
            watcher.until(busy.is_set)
            watcher.call("stop")
            watcher.settle()
            refused_moves(watcher, 10)
            refused_moves(watcher, 10)
        finally:
            free.set()
        assert "stop" in moving.result(30).result.message
