"""Inverse dynamics of a chain on a fixed base, by Newton and Euler's recursion."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from cliklab.core.arrays import Indices, Matrices, Matrix, MatrixView, Triple, Vector, VectorView
from cliklab.core.geometry.vectors import add, column, cross, dot, rotated, scale, subtract, triple, unrotated
from cliklab.core.kernels import borrowed, compiled, compiled_entry, kernel, not_inlined, uncompiled
from cliklab.robots.model.kinematics import Chain, body_inertias, build_chain, place_bodies
from cliklab.robots.model.tree import NO_GEARING, Tree

_TURN, _TURN_RATE, _PUSH, _FORCE, _MOMENT, WORK_WIDTH = range(0, 18, 3)


class Masses(NamedTuple):
    """An entry for each body of a chain, in that body's frame."""

    mass: Vector
    centre: Matrix
    tensor: Matrices
    drive: Matrix  # the rotor's inertia, and the viscous and Coulomb friction
    driver: Indices  # the body whose drive moves this one: itself, unless its joint is coupled to another


def masses_of(tree: Tree, real_drives: bool = False) -> Masses:
    inertias = body_inertias(tree)
    drives = [NO_GEARING[:3], *((each.gearing if real_drives else NO_GEARING)[:3] for each in tree.joints)]
    parts = ([getattr(each, name) for each in inertias] for name in ("mass", "com", "tensor"))
    mass, centre, tensor, drive = (np.array(part, dtype=float) for part in (*parts, drives))
    body = {joint.name: i for i, joint in enumerate(tree.joints, 1)}
    drivers = [0, *(body[joint.drive.leader if joint.coupled else joint.name] for joint in tree.joints)]
    return Masses(mass, centre, tensor, drive, np.array(drivers, dtype=np.int64))


def efforts_along(
    chain: Chain, masses: Masses, gravity: Vector, q: Matrix, dq: Matrix, ddq: Matrix
) -> Matrix:
    """A row for each sample, and a column for each joint of the tree, mimic joints included. `gravity` is in the world."""
    efforts = np.empty((len(q), len(chain.parent)))
    compiled(_efforts_along)(chain, masses, gravity, q, dq, ddq, efforts)
    return efforts[:, 1:]


def mass_matrix(tree: Tree, q: Mapping[str, float]) -> Matrix:
    """Of the free joints, which `q` names. A mimic joint counts toward its leader."""
    chain, unit = build_chain(tree, np.eye(4), list(q), ()), np.eye(len(q))
    with uncompiled():  # so few samples are not worth compiling for
        efforts = efforts_along(
            chain, masses_of(tree), np.zeros(3), np.tile([*q.values()], (len(q), 1)), 0 * unit, unit
        )
    return np.asarray(efforts @ (chain.ratio[1:, None] * unit[chain.joint[1:]]))


@compiled_entry
def _efforts_along(
    chain: Chain,
    masses: Masses,
    gravity: VectorView,
    q: MatrixView,
    dq: MatrixView,
    ddq: MatrixView,
    efforts: Matrix,
) -> None:
    chain, masses = borrowed((chain, masses))
    bodies, work, state = (
        chain.origin.copy(),
        np.zeros((len(chain.parent), WORK_WIDTH)),
        np.empty((3, q.shape[1])),
    )
    for k in range(len(q)):
        for j in range(q.shape[1]):
            state[0, j], state[1, j], state[2, j] = q[k, j], dq[k, j], ddq[k, j]
        write_efforts(chain, masses, (gravity[0], gravity[1], gravity[2]), state, bodies, work, efforts[k])


@kernel
def _put(row: Vector, first: int, values: Triple) -> None:
    row[first], row[first + 1], row[first + 2] = values


@not_inlined
def write_efforts(
    chain: Chain,
    masses: Masses,
    gravity: Triple,
    state: Matrix,
    bodies: Matrices,
    work: Matrix,
    efforts: Vector,
) -> None:
    """`state` has the joints' values, rates and accelerations as rows. `bodies[0]` holds the root's pose.

    `work` has a row for each body, in the world's axes: its angular velocity and acceleration, its origin's acceleration
    less gravity, and the force and the moment about that origin that it takes.
    """
    place_bodies(chain, state[0], bodies)
    _put(work[0], _PUSH, scale(-1.0, gravity))
    for body in range(1, len(chain.parent)):
        T, above, j = bodies[body], work[chain.parent[body]], chain.joint[body]
        w, alpha = triple(above, _TURN), triple(above, _TURN_RATE)
        lever, axis = subtract(column(T, 3), column(bodies[chain.parent[body]], 3)), column(T, 2)
        a = add(triple(above, _PUSH), add(cross(alpha, lever), cross(w, cross(w, lever))))
        rate, change = (
            scale(chain.ratio[body] * state[1, j], axis),
            scale(chain.ratio[body] * state[2, j], axis),
        )
        if chain.slides[body]:
            a = add(a, add(change, scale(2.0, cross(w, rate))))
        else:
            w, alpha = add(w, rate), add(alpha, add(change, cross(w, rate)))
        centre, tensor = rotated(T, triple(masses.centre[body], 0)), masses.tensor[body]
        force = scale(masses.mass[body], add(a, add(cross(alpha, centre), cross(w, cross(w, centre)))))
        own_w = unrotated(T, w)
        moment = rotated(T, add(rotated(tensor, unrotated(T, alpha)), cross(own_w, rotated(tensor, own_w))))
        _put(work[body], _TURN, w)
        _put(work[body], _TURN_RATE, alpha)
        _put(work[body], _PUSH, a)
        _put(work[body], _FORCE, force)
        _put(work[body], _MOMENT, add(moment, cross(centre, force)))
    for body in range(len(chain.parent) - 1, 0, -1):
        T, above, j = bodies[body], work[chain.parent[body]], chain.joint[body]
        force, moment, drive = triple(work[body], _FORCE), triple(work[body], _MOMENT), masses.drive[body]
        speed = chain.ratio[body] * state[1, j]
        own = drive[0] * chain.ratio[body] * state[2, j] + drive[1] * speed + drive[2] * np.sign(speed)
        efforts[body] = own + dot(force if chain.slides[body] else moment, column(T, 2))
        lever = subtract(column(T, 3), column(bodies[chain.parent[body]], 3))
        _put(above, _FORCE, add(triple(above, _FORCE), force))
        _put(above, _MOMENT, add(triple(above, _MOMENT), add(moment, cross(lever, force))))
    for body in range(1, len(chain.parent)):
        if masses.driver[body] != body:  # by virtual work
            efforts[masses.driver[body]] += chain.ratio[body] * efforts[body]
            efforts[body] = 0.0
