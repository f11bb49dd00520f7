"""The simulated cell's private topic `_cell/state`, and its service `_cell/set`."""

import threading

from delta_interfaces.msg import CellState
from delta_interfaces.srv import SetCell

from delta_description import DeltaError
from delta_hardware.cell import CellSimulator
from delta_runtime.node import RobotNode
from delta_runtime.qos import CELL_QOS


class CellInterface:
    def __init__(self, node: RobotNode, driver: CellSimulator, lock: threading.Lock) -> None:
        self._driver = driver
        self._lock = lock
        self._publisher = node.create_publisher(CellState, "_cell/state", CELL_QOS)
        node.create_service(SetCell, "_cell/set", self._on_set)

    def show(self, stamp: float) -> None:
        """Publish the cell as it was at the driver's last `read`, whose time `stamp` is."""
        if truth := self._driver.cell_truth():
            self._publisher.publish(CellState(stamp=stamp, **truth._asdict()))

    def _on_set(self, request: SetCell.Request, response: SetCell.Response) -> SetCell.Response:
        try:
            with self._lock:
                self._driver.set_cell(request.what, list(request.values))
        except DeltaError as error:
            response.message = str(error)
        else:
            response.success = True
        return response
