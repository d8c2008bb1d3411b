"""The distances of many pairs at many postures."""

from typing import NamedTuple

import numpy as np

from cliklab.core.arrays import Matrices, Matrix, Vector
from cliklab.core.kernels import borrowed, compiled, compiled_entry
from cliklab.robots.model.kinematics import Chain, place_bodies
from cliklab.robots.scene.pairs import Pairs, pair_gap


class Gaps(NamedTuple):
    least: Vector  # at each posture, of all pairs
    nearest: Vector  # of each pair, at all postures. Beyond `within` it may be a lower bound.
    touches: Vector  # of each pair, the number of postures at which it does


def gaps(
    chain: Chain,
    pairs: Pairs,
    postures: Matrix,
    obstacles: Matrices,
    within: float | None = None,
    bodies: Matrices | None = None,
) -> Gaps:
    """With no `within`, only the least distance of each posture is exact. `bodies` holds the root's pose."""
    count = len(pairs.owners)
    found = Gaps(np.full(len(postures), np.inf), np.full(count, np.inf), np.zeros(count))
    given = (chain.origin if bodies is None else bodies).copy(), np.ascontiguousarray(postures)
    compiled(_measure)(
        chain, pairs.values, pairs.hulls, obstacles, *given, -1.0 if within is None else within, found
    )
    return found


@compiled_entry
def _measure(
    chain: Chain,
    pairs: Matrix,
    hulls: Vector,
    obstacles: Matrices,
    bodies: Matrices,
    postures: Matrix,
    within: float,
    found: Gaps,
) -> None:
    """The pair that was nearest comes first at the next posture, so that a lower bound will do for most others."""
    chain, pairs, hulls, obstacles, bodies, found = borrowed((chain, pairs, hulls, obstacles, bodies, found))
    nearest = 0
    for k in range(len(postures)):
        place_bodies(chain, postures[k], bodies)
        first = nearest
        for step in range(len(pairs)):
            i = (first + step) % len(pairs)
            enough = within if within >= 0 else found.least[k]
            distance = pair_gap(pairs[i], hulls, bodies, obstacles, k, enough)[0]
            if distance < found.least[k]:
                found.least[k], nearest = distance, i
            found.nearest[i] = min(found.nearest[i], distance)
            found.touches[i] += distance <= 0
