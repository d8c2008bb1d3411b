"""Distances between PyBullet's collision shapes, at the joint values that the simulation reached.

A mesh counts as the convex hulls of its connected parts.
They are measured in a world of their own, so an obstacle never pushes the arm: a distance below zero is the
depth of a collision that would have happened.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from cliklab.core.arrays import Array, Matrix, Vector
from cliklab.core.geometry.solids import Solid
from cliklab.core.signals import Event, Samples
from cliklab.robots.kinds.robot import Robot
from cliklab.robots.model.tree import Link, Tree
from cliklab.robots.scene.shapes import distant_links, exposed_links, hull_note
from cliklab.sim.bullet import Client
from cliklab.sim.plant import Plant, position_and_quaternion

_FARTHEST = 10.0  # m
_SLAB = (8.0, 8.0, 2.0)  # a plane is the top of a box
_TRAVEL = 0.02  # rad: links are tested against each other whenever the joints have moved this far
_MOST_TESTS = 5000
_TOUCH = 2e-3  # m: PyBullet pads each mesh by a millimetre


def add_solid(client: Client, solid: Solid, touchable: bool = True) -> int:
    shape = solid.shape(_SLAB)
    drawn = replace(shape, rgba=(0.84, 0.37, 0.0, 0.6))
    link = Link("solid", visuals=(drawn,), collisions=(shape,) if touchable else ())
    return client.load(Tree(solid.name, link.name, {link.name: link}, ()))


def move_solid(client: Client, body: int, T: Matrix) -> None:
    client.resetBasePositionAndOrientation(body, *position_and_quaternion(T))


class CollisionChecker:
    def __init__(self, client: Client, robot: Robot, bodies: Tree, measured: Samples) -> None:
        self.client, self.bodies, self.robot = client, bodies, robot
        self.plant = Plant(client, robot, bodies, solid=True)
        self.index, self.q, self.roots = self.plant.links, measured["q"], measured.get("base_pose")

    def _place(self, k: int) -> None:
        self.plant.place(self.q[k], None if self.roots is None else self.roots[k])

    def to_obstacles(self, solids: Sequence[Solid], poses: Array) -> Vector:
        """At each sample the least distance."""
        client, q = self.client, self.q
        obstacles = [add_solid(client, solid) for solid in solids]
        exposed = [{self.index[link] for link in exposed_links(self.robot, solid.normal)} for solid in solids]
        least = np.full(len(q), _FARTHEST)
        for k in range(len(q)):
            self._place(k)
            for i, obstacle in enumerate(obstacles):
                if k == 0 or (poses[k, i] != poses[k - 1, i]).any():
                    move_solid(client, obstacle, poses[k, i])
                for point in client.getClosestPoints(self.plant.body, obstacle, _FARTHEST):
                    if point[3] in exposed[i]:
                        least[k] = min(least[k], point[8])
        return least

    def self_collisions(self, t: Vector, remedy: str) -> Iterator[Event]:
        """The first meeting of two links that were apart at the start."""
        links, q = self.bodies.links, self.q
        pairs = [(a, b) for a, b in distant_links(self.bodies) if links[a].collisions and links[b].collisions]
        body = self.plant.body

        def touching(pair: tuple[str, str], distance: float) -> bool:
            points = self.client.getClosestPoints(body, body, 0.0, self.index[pair[0]], self.index[pair[1]])
            return any(point[8] < distance for point in points)

        self._place(0)
        pairs = [pair for pair in pairs if not touching(pair, 0.0)]
        if not pairs:
            return
        travel = np.cumsum(np.abs(np.diff(q, axis=0)).max(axis=1)) // _TRAVEL
        for k in np.flatnonzero(np.diff(travel, prepend=0, append=-1))[:_MOST_TESTS]:
            self._place(k)
            if met := next((pair for pair in pairs if touching(pair, -_TOUCH)), None):
                fact = f"{met[0]} runs into {met[1]} at {t[k]:.4g} s{hull_note(self.bodies, met)}."
                advice = f"Move the path, or {remedy}."
                yield Event("collision", float(t[k]), fact, advice)
                return
