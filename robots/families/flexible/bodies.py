"""A flexible arm's links as a scenario gives them, and as the rigid pieces that physics and pictures see."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Annotated

import numpy as np
from pydantic import Field

from cliklab.core.geometry.inertia import Inertia, rod
from cliklab.core.geometry.transforms import transform
from cliklab.core.settings.section import NOT_NEGATIVE, POSITIVE, Length, Mass, measured
from cliklab.robots.formats.joint_keys import JointLimits
from cliklab.robots.model.link_shapes import HUB, STAND, bar
from cliklab.robots.model.tree import Joint, Link, Placement, Tree

AXIS = np.array([0.0, -1.0, 0.0])

Rigidity = Annotated[float, measured("flexural rigidity"), POSITIVE]
ModeCount = Annotated[int, Field(ge=1, le=30)]
RotaryInertia = Annotated[float, measured("inertia"), NOT_NEGATIVE]


class BeamSpec(JointLimits):
    """One flexible link, and the hub at its joint."""

    length: Annotated[Length, POSITIVE]
    """Of the link."""
    density: Annotated[float, measured("mass per length"), POSITIVE]
    """Mass per length."""
    ei: Rigidity
    """Flexural rigidity."""
    modes: ModeCount = 2
    """Assumed modes, from the clamped-mass frequency equation."""
    hub_mass: Mass = 0.0
    """At its joint."""
    hub_inertia: RotaryInertia = 0.0
    """At its joint."""


def segmented(
    name: str, beams: Sequence[BeamSpec], hubs: Sequence[Joint], tip: Inertia, segments: int
) -> tuple[Tree, Placement]:
    """Each link as rigid pieces, hinged at the middle of each of its equal elements."""
    width = 0.02 * sum(beam.length for beam in beams)
    links = {"base": Link("base", visuals=bar((0, 0, -8 * width), (0, 0, 0), 1.5 * width, STAND))}
    joints, parent, last = list[Joint](), "base", 0.0
    for hub, beam in zip(hubs, beams, strict=True):
        for piece in range(segments + 1):
            end = np.array([beam.length / segments / (2 if piece in (0, segments) else 1), 0, 0])
            link = Link(
                f"{hub.name}_piece{piece}",
                rod(beam.density * end[0], 0 * end, end, 1e-3),
                bar(0 * end, end, 0.4 * width),
            )
            joint = Joint(
                f"{hub.name}_hinge{piece}",
                "revolute",
                parent,
                link.name,
                transform((last, 0, 0)),
                AXIS,
                driven=False,
            )
            if piece == 0:
                joint = replace(hub, parent=parent, child=link.name, origin=joint.origin, axis=AXIS)
                drive = Inertia(beam.hub_mass or 1e-9, np.zeros(3), beam.hub_inertia * np.eye(3))
                link = link.joined(Link("", drive, bar(width * AXIS, -width * AXIS, width, HUB)), np.eye(4))
            joints.append(joint)
            links[link.name], parent, last = link, link.name, end[0]
    T_link_tip = transform((last, 0, 0))
    links[parent] = links[parent].joined(Link("", tip), T_link_tip)
    return Tree(name, "base", links, tuple(joints)), Placement(parent, T_link_tip)
