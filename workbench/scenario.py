"""The scenario: its keys, its overrides and variants, and the problem it sets."""

import os
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated, Any

import numpy as np

from cliklab import scenarios, yaml_reader
from cliklab.document import Document, Located
from cliklab.ik.missions.contact import Contact
from cliklab.ik.missions.cooperation import Cooperation
from cliklab.ik.missions.legs import LegTracking
from cliklab.ik.missions.mission import Mission
from cliklab.ik.obstacles import AnyObstacle
from cliklab.ik.problem import Problem
from cliklab.ik.scheme import Scheme
from cliklab.ik.trajectory import PATHS, AnyTrajectory
from cliklab.robot_files import anchored, build_robot
from cliklab.robots.axes import AnyAxes, axis_indices
from cliklab.robots.errors import InputError, find_name, log, unknown, within
from cliklab.robots.families.dual_arm import DualArm
from cliklab.robots.joint_spec import joint_values
from cliklab.robots.robot import Robot
from cliklab.robots.section import JointValues, Section, by_kind
from cliklab.robots.spec import RobotSpec
from cliklab.robots.units import Quantity
from cliklab.schemes import SCHEMES
from cliklab.sim.settings import SimSpec

VERSION = 1
BUNDLED = {path.stem: path for path in sorted(Path(scenarios.__file__).parent.glob("*.yaml"))}

Source = str | os.PathLike[str] | Mapping[str, Any]

# The key that a bare name under a section stands for, and the kinds of section that it chooses among.
_SHORT_FORMS = {"robot": "model", "ik": "scheme", "trajectory": "path"}
_KINDS: dict[str, Mapping[str, type[Section]]] = {"ik": SCHEMES, "trajectory": PATHS}
_DEFAULT_KINDS = {"ik": "inverse", "trajectory": "line"}


class Keys(Section):
    """The top level of a scenario file."""

    version: int = VERSION
    description: str | None = None
    robot: RobotSpec
    start: JointValues | None = None
    task: AnyAxes | None = None
    trajectory: AnyTrajectory
    ik: Annotated[Scheme, by_kind("scheme", SCHEMES, default="inverse")]
    relative: Cooperation | None = None
    surface: Contact | None = None
    obstacles: list[AnyObstacle] | None = None
    sim: SimSpec = SimSpec()
    variants: dict[str, dict[str, Any] | None] | None = None

    @classmethod
    def expand(cls, written: object) -> object:
        if isinstance(written, dict) and written.get(key := find_name("ik", written) or "ik") is None:
            return {**written, key: {}}
        return written

    def check(self) -> None:
        if self.version != VERSION:
            raise InputError(
                f"this cliklab reads version {VERSION}; a newer one may read {self.version}.", "version"
            )
        self.one_of("relative", "surface")

    def mission(self, robot: Robot) -> tuple[str, Mission]:
        """The main task, with the key that asks for it."""
        if self.task == "legs":
            return "task", LegTracking()
        if self.surface:
            return "surface", self.surface
        if self.relative or isinstance(robot, DualArm):
            return "relative", self.relative or Cooperation()
        return "task", Mission()


@dataclass(frozen=True)
class Plan:
    """A scenario that has been read and checked."""

    problem: Problem
    sim: SimSpec
    resolved: dict[str, Any]  # the scenario with every default filled in


@dataclass(frozen=True)
class Scenario:
    name: str
    document: Document
    file: Path | None = None

    @staticmethod
    def open(source: Source) -> "Scenario":
        """From a file, a result folder, a bundled name or a mapping."""
        if isinstance(source, Mapping):
            return Scenario("scenario", Document.from_data(source))
        file = _scenario_file(os.fspath(source))
        document = Document.from_file(file)
        if not isinstance(document.data, dict):
            raise InputError(
                f"{file} is not a scenario: that is a YAML mapping with a robot and a trajectory."
            )
        return Scenario(
            file.absolute().parent.name if file.name == "scenario.yaml" else file.stem, document, file
        )

    def overridden(self, changes: Mapping[str, Document]) -> "Scenario":
        """With other values under dotted keys. A new scheme or path drops the keys that only the old one has."""
        document = self.document
        for dotted, value in sorted(changes.items(), key=lambda change: not _chooses_kind(change[0])):
            section, _, key = dotted.casefold().partition(".")
            if key and section in _SHORT_FORMS and isinstance(document.get(section), str):
                name = document.part(section)
                document = document.replaced(section, replace(name, data={_SHORT_FORMS[section]: name.data}))
            if key and section in _KINDS and key == _SHORT_FORMS[section]:
                document = _without_foreign_keys(document, section, str(value.data))
            document = document.replaced(dotted, value)
        return replace(self, document=document)

    def with_settings(self, settings: Iterable[str]) -> "Scenario":
        """With overrides written as KEY=VALUE."""
        changes = {}
        for setting in settings:
            key, equals, text = setting.partition("=")
            if not (equals and key.strip()):
                raise InputError(f"--set takes KEY=VALUE, such as ik.dt=2ms, not '{setting}'.")
            place = f"--set {setting}"
            changes[key.strip()] = Document.from_data(yaml_reader.parse(text, place)[0], place)
        return self.overridden(changes)

    def takes(self, setting: str) -> bool:
        """False for a key of `ik` or `trajectory` that belongs to another scheme or path than this one's."""
        section, _, key = setting.partition("=")[0].strip().casefold().partition(".")
        if section not in _KINDS:
            return True
        chosen = self.document.get(section)
        name = chosen if isinstance(chosen, str) else self.document.get(section, _SHORT_FORMS[section])
        kind = _KINDS[section].get(find_name(str(name or _DEFAULT_KINDS[section]), _KINDS[section]) or "")
        return not (kind and key) or re.split(r"[.\[]", key)[0] in kind.model_fields

    def variants(self) -> dict[str, "Scenario"]:
        return {
            label: self.overridden({key: self.document.part("variants", label, key) for key in changes or {}})
            for label, changes in (self.document.read(Keys).variants or {}).items()
        }

    def plan(self) -> Plan:
        keys = self.document.read(Keys)
        with self.document.blamed():
            with within("robot"):
                robot = build_robot(keys.robot, self.document.part("robot")).under(
                    np.array(keys.sim.gravity_vector)
                )
            task, (key, mission) = keys.task or robot.default_task, keys.mission(robot)
            with within(key):
                robot = mission.prepared(robot)
            start = dict(zip(robot.joint_names, robot.start.tolist(), strict=True))
            if keys.start is not None:
                with within("start"):
                    start |= joint_values(keys.start, robot.joints)
            scheme, q = keys.ik.filled(), np.array([*start.values()])
            problem = Problem(
                robot, q, axis_indices(task), keys.trajectory, scheme, keys.obstacles or (), mission
            )
            problem.check()
            if getattr(keys.trajectory, "rotate", None) and (problem.axes < 3).all():
                log.warning("The task tracks no orientation, so the trajectory's rotate has no effect.")
            with within("sim"):
                sim = keys.sim.filled(robot, scheme.dt, problem.samples)
        filled = {
            key: mission,
            "robot": anchored(keys.robot, self.document.part("robot")),
            "start": {name: Quantity(value) for name, value in start.items()},
            "task": task,
            "ik": scheme,
            "sim": sim,
            "variants": None,
        }
        return Plan(problem, sim, _written(keys.model_copy(update=filled)))


def plans_of(scenarios: Mapping[str, Scenario], settings: Sequence[str]) -> dict[str, Plan]:
    """Plan several runs with the same overrides. A scheme's own key goes to the runs whose scheme takes it."""
    first = [setting for setting in settings if _chooses_kind(setting.partition("=")[0].strip())]
    chosen = {label: scenario.with_settings(first) for label, scenario in scenarios.items()}
    rest = {
        setting: [each.takes(setting) for each in chosen.values()]
        for setting in settings
        if setting not in first
    }
    return {
        label: scenario.with_settings(
            setting for setting, taken in rest.items() if taken[i] or not any(taken)
        ).plan()
        for i, (label, scenario) in enumerate(chosen.items())
    }


def _written(value: Any) -> Any:
    """Sections as the plain data that reads back into them."""
    if isinstance(value, Section):
        return {key: _written(item) for key, item in value if item is not None}
    if isinstance(value, Quantity):
        return f"{value.value!r} {value.unit}" if value.unit else value.value
    if isinstance(value, dict):
        return {key: _written(item) for key, item in value.items()}
    return [_written(item) for item in value] if isinstance(value, list) else value


def _chooses_kind(dotted: str) -> bool:
    section, _, key = dotted.casefold().partition(".")
    return key in ("", _SHORT_FORMS.get(section))


def _without_foreign_keys(document: Document, section: str, kind: str) -> Document:
    kinds = _KINDS[section]
    written, name = document.get(section), find_name(kind, kinds)
    if name is None or not isinstance(written, dict):
        return document
    for key in written:
        used_elsewhere = any(find_name(key, other.model_fields) for other in kinds.values())
        if used_elsewhere and not find_name(key, kinds[name].model_fields):
            document = document.replaced(f"{section}.{key}", Document.from_data(None))
    return document


def _scenario_file(source: str) -> Path:
    path = Path(source)
    if os.path.isfile(path):  # noqa: PTH113 (never raises)
        return path
    if name := find_name(source, BUNDLED):
        return BUNDLED[name]
    if os.path.isfile(path / "scenario.yaml"):  # noqa: PTH113
        return path / "scenario.yaml"
    if os.path.isdir(path):  # noqa: PTH112
        raise Located(f"{source} is a folder with no scenario.yaml; name a scenario file.")
    if path.suffix or len(path.parts) > 1:
        near = [file.name for file in path.parent.glob("*.y*ml")]
        raise Located(
            f"there is no file {source}." + (f" Beside it: {', '.join(sorted(near)[:10])}." if near else "")
        )
    raise Located(unknown("scenario", source, BUNDLED) + " Or give a YAML file.")
