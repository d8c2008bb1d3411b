"""The Tricept's rigid bodies, for physics and pictures."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from cliklab.core.arrays import Matrix, Vector
from cliklab.core.geometry.inertia import Inertia, rod
from cliklab.core.geometry.rotations import X, Y, Z
from cliklab.core.geometry.transforms import transform
from cliklab.robots.model.link_shapes import HUB, STAND, bar
from cliklab.robots.model.tree import Joint, Link, Tree


class Dimensions(NamedTuple):
    base_radius: float
    platform_radius: float
    platform_mass: float


def mechanism(name: str, size: Dimensions, driven: Sequence[Joint], anchors: Matrix) -> Tree:
    """An open tree of 15 joints. Each leg's end is at its link's origin, to be pinned to the platform."""
    legs, wrist = driven[:3], driven[3:]
    shortest, longest = min(leg.lower for leg in legs), max(leg.upper for leg in legs)
    zero, up, thick = np.zeros(3), np.array(Z), 0.07 * size.base_radius
    links = {"base": Link("base", visuals=bar(-thick * up, zero, 1.15 * size.base_radius, STAND))}
    joints: list[Joint] = []

    def add(joint: Joint, parent: str, axis: Sequence[float], link: Link, origin: Vector = zero) -> str:
        joints.append(
            replace(joint, parent=parent, child=link.name, origin=transform(origin), axis=np.array(axis))
        )
        links[link.name] = link
        return link.name

    def passive(name: str, kind: str = "revolute") -> Joint:
        return Joint(name, kind, "", "", np.eye(4), driven=False)

    def universal(leg: str, origin: Vector) -> str:
        cross = Link(f"{leg}_cross", rod(0.2, zero, zero, thick))
        ends = zero, shortest * up
        sleeve = Link(f"{leg}_sleeve", rod(2.0, *ends, thick), bar(*ends, 1.3 * thick, HUB))
        add(passive(f"{leg}_a"), "base", X, cross, origin)
        return add(passive(f"{leg}_b"), cross.name, Y, sleeve)

    piston = bar((shortest - longest) * up, zero, 0.8 * thick)
    disc = (-thick * up, zero, 1.2 * size.platform_radius)
    platform = Link("platform", rod(size.platform_mass, *disc), (*bar(*disc, STAND), *piston))
    carrier = add(passive("centre", "prismatic"), universal("centre", zero), Z, platform)
    spans = {"gimbal1": (-2, 2), "gimbal2": (-2, 2), "hand": (0, 4)}  # as drawn, along each one's axis
    for joint, axis, (link, span) in zip(wrist, (X, Y, Z), spans.items(), strict=True):
        start, end = thick * np.outer(span, axis)
        drawn = bar(start, end, 1.2 * thick, HUB)
        carrier = add(joint, carrier, axis, Link(link, Inertia(0.5, zero, 2e-3 * np.eye(3)), drawn))
    for leg, anchor in zip(legs, anchors, strict=True):
        inertia = rod(0.5 * size.platform_mass, -shortest * up, zero, thick)
        add(leg, universal(leg.name, anchor), Z, Link(f"{leg.name}_rod", inertia, piston))
    return Tree(name, "base", links, tuple(joints))
