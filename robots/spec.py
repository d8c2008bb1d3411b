"""The `robot` section of a scenario, which is also the format of robot files and the catalogue."""

import os
import re
from contextlib import suppress
from typing import Annotated

from pydantic import BeforeValidator, Field, ValidationError

from cliklab.robots.catalogue import CATALOGUE
from cliklab.robots.dh import DHRow, TableUnits
from cliklab.robots.errors import InputError, find_name, unknown
from cliklab.robots.families.flexible_bodies import BeamSpec, ModeCount, Rigidity, RotaryInertia
from cliklab.robots.families.vehicle import VehicleSpec
from cliklab.robots.files import existing_file, folder_of, locate, places
from cliklab.robots.joint_spec import JointLimits
from cliklab.robots.mirror import is_mirroring, mirrored
from cliklab.robots.pose_spec import PoseSpec
from cliklab.robots.section import (
    NOT_NEGATIVE,
    POSITIVE,
    File,
    JointValue,
    JointValues,
    Length,
    Mass,
    Number,
    Section,
    accepting,
    by_form,
    measured,
    named,
    sized,
)

# The keys that say what a robot is made from. Every other key changes such a robot.
ORIGINS = ("model", "links", "arms", "parallel", "beams")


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
    if isinstance(written, dict | list) or not re.fullmatch(r"[\w\s.,:/+~@=-]*", text) or "__" in text:
        raise InputError("a xacro argument must be a plain word, number or path.")
    return "" if written is None else text


def _packages(written: object) -> dict[str, str]:
    listed = written if isinstance(written, list) else [written]
    folders = {}
    for name, folder in written.items() if isinstance(written, dict) else enumerate(listed):
        folders[str(name)] = os.path.abspath(mirrored(places(str(folder), folder_of(folder))[0]))
        if not (os.path.isdir(folders[str(name)]) or is_mirroring()):  # of an unused folder there is no copy
            raise InputError(f"there is no folder {folders[str(name)]}.")
    return folders


class RobotSpec(Section):
    description: str | None = None
    """Free text."""
    sources: list[str] | None = None
    """Where the figures come from."""
    model: Annotated[str, BeforeValidator(_model)] | None = None
    """A catalogue name, or a URDF, xacro, DH table or robot YAML file."""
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
    tip: str | None = None
    """The link to move; needed where the robot has several ends."""
    base: PoseSpec | None = None
    """The pose of the root link in the world."""
    tool: PoseSpec | None = None
    """The pose of the tracked frame in the tip link."""
    joints: dict[str, JointLimits] | None = None
    """Other limits for joints, by name."""
    lock: dict[str, JointValue] | None = None
    """Joints to hold still, each with its value."""
    start: JointValues | None = None
    """The robot's own default start; otherwise zero, or the limit nearest to it."""
    jacobian: str | None = None
    """A simplified model, for contrast: printed for two arms, fixed_base for a spacecraft, rigid for a flexible
    arm."""

    arms: Annotated[list["RobotSpec"], sized(2)] | None = None
    """Two robot sections, for a dual arm."""

    mount: Annotated[str, named("mount", ("fixed", "spacecraft", "underwater"))] | None = None
    """What the arm stands on."""
    vehicle: VehicleSpec | None = None
    """The spacecraft or underwater vehicle; without it the root link is the vehicle."""
    current: Annotated[list[Annotated[float, measured("speed")]], sized(3)] | None = None
    """The water's velocity in the world."""

    parallel: Annotated[str, named("parallel robot", ("tricept",))] | None = None
    """A parallel robot with default dimensions."""
    base_radius: Annotated[Length, POSITIVE] | None = None
    """Tricept: of the circle of leg anchors on the base (0.35 m)."""
    platform_radius: Annotated[Length, POSITIVE] | None = None
    """Tricept: of that on the platform (0.15 m)."""
    platform_mass: Annotated[Mass, POSITIVE] | None = None
    """Tricept: 10 kg by default."""
    stroke: Annotated[list[Annotated[Length, POSITIVE]], sized(2)] | None = None
    """Tricept: the legs' shortest and longest length (0.5 and 1.7 m)."""

    beams: list[BeamSpec] | None = None
    """The links of a flexible arm."""
    ei: Rigidity | None = None
    """Flexible arm: replaces every link's flexural rigidity."""
    modes: ModeCount | None = None
    """Flexible arm: replaces every link's number of modes."""
    tip_mass: Mass | None = None
    """Flexible arm: known to the IK, unlike sim.payload."""
    tip_inertia: RotaryInertia | None = None
    """Flexible arm: about the tip."""
    segments: Annotated[int, Field(ge=1, le=100)] | None = None
    """Flexible arm: simulated elements a link (10)."""
    damping: Annotated[Number, NOT_NEGATIVE] | None = None
    """Flexible arm: damping ratio of the slowest simulated mode (0.05)."""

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

    @property
    def origin(self) -> str:
        if (origin := self.one_of(*ORIGINS)) is None:
            raise InputError("needs model (a catalogue name or a file), dh with links, arms, or beams.")
        return origin

    def check(self) -> None:
        origin = self.origin
        if getattr(self, origin) == []:
            raise InputError("needs at least one link.", origin)
        for key, needs in (("args", "model"), ("packages", "model"), ("units", "links")):
            if getattr(self, key) is not None and origin != needs:
                raise InputError(f"goes with {needs}.", key)
        if (self.links is None) != (self.dh is None):
            key = "dh" if self.dh else "links"
            raise InputError(
                "links and dh go together: state the table's convention, standard or modified.", key
            )
