"""Learning from `bridge` whether the robot is a real machine, while a node is being made."""

import os
import signal
import time

from delta_interfaces.msg import Heartbeat
from rclpy.node import Node

from delta_runtime.mailbox import Mailbox
from delta_runtime.qos import HEARTBEAT_QOS, HEARTBEAT_TOPIC

_POLL_S = 0.02
_SAY_WAITING_AFTER_S = 4.0
_WAITING = "waiting for bridge, which alone knows whether the simulator's tuning holds."


def bridge_is_real(node: Node) -> bool:
    """Wait for its heartbeat, however long. A signal ends the process: nothing has begun yet."""
    endings = signal.SIGINT, signal.SIGTERM, signal.SIGHUP
    handlers = {number: signal.signal(number, lambda *_: os._exit(0)) for number in endings}
    beats = Mailbox(node, Heartbeat, HEARTBEAT_TOPIC, HEARTBEAT_QOS)
    polls = 0
    while not (heard := [beat.real for beat in beats.drain() if beat.node == "bridge"]):
        polls += 1
        if polls == round(_SAY_WAITING_AFTER_S / _POLL_S):
            node.get_logger().info(_WAITING)
        time.sleep(_POLL_S)
    node.destroy_subscription(beats.subscription)
    for number, handler in handlers.items():
        signal.signal(number, handler)
    return any(heard)
