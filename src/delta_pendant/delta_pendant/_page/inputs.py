"""The named inputs: a lamp for each, and buttons that set it on a simulated machine."""

from functools import partial

from nicegui import ui

from delta_pendant._page.page import Page, row, section

_SETTINGS = {"On": True, "Off": False, "Auto": None}


def _input(page: Page, index: int, name: str) -> None:
    def state() -> str:
        inputs = page.controls.inputs
        if not inputs.active:
            return "unknown"
        return "active" if inputs.active[index] else "inactive"

    with row().classes("input") as line:
        line.props["data-input"] = name
        ui.label(name).classes("wide")
        page.label(state).classes("lamp")
        with row() as buttons:
            for text, setting in _SETTINGS.items():
                page.button(text, partial(page.controls.set_input, name, setting)).classes("small")
        page.show(lambda: page.controls.inputs.settable, buttons.set_visibility)


def build(page: Page) -> None:
    if page.robot.inputs.all:
        with section("Inputs"):
            for index, name in enumerate(page.robot.inputs.names):
                _input(page, index, name)
