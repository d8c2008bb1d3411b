"""Every solution for a pose of any six-joint arm, by a search from many postures.

Solutions come in pairs that merge at a singularity, so their number is even, and one that is hard to find lies near its
partner, in the direction in which the arm is weakest. The search looks there, and goes on while the number is odd.
"""

import functools
import math

import numpy as np

from cliklab.core.arrays import Matrices, Matrix, Vector
from cliklab.core.errors import InputError, log
from cliklab.core.geometry.linalg import length, orthogonalise, ranked_row
from cliklab.core.geometry.rotations import wrapped
from cliklab.core.kernels import borrowed, compiled, compiled_entry, kernel
from cliklab.ik.poses.closed_forms.branches import Branch, is_within_limits
from cliklab.ik.poses.search import Scratch, Search, descend, into_limits, onto_limits, scratch_for
from cliklab.robots.kinds.fixed_base import Arm
from cliklab.robots.kinds.mobility import task_rank
from cliklab.robots.model.kinematics import Chain, Frames

MOST_BRANCHES = 16  # of six joints
_LEAST_SEEDS, _MOST_SEEDS = 64, 1500
_RESIDUAL, _SAME = 1e-11, 1e-4  # m or rad
_ASIDE = (0.1, 0.4, 1.2)  # rad from a solution toward its partner
_WEAK, _SINGULAR = 0.08, 1e-5  # smallest singular values, of an arm of a metre


@functools.lru_cache(maxsize=16)
def _search_for(robot: Arm, reason: str) -> Search:
    if len(robot.joints) != 6:
        advice = " Lock one, as with lock: {JOINT: VALUE}, to get the branches of the rest." * (
            len(robot.joints) == 7
        )
        raise InputError(
            f"{robot.name} has no closed form, and no list of branches: "
            f"it has {len(robot.joints)} free joints, not 6.{advice}"
        )
    if task_rank(robot, robot.start, {None: np.arange(6)}) < 6:
        raise InputError(
            f"{robot.name} cannot move its tool in all six axes, so its solutions are no separate branches."
        )
    log.warning(
        "%s has no closed form in cliklab: %s. So its branches are found by a search.", robot.name, reason
    )
    # Roberts's sequence, which fills the space evenly however many of its points are taken.
    shares = np.outer(np.arange(1, _MOST_SEEDS + 1), 1.1127756842787055 ** -np.arange(1.0, 7)) % 1
    half = np.where([joint.slides for joint in robot.joints], robot.reach, math.pi)
    no_limit = np.full(6, np.inf)
    return Search(np.arange(6), -no_limit, no_limit, robot.turning, half * (2 * shares - 1), _RESIDUAL, 0)


@kernel
def _is_new(search: Search, q: Vector, found: Matrix) -> bool:
    for other in found:
        apart = 0.0
        for j in range(6):
            apart = max(apart, abs(wrapped(q[j] - other[j]) if search.turns[j] else q[j] - other[j]))
        if apart < _SAME:
            return False
    return True


@kernel
def _weakest(work: Scratch, direction: Vector) -> float:
    """The smallest singular value of the last Jacobian, with its direction."""
    orthogonalise(work.J, work.weights)
    row = work.J[ranked_row(work.J, 6)]
    for j in range(6):
        direction[j] = row[j] / (length(row) + 1e-300)
    return length(row)


@compiled_entry
def _search_all(
    chain: Chain,
    frames: Frames,
    search: Search,
    bounded: Search,
    poses: Matrices,
    table: Matrices,
    sigma: Matrix,
) -> None:
    """`table` has a row for each solution of each pose, and is NaN to begin with. `bounded` has the limits."""
    chain, frames, search, poses = borrowed((chain, frames, search, poses))
    work, q, weakest = scratch_for(6, 6), np.empty(6), np.empty((MOST_BRANCHES, 6))
    for k in range(len(poses)):
        found, count, seeds, tried, enough = table[k], 0, 0, 0, _LEAST_SEEDS
        while count < MOST_BRANCHES:
            partner, way = divmod(tried, 2 * len(_ASIDE))
            if partner < count:
                tried += 1
                if sigma[k, partner] > _WEAK or sigma[k, partner] < _SINGULAR:
                    continue
                for j in range(6):
                    q[j] = found[partner, j] + (1 - 2 * (way % 2)) * _ASIDE[way // 2] * weakest[partner, j]
            elif seeds < _MOST_SEEDS and (seeds < enough or count % 2):
                for j in range(6):
                    q[j] = search.restarts[seeds, j]
                seeds += 1
            else:
                break
            if descend(chain, frames, search, poses[k], q, work) <= _RESIDUAL and _is_new(
                search, q, found[:count]
            ):
                for j in range(6):
                    found[count, j] = (
                        into_limits(wrapped(q[j]), 0.0, bounded.lower[j], bounded.upper[j])
                        if search.turns[j]
                        else q[j]
                    )
                onto_limits(chain, bounded, poses[k], found[count])
                sigma[k, count] = _weakest(work, weakest[count])
                count, enough = count + 1, max(enough, 3 * seeds)


def _searched(robot: Arm, poses: Matrices, reason: str) -> tuple[Matrices, Matrix]:
    search, kinematics = _search_for(robot, reason), robot.kinematics([None])
    table, sigma = np.full((len(poses), MOST_BRANCHES, 6), np.nan), np.zeros((len(poses), MOST_BRANCHES))
    bounded, frames = search._replace(lower=robot.lower, upper=robot.upper), kinematics.frames()
    for some in (
        slice(first, first + 256) for first in range(0, len(poses), 256)
    ):  # between which Ctrl-C is heard
        compiled(_search_all)(
            kinematics.chain, frames, search, bounded, poses[some], table[some], sigma[some]
        )
    return table, sigma


def searched_table(robot: Arm, poses: Matrices, reason: str) -> Matrices:
    """`reason` is why there is no closed form."""
    return _searched(robot, poses, reason)[0]


def searched_branches(robot: Arm, T: Matrix, reason: str) -> list[Branch]:
    (table,), (sigma,) = _searched(robot, T[None], reason)
    rows = zip(table, is_within_limits(robot, table).tolist(), (sigma < _SINGULAR).tolist(), strict=True)
    found = (row for row in rows if not math.isnan(row[0][0]))
    return [Branch(q, "none", "none", "none", within, singular) for q, within, singular in found]
