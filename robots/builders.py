"""Robots in the making. Each robot section that is applied overrides the ones it builds on."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, ClassVar

import numpy as np

from cliklab.robots.arm import Arm, chain_joints
from cliklab.robots.errors import InputError, choose, log, within
from cliklab.robots.families.dual_arm import DualArm
from cliklab.robots.families.flexible import FlexibleArm
from cliklab.robots.families.flexible_bodies import BeamSpec
from cliklab.robots.families.spacecraft import Spacecraft
from cliklab.robots.families.tricept import Tricept
from cliklab.robots.families.tricept_bodies import Dimensions
from cliklab.robots.families.underwater import Underwater
from cliklab.robots.families.vehicle import VehicleSpec
from cliklab.robots.inertia import Inertia
from cliklab.robots.joint_spec import joint_values
from cliklab.robots.pose_spec import PoseSpec
from cliklab.robots.robot import Robot
from cliklab.robots.spec import ORIGINS, RobotSpec
from cliklab.robots.tips import only_tip
from cliklab.robots.transforms import transform
from cliklab.robots.tree import Joint, Placement, Tree

_ALWAYS = ("description", "sources", "dh", "units", "args", "packages", "start", *ORIGINS)
_WET = ("added_mass", "drag", "thrust", "buoyancy", "righting_arm", "bandwidth")


class Builder:
    family: ClassVar[str]
    keys: ClassVar[tuple[str, ...]]

    def __init__(self, name: str, joints: Sequence[Joint]) -> None:
        self.name = name
        self.joints = {joint.name: joint for joint in joints}
        self.settings: dict[str, Any] = {}
        self.start: dict[str, float] = {}

    def apply(self, spec: RobotSpec) -> None:
        given = {key: value for key, value in spec if value is not None and key not in _ALWAYS}
        if foreign := [key for key in given if key not in self.keys]:
            raise InputError(
                f"makes no sense for {self.family}, whose keys are {', '.join(self.keys)} and start.",
                foreign[0],
            )
        self.settings |= given
        self.reshape(spec)
        for key, limits in (spec.joints or {}).items():
            with within("joints", key):
                name = choose("joint", key, (name for name, joint in self.joints.items() if joint.moves))
                self.joints[name] = limits.applied_to(self.joints[name])
        self.hold(spec)
        if spec.start is not None:
            free = self.free_joints()
            with within("start"):
                self.start |= joint_values(spec.start, free)

    def reshape(self, spec: RobotSpec) -> None:
        """Take the keys that change which joints there are."""

    def hold(self, spec: RobotSpec) -> None:
        """Take the keys that must keep the joints' limits."""

    def free_joints(self) -> Sequence[Joint]:
        return list(self.joints.values())

    def pose(self, key: str) -> Any:
        return self.settings.get(key, PoseSpec()).pose()

    def simplified(self, exact: str, simple: str) -> bool:
        """Whether `jacobian` asks for the family's simplified model."""
        return choose("Jacobian", self.settings.get("jacobian", exact), (exact, simple), "jacobian") == simple

    def build(self) -> Robot:
        raise NotImplementedError


class ArmBuilder(Builder):
    family = "an arm"
    keys = ("root", "tip", "base", "tool", "joints", "lock", "mount", "vehicle", "current", "jacobian")

    def __init__(self, tree: Tree) -> None:
        super().__init__(tree.name, tree.joints)
        self.tree = tree
        self.lock: dict[str, float] = {}
        self.vehicle: dict[str, Any] = {}

    def reshape(self, spec: RobotSpec) -> None:
        if spec.root is not None:
            self.tree = self.tree.below(choose("link", spec.root, self.tree.links, "root"))
            self.joints = {joint.name: self.joints[joint.name] for joint in self.tree.joints}
        if spec.tip is not None:
            self.settings["tip"] = choose(
                "link" if spec.root is None else "link below the root", spec.tip, self.tree.links, "tip"
            )
        self.vehicle |= {key: value for key, value in spec.vehicle or () if value is not None}

    def hold(self, spec: RobotSpec) -> None:
        self.tree = replace(self.tree, joints=tuple(self.joints.values()))
        with within("lock"):
            self.lock |= joint_values(
                spec.lock or {}, [j for j in self.tree.joints if j.moves and not j.mimic]
            )

    def free_joints(self) -> Sequence[Joint]:
        return [joint for joint in chain_joints(self.tree, self._tip()) if joint.name not in self.lock]

    def build(self) -> Robot:
        build, own_keys = _MOUNTS[self.settings.get("mount", "fixed")]
        for key in self.settings:
            takers = [mount for mount, (_, keys) in _MOUNTS.items() if key in keys]
            if takers and key not in own_keys:
                raise InputError(f"goes with mount: {' or '.join(takers)}.", key)
        return build(self, replace(self.tree, name=self.name), Placement(self._tip(), self.pose("tool")))

    def fixed(self, tree: Tree, tip: Placement) -> Robot:
        return Arm(tree, [tip], self.pose("base"), self.lock, self.start)

    def in_space(self, tree: Tree, tip: Placement) -> Robot:
        if wet := [key for key in self.vehicle if key in _WET]:
            raise InputError(
                "goes with mount: underwater. A spacecraft floats free, in a vacuum.", "vehicle", wet[0]
            )
        robot = Spacecraft(tree, tip, self.pose("base"), self.lock, self.start, self._vehicle())
        return robot.changed(fixed_base=self.simplified("generalized", "fixed_base"))

    def in_water(self, tree: Tree, tip: Placement) -> Robot:
        robot = Underwater(tree, tip, self.pose("base"), self.lock, self.start, self._vehicle())
        return robot.changed(current=np.array(self.settings.get("current", np.zeros(3))))

    def _vehicle(self) -> VehicleSpec:
        return VehicleSpec.model_construct(**self.vehicle)

    def _tip(self) -> str:
        if self.settings.get("tip") not in self.tree.links:
            self.settings["tip"] = only_tip(replace(self.tree, name=self.name))
        return str(self.settings["tip"])


# How an arm is built on each mount, and the keys that only some mounts take.
_MOUNTS = {
    "fixed": (ArmBuilder.fixed, ()),
    "spacecraft": (ArmBuilder.in_space, ("vehicle", "jacobian")),
    "underwater": (ArmBuilder.in_water, ("vehicle", "current")),
}


class DualArmBuilder(Builder):
    family = DualArm.family
    keys = ("base", "jacobian")

    def __init__(self, name: str, arms: Sequence[Arm]) -> None:
        if np.allclose(arms[0].base, arms[1].base):
            gap = 0.25 * (arms[0].reach + arms[1].reach)
            log.warning("Both arms have the same base pose, so they are set %.2g m apart along y.", gap)
            for arm, side in zip(arms, (-1, 1), strict=True):
                arm.base = transform((0, side * gap / 2, 0)) @ arm.base
        self.arms = arms
        super().__init__(name, DualArm(name, arms, np.eye(4), {}, False).joints)

    def build(self) -> Robot:
        return DualArm(
            self.name, self.arms, self.pose("base"), self.start, self.simplified("exact", "printed")
        )


class TriceptBuilder(Builder):
    family = Tricept.family
    keys = ("base_radius", "platform_radius", "platform_mass", "stroke", "base", "tool", "joints")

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

    def reshape(self, spec: RobotSpec) -> None:
        if spec.stroke:
            if spec.stroke[0] >= spec.stroke[1]:
                raise InputError("the shortest length comes first, then the longest.", "stroke")
            self.joints |= {
                name: replace(joint, lower=spec.stroke[0], upper=spec.stroke[1])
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


class FlexibleBuilder(Builder):
    family = FlexibleArm.family
    keys = ("ei", "modes", "tip_mass", "tip_inertia", "segments", "damping", "joints", "jacobian")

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
