"""The inertia of shapes that are filled evenly."""

import math
from collections.abc import Iterable, Iterator

import numpy as np

from cliklab.core.arrays import Matrices
from cliklab.core.geometry.inertia import Inertia
from cliklab.core.geometry.meshes import convex_pieces, load_mesh
from cliklab.core.geometry.shapes import Shape


def inertia_of(shapes: Iterable[Shape], mass: float) -> Inertia:
    """Of all together. A mesh that is not closed counts as its hull, and one with no volume as a point."""
    parts = [part.moved(shape.pose) for shape in shapes for part in _of_unit_density(shape)]
    whole = sum(parts, Inertia())
    if not whole.mass:
        return Inertia(mass, np.mean([part.com for part in parts], axis=0))
    return Inertia(mass, whole.com, whole.tensor * mass / whole.mass)


def _of_unit_density(shape: Shape) -> Iterator[Inertia]:
    if shape.file:
        vertices, faces = load_mesh(shape.file)
        edges = np.column_stack([faces.ravel(), np.roll(faces, 1, axis=1).ravel()])
        if np.array_equal(np.sort(edges @ [len(vertices), 1]), np.sort(edges @ [1, len(vertices)])):
            yield _enclosed(vertices[faces] * shape.size, True)
        else:
            yield from (
                _enclosed(each[which] * shape.size, False) for each, which in convex_pieces(shape.file)
            )
    elif shape.kind == "box":
        squares, volume = np.square(shape.size), math.prod(shape.size)
        yield Inertia(volume, tensor=np.diag(volume * (squares.sum() - squares) / 12))
    else:
        r, length = shape.size[0], 0.0 if shape.kind == "sphere" else shape.size[1]
        tube, ball = math.pi * r**2 * length, 4 / 3 * math.pi * r**3 * (shape.kind != "cylinder")
        across = tube * (3 * r**2 + length**2) / 12 + ball * (0.4 * r**2 + length**2 / 4 + 3 * length * r / 8)
        yield Inertia(tube + ball, tensor=np.diag([across, across, (tube / 2 + 0.4 * ball) * r**2]))


def _enclosed(triangles: Matrices, is_oriented: bool) -> Inertia:
    """By the tetrahedra from a point to each triangle. If those face any way, the solid must be convex."""
    apex = triangles.mean(axis=(0, 1))
    corners = triangles - apex
    volumes = np.linalg.det(corners) / 6
    volumes = volumes * np.sign(volumes.sum()) if is_oriented else np.abs(volumes)
    if (volume := float(volumes.sum())) < 1e-15:
        return Inertia(0.0, apex)
    sums = corners.sum(axis=1)
    centre = volumes @ sums / (4 * volume)
    second = np.einsum("k,kij->ij", volumes, corners.mT @ corners + sums[:, :, None] * sums[:, None]) / 20
    second -= volume * np.outer(centre, centre)
    return Inertia(volume, apex + centre, np.trace(second) * np.eye(3) - second)
