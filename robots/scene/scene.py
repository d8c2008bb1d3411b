"""The scene: the obstacles around a robot, what it carries, and which pairs of shapes must stay apart."""

import functools
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from cliklab.core.arrays import Matrices, Matrix, Vector
from cliklab.core.errors import log
from cliklab.core.geometry.inertia import Inertia
from cliklab.core.geometry.motions import Motion, Reference, no_motion
from cliklab.core.geometry.solid_inertia import inertia_of
from cliklab.core.geometry.solids import Solid
from cliklab.core.kernels import uncompiled
from cliklab.robots.kinds.fixed_base import FixedBase, random_postures
from cliklab.robots.kinds.linkage import Linkage
from cliklab.robots.kinds.robot import Robot, require
from cliklab.robots.model.tree import Tree
from cliklab.robots.scene.gaps import gaps
from cliklab.robots.scene.pairs import ARM, EXTRA, NO_PAIRS, OWNER, ROLE, TOOL, Held, Pairs, pairs_of
from cliklab.robots.scene.shapes import distant_links

_POSTURES = 200
# Shapes that touch in this share of all postures do so by design: those with one link between them, and the others.
_BY_DESIGN = (0.3, 0.9)
_NO_POSES = np.zeros((0, 4, 4))


class Obstacle(NamedTuple):
    solid: Solid
    pose: Matrix  # where it stands, at first if it moves
    path: Motion | None = None
    clearances: tuple[float | None, float | None] = (None, None)  # its own, for the tool and for the arm
    mass: float = 0.0

    @property
    def moves(self) -> bool:
        return self.path is not None

    def motion(self, t: Vector) -> Reference:
        if self.path:
            return self.path(t)
        return Reference(np.tile(self.pose, (len(t), 1, 1)), np.zeros((len(t), 6)), np.zeros((len(t), 6)))


@dataclass(frozen=True, eq=False)
class Scene:
    obstacles: tuple[Obstacle, ...] = ()
    payload: float = 0.0  # kg, as a point at the tool. Two hands share it.
    held: Held = field(default_factory=dict)
    # While a part is picked or placed: the tool or the part (as a pair's `ROLE`) and an obstacle that it may touch, with
    # the depth to which it may.
    touching: Mapping[tuple[int, int], float] = field(default_factory=dict)

    @property
    def solids(self) -> list[Solid]:
        return [obstacle.solid for obstacle in self.obstacles]

    @property
    def moves(self) -> bool:
        return any(obstacle.moves for obstacle in self.obstacles)

    @property
    def poses(self) -> Matrices:
        return np.array([obstacle.pose for obstacle in self.obstacles]).reshape(-1, 4, 4)

    def motion(self, t: Vector) -> Reference:
        """The obstacles' motions one after the other, as `obstacle_row` reads them: one sample each if none moves."""
        times = t if self.moves else t[:1]
        parts = [no_motion(t), *(obstacle.motion(times) for obstacle in self.obstacles)]
        return Reference._make(map(np.concatenate, zip(*parts, strict=True)))

    @functools.cached_property
    def load(self) -> Inertia:
        """Of the parts that are held, in the tool's frame."""
        parts = ((self.obstacles[i], T) for i, T in self.held.items())
        return sum((inertia_of([each.solid.shape()], each.mass).moved(T) for each, T in parts), Inertia())

    def weightless(self) -> "Scene":
        obstacles = tuple(obstacle._replace(mass=0.0) for obstacle in self.obstacles)
        return replace(self, obstacles=obstacles, payload=0.0)

    def with_payload(self, robot: Robot, bodies: Tree) -> Tree:
        """These bodies of the robot, with the inertia of what it carries added."""
        links = dict(bodies.links)
        for link, pose in robot.tools[: robot.hands]:
            carried = Inertia(self.payload / robot.hands, pose[:3, 3]) + self.load.moved(pose)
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
        found = NO_PAIRS if clearance is None or not self.obstacles else self._outer(robot, hulls, clearance)
        if self_clearance is None:
            return found
        own = _own_pairs(robot, hulls, None if start is None else start.tobytes())
        if self.held:
            own = own.joined(self.held_pairs(robot, hulls))
        return found.joined(own._replace(clearances=own.clearances * self_clearance))

    def held_pairs(self, robot: Linkage, hulls: bool) -> Pairs:
        """What is held, with each link that is two or more joints from the tool."""
        links = [pair for pair in distant_links(robot.bodies, 2) if robot.tool.link in pair]
        pairs = pairs_of(robot, self.solids, hulls, links, held=self.held)
        return pairs.only(pairs.is_own & (pairs.values[:, ROLE] > TOOL))

    def _outer(self, robot: Linkage, hulls: bool, clearance: float) -> Pairs:
        """A pair that may touch has a clearance below zero."""
        pairs = pairs_of(robot, self.solids, hulls, (), held=self.held)
        roles, owners = pairs.values[:, [ROLE, OWNER]].astype(int).T
        own = [[clearance if each is None else each for each in one.clearances] for one in self.obstacles]
        pairs.clearances[:] = np.array(own)[owners, 1 * (roles == ARM)]
        for (role, owner), depth in self.touching.items():
            which = (roles == role) & (owners == owner)
            pairs.clearances[which] = -depth - pairs.only(which).padding
        pairs.values[:, EXTRA] = pairs.clearances - clearance
        return pairs.only(pairs.clearances > -np.inf) if self.touching else pairs


@functools.lru_cache(maxsize=16)
def _own_pairs(robot: Linkage, hulls: bool, start: bytes | None) -> Pairs:
    """Their clearances are 1 for links that must keep one, and else 0. A robot's own list of those that may touch is
    taken to be whole, but for any that nearly always do."""
    bodies, index = robot.bodies, robot.bodies.link_order.index
    pairs = pairs_of(robot, (), hulls, distant_links(bodies, 2) if start is None else distant_links(bodies))
    distant = {(index(a), index(b)) for a, b in distant_links(bodies)}
    is_distant = np.array([(row[0], row[OWNER]) in distant for row in pairs.values.tolist()], dtype=bool)
    chain = robot.kinematics([None]).chain
    if start is None:
        postures = random_postures(require(FixedBase, robot, "a plan"), np.random.default_rng(0), _POSTURES)
        shares = gaps(chain, pairs, postures, _NO_POSES, 0.0).touches / _POSTURES
    else:
        placed = robot.frames_at(robot.configuration(q := np.frombuffer(start).copy()), [None]).bodies
        with uncompiled():  # one posture is not worth compiling for
            shares = gaps(chain, pairs, q[None], _NO_POSES, 0.0, placed).touches
    may_touch = shares >= np.where(is_distant | bool(bodies.may_touch), _BY_DESIGN[1], _BY_DESIGN[0])
    if start is None and may_touch.any():
        names = "; ".join(dict.fromkeys(pairs.only(may_touch).names))
        log.info("Shapes of these links touch by design, and are not kept apart: %s.", names)
    return pairs._replace(clearances=1.0 * is_distant).only(~may_touch)
