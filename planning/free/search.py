"""A way between two postures: two trees that grow toward each other, and then shortcuts.

The trees are Kuffner and LaValle's RRT-Connect. The smaller one grows, and a node from which a step has failed only takes
samples from nearby (Yershova and others' dynamic domain), which is what gets a tree out of a shelf.
"""

import math
from typing import NamedTuple

import numpy as np

from cliklab.core.arrays import Indices, Matrix, Vector
from cliklab.core.kernels import borrowed, compiled_entry, kernel, not_inlined
from cliklab.planning.free.legs import SPENT, Room, Space, is_clear, seems_clear

_STEP = 1.0  # rad
_DOMAIN, _LEAST_DOMAIN, _SHRINKING = 4.0, 0.15, 0.85  # rad
_SHORTCUTS = 100
_GAIN = 0.03  # rad: a shortcut that saves less is not tried


class Trees(NamedTuple):
    """Both in one table. The first row is the start, and the goals follow it."""

    q: Matrix
    parent: Indices  # -1 for a root
    side: Indices  # 0 in the start's tree, and 1 in the goals'
    domain: Vector
    scale: Vector  # radians for a unit of each joint
    state: Indices  # the number of nodes, and the state of the random numbers


@kernel
def _random(state: Indices) -> float:
    """Park and Miller's generator, whose products fit a signed integer. Its low quality does not matter to a search."""
    state[1] = state[1] * 48271 % 2147483647
    return float(state[1] / 2147483647)


@kernel
def _distance(a: Vector, b: Vector, scale: Vector) -> float:
    square = 0.0
    for j in range(len(scale)):
        square += ((a[j] - b[j]) * scale[j]) ** 2
    return math.sqrt(square)


@kernel
def _between(a: Vector, b: Vector, share: float, q: Vector) -> None:
    for j in range(len(q)):
        q[j] = a[j] + share * (b[j] - a[j])


@not_inlined
def _nearest(trees: Trees, side: int, q: Vector) -> int:
    trees, q = borrowed((trees, q))
    best, least = 0, np.inf
    for node in range(trees.state[0]):
        if trees.side[node] == side:
            square = 0.0
            for j in range(len(q)):
                square += ((trees.q[node, j] - q[j]) * trees.scale[j]) ** 2
            if square < least:
                best, least = node, square
    return best


@not_inlined
def _step(space: Space, room: Room, trees: Trees, node: int, goal: Vector, longest: float) -> bool:
    """Add a node on the way from one to a goal, if the way there is clear."""
    space, room, trees, goal = borrowed((space, room, trees, goal))
    new = trees.state[0]
    _between(
        trees.q[node],
        goal,
        min(longest / (_distance(trees.q[node], goal, trees.scale) + 1e-300), 1.0),
        trees.q[new],
    )
    if new + 1 >= len(trees.q) or not is_clear(space, room, trees.q[node], trees.q[new]):
        return False
    trees.parent[new], trees.side[new], trees.domain[new] = node, trees.side[node], np.inf
    trees.state[0] += 1
    return True


@kernel
def _grown(space: Space, room: Room, trees: Trees, budget: int) -> tuple[int, int]:
    """A node of each tree, with a clear leg between them; or -1 once the budget of tests is spent."""
    sample, sizes = np.empty(len(trees.scale)), np.array([1, trees.state[0] - 1])
    for goal in range(1, trees.state[0]):
        if is_clear(space, room, trees.q[0], trees.q[goal]):
            return 0, goal
    while room.counts[SPENT] < budget and trees.state[0] + 1 < len(trees.q):
        side = int(sizes[1] <= sizes[0])
        side = 1 - side if _random(trees.state) < 0.1 else side
        for j in range(len(sample)):
            sample[j] = space.lower[j] + _random(trees.state) * (space.upper[j] - space.lower[j])
        node = _nearest(trees, side, sample)
        room.counts[SPENT] += trees.state[0] // 100
        if not _step(space, room, trees, node, sample, min(_STEP, trees.domain[node] / _DOMAIN)):
            trees.domain[node] = max(min(trees.domain[node], _DOMAIN) * _SHRINKING, _LEAST_DOMAIN)
            continue
        new = trees.state[0] - 1
        sizes[side] += 1
        other = _nearest(trees, 1 - side, trees.q[new])
        while _step(space, room, trees, other, trees.q[new], _STEP):
            other = trees.state[0] - 1
            sizes[1 - side] += 1
            if _distance(trees.q[other], trees.q[new], trees.scale) < 1e-12:
                return (trees.parent[other], new) if side else (new, trees.parent[other])
    return -1, -1


@kernel
def _traced(trees: Trees, first: int, second: int, path: Matrix) -> int:
    """Write the corners from the start to the goal, and return their number."""
    count, node = 0, first
    while node >= 0:
        count, node = count + 1, trees.parent[node]
    for k in range(count):
        _between(trees.q[first], trees.q[first], 0.0, path[count - 1 - k])
        first = trees.parent[first]
    while second >= 0:
        _between(trees.q[second], trees.q[second], 0.0, path[count])
        count, second = count + 1, trees.parent[second]
    return count


@not_inlined
def _spliced(path: Matrix, count: int, first: int, last: int, new: Matrix, added: int) -> int:
    """Put some new corners in place of those between two, and return the number of corners."""
    path, new = borrowed((path, new))
    shift = added - (last - first - 1)
    for step in range(count - last):
        k = count - 1 - step if shift > 0 else last + step
        _between(path[k], path[k], 0.0, path[k + shift])
    for k in range(added):
        _between(new[k], new[k], 0.0, path[first + 1 + k])
    return count + shift


@not_inlined
def _pruned(space: Space, room: Room, path: Matrix, count: int) -> int:
    """From each corner straight on to the farthest one that can be reached."""
    space, room, path = borrowed((space, room, path))
    first = 0
    while first < count - 2:
        for last in range(count - 1, first + 1, -1):
            if is_clear(space, room, path[first], path[last]):
                count = _spliced(path, count, first, last, path, 0)
                break
        first += 1
    return count


@kernel
def _shortened(space: Space, room: Room, trees: Trees, path: Matrix, count: int) -> int:
    """By cuts between random places, and by moves of one corner toward the line between its neighbours.

    The latter may move some joints alone, since most often it is only one or two that must go round an obstacle.
    """
    new, scale, state = np.empty((2, path.shape[1])), trees.scale, trees.state
    for attempt in range(_SHORTCUTS):
        if count == 2 or count + 2 > len(path):
            break
        corner = 1 + int(_random(state) * (count - 2))
        before, here, after = path[corner - 1], path[corner], path[corner + 1]
        legs = _distance(before, here, scale), _distance(here, after, scale)
        if attempt % 4 == 3:
            _between(here, before, _random(state), new[0])
            _between(here, after, _random(state), new[1])
            saved = (
                _distance(new[0], here, scale)
                + _distance(here, new[1], scale)
                - _distance(new[0], new[1], scale)
            )
            if saved > 4 * _GAIN and is_clear(space, room, new[0], new[1]):
                count = _spliced(path, count, corner - 1, corner + 1, new, 2)
            continue
        _between(before, after, legs[0] / (legs[0] + legs[1]), new[0])
        share, some = min(1.5 * _random(state), 1.0), 1.0 if attempt % 4 == 0 else 0.35
        for j in range(len(scale)):
            new[0, j] = here[j] + (new[0, j] - here[j]) * share * (_random(state) < some)
        saved = legs[0] + legs[1] - _distance(before, new[0], scale) - _distance(new[0], after, scale)
        if (
            saved > _GAIN
            and seems_clear(space, room, after, new[0])
            and is_clear(space, room, before, new[0])
            and is_clear(space, room, after, new[0])
        ):
            _between(new[0], new[0], 0.0, here)
    return count


@compiled_entry
def search(space: Space, room: Room, trees: Trees, budget: int, path: Matrix) -> int:
    """Write the corners of a way, and return their number. That is 0 if none was found within the budget of tests."""
    space, room, trees, path = borrowed((space, room, trees, path))
    first, second = _grown(space, room, trees, budget)
    if first < 0:
        return 0
    count = _pruned(space, room, path, _traced(trees, first, second, path))
    return _pruned(space, room, path, _shortened(space, room, trees, path, count))
