"""The one reader of mesh files. The IK, PyBullet and the pictures all get their geometry here.

Coordinates are taken as the file has them, as ROS takes them: no format's "up" turns a mesh.
"""

import functools
import io
import itertools
import math
import re
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from cliklab.core.arrays import Array, Matrix, Vector
from cliklab.core.errors import InputError
from cliklab.core.geometry.rotations import matrix_from_rotation_vector
from cliklab.core.geometry.shapes import Triangles
from cliklab.core.geometry.transforms import transform

_STL_FACE = np.dtype([("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("attributes", "<u2")])
_STL_HEADER = 84  # bytes
_MOST_PIECES = 64  # a mesh of more counts as one


def load_mesh(file: Path) -> Triangles:
    """In metres, where the format has a unit. To be read only: the answer is kept."""
    return _load(file, version_of(file))


def convex_pieces(file: Path) -> list[Triangles]:
    """The convex hull of each connected part of a mesh. Likewise."""
    return _pieces(file, version_of(file))


def version_of(file: Path) -> tuple[int, int]:
    try:
        stat = file.stat()
    except OSError as error:
        raise InputError(f"cannot read the mesh {file}: {error.strerror}.") from None
    return stat.st_mtime_ns, stat.st_size


@functools.lru_cache(maxsize=128)
def _load(file: Path, version: tuple[int, int]) -> Triangles:
    if (read := _READERS.get(file.suffix.lower())) is None:
        raise InputError(f"cannot read the mesh {file}: the formats are {', '.join(_READERS)}.")
    try:
        with np.errstate(all="ignore"):
            corners = np.asarray(read(file), dtype=float).reshape(-1, 3) + 0.0
    except Exception as error:  # each format's reader fails in its own way
        raise InputError(f"cannot read the mesh {file}: {str(error).rstrip('.')}.") from None
    if not len(corners) or not (np.abs(corners) < 1e12).all():
        raise InputError(f"the mesh {file} holds no usable triangles.")
    _, first, faces = np.unique(corners.view("V24"), return_index=True, return_inverse=True)
    return Triangles(corners[first], faces.reshape(-1, 3))


def _stl(file: Path) -> Array:
    """A binary one may begin with "solid" as text does, and may have bytes after its last face."""
    raw = file.read_bytes()
    count = int.from_bytes(raw[80:_STL_HEADER], "little")
    if count and _STL_HEADER + count * _STL_FACE.itemsize <= len(raw):
        return np.frombuffer(raw, _STL_FACE, count, _STL_HEADER)["corners"].astype(float)
    if corners := re.findall(rb"vertex\s+(\S+)\s+(\S+)\s+(\S+)", raw.replace(b",", b"."), re.IGNORECASE):
        return np.array(corners, dtype=float).reshape(-1, 3, 3)
    raise ValueError("it is cut short, or is no STL file")


def _obj(file: Path) -> Array:
    vertices, corners = list[list[str]](), list[int]()
    for line in re.sub(r"\\\r?\n", " ", file.read_text("utf-8-sig", errors="replace")).splitlines():
        kind, *values = line.partition("#")[0].split() or [""]
        if kind == "v":
            vertices.append(values[:3])
        elif kind == "f":
            numbers = (int(value.partition("/")[0]) for value in values)
            ring = [number - 1 if number > 0 else len(vertices) + number for number in numbers]
            corners += [corner for pair in itertools.pairwise(ring[1:]) for corner in (ring[0], *pair)]
    return np.array(vertices, dtype=float).reshape(-1, 3)[corners]


def _collada(file: Path) -> Array:
    """Faults in materials, lights and the like do not matter here. One in the geometry does."""
    import collada

    raw = file.read_bytes()
    document = collada.Collada(io.BytesIO(raw), ignore=[collada.DaeError])
    if len(document.geometries) < len(re.findall(rb"<geometry[\s>]", raw)):
        raise ValueError(
            f"a geometry in it is damaged ({document.errors[0] if document.errors else 'no mesh'})"
        )
    by_id, parts = {geometry.id: geometry for geometry in document.geometries}, []
    for name, T in _instances(document.xmlnode.getroot()) or [(name, np.eye(4)) for name in by_id]:
        for primitive in by_id[name].primitives:
            if len(primitive) and not isinstance(primitive, collada.lineset.LineSet):
                faces = primitive.triangleset() if hasattr(primitive, "triangleset") else primitive
                parts.append(faces.vertex[faces.vertex_index].reshape(-1, 3) @ T[:3, :3].T + T[:3, 3])
    unit = document.xmlnode.getroot().find("{*}asset/{*}unit")
    metres = 1.0 if unit is None else float(unit.get("meter", "1").replace(",", "."))
    return np.concatenate([np.zeros((0, 3)), *parts]) * metres


def _instances(root: Any) -> list[tuple[str, Matrix]]:
    """Each geometry of a COLLADA scene, with its transform. pycollada would drop one whose material is missing."""
    by_id = {f"#{element.get('id')}": element for element in root.iter() if element.get("id")}

    def below(node: Any, T: Matrix) -> Iterator[tuple[str, Matrix]]:
        for child in node:
            tag = str(child.tag).rpartition("}")[2]
            if tag in _MOVES:
                T = T @ _MOVES[tag](np.array(child.text.split(), dtype=float))
            elif tag in ("node", "instance_node"):
                yield from below(child if tag == "node" else by_id[child.get("url")], T)
            elif tag == "instance_geometry":
                yield child.get("url").removeprefix("#"), T
            elif tag == "instance_controller":
                yield by_id[child.get("url")].find("*[@source]").get("source").removeprefix("#"), T

    chosen = root.find("{*}scene/{*}instance_visual_scene")
    scene = root.find(".//{*}visual_scene") if chosen is None else by_id[chosen.get("url")]
    return [] if scene is None else list(below(scene, np.eye(4)))


def _by_trimesh(file: Path) -> Array:
    import trimesh  # slow to import, and most runs do without it

    return np.asarray(trimesh.load(file, force="mesh", skip_materials=True, process=False).triangles)


_MOVES: dict[str, Callable[[Vector], Matrix]] = {
    "matrix": lambda values: values.reshape(4, 4),
    "translate": transform,
    "rotate": lambda values: transform(
        R=matrix_from_rotation_vector(values[:3] * math.radians(values[3]) / (math.hypot(*values[:3]) or 1))
    ),
    "scale": lambda values: np.diag([*values, 1.0]),
}
_READERS: dict[str, Callable[[Path], Array]] = {
    ".stl": _stl,
    ".obj": _obj,
    ".dae": _collada,
    **dict.fromkeys((".ply", ".glb", ".gltf", ".off"), _by_trimesh),
}


@functools.lru_cache(maxsize=128)
def _pieces(file: Path, version: tuple[int, int]) -> list[Triangles]:
    from scipy.sparse import coo_array  # slow to import, likewise
    from scipy.sparse.csgraph import connected_components

    vertices, faces = _load(file, version)
    edges = faces[:, :2].ravel(), faces[:, 1:].ravel()
    count, piece = connected_components(
        coo_array((np.ones(len(edges[0])), edges), (len(vertices),) * 2), directed=False
    )
    return [_hull(vertices[piece == i]) for i in range(count)] if count <= _MOST_PIECES else [_hull(vertices)]


def _hull(points: Matrix) -> Triangles:
    from scipy.spatial import ConvexHull, QhullError

    try:
        corners, faces = np.unique(ConvexHull(points).simplices, return_inverse=True)
    except (QhullError, ValueError):  # they lie in a plane, so a fan through all of them will do
        index = np.arange(len(points))
        return Triangles(points, np.column_stack([0 * index, index, np.roll(index, 1)]))
    return Triangles(points[corners], faces.reshape(-1, 3))
