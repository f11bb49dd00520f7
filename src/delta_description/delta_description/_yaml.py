"""YAML as a tree whose every value knows its file and line.

Scalars stay text until the schema says what they should be. That avoids YAML 1.1's surprises:
`010` read as 8, `1e3` as text, `no` as false, and a repeated key silently winning.
"""

import re
from dataclasses import dataclass
from pathlib import Path

import yaml

from delta_description._errors import RobotFileError
from delta_description._text import read_text

_LARGEST_FILE = 256 * 1024
_DEEPEST = 12
_MOST_VALUES = 20_000  # Counted after aliases are expanded.


@dataclass(frozen=True)
class Entry:
    """One value. `layer` is 0 in the file asked for, 1 in the one that it extends, and so on."""

    value: "str | list[Entry] | dict[str, Entry] | None"
    file: str
    line: int
    layer: int

    def error(self, message: str) -> RobotFileError:
        return RobotFileError(f"{self.file}:{self.line}: {message}")

    def shown(self) -> str:
        """The value, as an error message quotes it."""
        if isinstance(self.value, str):
            return repr(self.value[:60]) if self.value else "empty"
        if isinstance(self.value, list):
            return f"a list of {len(self.value)}"
        return "null" if self.value is None else "a section"


def _with_spaces(text: str, path: Path) -> str:
    """YAML forbids tabs, and takes a no-break space pasted from a web page for a letter."""
    text = text.replace("\u00a0", " ")
    indents = [
        (number, found[1])
        for number, line in enumerate(text.split("\n"), 1)
        if (found := re.match(r"([ \t]+)[^\s#]", line))
    ]
    tabbed = [number for number, indent in indents if "\t" in indent]
    if tabbed and any(" " in indent for _, indent in indents):
        raise RobotFileError(
            f"{path}:{tabbed[0]}: is indented with a tab, but the file also indents with spaces, "
            "so the nesting is unclear. Use spaces only."
        )
    return text.replace("\t", "  ")


def read_tree(path: Path, layer: int) -> Entry:
    """Parse one file."""
    text = _with_spaces(read_text(path, _LARGEST_FILE, RobotFileError), path)
    try:
        root = yaml.compose(text, Loader=yaml.SafeLoader)
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else 1
        cause = ", ".join(filter(None, (error.context, error.problem)))
        raise RobotFileError(f"{path}:{line}: is not valid YAML: {cause}") from None
    except yaml.reader.ReaderError as error:
        line = text.count("\n", 0, error.position) + 1
        raise RobotFileError(
            f"{path}:{line}: has the control character U+{error.character:04X}; is it a text file?"
        ) from None
    except RecursionError:
        raise RobotFileError(f"{path}: is nested more than {_DEEPEST} deep") from None
    if root is None:
        raise RobotFileError(f"{path}: is empty. `delta init` writes a robot file.")
    return _Converter(str(path), layer).convert(root, root.start_mark.line + 1, 0)


@dataclass
class _Converter:
    file: str
    layer: int
    count: int = 0

    def convert(self, node: yaml.Node, line: int, depth: int) -> Entry:
        here = Entry(None, self.file, line, self.layer)
        self.count += 1
        if depth > _DEEPEST or self.count > _MOST_VALUES:
            raise here.error(
                f"is nested more than {_DEEPEST} deep or has over {_MOST_VALUES} values"
            )
        value: str | list[Entry] | dict[str, Entry] | None
        if isinstance(node, yaml.MappingNode):
            value = {}
            for name, child in node.value:
                entry = self.convert(child, name.start_mark.line + 1, depth + 1)
                if not isinstance(name, yaml.ScalarNode):
                    raise entry.error("a key must be a plain word")
                if name.value in value:
                    first = value[name.value].line
                    raise entry.error(f"{name.value!r} is given twice, first on line {first}")
                value[name.value] = entry
        elif isinstance(node, yaml.SequenceNode):
            value = [self.convert(item, item.start_mark.line + 1, depth + 1) for item in node.value]
        else:
            # A value that was left out by mistake must not pass for "no limit".
            value = None if node.tag == "tag:yaml.org,2002:null" and node.value else node.value
        return Entry(value, self.file, line, self.layer)


def merged(base: Entry, over: Entry) -> Entry:
    """`over` on top of `base`. Sections merge key by key, unless their `kind` differs."""
    if not (isinstance(base.value, dict) and isinstance(over.value, dict)):
        return over
    old, new = base.value.get("kind"), over.value.get("kind")
    if old and new and old.value != new.value:
        return over
    values = dict(base.value)
    for name, entry in over.value.items():
        values[name] = merged(values[name], entry) if name in values else entry
    return Entry(values, over.file, over.line, over.layer)
