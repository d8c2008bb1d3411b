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
from cliklab.robots.dh import tree_from_dh
from cliklab.robots.errors import InputError, find_name, unknown, within
from cliklab.robots.files import locate, places
from cliklab.robots.robot import Robot, require
from cliklab.robots.spec import RobotSpec
from cliklab.robots.urdf_reader import read_urdf


def load_robot(model: str | os.PathLike[str] | Mapping[str, Any] | None = None, **keys: Any) -> Robot:
    """A robot from the catalogue, a URDF file, a robot YAML file or a DH table.

    Takes the keys of a scenario's `robot` section: `load_robot("arm.urdf", tip="tool0")`.
    """
    document = Document.from_data(
        {**model, **keys} if isinstance(model, Mapping) else {"model": model, **keys}
    )
    with document.blamed():
        return build_robot(document.read(RobotSpec), document)


def build_robot(spec: RobotSpec, document: Document) -> Robot:
    return _builder(spec, document, ()).build()


def _model_file(model: str, document: Document) -> Path:
    """The file behind the `model` of a robot section."""
    if name := find_name(model, CATALOGUE):
        return CATALOGUE[name]
    folder = document.origin(("model",)).folder
    if file := locate(model, folder):
        return file
    if Path(model).suffix or "/" in model:
        raise InputError(f"there is no file {places(model, folder)[0]}.", "model")
    raise InputError(unknown("robot", model, CATALOGUE) + " Or give a URDF file.", "model")


def anchored(spec: RobotSpec, document: Document) -> RobotSpec:
    """The section with its files named so that they are found from any folder."""
    if spec.arms:
        return spec.model_copy(
            update={"arms": [anchored(arm, document.part("arms", i)) for i, arm in enumerate(spec.arms)]}
        )
    if spec.model is None or find_name(spec.model, CATALOGUE):
        return spec
    return spec.model_copy(update={"model": str(_model_file(spec.model, document).resolve())})


def _builder(spec: RobotSpec, document: Document, opened: tuple[Path, ...]) -> Builder:
    builder: Builder
    if spec.model is not None:
        builder = _from_file(_model_file(spec.model, document), opened)
    elif spec.arms is not None:
        arms = []
        for i, arm in enumerate(spec.arms):
            with within("arms", i):
                arms.append(
                    require(Arm, _builder(arm, document.part("arms", i), opened).build(), "each of the two")
                )
        builder = DualArmBuilder(" and ".join(arm.name for arm in arms), arms)
    elif spec.beams is not None:
        builder = FlexibleBuilder("the flexible arm", spec.beams)
    elif spec.parallel is not None:
        builder = TriceptBuilder("tricept")
    else:
        builder = ArmBuilder(tree_from_dh("the arm", str(spec.dh), spec.links or []))
    builder.apply(spec)
    return builder


def _from_file(file: Path, opened: tuple[Path, ...]) -> Builder:
    if file.suffix.lower() not in (".yaml", ".yml"):
        with within("model"):
            return ArmBuilder(read_urdf(file))
    if file.resolve() in opened:
        raise InputError(f"{file.name} is built on itself.", "model")
    document = Document.from_file(file)
    with document.blamed():
        builder = _builder(document.read(RobotSpec), document, (*opened, file.resolve()))
    builder.name = file.stem
    if isinstance(builder, ArmBuilder) and file in CATALOGUE.values():
        builder.tree = replace(builder.tree, caveats=())  # what it assumes stands in its file
    return builder
