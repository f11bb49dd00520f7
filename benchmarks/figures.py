"""Timing, and a table of figures beside their targets."""

import sys
import time

_missed = []


def best_times(*functions, rounds=7, calls=1):
    """The least seconds per call of each function. They take turns, so all meet the same load."""
    best = [float("inf")] * len(functions)
    for _ in range(rounds):
        for index, function in enumerate(functions):
            began = time.perf_counter()
            for _ in range(calls):
                function()
            best[index] = min(best[index], (time.perf_counter() - began) / calls)
    return best


def figure(name, value, detail="", at_least=None, at_most=None):
    target = f"≥ {at_least:g}" if at_least else f"≤ {at_most:g}" if at_most else ""
    missed = value < (at_least or value) or value > (at_most or value)
    _missed.extend([name] * bool(missed))
    print(f"{name:52}{value:9.4g}  {target:8}{'MISSED ' * bool(missed)}{detail}", flush=True)


def finish():
    sys.exit(1 if _missed else 0)
