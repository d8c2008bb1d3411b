"""The entries of `ik.secondary`: what else the robot should do."""

from typing import TYPE_CHECKING, Annotated

import numpy as np

from cliklab.ik.gains import RowGains, per_row
from cliklab.ik.rows import ASCENT, AT_LEAST, EQUAL
from cliklab.ik.tasks import clearance, frame, objectives
from cliklab.ik.tasks.task import Fill, TaskPlan
from cliklab.ik.trajectory import STILL, AnyTrajectory
from cliklab.robots.axes import AnyAxes, axis_indices
from cliklab.robots.errors import InputError, choose, within
from cliklab.robots.joint_spec import joint_values
from cliklab.robots.section import JointValues, Length, Number, Section, by_form, by_kind
from cliklab.robots.signals import Signal

if TYPE_CHECKING:
    from cliklab.ik.problem import Problem


class Secondary(Section):
    task: str
    gain: RowGains = 10.0

    def plan(self, problem: "Problem") -> TaskPlan:
        raise NotImplementedError


class OnLink(Section):
    link: str | None = None
    axes: AnyAxes | None = None

    def link_name(self, problem: "Problem") -> str | None:
        return self.link and choose("link", self.link, problem.robot.links, "link")


class FrameTask(OnLink, Secondary):
    """A link's frame holds its start pose, or follows a trajectory from there."""

    trajectory: AnyTrajectory | None = None

    def plan(self, problem: "Problem") -> TaskPlan:
        axes, link = axis_indices(self.axes or self.task), self.link_name(problem)
        unit = "m" if (axes < 3).all() else "rad" if (axes >= 3).all() else "m and rad"
        with within("trajectory"):
            reference = problem.reference(link, self.trajectory or STILL)
        return TaskPlan(
            frame.whole_angle,
            per_row(self.gain, len(axes), "gain"),
            link,
            axes=axes,
            reference=reference,
            signal=Signal(
                f"{link or 'tool'}_error", f"{self.task} error of {link or 'the tool'}", unit, "peak"
            ),
        )


class Posture(Secondary):
    """Some or all joints hold a value; by default all hold their start."""

    target: JointValues | None = None

    def plan(self, problem: "Problem") -> TaskPlan:
        names = problem.robot.joint_names
        with within("target"):
            wanted = joint_values(self.target, problem.robot.joints) if self.target else None
        wanted = wanted or dict(zip(names, problem.start.tolist(), strict=False))
        return TaskPlan(
            objectives.posture,
            per_row(self.gain, len(wanted), "gain"),
            axes=np.array([names.index(name) for name in wanted], dtype=np.int64),
            values=np.array([list(wanted.values())]),
            signal=Signal("posture_error", "posture error", "rad", "peak"),
        )


class Objective(Secondary):
    """A number to raise, or with `target` to hold, or with `at_least` to keep above a value."""

    target: Number | None = None
    at_least: Number | None = None

    def check(self) -> None:
        self.one_of("target", "at_least")

    def objective(self, fill: Fill, signal: Signal, **fields: object) -> TaskPlan:
        role, target = (AT_LEAST, self.at_least) if self.target is None else (EQUAL, self.target)
        role = ASCENT if target is None else role
        gain = per_row(self.gain, 1, "gain")
        return TaskPlan(fill, gain, role=role, target=target or 0.0, signal=signal, **fields)  # type: ignore[arg-type]


class Manipulability(OnLink, Objective):
    def plan(self, problem: "Problem") -> TaskPlan:
        axes, link = axis_indices(self.axes) if self.axes else problem.axes, self.link_name(problem)
        rank = problem.robot.rank(problem.start, axes, link)
        signal = Signal("manipulability", "manipulability", "", "least")
        return self.objective(
            objectives.manipulability, signal, link=link, axes=axes, values=np.array([[rank]])
        )


class JointRange(Objective):
    gain: RowGains = 500.0  # its gradient is small: an offset over n times the span squared

    def plan(self, problem: "Problem") -> TaskPlan:
        limits = np.array([problem.robot.lower, problem.robot.upper])
        (limited,) = np.nonzero(np.isfinite(limits).all(axis=0) & (limits[0] < limits[1]))
        if not len(limited):
            raise InputError(f"{problem.robot.name} has no joint limits to keep away from.")
        signal = Signal("joint_range", "joint-range objective", "", "least")
        return self.objective(
            objectives.joint_range, signal, axes=limited.astype(np.int64), values=limits[:, limited]
        )


class ObstacleDistance(Objective):
    target: Length | None = None
    at_least: Length | None = None

    def plan(self, problem: "Problem") -> TaskPlan:
        if not problem.obstacles:
            raise InputError("there is nothing to avoid: add an obstacles section to the scenario.")
        pairs = problem.obstacle_pairs
        signal = Signal("obstacle_distance", "obstacle-distance objective", "m")
        return self.objective(
            clearance.obstacle_distance, signal, reference=pairs.motion, values=pairs.values
        )


TASKS: dict[str, type[Secondary]] = {
    "pose": FrameTask,
    "position": FrameTask,
    "orientation": FrameTask,
    "posture": Posture,
    "manipulability": Manipulability,
    "joint_range": JointRange,
    "obstacles": ObstacleDistance,
}

_One = Annotated[Secondary, by_kind("task", TASKS)]
Secondaries = Annotated[Secondary | list[Secondary], by_form(single=_One, mapping=_One, list=list[_One])]
