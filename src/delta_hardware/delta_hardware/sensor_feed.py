"""The one place that takes the accelerometer's readings from the driver."""

from typing import Protocol

from delta_description import DeltaError
from delta_hardware.driver import Accelerations, Driver, DriverState


class SensorListener(Protocol):
    def hear(self, readings: Accelerations, state: DriverState) -> None:
        """Take in the new readings, which may be none. No reading is newer than `state`."""

    def miss(self, error: DeltaError, state: DriverState) -> None:
        """Learn why the sensor gives no readings, or why some were lost."""


class SensorFeed:
    """A driver gives each reading only once. This hands it to every one of `listeners`."""

    def __init__(self, driver: Driver) -> None:
        self._driver = driver
        self.listeners: list[SensorListener] = []

    def pass_on(self, state: DriverState) -> None:
        """Hand out what has come since the last call. `state` is the driver's latest."""
        try:
            readings = self._driver.take_accelerations()
        except DeltaError as error:
            for listener in self.listeners:
                listener.miss(error, state)
            return
        if readings is not None:
            for listener in self.listeners:
                listener.hear(readings, state)
