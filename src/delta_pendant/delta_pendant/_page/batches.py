"""The batch records."""

import io
from collections.abc import Callable
from pathlib import Path

from nicegui import ui

from delta_description import DeltaError
from delta_jobs.filling import record as batch_record
from delta_jobs.spreadsheet import MARK, write_rows
from delta_pendant._page.page import plain_button, row
from delta_pendant._threads import in_thread

_LISTED = 50
_PERIOD = 1.0
_COLUMNS = ("bottle", "time", "place", "counted", "verdict")


class _Panel:
    def __init__(self, is_shown: Callable[[], bool]) -> None:
        self._is_shown = is_shown
        self._record: batch_record.Record | None = None
        self._read: tuple[Path, int, bool] | None = None
        self._newest: str | None = None
        with row():
            self._choice = ui.select([], label="Batch").props("dense outlined behavior=menu")
            self._save = plain_button("CSV", self._download, "download")
        self._summary = ui.label("There is no batch record yet.").classes("summary")
        columns = [{"name": n, "label": n, "field": n, "align": "left"} for n in _COLUMNS]
        self._table = ui.table(columns=columns, rows=[], row_key="bottle").props("dense flat")
        self._choice.on_value_change(self._refresh)
        self._show(None)
        ui.timer(_PERIOD, self._refresh)

    async def _refresh(self) -> None:
        if not self._is_shown():
            return
        names = [path.stem for path in (await in_thread(batch_record.paths))[:_LISTED]]
        if names != self._choice.options:
            follows = self._choice.value == self._newest or self._choice.value not in names
            self._newest = next(iter(names), None)
            self._choice.set_options(names, value=self._newest if follows else self._choice.value)
        if self._choice.value is None:
            return
        path = batch_record.folder() / f"{self._choice.value}.jsonl"
        try:
            if (now := (path, path.stat().st_size, batch_record.is_running(path))) != self._read:
                self._read = now
                self._show(await in_thread(lambda: batch_record.Record(path)))
        except (DeltaError, OSError) as error:
            self._show(None)
            self._summary.set_text(str(error))

    def _show(self, record: batch_record.Record | None) -> None:
        rows = record.rows() if record else []
        self._record = record
        self._save.set_enabled(record is not None)
        self._table.set_visibility(bool(rows))
        self._table.rows = [{**row, "time": str(row["time"])[11:19]} for row in rows]
        if record:
            verdicts = [row["verdict"] for row in rows]
            good = verdicts.count(batch_record.OK)
            bad = len(rows) - good - verdicts.count(batch_record.FILLING)
            setup = record.header["setup"]
            stage = "Running" if record.is_running else "Unfinished"
            title = record.header["time"][:10]
            if setup["label"]:
                title += f", {setup['label']}"
            self._summary.set_text(
                f"{title}: "
                f"{good} filled with {setup['count']} each, "
                f"{bad} rejected or in doubt. "
                f"{'Finished' if record.finished else stage}."
            )

    def _download(self) -> None:
        if record := self._record:
            write_rows(text := io.StringIO(), record.table())
            ui.download.content(MARK + text.getvalue(), f"{record.path.stem}.csv", "text/csv")


def build(is_shown: Callable[[], bool]) -> None:
    _Panel(is_shown)
