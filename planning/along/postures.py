"""Putting joint values onto their poses, and how each posture then stands to its task and its clearances."""

import math
from typing import NamedTuple

import numpy as np

from cliklab.core.arrays import Indices, Matrices, Matrix, Vector
from cliklab.core.geometry.pose_error import squared_errors
from cliklab.core.kernels import borrowed, compiled, compiled_entry
from cliklab.ik.poses.search import Search, descend, scratch_for
from cliklab.planning.along.beam import JointPath
from cliklab.planning.along.problem import PathArrays, PathProblem
from cliklab.robots.model.kinematics import Chain, Frames
from cliklab.robots.scene.pairs import pair_gap, write_gradient

_EXACT = 1e-13  # m or rad
_GENTLE = 0.02  # with this damping a correction leaves alone what the arm can hardly do, and so stays smooth


class Postures(NamedTuple):
    """A row for each pose."""

    q: Matrix
    error: Matrix  # on each of the task's axes
    jacobian: Matrices
    miss: Vector  # the larger of distance and angle
    spare: Vector  # the least of the distances less their clearances; only exact up to the margin
    pair: Indices  # the one that has it
    crowding: Vector  # the sum of squares of how far the distances lie within the margin, as shares of it
    crowding_slope: Matrix  # half its gradient
    crowding_curvature: Matrices  # and about half its Hessian


class _Correction(NamedTuple):
    search: Search
    left: Matrix  # the errors to aim at
    margin: float


@compiled_entry
def _settle(
    chain: Chain, frames: Frames, arrays: PathArrays, indices: Indices, how: _Correction, out: Postures
) -> None:
    chain, frames, arrays, how, out = borrowed((chain, frames, arrays, how, out))
    joints = len(arrays.unit)
    work, gradient = scratch_for(len(arrays.axes), joints), np.empty(joints)
    for k, sample in enumerate(indices):
        for i in range(len(work.allowed)):
            work.allowed[i] = how.left[k, i]
        descend(chain, frames, how.search, arrays.poses[sample], out.q[k], work)
        for i in range(len(work.allowed)):
            out.error[k, i] = work.error[i] + work.allowed[i]
            for j in range(joints):
                out.jacobian[k, i, j] = work.J[i, j]
        distance, angle = squared_errors(arrays.axes, out.error[k])
        out.miss[k], out.spare[k] = math.sqrt(max(distance, angle)), np.inf
        for i in range(len(arrays.pairs) * (sample < arrays.heeded)):
            pair, needed = arrays.pairs[i], arrays.clearances[i]
            gap, point, away = pair_gap(
                pair, arrays.hulls, frames.bodies, arrays.obstacles, sample, needed + how.margin
            )
            if gap - needed < out.spare[k]:
                out.spare[k], out.pair[k] = gap - needed, i
            depth = 1 - (gap - needed) / how.margin
            if depth > 0:
                write_gradient(chain, frames, pair, point, away, gradient)
                out.crowding[k] += depth**2
                for j in range(joints):
                    out.crowding_slope[k, j] -= depth * gradient[j] / how.margin
                    for other in range(joints):
                        out.crowding_curvature[k, j, other] += gradient[j] * gradient[other] / how.margin**2


def settled(
    problem: PathProblem,
    path: JointPath,
    steps: int = 6,
    damping: float = _GENTLE,
    left: Matrix | None = None,
    margin: float = 1e-6,
) -> Postures:
    """After so many damped Newton steps toward each pose, which heed no limit."""
    count, joints = path.q.shape
    rows = len(problem.arrays.axes)
    kinematics = problem.robot.kinematics([None])
    out = Postures(
        np.array(path.q, order="C"),
        np.empty((count, rows)),
        np.empty((count, rows, joints)),
        np.empty(count),
        np.empty(count),
        np.zeros(count, np.int64),
        np.zeros(count),
        np.zeros((count, joints)),
        np.zeros((count, joints, joints)),
    )
    free, damping = np.full(joints, np.inf), damping * min(problem.robot.reach, 1.0)
    search = Search(
        problem.arrays.axes, -free, free, np.zeros(joints, np.int64), out.q[:0], _EXACT, 1, steps, damping
    )
    how = _Correction(search, np.zeros((count, rows)) if left is None else left, margin)
    compiled(_settle)(kinematics.chain, kinematics.frames(), problem.arrays, path.indices, how, out)
    return out


def on_poses(problem: PathProblem, path: JointPath) -> JointPath:
    """Corrected gently, and in full only where that does not meet the tolerance."""
    alone = problem.without_clearances()
    postures = settled(alone, path)
    q, missed = postures.q, ~(postures.miss <= problem.arrays.tolerance)
    if missed.any():
        left = postures.error[missed] * (problem.arrays.tolerance / 2 / postures.miss[missed, None])
        q[missed] = settled(alone, JointPath(path.indices[missed], q[missed]), 30, 1e-5, left).q
    return path._replace(q=q)
