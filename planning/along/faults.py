"""Which of a plan's demands some joint values break. Nothing counts as a success that has not passed here."""

import itertools
from collections.abc import Callable, Container, Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cliklab.core.causes import LIMITS, Cause, Causes, Kind
from cliklab.planning.along.beam import JointPath
from cliklab.planning.along.derivatives import Derivative, derivatives
from cliklab.planning.along.postures import settled
from cliklab.planning.along.problem import PathProblem


class Fault(NamedTuple):
    at: NDArray[np.bool_]  # for each posture
    cause: Callable[[int], Cause]  # what is broken at one of them


OFF_THE_POSE = Cause(Kind.SINGULARITY)


def _of_limits(problem: PathProblem, path: JointPath, derivative: Derivative) -> Fault:
    passed = np.zeros(path.q.shape, dtype=bool)
    np.logical_or.at(passed, derivative.last, derivative.passed(path.q))

    def cause(k: int) -> Cause:
        kind, arrays = LIMITS[derivative.order], problem.arrays
        if kind is Kind.SPEED:
            by_speed = np.diff(arrays.clock[path.indices[k - 1 : k + 1]]) * arrays.speed
            kind = kind if (by_speed < arrays.step)[passed[k]].any() else Kind.STEP
        return Cause(kind, tuple(itertools.compress(problem.robot.joint_names, passed[k])))

    return Fault(np.asarray(passed.any(axis=1)), cause)


def faults_of(problem: PathProblem, path: JointPath, orders: Container[int] = range(4)) -> list[Fault]:
    """`orders` are those of the derivatives whose limits count."""
    postures = settled(problem, path, steps=0)
    limited = [each for each in derivatives(problem, path.indices) if each.order in orders]
    return [
        Fault(~(postures.miss <= problem.arrays.tolerance), lambda k: OFF_THE_POSE),
        Fault(postures.spare < 0, lambda k: problem.pairs.cause(postures.pair[k])),
        *(_of_limits(problem, path, each) for each in limited),
    ]


def faulty(problem: PathProblem, path: JointPath, orders: Container[int] = range(4)) -> NDArray[np.bool_]:
    return np.asarray(np.any([fault.at for fault in faults_of(problem, path, orders)], axis=0))


def causes_at(faults: Iterable[Fault], k: int) -> Causes:
    return tuple(fault.cause(k) for fault in faults if fault.at[k])
