"""The topic `inputs`, and the services `get_inputs` and `set_input`."""

import threading

from delta_interfaces.msg import Inputs
from delta_interfaces.srv import GetInputs, SetInput

from delta_description import DeltaError
from delta_hardware.driver import Driver, InputState
from delta_runtime.node import RobotNode
from delta_runtime.qos import LATCHED


class InputsInterface:
    """A robot without inputs publishes three empty lists, and has no services."""

    def __init__(self, node: RobotNode, driver: Driver, lock: threading.Lock) -> None:
        self._node = node
        self._driver = driver
        self._lock = lock
        self._inputs = node.robot.inputs
        self._publisher = node.create_publisher(Inputs, "inputs", LATCHED)
        self._published: tuple[InputState, ...] | None = None
        if self._inputs.all:
            node.create_service(GetInputs, "get_inputs", self._on_get)
            node.create_service(SetInput, "set_input", self._on_set)

    def _message(self, states: tuple[InputState, ...]) -> Inputs:
        return Inputs(
            stamp=self._node.get_clock().now().to_msg(),
            names=self._inputs.names,
            active=[state.active for state in states],
            activations=[state.activations % 2**32 for state in states],
            settable=self._driver.can_set_inputs,
        )

    def show(self, states: tuple[InputState, ...]) -> None:
        if states != self._published and len(states) == len(self._inputs.all):
            self._published = states
            self._publisher.publish(self._message(states))

    def _on_get(self, _: GetInputs.Request, response: GetInputs.Response) -> GetInputs.Response:
        with self._lock:
            states = self._driver.read().inputs
        if states:
            response.success = True
            response.inputs = self._message(states)
        else:
            response.message = "the inputs are unknown, as their board does not answer."
        return response

    def _on_set(self, request: SetInput.Request, response: SetInput.Response) -> SetInput.Response:
        try:
            index = self._inputs.index(request.name)
            with self._lock:
                self._driver.set_input(index, None if request.release else request.active)
        except DeltaError as error:
            response.message = str(error)
        else:
            response.success = True
        return response
