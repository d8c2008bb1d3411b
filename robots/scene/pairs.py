"""The pairs of shapes that must stay apart, and the distance of one pair.

A pair is a row: the robot's body, a capsule in that body's frame, the kind and index of the other owner, that one's capsule
(for a plane, its normal in place of the capsule's end), the number of obstacles, and where the two shapes stand among the
hulls. With -1 there the capsules are the shapes; otherwise they enclose them, as a quick first test. Last come what the
first shape is part of, which of the two are only a mesh's hull, and by how much the pair's clearance passes the usual one.
"""

import functools
import itertools
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cliklab.core.arrays import Matrices, Matrix, Triple, Vector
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
        places = self.values[:, [OWN_HULL, OTHER_HULL]].astype(int).tolist()
        each = functools.cache(lambda place: padding_of(self.hulls, place))
        return np.array([each(first) + each(second) for first, second in places])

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
        parts[name] = [
            _Part.of(
                shape.moved(T), hulls, *((TOOL_SHAPE, TOOL) if shape.link == TOOL_SHAPE else (name, role))
            )
            for shape in shapes
        ]
    return parts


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
    parts, held, links = dict(_parts_of(robot, hulls, needs_shapes)), held or {}, list(links)
    index = {link: i for i, link in enumerate(robot.bodies.link_order)}
    for i, T_tool_part in held.items():
        (carrier, T_link_tool), (name, body, _) = robot.tool, obstacles[i]
        assert body is not None
        shape = body.moved(_body_frames(robot)[carrier] @ T_link_tool @ T_tool_part)
        parts[carrier] = [*parts[carrier], _Part.of(shape, hulls, name, i)]
    found: dict[tuple[float, ...], tuple[str, str]] = {}
    store = HullStore()
    place = functools.cache(lambda part: store.add(part.shape or part.capsule.shape()))

    def pair(link: str, own: _Part, kind: int, owner: int, other: _Part) -> None:
        places = (place(own), place(other)) if own.shape or other.shape else (-1, -1)
        about = max(own.role, other.role), _FIRST * own.is_hulled + _SECOND * other.is_hulled, 0.0
        row = index[link], *own.numbers, kind, owner, *other.numbers, len(obstacles), *places, *about
        found[row] = own.name, other.name

    exposed = exposed_links(robot, None)
    for i, (name, body, normal) in enumerate(obstacles):
        if i in held:
            continue
        other = (
            _Part.of(body, True, name)
            if body
            else _Part(Capsule(np.zeros(3), np.array(normal), 0.0), None, name)
        )
        for link in exposed if body else exposed_links(robot, normal):
            for own in parts[link]:
                if body or own.shape:
                    pair(link, own, SOLID if body else PLANE, i, other)
                else:  # each end on its own, since the nearer one changes as the link passes level
                    for end in own.capsule[:2]:
                        pair(
                            link,
                            _Part(Capsule(end, end, own.capsule.radius), None, own.name, own.role),
                            PLANE,
                            i,
                            other,
                        )
    for a, b in links:
        for own, other in itertools.product(parts[a], parts[b]):
            if frozenset((own.link, other.link)) not in robot.bodies.may_touch:
                pair(a, own, BODY, index[b], other)
    if (needs_shapes and not any(parts.values())) or (
        len(obstacles) > len(held) and not any(row[KIND] != BODY for row in found)
    ):
        raise InputError(f"{robot.name} has no collision shapes that clearance could be measured from.")
    values = np.array(list(found)).reshape(-1, _WIDTH)
    return Pairs(values, store.vector(), tuple(found.values()), np.zeros(len(values)))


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
