"""What `delta up` does: start the nodes, restart one that dies, end them all."""

import os
import signal
import subprocess
import sys
import time
from collections.abc import Callable

from delta_bringup._stack import RESTART_DELAY_S, RESTARTS, Stack
from delta_description import DeltaError

_ENDINGS = {signal.SIGINT, signal.SIGTERM, signal.SIGHUP}
_READY = signal.SIGUSR1
_GRACE_S = 3.0


def _start(stack: Stack, node: str) -> subprocess.Popen[bytes]:
    return subprocess.Popen(
        stack.command(node),
        stdin=subprocess.DEVNULL,
        env={
            "RCUTILS_CONSOLE_OUTPUT_FORMAT": "[{name}] {message}",
            **os.environ,
            **stack.environment(node),
            "_DELTA_SUPERVISOR": str(os.getpid()) if node == stack.leader else "",
        },
        # Ctrl-C comes to the supervisor alone, which passes it on once.
        start_new_session=True,
    )


def _cause(status: int) -> str:
    return f"was killed by signal {-status}" if status < 0 else f"ended with status {status}"


def supervise(stack: Stack, on_ready: Callable[[], None]) -> None:
    """Run until interrupted. Raises `DeltaError` if a node cannot be kept running."""
    signals, wake_up = os.pipe()
    os.set_blocking(wake_up, False)
    signal.set_wakeup_fd(wake_up)
    for number in (*_ENDINGS, _READY, signal.SIGCHLD):
        signal.signal(number, lambda *_: None)

    restarts = dict.fromkeys(stack.nodes, 0)
    running: dict[str, subprocess.Popen[bytes]] = {}
    ready = False
    try:
        for name in stack.nodes:
            running[name] = _start(stack, name)
        while not _ENDINGS & (received := set(os.read(signals, 64))):
            if _READY in received and not ready:
                ready = True
                on_ready()
            for name, process in running.items():
                if (status := process.poll()) is None:
                    continue
                restarts[name] += 1
                if not ready or restarts[name] > RESTARTS:
                    when = f"after {RESTARTS} restarts" if ready else "while starting"
                    raise DeltaError(f"the node {name} {_cause(status)} {when}.")
                print(
                    f"{name} {_cause(status)}, which stops the machine. Starting it again; "
                    "`delta reset` then clears the fault.",
                    file=sys.stderr,
                    flush=True,
                )
                time.sleep(RESTART_DELAY_S)
                running[name] = _start(stack, name)
    finally:
        _end(list(running.values()))


def _end(processes: list[subprocess.Popen[bytes]]) -> None:
    for process in processes:
        process.terminate()
    deadline = time.monotonic() + _GRACE_S
    for process in processes:
        try:
            process.wait(max(deadline - time.monotonic(), 0))
        except subprocess.TimeoutExpired:
            process.kill()
            process.wait()
