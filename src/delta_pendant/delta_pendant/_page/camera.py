"""The camera's picture with what it found, teaching a colour by a click, and the rate of picks."""

from collections.abc import Awaitable, Callable
from functools import partial

from nicegui import ui
from nicegui.events import GenericEventArguments

from delta_pendant._camera import PickingTelemetry, as_address
from delta_pendant._page.page import Page, plain_button, row, section, sentence

# Where a click is, as shares of the picture as it is shown.
_SHARES = "(e) => emit([e.offsetX / e.target.clientWidth, e.offsetY / e.target.clientHeight])"


def build_counts(page: Page, picking: PickingTelemetry) -> None:
    def words() -> str:
        counts = picking.counts()
        if not (counts.picked or counts.missed):
            return "No part has been picked yet."
        return (
            f"{counts.picks_per_min:.0f} picks a minute · {counts.picked} picked · "
            f"{counts.missed} missed · {counts.dropped} dropped"
        )

    with section("Picks"):
        page.label(words).classes("rate")


class CameraPanel:
    """The camera's picture. It stands still while a colour is taught."""

    def __init__(self, page: Page, picking: PickingTelemetry, is_shown: Callable[[], bool]) -> None:
        self._page = page
        self._picking = picking
        self._is_shown = is_shown
        self._picture = b""
        self._teaching = ""
        self._outcome = ""
        with section("Camera"):
            page.label(lambda: sentence(picking.problem())).classes("camera-problem").props(
                "role=alert"
            )
            image = ui.element("img").classes("camera").props('alt="The camera\'s picture"')
            image.on("click", self._on_click, js_handler=_SHARES)
            page.show(self._shown, lambda picture: image.props.update(src=as_address(picture)))
            page.show(lambda: bool(self._picture), image.set_visibility)
            with row():
                for name, own in page.robot.parts:
                    if own.colour:
                        plain_button(f"Teach {name}", partial(self._begin, name), "colorize")
                cancel = plain_button("Cancel", partial(self._begin, ""))
                page.show(lambda: bool(self._teaching), cancel.set_visibility)
            page.label(self._words).props("role=status")

    def _shown(self) -> bytes:
        if self._is_shown() and not (self._teaching and self._picture):
            self._picture = self._picking.picture()
        return self._picture

    def _words(self) -> str:
        if self._teaching:
            return f"Click the middle of a part of the class {self._teaching}."
        return self._outcome or "Parts are ringed in green. What is ringed in amber is left."

    def _begin(self, name: str) -> None:
        self._teaching = name
        self._outcome = ""

    def _on_click(self, event: GenericEventArguments) -> Awaitable[None] | None:
        name = self._teaching
        picture = self._picture
        x, y = map(float, event.args)

        def teach() -> None:
            self._outcome = self._picking.teach(name, picture, x, y)
            self._teaching = ""

        return self._page.command(teach) if name else None
