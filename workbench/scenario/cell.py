"""The stage `build`: from a scenario's keys to its robot, its scene and the controller that runs it.

It neither plans nor runs. The only IK that it does is for `approach: solve`, which asks for a start at
the path's first pose.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from cliklab.analysis.requirements import Requirements
from cliklab.core.arrays import Vector
from cliklab.core.errors import InputError, choose, find_name, gathering, log, within
from cliklab.core.geometry.pose_error import is_linear
from cliklab.core.settings.document import Document
from cliklab.core.settings.pose import frame_pose
from cliklab.core.settings.section import as_written
from cliklab.core.units import Radians
from cliklab.ik.controller import Controller
from cliklab.ik.laws.gainless import Gainless
from cliklab.ik.obstacles import scene_of
from cliklab.ik.paths.framed import in_frame
from cliklab.ik.paths.trajectory import Trajectory
from cliklab.ik.poses.solver import OK, PoseQuery, solve
from cliklab.ik.primary.cooperation import Cooperation
from cliklab.ik.primary.legs import LegTracking
from cliklab.ik.primary.tool import PrimaryTask
from cliklab.ik.problem import Problem
from cliklab.ik.request import Request
from cliklab.planning.programs.program import Job, PlanSpec, Program
from cliklab.robots.checks.efforts import Dynamics
from cliklab.robots.formats.joint_keys import joint_values
from cliklab.robots.kinds.capabilities import LEGS, Compliant, Floating, TwoHanded
from cliklab.robots.kinds.fixed_base import Arm, FixedBase
from cliklab.robots.kinds.linkage import Linkage
from cliklab.robots.kinds.robot import Robot, require
from cliklab.robots.loading import builder_of
from cliklab.scenario.keys import Keys, TaskKeys
from cliklab.sim.settings import MOST_STEPS, SimSpec

_WRITTEN = (
    "version description robot start task frames trajectory program plan "
    "relative others surface obstacles ik sim require"
)


class Spec(NamedTuple):
    """A scenario whose keys have been parsed and checked."""

    name: str
    keys: Keys
    document: Document  # knows the file and line of each key


@dataclass(frozen=True)
class Cell:
    """A scenario that is ready to run."""

    name: str
    controller: Controller  # for the trajectory as written. Its request holds the robot and the scene.
    sim: SimSpec
    resolved: dict[str, Any]  # the scenario with every default filled in
    document: Document
    require: Requirements | None = None
    # Whether the servos get the differences of a first-order scheme's rates.
    knows_accelerations: bool = False

    @property
    def problem(self) -> Problem:
        return self.controller.problem

    @property
    def dynamics(self) -> Dynamics:
        return Dynamics(np.array(self.sim.gravity_vector), self.sim.is_real)


def build(spec: Spec) -> Cell:
    keys = spec.keys
    with spec.document.blamed():
        with within("robot"):
            builder = builder_of(keys.robot)
            robot = builder.build()
        prepared = robot = (
            robot.under(np.array(keys.sim.gravity_vector)) if isinstance(robot, Compliant) else robot
        )
        tracked, motion = _motion(keys, robot)
        with gathering() as attempt:
            with attempt():
                controller = controller_of(tracked, robot, motion, keys.sim.payload, keys.sim.is_closed)
                prepared = controller.problem.robot
                with within("trajectory"):
                    motion.check_pace()
            with attempt(), within("sim"):
                sim = keys.sim.with_defaults(prepared, keys.ik.dt, motion.span + motion.hold)
        check_length(controller, sim)
        if keys.require:
            linear = np.concatenate([is_linear(task.axes) for task in controller.problem.main])
            with within("require"):
                quantities = {"position" if each else "orientation" for each in linear}
                has_speed = any(getattr(each, "speed", None) for each in (*(keys.program or ()), motion))
                keys.require.accept(quantities, bool(keys.obstacles), has_speed)
    _note_idle_keys(keys, controller)
    section = as_written(keys.robot) | builder.chosen_keys()
    section |= robot.resolved_keys() if isinstance(robot, Floating) else {}
    resolved = _resolved(keys, controller, section, sim)
    return Cell(spec.name, controller, sim, resolved, spec.document, keys.require)


def _motion(keys: Keys, robot: Robot) -> tuple[Keys, Trajectory]:
    """The keys with the axes and clearances that a scheme is to have, and what stands for the tool's motion."""
    if keys.trajectory:
        return keys, keys.trajectory
    require(Arm, robot, "a program", "program")
    job = Job(keys.program or (), keys.frames or {}, keys.task or robot.default_task, keys.plan or PlanSpec())
    if job.task == LEGS:
        raise InputError("a program moves the tool, not legs.", "task")
    shared = {
        key: value for key, value in job.plan if value is not None and key in type(keys.ik).model_fields
    }
    scheme = keys.ik.model_copy(update={key: shared[key] for key in shared.keys() - keys.ik.model_fields_set})
    return keys.model_copy(update={"task": job.tracked(), "ik": scheme}), Program.of(job)


def controller_of(
    keys: TaskKeys,
    robot: Robot,
    trajectory: Trajectory,
    payload: float = 0.0,
    feedback: bool = False,
    online: bool = False,
) -> Controller:
    """See `Request` for the last two."""
    primary, scheme = _primary(keys, robot), keys.ik.with_defaults()
    axes = primary.axes(keys.task or robot.default_task)
    if feedback and not primary.moves_joints:
        raise InputError(
            "the legs' lengths are given, so the scheme has nothing to correct.", "sim", "feedback"
        )
    with within("ik"):
        scheme = scheme.with_feedback() if feedback and isinstance(scheme, Gainless) else scheme
    with within(primary.key):
        robot = primary.prepared(robot)
    frames = keys.frames or {}
    if trajectory.frame and find_name(trajectory.frame, frames):
        trajectory = in_frame(trajectory, frame_pose(frames, trajectory.frame))
    elif trajectory.frame:
        if frames and isinstance(robot, Linkage):
            choose("frame or link", trajectory.frame, [*frames, *robot.links], "trajectory", "frame")
        with within("trajectory", "frame"):
            robot = require(FixedBase, robot, "a path in a link's frame").seen_from(trajectory.frame)
    with within("start"):
        start = robot.start_with({} if keys.start is None else joint_values(keys.start, robot.joints))
        T_start = robot.pose(robot.configuration(start), primary.frame)
    if (T_first := trajectory.first_pose(T_start)) is not None:
        with within("trajectory", "approach"):
            (start,), _, (reason,) = solve(robot, PoseQuery(T_first[None], axes, 1e-9, start[None]))
            if reason != OK:
                raise InputError(f"no start can be solved for: the path's first pose is {reason}.")
            T_start = robot.pose(robot.configuration(start), primary.frame)
    robot = robot.sized_at(start) if isinstance(robot, Linkage) else robot
    trajectory = trajectory.with_defaults(T_start)
    scene = scene_of(robot, keys.obstacles, payload, frames)
    if getattr(keys.task, "tilt", None) and keys.task and not isinstance(trajectory, Program):
        with within("trajectory"):
            trajectory = Program.of(Job.along(trajectory, keys.task))
    if isinstance(trajectory, Program):
        trajectory.job.accept(robot, scene)
    request = Request(robot, start, axes, trajectory, scene, feedback=feedback, online=online)
    return Controller.of(request, primary, scheme, keys.others or {})


def _primary(keys: TaskKeys, robot: Robot) -> PrimaryTask:
    if keys.task == LEGS:
        return LegTracking()
    return keys.surface or keys.relative or (Cooperation() if isinstance(robot, TwoHanded) else PrimaryTask())


def check_length(controller: Controller, sim: SimSpec) -> None:
    if controller.samples * sim.substeps(controller.scheme.dt) > MOST_STEPS:
        key = controller.problem.request.longest_key
        raise InputError(f"the run would pass the limit of {MOST_STEPS:,} physics steps.", *key)


def _note_idle_keys(keys: Keys, controller: Controller) -> None:
    if not keys.sim.is_real and any(joint.has_gearing for joint in (keys.robot.joints or {}).values()):
        log.warning("Rotors, friction, stiffness and backlash count only with sim.drives: real.")
    if not keys.sim.is_closed and getattr(keys.ik, "feedback_gain", None):
        log.warning("ik.feedback_gain has no effect without sim.feedback.")
    if getattr(keys.trajectory, "rotate", None) and is_linear(controller.problem.axes).all():
        log.warning("The task tracks no orientation, so the trajectory's rotate has no effect.")


def written_start(robot: Robot, q: Vector) -> dict[str, float]:
    values = zip(robot.joints, q.tolist(), strict=True)
    return {joint.name: value if joint.slides else Radians(value) for joint, value in values}


def _resolved(
    keys: Keys, controller: Controller, robot_section: Mapping[str, Any], sim: SimSpec
) -> dict[str, Any]:
    robot, request = controller.problem.robot, controller.problem.request
    filled = dict(keys) | {
        controller.primary.key: controller.primary,
        "start": written_start(robot, request.start),
        "robot": robot_section,
        "task": keys.task or robot.default_task,
        "trajectory": keys.trajectory and request.trajectory.written,
        "others": controller.others or None,
        "ik": controller.scheme,
        "sim": sim,
    }
    resolved = {key: as_written(filled[key]) for key in _WRITTEN.split() if filled[key] is not None}
    if keys.trajectory and keys.trajectory.speed:
        resolved["trajectory"].pop("duration", None)
    return resolved
