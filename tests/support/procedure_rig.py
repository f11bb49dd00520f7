"""A procedure's `Machine`, `Camera` and `Dialogue`, with no ROS and no terminal."""

import contextlib
import functools
import itertools
import math

import cv2
import numpy as np

from delta_client.procedures.dialogue import PersonLeftError
from delta_client.procedures.machine import Recording, SpoiledRecordingError, StalledError
from delta_description import DeltaError, load_robot
from delta_description.editing import tuning_text
from delta_motion.control.bridge_link import TrialOrder
from delta_motion.control.probing import probe_task, seek_task
from delta_motion.control.task import Ending
from delta_motion.control.tasks import PathTask, home_task
from delta_motion.control.trial import trial_task
from delta_physics.cell import Cell
from delta_vision.calibration.station import Record, Shot
from rig import Rig

_STRIDE_MS = 20


class ScriptedPerson:
    """Gives the `answers` in turn, and then leaves. One that is a function is called."""

    def __init__(self, *answers):
        self.answers = list(answers)
        self.told = []
        self.asked = []

    def tell(self, news):
        self.told.append(news)

    def _answer(self, question):
        self.asked.append(question)
        if not self.answers:
            raise PersonLeftError("the script is over.")
        answer = self.answers.pop(0)
        return answer() if callable(answer) else answer

    confirm = have_done = adjust = choose = _answer

    def fill(self, form):
        """Its answer is the texts that differ from the defaults."""
        return form.read(self._answer(form))

    def ask_file(self, request, suffixes):
        return self._answer(request)

    def wait_until(self, instruction, condition):
        self._answer(instruction)
        return condition()

    def check_stop(self):
        pass


class StridingRig(Rig):
    """Its clock goes in strides, as a calibration takes minutes. It records only their ends."""

    def run(self, milliseconds):
        for _ in range(math.ceil(milliseconds / _STRIDE_MS)):
            self.ms += _STRIDE_MS - 1
            super().run(1)
            self.after_stride()

    def after_stride(self):
        pass


class RigMachine:
    """`make_rig` takes a robot, and is called again at `reload`."""

    def __init__(self, robot, make_rig=StridingRig, simulated=True):
        self._make_rig = make_rig
        self._simulated = simulated
        self.rig = make_rig(robot)
        self._numbers = itertools.count(1)
        self._commander = 0
        #: Whether it renews its claim, as a living client does.
        self.is_alive = True

    def _do(self, task):
        task.commander = self._commander
        self._await(self.rig.submit(task))

    def _await(self, outcomes):
        def has_ended():
            if self.is_alive and self.rig.controller.is_claimed_by(self._commander):
                self.rig.desk.renew(self._commander)
            return outcomes

        self.rig.until(has_ended)
        if outcomes[0].ending is not Ending.DONE:
            is_stalled = self.rig.desk.is_stalled(self._commander)
            raise (StalledError if is_stalled else DeltaError)(outcomes[0].message)
        if not self._commander:
            self.rig.rest()

    @contextlib.contextmanager
    def alone(self, name, even_if_stalled=False):
        if self._commander:
            yield
            return
        commander = next(self._numbers)
        self.rig.desk.take(commander, name, even_if_stalled)
        self._commander = commander
        try:
            yield
            self.rig.desk.release(commander)
        finally:
            self._commander = 0
            self.rig.controller.release(commander)

    def record(self, path, tuning, torque_percent, payload):
        robot = self.rig.robot
        text = tuning_text(tuning, robot.mechanism.axes)
        order = TrialOrder(next(self._numbers), text, torque_percent)
        with self.alone("a test move"):
            self._do(trial_task(robot, path.steps, order, payload))
        try:
            return Recording(*self.rig.bridge.trials.take_recording(order.number))
        except DeltaError as error:
            raise SpoiledRecordingError(str(error)) from None

    def recover(self):
        with self.alone("homing", even_if_stalled=True):
            outcomes = []
            self.rig.desk.home(self._commander, outcomes.append)
            self._await(outcomes)

    def payload(self):
        return self.rig.controller.payload

    def set_payload(self, mass):
        self.rig.controller.set_payload(mass, self._commander)

    def is_real(self):
        return not self._simulated

    def is_homed(self):
        return self.rig.statuses[-1].homed

    def is_simulated(self):
        return self._simulated

    def runs(self, fingerprint):
        return fingerprint == self.rig.robot.fingerprint

    def joints(self):
        return dict(zip(self.rig.robot.joint_names, self.rig.joints[-1], strict=True))

    def inputs(self):
        states = zip(self.rig.robot.inputs.names, self.rig.bridge.read().inputs, strict=True)
        return {name: state.active for name, state in states}

    def home(self):
        if self._commander:
            self.recover()
        else:
            self._do(home_task(self.rig.context))

    def follow(self, path):
        self._do(PathTask(steps=path.steps))

    def touch(self, point):
        task = probe_task(self.rig.context, point)
        self._do(task)
        return task.latched

    def seek(self, point):
        task = seek_task(self.rig.context, point)
        self._do(task)
        return task.latched

    def reload(self):
        self.rig = self._make_rig(load_robot(self.rig.robot.source))

    def set_cell(self, what, values=()):
        self.rig.cell.set(what, list(values))


class CellRig(StridingRig):
    """The ideal simulator in the simulated cell. It is also the `Camera`."""

    _PICTURE_MS = 100

    def __init__(self, robot, view):
        self.cell = Cell(robot, 0.0)
        self._view = view
        cv2.setNumThreads(1)  # More only spin, and hold other tests up.
        self._place = None
        #: For each exposure, a function that renders it. Only those that are looked at cost time.
        self._exposures = []
        self._rows = []
        super().__init__(robot)

    def after_stride(self):
        place = self.point
        places = np.linspace(place if self._place is None else self._place, place, _STRIDE_MS + 1)
        self._place = place
        cup = self.robot.tools.that_clings
        is_on = cup.holds_at(self.tools[cup.name][-1])
        self.cell.advance(self.clock(), places[1:], [is_on] * _STRIDE_MS)
        self.driver._inputs.holds_part = self.cell.held is not None
        self._rows.append((self.clock(), self.joints[-1], self.cell.count))
        if self.ms % self._PICTURE_MS == 0:
            self._expose()

    def _expose(self):
        truth = self.cell.truth(self.joints[-1])._replace(parts=[])
        stamp = self.clock() + self.robot.cell.delay

        @functools.cache
        def shot():
            return Shot(stamp, cv2.cvtColor(self._view.picture(truth), cv2.COLOR_BGR2GRAY))

        self._exposures.append(shot)

    def shots(self, seconds):
        until = self.clock() + seconds
        while self.clock() < until:
            self.run(self._PICTURE_MS)
            yield self._exposures[-1]()

    def filming(self, work):
        self._exposures.clear()
        self._rows.clear()
        work()
        times, joints, counts = map(np.array, zip(*self._rows, strict=True))
        record = Record(times, joints, np.column_stack((times, counts)))
        return [shot() for shot in self._exposures], record

    def announced_lens(self):
        return None

    def usb_settings(self, afresh):
        return None
