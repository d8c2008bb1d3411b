"""The keys of a scenario, and the problem that they set."""

from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np

from cliklab import plugins
from cliklab.ik.missions.contact import Contact
from cliklab.ik.missions.cooperation import Cooperation
from cliklab.ik.missions.legs import LegTracking
from cliklab.ik.missions.mission import Mission
from cliklab.ik.obstacles import AnyObstacle
from cliklab.ik.problem import Problem
from cliklab.ik.scheme import Scheme
from cliklab.ik.solving import OK, Request, solve
from cliklab.ik.trajectory import Trajectory
from cliklab.ik.trajectory_kinds import AnyTrajectory
from cliklab.robot_files import builder_of
from cliklab.robots.axes import axes_or
from cliklab.robots.errors import InputError, find_name, gathering, log, within
from cliklab.robots.families.dual_arm import DualArm
from cliklab.robots.families.tricept import LEGS
from cliklab.robots.joint_spec import joint_values
from cliklab.robots.robot import Robot
from cliklab.robots.section import JointValues, Section, as_written, by_kind
from cliklab.robots.spec import RobotSpec
from cliklab.robots.units import Radians
from cliklab.schemes import SCHEMES
from cliklab.sim.settings import SimSpec

VERSION = 1
# What a family does where the scenario asks for nothing more than a trajectory.
_USUAL_MISSIONS: dict[type[Robot], type[Mission]] = {DualArm: Cooperation}


class TaskKeys(Section):
    """What the IK is to do with a robot."""

    start: JointValues | None = None
    """The free joints' values, as a list in chain order or by name. By default the robot's own start."""
    task: Annotated[str | list[str], axes_or(LEGS)] | None = None
    """The tracked axes: pose, position, orientation, a list from x y z rx ry rz, or legs for a Tricept. By
    default pose, and for a flexible arm position."""
    ik: Annotated[Scheme, by_kind("scheme", SCHEMES, default="inverse")]
    """The scheme and its settings."""
    relative: Cooperation | None = None
    """For two arms: what one tool does relative to the other."""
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

    def mission(self, robot: Robot) -> Mission:
        if self.task == LEGS:
            return LegTracking()
        return self.surface or self.relative or _USUAL_MISSIONS.get(type(robot), Mission)()

    def problem(self, robot: Robot, trajectory: Trajectory) -> Problem:
        mission = self.mission(robot)
        axes = mission.axes(self.task or robot.default_task)
        with within(mission.key):
            robot = mission.prepared(robot)
        with within("start"):
            start = robot.start_with({} if self.start is None else joint_values(self.start, robot.joints))
            T_start = robot.pose(robot.configuration(start), mission.frame)
        if (T_first := trajectory.first_pose(T_start)) is not None:
            with within("trajectory", "approach"):
                (start,), _, (reason,) = solve(robot, Request(T_first[None], axes, 1e-9, start[None]))
                if reason != OK:
                    raise InputError(f"no start can be solved for: the path's first pose is {reason}.")
                T_start = robot.pose(robot.configuration(start), mission.frame)
        problem = Problem(
            robot, start, axes, trajectory.filled(T_start), self.ik.filled(), self.obstacles or (), mission
        )
        problem.check()
        return problem


class Keys(TaskKeys):
    """The top level of a scenario file."""

    version: int = VERSION
    """Of the scenario format."""
    description: str | None = None
    """Free text."""
    extends: str | None = None
    """A scenario file or bundled name whose keys this one changes."""
    robot: RobotSpec
    """A catalogue name, a file, or a robot section."""
    trajectory: AnyTrajectory
    """The tool's motion, from its start pose, in the world frame."""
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

    def plan(self) -> "Plan":
        with within("robot"):
            robot = builder_of(self.robot).build().under(np.array(self.sim.gravity_vector))
        with gathering() as attempt:
            with attempt():
                problem = self.problem(robot, self.trajectory)
            with attempt(), within("sim"):
                sim = self.sim.filled(robot, self.ik.dt, self.trajectory.span + self.trajectory.hold)
        if getattr(self.trajectory, "rotate", None) and (problem.axes < 3).all():
            log.warning("The task tracks no orientation, so the trajectory's rotate has no effect.")
        angles = (
            value if joint.slides else Radians(value)
            for joint, value in zip(robot.joints, problem.start.tolist(), strict=True)
        )
        filled = dict(self) | {
            problem.mission.key: problem.mission,
            "start": dict(zip(robot.joint_names, angles, strict=True)),
            "task": self.task or robot.default_task,
            "trajectory": problem.trajectory,
            "ik": problem.scheme,
            "sim": sim,
        }
        return Plan(
            problem, sim, {key: as_written(filled[key]) for key in _WRITTEN if filled[key] is not None}
        )


_WRITTEN = (
    "version",
    "description",
    "robot",
    "start",
    "task",
    "trajectory",
    "relative",
    "surface",
    "obstacles",
    "ik",
    "sim",
)


@dataclass(frozen=True)
class Plan:
    """A scenario that has been read and checked."""

    problem: Problem
    sim: SimSpec
    resolved: dict[str, Any]  # the scenario with every default filled in
