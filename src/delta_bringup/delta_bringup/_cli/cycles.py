"""The table of cycle times in `delta workspace` and `delta size`."""

from typing import Any

from delta_bringup._cli.output import table

_SETTINGS = {"gear_ratio": "gear", "supply_v": "supply, V"}


def cycles_text(cycles: dict[str, Any]) -> str:
    """Put the figures of `cycle_times` into words."""
    span = cycles["span_mm"]
    height = cycles["height_mm"]
    way = f"{height:g} mm up, {span:g} across and down" if height else f"{span:g} mm"
    settings = [name for name in _SETTINGS if name in cycles["rows"][0]]
    header = [*map(_SETTINGS.get, settings), *(f"{mass:g} g" for mass in cycles["payloads_g"])]
    rows = [
        [
            *(f"{row[name]:g}" for name in settings),
            *("cannot" if seconds is None else f"{seconds:.3f}" for seconds in row["seconds"]),
        ]
        for row in cycles["rows"]
    ]
    return (
        f"Seconds for {way}, there and back, with a payload, at "
        f"{cycles['torque_percent']:g}% of the torque and no other limit:\n\n"
        f"{table([header, *rows])}"
    )
