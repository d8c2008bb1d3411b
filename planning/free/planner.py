"""A free move: its set-up, the test of its two ends, and its answer."""

from typing import NamedTuple

import numpy as np

from cliklab.core.arrays import Indices, Matrix, Vector
from cliklab.core.causes import Cause, Causes, Kind, advice_of
from cliklab.core.geometry.hulls import PADDING
from cliklab.core.geometry.solids import Solid
from cliklab.core.geometry.triangles import bounds_of
from cliklab.core.kernels import compiled
from cliklab.planning.along.problem import joint_units
from cliklab.planning.free.legs import GRAZE, Space, room_for
from cliklab.planning.free.search import Trees, search
from cliklab.robots.checks.collisions import contact_floors, first_contact, kept_floors
from cliklab.robots.kinds.fixed_base import FixedBase, half_ranges
from cliklab.robots.scene.gaps import gaps
from cliklab.robots.scene.pairs import OTHER_HULL, OWN_HULL, ROLE, TOOL, Pairs
from cliklab.robots.scene.scene import Scene
from cliklab.robots.scene.swept import Motion, levers_of

BUDGET = 10_000_000  # tests of a pair, which take a few seconds
_NARROW, _LONG = 7.0, 1e3  # rad and m: of a wider range, only the part near the two ends is searched
_NODES = 20_000
_ROUNDING = 1e-9
_OWN_LINKS = "Choose another posture, or if these links may touch, list them in an SRDF file and give that as robot.srdf."


class Fault(NamedTuple):
    """Why a posture or a move will not do."""

    words: str  # they complete a sentence that begins with what is at fault
    causes: Causes = ()

    def sentences(self, subject: str) -> str:
        return " ".join([f"{subject} {self.words}.", *advice_of(self.causes)])


class FreeSpace:
    """The postures of an arm that keep its limits and its clearances in one scene."""

    def __init__(self, robot: FixedBase, scene: Scene, pairs: Pairs, position_limits: bool = True) -> None:
        self.robot, self.scene, self.pairs, self.unit = robot, scene, pairs, joint_units(robot)
        self.chain, self.obstacles = robot.kinematics([None]).chain, scene.poses
        self.floors = pairs.clearances + contact_floors(pairs)
        free = np.full(len(self.unit), np.inf)
        self.lower: Vector = robot.lower if position_limits else -free
        self.upper: Vector = robot.upper if position_limits else free

    def spare(self, postures: Matrix, within: float = 0.0) -> Vector:
        """How far each pair stays above its floor at these postures. That is exact up to `within`."""
        farthest = float(self.floors.max(initial=0.0)) + within
        return gaps(self.chain, self.pairs, postures, self.obstacles, farthest).nearest - self.floors

    def fault_of(self, q: Vector) -> Fault | None:
        beyond = (q < self.lower - _ROUNDING) | (q > self.upper + _ROUNDING)
        if names := tuple(np.array(self.robot.joint_names)[beyond].tolist()):
            return Fault(
                f"is beyond the position limit of {', '.join(names)}", (Cause(Kind.POSITION, names),)
            )
        if (spare := self.spare(q[None])).min(initial=0.0) >= -_ROUNDING:
            return None
        distances = spare + self.pairs.clearances
        pair = int(np.where(spare < -_ROUNDING, distances, np.inf).argmin())
        names_of, distance, needed = self.pairs.names[pair], distances[pair], self.pairs.clearances[pair]
        words = f"is in collision: {names_of} overlap by {-1e3 * distance:.3g} mm"
        if distance > -_ROUNDING:
            distance = abs(round(distance, 9))  # two that touch are 0 mm apart, however they are rounded
            words = f"breaks a clearance: {names_of} are {1e3 * distance:.3g} mm apart, and must keep {1e3 * needed:.3g}"
        cause = self.pairs.cause(pair)
        if self.pairs.is_own[pair] and self.pairs.values[pair, ROLE] <= TOOL and not cause.advice:
            cause = cause._replace(advice=_OWN_LINKS)
        return Fault(words, (cause,))

    def fault_along(self, q: Matrix, floors: Vector | None = None) -> Fault | None:
        """Of straight legs between these postures, by the check that every final motion gets."""
        floors = kept_floors(self.pairs) if floors is None else floors
        if not (
            met := first_contact(
                self.chain, self.pairs, floors, Motion(q, self.robot.base[None], self.obstacles)
            )
        ):
            return None
        names = " and ".join(met.pair)
        words = f"brings {names} within their clearance" if met.needed > 0 else f"makes {names} collide"
        return Fault(words, (Cause(Kind.CLEARANCE, (names,), met.advice),))

    def _costs(self) -> Indices:
        places = self.pairs.values[:, [OWN_HULL, OTHER_HULL]].astype(int)
        nodes = np.ones(places.shape)
        nodes[places >= 0] = self.pairs.hulls[places[places >= 0]]
        return np.asarray(np.ceil(nodes.prod(axis=1) ** 0.4), np.int64)

    def way(
        self, start: Vector, goals: Matrix, seed: int, margin: float = 0.0, budget: int = BUDGET
    ) -> Matrix | None:
        """The corners of a way to any of the goals, which like the start must have no fault.

        It keeps a margin beyond the clearances, for each pair as far as the ends do.
        """
        ends, half = np.vstack([start, goals]), half_ranges(self.robot)
        half[self.upper - self.lower <= np.where(self.robot.turning, _NARROW, _LONG)] = np.inf
        lower = np.maximum(self.lower, ends.min(axis=0) - half)
        upper = np.minimum(self.upper, ends.max(axis=0) + half)
        # Legs need some room, so a pair that has none at an end may come a hair nearer.
        floors = self.floors + np.minimum(margin, 0.7 * self.spare(ends, 2 * margin + 5 * GRAZE) - 3 * GRAZE)
        boxes = np.array([*map(_box_round, self.scene.solids)]).reshape(-1, 6)
        levers = levers_of(self.chain, self.pairs.values, np.array([lower, upper]))
        of_pairs = self.pairs.values, self.pairs.hulls, floors, levers, self._costs()
        space = Space(self.chain, *of_pairs, self.obstacles, boxes, lower, upper)
        count, mixed = len(ends), int(np.random.SeedSequence(seed).generate_state(1)[0]) % (2**31 - 2) + 1
        q, path = np.empty((2, count + _NODES, len(start)))
        parent, side = np.empty((2, len(q)), np.int64)
        q[:count], parent[:count], side[:count] = ends, -1, np.arange(count) > 0
        (domain := np.empty(len(q)))[:count] = np.inf
        trees = Trees(q, parent, side, domain, 1 / self.unit, np.array([count, mixed], np.int64))
        corners = compiled(search)(space, room_for(space), trees, budget, path)
        return path[:corners].copy() if corners else None


def _box_round(solid: Solid) -> Vector:
    if solid.body is None:
        return np.zeros(6)
    low, high = bounds_of(solid.body)
    return np.concatenate([low - PADDING * bool(solid.body.file), high + PADDING * bool(solid.body.file)])


NO_WAY = Fault(
    "found no way before it gave up. There may be none; if the way is narrow, lower the clearance, try another "
    "seed, or add a posture on the way"
)
