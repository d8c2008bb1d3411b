"""Distances between the robot's capsules and obstacles, or each other (19.84).

A task's `values` has a row for each pair: the robot's body, its capsule in that body's frame, the kind and
index of the other owner, and that one's capsule (for a plane, its normal in place of the capsule's end). The
obstacles' motions follow one another in the task's reference.
"""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from cliklab.core.arrays import Matrix, Triple, Vector
from cliklab.core.errors import InputError
from cliklab.core.geometry.capsules import Capsule, enclosing, nearest_points
from cliklab.core.geometry.rotations import matrix_with_z
from cliklab.core.geometry.transforms import transform
from cliklab.core.geometry.vectors import (
    add,
    column,
    cross,
    dot,
    norm,
    placed,
    rotated,
    scale,
    subtract,
    triple,
)
from cliklab.core.kernels import kernel
from cliklab.ik.obstacles import Obstacle
from cliklab.ik.paths.curves import Reference
from cliklab.ik.tasks.objectives import write_objective
from cliklab.ik.tasks.rows import Rows
from cliklab.ik.tasks.task import Task
from cliklab.robots.collision import distant_links, exposed_links, with_readable_shapes
from cliklab.robots.kinematics import Chain, Frames, add_speed_along
from cliklab.robots.linkage import Linkage

_BODY, _CAPSULE, _PLANE = 0, 1, 2
# The nearest distance is blended over pairs this close to it, or its gradient would jump from link to link.
_BLEND = 0.005  # m


@dataclass(frozen=True)
class Pairs:
    values: Matrix
    names: tuple[str, ...]
    obstacles: Sequence[Obstacle]

    def motion(self, t: Vector) -> Reference:
        parts = [obstacle.motion(t) for obstacle in self.obstacles]
        empty = Reference(np.zeros((0, 4, 4)), np.zeros((0, 6)), np.zeros((0, 6)))
        return Reference._make(map(np.concatenate, zip(empty, *parts, strict=True)))


def pairs_of(
    robot: Linkage, obstacles: Sequence[Obstacle], apart_at: tuple[Vector, float] | None = None
) -> Pairs:
    """Every pair of a link and an obstacle.

    With `apart_at`, also the pairs of links whose capsules are farther apart than that at that configuration.
    """
    bodies = with_readable_shapes(robot.bodies, robot.reach, among_obstacles=True)
    index = {link: i for i, link in enumerate(bodies.link_order)}
    T_body_link = {joint.child: transform(R=matrix_with_z(joint.axis).T) for joint in bodies.joints}
    capsules = {
        name: [enclosing(shape).moved(T_body_link.get(name, np.eye(4))) for shape in link.collisions]
        for name, link in bodies.links.items()
    }
    found: dict[tuple[float, ...], str] = {}

    def pair(link: str, own: Capsule, kind: int, owner: int, other: Capsule, name: str) -> None:
        row = (
            index[link],
            *own.start,
            *own.end,
            own.radius,
            kind,
            owner,
            *other.start,
            *other.end,
            other.radius,
        )
        found[*row, len(obstacles)] = f"{link} and {name}"

    for i, obstacle in enumerate(obstacles):
        name, other, normal = obstacle.solid(f"obstacles[{i}]")
        for link in exposed_links(bodies, robot.root_can_meet(normal), normal is not None):
            for own in capsules[link]:
                if normal is None:
                    pair(link, own, _CAPSULE, i, other, name)
                else:  # each end on its own, since the nearer one changes as the link passes level
                    for end in own[:2]:
                        pair(link, Capsule(end, end, own.radius), _PLANE, i, other._replace(end=normal), name)
    if apart_at is not None:
        poses = robot.kinematics([None]).at(apart_at[0]).bodies
        for a, b in distant_links(bodies):
            for own, other in itertools.product(capsules[a], capsules[b]):
                here, there = own.moved(poses[index[a]]), other.moved(poses[index[b]])
                ends = nearest_points(*(triple(end, 0) for end in (*here[:2], *there[:2])))
                if math.dist(*ends) - own.radius - other.radius > apart_at[1]:
                    pair(a, own, _BODY, index[b], other, b)
    if not found:
        raise InputError(f"{robot.name} has no collision shapes that clearance could be measured from.")
    return Pairs(np.array(list(found)), tuple(found.values()), obstacles)


@kernel
def _gap(task: Task, pair: Vector, frames: Frames, sample: int) -> tuple[float, Triple, Triple, float]:
    """A pair's distance, the nearest point of the robot's capsule axis, the unit direction away from the other,
    and the speed at which an obstacle approaches."""
    T_own = frames.bodies[int(pair[0])]
    start, end = placed(T_own, triple(pair, 1)), placed(T_own, triple(pair, 4))
    kind, owner = int(pair[8]), int(pair[9])
    at = 0 if kind == _BODY else owner * (len(task.reference.pose) // int(pair[17])) + sample
    T_other = frames.bodies[owner] if kind == _BODY else task.reference.pose[at]
    if kind == _PLANE:
        point, away = start, rotated(T_other, triple(pair, 13))
        distance = dot(subtract(point, column(T_other, 3)), away)
    else:
        point, other = nearest_points(
            start, end, placed(T_other, triple(pair, 10)), placed(T_other, triple(pair, 13))
        )
        distance = norm(subtract(point, other))
        away = scale(1 / distance, subtract(point, other)) if distance > 1e-12 else (0.0, 0.0, 1.0)
    approach = 0.0
    if kind != _BODY:
        twist = task.reference.velocity[at]
        approach = dot(
            away, add(triple(twist, 0), cross(triple(twist, 3), subtract(point, column(T_other, 3))))
        )
    return distance - pair[7] - pair[16], point, away, approach


@kernel
def least_distance(task: Task, chain: Chain, frames: Frames, sample: int, rows: Rows) -> float:
    """No rows: only the distance, to record."""
    least = np.inf
    for i in range(len(task.values)):
        least = min(least, _gap(task, task.values[i], frames, sample)[0])
    return least


@kernel
def obstacle_distance(task: Task, chain: Chain, frames: Frames, sample: int, rows: Rows) -> float:
    """One row: a smooth lower bound on the distance to the nearest obstacle."""
    least = least_distance(task, chain, frames, sample, rows)
    gradient, total, closing = np.zeros(len(rows.dq)), 0.0, 0.0
    for i in range(len(task.values)):
        distance, point, away, approach = _gap(task, task.values[i], frames, sample)
        weight = math.exp((least - distance) / _BLEND)
        add_speed_along(chain, frames, int(task.values[i, 0]), point, scale(weight, away), gradient)
        total, closing = total + weight, closing + weight * approach
    for j in range(len(gradient)):
        gradient[j] /= total
    value = least - _BLEND * math.log(total)
    write_objective(task, rows, value, gradient)
    rows.velocity[task.first] = closing / total
    return value


@kernel
def keep_apart(task: Task, chain: Chain, frames: Frames, sample: int, rows: Rows) -> float:
    """A row for each pair, whose distance must stay above the target."""
    least = np.inf
    for i in range(len(task.values)):
        pair, row = task.values[i], rows.jacobian[task.first + i]
        distance, point, away, approach = _gap(task, pair, frames, sample)
        for j in range(len(row)):
            row[j] = 0.0
        add_speed_along(chain, frames, int(pair[0]), point, away, row)
        if int(pair[8]) == _BODY:
            add_speed_along(chain, frames, int(pair[9]), point, scale(-1.0, away), row)
        rows.error[task.first + i] = task.target - distance
        rows.velocity[task.first + i] = approach
        least = min(least, distance)
    return least
