"""The Pico's firmware on rp2040js, by way of pico_model.mjs."""

import contextlib
import json
import os
import subprocess
import threading
import tty
from pathlib import Path
from types import SimpleNamespace

from delta_hardware.drivers.board.firmware import build_firmware
from emulated import Trace
from stack import ROOT

LIBRARY = ROOT / ".venv/node/node_modules/rp2040js/dist/esm/index.js"
#: Its SysTick counts one cycle too few in each period of 1,000.
CLOCK_ERROR = 1e-3
_UART_BYTES_PER_MS = 25


class PicoModel(contextlib.ExitStack):
    """Its time goes on only in `tell`, or within `plugged_in`. `state` is its latest answer."""

    def __init__(self, folder):
        super().__init__()
        self._pins, script = Path(folder) / "pins", Path(__file__).with_suffix(".mjs")
        command = ["node", script, LIBRARY, build_firmware("pico"), self._pins]
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
        self._process = self.enter_context(subprocess.Popen(command, text=True, **pipes))
        self.callback(self._process.kill)
        self.tell(ms=15)

    def tell(self, **order):
        print(json.dumps(order), file=self._process.stdin, flush=True)
        self.state = json.loads(self._process.stdout.readline())
        return self.state

    def trace(self):
        return Trace(self._pins)

    @contextlib.contextmanager
    def plugged_in(self, socket):
        """Gives a board whose `port` leads to its `uart` or its `usb`."""
        (near, far), ended = os.openpty(), threading.Event()
        tty.setraw(far)
        os.set_blocking(near, False)

        def carry():
            while not ended.is_set():
                sent = b""
                with contextlib.suppress(BlockingIOError):
                    sent = os.read(near, _UART_BYTES_PER_MS if socket == "uart" else 256)
                os.write(near, bytes(self.tell(**{socket: list(sent)}, ms=1)[socket]))

        thread = threading.Thread(target=carry)
        thread.start()
        try:
            yield SimpleNamespace(port=os.ttyname(far))
        finally:
            ended.set()
            thread.join()
            os.close(near)
            os.close(far)
