"""From a robot section to a robot, through the catalogue entries and files that it names."""

import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from cliklab.document import Document
from cliklab.robots.arm import Arm
from cliklab.robots.builders import ArmBuilder, Builder, DualArmBuilder, FlexibleBuilder, TriceptBuilder
from cliklab.robots.catalogue import CATALOGUE
from cliklab.robots.dh import TableUnits, tree_from_dh
from cliklab.robots.dh_file import read_dh_file
from cliklab.robots.errors import InputError, within
from cliklab.robots.robot import Robot, require
from cliklab.robots.spec import RobotSpec
from cliklab.robots.urdf_reader import read_urdf

_DEEPEST = 20  # robot files built on one another


def load_robot(model: str | os.PathLike[str] | Mapping[str, Any] | None = None, **keys: Any) -> Robot:
    """A robot from the catalogue, a URDF or xacro file, a robot YAML file or a DH table.

    Takes the keys of a scenario's `robot` section: `load_robot("arm.urdf", tip="tool0")`.
    """
    document = Document.from_data(
        {**model, **keys} if isinstance(model, Mapping) else {"model": model, **keys}
    )
    with document.blamed():
        return builder_of(document.read(RobotSpec)).build()


def builder_of(spec: RobotSpec, opened: tuple[Path, ...] = ()) -> Builder:
    builder: Builder
    if spec.model is not None:
        builder = _from_file(CATALOGUE.get(spec.model) or Path(spec.model), spec, opened)
    elif spec.arms is not None:
        arms = []
        for i, arm in enumerate(spec.arms):
            with within("arms", i):
                arms.append(require(Arm, builder_of(arm, opened).build(), "each of the two"))
        builder = DualArmBuilder(" and ".join(arm.name for arm in arms), arms)
    elif spec.beams is not None:
        builder = FlexibleBuilder("the flexible arm", spec.beams)
    elif spec.parallel is not None:
        builder = TriceptBuilder("tricept")
    elif isinstance(spec.links, str):
        with within("links"):
            rows = read_dh_file(Path(spec.links), spec.units or TableUnits())
        builder = ArmBuilder(tree_from_dh(Path(spec.links).stem, str(spec.dh), rows))
    else:
        builder = ArmBuilder(tree_from_dh("the arm", str(spec.dh), spec.links or []))
    builder.apply(spec)
    return builder


def _from_file(file: Path, spec: RobotSpec, opened: tuple[Path, ...]) -> Builder:
    if file.suffix.lower() not in (".yaml", ".yml"):
        with within("model"):
            return ArmBuilder(read_urdf(file, spec.args or {}, spec.packages or {}))
    if file.resolve() in opened or len(opened) > _DEEPEST:
        raise InputError(f"{file.name} is built on itself, or on more than {_DEEPEST} files.", "model")
    document = Document.from_file(file)
    with document.blamed():
        inner = document.read(RobotSpec)
        passed = {
            key: (getattr(inner, key) or {}) | given
            for key in ("args", "packages")
            if (given := getattr(spec, key))
        }
        builder = builder_of(inner.model_copy(update=passed), (*opened, file.resolve()))
    builder.name = file.stem
    if isinstance(builder, ArmBuilder) and file in CATALOGUE.values():
        builder.tree = replace(builder.tree, caveats=())  # what it assumes stands in its file
    return builder
