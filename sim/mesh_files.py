"""Meshes for PyBullet, written from what cliklab read. Its own readers drop some files without a word."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from cliklab.core.errors import InputError, log
from cliklab.core.geometry.meshes import convex_pieces, load_mesh
from cliklab.core.geometry.shapes import Shape, Triangles
from cliklab.robots.model.tree import Tree


def with_own_meshes(tree: Tree, folder: Path) -> Tree:
    """The tree with every mesh as an OBJ file in this folder, already scaled. A collision mesh becomes convex pieces."""
    files = (folder / f"{i}.obj" for i in itertools.count())

    def written(shapes: Sequence[Shape], solid: bool) -> Iterator[Shape]:
        for shape in shapes:
            if shape.file is None:
                yield shape
                continue
            try:
                pieces = convex_pieces(shape.file) if solid else [load_mesh(shape.file)]
            except InputError as error:
                if solid:
                    raise
                log.warning("A shape is not shown: %s", error)
                continue
            (file := next(files)).write_text(_obj_text(pieces, shape.size), encoding="ascii")
            yield replace(shape, file=file, size=(1.0, 1.0, 1.0))

    links = {
        name: replace(
            link,
            visuals=tuple(written(link.visuals, False)),
            collisions=tuple(written(link.collisions, True)),
        )
        for name, link in tree.links.items()
    }
    return replace(tree, links=links)


def _obj_text(pieces: Sequence[Triangles], scale: tuple[float, ...]) -> str:
    """In whole nanometres, so that no locale's decimal mark matters."""
    lines, first = [], 1
    for i, (vertices, faces) in enumerate(pieces):
        lines.append(f"o piece{i}")
        lines += [
            f"v {x}e-9 {y}e-9 {z}e-9" for x, y, z in np.rint(1e9 * vertices * scale).astype(np.int64).tolist()
        ]
        lines += [f"f {a} {b} {c}" for a, b, c in (faces + first).tolist()]
        first += len(vertices)
    return "\n".join(lines) + "\n"
