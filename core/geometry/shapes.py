"""The shapes of links and obstacles."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cliklab.core.arrays import Matrix
from cliklab.core.geometry.transforms import transform


@dataclass(frozen=True)
class Shape:
    """`size` is a box's sides, a sphere's radius, a cylinder's or capsule's radius and length along z, or a
    mesh's scale."""

    kind: str
    size: tuple[float, ...]
    pose: Matrix
    file: Path | None = None
    rgba: tuple[float, ...] | None = None
    # Whether it counts as it is: a mesh by its triangles, and a cylinder with no padding. Else it is as PyBullet has it.
    exact: bool = False
    link: str = ""  # that a robot's file gives it to, which welding does not change

    def moved(self, T_new_old: Matrix) -> "Shape":
        return replace(self, pose=T_new_old @ self.pose)

    def without_capsule(self) -> tuple["Shape", ...]:
        """The same solid from other kinds of shape."""
        if self.kind != "capsule":
            return (self,)
        radius, length = self.size
        ends = (self.pose @ transform((0, 0, side * length / 2)) for side in (-1, 1))
        return replace(self, kind="cylinder"), *(
            replace(self, kind="sphere", size=(radius,), pose=T) for T in ends
        )


class Triangles(NamedTuple):
    vertices: Matrix
    faces: NDArray[np.int64]
