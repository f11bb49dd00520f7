"""Taking a frequent topic without the executor."""

import os
import signal
import threading
from collections.abc import Callable
from typing import Any

from rclpy.impl.implementation_singleton import rclpy_implementation
from rclpy.node import Node

from delta_runtime.mailbox import Mailbox

_DEPTH = 5
_LOOK_UP_S = 0.1  # How long it waits before it looks whether it is to end.


class Listener:
    """Calls `callback` with each serialized message, on a thread of its own, holding `lock`.

    `callback` may give a number of seconds. If no message comes by then, `on_pause` is called,
    which may do the same.

    For each message, rclpy's executor would build its set of all the node's endpoints twice.
    """

    def __init__(
        self,
        node: Node,
        kind: Any,
        topic: str,
        callback: Callable[[bytes], float | None],
        on_pause: Callable[[], float | None],
    ) -> None:
        self.lock = threading.Lock()
        self._subscription = Mailbox(node, kind, topic, _DEPTH).subscription
        self._on_pause = on_pause
        self._context = node.context
        self._callback = callback
        self._closing = False
        self._thread = threading.Thread(target=self._run, daemon=True)
        self._thread.start()

    def _run(self) -> None:
        try:
            self._listen()
        except BaseException:
            os.kill(os.getpid(), signal.SIGTERM)  # End in order, and be started again.
            raise

    def _listen(self) -> None:
        handle = self._subscription.handle
        kind = self._subscription.msg_type
        # It has room for one subscription, and no guard, timer, client, service or event.
        wait_set = rclpy_implementation.WaitSet(1, 0, 0, 0, 0, 0, self._context.handle)
        pause: float | None = None
        with handle:
            while not self._closing:
                wait_set.clear_entities()
                wait_set.add_subscription(handle)
                wait_set.wait(round(1e9 * (_LOOK_UP_S if pause is None else max(pause, 0.0))))
                with self.lock:
                    if taken := handle.take_message(kind, True):
                        pause = self._callback(taken[0])
                    elif pause is not None:
                        pause = self._on_pause()

    def close(self) -> None:
        self._closing = True
        self._thread.join()
