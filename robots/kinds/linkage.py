"""A robot that is a tree of rigid links: the chains from its root to its tips, with a base and tools."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Self

import numpy as np

from cliklab.core.arrays import Matrix, Vector
from cliklab.core.errors import InputError, choose
from cliklab.robots.kinds.robot import Robot, tool_frame
from cliklab.robots.model.kinematics import Chain, build_chain
from cliklab.robots.model.link_shapes import HUB, bar
from cliklab.robots.model.masses import with_usable_masses
from cliklab.robots.model.size import size_of
from cliklab.robots.model.tree import TOOL_SHAPE, Joint, Link, Placement, Tree

Description = tuple[Tree, Sequence[Placement], Matrix, Mapping[str, float], Mapping[str, float]]

_TOOL_RADIUS = 0.005  # m
_NO_SIZE = 1e-6  # m: a gantry, or a gimbal about its tool. Any length serves these.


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


def free_joints(tree: Tree, tips: Iterable[str], lock: Collection[str]) -> list[Joint]:
    """Of each tip's chain in turn. One that the chains share stands once."""
    joints = {joint.name: joint for tip in tips for joint in chain_joints(tree, tip)}
    return [joint for name, joint in joints.items() if name not in lock]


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
        self.description: Description = tree, tips, base, lock, start  # to build it as another kind
        self.tips = [tip.link for tip in tips]
        super().__init__(tree.name, free_joints(tree, self.tips, lock), start)
        if refused := [
            joint for joint in tree.joints if joint.refusal and joint.drive.leader in self.joint_names
        ]:
            faults = "; ".join(f"joint '{joint.name}' {joint.refusal}" for joint in refused)
            locks = ", ".join(dict.fromkeys(f"{joint.drive.leader}: 0" for joint in refused))
            raise InputError(
                f"{faults}, which cliklab cannot simulate. Choose another tip, or give the robot lock: {{{locks}}}."
            )
        self._held = {tree.root: list[str]()}
        for joint in tree.joints:
            is_idle = joint.moves and joint.drive.leader not in (*self.joint_names, *lock)
            self._held[joint.child] = self._held[joint.parent] + [joint.name] * is_idle
        values = {joint.name: joint.rest for joint in tree.joints} | dict(lock)
        held = {
            joint.name: joint.drive.value(values)
            for joint in tree.joints
            if joint.drive.leader not in self.joint_names
        }
        self.base = base
        links = dict(tree.links)
        for link, pose in tips:  # so that obstacles meet the tool, too
            is_bare = all(shape.link != TOOL_SHAPE for shape in links[link].collisions)
            if is_bare and any(each.collisions for each in links.values()):
                stick = bar((0, 0, 0), pose[:3, 3], _TOOL_RADIUS, HUB)
                links[link] = links[link].joined(Link("", visuals=stick, collisions=stick), np.eye(4))
        links = {name: link.signed() for name, link in links.items()}
        self.bodies, self.links = replace(tree, links=links).welded(held)
        self.tools = [Placement(self.links[link].link, self.links[link].pose @ pose) for link, pose in tips]
        self.reach = self._size(self.start)

    def sized_at(self, q: Vector) -> Self:
        """With its `reach` at these joint values. Only a slider between the turning joints and the tool changes that."""
        return self.changed(reach=self._size(q)) if any(joint.slides for joint in self.joints) else self

    def _size(self, q: Vector) -> float:
        values, sizes = dict(zip(self.joint_names, q.tolist(), strict=True)), []
        for tool in self.tools:
            T, axes = np.eye(4), []
            for joint in self.bodies.path_to(tool.link):
                T = T @ joint.pose(joint.drive.value(values) if joint.slides else 0.0)
                if not joint.slides:
                    axes.append([T[:3, 3], T[:3, :3] @ joint.axis])
            points, directions = np.reshape(axes, (-1, 2, 3)).swapaxes(0, 1)
            sizes.append(size_of(points, directions, (T @ tool.pose)[:3, 3]))
        return max(sizes) if max(sizes) > _NO_SIZE else 1.0

    def body_of(self) -> dict[str, str]:
        """For each link that has a name, the rigid body that it is part of."""
        return {name: place.link for name, place in self.links.items()}

    def held_joints(self, link: str) -> list[str]:
        """Those on the way to a link that are held still only because no tip lies beyond them."""
        return self._held.get(link, [])

    def placement(self, frame: str | None) -> Placement:
        tools = {None: self.tool} | dict(zip(map(tool_frame, self.tips), self.tools, strict=False))
        return tools[frame] if frame in tools else self.links[choose("link", str(frame), self.links)]

    def is_link_frame(self, frame: str | None) -> bool:
        """Whether a frame is fixed in a link of the kinematics' chain, and measured in the world."""
        if frame is None:
            return self.hands == 1 and not self.path_frame
        return frame in self.links or frame in self.other_tips.values()

    def chain(self, placements: Sequence[Placement]) -> Chain:
        return build_chain(self.bodies, self.base, self.joint_names, placements)

    def as_simulated(self) -> Tree:
        """A tree that stands on its own: held joints welded, the masses that physics gets, the base pose, and a
        link for every frame that has a name."""
        bodies = with_usable_masses(self.bodies, self.floats)
        frames = {name: place for name, place in self.links.items() if name not in bodies.links}
        if self.hands == 1:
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
