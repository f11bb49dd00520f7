"""Random commands to real nodes, judged by `tool_rules` at the pins of the emulated board."""

from collections import Counter

import numpy as np
import pytest
from delta_interfaces.action import FollowPath, Home
from delta_interfaces.msg import PathStep
from std_srvs.srv import SetBool

from emulated import HIGH, Machine
from marks import long_cases
from sequences import BENCHES, random_legs, random_point, valve_text
from stack import Watcher, rounds
from tool_rules import (
    BROKEN_OFF,
    DONE,
    NEVER,
    REPLACED,
    Allowance,
    Leg,
    Log,
    Order,
    Record,
    check_rules,
)

pytestmark = [pytest.mark.realtime, pytest.mark.shortened, pytest.mark.timeout(900)]
WEIGHTS = {"path": 8, "goal": 4, "finish": 4, "cancel": 3, "stop": 1.5, "estop": 0.3}
POSES = {"pharma_delta": (0, 0, 0), "gantry_plotter": (0, 0.002), "pan_tilt_laser": (0, 0)}
# From an answer to the pin: two processes and the link, on a computer that runs other tests too.
LATENCY_MS, BRAKING_MS = 120, 300
SERVO_PERIOD_MS = 20


class Commander:
    """Each method named in WEIGHTS gives one command, and logs it by the board's clock."""

    def __init__(self, preset, machine, watcher, seed):
        self.preset, self.machine, self.watcher = preset, machine, watcher
        self.rng, self.log, self.handles = np.random.default_rng(seed), Log(), []

    @property
    def now(self):
        return round(1000 * self.machine.now())

    def _wait(self, milliseconds):
        until = self.now + milliseconds
        self.watcher.until(lambda: self.now >= until)

    def _running(self):
        return [(order, handle) for order, handle in self.handles if not order.ending]

    def _start(self, order, name, kind, **fields):
        def ended(future):
            result = future.result().result
            order.ending = REPLACED if "newer goal" in result.message else BROKEN_OFF
            if result.success:
                order.ending = DONE
            order.over = min(order.over, self.now)

        handle = self.watcher.start(name, kind, **fields)
        handle.get_result_async().add_done_callback(ended)
        self.handles.append((order, handle))
        self.log.orders.append(order)

    def _follow(self, legs):
        order = Order(legs, self.now)
        steps = [
            PathStep(**step._asdict() | {"kind": int(step.kind)}) for step in order.path().steps
        ]
        self._start(order, "follow_path", FollowPath, steps=steps)

    def _end_all(self, service):
        self.watcher.call(service)
        now = self.now
        self.log.withdrawals.append(now)
        if self.log.armed and self.log.armed[-1][1] == NEVER:
            self.log.armed[-1][1] = now
        for order, _ in self._running():
            order.over = min(order.over, now)
        self.finish()

    def home(self):
        self.watcher.until(lambda: self.watcher.call("reset").success)
        self.watcher.until(lambda: self.watcher.status.state in ("idle", "unhomed"))
        self._start(Order([Leg({"pen": 0.0}, None)], self.now), "home", Home)
        self.finish()
        assert self.log.orders[-1].ending == DONE, self.machine.up.output

    def path(self):
        if self.machine.config.tools.that_needs_arming and not self.watcher.status.armed:
            self.log.armed.append([self.now, NEVER])
            self.watcher.call("arm_laser", SetBool, data=True)
            self.watcher.until(lambda: self.watcher.status.armed)
        self._follow(random_legs(self.rng, self.preset)[:4])

    def goal(self):
        self._follow([Leg({}, random_point(self.rng, self.preset))])

    def finish(self):
        self.watcher.until(lambda: not self._running())

    def cancel(self):
        for order, handle in self._running()[-1:]:
            self.watcher.done(handle.cancel_goal_async())
            order.over = min(order.over, self.now)
            self.finish()
            if order.ending == BROKEN_OFF:
                self.log.withdrawals.append(self.now)

    def stop(self):
        self._end_all("stop")

    def estop(self):
        self._end_all("estop")
        self.log.halted.append([self.now, NEVER])
        self._wait(2 * LATENCY_MS)
        self.watcher.until(lambda: self.watcher.status.state == "fault")
        self.log.halted[-1][1] = self.now
        self.home()

    def run(self, commands):
        self.home()
        weights = np.array(list(WEIGHTS.values()))
        for verb in self.rng.choice(list(WEIGHTS), commands, p=weights / weights.sum()):
            getattr(self, verb)()
            self._wait(self.rng.choice([0, 30, 200, 300]))
            if self.watcher.status.state == "fault":  # A starved node, which ends all as it should.
                self.estop()
        self.stop()
        self._wait(500)


def high_during(trace, pin, size):
    """For each millisecond, whether the pin was high at any time in it."""
    times, levels = trace.changes(pin)
    high = np.zeros(size, bool)
    for begin, end, level in zip(times, [*times[1:], size / 1000], levels, strict=True):
        if level == HIGH:
            high[int(1000 * begin) : int(1000 * end) + 1] = True
    return high


def pen_down_during(trace, pin, pen, size):
    rises, widths = trace.pulses(pin)
    down = np.zeros(size, bool)
    for rise in rises[np.abs(widths - pen.up_pulse) > 5e-5]:
        down[int(1000 * rise) : int(1000 * rise) + SERVO_PERIOD_MS] = True
    return down


def record_of(preset, machine):
    trace, size = machine.trace(), round(1000 * machine.now())
    tools, pin = machine.config.tools, machine.board.pin
    on = {"valve": high_during(trace, pin(BENCHES[preset][0]), size)}
    if tools.that_needs_arming:
        on["laser"] = high_during(trace, pin(tools["laser"].pin), size)
    if tools.that_lifts:
        on["pen"] = pen_down_during(trace, pin(tools["pen"].pin), tools.that_lifts, size)
    moving = np.zeros(size, bool)
    if preset == "pharma_delta":  # Only steps show at the pins whether a joint is told to move.
        moving[(1000 * trace.step_times()).astype(int)] = True
    return Record(moving, on)


@pytest.mark.parametrize("preset", long_cases(POSES, "gantry_plotter"))
def test_the_rules_hold_at_the_pins(tmp_path, preset):
    text = valve_text(preset)
    if preset == "pharma_delta":
        text += "\ndrives: {homing: {fast_deg_s: 90}}"
    with (
        Machine(tmp_path, preset, text, POSES[preset]) as machine,
        Watcher(machine.up.namespace, poses=False) as watcher,
    ):
        commander = Commander(preset, machine, watcher, seed=3)
        commander.run(rounds(500, 35))
        record = record_of(preset, machine)
    check_rules(commander.log, record, Allowance(LATENCY_MS, BRAKING_MS, SERVO_PERIOD_MS, 0.0))
    endings = Counter(order.ending for order in commander.log.orders)
    assert min(endings[DONE], endings[BROKEN_OFF]) > 1
    for tool, on in record.tools.items():
        assert on.any(), f"{tool} was never on"
        assert not on[-1], f"{tool} is on at the end"
