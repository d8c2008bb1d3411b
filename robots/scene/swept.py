"""Distances along a motion, between its samples too, by conservative advancement.

A joint that turns by an angle moves no point farther than that angle times the point's greatest distance from the joint.
So the sum over the joints bounds how much nearer a pair of shapes can come. A pair is tested again before that bound has
used up the room that it had at its last test. Between two samples the joints move in a straight line.
"""

import math
from typing import NamedTuple

import numpy as np

from cliklab.core.arrays import Indices, Matrices, Matrix, Vector
from cliklab.core.geometry.vectors import column, norm, subtract, triple
from cliklab.core.kernels import borrowed, compiled, compiled_entry, kernel, not_inlined
from cliklab.robots.model.kinematics import Chain, place_bodies
from cliklab.robots.model.lengths import body_lengths
from cliklab.robots.scene.pairs import KIND, OBSTACLES, OWNER, PLANE, SOLID, pair_gap

PRECISION = 1e-5  # m: the least motion between two tests, so no deeper contact is missed
_SHARE = 0.005  # of the least distance: how far below the answer the true one may lie
_LOOK = 0.01  # m: with this much room a lower bound on a distance will do
_IN_CONTACT = 2e-4  # m, or a quarter of the depth: the motion between two tests of a pair that has met
_FIRST_LOOKS = 16
_NO_OBSTACLES = np.zeros((0, 4, 4))


class Motion(NamedTuple):
    """What stands still has one pose, and what moves has one for each sample. Those should turn little in a step."""

    q: Matrix
    roots: Matrices  # T_world_root
    obstacles: Matrices = _NO_OBSTACLES  # one obstacle after the other


class Swept(NamedTuple):
    below: Vector  # from each sample to the next, the least distance that was below its pair's floor; else infinity
    pair: Indices  # the one that had it
    least: Vector  # of each pair, the least distance that was seen. Well above the floor it is only a lower bound.
    at: Vector  # and where, in samples


class _Query(NamedTuple):
    pairs: Matrix
    hulls: Vector
    floors: Vector
    finds_least: bool
    stops: bool


def swept(
    chain: Chain,
    pairs: Matrix,
    hulls: Vector,
    floors: Vector,
    motion: Motion,
    finds_least: bool = False,
    stops: bool = False,
) -> Swept:
    """Where a pair comes nearer than its floor; with `stops`, only where the first does.

    With `finds_least` the smallest entry of `least` is the least distance of the whole motion, to half a percent.
    """
    count, each = len(motion.q), len(pairs)
    found = Swept(np.full(count, np.inf), np.zeros(count, np.int64), np.full(each, np.inf), np.zeros(each))
    if each:
        motion = Motion._make(map(np.ascontiguousarray, motion))
        compiled(_sweep)(chain, _Query(pairs, hulls, floors, finds_least, stops), motion, found)
    return found


def levers_of(chain: Chain, pairs: Matrix, ends: Matrix) -> Matrix:
    """For each pair, by how much at most its distance changes for a unit of each joint, between these joint values."""
    return compiled(_levers)(chain, pairs, Motion(ends, chain.origin[:1]), np.zeros((1, ends.shape[1])))


@kernel
def _add_travel(poses: Matrices, first: int, count: int, travel: Matrix, j: int) -> None:
    """How far a frame has moved by each sample into column j, and into the next a bound on its turning."""
    for k in range(1, count):
        before, now, squares = poses[first + k - 1], poses[first + k], 0.0
        for axis in range(3):
            squares += norm(subtract(column(now, axis), column(before, axis))) ** 2
        travel[k, j] = travel[k - 1, j] + norm(subtract(column(now, 3), column(before, 3)))
        travel[k, j + 1] = travel[k - 1, j + 1] + math.sqrt(squares / 2)


@not_inlined
def _travel(motion: Motion, obstacles: int) -> Matrix:
    """By each sample: a column for each joint, then two for the root and for each obstacle, if any of those moves."""
    (count, joints), each = motion.q.shape, len(motion.obstacles) // max(obstacles, 1)
    travel = np.zeros((count, joints + (2 + 2 * obstacles) * (len(motion.roots) > 1 or each > 1)))
    for k in range(1, count):
        for j in range(joints):
            travel[k, j] = travel[k - 1, j] + abs(motion.q[k, j] - motion.q[k - 1, j])
    _add_travel(motion.roots, 0, len(motion.roots), travel, joints)
    for i in range(obstacles):
        _add_travel(motion.obstacles, i * each, each, travel, joints + 2 + 2 * i)
    return travel


@kernel
def _add_levers(
    chain: Chain, lengths: Vector, body: int, other: int, capsule: Vector, levers: Vector
) -> float:
    """Those of the joints that move a body's shape but not the other body. Returns its reach from where they part."""
    reach = max(norm(triple(capsule, 0)), norm(triple(capsule, 3))) + capsule[6]
    lever = max(math.hypot(capsule[0], capsule[1]), math.hypot(capsule[3], capsule[4])) + capsule[6]
    while body != other:
        if other > body:  # a body comes after its parent
            other = chain.parent[other]
            continue
        levers[chain.joint[body]] += abs(chain.ratio[body]) * (1.0 if chain.slides[body] else lever)
        lever = reach = reach + lengths[body]
        body = chain.parent[body]
    return float(reach)


@compiled_entry
@not_inlined
def _levers(chain: Chain, pairs: Matrix, motion: Motion, travel: Matrix) -> Matrix:
    """For each pair, by how much at most its distance changes for a unit of each column of the travel."""
    levers, joints = np.zeros((len(pairs), travel.shape[1])), motion.q.shape[1]
    lengths = body_lengths(chain, motion.q)
    for i in range(len(pairs)):
        pair, body, owner = pairs[i], int(pairs[i, 0]), int(pairs[i, OWNER])
        is_own = pair[KIND] != SOLID and pair[KIND] != PLANE
        reach = _add_levers(chain, lengths, body, owner if is_own else 0, pair[1:8], levers[i])
        if is_own:
            _add_levers(chain, lengths, owner, body, pair[10:17], levers[i])
        elif travel.shape[1] > joints:
            size, j = max(norm(triple(pair, 10)), norm(triple(pair, 13))) + pair[16], joints + 2 + 2 * owner
            if pair[KIND] == PLANE:  # it turns about its origin, and only counts where the robot is
                T = motion.obstacles[owner * (len(motion.obstacles) // int(pair[OBSTACLES]))]
                away = norm(subtract(column(T, 3), column(motion.roots[0], 3)))
                size = away + travel[-1, joints] + travel[-1, j] + reach
            levers[i, joints], levers[i, joints + 1], levers[i, j], levers[i, j + 1] = 1.0, reach, 1.0, size
    return levers


@kernel
def _bound(travel: Matrix, levers: Vector, k: int) -> float:
    total = 0.0
    for j in range(len(levers)):
        total += levers[j] * travel[k, j]
    return total


@not_inlined
def _used_up(travel: Matrix, levers: Vector, at: float, room: float) -> float:
    """Where the bound on a pair's motion since `at` reaches `room`; infinity if it never does."""
    low, high = int(at), len(travel) - 1
    if low >= high:
        return np.inf
    here = _bound(travel, levers, low)
    goal = here + (at - low) * (_bound(travel, levers, low + 1) - here) + room
    if not _bound(travel, levers, high) > goal:
        return np.inf
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (low, middle) if _bound(travel, levers, middle) > goal else (middle, high)
    here = _bound(travel, levers, low)
    return float(max(low + (goal - here) / (_bound(travel, levers, high) - here), at * (1 + 1e-15)))


@kernel
def _blend(poses: Matrices, first: int, count: int, at: float, T: Matrix) -> None:
    k = min(int(at), count - 1)
    before, after = poses[first + k], poses[first + min(k + 1, count - 1)]
    for i in range(3):
        for j in range(4):
            T[i, j] = before[i, j] + (at - k) * (after[i, j] - before[i, j])


@not_inlined
def _place(chain: Chain, motion: Motion, at: float, q: Vector, bodies: Matrices, obstacles: Matrices) -> None:
    k, each = int(at), len(motion.obstacles) // max(len(obstacles), 1)
    for j in range(len(q)):
        q[j] = motion.q[k, j] + (at - k) * (motion.q[min(k + 1, len(motion.q) - 1), j] - motion.q[k, j])
    _blend(motion.roots, 0, len(motion.roots), at, bodies[0])
    place_bodies(chain, q, bodies)
    for i in range(len(obstacles)):
        _blend(motion.obstacles, i * each, each, at, obstacles[i])


@compiled_entry
def _sweep(chain: Chain, query: _Query, motion: Motion, found: Swept) -> None:
    """To find the least distance, a few samples are looked at first, since it sets how near a pair may come untested."""
    chain, query, motion, found = borrowed((chain, query, motion, found))
    pairs, last = query.pairs, len(motion.q) - 1.0
    count = int(pairs[0, OBSTACLES]) * (len(motion.obstacles) > 0)
    travel = _travel(motion, count)
    levers, q = _levers(chain, pairs, motion, travel), np.empty(motion.q.shape[1])
    bodies, obstacles = chain.origin.copy(), np.zeros((count, 4, 4))
    due, soon = np.zeros(len(pairs)), np.zeros(len(pairs))  # by when each is tested, and from when it may be
    looks, least, at = _FIRST_LOOKS * query.finds_least, np.inf, 0.0
    while at <= last:
        if looks:
            at = math.floor(last * looks / _FIRST_LOOKS)
        _place(chain, motion, at, q, bodies, obstacles)
        k, onward = int(at), np.inf
        for i in range(len(pairs)):
            if soon[i] <= at:
                floor = query.floors[i]
                enough = max(floor, least if query.finds_least else floor) + _LOOK
                distance = pair_gap(pairs[i], query.hulls, bodies, obstacles, 0, enough)[0]
                least = min(least, distance)
                if distance < found.least[i]:
                    found.least[i], found.at[i] = distance, at
                if looks:
                    continue
                if distance < floor:
                    if distance < found.below[k]:
                        found.below[k], found.pair[k] = distance, i
                    if query.stops:
                        return
                    room = max((floor - distance) / 4, _IN_CONTACT)
                else:
                    room = distance - max(floor, (1 - _SHARE) * least if query.finds_least else floor)
                due[i] = _used_up(travel, levers[i], at, max(room, PRECISION))
                if distance < floor:
                    due[i] = min(due[i], k + 1.0)
                soon[i] = (at + due[i]) / 2
            onward = min(onward, due[i])
        at, looks = 0.0 if looks else onward, max(looks - 1, 0)
