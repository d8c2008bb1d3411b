"""The postures in which a move may end at a pose."""

import itertools
import math

import numpy as np

from cliklab.core.arrays import Matrix, Vector
from cliklab.planning.along.beam import EFFORTS, Beam, JointPath
from cliklab.planning.along.postures import on_poses, settled
from cliklab.planning.along.problem import PathProblem

_ALIKE = 0.3  # rad
_SLIDES = 12


def nearest_posture(problem: PathProblem, near: Vector) -> Vector | None:
    """The one that damped steps from these joint values lead to, if it meets the first pose and is clear."""
    found = _drawn_toward(problem, near[None], near)
    return found[0] if len(found) else None


def postures_at(problem: PathProblem, near: Vector, most: int) -> Matrix:
    """Unlike ones that meet the first pose and are clear, the nearest first. Each winding of a joint counts as its own."""
    arrays = problem.arrays
    seeds = next(
        (each for effort in EFFORTS[:2] if len(each := Beam(problem, effort, 0).seeds())), near[None][:0]
    )
    turns = np.round((near - seeds) / math.tau) * arrays.turns
    least, greatest = np.ceil((arrays.lower - seeds) / math.tau), np.floor((arrays.upper - seeds) / math.tau)
    seeds = seeds + math.tau * np.clip(turns, least, greatest) * arrays.turns
    found = np.vstack([_drawn_toward(problem, np.vstack([near, seeds]), near), seeds])
    wound = (
        found + math.tau * side * step for side, step in itertools.product((-1, 1), np.diag(arrays.turns))
    )
    found = np.vstack([found, *wound])
    found = found[(np.abs(found - found.clip(arrays.lower, arrays.upper)) < 1e-7).all(axis=1)]
    kept = list[Vector]()
    for q in found[np.argsort(np.linalg.norm((found - near) / arrays.unit, axis=1), kind="stable")]:
        if all(np.linalg.norm((q - other) / arrays.unit) > _ALIKE for other in kept):
            kept.append(q)
        if len(kept) == most:
            break
    return on_poses(problem, _at_first(np.array(kept))).q.clip(arrays.lower, arrays.upper) if kept else seeds


def _at_first(q: Matrix) -> JointPath:
    return JointPath(np.zeros(len(q), np.int64), q)


def _drawn_toward(problem: PathProblem, q: Matrix, near: Vector) -> Matrix:
    """Moved along their self-motion toward these joint values. Those that then break a demand are left out."""
    alone = problem.without_clearances()
    postures = settled(alone, _at_first(q), steps=60, damping=0.1)
    for _ in range(_SLIDES if postures.jacobian.shape[1] < len(near) else 0):
        J, pull = postures.jacobian, (near - postures.q)[..., None]
        slide = (pull - np.linalg.pinv(J) @ (J @ pull))[..., 0].clip(-0.4, 0.4)
        postures = settled(alone, _at_first(postures.q + 0.7 * slide))
    q = settled(alone, _at_first(postures.q), steps=20, damping=1e-3).q
    found, arrays = settled(problem, _at_first(q), steps=0), problem.arrays
    is_within = ((arrays.lower <= q) & (q <= arrays.upper)).all(axis=1)
    return np.asarray(q[is_within & (found.miss <= arrays.tolerance) & (found.spare >= 0)])
