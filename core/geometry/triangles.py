"""Shapes as triangles."""

import itertools
import math

import numpy as np
from numpy.typing import NDArray

from cliklab.core.arrays import Matrix, Vector, extremes
from cliklab.core.geometry.meshes import convex_pieces, load_mesh
from cliklab.core.geometry.shapes import Shape, Triangles

_SIDES = 20
_BOX_SIDES = ((0, 1, 3, 2), (4, 6, 7, 5), (0, 4, 5, 1), (2, 3, 7, 6), (0, 2, 6, 4), (1, 5, 7, 3))


def triangles_of(shape: Shape, most_faces: int) -> Triangles:
    """In the frame that the shape is placed in."""
    if shape.kind == "mesh":
        assert shape.file is not None
        vertices, faces = load_mesh(shape.file)
        vertices, faces = _simplified(Triangles(vertices * shape.size, faces), most_faces)
    elif shape.kind == "box":
        vertices = np.array([*itertools.product((-0.5, 0.5), repeat=3)]) * shape.size
        faces = _split(np.array(_BOX_SIDES))
    else:
        vertices, faces = _turned(_outline(shape))
    return Triangles(vertices @ shape.pose[:3, :3].T + shape.pose[:3, 3], faces)


def outer_points(shape: Shape) -> Matrix:
    """Points of the shape, among which are the corners of its convex hull. Likewise."""
    if shape.file is None:
        return triangles_of(shape, 0).vertices
    points = np.vstack([piece.vertices for piece in convex_pieces(shape.file)]) * shape.size
    return np.asarray(points @ shape.pose[:3, :3].T + shape.pose[:3, 3])


def bounds_of(shape: Shape) -> tuple[Vector, Vector]:
    """The lower and upper corner of a box round the shape. Likewise."""
    if shape.file:
        return extremes(
            load_mesh(shape.file).vertices * shape.size @ shape.pose[:3, :3].T + shape.pose[:3, 3]
        )
    turned, origin, radius = np.abs(shape.pose[:3, :3]), shape.pose[:3, 3], shape.size[0]
    if shape.kind == "box":
        half = turned @ shape.size / 2
    elif shape.kind == "cylinder":
        half = turned @ [radius, radius, shape.size[1] / 2]
    else:
        half = radius + turned[:, 2] * sum(shape.size[1:]) / 2
    return origin - half, origin + half


def _split(quads: NDArray[np.int64]) -> NDArray[np.int64]:
    return np.vstack([quads[:, [0, 1, 2]], quads[:, [0, 2, 3]]])


def _outline(shape: Shape) -> Matrix:
    """Radius and height along one side of a round shape."""
    radius, half = shape.size[0], 0.0 if shape.kind == "sphere" else shape.size[1] / 2
    if shape.kind == "cylinder":
        return np.array([(0, -half), (radius, -half), (radius, half), (0, half)])
    arc = np.linspace(0, math.pi / 2, 6)
    cap = np.column_stack([radius * np.cos(arc), half + radius * np.sin(arc)])
    return np.vstack([cap[::-1] * (1, -1), cap])


def _turned(outline: Matrix) -> Triangles:
    around = outline[:, :1] * np.exp(2j * math.pi * np.arange(_SIDES) / _SIDES)
    vertices = np.column_stack([around.real.ravel(), around.imag.ravel(), outline[:, 1].repeat(_SIDES)])
    here = np.arange(len(vertices)).reshape(-1, _SIDES)
    beside = np.roll(here, -1, axis=1)
    quads = np.stack([here[:-1], beside[:-1], beside[1:], here[1:]], axis=-1)
    return Triangles(vertices, _split(quads.reshape(-1, 4)))


def _simplified(mesh: Triangles, most_faces: int) -> Triangles:
    """Merge the vertices within each cell of a grid, which grows coarser until few enough faces are left."""
    vertices, faces = mesh
    low, size, cells = vertices.min(axis=0), max(float(np.ptp(vertices, axis=0).max()), 1e-9), 4096.0
    while True:
        cell = ((vertices - low) * (cells / size)).astype(np.int64) @ np.array([1, 1 << 13, 1 << 26])
        group = np.unique(cell, return_inverse=True)[1]
        merged = np.sort(group[faces], axis=1)
        merged = merged[(np.diff(merged, axis=1) > 0).all(axis=1)]
        merged = merged[np.unique(merged @ np.array([1, 1 << 21, 1 << 42]), return_index=True)[1]]
        if len(merged) <= most_faces:
            sums = np.column_stack([np.bincount(group, along) for along in vertices.T])
            return Triangles(sums / np.bincount(group)[:, None], merged)
        cells = min(cells / 1.3, 100.0)
