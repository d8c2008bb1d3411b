"""Changing a scenario's keys: for variants, `--set`, sweeps and `extends`."""

import re
from collections.abc import Mapping
from dataclasses import replace

from cliklab.core.errors import find_name
from cliklab.core.settings.document import Document
from cliklab.core.settings.section import Section
from cliklab.ik.obstacles import SHAPES
from cliklab.ik.paths.kinds import PATHS
from cliklab.ik.secondary.kinds import TASKS
from cliklab.planning.programs.program import PlanSpec
from cliklab.planning.programs.steps import MOVES
from cliklab.robots.spec import ORIGINS
from cliklab.scenario import plugins
from cliklab.scenario.registry import SCHEMES

# The key that a bare name under a section stands for, and the kinds of section that it chooses among.
_SHORT_FORMS = {"robot": "model", "ik": "scheme", "trajectory": "path"}
_KINDS: dict[str, tuple[Mapping[str, type[Section]], str]] = {
    "ik": (SCHEMES, "inverse"),
    "trajectory": (PATHS, "line"),
}
# Wherever such a section stands: the dotted key that chooses its kind, the kinds, and the default.
_CHOOSERS: dict[str, tuple[Mapping[str, type[Section]], str]] = {
    r"ik\.scheme": _KINDS["ik"],
    r"(.+\.)?trajectory\.path": _KINDS["trajectory"],
    r"ik\.secondary[^a-z]*\.task": (TASKS, ""),
    r"program[^a-z]*\.move": (MOVES, ""),
    r"obstacles[^a-z]*\.shape": (SHAPES, ""),
}
# A key keeps its meaning among the kinds that inherit it from one class. These keep it in any kind, and those in none.
_ALIKE = {"rotate", "gain", "kp", "kd", "weights", "radius", "trajectory"}
_UNLIKE = {"target", "at_least", "axes"}
# In a trajectory or a move, setting one of these drops the other.
_ALTERNATIVES = {"by": "to", "to": "by", "center": "center_by", "center_by": "center"} | {
    "speed": "duration",
    "duration": "speed",
}
_NOTHING = Document.from_data(None)


def _chooser(dotted: str) -> tuple[Mapping[str, type[Section]], str] | None:
    return next(
        (kinds for pattern, kinds in _CHOOSERS.items() if re.fullmatch(pattern, dotted.casefold())), None
    )


def chooses_kind(dotted: str) -> bool:
    section, _, key = dotted.casefold().partition(".")
    return key in ("", _SHORT_FORMS.get(section)) or _chooser(dotted) is not None


def overridden(document: Document, changes: Mapping[str, Document]) -> Document:
    """With other values under dotted keys. A new scheme or path comes first, since it drops keys of the old one."""
    for dotted, value in sorted(changes.items(), key=lambda change: not chooses_kind(change[0])):
        section, _, key = dotted.casefold().partition(".")
        if key and section in _SHORT_FORMS and isinstance(document.get(section), str):
            name = document.part(section)
            document = document.replaced(section, replace(name, data={_SHORT_FORMS[section]: name.data}))
        if chooser := _chooser(dotted):
            document = _without_other_meanings(document, dotted, value, *chooser)
        place, _, last = dotted.rpartition(".")
        alternative = (
            re.search(r"(trajectory|^program\W*\d+\W*)$", place.casefold())
            and (other := _ALTERNATIVES.get(last.casefold()))
            and f"{place}.{other}"
        )
        if alternative and value.data is not None and alternative not in changes:
            document = document.replaced(alternative, _NOTHING)
        document = document.replaced(dotted, value)
    return document


def _without_other_meanings(
    document: Document, dotted: str, value: Document, kinds: Mapping[str, type[Section]], default: str
) -> Document:
    """Less the keys that the new kind lacks, or understands otherwise. A misspelt key stays, to be reported."""
    place, _, chooser = dotted.rpartition(".")
    if not isinstance(written := document.at(place), dict):
        return document
    is_programs = place.casefold() == "ik" and document.get("program") is not None
    default = "planned" if is_programs else default
    names = written.get(find_name(chooser, written)) or default, value.data or default
    for name in names:
        plugins.provide(name or None)
    old, new = (kinds.get(find_name(str(name), kinds) or "") for name in names)
    if new is None or str(names[0]).casefold() == str(names[1]).casefold():
        return document
    for key in written:
        is_foreign = not _has(new, key) and any(_has(kind, key) for kind in kinds.values())
        if is_foreign or (old and _has(old, key) and _has(new, key) and not _means_alike(old, new, key)):
            if is_programs and key.casefold() in PlanSpec.model_fields and document.get("plan", key) is None:
                document = document.replaced(
                    f"plan.{key}", document.part(place, key)
                )  # so the plan stays the same
            document = document.replaced(f"{place}.{key}", _NOTHING)
    return document


def _means_alike(old: type[Section], new: type[Section], key: str) -> bool:
    def origin(kind: type[Section]) -> type:
        field = kind.fields_by_key()[str(find_name(key, kind.fields_by_key()))]
        return [
            each for each in kind.__mro__ if field in vars(each).get("__annotations__", ()) or each is kind
        ][-1]

    return key.casefold() in _ALIKE or (key.casefold() not in _UNLIKE and origin(old) is origin(new))


def _has(kind: type[Section], key: str) -> bool:
    return find_name(key, kind.fields_by_key()) is not None


def takes(document: Document, dotted: str) -> bool:
    """False for a key of `ik` or `trajectory` that belongs to another scheme or path than this scenario's."""
    section, _, key = dotted.casefold().partition(".")
    if section not in _KINDS or not key:
        return True
    (kinds, default), chosen = _KINDS[section], document.get(section)
    default = "planned" if section == "ik" and document.get("program") is not None else default
    name = chosen if isinstance(chosen, str) else document.get(section, _SHORT_FORMS[section])
    kind = kinds.get(find_name(str(name or default), kinds) or "")
    return kind is None or _has(kind, re.split(r"[.\[]", key)[0])


def extended(parent: Document, child: Document) -> Document:
    """The child's sections laid over the parent's key by key. Another robot, and variants, replace the old whole.

    A program replaces a trajectory, and the other way round.
    """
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
            form = "{}[{}]" if section.casefold() == "others" else "{}.{}"  # a link's name may have dots
            changes |= {form.format(section, key): child.part(section, key) for key in value}
    for own, other in (("program", "trajectory"), ("trajectory", "program"), ("trajectory", "plan")):
        if child.get(own) is not None and parent.get(other) is not None:
            parent = parent.replaced(other, _NOTHING)
    merged = overridden(parent, {key: value for key, value in changes.items() if key.casefold() != "extends"})
    return replace(merged, origins=merged.origins | {(): child.origins[()]})
