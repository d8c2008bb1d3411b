"""Whether a straight leg in joint space is clear along its whole length.

A posture that is clear has room: no pair can lose its spare distance before the joints have moved so far (see
`robots/scene/swept.py`). So a test in the middle of a stretch clears some of it, and what is left on either side is
tested in turn, for those pairs alone that still need it. Most legs that are tried collide, which a few cheap tests
find first.
"""

import math
from typing import NamedTuple

import numpy as np

from cliklab.core.arrays import Indices, Matrices, Matrix, Triple, Vector
from cliklab.core.geometry.vectors import column, placed, subtract, triple, unrotated
from cliklab.core.kernels import borrowed, kernel, not_inlined
from cliklab.robots.model.kinematics import Chain, place_bodies
from cliklab.robots.scene.pairs import KIND, OWNER, SOLID, pair_gap

_PROBES = 8
_LOOK = 0.03  # m: with this much to spare, a lower bound on a distance will do
GRAZE = 1e-4  # m: a posture with less to spare counts as blocked, which bounds the number of tests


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
    rates: Vector  # of each pair, on this leg
    queue: Matrix
    listed: Indices
    tests: Indices  # how many pairs have been measured, which stands for the time spent; and the last that was in the way


@kernel
def _gap_along(low: float, high: float, a: float, b: float) -> float:
    return max(low - max(a, b), min(a, b) - high, 0.0)


@kernel
def _outside(box: Vector, a: Triple, b: Triple) -> float:
    """A lower bound on the distance of a segment from a box."""
    x, y = _gap_along(box[0], box[3], a[0], b[0]), _gap_along(box[1], box[4], a[1], b[1])
    z = _gap_along(box[2], box[5], a[2], b[2])
    return math.sqrt(x * x + y * y + z * z)


@not_inlined
def _measured(space: Space, room: Room, i: int, enough: float) -> float:
    space, room = borrowed((space, room))
    room.tests[0] += space.costs[i]
    return pair_gap(space.pairs[i], space.hulls, room.bodies, space.obstacles, 0, enough)[0]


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
    return _measured(space, room, i, floor + wanted) - float(floor)


@kernel
def _stand(space: Space, room: Room, a: Vector, b: Vector, at: float) -> None:
    for j in range(len(a)):
        room.q[j] = a[j] + at * (b[j] - a[j])
    place_bodies(space.chain, room.q, room.bodies)


@not_inlined
def seems_clear(space: Space, room: Room, a: Vector, b: Vector) -> bool:
    """At a few postures, each as far as can be from those before it. The pair that was last in the way comes first."""
    space, room, a, b = borrowed((space, room, a, b))
    count, at, step = len(space.pairs), 1.0, 2.0
    for _ in range(_PROBES):
        _stand(space, room, a, b, at)
        room.tests[0] += 1 + count // 32
        for place in range(-1 if count else 0, count):
            i = room.tests[1] if place < 0 else place
            if _spare(space, room, i, GRAZE) < GRAZE:
                room.tests[1] = i
                return False
        at, step = (at + step, step) if at + step < 1 else (step / 4, step / 2)
    return True


@not_inlined
def is_clear(space: Space, room: Room, a: Vector, b: Vector) -> bool:
    space, room, a, b = borrowed((space, room, a, b))
    if not seems_clear(space, room, a, b):
        return False
    queue, listed, count = room.queue, room.listed, len(space.pairs)
    for i in range(count):
        rate = 1e-12
        for j in range(len(a)):
            rate += space.levers[i, j] * abs(b[j] - a[j])
        room.rates[i], listed[i] = rate, i
    queue[0, 0], queue[0, 1], queue[0, 2], queue[0, 3] = 0.0, 1.0, 0, count
    head, tail, used = 0, 1, count
    while head < tail:
        low, high = queue[head, 0], queue[head, 1]
        at = (low + high) / 2
        if tail + 2 > len(queue) or used + count > len(listed):  # it creeps along an obstacle
            return False
        _stand(space, room, a, b, at)
        first, reach = used, 1.0
        for place in range(int(queue[head, 2]), int(queue[head, 3])):
            i = listed[place]
            needed = room.rates[i] * (at - low)
            spare = _spare(space, room, i, min(needed, _LOOK) + GRAZE)
            if spare < GRAZE:
                return False
            if spare < needed:
                listed[used], reach = i, min(reach, spare / room.rates[i])
                used += 1
        if used > first:
            queue[tail, 0], queue[tail, 1], queue[tail, 2], queue[tail, 3] = low, at - reach, first, used
            queue[tail + 1, 0], queue[tail + 1, 1], queue[tail + 1, 2], queue[tail + 1, 3] = (
                at + reach,
                high,
                first,
                used,
            )
            tail += 2
        head += 1
    return True


def room_for(space: Space) -> Room:
    count, stretches = len(space.pairs), 20_000
    listed = np.empty(4 * stretches + 50 * count, np.int64)
    work = np.empty(len(space.lower)), space.chain.origin.copy(), np.empty(count), np.empty((stretches, 4))
    return Room(*work, listed, np.zeros(2, np.int64))
