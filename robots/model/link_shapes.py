"""Bodies for arms that come as bare DH tables: a hub on each joint axis and tubes along the offsets."""

import itertools
import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from cliklab.core.arrays import Vector
from cliklab.core.geometry.inertia import Inertia, rod
from cliklab.core.geometry.rotations import Z, matrix_with_z
from cliklab.core.geometry.shapes import Shape
from cliklab.core.geometry.transforms import transform
from cliklab.robots.model.tree import Joint, Link

_DENSITY = 1200.0  # kg/m^3: a hollow aluminium link with its drive
TUBE, HUB, STAND = (0.86, 0.87, 0.89, 1.0), (0.0, 0.45, 0.70, 1.0), (0.30, 0.32, 0.35, 1.0)
_UP = np.array(Z)


def stroke(joint: Joint, longest: float = math.inf) -> float:
    """How far a slider can extend, up to `longest`; zero for any other joint."""
    if not joint.slides:
        return 0.0
    farthest = max(abs(joint.lower), abs(joint.upper))
    return min(farthest, longest) if math.isfinite(farthest) else 0.5


def limb(joint: Joint, corners: Sequence[Vector], reach: float, index: int, count: int) -> Link:
    """A link in its joint's frame, running through the corners. Links taper from base to tip."""
    radius = reach * (0.042 - 0.026 * index / max(count - 1, 1))
    if joint.slides:
        backward = -1.0 if joint.upper > 0 else 1.0
        end = backward * (stroke(joint, reach) + 2 * radius) * _UP
        parts = [("cylinder", np.zeros(3), end, 0.7 * radius, TUBE)]
    else:
        parts = [("cylinder", -1.4 * radius * _UP, 1.4 * radius * _UP, 1.25 * radius, HUB)]
    for start, end in itertools.pairwise([np.zeros(3), *corners]):
        if np.linalg.norm(end - start) > 1e-9:
            parts.append(("capsule", start, end, radius, TUBE))
    return _link(parts)


def stand(first_joint: Vector, column: float, reach: float) -> Link:
    """The fixed base. It reaches further down where the arm has no column of its own."""
    floor = -max(0.3 * reach - column, 0.06 * reach) * _UP
    plate = ("cylinder", floor, floor + 0.02 * reach * _UP, 0.11 * reach, STAND)
    drawn = _link([plate, ("cylinder", floor, first_joint, 0.05 * reach, STAND)])
    return Link("base", Inertia(), drawn.visuals, drawn.collisions)


def _link(parts: Sequence[tuple[str, Vector, Vector, float, tuple[float, ...]]]) -> Link:
    shapes, inertia = [], Inertia()
    for kind, start, end, radius, rgba in parts:
        length = float(np.linalg.norm(end - start))
        if length > 0:
            pose = transform((start + end) / 2, matrix_with_z((end - start) / length))
            shapes.append(Shape(kind, (radius, length), pose, rgba=rgba))
            inertia += rod(_DENSITY * math.pi * radius**2 * length, start, end, radius)
    return Link("", inertia, tuple(shapes), tuple(shapes))


def bar(start: ArrayLike, end: ArrayLike, radius: float, rgba: tuple[float, ...] = TUBE) -> tuple[Shape, ...]:
    """A cylinder between two points, to draw."""
    return _link(
        [("cylinder", np.asarray(start, dtype=float), np.asarray(end, dtype=float), radius, rgba)]
    ).visuals


def held_object(first: ArrayLike, second: ArrayLike) -> tuple[Shape, ...]:
    """What two grippers hold, from grip to grip."""
    return bar(first, second, 0.04, (0.0, 0.62, 0.45, 1.0))
