"""The pairs of shapes that must stay apart, and the distance of one pair.

A pair is a row: the robot's body, a capsule in that body's frame, the kind and index of the other owner, that one's capsule
(for a plane, its normal in place of the capsule's end), the number of obstacles, and where the two shapes stand among the
hulls. With -1 there the capsules are the shapes; otherwise they enclose them, as a quick first test. Last come what the
first shape is part of, which of the two are only a mesh's hull, and by how much the pair's clearance passes the usual one.
"""

import functools
import itertools
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cliklab.core.arrays import Indices, Matrices, Matrix, Triple, Vector
from cliklab.core.causes import Cause, Kind
from cliklab.core.errors import InputError
from cliklab.core.geometry.capsules import Capsule, enclosing, nearest_points, quickly_enclosing
from cliklab.core.geometry.hulls import PADDING, HullStore, padding_of
from cliklab.core.geometry.rotations import matrix_with_z
from cliklab.core.geometry.separation import Gap, hull_gap, plane_gap
from cliklab.core.geometry.shapes import Shape
from cliklab.core.geometry.solids import Solid
from cliklab.core.geometry.transforms import transform
from cliklab.core.geometry.vectors import column, dot, norm, placed, rotated, scale, subtract, triple
from cliklab.core.kernels import kernel
from cliklab.robots.kinds.linkage import Linkage
from cliklab.robots.model.kinematics import Chain, Frames, add_speed_along
from cliklab.robots.model.tree import TOOL_SHAPE
from cliklab.robots.scene.shapes import exposed_links, with_readable_shapes

BODY, SOLID, PLANE = 0, 1, 2
KIND, OWNER, OBSTACLES, OWN_HULL, OTHER_HULL, ROLE, HULLED, EXTRA, _WIDTH = 8, 9, *range(17, 24)
# A pair's `ROLE`. For a part that the tool holds, it is that part's place among the obstacles.
ARM, TOOL = -2, -1
_FIRST, _SECOND = 1, 2  # the bits of `HULLED`
_ROUND = ("sphere", "capsule")

Held = Mapping[int, Matrix]  # obstacles that move with the tool, each with T_tool_obstacle


class Pairs(NamedTuple):
    values: Matrix  # a row for each pair
    hulls: Vector
    owners: tuple[tuple[str, str], ...]  # a link, the tool or a held part; and a link or an obstacle
    clearances: Vector  # the distance that each pair must keep

    def only(self, kept: NDArray[np.bool_]) -> "Pairs":
        return Pairs(
            self.values[kept], self.hulls, tuple(itertools.compress(self.owners, kept)), self.clearances[kept]
        )

    def joined(self, other: "Pairs") -> "Pairs":
        if not (self.owners and other.owners):
            return self if self.owners else other
        values = other.values.copy()
        values[:, OWN_HULL : OTHER_HULL + 1] += len(self.hulls) * (values[:, OWN_HULL, None] >= 0)
        return Pairs(
            np.vstack([self.values, values]),
            np.concatenate([self.hulls, other.hulls]),
            self.owners + other.owners,
            np.concatenate([self.clearances, other.clearances]),
        )

    @property
    def names(self) -> list[str]:
        return [f"{first} and {second}" for first, second in self.owners]

    @property
    def is_own(self) -> NDArray[np.bool_]:
        """For each pair, whether both shapes are the robot's."""
        return np.asarray(self.values[:, KIND] == BODY)

    @property
    def padding(self) -> Vector:
        """Of each pair's two shapes together."""
        return np.asarray(
            padding_of(self.hulls, self.values[:, OWN_HULL : OTHER_HULL + 1].astype(np.int64)).sum(axis=1)
        )

    def cause(self, pair: int) -> Cause:
        return Cause(Kind.CLEARANCE, (" and ".join(self.owners[pair]),), self.hull_advice(pair))

    def hull_advice(self, pair: int) -> str:
        """A sentence if one of the two is a user's mesh that counts as its hull, and so may be hollow where they meet."""
        bits, (first, second) = int(self.values[pair, HULLED]), self.owners[pair]
        names = [first] * bool(bits & _FIRST) + [second] * bool(bits & _SECOND)
        return bool(names) * (
            f"The mesh of {' and of '.join(names)} counts as its convex hull, which fills any hollow. "
            "For its true shape, give it concave: true."
        )


NO_PAIRS = Pairs(np.zeros((0, _WIDTH)), np.zeros(0), (), np.zeros(0))


@dataclass(frozen=True, eq=False)
class _Part:
    capsule: Capsule
    shape: Shape | None = None  # where the capsule only encloses it
    name: str = ""
    role: int = ARM
    link: str = ""  # of the robot's file
    is_hulled: bool = False  # whether it is a user's mesh, taken as its hull

    @staticmethod
    def of(shape: Shape, exact: bool, name: str, role: int = ARM) -> "_Part":
        is_hulled = bool(shape.file) and not shape.exact and shape.link in ("", TOOL_SHAPE)
        if not (exact or shape.link == TOOL_SHAPE) or shape.kind in _ROUND:
            return _Part(enclosing(shape), None, name, role, shape.link, is_hulled)
        capsule = quickly_enclosing(shape)
        padded = capsule._replace(radius=capsule.radius + PADDING)
        return _Part(padded, shape, name, role, shape.link, is_hulled)

    @functools.cached_property
    def numbers(self) -> list[float]:
        return [*self.capsule.start.tolist(), *self.capsule.end.tolist(), self.capsule.radius]


def _body_frames(robot: Linkage) -> dict[str, Matrix]:
    """T_body_link, since a chain's body turns about its own z."""
    turned = {joint.child: transform(R=matrix_with_z(joint.axis).T) for joint in robot.bodies.joints}
    return turned | {robot.bodies.root: np.eye(4)}


@functools.lru_cache(maxsize=16)
def _parts_of(robot: Linkage, hulls: bool, needs_shapes: bool) -> dict[str, list[_Part]]:
    """Where a tool has no shapes of its own, the whole body that carries it counts as the tool."""
    bodies, parts = with_readable_shapes(robot.bodies, robot.reach, among_obstacles=needs_shapes), {}
    for name, T in _body_frames(robot).items():
        shapes = bodies.links[name].collisions
        is_tool = any(tool.link == name for tool in robot.tools[: len(robot.tips)])
        role = TOOL if is_tool and all(shape.link != TOOL_SHAPE for shape in shapes) else ARM
        parts[name] = _distinct(
            _Part.of(
                shape.moved(T), hulls, *((TOOL_SHAPE, TOOL) if shape.link == TOOL_SHAPE else (name, role))
            )
            for shape in shapes
        )
    return parts


class _Table(NamedTuple):
    """Parts, with a row of numbers for each: its owner, its capsule, its role, and whether it is only a hull."""

    parts: Sequence[_Part]
    values: Matrix

    @staticmethod
    def of(owned: Iterable[tuple[int, _Part]]) -> "_Table":
        parts, rows = list[_Part](), list[list[float]]()
        for owner, part in owned:
            parts.append(part)
            rows.append([owner, *part.numbers, part.role, part.is_hulled])
        return _Table(parts, np.array(rows).reshape(-1, 10))


def _paired(table: _Table, first: Indices, second: Indices, kinds: Indices, obstacles: int) -> Pairs:
    own, other, store = table.values[first], table.values[second], HullStore()
    has_hull = np.array([part.shape is not None for part in table.parts], dtype=bool)
    by_hulls, places = has_hull[first] | has_hull[second], np.full(len(has_hull), -1)
    for i in dict.fromkeys(np.concatenate([first[by_hulls], second[by_hulls]]).tolist()):
        places[i] = store.add(table.parts[i].shape or table.parts[i].capsule.shape())
    values = np.zeros((len(first), _WIDTH))
    values[:, :KIND], values[:, KIND], values[:, OWNER:OBSTACLES] = own[:, :8], kinds, other[:, :8]
    values[:, OBSTACLES], values[:, ROLE] = obstacles, np.maximum(own[:, 8], other[:, 8])
    values[:, OWN_HULL], values[:, OTHER_HULL] = np.where(by_hulls, places[[first, second]], -1)
    values[:, HULLED] = _FIRST * own[:, 9] + _SECOND * other[:, 9]
    names = [part.name for part in table.parts]
    owners = tuple((names[a], names[b]) for a, b in zip(first.tolist(), second.tolist(), strict=True))
    return Pairs(values, store.vector(), owners, np.zeros(len(values)))


def pairs_of(
    robot: Linkage,
    obstacles: Sequence[Solid],
    hulls: bool,
    links: Iterable[tuple[str, str]],
    needs_shapes: bool = True,
    held: Held | None = None,
) -> Pairs:
    """Every pair of a link and an obstacle, and then of the shapes of these links. Without `hulls` links are capsules.

    What is `held` is part of the tool's link, and no obstacle. Unless `needs_shapes`, a robot may lack shapes, and one
    that cannot be read is left out with a note.
    """
    parts, held = dict(_parts_of(robot, hulls, needs_shapes)), held or {}
    for i, T_tool_part in held.items():
        (carrier, T_link_tool), (name, _, _) = robot.tool, obstacles[i]
        shape = obstacles[i].shape().moved(_body_frames(robot)[carrier] @ T_link_tool @ T_tool_part)
        parts[carrier] = [*parts[carrier], _Part.of(shape, hulls, name, i)]
    index, owned = {link: i for i, link in enumerate(robot.bodies.link_order)}, list[tuple[int, _Part]]()

    def listed(owner: int, some: Iterable[_Part]) -> range:
        first = len(owned)
        owned.extend((owner, part) for part in some)
        return range(first, len(owned))

    of_link = {link: listed(index[link], own) for link, own in parts.items()}
    exposed, rows = (
        [k for link in exposed_links(robot, None) for k in of_link[link]],
        list[tuple[int, int, int]](),
    )
    for i, (name, body, normal) in ((i, each) for i, each in enumerate(obstacles) if i not in held):
        if body:
            (other,) = listed(i, [_Part.of(body, True, name)])
            rows += [(own, other, SOLID) for own in exposed]
        else:
            (other,) = listed(i, [_Part(Capsule(np.zeros(3), np.array(normal), 0.0), None, name)])
            ends = (listed(index[link], _for_plane(parts[link])) for link in exposed_links(robot, normal))
            rows += [(own, other, PLANE) for some in ends for own in some]
    if (needs_shapes and not any(parts.values())) or (len(obstacles) > len(held) and not rows):
        raise InputError(f"{robot.name} has no collision shapes that clearance could be measured from.")
    for a, b in links:
        for own, other in itertools.product(of_link[a], of_link[b]):
            if frozenset((owned[own][1].link, owned[other][1].link)) not in robot.bodies.may_touch:
                rows.append((own, other, BODY))
    first, second, kinds = np.array(rows, np.int64).reshape(-1, 3).T
    return _paired(_Table.of(owned), first, second, kinds, len(obstacles))


def _distinct(parts: Iterable[_Part]) -> list[_Part]:
    """Capsules that are alike would give a QP the same row twice."""
    return [*{part if part.shape else tuple(part.numbers): part for part in parts}.values()]


def _for_plane(parts: Iterable[_Part]) -> list[_Part]:
    """Each end of a capsule on its own, since the nearer one changes as the link passes level."""
    return _distinct(
        part if part.shape else replace(part, capsule=Capsule(end, end, part.capsule.radius))
        for part in parts
        for end in part.capsule[:2]
    )


@kernel
def obstacle_row(pair: Vector, rows: int, sample: int) -> int:
    """Where the pair's obstacle stands among the samples of all obstacles, which may have one each; -1 for a link."""
    if pair[KIND] == BODY:
        return -1
    each = rows // int(pair[OBSTACLES])
    return int(pair[OWNER]) * each + min(sample, each - 1)


@kernel
def pair_gap(
    pair: Vector, hulls: Vector, bodies: Matrices, obstacles: Matrices, sample: int, enough: float
) -> Gap:
    """Where the distance passes `enough`, the answer may be a lower bound that does so too."""
    T_own, at = bodies[int(pair[0])], obstacle_row(pair, len(obstacles), sample)
    T_other = bodies[int(pair[OWNER])] if at < 0 else obstacles[at]
    start, end, own = placed(T_own, triple(pair, 1)), placed(T_own, triple(pair, 4)), int(pair[OWN_HULL])
    if pair[KIND] == PLANE:
        origin, normal = column(T_other, 3), rotated(T_other, triple(pair, 13))
        if own >= 0:
            return plane_gap(hulls, own, T_own, origin, normal)
        return dot(subtract(start, origin), normal) - pair[7], start, normal
    point, other = nearest_points(
        start, end, placed(T_other, triple(pair, 10)), placed(T_other, triple(pair, 13))
    )
    between = norm(subtract(point, other))
    distance = between - pair[7] - pair[16]
    if own >= 0 and distance <= enough:
        return hull_gap(hulls, own, T_own, int(pair[OTHER_HULL]), T_other, enough)
    return distance, point, scale(1 / between, subtract(point, other)) if between > 1e-12 else (0.0, 0.0, 1.0)


@kernel
def write_gradient(
    chain: Chain, frames: Frames, pair: Vector, point: Triple, away: Triple, row: Vector
) -> None:
    """How fast the pair's distance grows, per unit of each joint rate."""
    for j in range(len(row)):
        row[j] = 0.0
    add_speed_along(chain, frames, int(pair[0]), point, away, row)
    if pair[KIND] == BODY:
        add_speed_along(chain, frames, int(pair[OWNER]), point, scale(-1.0, away), row)
