"""The Tricept's keys, and the robot that they make."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Annotated, Any, Self

import numpy as np

from cliklab.core.errors import InputError
from cliklab.core.settings.section import POSITIVE, Length, Mass, Section, named, sized
from cliklab.robots.building.builder import Build, Builder
from cliklab.robots.families.tricept.bodies import Dimensions
from cliklab.robots.families.tricept.model import Tricept
from cliklab.robots.kinds.robot import Robot
from cliklab.robots.model.tree import Joint


class TriceptKeys(Section):
    parallel: Annotated[str, named("parallel robot", ("tricept",))] | None = None
    """A parallel robot with default dimensions."""
    base_radius: Annotated[Length, POSITIVE] | None = None
    """Tricept: of the circle of leg anchors on the base (0.35 m)."""
    platform_radius: Annotated[Length, POSITIVE] | None = None
    """Tricept: of that on the platform (0.15 m)."""
    platform_mass: Annotated[Mass, POSITIVE] | None = None
    """Tricept: 10 kg by default."""
    stroke: Annotated[list[Annotated[Length, POSITIVE]], sized(2)] | None = None
    """Tricept: the legs' shortest and longest length (0.5 and 1.7 m)."""


class TriceptBuilder(Builder):
    family = Tricept.family
    section = TriceptKeys
    keys = ("base_radius", "platform_radius", "platform_mass", "stroke", "base", "tool", "joints")

    @classmethod
    def of(cls, origin: Any, build: Build) -> Self:
        return cls("tricept")

    def __init__(self, name: str) -> None:
        legs = [
            Joint(f"leg{i}", "prismatic", "", "", np.eye(4), lower=0.5, upper=1.7, speed=1.5, effort=3000)
            for i in (1, 2, 3)
        ]
        wrist = [
            Joint(f"wrist{i}", "revolute", "", "", np.eye(4), lower=-limit, upper=limit, speed=6, effort=50)
            for i, limit in enumerate((math.pi / 2, 1.3, math.tau), 1)
        ]
        super().__init__(name, legs + wrist)
        self.settings = {"base_radius": 0.35, "platform_radius": 0.15, "platform_mass": 10.0}

    def reshape(self, given: Mapping[str, Any]) -> None:
        if stroke := given.get("stroke"):
            if stroke[0] >= stroke[1]:
                raise InputError("the shortest length comes first, then the longest.", "stroke")
            self.joints |= {
                name: replace(joint, lower=stroke[0], upper=stroke[1])
                for name, joint in self.joints.items()
                if joint.slides
            }

    def build(self) -> Robot:
        size = Dimensions(*(self.settings[key] for key in Dimensions._fields))
        start = {
            name: (joint.lower + joint.upper) / 2 for name, joint in self.joints.items() if joint.slides
        } | self.start
        return Tricept(
            self.name, size, list(self.joints.values()), self.pose("base"), self.pose("tool"), start
        )
