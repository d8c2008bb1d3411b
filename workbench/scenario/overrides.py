"""Changing a scenario's keys: for variants, `--set`, sweeps and `extends`."""

import re
from collections.abc import Mapping
from dataclasses import replace

from cliklab.core.errors import find_name
from cliklab.core.settings.document import Document
from cliklab.core.settings.section import Section
from cliklab.ik.paths.kinds import PATHS
from cliklab.robots.spec import ORIGINS
from cliklab.scenario.registry import SCHEMES

# The key that a bare name under a section stands for, and the kinds of section that it chooses among.
_SHORT_FORMS = {"robot": "model", "ik": "scheme", "trajectory": "path"}
_KINDS: dict[str, tuple[Mapping[str, type[Section]], str]] = {
    "ik": (SCHEMES, "inverse"),
    "trajectory": (PATHS, "line"),
}
# Setting one of these drops the other.
_ALTERNATIVES = {
    "trajectory.by": "trajectory.to",
    "trajectory.to": "trajectory.by",
    "trajectory.center": "trajectory.center_by",
    "trajectory.center_by": "trajectory.center",
}
_NOTHING = Document.from_data(None)


def chooses_kind(dotted: str) -> bool:
    section, _, key = dotted.casefold().partition(".")
    return key in ("", _SHORT_FORMS.get(section))


def overridden(document: Document, changes: Mapping[str, Document]) -> Document:
    """With other values under dotted keys. A new scheme or path comes first, since it drops keys of the old one."""
    for dotted, value in sorted(changes.items(), key=lambda change: not chooses_kind(change[0])):
        section, _, key = dotted.casefold().partition(".")
        if key and section in _SHORT_FORMS and isinstance(document.get(section), str):
            name = document.part(section)
            document = document.replaced(section, replace(name, data={_SHORT_FORMS[section]: name.data}))
        if section in _KINDS and key == _SHORT_FORMS[section]:
            for old in _keys_of_other_kinds(document.get(section), _KINDS[section][0], str(value.data)):
                document = document.replaced(f"{section}.{old}", _NOTHING)
        alternative = _ALTERNATIVES.get(dotted.casefold())
        if alternative and value.data is not None and alternative not in changes:
            document = document.replaced(alternative, _NOTHING)
        document = document.replaced(dotted, value)
    return document


def _keys_of_other_kinds(written: object, kinds: Mapping[str, type[Section]], name: str) -> list[str]:
    """A misspelt key is not among them: it stays, to be reported."""
    chosen = kinds.get(find_name(name, kinds) or "")
    if chosen is None or not isinstance(written, dict):
        return []
    return [
        key for key in written if not _has(chosen, key) and any(_has(kind, key) for kind in kinds.values())
    ]


def _has(kind: type[Section], key: str) -> bool:
    return find_name(key, kind.fields_by_key()) is not None


def takes(document: Document, dotted: str) -> bool:
    """False for a key of `ik` or `trajectory` that belongs to another scheme or path than this scenario's."""
    section, _, key = dotted.casefold().partition(".")
    if section not in _KINDS or not key:
        return True
    (kinds, default), chosen = _KINDS[section], document.get(section)
    name = chosen if isinstance(chosen, str) else document.get(section, _SHORT_FORMS[section])
    kind = kinds.get(find_name(str(name or default), kinds) or "")
    return kind is None or _has(kind, re.split(r"[.\[]", key)[0])


def extended(parent: Document, child: Document) -> Document:
    """The child's sections laid over the parent's key by key. Another robot, and variants, replace the old whole."""
    changes = {}
    for section, value in child.data.items():
        if section.casefold() in _KINDS and isinstance(value, str) and parent.get(section):
            changes[f"{section}.{_SHORT_FORMS[section.casefold()]}"] = child.part(section)
            continue
        whole = (
            not isinstance(value, dict)
            or not isinstance(parent.get(section), dict | str)
            or section.casefold() in ("variants", "sweep", "start")
        )
        if whole or (section.casefold() == "robot" and any(find_name(key, value) for key in ORIGINS)):
            changes[section] = child.part(section)
        else:
            changes |= {f"{section}.{key}": child.part(section, key) for key in value}
    merged = overridden(parent, {key: value for key, value in changes.items() if key.casefold() != "extends"})
    return replace(merged, origins=merged.origins | {(): child.origins[()]})
