"""Shapes as convex pieces, laid out in one vector for kernels to read.

A shape is its number of nodes, and for each node where its piece begins within the shape, and the node that follows
all that it encloses. A node that encloses none is a part of the shape. The others are boxes round the nodes after them,
by which a concave mesh's far triangles are passed over.

A piece is its padding, the centre and radius of a sphere round it, and its corners. A corner is its position, its
number of neighbours, and where each of those stands within the piece.
"""

import functools
import itertools
import math
from collections.abc import Hashable
from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from cliklab.core.arrays import Array, Matrices, Matrix, Vector
from cliklab.core.errors import InputError
from cliklab.core.geometry.meshes import convex_pieces, load_mesh, version_of
from cliklab.core.geometry.shapes import Shape

PADDING = 1e-3  # m: PyBullet adds this to meshes and cylinders, so what is clear here is clear there
FIRST_CORNER = 5
_CYLINDER_SIDES = 32
_ROUNDNESS = 2e-5  # m: how far the corners of an exact cylinder's prism may stand outside it
_FEW = 4  # corners, which need not span a solid
_LEAF = 4  # triangles in a box that holds no further boxes

Integers = NDArray[np.int64]

CUBE = np.array([*itertools.product((-0.5, 0.5), repeat=3)])
_OF_CUBE = np.arange(8)[:, None] ^ np.array([1, 2, 4])
_OF_TRIANGLE = np.array([[1, 2], [0, 2], [0, 1]])


class HullStore:
    def __init__(self) -> None:
        self._parts: list[Vector] = []
        self._size = 0

    def add(self, shape: Shape) -> int:
        """Where the shape begins. Its coordinates are those of the frame that it is placed in."""
        self._parts.append(_laid_out(_Alike(shape)))
        self._size += len(self._parts[-1])
        return self._size - len(self._parts[-1])

    def vector(self) -> Vector:
        return np.concatenate([np.zeros(0), *self._parts])


def padding_of(hulls: Vector, shapes: Integers) -> Array:
    """What was added round the shapes that begin there, or 0 for -1. The radius of a sphere or a capsule is no padding."""
    padding, known = np.zeros(shapes.shape), shapes[shapes >= 0]
    padding[shapes >= 0] = PADDING * (hulls[known + hulls[known + 1].astype(np.int64)] == PADDING)
    return padding


def identity_of(shape: Shape) -> Hashable:
    """The same for shapes that fill the same space."""
    try:
        file: Hashable = shape.file and (shape.file, version_of(shape.file))
    except InputError:
        file = shape.file
    return shape.kind, shape.size, shape.pose.tobytes(), shape.exact, file


class _Alike:
    def __init__(self, shape: Shape) -> None:
        self.shape, self._key = shape, identity_of(shape)

    def __hash__(self) -> int:
        return hash(self._key)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Alike) and self._key == other._key


@functools.lru_cache(maxsize=256)
def _laid_out(alike: _Alike) -> Vector:
    shape = alike.shape
    if shape.file and shape.exact:
        return _as_tree(shape, shape.file)
    pieces = _pieces_of(shape)
    return _joined(np.array([*map(len, pieces)]), np.arange(len(pieces)), np.arange(len(pieces)) + 1, pieces)


def _joined(sizes: Integers, piece_of: Integers, following: Integers, pieces: list[Vector]) -> Vector:
    begins = 1 + 2 * len(sizes) + np.cumsum(sizes) - sizes
    return np.concatenate([[len(sizes)], np.column_stack([begins[piece_of], following]).ravel(), *pieces])


def _placed(points: Matrices, shape: Shape) -> Matrices:
    return np.asarray(points @ shape.pose[:3, :3].T + shape.pose[:3, 3])


def _pieces_of(shape: Shape) -> list[Vector]:
    if shape.file is not None:
        return [
            _piece(_placed(each.vertices * shape.size, shape), PADDING) for each in convex_pieces(shape.file)
        ]
    if shape.kind == "box":
        return [_alike_pieces(_placed(CUBE * shape.size, shape)[None], _OF_CUBE)]
    radius, half = shape.size[0], 0.0 if shape.kind == "sphere" else shape.size[1] / 2
    if shape.kind != "cylinder":
        return [_piece(_placed(np.array([[0, 0, -half], [0, 0, half]]), shape), radius)]
    sides = _CYLINDER_SIDES
    if shape.exact:
        sides = 8 * min(math.ceil(math.pi / math.acos(radius / (radius + _ROUNDNESS)) / 8), 128)
        radius /= math.cos(math.pi / sides)
    rim = (radius * np.exp(2j * math.pi * np.arange(sides) / sides)).repeat(2)
    points = _placed(np.column_stack([rim.real, rim.imag, np.tile([-half, half], sides)]), shape)
    if not shape.exact:
        return [_piece(points, PADDING)]
    corners, strides = np.arange(2 * sides)[:, None], 2 * np.array([1, -1, sides // 8, -(sides // 8)])
    return [_alike_pieces(points[None], np.hstack([corners ^ 1, (corners + strides) % (2 * sides)]))]


def _edges(points: Matrix) -> Integers:
    """Of the hull, each in both directions, sorted."""
    from scipy.spatial import ConvexHull, QhullError  # slow to import

    if len(points) <= _FEW:
        return np.array([*itertools.product(range(len(points)), repeat=2)])
    try:
        faces = ConvexHull(points).simplices
    except QhullError:  # they lie in a plane
        faces = ConvexHull(points, qhull_options="QJ").simplices
    ends = faces.astype(np.int64)[:, [*itertools.permutations(range(3), 2)]].reshape(-1, 2)
    return np.column_stack(np.divmod(np.unique(ends @ [len(points), 1]), len(points)))


def _piece(points: Matrix, padding: float) -> Vector:
    edges = _edges(points)
    corners, owner, counts = np.unique(edges[:, 0], return_inverse=True, return_counts=True)
    begins = FIRST_CORNER + np.cumsum([0, *(4 + counts)])
    piece, centre = np.empty(begins[-1]), (points.min(axis=0) + points.max(axis=0)) / 2
    piece[:FIRST_CORNER] = padding, *centre, np.linalg.norm(points - centre, axis=1).max() + padding
    piece[begins[:-1, None] + np.arange(4)] = np.column_stack([points[corners], counts])
    piece[FIRST_CORNER + 4 * (owner + 1) + np.arange(len(edges))] = begins[
        np.searchsorted(corners, edges[:, 1])
    ]
    return piece


def _alike_pieces(points: Matrices, neighbours: Integers) -> Vector:
    """Pieces with no padding, one after the other, whose corners are all joined alike."""
    (count, each, _), width = points.shape, 4 + neighbours.shape[1]
    pieces, corners = np.zeros((count, FIRST_CORNER + each * width)), np.empty((count, each, width))
    corners[..., :3], corners[..., 3], corners[..., 4:] = points, width - 4, FIRST_CORNER + width * neighbours
    pieces[:, 1:4] = (points.min(axis=1) + points.max(axis=1)) / 2
    pieces[:, 4] = np.sqrt(((points - pieces[:, None, 1:4]) ** 2).sum(axis=2).max(axis=1))
    pieces[:, FIRST_CORNER:] = corners.reshape(count, -1)
    return pieces.ravel()


def _as_tree(shape: Shape, file: Path) -> Vector:
    triangles, boxes, piece_of, following = _boxed(file, version_of(file))
    scaled = replace(shape, pose=shape.pose * [*shape.size, 1.0])
    pieces = [
        _alike_pieces(_placed(points, scaled), joins)
        for points, joins in ((triangles, _OF_TRIANGLE), (boxes, _OF_CUBE))
    ]
    counts = [len(triangles), len(boxes)]
    sizes = np.repeat([len(each) // count for each, count in zip(pieces, counts, strict=True)], counts)
    return _joined(sizes, piece_of, following, pieces)


@functools.lru_cache(maxsize=16)
def _boxed(file: Path, version: Hashable) -> tuple[Matrices, Matrices, Integers, Integers]:
    """A mesh's triangles, and the corners of boxes that halve them again and again across their longest side.

    For each node it also gives its place among the triangles followed by the boxes, and the node after all that it holds.
    """
    vertices, faces = load_mesh(file)
    triangles, levels = vertices[faces], list[tuple[Integers, Integers, Matrix, Matrix]]()
    lows, highs = triangles.min(axis=1), triangles.max(axis=1)
    order, firsts, counts = np.arange(len(faces)), np.zeros(1, np.int64), np.array([len(faces)])
    while len(counts):  # one level of boxes, each of which holds a run of the triangles in this order
        begins, box = np.cumsum(counts) - counts, np.arange(len(counts)).repeat(counts)
        some = order[places := np.arange(len(box)) + (firsts - begins)[box]]
        low, high = np.minimum.reduceat(lows[some], begins), np.maximum.reduceat(highs[some], begins)
        levels.append((firsts, counts, low, high))
        axis = (high - low).argmax(axis=1)[box]
        order[places] = some[np.lexsort((lows[some, axis] + highs[some, axis], box))]
        firsts, counts = firsts[counts > _LEAF], counts[counts > _LEAF]
        firsts, counts = np.append(firsts, firsts + counts // 2), np.append(counts // 2, counts - counts // 2)
    firsts, counts, low, high = (np.concatenate(each) for each in zip(*levels, strict=True))
    boxes = ((low + high) / 2)[:, None] + CUBE * (high - low)[:, None]
    # A triangle is a node of half a place, so that it comes after every box that begins with it.
    firsts, counts = np.append(np.arange(len(faces)), firsts), np.append(np.full(len(faces), 0.5), counts)
    nodes = np.lexsort((-counts, firsts))
    following = np.searchsorted(firsts[nodes], (firsts + counts)[nodes])
    return triangles[order], boxes, nodes, following
