"""What a file inherits although its machine is another: masses, motor data and a tuning."""

import dataclasses
from typing import NamedTuple

from delta_description.yaml_tree import Entry, merged

#: Sections that describe the parts which another section's keys choose.
_DESCRIBED_BY = {"mechanism": ("masses",), "drives": ("drives", "motor")}


class Inherited(NamedTuple):
    """A file on top of its parents."""

    tree: Entry
    #: Keys, as (section, key), that have changed since their parts were last described.
    changed: frozenset[tuple[str, str]] = frozenset()


def _at(entry: Entry | None, *names: str) -> Entry | None:
    for name in names:
        entry = entry.value.get(name) if entry and isinstance(entry.value, dict) else None
    return entry


def _meaning(entry: Entry | None) -> object:
    """What two entries share if they say the same."""
    value = entry.value if entry else None
    if isinstance(value, list):
        return list(map(_meaning, value))
    try:
        return float(value) if isinstance(value, str) else value
    except ValueError:
        return value


def _describes_anew(own: Entry | None, inherited: Entry | None) -> bool:
    """Whether no mass or inertia is left that was inherited."""
    if not (inherited and isinstance(inherited.value, dict)):
        return True
    if own is None:
        return False
    weights = {name for name in inherited.value if name.endswith(("_g", "_g_cm2"))}
    return not isinstance(own.value, dict) or weights <= set(own.value)


def extended(parent: Inherited, own: Entry) -> Inherited:
    """`own` on top of its parent. Another kind of mechanism inherits no masses."""
    base = parent.tree
    changed = set(parent.changed)
    kind = _at(own, "mechanism", "kind")
    if kind and _meaning(kind) != _meaning(_at(base, "mechanism", "kind")):
        assert isinstance(base.value, dict)
        rest = {name: entry for name, entry in base.value.items() if name != "masses"}
        base = dataclasses.replace(base, value=rest)
    for section, description in _DESCRIBED_BY.items():
        given = _at(own, section)
        if _describes_anew(_at(own, *description), _at(base, *description)):
            changed = {pair for pair in changed if pair[0] != section}
        elif given and isinstance(given.value, dict):
            for name, entry in given.value.items():
                if _meaning(entry) != _meaning(_at(base, section, name)):
                    changed.add((section, name))
    return Inherited(merged(_under_own_share(base, own), own), frozenset(changed))


def _under_own_share(base: Entry, own: Entry) -> Entry:
    """A file that gives `torque_percent` is never taken beyond that by an inherited tuning."""
    share = _at(own, "limits", "torque_percent")
    tuning = _at(base, "calibration", "tuning")
    if share is None or tuning is None or not isinstance(tuning.value, dict):
        return base
    change = dataclasses.replace(tuning, value=None)
    if share.value is not None:
        change = dataclasses.replace(tuning, value={"replaces_percent": change})
    for name in ("tuning", "calibration"):
        change = dataclasses.replace(base, value={name: change})
    return merged(base, change)
