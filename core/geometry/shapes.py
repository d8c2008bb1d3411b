"""The shapes of links and obstacles."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cliklab.core.arrays import Matrix


@dataclass(frozen=True)
class Shape:
    """`size` is a box's sides, a sphere's radius, a cylinder's or capsule's radius and length along z, or a
    mesh's scale."""

    kind: str
    size: tuple[float, ...]
    pose: Matrix
    file: Path | None = None
    rgba: tuple[float, ...] | None = None

    def moved(self, T_new_old: Matrix) -> "Shape":
        return replace(self, pose=T_new_old @ self.pose)


class Triangles(NamedTuple):
    vertices: Matrix
    faces: NDArray[np.int64]
