"""Why a plan cannot go on."""

from typing import NamedTuple

import numpy as np

from cliklab.core.arrays import Vector
from cliklab.ik.planning.beam import EFFORTS, Beam, Effort, Trail
from cliklab.ik.planning.course import Brief
from cliklab.ik.planning.faults import OFF_THE_POSE, faults_of, words_at
from cliklab.ik.planning.postures import settled


class Cut(NamedTuple):
    pose: int  # the first pose that the piece before does not meet
    cause: str
    unreachable: bool = False  # whether no posture at all meets that pose


def has_postures(brief: Brief, index: int, effort: Effort = EFFORTS[0]) -> bool:
    return bool(len(Beam(brief, effort, index).seeds()))


def dead_end(brief: Brief, index: int, last: Vector) -> Cut:
    """What the motion would break if it went on from its last posture regardless."""
    onward = settled(brief, Trail(np.array([index]), last[None]), steps=30, damping=1e-3).q
    faults = faults_of(brief, Trail(np.array([index - 1, index]), np.vstack([last, onward])), (0, 1))
    return Cut(
        index, f"the arm meets {OFF_THE_POSE if faults[0].at[1] else words_at(faults, 1) or OFF_THE_POSE}"
    )


def unreachable(brief: Brief, index: int, last: Vector) -> Cut:
    """Why no posture meets a pose. Of the postures that do with a demand dropped, the nearest to `last` is blamed."""
    alone = brief.without_clearances()
    for eased in (alone, alone.without_limits()):
        if len(postures := Beam(eased, EFFORTS[1], index).seeds()):
            nearest = postures[[np.abs(postures - last).sum(axis=1).argmin()]]
            faults = faults_of(brief if eased is alone else alone, Trail(np.array([index]), nearest))
            kind = "a clearance" if eased is alone else "a joint limit"
            cause = f"every posture that reaches the pose breaks {kind}, such as {words_at(faults, 0) or 'one nearby'}"
            return Cut(index, cause, True)
    return Cut(index, "the pose is out of reach", True)


def bad_start(brief: Brief, start: Vector) -> tuple[Vector, Cut | None]:
    """The start as it meets the first pose, which may be a short step away; and the cut, if it cannot be used."""
    first = Trail(np.array([0]), start[None])
    if (miss := settled(brief, first, steps=0).miss[0]) > brief.course.tolerance:
        first = first._replace(q=settled(brief, first, steps=20, damping=1e-4).q)
        step = brief.most_steps(np.arange(2))[0] if len(brief) > 1 else brief.course.step
        if faults_of(brief, first)[0].at[0] or (np.abs(first.q[0] - start) > step).any():
            return start, Cut(0, f"the start misses the first pose by {miss:.2g} m or rad")
    cause = words_at(faults_of(brief, first), 0)
    return first.q[0], Cut(0, f"the start breaks {cause}") if cause else None


def too_abrupt(brief: Brief, trail: Trail) -> list[Cut]:
    """One where each stretch begins that passes a limit of acceleration or jerk."""
    faults = faults_of(brief, trail, (2, 3))
    passed = np.any([fault.at for fault in faults], axis=0)
    begins = np.flatnonzero(passed[1:] & ~passed[:-1]) + 1
    return [Cut(int(trail.indices[k]), f"the arm meets {words_at(faults, k)}") for k in begins.tolist()]
