"""Capsules that enclose shapes, and the distance between two capsules."""

import functools
import itertools
import math
from pathlib import Path
from typing import NamedTuple

import numpy as np

from cliklab.core.arrays import Matrix, Triple, Vector
from cliklab.core.geometry.meshes import load_mesh
from cliklab.core.geometry.rotations import matrix_with_z
from cliklab.core.geometry.shapes import Shape
from cliklab.core.geometry.transforms import transform
from cliklab.core.geometry.vectors import add, dot, scale, subtract
from cliklab.core.kernels import kernel


class Capsule(NamedTuple):
    """All points within `radius` of a segment. A sphere has both ends in one place."""

    start: Vector
    end: Vector
    radius: float

    def moved(self, T_new_old: Matrix) -> "Capsule":
        R, origin = T_new_old[:3, :3], T_new_old[:3, 3]
        return Capsule(R @ self.start + origin, R @ self.end + origin, self.radius)

    def shape(self) -> Shape:
        if length := float(np.linalg.norm(self.end - self.start)):
            axes = matrix_with_z((self.end - self.start) / length)
            return Shape("capsule", (self.radius, length), transform((self.start + self.end) / 2, axes))
        return Shape("sphere", (self.radius,), transform(self.start))


def enclosing(shape: Shape) -> Capsule:
    """A capsule that holds the whole shape, in its link's frame."""
    if shape.kind == "mesh":
        assert shape.file is not None
        capsule = _around_mesh(shape.file, shape.size, shape.file.stat().st_mtime_ns)
    elif shape.kind == "box":
        capsule = _around(np.array([*itertools.product((-0.5, 0.5), repeat=3)]) * shape.size)
    else:
        half = np.array([0, 0, shape.size[1] / 2 if shape.kind != "sphere" else 0.0])
        capsule = Capsule(-half, half, shape.size[0])
    return capsule.moved(shape.pose)


def quickly_enclosing(shape: Shape) -> Capsule:
    """Likewise, for a first test, where that of a box need not be the smallest."""
    if shape.kind != "box":
        return enclosing(shape)
    *short, longest = sorted(shape.size)
    half = longest / 2 * shape.pose[:3, shape.size.index(longest)]
    return Capsule(shape.pose[:3, 3] - half, shape.pose[:3, 3] + half, math.hypot(*short) / 2)


@functools.lru_cache(maxsize=256)
def _around_mesh(file: Path, scale: tuple[float, ...], version: int) -> Capsule:
    return _around(load_mesh(file).vertices * scale)


def _around(points: Matrix) -> Capsule:
    """The smallest in volume of some enclosing capsules along the points' principal axes."""
    candidates = []
    for R in (np.linalg.eigh(np.cov(points.T))[1], np.eye(3)):
        local = points @ R
        middle = (local.min(axis=0) + local.max(axis=0)) / 2
        for axis in range(3):
            along = local[:, axis] - middle[axis]
            off_axis = np.maximum(((local - middle) ** 2).sum(axis=1) - along**2, 0)
            for radius in np.sqrt(off_axis.max()) * np.array([1.0, 1.05, 1.1, 1.2, 1.35]):
                cap = np.sqrt(np.maximum(radius**2 - off_axis, 0))
                low, high = (along + cap).min(), (along - cap).max()
                low, high = (low, high) if low < high else ((low + high) / 2,) * 2
                start, end = (R @ middle + place * R[:, axis] for place in (low, high))
                candidates.append(
                    (radius**2 * (high - low + 4 / 3 * radius), Capsule(start, end, float(radius)))
                )
    return min(candidates, key=lambda candidate: candidate[0])[1]


@kernel
def _clipped(value: float) -> float:
    return min(max(value, 0.0), 1.0)


@kernel
def nearest_points(a0: Triple, a1: Triple, b0: Triple, b1: Triple) -> tuple[Triple, Triple]:
    """The points of two segments that are nearest to each other."""
    a, b, gap = subtract(a1, a0), subtract(b1, b0), subtract(a0, b0)
    aa, bb, ab = dot(a, a), dot(b, b), dot(a, b)
    skew = aa * bb - ab * ab
    s = _clipped((ab * dot(b, gap) - bb * dot(a, gap)) / skew) if skew > 1e-12 * aa * bb else 0.0
    t = _clipped((ab * s + dot(b, gap)) / bb) if bb > 0 else 0.0
    s = _clipped((ab * t - dot(a, gap)) / aa) if aa > 0 else 0.0
    return add(a0, scale(s, a)), add(b0, scale(t, b))
