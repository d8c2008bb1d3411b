"""Two arms, each from a robot section of its own, joined into one robot with two hands."""

from collections.abc import Mapping, Sequence
from typing import Annotated, Self

import numpy as np

from cliklab.core.arrays import Matrix
from cliklab.core.errors import InputError, log, quietly, within
from cliklab.core.geometry.transforms import transform
from cliklab.core.settings.section import Section, sized
from cliklab.robots.building.arm_builder import ArmBuilder
from cliklab.robots.building.builder import Build, Builder
from cliklab.robots.building.keys import RobotKeys
from cliklab.robots.kinds.capabilities import TOOLS
from cliklab.robots.kinds.fixed_base import Arm
from cliklab.robots.kinds.robot import Robot, require
from cliklab.robots.kinds.two_hands import TwoHands
from cliklab.robots.model.link_shapes import stroke
from cliklab.robots.model.tree import Joint, Link, Placement, Tree


class DualArm(TwoHands):
    family = "a dual arm"

    def __init__(
        self, name: str, arms: Sequence[Arm], base: Matrix, start: Mapping[str, float], printed: bool
    ) -> None:
        links, joints, tips, starts = {"world": Link("world")}, list[Joint](), [], dict[str, float]()
        may_touch = frozenset[frozenset[str]]()
        for prefix, arm in zip((f"{tool}_" for tool in TOOLS), arms, strict=True):
            bodies = arm.bodies.prefixed(prefix)
            links |= bodies.links
            may_touch |= bodies.may_touch
            joints += [Joint(f"{prefix}<base>", "fixed", "world", bodies.root, arm.base), *bodies.joints]
            for link, (body, pose) in arm.links.items():
                if link != body:
                    links[prefix + link] = Link(prefix + link)
                    joints.append(Joint(f"{prefix}<{link}>", "fixed", prefix + body, prefix + link, pose))
            tips.append(Placement(prefix + arm.tool.link, arm.tool.pose))
            starts |= {prefix + joint: value for joint, value in zip(arm.joint_names, arm.start, strict=True)}
        caveats = tuple(dict.fromkeys(caveat for arm in arms for caveat in arm.bodies.caveats))
        tree = Tree(name, "world", links, tuple(joints), caveats, may_touch=may_touch)
        super().__init__((tree, tips, base, {}, starts | dict(start)), printed)


class DualArmKeys(Section):
    arms: Annotated[list[Self], sized(2)] | None = None
    """Two robot sections, for a dual arm."""


def _are_one_robot(first: ArmBuilder, second: ArmBuilder) -> bool:
    """Whether they are two branches of one description."""
    own, other = ({joint.name for joint in each.free_joints()} for each in (first, second))
    return list(first.joints) == list(second.joints) and bool(own - other and other - own)


def _branches(first: ArmBuilder, second: ArmBuilder) -> list[Arm]:
    """Each without the other's arm, which would stand in it as a frozen twin."""
    own, other = ([joint.name for joint in each.free_joints()] for each in (first, second))
    if shared := [name for name in own if name in other]:
        raise InputError(
            f"both arms hang on {', '.join(shared)}, which each would move on its own. Lock it in both, or give one "
            "robot both tips, as in tip: [left_hand, right_hand].",
            "arms",
        )
    first.tree, second.tree = first.tree.without(other), second.tree.without(own)
    with quietly():
        return [require(Arm, each.build(), "each of the two") for each in (first, second)]


def _set_apart(arms: Sequence[Arm]) -> None:
    """By half the mean length of their links."""
    gap = 0.0
    for arm in arms:
        path = arm.bodies.path_to(arm.tool.link)
        offsets = [*(joint.origin for joint in path[1:]), arm.tool.pose]
        gap += (float(sum(np.linalg.norm(T[:3, 3]) for T in offsets) + sum(map(stroke, path))) or 1.0) / 4
    log.warning("Neither arm has a base pose, so they are set %.2g m apart along y.", gap)
    for arm, side in zip(arms, (-1, 1), strict=True):
        arm.base = transform((0, side * gap / 2, 0)) @ arm.base


class DualArmBuilder(Builder):
    family = DualArm.family
    section = DualArmKeys
    keys = ("base", "jacobian")

    @classmethod
    def of(cls, origin: Sequence[RobotKeys], build: Build) -> Self:
        builders, arms = [], []
        for i, keys in enumerate(origin):
            with within("arms", i):
                builders.append(build(keys))
                arms.append(require(Arm, builders[-1].build(), "each of the two"))
        first, second = builders
        if np.allclose(arms[0].base, arms[1].base):
            if (
                isinstance(first, ArmBuilder)
                and isinstance(second, ArmBuilder)
                and _are_one_robot(first, second)
            ):
                arms = _branches(first, second)
            elif not any("base" in builder.settings for builder in builders):
                _set_apart(arms)
        return cls(" and ".join(arm.name for arm in arms), arms)

    def __init__(self, name: str, arms: Sequence[Arm]) -> None:
        self.arms = arms
        super().__init__(name, DualArm(name, arms, np.eye(4), {}, False).joints)

    def build(self) -> Robot:
        return DualArm(
            self.name, self.arms, self.pose("base"), self.start, self.simplified("exact", "printed")
        )
