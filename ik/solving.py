"""Joint values for a pose: one solution by search, or all of them in closed form."""

import math
import numbers
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple, overload

import numpy as np
from numpy.typing import ArrayLike

from cliklab.ik.closed_forms.form import BRANCHES, Branches
from cliklab.ik.closed_forms.recognition import closed_form
from cliklab.ik.search import Search, into_limits, search_poses
from cliklab.robots.arm import Arm
from cliklab.robots.arrays import Array, Indices, Matrices, Matrix, Vector
from cliklab.robots.axes import read_axes
from cliklab.robots.compiled import borrowed, compiled, kernel
from cliklab.robots.errors import InputError
from cliklab.robots.families.tricept import Tricept
from cliklab.robots.robot import Robot, require
from cliklab.robots.vectors import column, cross, dot, norm, subtract

OK, BEYOND_LIMITS, OUT_OF_REACH = "ok", "beyond a joint limit", "out of reach"

_RESTARTS = 500
_CANDIDATES = 24  # solutions among which the nearest to a given start is chosen
_BATCH = 2048  # poses at most in one compiled call, between which Ctrl-C is heard
_RESIDUAL = 1e-9  # of a closed-form solution
_SAME = 1e-6  # rad: branches this close have merged at a singularity


@dataclass(frozen=True)
class Solution:
    """For a batch of poses, each field has the batch's leading axes."""

    q: Array  # within the limits; where there is no success, the nearest miss
    success: Any
    reason: Any  # "ok", "beyond a joint limit" or "out of reach"
    error: Any  # the larger of the distance in m and the angle in rad


class Branch(NamedTuple):
    q: Vector
    shoulder: str
    elbow: str
    wrist: str
    within_limits: bool
    singular: bool  # it has merged with another branch, and a joint may be free


def checked_poses(pose: ArrayLike) -> Array:
    try:
        T = np.array(pose, dtype=float, order="C")
    except (TypeError, ValueError):
        raise InputError("a pose is a 4 x 4 array of numbers.") from None
    if T.shape[-2:] != (4, 4):
        hint = (
            ' For a position alone, put it in a pose and pass task="position".'
            if T.shape[-1:] == (3,)
            else ""
        )
        raise InputError(f"a pose is a 4 x 4 matrix, not of shape {T.shape}.{hint}")
    if (k := compiled(_first_bad_pose)(T.reshape(-1, 4, 4))) >= 0:
        raise InputError(
            f"{'the pose' if T.ndim == 2 else f'pose {k}'} is no rigid transform: it needs finite numbers, "
            "right-handed unit axes, to four decimals, in its first three columns, and 0 0 0 1 as its last row."
        )
    return T


@kernel
def _first_bad_pose(poses: Matrices) -> int:
    for k in range(len(poses)):
        T = poses[k]
        x, y, z = column(T, 0), column(T, 1), column(T, 2)
        fault = abs(dot(x, x) - 1) + abs(dot(y, y) - 1) + abs(dot(x, y)) + norm(subtract(cross(x, y), z))
        fault += abs(T[3, 0]) + abs(T[3, 1]) + abs(T[3, 2]) + abs(T[3, 3] - 1)
        if not (fault < 2e-3 and norm(column(T, 3)) < 1e100):
            return k
    return -1


def _turns(robot: Arm) -> Indices:
    leaders = {joint.mimic.leader for joint in robot.bodies.joints if joint.mimic}
    return np.array(
        [not joint.slides and joint.name not in leaders for joint in robot.joints], dtype=np.int64
    )


def _search(
    robot: Arm, search: Search, poses: Matrices, starts: Matrix, workers: int
) -> tuple[Matrix, Vector]:
    kinematics, run = robot.kinematics([None]), compiled(search_poses)
    found, residuals = np.empty_like(starts), np.empty(len(poses))
    size = min(_BATCH, len(poses) // (16 * workers) + 16) if workers > 1 else _BATCH

    def part(first: int) -> None:
        some = slice(first, first + size)
        run(
            kinematics.chain,
            kinematics.frames(),
            search,
            poses[some],
            starts[some],
            found[some],
            residuals[some],
        )

    if workers == 1:
        for first in range(0, len(poses), size):
            part(first)
    else:
        with ThreadPoolExecutor(workers) as pool:
            list(pool.map(part, range(0, len(poses), size)))
    return found, residuals


def solve(
    robot: Robot,
    pose: ArrayLike,
    tol: float = 1e-6,
    workers: int = 1,
    *,
    start: ArrayLike | None = None,
    task: str | Sequence[str] = "pose",
    seed: int = 0,
) -> Solution:
    """Joint values within the limits that put the tool at a pose, or at each of a batch.

    The search begins at `start`, and of the solutions it finds returns the one nearest to that. Without a
    start it begins at the robot's own and returns the first. The answer depends on `seed` but not on `workers`.
    """
    if not isinstance(robot, Robot):
        raise InputError(f"the robot must come from cliklab.load_robot, not be {robot!r}.")
    whole = all(isinstance(number, numbers.Integral) for number in (workers, seed))
    if not (whole and isinstance(tol, numbers.Real) and 0 < float(tol) < math.inf and workers >= 1):
        raise InputError(
            f"needs tol above zero, and whole workers and seed; not {tol!r}, {workers!r}, {seed!r}."
        )
    T, joints = checked_poses(pose), len(robot.joints)
    batch, poses = T.shape[:-2], T.reshape(-1, 4, 4)
    first = (
        robot.start if start is None else np.clip(robot.joint_array("start", start), robot.lower, robot.upper)
    )
    if first.shape[:-1] not in ((), batch):
        raise InputError(f"start has shape {first.shape}: give one configuration, or one for each pose.")
    starts = np.array(np.broadcast_to(first, (*batch, joints)).reshape(-1, joints), order="C")

    if isinstance(robot, Tricept):
        q, residuals, reason = _tricept(robot, poses, read_axes(task), tol)
    else:
        arm = require(Arm, robot, "the pose solver")
        q, residuals, reason = _serial(
            arm, poses, starts, read_axes(task), tol, 1 if start is None else _CANDIDATES, seed, workers
        )
    if not batch:
        return Solution(q[0], reason[0] == OK, str(reason[0]), float(residuals[0]))
    return Solution(
        q.reshape(*batch, joints),
        (reason == OK).reshape(batch),
        reason.reshape(batch),
        residuals.reshape(batch),
    )


def _tricept(robot: Tricept, poses: Matrices, axes: Indices, tol: float) -> tuple[Matrix, Vector, Any]:
    """In closed form. Past the stroke the answer is the nearest joint values, with their own distance as error."""
    if sorted(axes.tolist()) not in ([0, 1, 2], [0, 1, 2, 3, 4, 5]):
        raise InputError("the Tricept's closed form takes a position or a whole pose.")
    exact = robot.joints_for(poses, len(axes) == 6)
    below = np.isnan(exact[:, 0])
    q = np.where(below[:, None], robot.start, exact.clip(robot.lower, robot.upper))
    residuals = np.where(below, robot.reach, np.abs(exact - q).max(axis=1))
    return q, residuals, np.select([below, residuals > tol], [OUT_OF_REACH, BEYOND_LIMITS], OK).astype(object)


def _serial(
    robot: Arm,
    poses: Matrices,
    starts: Matrix,
    axes: Indices,
    tol: float,
    candidates: int,
    seed: int,
    workers: int,
) -> tuple[Matrix, Vector, Any]:
    joints = len(robot.joints)
    turns, shares = _turns(robot), np.random.default_rng(abs(seed)).random((_RESTARTS, joints))
    half = np.where([joint.slides for joint in robot.joints], robot.reach, math.pi)
    middle = np.clip(
        0, np.minimum(robot.lower + half, robot.upper), np.maximum(robot.upper - half, robot.lower)
    )
    bounded = robot.upper - robot.lower <= np.where(turns, math.tau, 1e3)
    low, high = np.where(bounded, robot.lower, middle - half), np.where(bounded, robot.upper, middle + half)
    restarts = np.clip(low + shares * (high - low), robot.lower, robot.upper)
    search = Search(axes, robot.lower, robot.upper, turns, restarts, float(tol), candidates)
    q, residuals = _search(robot, search, poses, starts, workers)

    missed = ~(residuals <= tol)
    reason = np.array([OK], dtype=object).repeat(len(poses))
    if missed.any():
        no_limit = np.full(joints, np.inf)
        free = search._replace(
            lower=-no_limit, upper=no_limit, restarts=half * (2 * shares[:100] - 1), candidates=1
        )
        reached = _search(robot, free, poses[missed], q[missed], workers)[1] <= tol
        reason[missed] = np.where(reached, BEYOND_LIMITS, OUT_OF_REACH)
    return q, residuals, reason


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


def _branch_table(robot: Arm, poses: Matrices, free: float = 0.0) -> Matrices:
    """A row for each branch of each pose, with every angle inside its limits if a whole turn can do that."""
    form, turns = closed_form(robot), _turns(robot)
    limits = np.array([robot.lower - _RESIDUAL, robot.upper + _RESIDUAL])
    q = np.empty((len(poses), BRANCHES, 6))
    hint = np.clip(np.full(6, free), robot.lower, robot.upper)
    compiled(_all_branches)(compiled(form.branches), form.geometry, limits, turns, hint, poses, q)
    if form.mismatch > _RESIDUAL / 100:  # the file rounds the geometry: finish on the arm as it is
        exists, no_limit = ~np.isnan(q[..., 0]), np.full(6, np.inf)
        polish = Search(np.arange(6), -no_limit, no_limit, turns, np.empty((0, 6)), _RESIDUAL / 10, 1)
        polished, residuals = _search(robot, polish, poses[np.nonzero(exists)[0]], q[exists], 1)
        q[exists] = np.where(residuals[:, None] < _RESIDUAL, polished, np.nan)
    return q


def _within(robot: Arm, q: Array) -> Any:
    return ((robot.lower - _RESIDUAL <= q) & (q <= robot.upper + _RESIDUAL)).all(axis=-1)


def _labelled(robot: Arm, T: Matrix) -> list[Branch]:
    table, labels = _branch_table(robot, T[None])[0], closed_form(robot).labels
    apart = np.abs(np.sin((table[:, None] - table) / 2)).max(axis=-1) * 2
    found = []
    for i, same in enumerate(apart < _SAME):
        if same.any() and same.argmax() == i:
            q, singular = table[i], bool(same.sum() > 1)
            for free in (math.pi / 4, -math.pi / 4, math.pi / 2, -math.pi / 2, 3, -3) if singular else ():
                if not _within(robot, q) and _within(
                    robot, other := _branch_table(robot, T[None], free)[0, i]
                ):
                    q = other
            found.append(Branch(q, *labels[i], bool(_within(robot, q)), singular))
    return found


@overload
def solve_all(
    robot: Robot, pose: ArrayLike, within_limits: bool = ..., *, labels: Literal[False] = ...
) -> Array: ...
@overload
def solve_all(
    robot: Robot, pose: ArrayLike, within_limits: bool = ..., *, labels: Literal[True]
) -> list[Branch]: ...
def solve_all(
    robot: Robot, pose: ArrayLike, within_limits: bool = False, *, labels: bool = False
) -> Array | list[Branch]:
    """Every closed-form solution for a pose, as a k x n array; k is 0 if the pose is out of reach.

    With `labels`, a list that also names each branch. A batch of poses gives 8 rows each, in a fixed order of
    branches, with NaN where a branch has no solution.
    """
    T, robot = checked_poses(pose), require(Arm, robot, "a list of closed-form branches")
    if T.ndim == 2:
        found = [branch for branch in _labelled(robot, T) if branch.within_limits or not within_limits]
        return found if labels else np.array([branch.q for branch in found]).reshape(-1, 6)
    if labels:
        raise InputError("labels are given for one pose at a time.")
    table = _branch_table(robot, T.reshape(-1, 4, 4))
    if within_limits:
        table[~_within(robot, table)] = np.nan
    return table.reshape(*T.shape[:-2], BRANCHES, 6)
