"""The service `reload`, which starts every node again with its robot file's new calibration."""

import dataclasses

from rcl_interfaces.srv import SetParameters
from rclpy.parameter import Parameter
from std_msgs.msg import Empty
from std_srvs.srv import Trigger

from delta_description import DeltaError, RobotConfig, load_robot, urdf
from delta_kinematics import Kinematics
from delta_motion.control.controller import Controller
from delta_runtime.node import RobotNode
from delta_runtime.qos import RELOAD_TOPIC

_STEP_S = 0.4  # For a client to find its server, and then for its request to get there.


class Reloading:
    def __init__(self, node: RobotNode, controller: Controller) -> None:
        self._node = node
        self._controller = controller
        self._signal = node.create_publisher(Empty, RELOAD_TOPIC, 1)
        node.create_service(Trigger, "reload", self._on_reload)

    def _on_reload(self, _: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
        try:
            new = self._recalibrated()
            self._controller.retire()
        except DeltaError as error:
            response.message = str(error)
            return response
        self._hand_over(new)
        response.success = True
        response.message = "the robot is starting again"
        return response

    def _recalibrated(self) -> RobotConfig:
        old = self._node.robot
        new = load_robot(old.source)
        if dataclasses.replace(new, calibration=old.calibration, is_real=old.is_real) != old:
            raise DeltaError(
                f"more than the calibration has changed in {old.source}. End the robot, and start "
                "it again."
            )
        Kinematics(new)
        return new

    def _hand_over(self, new: RobotConfig) -> None:
        """Give the new URDF to `robot_state_publisher`, if that runs, and then end the nodes."""
        client = self._node.create_client(SetParameters, "robot_state_publisher/set_parameters")

        def describe() -> None:
            first.cancel()
            if client.service_is_ready():
                description = Parameter("robot_description", value=urdf(new)).to_parameter_msg()
                client.call_async(SetParameters.Request(parameters=[description]))
            self._node.create_timer(_STEP_S, lambda: self._signal.publish(Empty()))

        first = self._node.create_timer(_STEP_S, describe)
