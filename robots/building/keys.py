"""The keys of the `robot` section that no one family owns."""

import os
import re
from contextlib import suppress
from typing import Annotated

from pydantic import BeforeValidator, PlainValidator, ValidationError

from cliklab.core.errors import InputError, find_name, unknown
from cliklab.core.files.locating import existing_file, folder_of, locate, places
from cliklab.core.files.remote import is_remote, local_copy
from cliklab.core.settings.pose import PoseSpec
from cliklab.core.settings.section import File, JointValue, JointValues, Section, accepting, by_form, named
from cliklab.robots.building.tools import ToolSpec
from cliklab.robots.catalogue import CATALOGUE
from cliklab.robots.formats.dh import DHRow, TableUnits
from cliklab.robots.formats.joint_keys import JointLimits

_PACKAGE_FORMS = {"single": str, "list": list[str], "mapping": dict[str, str]}


def _model(written: object) -> str:
    """A catalogue name, or the absolute path of a file."""
    if isinstance(written, str) and (name := find_name(written, CATALOGUE)):
        return name
    if (
        isinstance(written, str)
        and not re.search(r"[./\\]", written)
        and not locate(written, folder_of(written))
    ):
        raise InputError(unknown("robot", written, CATALOGUE) + " Or give a URDF file.")
    return existing_file(written)


def _argument(written: object) -> str:
    """xacro evaluates what it is given, so a scenario may give it plain values only."""
    text = str(written).lower() if isinstance(written, bool) else str(written)
    if isinstance(written, dict | list) or not re.fullmatch(r"[\w\s.,:/\\+~@=-]*", text) or "__" in text:
        raise InputError("a xacro argument must be a plain word, number or path.")
    return (
        "" if written is None else text.replace("\\", "/")
    )  # which Windows takes too, and which escapes nothing


def _packages(written: object) -> dict[str, str]:
    listed = written if isinstance(written, list) else [written]
    folders = {}
    for name, folder in written.items() if isinstance(written, dict) else enumerate(listed):
        folders[str(name)] = os.path.abspath(local_copy(next(places(str(folder), folder_of(folder)))))
        if not (os.path.isdir(folders[str(name)]) or is_remote()):  # of an unused folder there is no copy
            raise InputError(f"there is no folder {folders[str(name)]}.")
    return folders


class RobotKeys(Section):
    description: str | None = None
    """Free text."""
    sources: list[str] | None = None
    """Where the values come from."""
    model: Annotated[str, PlainValidator(_model)] | None = None
    """A catalogue name, or a URDF, xacro, MJCF, DH table or robot YAML file."""
    args: dict[str, Annotated[str, BeforeValidator(_argument)]] | None = None
    """The arguments of a xacro file."""
    packages: (
        Annotated[dict[str, str], accepting(BeforeValidator(_packages), "forms", _PACKAGE_FORMS)] | None
    ) = None
    """Folders of ROS packages, or folders that hold them; or a folder for each package's name."""
    dh: Annotated[str, named("DH convention", ("standard", "modified"))] | None = None
    """The convention of the DH table."""
    links: Annotated[list[DHRow] | File, by_form(list=list[DHRow], single=File)] | None = None
    """The rows of a DH table, or a CSV or TSV file of them."""
    units: TableUnits | None = None
    """The units of the DH table's bare numbers."""
    root: str | None = None
    """The link the arm starts from; what is not below it is left out."""
    tip: Annotated[str | list[str], by_form(single=str, list=list[str])] | None = None
    """The link to move, or a list of them; needed where the robot has several ends."""
    base: PoseSpec | None = None
    """The pose of the root link in the world."""
    srdf: File | None = None
    """An SRDF file, for the pairs of links that may touch."""
    tool: ToolSpec | None = None
    """The pose of the tracked frame in the first tip link, and perhaps the tool's mass and shapes."""
    tools: dict[str, ToolSpec] | None = None
    """Likewise for any of the tips, by name."""
    joints: dict[str, JointLimits] | None = None
    """Other limits for joints, by name."""
    safety_limits: bool | None = None
    """Whether the position limits are those of the URDF's safety_controller, where it is tighter. By default they
    are not, and a warning says so."""
    lock: dict[str, JointValue] | None = None
    """Joints to hold still, each with its value."""
    start: JointValues | None = None
    """The robot's own default start; otherwise zero, or the limit nearest to it."""
    jacobian: str | None = None
    """A simplified model, for contrast: printed for two arms, fixed_base for a spacecraft, rigid for a flexible
    arm."""

    @classmethod
    def expand(cls, written: object) -> object:
        written = {"model": written} if isinstance(written, str) else written
        if not isinstance(written, dict):
            return written
        model, links, units = (find_name(key, written) or key for key in ("model", "links", "units"))
        if str(written.get(model)).lower().endswith((".csv", ".tsv", ".txt")):
            return {**written, model: None, links: written[model]}
        if isinstance(written.get(links), list) and written.get(units):
            with suppress(ValidationError):  # reported under its own key
                given = TableUnits.model_validate(written[units])
                return {**written, links: [given.applied_to(row) for row in written[links]], units: None}
        return written
