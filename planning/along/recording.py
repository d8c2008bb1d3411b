"""A plan in a run's trace: its joint values, its cuts, and what the self-motion through its postures runs into."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from cliklab.core.arrays import Matrix
from cliklab.planning.along.beam import JointPath
from cliklab.planning.along.plan import Plan
from cliklab.planning.along.postures import Postures, settled
from cliklab.planning.along.problem import PathProblem

FREE, BEYOND_A_LIMIT, TOO_NEAR, NO_POSTURE = range(4)
_TIMES, _STEPS, _STEP = 160, 50, 0.06  # how many postures; to either side of each; rad


def plan_arrays(found: Plan, spare: int) -> dict[str, NDArray[Any]]:
    """`spare` is the number of redundant degrees of freedom. Self-motion is recorded only if that is one."""
    clock, stretches = found.problem.arrays.clock, found.stretches()
    cuts = np.array([cut.pose for cut in found.cuts], dtype=np.int64)
    kept = np.unique([*np.flatnonzero(found.problem.is_key), *cuts, *(cuts - 1).clip(0)])
    return {
        "plan_t": clock[kept],
        "plan_q": found.q[kept],
        "plan_cuts": clock[cuts],
        "plan_stretches": clock[np.array([each[:2] for each in stretches], np.int64).reshape(-1, 2)],
        "plan_causes": np.array([each.cut.describe() for each in stretches], dtype=str),
    } | (_self_motion(found.problem, found) if spare == 1 else {})


def _tangents(problem: PathProblem, path: JointPath) -> tuple[Postures, Matrix]:
    postures = settled(problem, path, damping=2e-3)
    return postures, np.linalg.svd(postures.jacobian)[2][:, -1]


def _self_motion(problem: PathProblem, found: Plan) -> dict[str, NDArray[Any]]:
    """Its coordinate is the joints' distance along it, counted from the start of each piece."""
    indices = np.unique(np.linspace(0, len(problem) - 1, _TIMES).astype(np.int64))
    is_met, arrays = np.isfinite(found.q[indices, 0]), problem.arrays
    chosen = JointPath(indices, np.where(is_met[:, None], found.q[indices], problem.robot.start))
    along = _tangents(problem, chosen)[1]
    along *= np.cumprod(np.copysign(1, [1, *(along[1:] * along[:-1]).sum(axis=1)]))[:, None]
    states = np.full((len(indices), 2 * _STEPS + 1), FREE, dtype=np.int8)
    for side in (-1, 1):
        q, direction, is_lost = chosen.q, side * along, ~is_met
        for step in range(1, _STEPS + 1):
            postures, tangents = _tangents(problem, JointPath(indices, q + _STEP * direction))
            q = postures.q
            direction = tangents * np.copysign(1, (tangents * direction).sum(axis=1, keepdims=True))
            is_lost = is_lost | ~(postures.miss < 1e-3)
            beyond = ((q < arrays.lower) | (q > arrays.upper)).any(axis=1)
            states[:, _STEPS + side * step] = np.select(
                [is_lost, beyond, postures.spare < 0], [NO_POSTURE, BEYOND_A_LIMIT, TOO_NEAR]
            )
    states[~is_met] = NO_POSTURE
    travel = np.cumsum([0.0, *(np.diff(chosen.q, axis=0) * (along[1:] + along[:-1]) / 2).sum(axis=1)])
    piece = np.searchsorted([cut.pose for cut in found.cuts], indices, side="right")
    return {
        "self_motion_t": arrays.clock[indices],
        "self_motion": travel - travel[np.searchsorted(piece, piece)],
        "self_motion_offsets": _STEP * np.arange(-_STEPS, _STEPS + 1),
        "self_motion_states": states,
    }
