"""A tool on a tip link: its tracked frame, its shapes and its mass."""

from dataclasses import replace
from typing import Annotated

import numpy as np

from cliklab.core.causes import MISSING_KEY
from cliklab.core.errors import InputError
from cliklab.core.geometry.inertia import Inertia
from cliklab.core.geometry.solid_inertia import inertia_of
from cliklab.core.settings.pose import PoseSpec
from cliklab.core.settings.section import Mass, Position, by_kind
from cliklab.core.settings.shapes import BODIES, ShapeKeys
from cliklab.robots.model.link_shapes import HUB
from cliklab.robots.model.tree import TOOL_SHAPE, Link


class ToolSpec(PoseSpec):
    """All of it is written in the tip link's frame."""

    mass: Mass | None = None
    """Of the tool. It is spread evenly through the shapes, or with none is a point."""
    center_of_mass: Position | None = None
    """By default the middle of the shapes, or with none the tracked frame's origin."""
    shapes: list[Annotated[ShapeKeys, by_kind("shape", BODIES)]] | None = None
    """That obstacles meet. With none the tool is a thin rod from the link to the tracked frame."""

    def check(self) -> None:
        super().check()
        if self.center_of_mass and self.mass is None:
            raise InputError("goes with mass.", "center_of_mass", causes=MISSING_KEY)

    @property
    def is_solid(self) -> bool:
        return bool(self.mass or self.shapes)

    def link(self) -> Link:
        shapes = tuple(
            replace(each.body().moved(each.pose()), rgba=HUB, link=TOOL_SHAPE) for each in self.shapes or ()
        )
        mass = self.mass or 0.0
        inertia = inertia_of(shapes, mass) if shapes else Inertia(mass, self.pose()[:3, 3])
        if self.center_of_mass:
            inertia = replace(inertia, com=np.array(self.center_of_mass))
        return Link("", inertia, shapes, shapes)
