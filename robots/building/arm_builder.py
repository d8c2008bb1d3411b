"""An arm in the making: a tree from a file or a table, and the mount that it stands on."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from cliklab.core.causes import MISSING_KEY
from cliklab.core.errors import InputError, choose, log, within
from cliklab.core.settings.section import Section
from cliklab.core.units import LONGEST_BARE_LENGTH
from cliklab.robots.building.builder import Builder
from cliklab.robots.building.safety_limits import safety_notes
from cliklab.robots.building.tips import gripper_joints, only_tip
from cliklab.robots.building.tools import ToolSpec
from cliklab.robots.formats.joint_keys import joint_values
from cliklab.robots.formats.srdf import with_srdf
from cliklab.robots.kinds.fixed_base import Arm, Branched
from cliklab.robots.kinds.linkage import free_joints
from cliklab.robots.kinds.robot import Robot
from cliklab.robots.model.followers import with_shared_limits
from cliklab.robots.model.tree import Joint, Placement, Tree


class Mount(NamedTuple):
    """A family that is any arm on something."""

    build: Callable[["ArmBuilder"], Robot]
    keys: tuple[str, ...] = ()  # those that it takes, of the keys that only some mounts do
    section: type[Section] | None = None  # declares any that only this one has
    vehicle: type[Section] | None = None  # declares its keys under `vehicle`
    joint: str = ""  # the kind of joint by which a robot's file asks for it


def _fixed(arm: "ArmBuilder") -> Robot:
    kind = Arm if len(tips := arm.tips()) == 1 else Branched
    return kind(arm.named_tree(), tips, arm.pose("base"), arm.lock, arm.start)


FIXED = Mount(_fixed)


class ArmBuilder(Builder):
    family = "an arm"
    takes_solid_tools = True

    def __init__(self, tree: Tree, mounts: Mapping[str, Mount]) -> None:
        super().__init__(tree.name, tree.joints)
        self.tree, self.mounts = tree, mounts
        of_mounts = dict.fromkeys(key for mount in mounts.values() for key in mount.keys)
        self.keys = ("root", "tip", "base", "srdf", "tool", "tools", "joints", "lock", "mount", *of_mounts)
        self._notes: dict[str, str] = {}
        self._chosen: dict[str, Any] = {}
        self.lock: dict[str, float] = {}
        self.vehicle: dict[str, Any] = {}

    def reshape(self, given: Mapping[str, Any]) -> None:
        if "srdf" in given:
            with within("srdf"):
                self.tree = with_srdf(self.tree, Path(given["srdf"]))
        if "root" in given:
            self.tree = self.tree.below(choose("link", given["root"], self.tree.links, "root"))
            self.joints = {joint.name: self.joints[joint.name] for joint in self.tree.joints}
        if "tip" in given:
            kind = "link below the root" if "root" in given else "link"
            tips = [choose(kind, tip, self.tree.links, "tip") for tip in np.atleast_1d(given["tip"]).tolist()]
            if not tips or len(set(tips)) < len(tips):
                raise InputError("needs one or more links, each once.", "tip")
            self.settings["tip"] = tips
        self.vehicle |= {key: value for key, value in given.get("vehicle", ()) if value is not None}

    def hold(self, given: Mapping[str, Any]) -> None:
        self.tree, self._notes = with_shared_limits(replace(self.tree, joints=tuple(self.joints.values())))
        with within("lock"):
            self.lock |= joint_values(
                given.get("lock", {}), [j for j in self.tree.joints if j.moves and not j.mimic]
            )

    def free_joints(self) -> Sequence[Joint]:
        return free_joints(self.named_tree(), self._tips(), self.lock)

    def build(self) -> Robot:
        own = self.settings.get("mount", "fixed")
        if carrier := self.carrier():
            own = next(name for name, mount in self.mounts.items() if mount.joint == carrier.kind)
        taken = {
            name: {(key,) for key in mount.keys}
            | {("vehicle", key) for key in (mount.vehicle or Section).model_fields}
            for name, mount in self.mounts.items()
        }
        for key in [*((key,) for key in self.settings), *(("vehicle", key) for key in self.vehicle)]:
            if (takers := [name for name in taken if key in taken[name]]) and own not in takers:
                raise InputError(f"goes with mount: {' or '.join(takers)}.", *key, causes=MISSING_KEY)
        free = [joint.name for joint in self.free_joints()]
        for name in filter(self._notes.__contains__, free):
            log.warning("%s: %s", self.name, self._notes[name])
        self._say_what_is_not_taken([j for j in self.tree.joints if j.moves and j.drive.leader in free])
        if fingers := [name for name in gripper_joints(self.tree) if name in free]:
            log.warning(
                "%s: the tip lies beyond %s, which looks like a gripper's joint but is used as the arm's. "
                "To hold it, name another tip, or lock it.",
                self.name,
                ", ".join(fingers),
            )
        robot = self.mounts[own].build(self)
        if robot.reach > 2 * LONGEST_BARE_LENGTH:
            note = "%s is %.3g m long. If its numbers are millimetres, write them in metres."
            log.warning(note, self.name, robot.reach)
        return robot

    def _say_what_is_not_taken(self, moving: Sequence[Joint]) -> None:
        notes = [f"joint '{joint.name}' {note}" for joint in moving for note in joint.notes]
        notes += [
            f"joint '{joint.name}' has no drive that can give an effort, so it swings freely in the simulation. "
            f"To give it one, set robot.joints.{joint.name}.effort."
            for joint in moving
            if joint.effort == joint.min_effort == 0
        ]
        for note in (*notes, *safety_notes(moving)):
            log.warning("%s: %s", self.name, note)

    def chosen_keys(self) -> dict[str, Any]:
        return self._chosen

    def carrier(self) -> Joint | None:
        """The joint that stands for the mount: the first on the way to the tips, with its origin in the root's frame."""
        asked = [self.mounts[self.settings["mount"]]] if "mount" in self.settings else self.mounts.values()
        T = np.eye(4)
        for joint in self.tree.path_to(self._tips()[0]):
            T = T @ joint.origin
            if joint.kind != "fixed":
                is_mount = any(joint.kind == mount.joint for mount in asked)
                carries = is_mount and self.tree.below(joint.child).links.keys() >= set(self._tips())
                return replace(joint, origin=T) if carries else None
        return None

    def named_tree(self) -> Tree:
        """What stands on the mount, with its tools."""
        carrier = self.carrier()
        tree = self.tree.below(carrier.child) if carrier else self.tree
        tooled = {
            tip: tree.links[tip].joined(tool.link(), np.eye(4))
            for tip, tool in self._tools().items()
            if tool.is_solid
        }
        return replace(tree, name=self.name, links={**tree.links, **tooled})

    def tips(self) -> list[Placement]:
        return [Placement(tip, tool.pose()) for tip, tool in self._tools().items()]

    def _tools(self) -> dict[str, ToolSpec]:
        tools = dict.fromkeys(self._tips(), ToolSpec()) | {
            self._tips()[0]: self.settings.get("tool", ToolSpec())
        }
        for tip, tool in self.settings.get("tools", {}).items():
            tools[choose("tip", tip, tools, "tools", tip)] = tool
        return tools

    def _tips(self) -> list[str]:
        if not self.tree.links.keys() >= set(self.settings.get("tip", [None])):
            self._chosen["tip"] = only_tip(replace(self.tree, name=self.name))
            self.settings["tip"] = [self._chosen["tip"]]
        return list(self.settings["tip"])
