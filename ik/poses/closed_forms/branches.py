"""Every closed-form solution for a pose, with its labels."""

import functools
import math
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from cliklab.core.arrays import Array, Matrices, Matrix, MatrixView, Vector
from cliklab.core.geometry.rotations import wrapped
from cliklab.core.geometry.transforms import copy_pose
from cliklab.core.kernels import borrowed, bound, bound_entry, compiled, compiled_entry, kernel
from cliklab.ik.poses.closed_forms.form import BRANCHES, Branches
from cliklab.ik.poses.closed_forms.recognition import closed_form, form_or_reason
from cliklab.ik.poses.search import Search, descend, into_limits, onto_limits, scratch_for
from cliklab.robots.kinds.fixed_base import Arm
from cliklab.robots.model.kinematics import Chain, room_for_frames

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


class _Model(NamedTuple):
    geometry: Vector  # of the ideal arm
    free: Vector  # values for the joints that a singularity leaves free
    is_rough: bool  # whether the file rounds that geometry, or is calibrated
    chain: Chain  # of the arm as it is
    polish: Search
    bounded: Search  # the same within the limits
    limits: Matrix


def _model(robot: Arm, free: float = 0.0) -> _Model:
    form, no_limit = closed_form(robot), np.full(6, np.inf)
    polish = Search(np.arange(6), -no_limit, no_limit, robot.turning, np.empty((0, 6)), _RESIDUAL / 10, 1)
    return _Model(
        form.geometry,
        np.minimum(np.maximum(free, robot.lower), robot.upper),
        bool(form.mismatch > _RESIDUAL / 100),
        robot.kinematics([None]).chain,
        polish,
        polish._replace(lower=robot.lower, upper=robot.upper),
        np.array([robot.lower - _RESIDUAL, robot.upper + _RESIDUAL]),
    )


@compiled_entry
def _finish(model: _Model, T: Matrix, q: Matrix) -> None:
    """Make the ideal arm's solutions the real one's, or else NaN, and turn each angle into its limits."""
    model, T, q = borrowed((model, T, q))
    if model.is_rough:
        frames, work = room_for_frames(model.chain, 6), scratch_for(6, 6)
        for row in range(len(q)):
            if not (
                math.isnan(q[row, 0])
                or descend(model.chain, frames, model.polish, T, q[row], work) < _RESIDUAL
            ):
                q[row] = np.nan
    for row in range(len(q)):
        for j in range(6):
            if model.polish.turns[j] and not math.isnan(q[row, j]):
                q[row, j] = into_limits(q[row, j], 0.0, model.limits[0, j], model.limits[1, j])
        if not math.isnan(q[row, 0]):
            onto_limits(model.chain, model.bounded, T, q[row])


Finish = Callable[[_Model, Matrix, Matrix], None]


@compiled_entry
def _all_branches(branches: Branches, finish: Finish, model: _Model, poses: Matrices, q: Matrices) -> None:
    model, poses, q = borrowed((model, poses, q))
    for k in range(len(poses)):
        branches(model.geometry, poses[k], model.free, q[k])
        finish(model, poses[k], q[k])


@kernel
def _is_same(difference: float) -> bool:
    return not math.isnan(difference) and abs(wrapped(difference)) < 2 * _SAME


@bound_entry(left=3)
def _regular(
    branches: Branches, finish: Finish, model: _Model, pose: MatrixView, within_limits: bool, q: Matrix
) -> int:
    T, count = np.empty((4, 4)), 0
    if not copy_pose(pose, T):
        return -1
    branches(model.geometry, T, model.free, q)
    finish(model, T, q)
    for row in range(BRANCHES):
        for other in range(row + 1, BRANCHES):
            j = 0
            while j < 6 and _is_same(q[row, j] - q[other, j]):
                j += 1
            if j == 6:
                return -1
        is_kept = not math.isnan(q[row, 0])
        for j in range(6):
            is_kept &= model.limits[0, j] <= q[row, j] <= model.limits[1, j] or not within_limits
            q[count, j] = q[row, j]
        count += is_kept
    return count


@functools.lru_cache(maxsize=64)
def regular_branches(robot: Arm) -> Callable[[Matrix, bool, Matrix], int] | None:
    """What writes the solutions for one pose, or only those within the limits, and returns their count.

    That is -1 if the pose is none or branches merge, which `distinct_branches` sorts out. So it does for a calibrated arm.
    """
    form = form_or_reason(robot)
    if isinstance(form, str) or form.mismatch >= _CALIBRATED:
        return None
    return bound(_regular, compiled(form.branches), compiled(_finish), _model(robot))


def _table(robot: Arm, poses: Matrices, model: _Model) -> Matrices:
    q = np.empty((len(poses), BRANCHES, 6))
    compiled(_all_branches)(compiled(closed_form(robot).branches), compiled(_finish), model, poses, q)
    return q


def _apart(a: Array, b: Array) -> Any:
    """The largest difference in a joint, whole turns aside. NaN where either has no solution."""
    return 2 * np.abs(np.sin((a - b) / 2)).max(axis=-1)


def _nearby(robot: Arm, poses: Matrices, shifts: Matrix) -> Array:
    """The ideal arm's branches for each pose, shifted in each of these ways by about its mismatch."""
    shifted = np.repeat(poses[:, None], len(shifts), axis=1)
    shifted[..., :3, 3] += 2 * closed_form(robot).mismatch * shifts
    return _table(robot, shifted.reshape(-1, 4, 4), _model(robot)._replace(is_rough=False)).reshape(
        len(poses), -1, BRANCHES, 6
    )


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
        found = seeds[shift, branch]
        compiled(_finish)(_model(robot), poses[k], found)
        new = ~np.isnan(found[:, 0]) & ~(_apart(found[:, None], table[k]) < _DISTINCT).any(axis=1)
        while new.any():
            yield k, int(branch[i := new.argmax()]), found[i]
            new &= _apart(found, found[i]) >= _DISTINCT


def branch_table(robot: Arm, poses: Matrices) -> Matrices:
    """A row for each branch of each pose, with every angle inside its limits if a whole turn can do that."""
    q = _table(robot, poses, _model(robot))
    for k, branch, found in list(_hidden(robot, poses, q)):  # all are found before q changes
        if np.isnan(q[k, branch, 0]) or (_apart(q[k], q[k, branch]) < _SAME).sum() > 1:
            q[k, branch] = found
    return q


def is_within_limits(robot: Arm, q: Array) -> Any:
    return ((robot.lower - _RESIDUAL <= q) & (q <= robot.upper + _RESIDUAL)).all(axis=-1)


def distinct_branches(robot: Arm, T: Matrix) -> list[Branch]:
    """A joint that a singularity leaves free is zero, or else has a value that keeps the limits."""
    table, labels = _table(robot, T[None], _model(robot))[0], closed_form(robot).labels
    same = _apart(table[:, None], table) < _SAME
    found = []
    for i, (twins, within) in enumerate(
        zip(same.tolist(), is_within_limits(robot, table).tolist(), strict=True)
    ):
        if not twins[i] or any(twins[:i]):
            continue
        q, singular = table[i], sum(twins) > 1
        if singular and not within:
            others = (_table(robot, T[None], _model(robot, free))[0, i] for free in _OTHER_FREE_VALUES)
            q, within = next(
                ((other, True) for other in others if is_within_limits(robot, other)), (q, False)
            )
        found.append(Branch(q, *labels[i], within, singular))
    hidden = _hidden(robot, T[None], table[None])
    return found + [Branch(q, *labels[i], bool(is_within_limits(robot, q)), False) for _, i, q in hidden]
