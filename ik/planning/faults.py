"""Which of a plan's demands some joint values break. Nothing counts as a success that has not passed here."""

import itertools
from collections.abc import Callable, Container, Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cliklab.ik.planning.beam import JointPath
from cliklab.ik.planning.course import PathProblem
from cliklab.ik.planning.derivatives import KINDS, Derivative, derivatives
from cliklab.ik.planning.postures import settled


class Fault(NamedTuple):
    at: NDArray[np.bool_]  # for each posture
    words: Callable[[int], str]  # what is broken at one of them


OFF_THE_POSE = "a singularity, where this branch of solutions ends"


def _of_limits(problem: PathProblem, path: JointPath, derivative: Derivative) -> Fault:
    passed = np.zeros(path.q.shape, dtype=bool)
    np.logical_or.at(passed, derivative.last, derivative.passed(path.q))

    def words(k: int) -> str:
        kind, arrays = KINDS[derivative.order], problem.arrays
        if kind == "speed":
            by_speed = np.diff(arrays.clock[path.indices[k - 1 : k + 1]]) * arrays.speed
            kind = kind if (by_speed < arrays.step)[passed[k]].any() else "step"
        return f"the {kind} limit of {', '.join(itertools.compress(problem.robot.joint_names, passed[k]))}"

    return Fault(np.asarray(passed.any(axis=1)), words)


def faults_of(problem: PathProblem, path: JointPath, orders: Container[int] = range(4)) -> list[Fault]:
    """`orders` are those of the derivatives whose limits count."""
    postures = settled(problem, path, steps=0)
    return [
        Fault(~(postures.miss <= problem.arrays.tolerance), lambda k: OFF_THE_POSE),
        Fault(postures.spare < 0, lambda k: f"the clearance between {problem.pair_names[postures.pair[k]]}"),
        *(
            _of_limits(problem, path, each)
            for each in derivatives(problem, path.indices)
            if each.order in orders
        ),
    ]


def faulty(problem: PathProblem, path: JointPath, orders: Container[int] = range(4)) -> NDArray[np.bool_]:
    return np.asarray(np.any([fault.at for fault in faults_of(problem, path, orders)], axis=0))


def words_at(faults: Iterable[Fault], k: int) -> str:
    return "; ".join(fault.words(k) for fault in faults if fault.at[k])
