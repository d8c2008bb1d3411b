"""The distance between two shapes of a `HullStore`, by the method of Gilbert, Johnson and Keerthi."""

import numpy as np

from cliklab.core.arrays import Matrix, Triple, Vector
from cliklab.core.geometry.hulls import FIRST_CORNER
from cliklab.core.geometry.vectors import (
    across,
    add,
    column,
    cross,
    dot,
    norm,
    placed,
    scale,
    subtract,
    triple,
    unit,
    unrotated,
)
from cliklab.core.kernels import borrowed, kernel, not_inlined

Gap = tuple[
    float, Triple, Triple
]  # the distance, the nearest point of the first shape, and the unit direction away

_MOST_STEPS = 60
_PRECISION = 1e-8  # m
_AXES, _REFINEMENTS = 12, 24  # directions that are tried for the depth of an overlap


@kernel
def _farthest(hulls: Vector, piece: int, corner: int, direction: Triple) -> int:
    """The corner that lies farthest along a direction, found by climbing from another."""
    most, before = dot(triple(hulls, corner), direction), -1
    while corner != before:
        before = corner
        for i in range(before + 4, before + 4 + int(hulls[before + 3])):
            neighbour = piece + int(hulls[i])
            along = dot(triple(hulls, neighbour), direction)
            if along > most:
                most, corner = along, neighbour
    return corner


@kernel
def _nearest_of_triangle(w: Triple, p: Triple, q: Triple) -> tuple[float, float]:
    """How far toward p and toward q its point nearest to the origin lies. That is known not to be on the edge pq."""
    u, v = subtract(p, w), subtract(q, w)
    uu, uv, vv, wu, wv = dot(u, u), dot(u, v), dot(v, v), dot(w, u), dot(w, v)
    area = uu * vv - uv * uv
    if area > 1e-14 * uu * vv:
        s, t = (uv * wv - vv * wu) / area, (uv * wu - uu * wv) / area
        if s >= 0 and t >= 0 and s + t <= 1:
            return s, t
    s, t = min(max(-wu / (uu + 1e-300), 0.0), 1.0), min(max(-wv / (vv + 1e-300), 0.0), 1.0)
    return (s, 0.0) if s * (s * uu + 2 * wu) < t * (t * vv + 2 * wv) else (0.0, t)


@kernel
def _between(w: Triple, p: Triple, q: Triple, s: float, t: float) -> Triple:
    return add(scale(1 - s - t, w), add(scale(s, p), scale(t, q)))


@kernel
def _holds_origin(w: Triple, p: Triple, q: Triple, r: Triple) -> bool:
    """Corners may repeat. The volumes are then rounding, which grows with the cube of the size."""
    noise: float = 1e-14 * max(dot(w, w), dot(p, p), dot(q, q), dot(r, r)) ** 1.5
    a, b, c, d = dot(w, cross(p, q)), dot(w, cross(q, r)), dot(w, cross(r, p)), -dot(p, cross(q, r))
    return min(a, b, c, d) > noise or max(a, b, c, d) < -noise


@kernel
def _apart(hulls: Vector, a: int, T_a: Matrix, b: int, T_b: Matrix, enough: float) -> Gap:
    """Of two pieces without their padding; zero if they overlap. p, q and r are corners of the set of all a - b."""
    corner_a, corner_b = a + FIRST_CORNER, b + FIRST_CORNER
    point = placed(T_a, triple(hulls, a + 1))
    v = subtract(point, placed(T_b, triple(hulls, b + 1)))
    p = q = r = own_p = own_q = own_r = v
    size = norm(v)
    for step in range(_MOST_STEPS):
        corner_a = _farthest(hulls, a, corner_a, unrotated(T_a, scale(-1.0, v)))
        corner_b = _farthest(hulls, b, corner_b, unrotated(T_b, v))
        own = placed(T_a, triple(hulls, corner_a))
        w = subtract(own, placed(T_b, triple(hulls, corner_b)))
        least = dot(v, w) / (size + 1e-300)
        if least > enough and size > _PRECISION:
            return least, own, scale(1 / size, v)
        if step == 0:
            p = q = r = v = w
            own_p = own_q = own_r = point = own
            size = norm(v)
            continue
        if size < _PRECISION or (least <= 0 and _holds_origin(w, p, q, r)):
            return 0.0, point, v
        if size - least < _PRECISION:
            break
        before, kept = size, (p, q, own_p, own_q)
        for _ in range(3):
            s, t = _nearest_of_triangle(w, p, q)
            nearer = _between(w, p, q, s, t)
            if norm(nearer) < size:
                v = nearer
                size = norm(nearer)
                point = _between(own, own_p, own_q, s, t)
                kept = (p, q, own_p, own_q)
            p, q, r, own_p, own_q, own_r = q, r, p, own_q, own_r, own_p
        if size >= before:
            if least <= 0:  # the origin lies in a face, to rounding
                return 0.0, point, v
            break
        p, q, own_p, own_q = kept
        r, own_r = w, own
    return size, point, scale(1 / size, v)


@kernel
def _overlap(hulls: Vector, a: int, T_a: Matrix, b: int, T_b: Matrix, point: Triple) -> Gap:
    """Less than zero by the shortest shift that was found to part them, which may be longer than the shortest there is."""
    corner_a, corner_b = a + FIRST_CORNER, b + FIRST_CORNER
    best, away, sideways, turn = -np.inf, point, point, 0.3
    for trial in range(_AXES + _REFINEMENTS):
        if trial < _AXES:
            direction = scale(1.0 - 2 * (trial % 2), column(T_b if trial < 6 else T_a, trial // 2 % 3))
        else:
            direction = unit(add(away, scale(turn / (norm(sideways) + 1e-300), sideways)))
        corner_a = _farthest(hulls, a, corner_a, unrotated(T_a, scale(-1.0, direction)))
        corner_b = _farthest(hulls, b, corner_b, unrotated(T_b, direction))
        w = subtract(placed(T_a, triple(hulls, corner_a)), placed(T_b, triple(hulls, corner_b)))
        if dot(w, direction) > best:
            best, away, sideways = dot(w, direction), direction, across(w, direction)
        elif trial >= _AXES:
            turn, sideways = 0.7 * turn, add(sideways, across(w, away))
    return min(best, 0.0), point, away


@kernel
def _node(hulls: Vector, shape: int, node: int) -> tuple[int, int]:
    """Where its piece begins, and the node that follows all that it encloses."""
    return shape + int(hulls[shape + 1 + 2 * node]), int(hulls[shape + 2 + 2 * node])


@kernel
def _likely_nearest(hulls: Vector, shape: int, point: Triple) -> int:
    """The part that is reached by going into the box whose middle is nearest to a point, again and again."""
    node = 0
    while _node(hulls, shape, node)[1] > node + 1:
        inner, end, least = node + 1, _node(hulls, shape, node)[1], np.inf
        while inner < end:
            piece, following = _node(hulls, shape, inner)
            distance = norm(subtract(triple(hulls, piece + 1), point))
            if distance < least:
                node, least = inner, distance
            inner = following
    return node


@kernel
def _piece_gap(
    hulls: Vector, a: int, T_a: Matrix, second: int, T_b: Matrix, enough: float, known: float, is_box: bool
) -> Gap:
    """From one piece to a shape, if that is less than what is `known`. For a box it only matters whether that may be.

    Among boxes a likely part is tried first, so that the search has a distance to beat.
    """
    least, nearest, away = known, column(T_a, 3), (0.0, 0.0, 1.0)
    centre, k = placed(T_a, triple(hulls, a + 1)), 0
    is_trial = _node(hulls, second, 0)[1] > 1
    if is_trial:
        k = _likely_nearest(hulls, second, unrotated(T_b, subtract(centre, column(T_b, 3))))
    while k < hulls[second]:
        b, following = _node(hulls, second, k)
        if norm(subtract(centre, placed(T_b, triple(hulls, b + 1)))) - hulls[a + 4] - hulls[b + 4] < least:
            padding, bound = hulls[a] + hulls[b], max(min(enough, least) + hulls[a] + hulls[b], 0.0)
            distance, point, direction = _apart(hulls, a, T_a, b, T_b, bound)
            if following > k + 1 and distance <= bound:
                following = k + 1
            elif is_box and distance <= bound:
                return -np.inf, point, direction
            else:
                if distance == 0:
                    distance, point, direction = _overlap(hulls, a, T_a, b, T_b, point)
                if distance - padding < least:
                    least, nearest, away = distance - padding, point, direction
        k, is_trial = 0 if is_trial else following, False
    return least, nearest, away


@not_inlined
def hull_gap(hulls: Vector, first: int, T_a: Matrix, second: int, T_b: Matrix, enough: float) -> Gap:
    """Where the distance passes `enough`, the answer is only some lower bound that does so too."""
    hulls, T_a, T_b = borrowed((hulls, T_a, T_b))
    least, nearest, away, i = np.inf, column(T_a, 3), (0.0, 0.0, 1.0), 0
    while i < hulls[first]:
        a, following = _node(hulls, first, i)
        distance, point, direction = _piece_gap(hulls, a, T_a, second, T_b, enough, least, following > i + 1)
        if distance == -np.inf:
            following = i + 1
        elif distance < least:
            least, nearest, away = distance, point, direction
        i = following
    return least, nearest, away


@kernel
def plane_gap(hulls: Vector, shape: int, T: Matrix, origin: Triple, normal: Triple) -> Gap:
    least, nearest, i = np.inf, origin, 0
    while i < hulls[shape]:
        piece, following = _node(hulls, shape, i)
        corner = _farthest(hulls, piece, piece + FIRST_CORNER, unrotated(T, scale(-1.0, normal)))
        point = placed(T, triple(hulls, corner))
        distance = dot(subtract(point, origin), normal) - hulls[piece]
        if distance < least and following == i + 1:
            least, nearest = distance, point
        i = i + 1 if distance < least else following
    return least, nearest, normal
