"""Whether a straight leg in joint space is clear along its whole length.

A posture that is clear has room: no pair can lose its spare distance before the joints have moved so far. So a test in
the middle of a stretch clears some of it, and what is left on either side is tested in turn, for those pairs alone that
still need it. Most legs that are tried collide, which a few cheap tests find first.

With r the bound of `robots/scene/swept.py` on a shape's speed along the leg, and w the sum of the joints' turns, no point
of it accelerates by more than 2 w r. So from a posture where its speed is v, it moves by at most v t + w r t^2.
"""

import math
from typing import NamedTuple

import numpy as np

from cliklab.core.arrays import Indices, Matrices, Matrix, Triple, Vector
from cliklab.core.geometry.vectors import add, column, cross, dot, norm, placed, subtract, triple, unrotated
from cliklab.core.kernels import borrowed, kernel, not_inlined
from cliklab.robots.model.kinematics import Chain, joint_twist, place_bodies
from cliklab.robots.scene.pairs import BODY, KIND, OWNER, SOLID, pair_gap

GRAZE = 1e-4  # m: a posture with less to spare counts as blocked, which bounds the number of tests
SPENT, _SUSPECTS = range(2)  # the entries of `Room.counts`
_PROBES, _MOST_SUSPECTS = 8, 24
_LOOK = 0.01  # m: with this much to spare, a lower bound on a distance will do


class Space(NamedTuple):
    """What a free move must keep to."""

    chain: Chain
    pairs: Matrix
    hulls: Vector
    floors: Vector  # the distance that each pair must keep
    levers: Matrix  # by how much at most it changes for a unit of each joint
    costs: Indices  # of measuring it, in tests of two convex shapes
    obstacles: Matrices
    boxes: Matrix  # round each obstacle, in its own frame: the lower corner and the upper one
    lower: Vector
    upper: Vector


class Room(NamedTuple):
    """To work in. A stretch is a queue's entry: its ends, and where its pairs begin and end in `listed`."""

    q: Vector
    bodies: Matrices
    twists: Matrix  # of each body along this leg, at the world's origin
    rates: Vector  # of each pair, on this leg
    queue: Matrix
    listed: Indices
    suspects: Indices  # the pairs that have been in the way, the latest first
    counts: Indices  # the tests so far, which stand for the time spent; and the suspects


def room_for(space: Space) -> Room:
    count, stretches, bodies = len(space.pairs), 20_000, space.chain.origin.copy()
    work = (
        np.empty(len(space.lower)),
        bodies,
        np.zeros((len(bodies), 6)),
        np.empty(count),
        np.empty((stretches, 4)),
    )
    lists = (np.empty(size, np.int64) for size in (4 * stretches + 50 * count, _MOST_SUSPECTS))
    return Room(*work, next(lists), next(lists), np.zeros(2, np.int64))


@kernel
def _gap_along(low: float, high: float, a: float, b: float) -> float:
    return max(low - max(a, b), min(a, b) - high, 0.0)


@kernel
def _outside(box: Vector, a: Triple, b: Triple) -> float:
    """A lower bound on the distance of a segment from a box."""
    x, y = _gap_along(box[0], box[3], a[0], b[0]), _gap_along(box[1], box[4], a[1], b[1])
    z = _gap_along(box[2], box[5], a[2], b[2])
    return math.sqrt(x * x + y * y + z * z)


@kernel
def _spare(space: Space, room: Room, i: int, wanted: float) -> float:
    """How far a pair is above its floor, or a lower bound on that which is at least what is wanted."""
    pair, floor = space.pairs[i], space.floors[i]
    if pair[KIND] == SOLID:
        T, T_other = room.bodies[int(pair[0])], space.obstacles[int(pair[OWNER])]
        a = unrotated(T_other, subtract(placed(T, triple(pair, 1)), column(T_other, 3)))
        b = unrotated(T_other, subtract(placed(T, triple(pair, 4)), column(T_other, 3)))
        spare = _outside(space.boxes[int(pair[OWNER])], a, b) - pair[7] - floor
        if spare > wanted:
            return float(spare)
    room.counts[SPENT] += space.costs[i]
    return float(pair_gap(pair, space.hulls, room.bodies, space.obstacles, 0, floor + wanted)[0] - floor)


@kernel
def _stand(space: Space, room: Room, a: Vector, b: Vector, at: float) -> None:
    for j in range(len(a)):
        room.q[j] = a[j] + at * (b[j] - a[j])
    place_bodies(space.chain, room.q, room.bodies)
    room.counts[SPENT] += 1


@kernel
def _blame(room: Room, pair: int) -> None:
    moved, count = pair, min(room.counts[_SUSPECTS] + 1, _MOST_SUSPECTS)
    for place in range(count):
        room.suspects[place], moved = moved, room.suspects[place]
        if moved == pair and place < room.counts[_SUSPECTS]:
            return
    room.counts[_SUSPECTS] = count


@not_inlined
def seems_clear(space: Space, room: Room, a: Vector, b: Vector) -> bool:
    """For the suspects at a few postures, each as far as can be from those before it."""
    space, room, a, b = borrowed((space, room, a, b))
    at, step = 1.0, 2.0
    for _ in range(_PROBES * (room.counts[_SUSPECTS] > 0)):
        _stand(space, room, a, b, at)
        for place in range(room.counts[_SUSPECTS]):
            if _spare(space, room, room.suspects[place], GRAZE) < GRAZE:
                _blame(room, room.suspects[place])
                return False
        at, step = (at + step, step) if at + step < 1 else (step / 4, step / 2)
    return True


@kernel
def _write_twists(chain: Chain, room: Room, a: Vector, b: Vector) -> None:
    for body in range(1, len(chain.parent)):
        linear, angular = joint_twist(chain, room.bodies, body, (0.0, 0.0, 0.0))
        change, above, own = (
            b[chain.joint[body]] - a[chain.joint[body]],
            room.twists[chain.parent[body]],
            room.twists[body],
        )
        for i in range(3):
            own[i], own[3 + i] = above[i] + change * linear[i], above[3 + i] + change * angular[i]


@kernel
def _lasts(room: Room, pair: Vector, spare: float, rate: float, turns: float) -> float:
    """The share of the leg over which a pair cannot use up what it has to spare."""
    if pair[KIND] == BODY:
        return spare / rate
    T, twist = room.bodies[int(pair[0])], room.twists[int(pair[0])]
    v, w = triple(twist, 0), triple(twist, 3)
    first, second = add(v, cross(w, placed(T, triple(pair, 1)))), add(v, cross(w, placed(T, triple(pair, 4))))
    speed = math.sqrt(max(dot(first, first), dot(second, second))) + norm(w) * pair[7]
    return float(
        max(spare / rate, 2 * spare / (speed + math.sqrt(speed * speed + 4 * turns * rate * spare) + 1e-300))
    )


@kernel
def _queued(queue: Matrix, place: int, low: float, high: float, first: int, end: int) -> None:
    queue[place, 0], queue[place, 1], queue[place, 2], queue[place, 3] = low, high, first, end


@not_inlined
def is_clear(space: Space, room: Room, a: Vector, b: Vector) -> bool:
    space, room, a, b = borrowed((space, room, a, b))
    if not seems_clear(space, room, a, b):
        return False
    chain, queue, listed, count, turns = space.chain, room.queue, room.listed, len(space.pairs), 0.0
    for body in range(1, len(chain.parent)):
        turns += (1 - chain.slides[body]) * abs(
            chain.ratio[body] * (b[chain.joint[body]] - a[chain.joint[body]])
        )
    for i in range(count):
        rate = 1e-12
        for j in range(len(a)):
            rate += space.levers[i, j] * abs(b[j] - a[j])
        room.rates[i], listed[i] = rate, i
    _queued(queue, 0, 0.0, 1.0, 0, count)
    head, tail, used = 0, 1, count
    while head < tail:
        low, high = queue[head, 0], queue[head, 1]
        at, first, reach = (low + high) / 2, used, 1.0
        if tail + 2 > len(queue) or used + count > len(listed):  # it creeps along an obstacle
            return False
        _stand(space, room, a, b, at)
        _write_twists(chain, room, a, b)
        room.counts[SPENT] += int(queue[head, 3] - queue[head, 2]) // 16
        for place in range(int(queue[head, 2]), int(queue[head, 3])):
            i = listed[place]
            needed = room.rates[i] * (at - low)
            spare = _spare(space, room, i, min(needed, _LOOK) + GRAZE)
            if spare < GRAZE:
                _blame(room, i)
                return False
            lasts = 1.0 if spare >= needed else _lasts(room, space.pairs[i], spare, room.rates[i], turns)
            if lasts < at - low:
                listed[used], reach = i, min(reach, lasts)
                used += 1
        if used > first:
            _queued(queue, tail, low, at - reach, first, used)
            _queued(queue, tail + 1, at + reach, high, first, used)
            tail += 2
        head += 1
    return True
