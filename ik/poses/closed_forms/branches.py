"""Every closed-form solution for a pose, with its labels."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from cliklab.core.arrays import Array, Indices, Matrices, Matrix, Vector
from cliklab.core.kernels import borrowed, compiled, kernel
from cliklab.ik.poses.closed_forms.form import BRANCHES, Branches
from cliklab.ik.poses.closed_forms.recognition import closed_form
from cliklab.ik.poses.search import Search, into_limits, search_batch
from cliklab.robots.fixed_base import Arm

_RESIDUAL = 1e-9  # of a solution
_SAME = 1e-6  # rad: branches this close have merged at a singularity
_CALIBRATED = 1e-6  # a mismatch that is more than rounding
_STEADY, _DISTINCT = 0.03, 2e-4  # rad
_SHIFTS = np.random.default_rng(0).uniform(-1, 1, (200, 3)) * np.linspace(0.1, 1, 200)[:, None]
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


def _ideal_table(robot: Arm, poses: Matrices, free: float = 0.0) -> Matrices:
    form, q = closed_form(robot), np.empty((len(poses), BRANCHES, 6))
    limits = np.array([robot.lower - _RESIDUAL, robot.upper + _RESIDUAL])
    hint = np.minimum(np.maximum(free, robot.lower), robot.upper)
    compiled(_all_branches)(compiled(form.branches), form.geometry, limits, robot.turning, hint, poses, q)
    return q


def _polished(robot: Arm, poses: Matrices, seeds: Matrix) -> Matrix:
    """On the arm as it is; NaN where that fails."""
    no_limit = np.full(6, np.inf)
    polish = Search(np.arange(6), -no_limit, no_limit, robot.turning, np.empty((0, 6)), _RESIDUAL / 10, 1)
    q, residuals = search_batch(robot, polish, poses, seeds, 1)
    outside = robot.turning * ((q < robot.lower) | (q > robot.upper)) * (residuals[:, None] < _RESIDUAL)
    for k, j in np.argwhere(outside).tolist():
        q[k, j] = into_limits(q[k, j], 0.0, robot.lower[j] - _RESIDUAL, robot.upper[j] + _RESIDUAL)
    return np.where(residuals[:, None] < _RESIDUAL, q, np.nan)


def _apart(a: Array, b: Array) -> Any:
    """The largest difference in a joint, whole turns aside. NaN where either has no solution."""
    return 2 * np.abs(np.sin((a - b) / 2)).max(axis=-1)


def _nearby(robot: Arm, poses: Matrices, shifts: Matrix) -> Array:
    """The ideal arm's branches for each pose, shifted in each of these ways by about its mismatch."""
    shifted = np.repeat(poses[:, None], len(shifts), axis=1)
    shifted[..., :3, 3] += 2 * closed_form(robot).mismatch * shifts
    return _ideal_table(robot, shifted.reshape(-1, 4, 4)).reshape(len(poses), -1, BRANCHES, 6)


def _hidden(robot: Arm, poses: Matrices, table: Matrices) -> Iterator[tuple[int, int, Vector]]:
    """Solutions that the table lacks, each with its pose and the branch that it is nearest to.

    Near a singularity a calibrated arm has up to 16, far from the ideal arm's. But each is the ideal arm's solution for
    a pose close by, so such poses give the seeds.
    """
    if closed_form(robot).mismatch < _CALIBRATED:
        return
    probes = _nearby(robot, poses, np.vstack([np.eye(3), -np.eye(3)]))
    unsteady = ~(_apart(probes, table[:, None]) < _STEADY) & ~np.isnan(probes[..., 0])
    for k in np.flatnonzero(unsteady.any(axis=(1, 2))).tolist():
        seeds = _nearby(robot, poses[k : k + 1], _SHIFTS)[0]
        shift, branch = np.nonzero(~np.isnan(seeds[..., 0]) & unsteady[k].any(axis=0))
        found = _polished(robot, np.repeat(poses[k : k + 1], len(shift), axis=0), seeds[shift, branch])
        new = ~np.isnan(found[:, 0]) & ~(_apart(found[:, None], table[k]) < _DISTINCT).any(axis=1)
        while new.any():
            yield k, int(branch[i := new.argmax()]), found[i]
            new &= _apart(found, found[i]) >= _DISTINCT


def _own_table(robot: Arm, poses: Matrices, free: float = 0.0) -> Matrices:
    q = _ideal_table(robot, poses, free)
    if closed_form(robot).mismatch > _RESIDUAL / 100:  # the file rounds the geometry, or is calibrated
        exists = ~np.isnan(q[..., 0])
        q[exists] = _polished(robot, poses[np.nonzero(exists)[0]], q[exists])
    return q


def branch_table(robot: Arm, poses: Matrices) -> Matrices:
    """A row for each branch of each pose, with every angle inside its limits if a whole turn can do that."""
    q = _own_table(robot, poses)
    for k, branch, found in _hidden(robot, poses, q.copy()):
        if np.isnan(q[k, branch, 0]) or (_apart(q[k], q[k, branch]) < _SAME).sum() > 1:
            q[k, branch] = found
    return q


def is_within_limits(robot: Arm, q: Array) -> Any:
    return ((robot.lower - _RESIDUAL <= q) & (q <= robot.upper + _RESIDUAL)).all(axis=-1)


def distinct_branches(robot: Arm, T: Matrix) -> list[Branch]:
    """A joint that a singularity leaves free is zero, or else has a value that keeps the limits."""
    table, labels = _own_table(robot, T[None])[0], closed_form(robot).labels
    same = _apart(table[:, None], table) < _SAME
    found = []
    for i, (twins, within) in enumerate(
        zip(same.tolist(), is_within_limits(robot, table).tolist(), strict=True)
    ):
        if not twins[i] or any(twins[:i]):
            continue
        q, singular = table[i], sum(twins) > 1
        if singular and not within:
            others = (_own_table(robot, T[None], free)[0, i] for free in _OTHER_FREE_VALUES)
            q, within = next(
                ((other, True) for other in others if is_within_limits(robot, other)), (q, False)
            )
        found.append(Branch(q, *labels[i], within, singular))
    hidden = _hidden(robot, T[None], table[None])
    return found + [Branch(q, *labels[i], bool(is_within_limits(robot, q)), False) for _, i, q in hidden]
