// A double click, a double tap or a held Enter presses a button once. The stops take every press.
const DOUBLE_TAP_MS = 350;
const DOUBLE_TAP_PX = 20;

function swallow(event) {
  event.preventDefault();
  event.stopImmediatePropagation();
}

export function ignoreRepeatedPresses() {
  let last = null;
  const onClick = (event) => {
    // Not every phone counts taps in `detail`.
    const isSecondTap =
      event.pointerType === "touch" &&
      last &&
      event.timeStamp - last.timeStamp < DOUBLE_TAP_MS &&
      Math.hypot(event.clientX - last.clientX, event.clientY - last.clientY) < DOUBLE_TAP_PX;
    last = event;
    // By its place and not by its button, as the first click may have put another one there.
    if ((event.detail > 1 || isSecondTap) && event.target.closest?.(".q-btn:not([data-halt])")) {
      swallow(event);
    }
  };
  const onKey = (event) => {
    if (event.key === "Enter" && event.repeat) swallow(event);
  };
  addEventListener("click", onClick, { capture: true });
  addEventListener("keydown", onKey, { capture: true });
}
