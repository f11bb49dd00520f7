"""The robot in MuJoCo, with its motors: it is told joint positions, and does what it can."""

import numpy as np

from delta_description import RobotConfig
from delta_kinematics import Kinematics
from delta_kinematics.arrays import Array
from delta_motion.planning.ticks import TICK
from delta_physics.model import TIME_STEP, engine, joint_positions, specification
from delta_physics.motors import motor_model

STEPS_PER_TICK = round(TICK / TIME_STEP)
_SETTLING_S = 0.15
_SETTLING_DECAY = 0.8
# Radians or metres per second, for so long, is rest.
_STILL = 1e-6
_STILL_TICKS = 200
_SHARES = np.arange(1, STEPS_PER_TICK + 1)[:, None] / STEPS_PER_TICK


class Plant:
    """It starts at rest in the home pose. Raises `DeltaError` if the robot cannot be modelled."""

    def __init__(self, robot: RobotConfig) -> None:
        self._robot = robot
        self._kinematics = Kinematics(robot)
        self._mujoco = engine()
        model = self.model = specification(robot).compile()
        self.data = self._mujoco.MjData(model)
        assert robot.drives
        joints = [model.joint(name) for name in robot.joint_names]
        self._motors = [motor_model(robot.drives, index) for index in range(len(joints))]
        self._addresses = [int(joint.dofadr[0]) for joint in joints]
        for address, motor in zip(self._addresses, self._motors, strict=True):
            model.dof_damping[address] = motor.damping
            model.dof_frictionloss[address] = motor.friction
        self._tool = self.data.body("tool")
        self._work = self.data.body("work")
        self._payload = 0.0
        self._empty = float(model.body("payload").mass[0])
        self._told: list[float] = []
        self._still_ticks = 0
        self.place(np.array(robot.joints.home))

    @property
    def payload(self) -> float:
        """The kilograms that the tool truly carries."""
        return self._payload

    @payload.setter
    def payload(self, mass: float) -> None:
        if mass != self._payload:
            self._payload = mass
            self._still_ticks = 0
            self.model.body("payload").mass[0] = self._empty + mass

    @property
    def joints(self) -> Array:
        """Where the driven joints truly are."""
        return np.array(self.data.qpos[self._addresses])

    @property
    def tool(self) -> Array:
        """Where the tool truly is, in the work frame."""
        return self._in_work_frame(self._tool.xpos)

    @property
    def steps_lost(self) -> list[int]:
        """For each joint, the full steps by which it is short of where it was told to be."""
        places = zip(self._motors, self._told, self.joints.tolist(), strict=True)
        return [motor.steps_lost(told, position) for motor, told, position in places]

    @property
    def steps_slipped(self) -> list[int]:
        """Like `steps_lost`, but 0 for a joint with a closed loop, which will catch up."""
        joints = zip(self._motors, self.steps_lost, strict=True)
        return [steps if motor.can_slip else 0 for motor, steps in joints]

    def place(self, pose: Array) -> None:
        """Put it in a pose, and tell its motors to stay there."""
        self._mujoco.mj_resetData(self.model, self.data)
        for name, position in joint_positions(self._robot, self._kinematics, pose).items():
            self.data.joint(name).qpos = position
        self._mujoco.mj_forward(self.model, self.data)
        self._told = self._nearest(pose.tolist())
        self._still_ticks = 0
        self._command = pose

    def settle(self, command: Array) -> None:
        """Put it in a pose, and let it come to rest under gravity."""
        self.place(command)
        holding = np.tile(command, (round(_SETTLING_S / TICK), 1))
        for row in holding:  # Left alone it would ring for seconds, so it is slowed at each tick.
            self.follow(row[None])
            self.data.qvel[:] *= _SETTLING_DECAY
        self.data.qvel[:] = 0.0

    def follow(self, commands: Array, payloads: Array | None = None) -> Array:
        """Let a tick pass for each row, on the way to it. Gives the tool's place after each."""
        starts = np.vstack((self._command, commands[:-1]))
        between = starts[:, None] + _SHARES * (commands - starts)[:, None]
        places = np.empty((len(commands), 3))
        for index, rows in enumerate(between.tolist()):
            if payloads is not None:
                self.payload = float(payloads[index])
            self.run_tick(rows)
            places[index] = self._tool.xpos
        self._command = commands[-1] if len(commands) else self._command
        return self._in_work_frame(places)

    def run_tick(self, commands: list[list[float]]) -> None:
        """Let a tick pass. `commands` has the joints' positions for each of its time steps."""
        if self._still_ticks > _STILL_TICKS and self._nearest(commands[-1]) == self._told:
            return  # Nothing would change, so a robot at rest costs nothing.
        model = self.model
        data = self.data
        told = self._told
        positions = data.qpos.data
        speeds = data.qvel.data
        torques = data.ctrl.data
        for command in commands:
            for joint, (motor, address) in enumerate(
                zip(self._motors, self._addresses, strict=True)
            ):
                before = told[joint]
                told[joint] = motor.nearest(command[joint])
                rate = (told[joint] - before) / TIME_STEP
                torques[joint] = motor.torque(before, rate, positions[address], speeds[address])
            self._mujoco.mj_step(model, data)
        still = all(abs(speeds[address]) < _STILL for address in self._addresses)
        self._still_ticks = self._still_ticks + 1 if still else 0

    def _nearest(self, command: list[float]) -> list[float]:
        return [motor.nearest(one) for motor, one in zip(self._motors, command, strict=True)]

    def _in_work_frame(self, places: Array) -> Array:
        moved: Array = (places - self._work.xpos) @ self._work.xmat.reshape(3, 3)
        return moved
