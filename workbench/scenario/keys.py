"""The keys of a scenario, and the problem that they set."""

from dataclasses import dataclass, replace
from typing import Annotated, Any

import numpy as np

from cliklab.core.errors import InputError, find_name, gathering, log, within
from cliklab.core.geometry.pose_error import is_linear
from cliklab.core.settings.axes import Axes, axes_or
from cliklab.core.settings.section import JointValues, Section, as_written, by_form, by_kind
from cliklab.core.units import Radians
from cliklab.ik.controller import Controller
from cliklab.ik.fastest import at_its_fastest
from cliklab.ik.laws.scheme import Scheme
from cliklab.ik.obstacles import AnyObstacle
from cliklab.ik.paths.kinds import AnyTrajectory
from cliklab.ik.paths.trajectory import Trajectory
from cliklab.ik.planning.limits import Load
from cliklab.ik.poses.solver import OK, PoseQuery, solve
from cliklab.ik.primary.contact import Contact
from cliklab.ik.primary.cooperation import Cooperation
from cliklab.ik.primary.legs import LegTracking
from cliklab.ik.primary.others import OtherTip
from cliklab.ik.primary.tool import PrimaryTask
from cliklab.ik.problem import Problem
from cliklab.ik.request import Request
from cliklab.robots.building.joint_keys import joint_values
from cliklab.robots.kinds.capabilities import LEGS, TwoHanded
from cliklab.robots.kinds.fixed_base import FixedBase
from cliklab.robots.kinds.robot import Robot, require
from cliklab.robots.loading import builder_of
from cliklab.robots.spec import RobotSpec
from cliklab.scenario import plugins
from cliklab.scenario.registry import SCHEMES
from cliklab.sim.settings import MOST_STEPS, SimSpec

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
    obstacles: list[AnyObstacle] | None = None
    """What the robot should not run into."""

    @classmethod
    def expand(cls, written: object) -> object:
        if not isinstance(written, dict):
            return written
        ik = written.get(key := find_name("ik", written) or "ik") or {}
        plugins.provide(ik.get(find_name("scheme", ik)) if isinstance(ik, dict) else ik)
        return {**written, key: ik}

    def check(self) -> None:
        self.one_of("relative", "surface")

    def primary(self, robot: Robot) -> PrimaryTask:
        if self.task == LEGS:
            return LegTracking()
        return (
            self.surface
            or self.relative
            or (Cooperation() if isinstance(robot, TwoHanded) else PrimaryTask())
        )

    def controller(self, robot: Robot, trajectory: Trajectory) -> Controller:
        primary = self.primary(robot)
        axes = primary.axes(self.task or robot.default_task)
        with within(primary.key):
            robot = primary.prepared(robot)
        if trajectory.frame:
            with within("trajectory", "frame"):
                robot = require(FixedBase, robot, "a path in a link's frame").seen_from(trajectory.frame)
        with within("start"):
            start = robot.start_with({} if self.start is None else joint_values(self.start, robot.joints))
            T_start = robot.pose(robot.configuration(start), primary.frame)
        if (T_first := trajectory.first_pose(T_start)) is not None:
            with within("trajectory", "approach"):
                (start,), _, (reason,) = solve(robot, PoseQuery(T_first[None], axes, 1e-9, start[None]))
                if reason != OK:
                    raise InputError(f"no start can be solved for: the path's first pose is {reason}.")
                T_start = robot.pose(robot.configuration(start), primary.frame)
        request = Request(
            robot.sized_at(start), start, axes, trajectory.with_defaults(T_start), self.obstacles or ()
        )
        return Controller.of(request, primary, self.ik.with_defaults(), self.others or {})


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
    trajectory: AnyTrajectory
    """The tool's motion, from its start pose."""
    sim: SimSpec = SimSpec()
    """The physics."""
    variants: dict[str, dict[str, Any] | None] | None = None
    """Named sets of overrides, which compare and check run."""

    sweep: dict[str, Any] | None = None
    """What the command sweep varies: dotted keys with their values, and perhaps draws and seed."""

    def check(self) -> None:
        super().check()
        if self.version != VERSION:
            raise InputError(
                f"this cliklab reads version {VERSION}; a newer one may read {self.version}.", "version"
            )

    def _with_feedback(self, controller: Controller) -> Controller:
        if not self.sim.is_real and any(joint.has_gearing for joint in (self.robot.joints or {}).values()):
            log.warning("Rotors, friction, stiffness and backlash count only with sim.drives: real.")
        if not self.sim.is_closed:
            if getattr(self.ik, "feedback_gain", None):
                log.warning("ik.feedback_gain has no effect without sim.feedback.")
            return controller
        if not controller.primary.moves_joints:
            raise InputError(
                "the legs' lengths are given, so the scheme has nothing to correct.", "sim", "feedback"
            )
        with within("ik"):
            return replace(controller, scheme=controller.scheme.with_feedback())

    def setup(self, timed: bool = True) -> "Setup":
        """Without `timed`, `duration: fastest` is not worked out, which would take a run of the IK."""
        with within("robot"):
            builder = builder_of(self.robot)
            robot = builder.build().under(np.array(self.sim.gravity_vector))
        prepared = robot
        with gathering() as attempt:
            with attempt():
                controller = self.controller(robot, self.trajectory)
                prepared = controller.problem.robot
                with within("trajectory"):
                    if self.trajectory.is_fastest and timed:
                        controller = at_its_fastest(
                            controller,
                            Load(np.array(self.sim.gravity_vector), self.sim.payload, self.sim.is_real),
                        )
                    elif self.trajectory.speed_scale and not self.trajectory.is_fastest:
                        raise InputError("goes with duration: fastest.", "speed_scale")
            with attempt(), within("sim"):
                sim = self.sim.with_defaults(
                    prepared, self.ik.dt, self.trajectory.span + self.trajectory.hold
                )
        controller = self._with_feedback(controller)
        problem = controller.problem
        if controller.samples * sim.substeps(self.ik.dt) > MOST_STEPS:
            raise InputError(
                f"the run would pass the limit of {MOST_STEPS:,} physics steps.",
                "trajectory",
                self.trajectory.longest_key(),
            )
        if getattr(self.trajectory, "rotate", None) and is_linear(problem.axes).all():
            log.warning("The task tracks no orientation, so the trajectory's rotate has no effect.")
        angles = (
            value if joint.slides else Radians(value)
            for joint, value in zip(robot.joints, problem.start.tolist(), strict=True)
        )
        filled = dict(self) | {
            controller.primary.key: controller.primary,
            "start": dict(zip(robot.joint_names, angles, strict=True)),
            "robot": as_written(self.robot) | builder.chosen_keys() | robot.resolved_keys(),
            "task": self.task or robot.default_task,
            "trajectory": problem.request.trajectory.stored(),
            "others": controller.others or None,
            "ik": controller.scheme,
            "sim": sim,
        }
        return Setup(
            controller, sim, {key: as_written(filled[key]) for key in _WRITTEN if filled[key] is not None}
        )


_WRITTEN = (
    "version",
    "description",
    "robot",
    "start",
    "task",
    "trajectory",
    "relative",
    "others",
    "surface",
    "obstacles",
    "ik",
    "sim",
)


@dataclass(frozen=True)
class Setup:
    """A scenario that has been read and checked."""

    controller: Controller
    sim: SimSpec
    resolved: dict[str, Any]  # the scenario with every default filled in
    knows_accelerations: bool = (
        False  # whether the servos get the differences of a first-order scheme's rates
    )

    @property
    def problem(self) -> Problem:
        return self.controller.problem
