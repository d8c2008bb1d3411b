"""The `robot` section of a scenario, which is also the format of robot files and the catalogue."""

from dataclasses import replace
from typing import Annotated

from cliklab.robots.arm import Arm, chain_joints
from cliklab.robots.dh import DHRow
from cliklab.robots.errors import InputError, choose, within
from cliklab.robots.joint_spec import JointLimits, joint_values
from cliklab.robots.pose_spec import PoseSpec
from cliklab.robots.section import JointValue, JointValues, Section, named
from cliklab.robots.tree import Tree


class RobotSpec(Section):
    description: str | None = None
    sources: list[str] | None = None
    model: str | None = None
    dh: Annotated[str, named("DH convention", ("standard", "modified"))] | None = None
    links: list[DHRow] | None = None
    root: str | None = None
    tip: str | None = None
    base: PoseSpec | None = None
    tool: PoseSpec | None = None
    joints: dict[str, JointLimits] | None = None
    lock: dict[str, JointValue] | None = None
    start: JointValues | None = None

    @classmethod
    def expand(cls, written: object) -> object:
        return {"model": written} if isinstance(written, str) else written

    def check(self) -> None:
        if self.one_of("model", "links") is None:
            raise InputError("needs model (a catalogue name or a file), or dh with links.")
        if self.links is not None and self.dh is None:
            raise InputError("state the table's convention with dh: standard or dh: modified.", "links")
        if self.links == []:
            raise InputError("needs at least one link.", "links")
        self.one_of("model", "dh")


class ArmBuilder:
    """An arm in the making. Each robot section that is applied overrides the ones it builds on."""

    def __init__(self, tree: Tree) -> None:
        self.tree = tree
        self.tip: str | None = None
        self.base = self.tool = PoseSpec().pose()
        self.lock: dict[str, float] = {}
        self.start: dict[str, float] = {}

    def apply(self, spec: RobotSpec) -> None:
        if spec.root is not None:
            self.tree = self.tree.below(choose("link", spec.root, self.tree.links, "root"))
        if spec.tip is not None:
            self.tip = choose(
                "link" if spec.root is None else "link below the root", spec.tip, self.tree.links, "tip"
            )
        if spec.base is not None:
            self.base = spec.base.pose()
        if spec.tool is not None:
            self.tool = spec.tool.pose()
        joints = {joint.name: joint for joint in self.tree.joints}
        for key, limits in (spec.joints or {}).items():
            with within("joints", key):
                name = choose("joint", key, (name for name, joint in joints.items() if joint.moves))
                joints[name] = limits.applied_to(joints[name])
        self.tree = replace(self.tree, joints=tuple(joints.values()))
        with within("lock"):
            independent = [joint for joint in joints.values() if joint.moves and not joint.mimic]
            self.lock |= joint_values(spec.lock or {}, independent)
        if spec.start is not None:
            free = [joint for joint in chain_joints(self.tree, self._tip()) if joint.name not in self.lock]
            with within("start"):
                self.start |= joint_values(spec.start, free)

    def build(self) -> Arm:
        return Arm(self.tree, self._tip(), self.base, self.tool, self.lock, self.start)

    def _tip(self) -> str:
        """The tip that was named, or else the one link at the end of all the joints."""
        if self.tip in self.tree.links:
            return str(self.tip)
        parents = {joint.parent for joint in self.tree.joints}
        ends = [link for link in self.tree.links if link not in parents]
        moved = [link for link in ends if any(joint.moves for joint in self.tree.path_to(link))] or ends
        if len(moved) > 1:
            raise InputError(f"{self.tree.name} has several ends, so name one as tip: {', '.join(moved)}.")
        return moved[0]
