"""YAML as plain text values with their lines.

No scalar is given a type here. YAML's own rules would read `1e-3` as text, `0100` as 64 and `off` as false;
the key that a value stands under knows better.
"""

from pathlib import Path
from typing import Any, NamedTuple

import yaml

from cliklab.core.errors import InputError, Key
from cliklab.core.files.locating import Text

_Loader = getattr(yaml, "CBaseLoader", yaml.BaseLoader)
_EMPTY = ("", "~", "null", "Null", "NULL")
_OWN_NAMES = ("start", "lock", "joints", "target", "variants", "args", "packages", "ik")
_DEEPEST = 40
_MOST_ALIASED = 100_000


class _Reading(NamedTuple):
    label: str
    folder: Path
    lines: dict[Key, int]
    most_values: int


def parse(text: str, label: str, folder: Path | None = None) -> tuple[Any, dict[Key, int]]:
    """The document's data, and the line of every key and list item."""
    try:
        _check_depth(text, label)
        root = yaml.compose(text, Loader=_Loader)
    except yaml.MarkedYAMLError as error:
        marks = [mark.line + 1 for mark in (error.problem_mark, error.context_mark) if mark]
        begun = f" ({error.context} begun on line {marks[-1]})" if len(set(marks)) > 1 else ""
        tabbed = "\t" in "".join(text.splitlines()[marks[0] - 1 : marks[0]])
        hint = " Indent with spaces, not tabs." if tabbed else ""
        raise InputError(f"{label}:{marks[0]}: not valid YAML: {error.problem}{begun}.{hint}") from None
    except (yaml.YAMLError, UnicodeError):
        raise InputError(f"{label}: not a YAML text file: it holds control characters.") from None
    lines: dict[Key, int] = {}
    # Without aliases, a document has fewer values than characters.
    reading = _Reading(label, folder or Path(), lines, max(_MOST_ALIASED, len(text)))
    return (None if root is None else _value(root, (), reading)), lines


def _check_depth(text: str, label: str) -> None:
    """LibYAML builds nodes by recursion, and would crash on absurd nesting."""
    depth = 0
    for event in yaml.parse(text, Loader=_Loader):
        depth += isinstance(event, yaml.CollectionStartEvent) - isinstance(event, yaml.CollectionEndEvent)
        if depth > _DEEPEST:
            raise InputError(f"{label}: nested deeper than the limit of {_DEEPEST} levels.")


def _value(node: yaml.Node, key: Key, reading: _Reading) -> Any:
    label, folder, lines, most_values = reading
    lines.setdefault(key, node.start_mark.line + 1)
    if len(key) > _DEEPEST or len(lines) > most_values:
        raise InputError(
            f"{label}: aliases expand past the limit of {_DEEPEST} levels or {most_values:,} values."
        )
    if isinstance(node, yaml.ScalarNode):
        text = Text(node.value)
        text.folder = str(folder)
        return None if not node.style and text in _EMPTY else text
    if isinstance(node, yaml.SequenceNode):
        return [_value(item, (*key, i), reading) for i, item in enumerate(node.value)]
    mapping: dict[str, Any] = {}
    # A section's keys match in any letter case; names of joints, variants and a user's law's arguments do not.
    folded: dict[str, str] = {}
    merged: dict[str, Any] = {}
    for name_node, value_node in node.value:
        name, line = name_node.value, name_node.start_mark.line + 1
        if not isinstance(name, str):
            raise InputError(f"{label}:{line}: a key must be plain text.")
        if twin := next((other for other in (name, folded.get(name.casefold())) if other in mapping), None):
            raise InputError(
                f"{label}:{line}: the key '{name}' is repeated; it is also on line {lines[*key, twin]}."
            )
        lines[*key, name] = line
        if not key or str(key[-1]).casefold() not in _OWN_NAMES:
            folded[name.casefold()] = name
        value = _value(value_node, (*key, name), reading)
        parts = value if isinstance(value, list) else [value]
        if name == "<<" and all(isinstance(part, dict) for part in parts):
            merged = {k: v for part in reversed(parts) for k, v in part.items()}
        else:
            mapping[name] = value
    return merged | mapping
