"""The entries of `ik.secondary`: what else the robot should do."""

from dataclasses import replace
from typing import Annotated

import numpy as np

from cliklab.core.errors import InputError, find_name, log, within
from cliklab.core.geometry.pose_error import TOOL, is_linear
from cliklab.core.geometry.rotations import Z, matrix_from_axis_angle, matrix_with_z, rpy_from_matrix
from cliklab.core.geometry.transforms import transform
from cliklab.core.settings.axes import AnyAxes, axis_indices
from cliklab.core.settings.section import (
    NOT_NEGATIVE,
    Angle,
    Direction,
    JointValues,
    Length,
    Number,
    Position,
    Section,
    Time,
    by_form,
    by_kind,
    unit_vector,
)
from cliklab.core.signals import Signal
from cliklab.ik.paths.curves import Motion
from cliklab.ik.paths.kinds import STILL, AnyTrajectory
from cliklab.ik.request import Request
from cliklab.ik.tasks import clearance, frame, objectives
from cliklab.ik.tasks.gains import RowGains, per_row
from cliklab.ik.tasks.partial_frame import for_axes
from cliklab.ik.tasks.rows import ASCENT, AT_LEAST, EQUAL
from cliklab.ik.tasks.task import TaskFunction, TaskSpec
from cliklab.ik.tasks.whole_body import centre_of_mass, look_at
from cliklab.robots.capabilities import RELATIVE, Floating, Submerged
from cliklab.robots.joint_keys import joint_values
from cliklab.robots.kinematics import body_inertias
from cliklab.robots.linkage import Linkage
from cliklab.robots.masses import with_usable_masses
from cliklab.robots.robot import require, tool_frame


class Secondary(Section):
    task: str
    """The kind of task."""
    gain: RowGains = 10.0
    """One number, or one a row."""
    ease_in: Annotated[Time, NOT_NEGATIVE] = 0.0
    """Raises the gain from zero over this time."""

    def spec(self, request: Request) -> TaskSpec:
        raise NotImplementedError


class OnLink(Section):
    link: str | None = None
    """By default the tool."""

    def link_name(self, request: Request) -> str | None:
        with within("link"):
            request.robot.kinematics([self.link])
        if hindrance := self.hindrance(request):
            log.warning("%s", hindrance)
        return self.link

    def hindrance(self, request: Request) -> str:
        robot = request.robot
        link = find_name(self.link or "", robot.body_of()) or ""
        if not (held := robot.held_joints(link)):
            return ""
        return (
            f"{link} is on no tip's chain, so these joints are held still: {', '.join(held)}. To free them, set robot.tip: "
            f"[{', '.join([*robot.tips, link])}]."
        )

    def world_frame(self, request: Request, what: str) -> str | None:
        """For a task that needs a link's own frame in the world."""
        robot, link = require(Linkage, request.robot, what), self.link_name(request)
        if robot.hands > 1 and link in (None, RELATIVE):
            raise InputError(f"say whose {what} is meant, with link: arm1 or link: arm2.")
        return tool_frame(robot.tips[0]) if link is None and robot.path_frame else link


class OnAxes(OnLink):
    axes: AnyAxes | None = None
    """By default those of the task's name, or for manipulability the main task's."""


class FrameTask(OnAxes, Secondary):
    """A link's frame holds its start pose, or follows a trajectory from there."""

    trajectory: AnyTrajectory | None = None
    """From the link's start pose; by default it is held."""

    def spec(self, request: Request) -> TaskSpec:
        axes, link = axis_indices(self.axes or self.task), self.link_name(request)
        unit = "m" if is_linear(axes).all() else "rad" if (~is_linear(axes)).all() else "m and rad"
        with within("trajectory"):
            reference = request.motion(link, self.trajectory or STILL)
        return TaskSpec(
            for_axes(frame.whole_angle, axes),
            per_row(self.gain, len(axes), "gain"),
            link,
            axes=axes,
            reference=reference,
            expected=True,
            hindrance=self.hindrance(request),
            name=link or "",
            signal=Signal(
                f"{link or 'tool'}_error", f"{self.task} error of {link or 'the tool'}", unit, "peak"
            ),
        )


class LookAt(OnLink, Secondary):
    """An axis of a link points at a point, which stands, follows a trajectory, or is the origin of another link."""

    target: Annotated[list[float] | str, by_form(list=Position, single=str)]
    """A position in the world, or a link's name."""
    axis: Direction = [0.0, 0.0, 1.0]  # noqa: RUF012 (pydantic copies it)
    """In the link's frame."""
    trajectory: AnyTrajectory | None = None
    """Of a target that is a position."""

    def spec(self, request: Request) -> TaskSpec:
        link, robot = self.world_frame(request, "look_at"), require(Linkage, request.robot, "look_at")
        carrier, point = -1, np.zeros(3)
        if isinstance(self.target, str):
            if self.trajectory:
                raise InputError("moves a target that is a position, not a link.", "trajectory")
            with within("target"):
                is_tool = self.target == "tool" and "tool" not in robot.links
                chain = robot.chain([robot.placement(None if is_tool else self.target)])
            carrier, point = chain.frame_body[0], chain.frame_offset[0, :3, 3]
        with within("trajectory"):
            reference = (
                (self.trajectory or STILL)
                .in_world()
                .motion(transform(point if carrier >= 0 else self.target))
            )
        return TaskSpec(
            look_at,
            per_row(self.gain, 2, "gain"),
            link,
            reference=reference,
            values=np.vstack([matrix_with_z(unit_vector(self.axis)).T, [carrier, 0, 0]]),
            expected=True,
            hindrance=self.hindrance(request),
            name=self.task if carrier < 0 else "",
            signal=Signal("look_at_error", f"pointing error of {self.link or 'the tool'}", "rad", "peak"),
        )


class CentreOfMass(Secondary):
    """The centre of mass of all links holds its place, or follows a trajectory from there."""

    axes: AnyAxes = "position"
    """Of the world; x and y keep a balance."""
    target: Position | None = None
    """Where it should be at first; by default where it is."""
    trajectory: AnyTrajectory | None = None
    """By default it is held."""

    def spec(self, request: Request) -> TaskSpec:
        robot, axes = require(Linkage, request.robot, "a centre of mass"), axis_indices(self.axes)
        if (axes >= 3).any():
            raise InputError("a centre of mass has only the world's x, y and z.", "axes")
        inertias = body_inertias(with_usable_masses(robot.bodies, robot.floats))
        masses = np.array([[each.mass, *each.com, 1.0] for each in inertias])
        masses[:, 0] /= masses[:, 0].sum()
        bodies = robot.frames_at(request.configuration, [None]).bodies
        start = self.target or np.einsum("b,bij,bj->i", masses[:, 0], bodies[:, :3], masses[:, 1:])
        with within("trajectory"):
            reference = (self.trajectory or STILL).in_world().motion(transform(start))
        signal = Signal("center_of_mass_error", "error of the centre of mass", "m", "peak")
        gain = per_row(self.gain, len(axes), "gain")
        return TaskSpec(
            centre_of_mass,
            gain,
            axes=axes,
            reference=reference,
            values=masses,
            expected=True,
            name=self.task,
            signal=signal,
        )


class Posture(Secondary):
    """Some or all joints hold a value; by default all hold their start."""

    target: JointValues | None = None
    """A value for every joint, or for some by name; by default the start."""

    def spec(self, request: Request) -> TaskSpec:
        names = request.robot.joint_names
        with within("target"):
            wanted = joint_values(self.target, request.robot.joints) if self.target else None
        wanted = wanted or dict(zip(names, request.start.tolist(), strict=True))
        return TaskSpec(
            objectives.posture,
            per_row(self.gain, len(wanted), "gain"),
            axes=np.array([names.index(name) for name in wanted], dtype=np.int64),
            values=np.array([list(wanted.values())]),
            signal=Signal("posture_error", "posture error", "rad", "peak"),
        )


class Objective(Secondary):
    """A number to raise, or with `target` to hold, or with `at_least` to keep above a value."""

    target: Number | None = None
    """A value to hold, in place of climbing the gradient."""
    at_least: Number | None = None
    """A value to stay above; the task acts only when needed."""

    def check(self) -> None:
        self.one_of("target", "at_least")

    def objective(self, function: TaskFunction, signal: Signal, **fields: object) -> TaskSpec:
        role, target = (AT_LEAST, self.at_least) if self.target is None else (EQUAL, self.target)
        role = ASCENT if target is None else role
        gain = per_row(self.gain, 1, "gain")
        return TaskSpec(function, gain, role=role, target=target or 0.0, signal=signal, **fields)  # type: ignore[arg-type]


class Manipulability(OnAxes, Objective):
    normalised: bool = False
    """Divides the gain by the arm's best value, so that about 1 suits any arm."""

    def spec(self, request: Request) -> TaskSpec:
        axes, link = (
            axis_indices(self.axes) if self.axes else request.axes,
            self.world_frame(request, "manipulability"),
        )
        if axes[0] >= TOOL:  # the measure is the same in any frame only for whole groups of three
            axes = np.flatnonzero(np.repeat([is_linear(axes).any(), not is_linear(axes).all()], 3)).astype(
                np.int64
            )
        sigma = np.linalg.svd(request.typical_jacobians(link, axes), compute_uv=False)
        rank = int((sigma.max(axis=0) > 1e-4 * request.robot.reach).sum())
        signal = Signal("manipulability", "manipulability", "", "least")
        spec = self.objective(
            objectives.manipulability, signal, link=link, axes=axes, values=np.array([[rank]])
        )
        return replace(spec, gain=spec.gain / sigma[:, :rank].prod(axis=1).max()) if self.normalised else spec


class JointRange(Objective):
    """As printed, the gradient is an offset over n times the span squared, so no one gain suits all arms.
    Normalised, each joint returns toward its middle at the rate of the gain. That is the default with no gain."""

    normalised: bool = False
    """Each joint returns to its middle at the rate of the gain. With no other key this is on, with gain 1."""

    @classmethod
    def expand(cls, written: object) -> object:
        if isinstance(written, dict) and not any(
            find_name(key, written) for key in ("gain", "normalised", "target", "at_least")
        ):
            return {**written, "gain": 1.0, "normalised": True}
        return written

    def spec(self, request: Request) -> TaskSpec:
        lower, upper = request.robot.lower, request.robot.upper
        limited = np.flatnonzero(np.isfinite(upper - lower) & (lower < upper)).astype(np.int64)
        if not len(limited):
            log.warning("%s has no joint limits, so the task joint_range does nothing.", request.robot.name)
        lower, upper = lower[limited], upper[limited]
        weights = np.ones(len(limited)) if self.normalised else 1 / (len(limited) * (upper - lower) ** 2)
        signal = Signal("joint_range", "joint-range objective", "", "least")
        return self.objective(
            objectives.joint_range, signal, axes=limited, values=np.array([(lower + upper) / 2, weights])
        )


class ObstacleDistance(Objective):
    target: Length | None = None
    at_least: Length | None = None

    def spec(self, request: Request) -> TaskSpec:
        if not request.obstacles:
            raise InputError("there is nothing to avoid: add an obstacles section to the scenario.")
        pairs = request.obstacle_pairs
        signal = Signal("obstacle_distance", "obstacle-distance objective", "m")
        return self.objective(
            clearance.obstacle_distance, signal, reference=pairs.motion, values=pairs.values
        )


class Attitude(Secondary):
    """A vehicle holds its start attitude, or turns along a trajectory."""

    trajectory: AnyTrajectory | None = None
    """From the start attitude; by default it is held."""

    def spec(self, request: Request) -> TaskSpec:
        root = require(Floating, request.robot, "the task attitude").bodies.root
        with within("trajectory"):
            return replace(
                _turning(self, root, [3, 4, 5], request.motion(root, self.trajectory or STILL)), expected=True
            )


class Trim(Secondary):
    """An underwater vehicle is level (`roll_pitch`), or points its bow upstream or at `direction` (`heading`)."""

    gain: RowGains = 1.0
    direction: Angle | None = None
    """The angle of the bow from the world's x axis; by default upstream, or with no current the start's."""

    def spec(self, request: Request) -> TaskSpec:
        robot = require(Submerged, request.robot, f"the task {self.task}")
        yaws = (self.direction, robot.upstream(), rpy_from_matrix(robot.base)[2])
        level = STILL.motion(
            transform(R=matrix_from_axis_angle(Z, next(yaw for yaw in yaws if yaw is not None)))
        )
        axes = [5] if self.task == "heading" else [3, 4]
        return _turning(self, robot.bodies.root, axes, level)


def _turning(entry: Secondary, root: str, axes: list[int], motion: Motion) -> TaskSpec:
    signal = Signal(
        f"{entry.task}_error", f"vehicle's {entry.task.replace('_', ' and ')} error", "rad", "final"
    )
    gain = per_row(entry.gain, len(axes), "gain")
    own = np.array(axes, np.int64)
    return TaskSpec(for_axes(frame.whole_angle, own), gain, root, axes=own, reference=motion, signal=signal)


TASKS: dict[str, type[Secondary]] = {
    "pose": FrameTask,
    "position": FrameTask,
    "orientation": FrameTask,
    "look_at": LookAt,
    "center_of_mass": CentreOfMass,
    "posture": Posture,
    "manipulability": Manipulability,
    "joint_range": JointRange,
    "obstacles": ObstacleDistance,
    "attitude": Attitude,
    "roll_pitch": Trim,
    "heading": Trim,
}

_One = Annotated[Secondary, by_kind("task", TASKS)]
Secondaries = Annotated[Secondary | list[Secondary], by_form(single=_One, mapping=_One, list=list[_One])]
