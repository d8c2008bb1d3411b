"""The keys of a scenario."""

from typing import Annotated, Any

from cliklab.analysis.requirements import Requirements
from cliklab.core.causes import MISSING_KEY
from cliklab.core.errors import InputError, find_name
from cliklab.core.settings.axes import Axes, TiltingAxes, axes_or
from cliklab.core.settings.pose import PoseSpec
from cliklab.core.settings.section import JointValues, Section, by_form, by_kind
from cliklab.ik.laws.scheme import Scheme
from cliklab.ik.obstacles import AnyObstacle
from cliklab.ik.paths.kinds import AnyTrajectory
from cliklab.ik.primary.contact import Contact
from cliklab.ik.primary.cooperation import Cooperation
from cliklab.ik.primary.others import OtherTip
from cliklab.planning.programs.program import PlanSpec
from cliklab.planning.programs.steps import AnyStep
from cliklab.robots.kinds.capabilities import LEGS
from cliklab.robots.spec import RobotSpec
from cliklab.scenario import plugins
from cliklab.scenario.registry import SCHEMES
from cliklab.sim.settings import SimSpec

VERSION = 1


class TaskKeys(Section):
    """What the IK is to do with a robot."""

    start: JointValues | None = None
    """The free joints' values, as a list in chain order or by name. By default the robot's own start."""
    task: Annotated[Axes, axes_or(LEGS)] | None = None
    """The tracked axes: pose, position, orientation, axis (free spin about the tool's z), a list from x y z rx ry rz,
    such axes with their frame, or legs for a parallel robot. By default pose, and for a flexible arm position."""
    ik: Annotated[Scheme, by_kind("scheme", SCHEMES, default="inverse")]
    """The scheme and its settings."""
    relative: Cooperation | None = None
    """For two arms or two tips: what one tool does relative to the other."""
    others: dict[str, OtherTip] | None = None
    """For several tips: what each one after the first does. By default it holds its pose."""
    surface: Contact | None = None
    """For a flexible arm: a compliant plane to press on."""
    frames: dict[str, PoseSpec] | None = None
    """Poses in the world by name, in which obstacles, moves and the trajectory may be written."""
    obstacles: list[AnyObstacle] | None = None
    """What the robot should not run into."""

    @classmethod
    def expand(cls, written: object) -> object:
        if not isinstance(written, dict):
            return written
        ik = written.get(key := find_name("ik", written) or "ik") or {}
        if (
            written.get(find_name("program", written))
            and isinstance(ik, dict)
            and not ik.get(find_name("scheme", ik))
        ):
            ik = {**ik, find_name("scheme", ik) or "scheme": "planned"}
        plugins.provide(ik.get(find_name("scheme", ik)) if isinstance(ik, dict) else ik)
        return {**written, key: ik}

    def check(self) -> None:
        self.one_of("relative", "surface")


class Keys(TaskKeys):
    """The top level of a scenario file."""

    version: int = VERSION
    """Of the scenario format."""
    description: str | None = None
    """Free text."""
    extends: Annotated[str | list[str], by_form(single=str, list=list[str])] | None = None
    """A scenario file or bundled name whose keys this one changes; or several, each laid over those before it."""
    robot: RobotSpec
    """A catalogue name, a file, or a robot section."""
    task: Annotated[Axes, axes_or(LEGS, mapping=TiltingAxes)] | None = None
    trajectory: AnyTrajectory | None = None
    """The tool's motion, from its start pose. A scenario needs this or a program."""
    program: list[AnyStep] | None = None
    """A job of many moves, with waits, signals, and parts to pick and place. Its default scheme is planned."""
    plan: PlanSpec | None = None
    """How the program is planned."""
    sim: SimSpec = SimSpec()
    """The physics."""
    require: Requirements | None = None
    """What the run must meet to pass. With this section a run that does not pass exits with 1."""
    variants: dict[str, dict[str, Any] | None] | None = None
    """Named sets of overrides, which compare and check run."""

    sweep: dict[str, Any] | None = None
    """What the command sweep varies: dotted keys with their values, and perhaps draws and seed."""

    def check(self) -> None:
        super().check()
        if self.one_of("trajectory", "program") is None:
            raise InputError("this key is required, or program in its place.", "trajectory")
        if self.program == []:
            raise InputError("needs at least one move.", "program")
        if self.plan and not self.program:
            raise InputError("goes with program.", "plan", causes=MISSING_KEY)
        if self.version != VERSION:
            raise InputError(
                f"this cliklab reads version {VERSION}; a newer one may read {self.version}.", "version"
            )
