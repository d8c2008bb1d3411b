"""Shapes as a scenario writes them, for obstacles and for tools."""

from pathlib import Path
from typing import Annotated

import numpy as np

from cliklab.core.arrays import Matrix
from cliklab.core.errors import InputError, within
from cliklab.core.geometry.capsules import Capsule
from cliklab.core.geometry.meshes import load_mesh
from cliklab.core.geometry.shapes import Shape
from cliklab.core.geometry.transforms import transform
from cliklab.core.settings.pose import OrientationSpec
from cliklab.core.settings.section import POSITIVE, File, Length, Number, Position, Section, sized
from cliklab.core.units import LONGEST_BARE_LENGTH

Radius = Annotated[Length, POSITIVE]


class ShapeKeys(Section):
    shape: str
    """The kind of shape."""

    def pose(self) -> Matrix:
        raise NotImplementedError

    def body(self) -> Shape:
        """In a frame of its own, which stands at `pose`."""
        raise NotImplementedError


class Sphere(ShapeKeys):
    center: Position
    """Of the shape."""
    radius: Radius
    """Of the sphere."""

    def pose(self) -> Matrix:
        return transform(self.center)

    def body(self) -> Shape:
        return Shape("sphere", (self.radius,), transform())


class Rod(ShapeKeys):
    start: Position
    """One end of its axis."""
    end: Position
    """The other."""
    radius: Radius
    """Of the capsule."""

    def pose(self) -> Matrix:
        return transform(np.add(self.start, self.end) / 2)

    def body(self) -> Shape:
        half = np.subtract(self.end, self.start) / 2
        return Capsule(-half, half, self.radius).shape()


class _Turned(OrientationSpec, ShapeKeys):
    center: Position | None

    def pose(self) -> Matrix:
        return transform(self.center or (0, 0, 0), self.rotation())

    def check(self) -> None:
        super().check()
        if self.matrix is not None and len(self.matrix) == 4:
            raise InputError("needs a 3 x 3 rotation; the position is given as center.", "matrix")


class Box(_Turned):
    center: Position
    """Of the shape."""
    size: Annotated[list[Radius], sized(3)]
    """Its whole sides, along its own x, y and z."""

    def body(self) -> Shape:
        return Shape("box", tuple(self.size), transform())


class Cylinder(_Turned):
    center: Position
    """Of the shape."""
    radius: Radius
    """Of the cylinder."""
    length: Radius
    """Its whole length, along its own z."""

    def body(self) -> Shape:
        return Shape("cylinder", (self.radius, self.length), transform(), exact=True)


class Mesh(_Turned):
    file: File
    """STL, OBJ, COLLADA, PLY, glTF or OFF."""
    center: Position | None = None
    """Where the file's origin lies; by default at 0, 0, 0."""
    scale: Annotated[Number, POSITIVE] | None = None
    """Metres for one unit of the file: 0.001 for millimetres. By default 1."""
    concave: bool | None = None
    """Whether it counts by its own triangles. By default it counts as the convex hulls of its connected parts."""

    def check(self) -> None:
        super().check()
        with within("file"):
            size = float(np.ptp(load_mesh(Path(self.file)).vertices, axis=0).max())
        if self.scale is None and size > LONGEST_BARE_LENGTH:
            raise InputError(
                f"it would be {size:.4g} m across. For millimetres set scale: 0.001; if you mean it, 1.",
                "file",
            )

    def body(self) -> Shape:
        return Shape("mesh", (self.scale or 1.0,) * 3, transform(), Path(self.file), exact=bool(self.concave))


BODIES: dict[str, type[ShapeKeys]] = {
    "sphere": Sphere,
    "capsule": Rod,
    "box": Box,
    "cylinder": Cylinder,
    "mesh": Mesh,
}
