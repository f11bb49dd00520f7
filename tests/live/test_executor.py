"""The nodes' executor drops rclpy's needless wake-ups, and no other."""

import threading
import uuid

import pytest
from rclpy.task import Future
from std_msgs.msg import Empty

from delta_runtime.executor import NodeExecutor
from stack import Watcher


@pytest.fixture
def node():
    with Watcher(f"/e{uuid.uuid4().hex}", poses=False, status=False) as watcher:
        watcher.executor.remove_node(watcher.node)
        executor = NodeExecutor(context=watcher.context)
        executor.add_node(watcher.node)
        executor.spin_once(timeout_sec=0.01)
        yield watcher.node
        executor.shutdown()


def sender(node, callback):
    node.create_subscription(Empty, "ping", lambda _: callback(), 1)
    publisher = node.create_publisher(Empty, "ping", 1)
    return lambda: publisher.publish(Empty())


def test_a_message_costs_one_wait(node):
    rounds = []
    send = sender(node, lambda: None)
    send()
    node.executor.spin_once()
    node.executor.on_round = lambda: rounds.append(None)
    for _ in range(10):
        later = threading.Timer(0.02, send)  # Meanwhile a needless wake-up would come.
        later.start()
        node.executor.spin_once()
        later.join()
    assert len(rounds) == 10


def test_all_work_that_a_callback_starts_is_done_without_another_message(node):
    executor = node.executor
    done = set()
    awaited = Future()

    async def waits():
        await awaited
        executor.create_task(done.add, "a coroutine's task")

    def starts_work():
        awaited.set_result(None)
        executor.create_task(executor.create_task, done.add, "a task's task")
        timer = node.create_timer(0.01, lambda: (done.add("a timer"), timer.cancel()))

    executor.create_task(waits)
    sender(node, starts_work)()
    while len(done) < 3:  # A lost wake-up leaves it in here, until the test's time is up.
        executor.spin_once()
    assert done == {"a coroutine's task", "a task's task", "a timer"}


def test_another_thread_wakes_it_after_a_callback(node):
    executor = node.executor
    sender(node, lambda: None)()
    executor.spin_once()
    done = []
    threading.Timer(0.05, executor.create_task, (done.append, "it")).start()
    executor.spin_once()
    assert done == ["it"]
