"""A scenario as it was written: where it comes from, its overrides and its variants."""

import functools
import numbers
import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from cliklab import scenarios
from cliklab.core.errors import InputError, find_name, log, unknown
from cliklab.core.files.locating import folder_of
from cliklab.core.settings import yaml_reader
from cliklab.core.settings.document import Document
from cliklab.loaded_robot import as_section
from cliklab.scenario import overrides
from cliklab.scenario.cell import Cell, Spec, build
from cliklab.scenario.keys import Keys

BUNDLED = {path.stem: path for path in sorted(Path(scenarios.__file__).parent.glob("*.yaml"))}
_LONGEST_LINEAGE = 20

Source = str | os.PathLike[str] | Mapping[str, Any]
Settings = Mapping[str, Any] | Sequence[str] | None  # overrides by dotted key, or each as KEY=VALUE
Changes = Mapping[str, Document]


@dataclass(frozen=True)
class Scenario:
    name: str
    document: Document
    file: Path | None = None
    by_name: bool = False

    @staticmethod
    def open(source: Source) -> "Scenario":
        """From a file, a result folder, a bundled name or a mapping."""
        if isinstance(source, Mapping):
            document = Document.from_data({key: as_section(value) for key, value in source.items()})
            return Scenario("scenario", _with_ancestors(document, ()))
        if not isinstance(source, str | os.PathLike):
            raise InputError(f"a scenario is a file, a bundled name or a mapping, not {source!r}.")
        file = _scenario_file(os.fspath(source), Path())
        name = file.absolute().parent.name if file.name == "scenario.yaml" else file.stem
        return Scenario(
            name, _read(file, ()), file, by_name=file in BUNDLED.values() and not os.path.isfile(source)
        )

    @property
    def is_installed(self) -> bool:
        """Whether it is a bundled one, other than a file of cliklab's source that was named by its path."""
        folder = Path(scenarios.__file__).resolve().parent
        inside = self.file is not None and self.file.resolve().parent == folder
        return inside and (self.by_name or not (folder.parent / "pyproject.toml").is_file())

    def overridden(self, changes: Changes) -> "Scenario":
        return replace(self, document=overrides.overridden(self.document, changes))

    def variants(self) -> dict[str, "Scenario"]:
        """What is no mapping is passed over here: reading the scenario reports it."""
        written = self.document.get("variants")
        return {
            label: self.overridden({key: self.document.part("variants", label, key) for key in changes or {}})
            for label, changes in (written.items() if isinstance(written, dict) else ())
            if isinstance(changes, dict | None)
        }

    @property
    def has_motion(self) -> bool:
        """Whether it can be run, and is not only there to be extended."""
        return any(self.document.get(key) is not None for key in ("trajectory", "program"))

    def cell(self) -> Cell:
        return build(load(self))


def load(scenario: Scenario) -> Spec:
    """The stage `load`. It parses and checks the keys, and neither builds a robot nor solves anything."""
    with scenario.document.blamed():
        return Spec(scenario.name, scenario.document.read(Keys), scenario.document)


def listed(given: Any) -> list[Any]:
    """An argument that takes one thing or several."""
    if given is None:
        return []
    return list(given) if isinstance(given, Iterable) and not isinstance(given, str | Mapping) else [given]


def whole_number(name: str, value: object, least: int) -> None:
    if value is not None and not (isinstance(value, numbers.Integral) and int(value) >= least):
        raise InputError(f"{name} must be a whole number, at least {least}; not {value!r}.")


def read_settings(settings: Settings) -> dict[str, Document]:
    if isinstance(settings, Mapping):
        return {
            str(key): Document.from_data(as_section(value), f"settings[{key!r}]")
            for key, value in settings.items()
        }
    changes = {}
    for setting in map(str, listed(settings)):
        key, equals, text = setting.partition("=")
        if not (equals and key.strip()):
            raise InputError(f"--set takes KEY=VALUE, such as ik.dt=2ms, not '{setting}'.")
        place = f"--set {setting}"
        changes[key.strip()] = Document.from_data(yaml_reader.parse(text, place)[0], place)
    return changes


def overridden_alike(runs: Mapping[str, Scenario], changes: Changes) -> dict[str, Scenario]:
    """Several runs with the same overrides. A scheme's own key goes to the runs whose scheme takes it."""
    first = {key: value for key, value in changes.items() if overrides.chooses_kind(key)}
    chosen = {label: scenario.overridden(first) for label, scenario in runs.items()}
    takers = {
        key: [label for label, each in chosen.items() if overrides.takes(each.document, key)] or list(chosen)
        for key in changes
        if key not in first
    }
    return {
        label: each.overridden({key: changes[key] for key in takers if label in takers[key]})
        for label, each in chosen.items()
    }


def _read(file: Path, lineage: tuple[Path, ...]) -> Document:
    document = Document.from_file(file)
    if not isinstance(document.data, dict):
        raise InputError(f"{file} is not a scenario: that is a YAML mapping with a robot and a trajectory.")
    return _with_ancestors(document, (*lineage, file.resolve()))


def _with_ancestors(document: Document, lineage: tuple[Path, ...]) -> Document:
    written = document.get("extends")
    if written is None:
        return document
    try:
        files = [
            _parent_file(each, lineage)
            for each in (written if isinstance(written, list) and written else [written])
        ]
    except InputError as error:
        raise document.located([InputError(str(error), "extends")]) from None
    return functools.reduce(overrides.extended, [*(_read(file, lineage) for file in files), document])


def _parent_file(parent: object, lineage: tuple[Path, ...]) -> Path:
    if not isinstance(parent, str):
        raise InputError("needs a scenario, or a list of them: each a file or a bundled name.")
    file = _scenario_file(parent, folder_of(parent))
    if file.resolve() in lineage:
        raise InputError(
            f"the scenarios extend each other in a cycle: {' -> '.join(each.name for each in (*lineage, file))}."
        )
    if len(lineage) >= _LONGEST_LINEAGE:
        raise InputError(f"passes the limit of {_LONGEST_LINEAGE} scenarios that extend one another.")
    return file


def _scenario_file(source: str, folder: Path) -> Path:
    path = folder / source
    if os.path.isfile(path):
        return path
    stored = path / "scenario.yaml"
    if name := find_name(source, BUNDLED):
        if os.path.isfile(stored):
            log.warning(
                "Taking the bundled scenario %s. For the folder of that name, write ./%s", name, source
            )
        return BUNDLED[name]
    if os.path.isfile(stored):
        return stored
    if os.path.isdir(path):
        raise InputError(f"{path} is a folder with no scenario.yaml; name a scenario file.")
    if path.suffix or len(Path(source).parts) > 1:
        near = (
            sorted(file.name for file in path.parent.glob("*.y*ml"))[:10]
            if os.path.isdir(path.parent)
            else []
        )
        raise InputError(f"there is no file {path}." + (f" Beside it: {', '.join(near)}." if near else ""))
    raise InputError(unknown("scenario", source, BUNDLED) + " Or give a YAML file.")


def unless_robot(source: str, robot_keys: Mapping[str, Any]) -> Scenario | None:
    """For an argument that is either a scenario or a robot. `robot_keys` are the flags that only a robot takes."""
    if os.path.isfile(source):
        written = (
            Document.from_file(Path(source)) if Path(source).suffix.lower() in (".yaml", ".yml") else None
        )
        is_scenario = (
            written and isinstance(written.data, dict) and (written.get("robot") or written.get("extends"))
        )
    else:
        is_scenario = os.path.isdir(source) or find_name(source, BUNDLED)
    if is_scenario and any(robot_keys.values()):
        raise InputError(f"{source} is a scenario, so set tip, dh, args or packages in its robot section.")
    return Scenario.open(source) if is_scenario else None
