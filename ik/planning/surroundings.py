"""What a plan keeps clear of: obstacles, and the arm's own links."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from cliklab.core.arrays import Indices, Matrices, Matrix, Vector
from cliklab.core.errors import log, within
from cliklab.core.kernels import compiled, kernel
from cliklab.ik.obstacles import Obstacle
from cliklab.ik.planning.course import PathProblem
from cliklab.ik.poses.solver import random_postures
from cliklab.ik.tasks.pairs import pair_gap, pairs_of
from cliklab.robots.model.kinematics import Chain, place_bodies
from cliklab.robots.scene.shapes import distant_links

_POSTURES = 200
# Shapes that touch in this share of all postures do so by design: those with one link between them, and the others.
_BY_DESIGN = (0.3, 0.9)


def among(
    problem: PathProblem, obstacles: Sequence[Obstacle], t: Vector, clearance: float, own: float | None
) -> PathProblem:
    """Links that are only two joints apart lie close by design, so they need only not touch."""
    robot = problem.robot
    if not obstacles and own is None:
        return problem
    with within("obstacles" if obstacles else "self_clearance"):
        pairs = pairs_of(robot, obstacles, True, distant_links(robot.bodies, 2) if own is not None else ())
    distant = {f"{a} and {b}" for a, b in distant_links(robot.bodies)}
    is_distant = np.array([name in distant for name in pairs.names], dtype=bool)
    clearances = np.where(pairs.is_own, is_distant * (own or 0.0), clearance)
    kept = ~pairs.is_own
    if own is not None:
        postures, touching = random_postures(robot, np.random.default_rng(0), _POSTURES), np.zeros(len(kept))
        kinematics, links = robot.kinematics([None]), np.flatnonzero(pairs.is_own).astype(np.int64)
        compiled(_count_touching)(
            kinematics.chain, kinematics.frames().bodies, pairs.values, pairs.hulls, links, postures, touching
        )
        kept = touching / _POSTURES < np.where(is_distant, _BY_DESIGN[1], _BY_DESIGN[0])
        if left_out := dict.fromkeys(pairs.only(~kept).names):
            log.info(
                "Shapes of these links touch by design, and are not kept apart: %s.", "; ".join(left_out)
            )
    pairs = pairs.only(kept)
    poses = pairs.motion(t if any(obstacle.trajectory for obstacle in obstacles) else t[:1]).pose
    problem = problem.changed(
        pairs=pairs.values, hulls=pairs.hulls, clearances=clearances[kept], obstacles=poses
    )
    return replace(problem, pair_names=pairs.names)


@kernel
def _count_touching(
    chain: Chain,
    bodies: Matrices,
    pairs: Matrix,
    hulls: Vector,
    which: Indices,
    postures: Matrix,
    counts: Vector,
) -> None:
    for k in range(len(postures)):
        place_bodies(chain, postures[k], bodies)
        for i in which:
            counts[i] += pair_gap(pairs[i], hulls, bodies, bodies, 0, 0.0)[0] <= 0
