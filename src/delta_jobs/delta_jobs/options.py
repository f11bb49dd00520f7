"""A job's own options, which its request carries as `KEY=VALUE`, on top of the robot file's."""

import dataclasses
from collections.abc import Iterable
from typing import NamedTuple

from delta_description import DeltaError
from delta_description.job_options import JobOptions
from delta_description.schema import Axes, Choice, ConflictError, Nullable, Number, Rule
from delta_description.yaml_tree import Entry
from delta_jobs.errors import JobError


class Option(NamedTuple):
    field: str  # Of `JobOptions`.
    key: str
    rule: Rule
    doc: str

    @property
    def flag(self) -> str:
        return "--" + self.field.replace("_", "-")

    @property
    def unit(self) -> str:
        return self.key.removeprefix(self.field).lstrip("_")

    @property
    def _rule_of_value(self) -> Rule:
        return self.rule.rule if isinstance(self.rule, Nullable) else self.rule

    @property
    def choices(self) -> tuple[str, ...]:
        rule = self._rule_of_value
        return rule.words if isinstance(rule, Choice) else ()

    @property
    def is_number(self) -> bool:
        return isinstance(self._rule_of_value, Number)


def _options() -> Iterable[Option]:
    for field in dataclasses.fields(JobOptions):
        declared = field.metadata["key"]
        if field.name != "max_s":  # A request has a field for that.
            yield Option(field.name, declared.name, declared.rule, declared.doc)


#: By their keys.
OPTIONS = {option.key: option for option in _options()}
# A job that sets one of a group sets aside what the robot file says of the others.
_SWITCHING = ("switch", "z_up", "z_down", "s_up", "s_down", "m3")
_RIVALS = (_SWITCHING, ("layers", "colours"))


def value_of(key: str, settings: Iterable[str]) -> str | None:
    """The text that the settings give a key. Of several, the last counts."""
    pairs = (setting.partition("=") for setting in settings)
    return {own.strip(): text.strip() for own, _, text in pairs}.get(key)


def with_settings(
    defaults: JobOptions, settings: Iterable[str], allowed: tuple[str, ...], format_name: str
) -> JobOptions:
    """`allowed` are the fields that the job's format obeys. Raises `JobError`."""
    own = {}
    for setting in settings:
        key, _, text = setting.partition("=")
        option = OPTIONS.get(key.strip())
        if option is None or option.field not in allowed:
            flag = option.flag if option else f"--set {key[:40]}"
            raise JobError(f"{flag} does not apply to a job of the format {format_name}.")
        try:
            own[option.field] = option.rule.read(Entry(text.strip(), "", 0, 0), option.key, Axes())
        except DeltaError as error:
            # The rule needs the key, as that has the unit. The user typed the flag.
            raise JobError(error.problem.replace(option.key, option.flag, 1)) from None
    for group in _RIVALS:
        if own.keys() & group:
            own = {name: getattr(JobOptions(), name) for name in group} | own
    try:
        options = dataclasses.replace(defaults, **own)
    except ConflictError as conflict:
        raise JobError(str(conflict)) from None
    # Unless told otherwise, a drawing is drawn in one turn, which would leave nothing to pause for.
    has_turns = options.layers or options.colours
    if own.get("pen_change") == "pause" and "colours" in allowed and not has_turns:
        return dataclasses.replace(options, colours=("all",))
    return options
