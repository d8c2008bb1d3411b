"""Why a plan cannot go on."""

from enum import Enum
from typing import NamedTuple

import numpy as np

from cliklab.core.arrays import Vector
from cliklab.core.causes import Causes, describe
from cliklab.planning.along.beam import EFFORTS, Beam, Effort, JointPath
from cliklab.planning.along.faults import OFF_THE_POSE, causes_at, faults_of
from cliklab.planning.along.postures import settled
from cliklab.planning.along.problem import PathProblem


class Reason(Enum):
    """Each value is the reason's wording."""

    BLOCKED = "the arm meets {causes}"
    START_MISSES = "the start misses the first pose by {miss:.2g} m or rad"
    START_BREAKS = "the start breaks {causes}"
    TOO_NEAR = "every posture that reaches the pose breaks a clearance, such as {causes}"
    BEYOND_LIMITS = "every posture that reaches the pose breaks a joint limit, such as {causes}"
    OUT_OF_REACH = "the pose is out of reach"
    REACHABLE_AGAIN = "the path can be reached again"


class Cut(NamedTuple):
    pose: int  # the first pose that the piece before does not meet
    reason: Reason
    causes: Causes = ()
    miss: float = 0.0

    @property
    def unreachable(self) -> bool:
        """Whether no posture at all meets that pose."""
        return self.reason in (Reason.TOO_NEAR, Reason.BEYOND_LIMITS, Reason.OUT_OF_REACH)

    @property
    def is_at_start(self) -> bool:
        return self.reason in (Reason.START_MISSES, Reason.START_BREAKS)

    def describe(self) -> str:
        return self.reason.value.format(causes=describe(self.causes) or "one nearby", miss=self.miss)


def has_postures(problem: PathProblem, index: int, effort: Effort = EFFORTS[0]) -> bool:
    return bool(len(Beam(problem, effort, index).seeds()))


def dead_end(problem: PathProblem, index: int, last: Vector) -> Cut:
    """What the motion would break if it went on from its last posture regardless."""
    onward = settled(problem, JointPath(np.array([index]), last[None]), steps=30, damping=1e-3).q
    faults = faults_of(problem, JointPath(np.array([index - 1, index]), np.vstack([last, onward])), (0, 1))
    causes = () if faults[0].at[1] else causes_at(faults, 1)
    return Cut(index, Reason.BLOCKED, causes or (OFF_THE_POSE,))


def unreachable(problem: PathProblem, index: int, last: Vector) -> Cut:
    """Why no posture meets a pose. Of the postures that do with a demand dropped, the nearest to `last` is blamed."""
    alone = problem.without_clearances()
    for eased in (alone, alone.without_limits()):
        if len(postures := Beam(eased, EFFORTS[1], index).seeds()):
            nearest = postures[[np.abs(postures - last).sum(axis=1).argmin()]]
            faults = faults_of(problem if eased is alone else alone, JointPath(np.array([index]), nearest))
            return Cut(
                index, Reason.TOO_NEAR if eased is alone else Reason.BEYOND_LIMITS, causes_at(faults, 0)
            )
    return Cut(index, Reason.OUT_OF_REACH)


def bad_start(problem: PathProblem, start: Vector) -> tuple[Vector, Cut | None]:
    """The start as it meets the first pose, which may be a short step away; and the cut, if it cannot be used."""
    first = JointPath(np.array([0]), start[None])
    if (miss := settled(problem, first, steps=0).miss[0]) > problem.arrays.tolerance:
        first = first._replace(q=settled(problem, first, steps=20, damping=1e-4).q)
        step = problem.most_steps(np.arange(2))[0] if len(problem) > 1 else problem.arrays.step
        if faults_of(problem, first)[0].at[0] or (np.abs(first.q[0] - start) > step).any():
            return start, Cut(0, Reason.START_MISSES, miss=miss)
    causes = causes_at(faults_of(problem, first), 0)
    return first.q[0], Cut(0, Reason.START_BREAKS, causes) if causes else None


def too_abrupt(problem: PathProblem, path: JointPath) -> list[Cut]:
    """One where each stretch begins that passes a limit of acceleration or jerk."""
    faults = faults_of(problem, path, (2, 3))
    passed = np.any([fault.at for fault in faults], axis=0)
    begins = np.flatnonzero(passed[1:] & ~passed[:-1]) + 1
    return [Cut(int(path.indices[k]), Reason.BLOCKED, causes_at(faults, k)) for k in begins.tolist()]
