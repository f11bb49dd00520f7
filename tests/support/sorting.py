"""The picker in its simulated cell, scored by the simulator's own truth."""

import contextlib
import json
from pathlib import Path
from typing import NamedTuple

from delta_interfaces.srv import SetCell
from diagnostic_msgs.msg import DiagnosticArray

from stack import ROOT, Up, Watcher

SORT = ROOT / "examples/sort_parts.yaml"


class Score(NamedTuple):
    attempts: int
    right: int  # Parts in the tray of their own colour.
    passed: int
    rms_mm: float
    worst_mm: float
    steps_lost: int


class SimulatedCell(contextlib.ExitStack):
    """`text` is added to a robot file that extends the preset."""

    def __init__(self, folder, text="", web=False):
        super().__init__()
        self.file = Path(folder) / "cell.yaml"
        self.file.write_text(f"format: 1\nextends: picker_delta\n{text}\n")
        try:
            self.up = self.enter_context(Up(folder, self.file, web=web))
            self.watcher = self.enter_context(Watcher(self.up.namespace, poses=False))
        except BaseException:
            self.close()
            raise
        self._diagnoses = self.watcher.listen(DiagnosticArray, "diagnostics", 1)

    def set(self, what, *values):
        answer = self.watcher.call("_cell/set", SetCell, what=what, values=list(map(float, values)))
        assert answer.success, answer.message

    def sort(self, count):
        run = self.up.delta(
            "run", SORT, "--set", f"count={count}", "--json", timeout=60 + 2 * count
        )
        assert run.returncode == 0, run.stderr[-500:] + self.up.output
        return json.loads(run.stdout)

    def score(self):
        now = self.watcher.node.get_clock().now().to_msg()

        def is_new():
            stamp = self._diagnoses[-1].header.stamp if self._diagnoses else None
            return stamp and (stamp.sec, stamp.nanosec) > (now.sec, now.nanosec)

        self.watcher.until(is_new)
        values = {one.key: one.value for one in self._diagnoses[-1].status[0].values}
        return Score(
            int(values["cell: attempts"]),
            sum(int(values.get(f"cell: {name} in {name}_tray", 0)) for name in ("red", "blue")),
            int(values["cell: passed"]),
            float(values["cell: landing error, RMS, mm"]),
            float(values["cell: landing error, worst, mm"]),
            sum(abs(int(value)) for name, value in values.items() if name.endswith("steps lost")),
        )
