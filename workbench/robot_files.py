"""From a robot section to a robot, through the catalogue entries and files that it names."""

import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from cliklab.document import Document
from cliklab.robots.arm import Arm
from cliklab.robots.catalogue import CATALOGUE
from cliklab.robots.dh import tree_from_dh
from cliklab.robots.errors import InputError, find_name, unknown, within
from cliklab.robots.files import locate, places
from cliklab.robots.spec import ArmBuilder, RobotSpec
from cliklab.robots.urdf_reader import read_urdf


def load_robot(model: str | os.PathLike[str] | Mapping[str, Any] | None = None, **keys: Any) -> Arm:
    """A robot from the catalogue, a URDF file, a robot YAML file or a DH table.

    Takes the keys of a scenario's `robot` section: `load_robot("arm.urdf", tip="tool0")`.
    """
    document = Document.from_data(
        {**model, **keys} if isinstance(model, Mapping) else {"model": model, **keys}
    )
    with document.blamed():
        return build_robot(document.read(RobotSpec), document)


def build_robot(spec: RobotSpec, document: Document) -> Arm:
    return _builder(spec, document, "arm", ()).build()


def model_file(model: str, document: Document) -> Path:
    """The file behind the `model` of a robot section."""
    if name := find_name(model, CATALOGUE):
        return CATALOGUE[name]
    folder = document.origin(("model",)).folder
    if file := locate(model, folder):
        return file
    if Path(model).suffix or "/" in model:
        raise InputError(f"there is no file {places(model, folder)[0]}.", "model")
    raise InputError(unknown("robot", model, CATALOGUE) + " Or give a URDF file.", "model")


def _builder(spec: RobotSpec, document: Document, name: str, opened: tuple[Path, ...]) -> ArmBuilder:
    if spec.model is None:
        builder = ArmBuilder(tree_from_dh(name, str(spec.dh), spec.links or []))
    elif (file := model_file(spec.model, document)).suffix.lower() in (".yaml", ".yml"):
        if file.resolve() in map(Path.resolve, opened):
            raise InputError(f"{file.name} is built on itself.", "model")
        inner = Document.from_file(file)
        with inner.blamed():
            builder = _builder(inner.read(RobotSpec), inner, file.stem, (*opened, file))
        # What the catalogue assumes stands in its files, and is not repeated at every run.
        caveats = () if file in CATALOGUE.values() else builder.tree.caveats
        builder.tree = replace(builder.tree, name=file.stem, caveats=caveats)
    else:
        with within("model"):
            builder = ArmBuilder(read_urdf(file))
    builder.apply(spec)
    return builder
