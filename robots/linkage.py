"""A robot that is a tree of rigid links: the chains from its root to its tips, with a base and tools."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from cliklab.core.arrays import Matrix
from cliklab.core.errors import InputError, choose
from cliklab.robots.kinematics import Chain, build_chain
from cliklab.robots.link_shapes import HUB, bar, stroke
from cliklab.robots.masses import with_usable_masses
from cliklab.robots.robot import Robot
from cliklab.robots.tree import Joint, Link, Placement, Tree

_TOOL_RADIUS = 0.005  # m


def chain_joints(tree: Tree, tip: str) -> list[Joint]:
    """The independent joints that move the tip, in chain order. A mimic joint stands for its leader."""
    by_name = {joint.name: joint for joint in tree.joints}
    path = tree.path_to(tip)
    for joint in path:
        if not joint.moves and joint.kind != "fixed":
            raise InputError(
                f"joint '{joint.name}' on the way to '{tip}' is {joint.kind}, which an arm cannot have. "
                f"To start the arm after it, set root: {joint.child}."
            )
    leaders = dict.fromkeys(joint.drive.leader for joint in path if joint.moves)
    return [by_name[name] for name in leaders if name in by_name]


class Linkage(Robot):
    """A robot that is a tree of rigid links, each of which can have a task or meet an obstacle."""

    family = "a robot of rigid links with no closed chain"

    def __init__(
        self,
        tree: Tree,
        tips: Sequence[Placement],
        base: Matrix,
        lock: Mapping[str, float],
        start: Mapping[str, float],
    ) -> None:
        """Each tip is a link, with the pose of a tool in it."""
        joints = [joint for tip in tips for joint in chain_joints(tree, tip.link) if joint.name not in lock]
        super().__init__(tree.name, joints, start)
        values = {joint.name: joint.rest for joint in tree.joints} | dict(lock)
        held = {
            joint.name: joint.drive.ratio * values.get(joint.drive.leader, 0.0) + joint.drive.offset
            for joint in tree.joints
            if joint.drive.leader not in self.joint_names
        }
        self.base = base
        links = dict(tree.links)
        for link, pose in tips:  # so that obstacles meet the tool, too
            stick = (
                bar((0, 0, 0), pose[:3, 3], _TOOL_RADIUS, HUB)
                if any(each.collisions for each in links.values())
                else ()
            )
            links[link] = links[link].joined(Link("", visuals=stick, collisions=stick), np.eye(4))
        self.bodies, self.links = replace(tree, links=links).welded(held)
        self.tools = [Placement(self.links[link].link, self.links[link].pose @ pose) for link, pose in tips]
        self.reach = max(map(self._length_to, self.tools)) or 1.0

    def _length_to(self, tool: Placement) -> float:
        path = self.bodies.path_to(tool.link)
        offsets = [*(joint.origin for joint in path[1:]), tool.pose]
        return float(sum(np.linalg.norm(T[:3, 3]) for T in offsets) + sum(map(stroke, path)))

    def placement(self, frame: str | None) -> Placement:
        return self.tool if frame is None else self.links[choose("link", frame, self.links)]

    def chain(self, placements: Sequence[Placement]) -> Chain:
        return build_chain(self.bodies, self.base, self.joint_names, placements)

    def as_simulated(self) -> Tree:
        """A tree that stands on its own: held joints welded, the masses that physics gets, the base pose, and a
        link for every frame that has a name."""
        bodies = with_usable_masses(self.bodies, self.floats)
        frames = {name: place for name, place in self.links.items() if name not in bodies.links}
        if len(self.tools) == 1:
            unused = (name for name in ("tool", "tool_frame") if name not in self.links)
            frames[next(unused, "cliklab_tool")] = self.tool
        links = {**bodies.links, **{name: Link(name) for name in frames}}
        joints = [*bodies.joints]
        joints += [Joint(f"{name}_fixed", "fixed", link, name, pose) for name, (link, pose) in frames.items()]
        root = bodies.root
        if not self.floats and not np.array_equal(self.base, np.eye(4)):
            root = "cliklab_world" if "world" in links else "world"
            links = {root: Link(root), **links}
            joints.insert(0, Joint(f"{root}_fixed", "fixed", root, bodies.root, self.base))
        return Tree(self.name, root, links, tuple(joints), bodies.caveats)
