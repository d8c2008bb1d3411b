"""Where a motion collides, with an obstacle or with the robot itself. Links count as their convex hulls."""

from collections.abc import Callable, Hashable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cliklab.core.arrays import Vector
from cliklab.core.errors import log
from cliklab.core.geometry.hulls import identity_of
from cliklab.core.remembering import remembered
from cliklab.robots.kinds.linkage import Linkage
from cliklab.robots.model.kinematics import Chain
from cliklab.robots.model.tree import TOOL_SHAPE, Tree
from cliklab.robots.scene.pairs import Pairs, pairs_of
from cliklab.robots.scene.scene import Scene
from cliklab.robots.scene.shapes import distant_links
from cliklab.robots.scene.swept import Motion, swept

_KEPT = 0.9  # of a clearance, since a straight step cuts a little inside the curve round an obstacle
_GRAZING = 0.01  # m: links on different branches, such as two arms, overlap by no more than this by design
_POSTURES, _BY_DESIGN = 50, 0.3  # links that touch in this share of random postures do so by design


_Touching = dict[tuple[str, str], float]  # pairs of links, with the depth of their overlap


class Contact(NamedTuple):
    """Places along the motion are in samples, and may lie between two."""

    steps: NDArray[np.int64]  # the samples from each of which to the next there is a collision
    distances: Vector  # the least in each of those steps
    pair: tuple[str, str]  # the two that meet first
    advice: str = ""  # if a hull may be to blame
    needed: float = 0.0  # their clearance
    least: float = np.inf  # the distance from the obstacles, whether or not there is a collision
    at: float = 0.0

    def later(self, samples: int) -> "Contact":
        return self._replace(steps=self.steps + samples, at=self.at + samples)


def contact_floors(pairs: Pairs) -> Vector:
    """The distance below which each pair collides. Links lie close by design, so their padding does not count."""
    return np.asarray(-pairs.padding * pairs.is_own)


def kept_floors(pairs: Pairs) -> Vector:
    """The distance below which each pair has lost its clearance, between two postures that keep it."""
    return np.asarray(np.minimum(_KEPT * pairs.clearances, pairs.clearances) + contact_floors(pairs))


def _contact(chain: Chain, pairs: Pairs, floors: Vector, motion: Motion, **how: bool) -> Contact:
    found = swept(chain, pairs.values, pairs.hulls, floors, motion, **how)
    steps, nearest = np.flatnonzero(found.below < np.inf), int(found.least.argmin())
    pair = int(found.pair[steps[0]]) if len(steps) else nearest
    about = pairs.owners[pair], pairs.hull_advice(pair), float(pairs.clearances[pair])
    return Contact(steps, found.below[steps], *about, float(found.least[nearest]), float(found.at[nearest]))


def first_contact(chain: Chain, pairs: Pairs, floors: Vector, motion: Motion) -> Contact | None:
    """Where a pair first comes nearer than its floor."""
    met = _contact(chain, pairs, floors, motion, stops=True) if pairs.owners else None
    return met if met and len(met.steps) else None


def obstacle_contacts(
    robot: Linkage, chain: Chain, scene: Scene, motion: Motion, give: float = 0.0
) -> tuple[Contact | None, Contact | None]:
    """The collisions, with the least distance of the pairs that may not touch; and the first loss of an obstacle's own
    clearance. Pairs that may touch may do so more deeply by `give`."""
    pairs = scene.pairs(robot, True, 0.0)
    apart, touching, wide = (
        pairs.only(test(pairs.clearances, 0)) for test in (np.greater_equal, np.less, np.greater)
    )
    met = _contact(chain, apart, 0 * apart.clearances, motion, finds_least=True) if apart.owners else None
    if not (met and len(met.steps)) and (
        pushed := first_contact(chain, touching, touching.clearances - give, motion)
    ):
        met = pushed._replace(least=float(pushed.distances[0]), at=float(pushed.steps[0]))
    return met, first_contact(chain, wide, kept_floors(wide), motion)


def own_contact(robot: Linkage, chain: Chain, scene: Scene, motion: Motion) -> Contact | None:
    """The first meeting of two links three or more joints apart, or of a link two joints from the tool with a shape that
    the tool was given or holds. Those that touch at the start by design may do so."""
    pairs = remembered(("pairs", _shapes_key(robot.bodies)), lambda: _own_pairs(robot))
    if scene.held:
        held = scene.held_pairs(robot, True)
        pairs = pairs.joined(held._replace(clearances=contact_floors(held)))

    def touching(q: Vector) -> _Touching:
        one = Motion(q[None], motion.roots[:1])
        least = swept(chain, pairs.values, pairs.hulls, 0 * pairs.clearances, one).least
        return {pairs.owners[i]: -float(least[i]) for i in np.argsort(-least) if least[i] <= 0}

    def first(tested: Pairs) -> Contact | None:
        return first_contact(chain, tested, tested.clearances, motion)

    if (met := first(pairs)) and (allowed := _by_design(robot, touching(motion.q[0]), touching)):
        names = "; ".join(map(" and ".join, allowed))
        log.info("These links touch by design, and are not tested for collision: %s.", names)
        return first(pairs.only(np.array([each not in allowed for each in pairs.owners])))
    return met


def _own_pairs(robot: Linkage) -> Pairs:
    """Their clearances are the distances below which they collide."""
    pairs = pairs_of(robot, (), True, distant_links(robot.bodies), needs_shapes=False)
    if any(shape.link == TOOL_SHAPE for link in robot.bodies.links.values() for shape in link.collisions):
        near = sorted(set(distant_links(robot.bodies, 2)) - set(distant_links(robot.bodies)))
        more = pairs_of(robot, (), True, near, needs_shapes=False)
        pairs = pairs.joined(more.only(np.array([TOOL_SHAPE in each for each in more.owners], dtype=bool)))
    return pairs._replace(clearances=contact_floors(pairs))


def _by_design(
    robot: Linkage, at_start: _Touching, touching: Callable[[Vector], _Touching]
) -> list[tuple[str, str]]:
    """Of the links that touch at the start, those that do where the robot's file has it stand, or in many postures."""
    above = {link: {joint.name for joint in robot.bodies.path_to(link)} for link in robot.bodies.links}
    names = {
        (a, b)
        for (a, b), depth in at_start.items()
        if not {a, b} <= above.keys() or above[a] <= above[b] or above[b] <= above[a] or depth < _GRAZING
    }
    rest = np.array([joint.rest for joint in robot.joints])
    allowed = names & touching(rest).keys()
    if names - allowed:
        ends = np.maximum(robot.lower, rest - np.pi), np.minimum(robot.upper, rest + np.pi)
        each = list(map(touching, np.random.default_rng(0).uniform(*ends, (_POSTURES, len(rest)))))
        allowed |= {name for name in names if sum(name in met for met in each) >= _BY_DESIGN * _POSTURES}
    return sorted(allowed)


def _shapes_key(bodies: Tree) -> Hashable:
    shapes = (
        (name, shape.link, identity_of(shape))
        for name, link in bodies.links.items()
        for shape in link.collisions
    )
    joints = ((joint.parent, joint.child, joint.axis.tobytes()) for joint in bodies.joints)
    return bodies.may_touch, tuple(shapes), tuple(joints)
