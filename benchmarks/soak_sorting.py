"""The tuned picker in its simulated cell, with all its nodes, scored by the simulator's truth.

An argument is the number of parts in the first run.
"""

import sys
import tempfile
import time

from figures import figure, finish
from sorting import SimulatedCell
from stack import isolate


def run(speed, offered, count, least_rate=None):
    text = f"conveyor: {{speed_mm_s: {speed}}}\ncell: {{parts_per_min: {offered}}}"
    with tempfile.TemporaryDirectory() as folder, SimulatedCell(folder, text, web=True) as cell:
        nodes = cell.up.family()
        began, spent = time.monotonic(), sum(sum(node.cpu_times()[:2]) for node in nodes)
        result = cell.sort(count)
        seconds = time.monotonic() - began
        cores = (sum(sum(node.cpu_times()[:2]) for node in nodes) - spent) / seconds
        score = cell.score()
    name = f"{speed} mm/s, {offered} a minute offered"
    detail = f"for {seconds:.0f} s; {result['message']}; {score.passed} truly passed"
    figure(f"{name}: picks a minute", result["picks_per_min"], detail, at_least=least_rate)
    share = 100 * score.right / score.attempts
    figure("  in the right tray, % of attempts", share, f"of {score.attempts}", at_least=99.5)
    figure("  steps lost", score.steps_lost, at_most=0)
    figure("  the cup's landing, RMS, mm", score.rms_mm, at_most=1)
    figure("  the cup's landing, worst, mm", score.worst_mm, at_most=2)
    figure("  cores that all nodes use", cores, at_most=2)


isolate()
run(150, 170, int(sys.argv[1]) if sys.argv[1:] else 1200, least_rate=100)
run(300, 170, 150)
finish()
