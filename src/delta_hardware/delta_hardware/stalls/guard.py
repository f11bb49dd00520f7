"""The watch for stalls as `bridge` keeps it: whether there is one, and what it has found."""

from delta_description import DeltaError, RobotConfig
from delta_description.tuning import Tuning
from delta_hardware.driver import Accelerations, ChunkAck, Driver, DriverState
from delta_hardware.setpoints import TrajectoryChunk
from delta_hardware.stalls.watch import Alarm, StallWatch


class StallGuard:
    """For a robot that has an accelerometer. It listens to `bridge`'s `SensorFeed`."""

    def __init__(self, robot: RobotConfig, driver: Driver) -> None:
        self._robot = robot
        self._driver = driver
        self._tuning: Tuning | None = None
        self._readings: Accelerations | DeltaError | None = None
        self.watch = StallWatch(robot)
        #: What has stopped the robot, until the reset.
        self.alarm: Alarm | None = None
        self.use(robot.tuning)

    def use(self, tuning: Tuning | None) -> None:
        """From the next start at rest on, judge by this tuning. With None, nothing watches."""
        self._tuning = tuning
        self.watch.use(tuning)

    def _obstacle(self, state: DriverState) -> str:
        """Why nothing watches. Empty if something does."""
        if self._tuning is None:
            return self._robot.tuning_problem or "the robot is not tuned. Run `delta tune`."
        if state.true_tool is not None:
            return "" if self._tuning.simulated else "the tuning is not the simulated machine's."
        if self._driver.simulated or self._driver.can_set_inputs:
            return "a simulated sensor feels motion only with --physics."
        return ""

    def in_words(self, state: DriverState) -> str:
        """For `diagnostics`."""
        if obstacle := self._obstacle(state):
            return f"nothing watches: {obstacle}"
        if problem := self.watch.problem:
            return problem.message
        return f"watched; the closest call was {self.watch.highest:.0%} of a stall"

    def is_starting(self, state: DriverState) -> bool:
        return self.watch.is_starting and not self._obstacle(state)

    def refusal(self, state: DriverState) -> Alarm | None:
        """Why no move may begin."""
        problem = self.watch.problem
        return problem if problem and not self._obstacle(state) else None

    def expect(self, chunk: TrajectoryChunk, ack: ChunkAck, state: DriverState) -> None:
        if not self._obstacle(state):
            self.watch.expect(chunk, ack, state)

    def hear(self, readings: Accelerations, state: DriverState) -> None:
        self._readings = readings

    def miss(self, error: DeltaError, state: DriverState) -> None:
        self._readings = error

    def look(self, state: DriverState, seconds: float) -> Alarm | None:
        """Judge what it has heard. `seconds` have passed since the last look."""
        readings = self._readings or DeltaError("these drives give no accelerometer's readings")
        self._readings = None
        return self.watch.look(state, readings, seconds)
