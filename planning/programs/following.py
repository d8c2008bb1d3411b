"""Joint values for a leg's poses, within what a plan may give up."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from cliklab.core.arrays import Matrices, Matrix, Vector
from cliklab.core.geometry.pose_error import is_linear
from cliklab.planning.along.beam import JointPath
from cliklab.planning.along.planner import longest_piece
from cliklab.planning.along.postures import on_poses, settled
from cliklab.planning.along.problem import PathProblem, joint_units, path_problem
from cliklab.planning.along.tilting import tilted_piece
from cliklab.planning.programs.handling import scene_of_leg
from cliklab.planning.programs.layout import Layout, laid_out
from cliklab.planning.programs.program import Task
from cliklab.planning.programs.values import Item, Leeway, Leg, Piece, Setting
from cliklab.robots.scene.scene import Scene

_JUMP = 0.2  # rad from one pose to the next
_SPEED_SHARE = 0.95
_HALVINGS = 3


class Course(NamedTuple):
    """Poses to follow in a scene."""

    setting: Setting
    task: Task
    scene: Scene
    poses: Matrices
    clock: Vector
    speed: float = 0.0  # the greatest that is asked of the tool
    heeded: int | None = (
        None  # the poses that lie in this scene, if others follow that are only looked ahead to
    )

    @staticmethod
    def of(setting: Setting, legs: Sequence[Leg], layout: Layout, scene: Scene, T_begin: Matrix) -> "Course":
        """For the first leg, whose layout this is. It looks ahead to the others, as far as they ask as much."""
        leg, poses, steps = legs[0], [layout.poses], [np.diff(layout.clock, prepend=0.0)]
        assert leg.task is not None
        for later in (each for each in legs[1:] if each.kind != "action"):
            if later.kind != "along" or not later.task or len(later.task.axes) < len(leg.task.axes):
                break
            more = laid_out(setting, later, poses[-1][-1])
            if len(more.poses) > 1:
                poses.append(more.poses[1:])
                steps.append(np.diff(more.clock))
        speed = max(getattr(setting.job.steps[i], "speed", None) or 0.0 for i in leg.steps)
        scene = scene_of_leg(setting, leg, scene, T_begin, layout.poses[-1])
        return Course(
            setting,
            leg.task,
            scene,
            np.concatenate(poses),
            np.cumsum(np.concatenate(steps)),
            speed,
            len(layout.poses),
        )

    def problem(self, leeway: Leeway = Leeway.SPEED) -> PathProblem:
        robot, demands = self.setting.robot, self.setting.demands
        speed = _SPEED_SHARE * demands.speed / self.speed if self.speed and leeway < Leeway.SPEED else np.inf
        demands = demands._replace(step=_JUMP * joint_units(robot), speed=speed)
        axes, pairs = np.array(self.task.axes), self.setting.space(self.scene).pairs
        problem = path_problem(robot, self.scene, self.poses, self.clock, axes, demands, pairs)
        return problem.changed(heeded=self.heeded or len(self.poses))

    def tilts(self, leeway: Leeway) -> bool:
        return leeway >= Leeway.TILT and self.task.tilt > 0

    def longest(self, q: Vector, is_pinned: bool, leeway: Leeway, is_thorough: bool = False) -> Matrix:
        """Joint values for as many of the first poses as can be followed, from these or from a start near them."""
        problem = self.problem(leeway)
        if self.tilts(leeway):
            return tilted_piece(problem, self.task.tilt, q, is_pinned, is_thorough)
        return longest_piece(problem, q, is_pinned, is_thorough)

    def whole(self, q: Vector, is_pinned: bool, leeway: Leeway, is_thorough: bool = False) -> Matrix | None:
        found = self.longest(q, is_pinned, leeway, is_thorough)
        return found[: self.heeded] if len(found) == len(self.poses) else None

    def task_met(self, leeway: Leeway) -> Task:
        return self.task if self.tilts(leeway) else Task(self.task.axes)

    def refined(self, item: Item) -> Item:
        """With more postures wherever the spline through them would miss the path; under a tilt, its positions."""
        from scipy.interpolate import CubicSpline

        if not isinstance(item, Piece) or item.motion is None or item.task is None:
            return item
        axes = np.array(item.task.axes)
        task = Task(tuple(axes[is_linear(axes)].tolist())) if item.task.tilt else item.task
        if not task.axes:
            return item
        for _ in range(_HALVINGS):
            s = (item.s[1:] + item.s[:-1]) / 2
            between = (
                self._replace(task=task, poses=item.motion(s).pose, clock=s, heeded=None)
                .problem()
                .without_clearances()
            )
            guesses = JointPath(np.arange(len(s)), CubicSpline(item.s, item.q)(s))
            if not (
                off := np.flatnonzero(settled(between, guesses, steps=0).miss > between.arrays.tolerance / 2)
            ).size:
                break
            q = on_poses(between, JointPath(off, guesses.q[off])).q
            item = item._replace(
                s=np.insert(item.s, off + 1, s[off]), q=np.insert(item.q, off + 1, q, axis=0)
            )
            assert item.motion is not None
        return item
