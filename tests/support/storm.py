"""Random commands from several clients at once, some of which vanish."""

import os
import random
import subprocess
import sys
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import numpy as np
from action_msgs.msg import GoalStatus, GoalStatusArray
from control_msgs.action import GripperCommand
from control_msgs.msg import GripperCommand as Gap
from delta_interfaces.action import Dispense, FollowPath, Home, Move, RunJob
from delta_interfaces.msg import BridgeCommand, BridgeState, PathStep
from delta_interfaces.srv import SetSpeedOverride
from geometry_msgs.msg import Point

from motion_judge import ROBOTS, assert_within_limits, inner_box
from stack import LATCHED, Up, Watcher

ROBOT = ROBOTS["pharma"]
ACTIONS = ("move", "follow_path", "home", "run_job", "dispense", "gripper_cmd")
ENDED = (GoalStatus.STATUS_SUCCEEDED, GoalStatus.STATUS_CANCELED, GoalStatus.STATUS_ABORTED)
WEIGHTS = {
    "goal": 4,
    "move": 5,
    "follow_path": 3,
    "run_job": 4,
    "home": 1,
    "dispense": 1,
    "gripper_cmd": 1,
    "cancel": 2,
    "speed": 2,
    "stop": 1,
    "pause": 1,
    "resume": 3,
    "estop": 0.4,
    "reset": 4,
}
# In the storm's lulls, jobs get far.
LULL = {"run_job": 4, "reset": 2, "resume": 3, "speed": 1, "pause": 0.3, "cancel": 0.3}


class Client:
    """It never waits for an action's result before its next command."""

    def __init__(self, watcher, seed):
        self.watcher, self.rng = watcher, random.Random(seed)
        self.handles, self.results, self.sent = [], [], Counter()

    def point(self):
        wild = self.rng.choices([1, 3, float("nan")], [30, 2, 1])[0]
        return [wild * self.rng.uniform(*ends) for ends in zip(*inner_box(ROBOT), strict=True)]

    def job(self):
        steps = []
        for _ in range(self.rng.randint(1, 4)):
            place = [round(1000 * value, 2) for value in self.point()]
            verbs = [f"move: {place}", f"{{arch: {place}, height_mm: 8}}", "dispense: 1", "pause"]
            steps += self.rng.choices([*verbs, "grip: close", "wait_s: 0.1"], [4, 3, 1, 1, 1, 1])
        return "format: 1\nsteps:\n" + "".join(f"- {step}\n" for step in steps)

    def goal_of(self, action):
        rng, feed = self.rng, self.rng.choice([0.0, 0.0, 0.1])
        if action == "move":
            return Move, {
                "target": Point(**dict(zip("xyz", self.point(), strict=True))),
                "feed": feed,
            }
        if action == "follow_path":
            values = [value for _ in range(rng.choice([2, 4, 25])) for value in self.point()]
            return FollowPath, {"steps": [PathStep(values=values, radius=rng.choice([0.0, 0.01]))]}
        return {
            "run_job": (RunJob, {"file": "storm.yaml", "text": self.job()}),
            "home": (Home, {}),
            "dispense": (Dispense, {"count": rng.randint(0, 3)}),
            "gripper_cmd": (GripperCommand, {"command": Gap(position=rng.uniform(0, 0.06))}),
        }[action]

    def send(self, verb):
        watcher = self.watcher
        self.sent[verb] += 1
        if verb in ACTIONS:
            kind, fields = self.goal_of(verb)
            self.handles.append(handle := watcher.start(verb, kind, **fields))
            self.results.append((verb, handle.get_result_async()))
        elif verb == "goal":
            watcher.goal(*self.point())
        elif verb == "cancel":
            for handle in self.handles[-2:]:
                watcher.done(handle.cancel_goal_async())
        elif verb == "speed":
            fraction = self.rng.choice([0.05, 0.4, 1.0, 1.0, 1.0, 7.0])
            watcher.call("set_speed_override", SetSpeedOverride, fraction=fraction)
        else:
            watcher.call(verb)

    def rage(self, until):
        while time.monotonic() < until:
            weights = LULL if (until - time.monotonic()) % 15 < 6 else WEIGHTS
            self.send(*self.rng.choices(list(weights), list(weights.values())))
            gap = time.monotonic() + self.rng.choice([0, 0, 0.02, 0.2, 0.6, 1.5])
            self.watcher.until(lambda gap=gap: time.monotonic() > gap)

    def wait_for_results(self):
        """Gives how many of each action succeeded."""
        self.watcher.until(lambda: all(result.done() for _, result in self.results), 60)
        succeeded = GoalStatus.STATUS_SUCCEEDED
        return Counter(verb for verb, result in self.results if result.result().status == succeeded)


def vanish(namespace, seed, until):
    """Start clients, and kill each in the midst of its commands. Gives their number."""
    rng, count = random.Random(seed), 0
    while time.monotonic() < until:
        command = [sys.executable, __file__, namespace, str(rng.random())]
        path = {**os.environ, "PYTHONPATH": os.pathsep.join(sys.path)}
        with subprocess.Popen(command, stdout=subprocess.PIPE, env=path) as client:
            said = [client.stdout.readline() for _ in range(rng.randint(1, 12))]
            client.kill()
        assert all(said)
        count += 1
    return count


def runs_of_setpoints(commands, reports):
    """What `bridge` took to play, at 1 kHz, spliced as it splices. A halt or a fault ends a run."""
    played, run, first = {report.played for report in reports}, [], None
    for command in [*commands, BridgeCommand(kind=BridgeCommand.HALT)]:
        if command.kind in (command.HALT, command.HOME, command.RESET) and run:
            yield np.array(run)
            run, first = [], None
        elif command.kind == command.PLAY and command.serial in played:
            first = command.first_tick if first is None else first
            assert 0 <= command.first_tick - first <= len(run)
            run[command.first_tick - first :] = np.reshape(command.positions, (-1, 3)).tolist()


def storm(folder, seed, seconds):
    """Asserts that all went well, and gives what was done."""
    with Up(folder) as up, ExitStack() as cleanup, ThreadPoolExecutor(4) as pool:
        judge, *watchers = (
            cleanup.enter_context(Watcher(up.namespace, poses=False)) for _ in range(4)
        )
        commands = judge.listen(BridgeCommand, "_bridge/command", 1000)
        reports = judge.listen(BridgeState, "_bridge/state", 1000)
        goals = [
            judge.listen(GoalStatusArray, f"{name}/_action/status", LATCHED) for name in ACTIONS
        ]
        judge.until(lambda: judge.call("stop") and commands and reports)
        clients = [Client(watcher, f"{seed} {n}") for n, watcher in enumerate(watchers)]
        until = time.monotonic() + seconds
        raging = [pool.submit(client.rage, until) for client in clients]
        vanished = pool.submit(vanish, up.namespace, seed, until)
        judge.until(lambda: all(work.done() for work in (*raging, vanished)), seconds + 60)
        for work in raging:
            work.result()

        def at_peace():
            # No stop: everything that was begun must come to its end by itself.
            judge.call({"fault": "reset"}.get(judge.status.state, "resume"))
            newest = [goal.status for lists in goals if lists for goal in lists[-1].status_list]
            return judge.status.state == "idle" and set(newest) <= set(ENDED)

        judge.call("set_speed_override", SetSpeedOverride, fraction=1.0)
        judge.until(at_peace, 60)
        succeeded = sum((client.wait_for_results() for client in clients), Counter())
        last = judge.finish(judge.start("move", Move, target=Point(x=0.01, z=-0.3))).result
        assert last.success, last.message
        faults = {status.reason for status in judge.statuses if status.state == "fault"}
        assert faults <= {"emergency stop"}, up.output
        up.assert_ctrl_c_is_clean()
    runs = list(runs_of_setpoints(commands, reports))
    for run in runs:
        assert_within_limits(ROBOT, run)
    return {
        "sent": sum((client.sent for client in clients), Counter()),
        "succeeded": succeeded,
        "vanished": vanished.result(),
        "setpoints": sum(map(len, runs)),
    }


if __name__ == "__main__":
    doomed = Client(Watcher(sys.argv[1], poses=False), sys.argv[2])
    while True:
        print(flush=True)
        doomed.send(doomed.rng.choice([*ACTIONS, *["run_job"] * 4]))
