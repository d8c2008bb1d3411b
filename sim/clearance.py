"""Distances between PyBullet's collision shapes, at the joint values that the simulation reached.

A mesh counts as the convex hulls of its connected parts.
They are measured in a world of their own, so an obstacle never pushes the arm: a distance below zero is the
depth of a collision that would have happened.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from cliklab.core.arrays import Array, Matrix, Vector
from cliklab.core.geometry.solids import Solid
from cliklab.core.signals import Samples
from cliklab.robots.kinds.robot import Robot
from cliklab.robots.model.tree import Link, Tree
from cliklab.robots.scene.shapes import exposed_links
from cliklab.sim.bullet import Client
from cliklab.sim.plant import Plant, position_and_quaternion

_FARTHEST = 10.0  # m
_SLAB = (8.0, 8.0, 2.0)  # a plane is the top of a box


def add_solid(client: Client, solid: Solid, touchable: bool = True) -> int:
    shape = solid.shape(_SLAB)
    drawn = replace(shape, rgba=(0.84, 0.37, 0.0, 0.6))
    link = Link("solid", visuals=(drawn,), collisions=(shape,) if touchable else ())
    return client.load(Tree(solid.name, link.name, {link.name: link}, ()))


def move_solid(client: Client, body: int, T: Matrix) -> None:
    client.resetBasePositionAndOrientation(body, *position_and_quaternion(T))


def can_measure(bodies: Tree, solids: Sequence[Solid]) -> bool:
    """PyBullet would take a concave mesh for its hull, and pad a cylinder."""
    shapes = [
        *(each for link in bodies.links.values() for each in link.collisions),
        *map(Solid.shape, solids),
    ]
    return not any(shape.exact for shape in shapes)


def clearances(
    robot: Robot, bodies: Tree, measured: Samples, solids: Sequence[Solid], poses: Array
) -> Vector:
    """At each sample the least distance from the obstacles."""
    q, roots = measured["q"], measured.get("base_pose")
    least = np.full(len(q), _FARTHEST)
    with Client() as client:
        plant = Plant(client, robot, bodies, solid=True)
        obstacles = [add_solid(client, solid) for solid in solids]
        exposed = [{plant.links[link] for link in exposed_links(robot, solid.normal)} for solid in solids]
        for k in range(len(q)):
            plant.place(q[k], None if roots is None else roots[k])
            for i, obstacle in enumerate(obstacles):
                if k == 0 or (poses[k, i] != poses[k - 1, i]).any():
                    move_solid(client, obstacle, poses[k, i])
                for point in client.getClosestPoints(plant.body, obstacle, _FARTHEST):
                    if point[3] in exposed[i]:
                        least[k] = min(least[k], point[8])
    return least
