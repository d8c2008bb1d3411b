"""From a robot section to a robot, through the catalogue entries and files that it names."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from cliklab.document import Document
from cliklab.robots.arm import Arm
from cliklab.robots.builders import ArmBuilder, Builder, DualArmBuilder, FlexibleBuilder, TriceptBuilder
from cliklab.robots.catalogue import CATALOGUE
from cliklab.robots.dh import TableUnits, tree_from_dh
from cliklab.robots.dh_file import read_dh_file
from cliklab.robots.errors import InputError, within
from cliklab.robots.robot import require
from cliklab.robots.spec import RobotSpec
from cliklab.robots.urdf_reader import read_urdf

Opened = tuple[Path, ...]  # the robot files that are being read, each built on the next
_DEEPEST = 20


def builder_of(spec: RobotSpec, opened: Opened = ()) -> Builder:
    builder = _BY_ORIGIN[spec.origin](spec, opened)
    builder.apply(spec)
    return builder


def _from_table(spec: RobotSpec, opened: Opened) -> Builder:
    if not isinstance(spec.links, str):
        return ArmBuilder(tree_from_dh("the arm", str(spec.dh), spec.links or []))
    with within("links"):
        rows = read_dh_file(Path(spec.links), spec.units or TableUnits())
    return ArmBuilder(tree_from_dh(Path(spec.links).stem, str(spec.dh), rows))


def _from_arms(spec: RobotSpec, opened: Opened) -> Builder:
    arms = []
    for i, arm in enumerate(spec.arms or ()):
        with within("arms", i):
            arms.append(require(Arm, builder_of(arm, opened).build(), "each of the two"))
    return DualArmBuilder(" and ".join(arm.name for arm in arms), arms)


def _from_model(spec: RobotSpec, opened: Opened) -> Builder:
    file = CATALOGUE.get(str(spec.model)) or Path(str(spec.model))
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


_BY_ORIGIN: dict[str, Callable[[RobotSpec, Opened], Builder]] = {
    "model": _from_model,
    "links": _from_table,
    "arms": _from_arms,
    "parallel": lambda spec, _: TriceptBuilder("tricept"),
    "beams": lambda spec, _: FlexibleBuilder("the flexible arm", spec.beams or []),
}
