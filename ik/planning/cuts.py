"""Why a plan cannot go on."""

from typing import NamedTuple

import numpy as np

from cliklab.core.arrays import Vector
from cliklab.ik.planning.beam import EFFORTS, Beam, Effort, JointPath
from cliklab.ik.planning.course import PathProblem
from cliklab.ik.planning.faults import OFF_THE_POSE, faults_of, words_at
from cliklab.ik.planning.postures import settled


class Cut(NamedTuple):
    pose: int  # the first pose that the piece before does not meet
    cause: str
    unreachable: bool = False  # whether no posture at all meets that pose


def has_postures(problem: PathProblem, index: int, effort: Effort = EFFORTS[0]) -> bool:
    return bool(len(Beam(problem, effort, index).seeds()))


def dead_end(problem: PathProblem, index: int, last: Vector) -> Cut:
    """What the motion would break if it went on from its last posture regardless."""
    onward = settled(problem, JointPath(np.array([index]), last[None]), steps=30, damping=1e-3).q
    faults = faults_of(problem, JointPath(np.array([index - 1, index]), np.vstack([last, onward])), (0, 1))
    return Cut(
        index, f"the arm meets {OFF_THE_POSE if faults[0].at[1] else words_at(faults, 1) or OFF_THE_POSE}"
    )


def unreachable(problem: PathProblem, index: int, last: Vector) -> Cut:
    """Why no posture meets a pose. Of the postures that do with a demand dropped, the nearest to `last` is blamed."""
    alone = problem.without_clearances()
    for eased in (alone, alone.without_limits()):
        if len(postures := Beam(eased, EFFORTS[1], index).seeds()):
            nearest = postures[[np.abs(postures - last).sum(axis=1).argmin()]]
            faults = faults_of(problem if eased is alone else alone, JointPath(np.array([index]), nearest))
            kind = "a clearance" if eased is alone else "a joint limit"
            cause = f"every posture that reaches the pose breaks {kind}, such as {words_at(faults, 0) or 'one nearby'}"
            return Cut(index, cause, True)
    return Cut(index, "the pose is out of reach", True)


def bad_start(problem: PathProblem, start: Vector) -> tuple[Vector, Cut | None]:
    """The start as it meets the first pose, which may be a short step away; and the cut, if it cannot be used."""
    first = JointPath(np.array([0]), start[None])
    if (miss := settled(problem, first, steps=0).miss[0]) > problem.arrays.tolerance:
        first = first._replace(q=settled(problem, first, steps=20, damping=1e-4).q)
        step = problem.most_steps(np.arange(2))[0] if len(problem) > 1 else problem.arrays.step
        if faults_of(problem, first)[0].at[0] or (np.abs(first.q[0] - start) > step).any():
            return start, Cut(0, f"the start misses the first pose by {miss:.2g} m or rad")
    cause = words_at(faults_of(problem, first), 0)
    return first.q[0], Cut(0, f"the start breaks {cause}") if cause else None


def too_abrupt(problem: PathProblem, path: JointPath) -> list[Cut]:
    """One where each stretch begins that passes a limit of acceleration or jerk."""
    faults = faults_of(problem, path, (2, 3))
    passed = np.any([fault.at for fault in faults], axis=0)
    begins = np.flatnonzero(passed[1:] & ~passed[:-1]) + 1
    return [Cut(int(path.indices[k]), f"the arm meets {words_at(faults, k)}") for k in begins.tolist()]
