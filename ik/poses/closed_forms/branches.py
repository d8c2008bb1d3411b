"""Every closed-form solution for a pose, with its labels."""

import math
from typing import Any, NamedTuple

import numpy as np

from cliklab.core.arrays import Array, Indices, Matrices, Matrix, Vector
from cliklab.core.kernels import borrowed, compiled, kernel
from cliklab.ik.poses.closed_forms.form import BRANCHES, Branches
from cliklab.ik.poses.closed_forms.recognition import closed_form
from cliklab.ik.poses.search import Search, into_limits, search_batch
from cliklab.robots.arm import Arm

_RESIDUAL = 1e-9  # of a solution
_SAME = 1e-6  # rad: branches this close have merged at a singularity
_OTHER_FREE_VALUES = (math.pi / 4, -math.pi / 4, math.pi / 2, -math.pi / 2, 3.0, -3.0)


class Branch(NamedTuple):
    q: Vector
    shoulder: str
    elbow: str
    wrist: str
    within_limits: bool
    singular: bool  # it has merged with another branch, and a joint may be free


@kernel
def _all_branches(
    branches: Branches,
    geometry: Vector,
    limits: Matrix,
    turns: Indices,
    free: Vector,
    poses: Matrices,
    q: Matrices,
) -> None:
    geometry, free, poses, q = borrowed((geometry, free, poses, q))
    for k in range(len(poses)):
        branches(geometry, poses[k], free, q[k])
        for branch in range(BRANCHES):
            for j in range(len(turns)):
                if turns[j] and not math.isnan(q[k, branch, j]):
                    q[k, branch, j] = into_limits(q[k, branch, j], 0.0, limits[0, j], limits[1, j])


def branch_table(robot: Arm, poses: Matrices, free: float = 0.0) -> Matrices:
    """A row for each branch of each pose, with every angle inside its limits if a whole turn can do that.

    A joint that a singularity leaves free gets the value `free`.
    """
    form, turns = closed_form(robot), robot.turning
    limits = np.array([robot.lower - _RESIDUAL, robot.upper + _RESIDUAL])
    q = np.empty((len(poses), BRANCHES, 6))
    hint = np.minimum(np.maximum(free, robot.lower), robot.upper)
    compiled(_all_branches)(compiled(form.branches), form.geometry, limits, turns, hint, poses, q)
    if form.mismatch > _RESIDUAL / 100:  # the file rounds the geometry: finish on the arm as it is
        exists, no_limit = ~np.isnan(q[..., 0]), np.full(6, np.inf)
        polish = Search(np.arange(6), -no_limit, no_limit, turns, np.empty((0, 6)), _RESIDUAL / 10, 1)
        polished, residuals = search_batch(robot, polish, poses[np.nonzero(exists)[0]], q[exists], 1)
        q[exists] = np.where(residuals[:, None] < _RESIDUAL, polished, np.nan)
    return q


def is_within_limits(robot: Arm, q: Array) -> Any:
    return ((robot.lower - _RESIDUAL <= q) & (q <= robot.upper + _RESIDUAL)).all(axis=-1)


def distinct_branches(robot: Arm, T: Matrix) -> list[Branch]:
    table, labels = branch_table(robot, T[None])[0], closed_form(robot).labels
    same = np.abs(np.sin((table[:, None] - table) / 2)).max(axis=-1) * 2 < _SAME  # false with no solution
    found = []
    for i, (twins, within) in enumerate(
        zip(same.tolist(), is_within_limits(robot, table).tolist(), strict=True)
    ):
        if not twins[i] or any(twins[:i]):
            continue
        q, singular = table[i], sum(twins) > 1
        if singular and not within:
            others = (branch_table(robot, T[None], free)[0, i] for free in _OTHER_FREE_VALUES)
            q, within = next(
                ((other, True) for other in others if is_within_limits(robot, other)), (q, False)
            )
        found.append(Branch(q, *labels[i], within, singular))
    return found
