"""How near a run comes to singularities."""

from typing import NamedTuple

import numpy as np

from cliklab.core.arrays import Indices, Matrices, Matrix, Vector
from cliklab.ik.problem import Problem
from cliklab.robots.kinds.fixed_base import Arm
from cliklab.robots.kinds.mobility import jacobian_scaling

_FIRST_LOOK = 128  # evenly spread samples
_MOST_LOOKS = 4000

NEAR_SINGULAR = 0.02


class Conditioning(NamedTuple):
    """At some of a run's samples: evenly spread ones, and more wherever a dip could hide between two."""

    samples: Indices
    jacobians: Matrices
    sigma: Vector  # the smallest singular value that is not zero everywhere
    scaled: Vector  # the same with lengths in units of the arm's reach, so that it compares across arms


def conditioning(problem: Problem, t: Vector, q: Matrix) -> Conditioning:
    robot, rank = problem.robot, max(problem.rank, 1)
    axes = np.concatenate([task.axes for task in problem.main])
    scaling = jacobian_scaling(robot, axes, problem.jacobian_at_start.shape[1])

    def smallest(J: Matrices) -> Vector:
        return np.asarray(np.linalg.eigvalsh(J @ J.mT)[:, -rank].clip(0) ** 0.5)

    wanted = np.unique(np.linspace(0, len(q) - 1, _FIRST_LOOK).astype(np.int64))
    found: list[tuple[Indices, Matrices, Vector]] = []
    while True:
        J = problem.jacobians(q[wanted], t[wanted])
        found.append((wanted, J, smallest(scaling * J)))
        samples, jacobians, scaled = (np.concatenate(parts) for parts in zip(*found, strict=True))
        order = samples.argsort()
        samples, scaled = samples[order], scaled[order]
        # A scaled singular value changes by about the joint travel at most.
        travel = np.linalg.norm(np.diff(q[samples, : len(robot.joints)], axis=0), axis=1)
        doubtful = (np.diff(samples) > 1) & (travel > np.minimum(scaled[1:], scaled[:-1]) / 2)
        wanted = (samples[1:] + samples[:-1])[doubtful] // 2
        if not 0 < len(wanted) <= _MOST_LOOKS - len(samples):
            return Conditioning(samples, jacobians[order], smallest(jacobians[order]), scaled)


def singular_below(problem: Problem) -> float:
    """The scaled smallest singular value below which the robot is near a singularity. Well-conditioned arms have 0.1 to
    0.3. One that is weak in every posture, like five joints with the tool just off the last axis, is judged by its best."""
    robot, task = problem.robot, problem.main[0]
    if not isinstance(robot, Arm):
        return NEAR_SINGULAR
    typical = problem.request.typical_jacobians(task.link, task.axes) * jacobian_scaling(
        robot, task.axes, len(robot.joints)
    )
    return min(
        NEAR_SINGULAR, float(np.linalg.svd(typical, compute_uv=False)[:, max(problem.rank, 1) - 1].max()) / 3
    )
