"""The one node list, for `ros2 launch` and `delta up` alike."""

import hashlib
import socket
import sys
from dataclasses import dataclass

from delta_bringup._network import checked_namespace, domain
from delta_description import DeltaError, RobotConfig, load_robot
from delta_hardware._drivers import Ports, check_machine
from delta_hardware._watchdog import watched_nodes
from delta_kinematics import Kinematics

NODES = {
    "bridge": "delta_hardware._bridge_node",
    "motion": "delta_motion._ros.node",
    "kinematics": "delta_kinematics._node",
    "tools": "delta_hardware._tools_node",
    "jobs": "delta_jobs._ros.node",
    "modbus": "delta_jobs._ros.modbus_node",
}
#: A node that dies is started again, so that `reset` can recover. The fault stays until then.
RESTART_DELAY_S = 0.5
RESTARTS = 20


@dataclass(frozen=True)
class Stack:
    robot: RobotConfig
    ports: Ports
    namespace: str
    _claim: socket.socket

    @classmethod
    def claim(cls, robot: str, ports: Ports, namespace: str) -> "Stack":
        """Check everything that would make the nodes fail, and reserve the robot's names."""
        config, namespace = load_robot(robot), checked_namespace(namespace)
        Kinematics(config)
        # An abstract socket is a lock that the kernel frees however its owner ends.
        claim = socket.socket(socket.AF_UNIX)
        try:
            claim.bind(f"\0delta-{domain()}-{hashlib.sha256(namespace.encode()).hexdigest()}")
        except OSError:
            claim.close()
            raise DeltaError(
                f"a robot is already running in namespace {namespace} of domain {domain()}. "
                "Stop it, or give this one another namespace."
            ) from None
        check_machine(config, ports)
        return cls(config, ports, namespace, claim)

    def commands(self) -> dict[str, list[str]]:
        """Each node's command line."""
        options = [
            f"--robot={self.robot.source}",
            f"--port={self.ports.joints}",
            f"--tools-port={self.ports.tools}",
        ]
        ros = ["--ros-args", "-r", f"__ns:={self.namespace}", "--"]
        return {
            name: [sys.executable, "-m", "delta_bringup._run_node", module, *options, *ros]
            for name, module in NODES.items()
            if name in ("bridge", *watched_nodes(self.robot))
        }
