"""The client's commands that change the robot's state: stops, pauses, resets and reloading."""

from delta_interfaces.msg import Status
from delta_interfaces.srv import SetSpeedOverride
from std_srvs.srv import Trigger

from delta_client._base import PATIENCE_S, Client
from delta_runtime.errors import RobotError
from delta_runtime.scopes import Canceller

_RELOAD_S = 60.0
_PAUSE_WAITS_S = 1.0  # For a move that has just been started to reach the robot.


class ChangingState(Client):
    def stop(self) -> None:
        """Brake along the path, and drop the move. It cancels all commands that were started."""
        self._cancel_earlier(Canceller.STOP)
        self._brake()

    def _cancel_earlier(self, by: Canceller) -> None:
        """A stop alone may overtake a started command's goal, or come between two of them."""
        scopes = self._connection.scopes
        scopes.cancel(*scopes.earlier(), by=by)

    def _brake(self) -> None:
        self._trigger("stop", leaves=(Status.MOVING, Status.PAUSED, Status.HOMING))

    def pause(self) -> None:
        """Brake along the path, and keep the move for `resume`."""
        self._connection.take_turn(_PAUSE_WAITS_S)
        self._trigger("pause", leaves=(Status.MOVING,))

    def resume(self) -> None:
        self._take_turn()
        self._trigger("resume", leaves=(Status.PAUSED,))

    def estop(self) -> None:
        """End all motion at once. The robot has a fault until `reset`."""
        faults = self._connection.entered[Status.FAULT]
        try:
            self._connection.call(Trigger, "estop", Trigger.Request(), "bridge")
            self._faults_before_estop = faults
        except BaseException:
            self._cancel_earlier(Canceller.CANCEL)
            raise
        self._cancel_earlier(Canceller.ESTOP)

    def reset(self) -> None:
        self._take_turn()
        self._await_estop()
        self._trigger("reset", leaves=(Status.FAULT,))

    def motors_off(self) -> str:
        """Let go of the motors of a robot at rest. Its arms may drop. Gives what has happened.

        It is then unhomed, unless it measures its joints. Such a robot can be guided by hand.
        """
        self._started()
        return self._trigger("motors_off", leaves=(Status.IDLE,))

    def motors_on(self) -> str:
        """Hold a robot that measures its joints where it has been guided to."""
        self._started()
        return self._trigger("motors_on", leaves=(Status.LIMP,))

    def set_speed_override(self, fraction: float) -> None:
        """Run all moves at this share of their speed, from 0.01 to 1."""
        self._take_turn()
        connection = self._connection
        request = SetSpeedOverride.Request(fraction=float(fraction))
        connection.call(SetSpeedOverride, "set_speed_override", request)
        connection.wait(lambda: connection.status.speed_override == fraction, "motion", PATIENCE_S)

    def reload(self) -> None:
        """Start the nodes again, with the robot file as it is now. That unhomes a machine."""
        connection = self._connection
        self._started()
        starts = connection.entered[Status.STARTING]
        connection.call(Trigger, "reload", Trigger.Request(), timeout=_RELOAD_S)

        def is_back() -> bool:
            has_ended = connection.entered[Status.STARTING] > starts
            return has_ended and connection.status.state != Status.STARTING

        if not connection.wait_for(is_back, _RELOAD_S):
            raise RobotError(f"the robot has not come back within {_RELOAD_S:g} s; see its log.")

    def _take_turn(self) -> None:
        self._connection.take_turn()
        self._connection.scopes.check_not_cancelled()

    def _trigger(self, name: str, leaves: tuple[str, ...]) -> str:
        """Call a service, and wait until the robot is or has been out of the states `leaves`."""
        connection = self._connection
        before = connection.entered.copy()
        message = connection.call(Trigger, name, Trigger.Request())

        def left() -> bool:
            # Another client may have started the next move before this one looks.
            passed = [
                state for state, count in connection.entered.copy().items() if count > before[state]
            ]
            return any(state not in leaves for state in (connection.status.state, *passed))

        connection.wait(left, "motion", PATIENCE_S)
        return message
