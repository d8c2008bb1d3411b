"""The `robot` section of a scenario, which is also the format of robot files and the catalogue."""

from typing import Annotated

from pydantic import Field

from cliklab.robots.dh import DHRow
from cliklab.robots.errors import InputError
from cliklab.robots.families.flexible import BeamSpec, ModeCount, Rigidity, RotaryInertia
from cliklab.robots.families.vehicle import VehicleSpec
from cliklab.robots.joint_spec import JointLimits
from cliklab.robots.pose_spec import PoseSpec
from cliklab.robots.section import (
    NOT_NEGATIVE,
    POSITIVE,
    JointValue,
    JointValues,
    Length,
    Mass,
    Number,
    Section,
    measured,
    named,
    sized,
)

# The keys that say what a robot is made from. Every other key changes such a robot.
ORIGINS = ("model", "links", "arms", "parallel", "beams")


class RobotSpec(Section):
    description: str | None = None
    sources: list[str] | None = None
    model: str | None = None
    dh: Annotated[str, named("DH convention", ("standard", "modified"))] | None = None
    links: list[DHRow] | None = None
    root: str | None = None
    tip: str | None = None
    base: PoseSpec | None = None
    tool: PoseSpec | None = None
    joints: dict[str, JointLimits] | None = None
    lock: dict[str, JointValue] | None = None
    start: JointValues | None = None
    jacobian: str | None = None

    arms: Annotated[list["RobotSpec"], sized(2)] | None = None

    mount: Annotated[str, named("mount", ("fixed", "spacecraft", "underwater"))] | None = None
    vehicle: VehicleSpec | None = None
    current: Annotated[list[Annotated[float, measured("speed")]], sized(3)] | None = None

    parallel: Annotated[str, named("parallel robot", ("tricept",))] | None = None
    base_radius: Annotated[Length, POSITIVE] | None = None
    platform_radius: Annotated[Length, POSITIVE] | None = None
    platform_mass: Annotated[Mass, POSITIVE] | None = None
    stroke: Annotated[list[Annotated[Length, POSITIVE]], sized(2)] | None = None

    beams: list[BeamSpec] | None = None
    ei: Rigidity | None = None
    modes: ModeCount | None = None
    tip_mass: Mass | None = None
    tip_inertia: RotaryInertia | None = None
    segments: Annotated[int, Field(ge=1, le=100)] | None = None
    damping: Annotated[Number, NOT_NEGATIVE] | None = None

    @classmethod
    def expand(cls, written: object) -> object:
        return {"model": written} if isinstance(written, str) else written

    def check(self) -> None:
        origin = self.one_of(*ORIGINS)
        if origin is None:
            raise InputError("needs model (a catalogue name or a file), dh with links, arms, or beams.")
        if getattr(self, origin) == []:
            raise InputError("needs at least one link.", origin)
        if (self.links is None) != (self.dh is None):
            key = "dh" if self.dh else "links"
            raise InputError(
                "links and dh go together: state the table's convention, standard or modified.", key
            )
