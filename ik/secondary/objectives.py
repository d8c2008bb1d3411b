"""Entries that are a number to raise."""

from dataclasses import replace

import numpy as np

from cliklab.core.errors import InputError, find_name, log
from cliklab.core.geometry.pose_error import TOOL, is_linear
from cliklab.core.settings.axes import axis_indices
from cliklab.core.settings.section import Length, Number
from cliklab.core.signals import Signal
from cliklab.ik.request import Request
from cliklab.ik.secondary.entry import OnAxes, Secondary
from cliklab.ik.tasks import objectives
from cliklab.ik.tasks.clearance import distance_task, obstacle_distance
from cliklab.ik.tasks.gains import per_row
from cliklab.ik.tasks.rows import ASCENT, AT_LEAST, EQUAL
from cliklab.ik.tasks.task import TaskSpec


class Objective(Secondary):
    """A number to raise, or with `target` to hold, or with `at_least` to keep above a value."""

    target: Number | None = None
    """A value to hold, in place of climbing the gradient."""
    at_least: Number | None = None
    """A value to stay above; the task acts only when needed."""

    def check(self) -> None:
        self.one_of("target", "at_least")

    def objective(self, task: TaskSpec) -> TaskSpec:
        """The task with this entry's gain and bounds."""
        bounds, target = (AT_LEAST, self.at_least) if self.target is None else (EQUAL, self.target)
        bounds = ASCENT if target is None else bounds
        return replace(task, gain=per_row(self.gain, 1, "gain"), bounds=bounds, target=target or 0.0)


class Manipulability(OnAxes, Objective):
    normalised: bool = False
    """Divides the gain by the arm's best value, so that about 1 suits any arm."""

    def spec(self, request: Request) -> TaskSpec:
        axes = axis_indices(self.axes) if self.axes else request.axes
        link = self.world_frame(request, "manipulability")
        if axes[0] >= TOOL:  # the measure is the same in any frame only for whole groups of three
            axes = np.flatnonzero(np.repeat([is_linear(axes).any(), not is_linear(axes).all()], 3)).astype(
                np.int64
            )
        sigma = np.linalg.svd(request.typical_jacobians(link, axes), compute_uv=False)
        rank = int((sigma.max(axis=0) > 1e-4 * request.robot.reach).sum())
        signal = Signal("manipulability", "manipulability", "", "least")
        task = TaskSpec(objectives.manipulability, np.ones(1), link, axes=axes, values=np.array([[rank]]))
        spec = self.objective(replace(task, signal=signal))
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
        values = np.array([(lower + upper) / 2, weights])
        return self.objective(
            TaskSpec(objectives.joint_range, np.ones(1), axes=limited, values=values, signal=signal)
        )


class ObstacleDistance(Objective):
    target: Length | None = None
    at_least: Length | None = None

    def spec(self, request: Request) -> TaskSpec:
        if not request.scene.obstacles:
            raise InputError("there is nothing to avoid: add an obstacles section to the scenario.")
        signal = Signal("obstacle_distance", "obstacle-distance objective", "m")
        task = distance_task(obstacle_distance, np.ones(1), request.scene, request.obstacle_pairs, signal)
        return self.objective(task)
