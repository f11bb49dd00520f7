"""The accelerometer on emulated boards: how true its times are, and what it costs the board."""

import dataclasses
import tempfile
import time
from collections import Counter
from pathlib import Path

import numpy as np

from figures import figure, finish
from delta_hardware.drivers.board.bench import CLOCK_HZ
from delta_hardware.drivers.board.emulator import Emulator
from delta_hardware.drivers.board.protocol import BAUD, Message, Readings, SensorTrouble, command
from emulated import Trace, connected
from sensing import SensingRig, sensing_robot
from step_rates import busy_robot, run_emulated

MOVES = 20
TOP_RATES = {"pico": 120_000, "nucleo_f103rb": 30_000}
RESONATOR = 1.003
LAMP = 4  # Its number among the board's tools.


def own_board(folder, board):
    with SensingRig(folder, board) as rig:
        rig.home()
        start = rig.bench.tell("look")
        errors = np.concatenate([rig.timed_move()[1] for _ in range(MOVES)])
        end = rig.bench.tell("look")
        breaches = rig.bench.tell("breaches").steps[0]
    load = 10 * (end.bytes_out - start.bytes_out) / BAUD / ((end.cycle - start.cycle) / CLOCK_HZ)
    figure(f"{board}: a reading's time, RMS error: ms", np.sqrt(np.mean(errors**2)))
    figure(f"{board}: the same at worst: ms", np.abs(errors).max(), at_most=0.1)
    figure(f"{board}: its age, 99 in 100: ms", 1000 * np.percentile(rig.ages, 99), at_most=40)
    figure(f"{board}: the link's load from the board: %", 100 * load)
    figure(f"{board}: breaches of the data sheet's timing", breaches, at_most=0)


def second_board(folder, board):
    """Moves are left out once an emulator has fallen behind, as no real board does."""
    errors = []
    with SensingRig(folder, board, "pico", pace=RESONATOR) as rig:
        rig.home()
        rig.record(4)
        for _ in range(2 * MOVES):
            error = rig.timed_move(rest=0.45)[1].mean()
            if np.abs(rig.paces - (RESONATOR, 1)).max() < 1e-4:
                errors.append(error)
    name = f"{board} and a second pico"
    figure(f"{name}: mean error: ms", np.mean(errors), f"{len(errors)} moves")
    figure(f"{name}: its scatter by move: ms", np.std(errors), at_most=0.2)
    figure(f"{name}: lowest to highest: ms", np.ptp(errors))
    figure(f"{name}: age, 99 in 100: ms", 1000 * np.percentile(rig.ages, 99), at_most=40)


def seconds_to_darkness(folder, robot, how):
    """From the host's last frame to the lamp's end, at worst."""
    record = Path(folder) / "pins"
    with Emulator(robot) as board:
        link, _ = connected(board, robot)
        board.tell("record", record)
        worst = 0.0
        for _ in range(10):
            link.post(command(Message.CLEAR))
            link.post(command(Message.SET_TOOL, LAMP, 255))
            while link.backlog:
                link.pump(busy=True)
            link.send_now(command(how))
            at = board.tell("look").cycle / CLOCK_HZ
            time.sleep(0.25)
            board.tell("look")
            lamp = board.pin(robot.tools["lamp"].pin)
            worst = max(worst, Trace(record).last_high(lamp) - at)
        link.close()
    return worst


def at_top_rate(folder, robot):
    """Gives the run, and how many of each kind of message the board sent."""
    kinds = Counter()
    rate = TOP_RATES[robot.board]
    run = run_emulated(
        robot.board, rate, folder, robot=robot, listener=lambda one, _: kinds.update([type(one)])
    )
    return run, kinds


def disturbance(folder, board):
    sensor = sensing_robot(folder, board).accelerometer
    plain = busy_robot(board, folder)
    for name, robot in (("no", plain), ("a", dataclasses.replace(plain, accelerometer=sensor))):
        name = f"{board}, {name} sensor"
        run, kinds = at_top_rate(folder, robot)
        if robot.accelerometer:
            figure(f"{name}: frames of readings meanwhile", kinds[Readings], at_least=190)
            figure(f"{name}: troubles meanwhile", kinds[SensorTrouble], at_most=0)
        rises = Trace(Path(folder) / "pins").pulses(robot.drives.step_pin[0])[0]
        steady = rises[1000:30_000]
        lateness = steady - np.arange(len(steady)) / TOP_RATES[board]
        figure(f"{name}: clean at its top step rate", run.is_clean, at_least=1)
        figure(f"{name}: steps' scatter, peak to peak: µs", 1e6 * np.ptp(lateness))
        for how, words, most in ((Message.HALT, "HALT", 5), (Message.POLL, "silence", 185)):
            worst = seconds_to_darkness(folder, robot, how)
            figure(f"{name}: {words} to an output's end: ms", 1000 * worst, at_most=most)


with tempfile.TemporaryDirectory() as scratch:
    for kind in TOP_RATES:
        own_board(scratch, kind)
        disturbance(scratch, kind)
    for kind in ("uno", "nano"):
        second_board(scratch, kind)
finish()
