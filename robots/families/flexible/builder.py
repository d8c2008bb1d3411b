"""A flexible arm's keys, and the robot that they make."""

from collections.abc import Sequence
from typing import Annotated, Self

import numpy as np
from pydantic import Field

from cliklab.core.errors import within
from cliklab.core.geometry.inertia import Inertia
from cliklab.core.settings.section import NOT_NEGATIVE, Mass, Number, Section
from cliklab.robots.building.builder import Build, Builder
from cliklab.robots.families.flexible.bodies import BeamSpec, ModeCount, Rigidity, RotaryInertia
from cliklab.robots.families.flexible.model import FlexibleArm
from cliklab.robots.kinds.robot import Robot
from cliklab.robots.model.tree import Joint


class FlexibleKeys(Section):
    beams: list[BeamSpec] | None = None
    """The links of a flexible arm."""
    ei: Rigidity | None = None
    """Flexible arm: replaces every link's flexural rigidity."""
    modes: ModeCount | None = None
    """Flexible arm: replaces every link's number of modes."""
    tip_mass: Mass | None = None
    """Flexible arm: known to the IK, unlike sim.payload."""
    tip_inertia: RotaryInertia | None = None
    """Flexible arm: about the tip."""
    segments: Annotated[int, Field(ge=1, le=100)] | None = None
    """Flexible arm: simulated elements per link (10)."""
    damping: Annotated[Number, NOT_NEGATIVE] | None = None
    """Flexible arm: damping ratio of the slowest simulated mode (0.05)."""


class FlexibleBuilder(Builder):
    family = FlexibleArm.family
    section = FlexibleKeys
    keys = ("ei", "modes", "tip_mass", "tip_inertia", "segments", "damping", "joints", "jacobian")

    @classmethod
    def of(cls, origin: Sequence[BeamSpec], build: Build) -> Self:
        return cls("the flexible arm", origin)

    def __init__(self, name: str, beams: Sequence[BeamSpec]) -> None:
        joints = []
        for i, beam in enumerate(beams):
            with within("beams", i):
                joints.append(beam.applied_to(Joint(f"joint{i + 1}", "revolute", "", "", np.eye(4))))
        super().__init__(name, joints)
        self.beams = beams
        self.settings = {"tip_mass": 0.0, "tip_inertia": 0.0, "damping": 0.05}

    def build(self) -> Robot:
        settings = self.settings
        beams = [
            beam.model_copy(update={key: settings[key] for key in ("ei", "modes") if key in settings})
            for beam in self.beams
        ]
        tip = Inertia(settings["tip_mass"] or 1e-12, np.zeros(3), settings["tip_inertia"] * np.eye(3))
        segments = settings.get("segments", max(1, min(10, 100 // len(beams) - 1)))
        arm = FlexibleArm(
            self.name, beams, list(self.joints.values()), tip, segments, settings["damping"], self.start
        )
        return arm.changed(rigid=self.simplified("corrected", "rigid"))
