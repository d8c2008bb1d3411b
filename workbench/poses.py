"""`cliklab.solve` and `cliklab.solve_all`: their arguments, checked, and their answers in the shape of the question."""

import functools
import math
import numbers
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal, overload

import numpy as np
from numpy.typing import ArrayLike

from cliklab.core.arrays import Array, shaped
from cliklab.core.errors import InputError
from cliklab.core.geometry.transforms import checked_poses
from cliklab.core.settings.axes import read_axes
from cliklab.ik.poses import solver
from cliklab.ik.poses.closed_forms.branches import (
    Branch,
    branch_table,
    distinct_branches,
    is_within_limits,
    regular_branches,
)
from cliklab.ik.poses.closed_forms.form import BRANCHES
from cliklab.ik.poses.closed_forms.recognition import form_or_reason
from cliklab.ik.poses.every_branch import searched_branches, searched_table
from cliklab.loaded_robot import LoadedRobot, joint_array, robot_behind
from cliklab.robots.kinds.fixed_base import Arm
from cliklab.robots.kinds.plausibility import refuse_degrees
from cliklab.robots.kinds.robot import Robot, require

_WHOLE, _REAL = (int, numbers.Integral), (float, numbers.Real)  # the first of each is the quicker to test


@dataclass(frozen=True)
class Solution:
    """For a batch of poses, each field has the batch's leading axes."""

    q: Array  # within the limits; where there is no success, the nearest miss
    success: Any
    reason: Any  # "ok", "beyond a joint limit" or "out of reach"
    error: Any  # the larger of the distance in m and the angle in rad


@functools.cache
def _named_axes(task: str) -> tuple[int, ...]:
    return tuple(read_axes(task).tolist())


def _starts(robot: Robot, start: ArrayLike) -> Array:
    if (one := shaped(start, robot.start.shape)) is not None and all(
        abs(each) <= math.pi for each in one.tolist()
    ):
        return one
    starts = joint_array(robot, "start", start)
    if np.abs(starts).max(initial=0.0) > math.pi:
        refuse_degrees(robot, "start", starts.reshape(-1, len(robot.joints)), None)
    return starts


def solve(
    robot: LoadedRobot,
    pose: ArrayLike,
    tol: float = 1e-6,
    workers: int = 1,
    *,
    start: ArrayLike | None = None,
    task: str | Sequence[str] | Mapping[str, Any] = "pose",
    seed: int = 0,
) -> Solution:
    """Joint values within the limits that put the tool at a pose, or at each of a batch.

    The search begins at `start`, and of the solutions it finds returns the one nearest to that. Without a
    start it begins at the robot's own and returns the first. The answer depends on `seed` but not on `workers`.
    """
    model = robot_behind(robot)
    whole = isinstance(workers, _WHOLE) and isinstance(seed, _WHOLE)
    if not (whole and isinstance(tol, _REAL) and 0 < float(tol) < math.inf and workers >= 1):
        raise InputError(
            f"needs tol above zero, and whole workers and seed; not {tol!r}, {workers!r}, {seed!r}."
        )
    joints, one = len(model.joints), shaped(pose, (4, 4))
    starts = None if start is None else _starts(model, start)
    if one is not None and (starts is None or starts.ndim == 1):
        axes = _named_axes(task) if isinstance(task, str) else tuple(read_axes(task))
        if solve_one := solver.one_solver(model, axes, float(tol), seed, starts is not None):
            found, miss, why = solve_one(one, model.start if starts is None else starts)
            if not math.isnan(miss):
                return Solution(found, why == solver.OK, why, miss)
    T = checked_poses(pose)
    batch = T.shape[:-2]
    if starts is not None:
        if starts.shape[:-1] not in ((), batch):
            raise InputError(f"start has shape {starts.shape}: give one configuration, or one for each pose.")
        starts = starts.reshape(-1, joints)

    query = solver.PoseQuery(T.reshape(-1, 4, 4), read_axes(task), float(tol), starts, seed, workers)
    q, error, reason = solver.solve(model, query)
    if not batch:
        return Solution(q[0], reason[0] == solver.OK, str(reason[0]), float(error[0]))
    reason = reason.reshape(batch)
    return Solution(q.reshape(*batch, joints), reason == solver.OK, reason, error.reshape(batch))


@overload
def solve_all(
    robot: LoadedRobot, pose: ArrayLike, within_limits: bool = ..., *, labels: Literal[False] = ...
) -> Array: ...
@overload
def solve_all(
    robot: LoadedRobot, pose: ArrayLike, within_limits: bool = ..., *, labels: Literal[True]
) -> list[Branch]: ...
def solve_all(
    robot: LoadedRobot, pose: ArrayLike, within_limits: bool = False, *, labels: bool = False
) -> Array | list[Branch]:
    """Every solution for a pose of a six-joint arm, as a k x n array; k is 0 if the pose is out of reach.

    With `labels`, a list that also names each branch. A batch of poses gives 8 rows each, in a fixed order of
    branches, with NaN where a branch has no solution. An arm with no closed form is searched, and gives 16 rows.
    """
    arm = require(Arm, robot_behind(robot), "a list of branches")
    if not labels and (one := shaped(pose, (4, 4))) is not None and (write := regular_branches(arm)):
        count = write(one, bool(within_limits), rows := np.empty((BRANCHES, 6)))
        if count >= 0:
            return rows[:count]
    T, form = checked_poses(pose), form_or_reason(arm)
    if T.ndim == 2:
        every = searched_branches(arm, T, form) if isinstance(form, str) else distinct_branches(arm, T)
        found = [branch for branch in every if branch.within_limits or not within_limits]
        return found if labels else np.array([branch.q for branch in found]).reshape(-1, 6)
    if labels:
        raise InputError("labels are given for one pose at a time.")
    poses = T.reshape(-1, 4, 4)
    table = searched_table(arm, poses, form) if isinstance(form, str) else branch_table(arm, poses)
    if within_limits:
        table[~is_within_limits(arm, table)] = np.nan
    return table.reshape(*T.shape[:-2], *table.shape[1:])
