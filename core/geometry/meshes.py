"""Mesh files as arrays."""

from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from cliklab.core.arrays import Matrix
from cliklab.core.errors import InputError


def load_mesh(file: Path) -> tuple[Matrix, NDArray[np.int64]]:
    """Vertices and triangles."""
    import trimesh  # slow to import, and most runs do without it

    try:
        mesh = trimesh.load(file, force="mesh", skip_materials=True)
        vertices, faces = np.array(mesh.vertices, dtype=float), np.array(mesh.faces, dtype=np.int64)
    except Exception as error:  # each format's reader fails in its own way
        raise InputError(f"cannot read the mesh {file}: {error}") from None
    if len(faces) == 0 or not np.isfinite(vertices).all():
        raise InputError(f"the mesh {file} holds no usable triangles.")
    return vertices, faces
