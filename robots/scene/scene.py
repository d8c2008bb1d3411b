"""The scene: the obstacles around a robot, what it carries, and which pairs of shapes must stay apart."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from cliklab.core.arrays import Indices, Matrices, Matrix, Vector
from cliklab.core.errors import log
from cliklab.core.geometry.inertia import Inertia
from cliklab.core.geometry.motions import Motion, Reference, no_motion
from cliklab.core.geometry.solids import Solid
from cliklab.core.kernels import compiled, compiled_entry
from cliklab.robots.kinds.fixed_base import FixedBase, random_postures
from cliklab.robots.kinds.linkage import Linkage
from cliklab.robots.kinds.robot import Robot, require
from cliklab.robots.model.kinematics import Chain, place_bodies
from cliklab.robots.model.tree import Tree
from cliklab.robots.scene.pairs import NO_PAIRS, Pairs, pair_gap, pairs_of
from cliklab.robots.scene.shapes import distant_links

_POSTURES = 200
# Shapes that touch in this share of all postures do so by design: those with one link between them, and the others.
_BY_DESIGN = (0.3, 0.9)


class Obstacle(NamedTuple):
    solid: Solid
    motion: Motion
    moves: bool


@dataclass(frozen=True)
class Scene:
    obstacles: tuple[Obstacle, ...] = ()
    payload: float = 0.0  # kg, as a point at the tool. Two hands share it.

    @property
    def solids(self) -> list[Solid]:
        return [obstacle.solid for obstacle in self.obstacles]

    @property
    def moves(self) -> bool:
        return any(obstacle.moves for obstacle in self.obstacles)

    def motion(self, t: Vector) -> Reference:
        """The obstacles' motions one after the other, as `obstacle_row` reads them."""
        parts = [no_motion(t), *(obstacle.motion(t) for obstacle in self.obstacles)]
        return Reference._make(map(np.concatenate, zip(*parts, strict=True)))

    def with_payload(self, robot: Robot, bodies: Tree) -> Tree:
        """These bodies of the robot, with the inertia of what it carries added."""
        links = dict(bodies.links)
        for link, pose in robot.tools[: robot.hands]:
            carried = Inertia(self.payload / robot.hands, pose[:3, 3])
            links[link] = replace(links[link], inertia=links[link].inertia + carried)
        return replace(bodies, links=links)

    def pairs(
        self,
        robot: Linkage,
        hulls: bool,
        clearance: float | None,
        self_clearance: float | None = None,
        start: Vector | None = None,
    ) -> Pairs:
        """The pairs of shapes to keep apart: a link and an obstacle by `clearance`, and two links by `self_clearance`.

        None leaves that kind out. Two links may touch if they do so by design, which is judged in one of two ways.

        - A local scheme stays near its `start`. Links that touch there may touch, and so may all that are two joints apart.
        - A planner can choose any posture, and gives no start. Links may touch if they do in many random postures.
          Others that are two joints apart lie close by design, so they need only not touch.
        """
        solids = self.solids if clearance is not None else []
        if self_clearance is None:
            pairs = pairs_of(robot, solids, hulls, ()) if solids else NO_PAIRS
            return pairs._replace(clearances=pairs.clearances + (clearance or 0.0))
        distant = distant_links(robot.bodies)
        pairs = pairs_of(robot, solids, hulls, distant_links(robot.bodies, 2) if start is None else distant)
        is_distant = np.isin(pairs.names, [f"{a} and {b}" for a, b in distant])
        pairs = pairs._replace(
            clearances=np.where(pairs.is_own, is_distant * self_clearance, clearance or 0.0)
        )
        may_touch = _touching(robot, pairs, start) >= np.where(is_distant, _BY_DESIGN[1], _BY_DESIGN[0])
        if start is None and may_touch.any():
            names = "; ".join(dict.fromkeys(pairs.only(may_touch).names))
            log.info("Shapes of these links touch by design, and are not kept apart: %s.", names)
        return pairs.only(~may_touch)


def _touching(robot: Linkage, pairs: Pairs, start: Vector | None) -> Vector:
    """For each pair of links, the share of the postures in which it touches: of the start alone, or of random ones."""
    if start is None:
        postures = random_postures(require(FixedBase, robot, "a plan"), np.random.default_rng(0), _POSTURES)
    else:
        postures = start[None]
    # One posture is not worth compiling for.
    count = compiled(_count_touching) if start is None else _count_touching
    chain, counts = robot.kinematics([None]).chain, np.zeros(len(pairs.names))
    bodies = robot.frames_at(robot.configuration(postures[0]), [None]).bodies.copy()
    own = np.flatnonzero(pairs.is_own).astype(np.int64)
    count(chain, bodies, pairs.values, pairs.hulls, own, postures, counts)
    return counts / len(postures)


@compiled_entry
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
