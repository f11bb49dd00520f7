"""The nodes' executor: rclpy's single-threaded one, woken only when there is work."""

import threading
from collections.abc import Callable
from typing import Any

from rclpy.executors import SingleThreadedExecutor
from rclpy.subscription import Subscription
from rclpy.timer import Timer


class NodeExecutor(SingleThreadedExecutor):  # type: ignore[misc]
    """rclpy builds its whole set of endpoints anew for each wait, which costs more than most
    callbacks do. It also wakes itself after each callback, in case another thread is waiting.

    Here none is. After a message or a timer it looks at its tasks and endpoints in any case, so
    those wake-ups are dropped. One from any other thread counts.
    """

    #: Called before each wait. So a bare `wake` shows that the executor works.
    on_round: Callable[[], None] | None = None

    def __init__(self, **options: Any) -> None:
        self._awake_thread: int | None = None
        super().__init__(**options)
        trigger = self._guard.trigger

        def trigger_unless_awake() -> None:
            if threading.get_ident() != self._awake_thread:
                trigger()

        self._guard.trigger = trigger_unless_awake

    def wait_for_ready_callbacks(self, *args: Any, **options: Any) -> Any:
        self._awake_thread = None
        handler, entity, node = super().wait_for_ready_callbacks(*args, **options)
        if isinstance(entity, Subscription | Timer):
            self._awake_thread = threading.get_ident()
        return handler, entity, node

    def get_nodes(self) -> Any:
        if self.on_round:
            self.on_round()
        return super().get_nodes()
