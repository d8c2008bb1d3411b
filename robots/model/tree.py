"""A robot as links and joints: what a URDF file and a DH table both become."""

import math
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from cliklab.core.arrays import Array, Matrix, Vector
from cliklab.core.geometry.inertia import Inertia
from cliklab.core.geometry.rotations import Z, matrix_from_axis_angle
from cliklab.core.geometry.shapes import Shape
from cliklab.core.geometry.transforms import transform

TOOL_SHAPE = "the tool"  # the `link` of a shape that was given to the tool


@dataclass(frozen=True)
class Link:
    name: str
    inertia: Inertia = field(default_factory=Inertia)
    visuals: tuple[Shape, ...] = ()
    collisions: tuple[Shape, ...] = ()
    lost_shapes: int = 0  # collision shapes that its file names, but that could not be had

    def signed(self) -> "Link":
        """With its name on each of its collision shapes."""
        return replace(
            self, collisions=tuple(replace(each, link=each.link or self.name) for each in self.collisions)
        )

    def joined(self, other: "Link", T_self_other: Matrix) -> "Link":
        """This link with another one welded to it."""
        return Link(
            self.name,
            self.inertia + other.inertia.moved(T_self_other),
            self.visuals + tuple(shape.moved(T_self_other) for shape in other.visuals),
            self.collisions + tuple(shape.moved(T_self_other) for shape in other.collisions),
            self.lost_shapes + other.lost_shapes,
        )


class Mimic(NamedTuple):
    """A joint's value as `ratio * leader + offset`."""

    leader: str
    ratio: float = 1.0
    offset: float = 0.0

    def value(self, leaders: Mapping[str, float]) -> float:
        """A leader that is not among these is at zero."""
        return self.ratio * leaders.get(self.leader, 0.0) + self.offset


class Gearing(NamedTuple):
    """What lies between a joint's motor and its link, as seen from the link."""

    rotor_inertia: float = 0.0
    viscous: float = 0.0
    coulomb: float = 0.0
    stiffness: float = math.inf
    backlash: float = 0.0  # the whole play


NO_GEARING = Gearing()


@dataclass(frozen=True, eq=False)
class Joint:
    """A continuous joint is a revolute one with infinite limits; any missing limit is infinite."""

    name: str
    kind: str
    parent: str
    child: str
    origin: Matrix
    axis: Vector = field(default_factory=lambda: np.array(Z))
    lower: float = -math.inf
    upper: float = math.inf
    speed: float = math.inf
    effort: float = math.inf  # the greatest; `min_effort` is the least
    acceleration: float = math.inf
    jerk: float = math.inf
    gearing: Gearing = NO_GEARING
    home: float = 0.0  # where the robot's file has it stand
    refusal: str = ""  # what it has that cannot be simulated, so that it may only be held still
    mimic: Mimic | None = None
    driven: bool = True  # false for the passive joints of a closed chain, and the hinges of a flexible link
    lopsided_effort: float | None = None  # the least effort, where that is not -effort
    coupled: bool = False  # a mimic joint that its leader's drive moves, and that has no drive of its own
    soft_limits: tuple[float, float] | None = None  # where a URDF's safety_controller stops it
    ros_name: str = ""  # what the robot's ROS driver calls it, if not by its name
    notes: tuple[str, ...] = ()  # what its file says of it that is not taken over, each to follow its name

    @property
    def min_effort(self) -> float:
        return 0.0 - self.effort if self.lopsided_effort is None else self.lopsided_effort

    def with_efforts(self, least: float, greatest: float) -> "Joint":
        """The range need not be symmetric, and either end may be zero."""
        return replace(self, effort=greatest, lopsided_effort=None if least == -greatest else least)

    @property
    def moves(self) -> bool:
        return self.kind in ("revolute", "prismatic")

    @property
    def slides(self) -> bool:
        return self.kind == "prismatic"

    @property
    def unit(self) -> str:
        return "m" if self.slides else "rad"

    @property
    def drive(self) -> Mimic:
        """The independent joint that sets this one: itself, unless it mimics another."""
        return self.mimic or Mimic(self.name)

    @property
    def rest(self) -> float:
        """Its home, or the limit nearest to that."""
        return min(max(self.home, self.lower), self.upper)

    def pose(self, value: float) -> Matrix:
        """T_parent_child at this joint value."""
        return self.poses(np.array([value]))[0] if value and self.moves else self.origin

    def poses(self, values: Vector) -> Array:
        turns = matrix_from_axis_angle(self.axis, values * (not self.slides))
        return self.origin @ transform(np.outer(values * self.slides, self.axis), turns)


class Placement(NamedTuple):
    """Where a frame is fixed: the link that carries it, and T_link_frame."""

    link: str
    pose: Matrix


@dataclass(frozen=True)
class Tree:
    """Every joint comes after the one that carries its parent link."""

    name: str
    root: str
    links: Mapping[str, Link]
    joints: tuple[Joint, ...]
    caveats: tuple[str, ...] = ()  # what was assumed or left out that only matters to physics
    landmarks: frozenset[str] = frozenset()  # links that are no likely tip
    may_touch: frozenset[frozenset[str]] = (
        frozenset()
    )  # pairs of links that are never tested against each other

    @property
    def link_order(self) -> list[str]:
        """The root, and then each joint's child."""
        return [self.root, *(joint.child for joint in self.joints)]

    def path_to(self, link: str) -> list[Joint]:
        """The joints from the root to a link."""
        carrier = {joint.child: joint for joint in self.joints}
        path = []
        while link != self.root:
            path.append(carrier[link])
            link = path[-1].parent
        return path[::-1]

    def prefixed(self, prefix: str) -> "Tree":
        """The same tree with every name lengthened."""

        def renamed(shape: Shape) -> Shape:
            return shape if shape.link in ("", TOOL_SHAPE) else replace(shape, link=prefix + shape.link)

        links = {
            prefix + name: replace(link, name=prefix + name, collisions=tuple(map(renamed, link.collisions)))
            for name, link in self.links.items()
        }
        joints = tuple(
            replace(
                joint,
                name=prefix + joint.name,
                ros_name=joint.ros_name and prefix + joint.ros_name,
                parent=prefix + joint.parent,
                child=prefix + joint.child,
                mimic=joint.mimic and joint.mimic._replace(leader=prefix + joint.mimic.leader),
            )
            for joint in self.joints
        )
        may_touch = frozenset(frozenset(prefix + name for name in pair) for pair in self.may_touch)
        return replace(self, root=prefix + self.root, links=links, joints=joints, may_touch=may_touch)

    def below(self, root: str) -> "Tree":
        """The part of the tree that a link carries."""
        links, joints = {root: self.links[root]}, []
        for joint in self.joints:
            if joint.parent in links:
                links[joint.child] = self.links[joint.child]
                joints.append(joint)
        return replace(self, root=root, links=links, joints=tuple(joints))

    def without(self, names: Collection[str]) -> "Tree":
        """The tree less these joints and all that they carry."""
        links, joints = {self.root: self.links[self.root]}, []
        for joint in self.joints:
            if joint.parent in links and joint.name not in names:
                links[joint.child] = self.links[joint.child]
                joints.append(joint)
        return replace(self, links=links, joints=tuple(joints))

    def welded(self, held: Mapping[str, float]) -> tuple["Tree", dict[str, Placement]]:
        """Merge the links across fixed joints, and across those `held` at a value, into rigid bodies.

        Returns the tree of those bodies, and where each original link lies in it.
        """
        bodies = {self.root: self.links[self.root]}
        placed = {self.root: Placement(self.root, np.eye(4))}
        joints = []
        for joint in self.joints:
            body, T_body_parent = placed[joint.parent]
            if joint.moves and joint.name not in held:
                joints.append(replace(joint, parent=body, origin=T_body_parent @ joint.origin))
                bodies[joint.child] = self.links[joint.child]
                placed[joint.child] = Placement(joint.child, np.eye(4))
            else:
                T_body_child = T_body_parent @ joint.pose(held.get(joint.name, 0.0))
                bodies[body] = bodies[body].joined(self.links[joint.child], T_body_child)
                placed[joint.child] = Placement(body, T_body_child)
        return replace(self, links=bodies, joints=tuple(joints)), placed


IDEAL_DRIVES = "the joints' friction and rotors are simulated only with sim.drives: real."


def gearing_caveats(joints: Iterable[Joint]) -> tuple[str, ...]:
    return (IDEAL_DRIVES,) * any(joint.gearing != NO_GEARING for joint in joints)
