"""The whole page: the bar with the stops, the picture, and the tabs."""

from nicegui import ui

from delta_description.tools import PEN_LIFT
from delta_pendant._page import batches, camera, drive, inputs, job, teach
from delta_pendant._page.live import Live
from delta_pendant._page.page import BROWSER, Page, sentence, stop_button
from delta_pendant._session import Session

_STATES = {
    "starting": "Starting",
    "unhomed": "Not homed",
    "homing": "Homing",
    "idle": "Ready",
    "moving": "Moving",
    "paused": "Paused",
    "fault": "Fault",
}
_STYLE = (BROWSER / "style.css").read_text(encoding="utf-8")


def _bar(page: Page) -> None:
    controls = page.controls
    with ui.element("header").classes("bar"):
        with ui.element().classes("title"):
            page.label(
                lambda: page.robot.name + " (simulated)" * controls.status.simulated
            ).classes("name")
            state = page.label(lambda: _STATES[controls.status.state])
            state.classes("state").props("role=status")
            ui.label("No connection").classes("state offline")
        stop_button("Stop", "stop").classes("stop").props("aria-keyshortcuts=Space aria-label=Stop")
        estop = stop_button("Emergency stop", "estop").classes("estop")
        estop.props('aria-keyshortcuts=Escape aria-label="Emergency stop"')


def _notices(page: Page) -> None:
    controls = page.controls

    def notice(kind: str, *states: str) -> ui.element:
        element = ui.element().classes(f"notice {kind}")
        if states:
            page.show(lambda: controls.status.state in states, element.set_visibility)
        return element

    with notice("fault", "fault").props("role=alert"):
        page.label(
            lambda: sentence(controls.status.reason) if controls.status.state == "fault" else ""
        )
        page.button("Reset", lambda: controls.trigger("reset"))
    with notice("hint", "unhomed"):
        ui.label(
            "The robot is not homed. Clear the space around it, and press Home on the Drive tab."
        )
    if page.robot.tools.that_lifts:

        def is_down() -> bool:
            lift = page.session.telemetry.joints.get("pen_lift", PEN_LIFT)
            return lift < PEN_LIFT / 2 and not controls.status.job

        words = "The pen is down, so every move draws."
        page.label(lambda: words if is_down() else "").classes("notice hint")
    if page.robot.tools.that_needs_arming:
        with notice("fault") as armed:
            ui.label("The laser is armed.")
            stop_button("Disarm", "disarm")
        page.show(lambda: controls.status.armed, armed.set_visibility)
    page.label(lambda: page.problem).classes("notice refusal").props("role=alert")


def build_page(session: Session) -> None:
    page = Page(session, ui.context.client.id)
    robot = session.robot
    ui.page_title(f"{robot.name} – delta")
    ui.add_css(_STYLE)
    ui.colors(primary="#1f6fc5")
    _bar(page)
    with ui.element().classes("stage"):
        live = Live(page)
    with ui.element().classes("side"):
        with ui.element().classes("notices"):
            _notices(page)
            job.build_progress(page)
        names = ["Drive", "Job", "Teach"]
        if robot.tools.that_dispenses:
            names.append("Batches")
        if robot.camera:
            names.append("Camera")
        with ui.tabs().props("dense no-caps align=justify") as tabs:
            for name in names:
                ui.tab(name)
        tabs.set_value("Drive")

        def panel(*shown_with: str) -> ui.element:
            element = ui.element().classes("panel")
            page.show(lambda: tabs.value in shown_with, element.set_visibility)
            return element

        tabs.on_value_change(page.refresh)
        with ui.element().classes("panels"):
            with panel("Drive", "Teach"):
                drive.build_jog(page, live)
            with panel("Drive"):
                drive.build_moves(page)
            with panel("Job"):
                load = job.build(page, lambda: tabs.set_value("Job"))
            if session.picking and robot.camera:
                with panel("Camera"):
                    camera.CameraPanel(page, session.picking, lambda: tabs.value == "Camera")
            if session.picking:
                with panel("Job", "Camera"):
                    camera.build_counts(page, session.picking)
            with panel("Drive", "Job"):
                drive.build_speed(page)
                inputs.build(page)
            with panel("Teach"):
                teach.build(page, load)
            if "Batches" in names:
                with panel("Batches"):
                    batches.build(lambda: tabs.value == "Batches")
