"""Telling a gripper from the arm that carries it, and choosing the tip of a robot whose description names none."""

import re

import numpy as np

from cliklab.core.errors import InputError, log
from cliklab.robots.model.tree import Joint, Tree


def _word(words: str) -> re.Pattern[str]:
    return re.compile(rf"(^|[\W_])({words})($|[\W_])", re.IGNORECASE)


_TOOL = _word(r"tool\d*|tcp|ee|eef|end_?effector|flange|grasp_?target|attachment_site")
_GRASP = re.compile(
    r"(grasp|gripper|grip|pinch)_?(frame|cent(er|re)|point|site)|gripper(_link)?$|pinch$", re.IGNORECASE
)
_SENSOR = re.compile(
    r"camera|(^|_)cam(_|$)|optical|sensor|imu|range|accelero|laser|lidar|aruco|marker", re.IGNORECASE
)
_DIGIT = re.compile(
    r"finger|thumb|jaw|knuckle|claw|pinky|hand.*(index|middle|ring|little|grasp)", re.IGNORECASE
)
_WRIST = re.compile(r"roll|pitch|yaw|rot|wrist", re.IGNORECASE)
_LEAST_ARM = 3  # joints before a gripper
_MOST_DIGIT = 5  # joints in a row within one
_SMALL = 0.3  # of the arm's length, at most, is a finger's
_FINGER = 2  # joints that a gripper may add beyond a named tool frame


class _Anatomy:
    """Each link's moving joints from the root, the links that it carries, and its place with all joints at zero."""

    def __init__(self, tree: Tree) -> None:
        self.tree, self.chain = tree, {tree.root: tuple[Joint, ...]()}
        self.pose = {tree.root: np.eye(4)}
        for joint in tree.joints:
            self.chain[joint.child] = self.chain[joint.parent] + (joint,) * joint.moves
            self.pose[joint.child] = self.pose[joint.parent] @ joint.origin
        self.below = {link: [link] for link in tree.links}
        for joint in reversed(tree.joints):
            self.below[joint.parent] += self.below[joint.child]

    def distance(self, a: str, b: str) -> float:
        return float(np.linalg.norm(self.pose[a][:3, 3] - self.pose[b][:3, 3]))

    def depth(self, joint: Joint) -> int:
        return max(len(self.chain[link]) for link in self.below[joint.child]) - len(self.chain[joint.parent])

    def share(self, joint: Joint) -> float:
        """How far what a joint carries extends, against the length of the arm up to it."""
        arm = [each.child for each in self.chain[joint.child]]
        extent = max(self.distance(joint.child, link) for link in self.below[joint.child])
        return extent / max(sum(map(self.distance, arm, arm[1:])), 1e-9)

    def is_small(self, joint: Joint) -> bool:
        return self.depth(joint) <= _MOST_DIGIT and self.share(joint) <= _SMALL

    def opens_gripper(self, joint: Joint) -> bool:
        """Whether it is a finger's first joint. It is if it says so, if it has a twin on the same hand, or if the
        hand's own frame lies beyond it. A joint that carries a named tool frame is none."""
        arm = self.chain[joint.parent]
        if (
            len(arm) < _LEAST_ARM
            or _DIGIT.search(arm[-1].name)
            or any(map(_TOOL.search, self.below[joint.child][1:]))
        ):
            return False
        named = _DIGIT.search(f"{joint.name} {joint.child}") or "grip" in joint.name.casefold()
        if named and not _WRIST.search(joint.name) and self.share(joint) < 1:
            return True
        if _TOOL.search(joint.child) or not self.is_small(joint):
            return False
        hand = arm[-1].child
        siblings = [other for other in self.tree.joints if other.moves and self.chain[other.parent] == arm]
        if sum(map(self.is_small, siblings)) > 1:
            return True
        frames = [
            link
            for link in self.below[hand]
            if self.chain[link] == arm
            and self.below[link] == [link]
            and self.tree.links[link].inertia.mass < 1e-3
        ]
        farthest = max(self.distance(hand, link) for link in self.below[joint.child])
        return self.depth(joint) <= _FINGER and any(
            self.distance(hand, frame) > farthest and not _SENSOR.search(frame) for frame in frames
        )


def gripper_joints(tree: Tree) -> list[str]:
    """The joints that open and close a hand, and do not carry it."""
    anatomy, found = _Anatomy(tree), dict[str, None]()
    for joint in tree.joints:
        if joint.moves and (
            any(each.name in found for each in anatomy.chain[joint.parent]) or anatomy.opens_gripper(joint)
        ):
            found[joint.name] = None
    return list(found)


def candidates(tree: Tree) -> list[str]:
    """The frames that could be a tip, those behind the most joints first.

    Fingers are left out, and so are sensors and mounts part of the way along an arm, and all that never moves.
    """
    fingers = set(gripper_joints(tree))
    arm = tree.without(fingers | {joint.name for joint in tree.joints if joint.child in tree.landmarks})
    hands = [joint.parent for joint in tree.joints if joint.name in fingers and joint.parent in arm.links]
    parents = {joint.parent for joint in arm.joints}
    chains = {
        link: {joint.name for joint in arm.path_to(link) if joint.moves}
        for link in arm.links
        if link not in parents or link in hands
    }

    def beyond(link: str) -> int:
        return max(len(other - chains[link]) for other in chains.values() if other >= chains[link])

    ends = [link for link in chains if beyond(link) <= (_FINGER if _TOOL.search(link) else 0)]
    named = [link for link in ends if _TOOL.search(link)]
    if named and all(any(len(chains[link] - chains[tool]) <= _FINGER for tool in named) for link in ends):
        ends = named

    def doubt(link: str) -> tuple[bool, ...]:
        """Of the frames on one hand, the likeliest to be its tool has the least."""
        is_part = bool(_SENSOR.search(link) or _DIGIT.search(link))
        return not _TOOL.search(link), is_part, not _GRASP.search(link), link in parents

    with_fingers = [chains[hand] for hand in hands]
    ends = [
        link
        for link in ends
        if chains[link] not in with_fingers
        or doubt(link) == min(doubt(other) for other in ends if chains[other] == chains[link])
    ]
    return sorted(ends, key=lambda link: (-len(chains[link]), doubt(link)))


def only_tip(tree: Tree) -> str:
    first, *others = candidates(tree)
    if others:
        raise InputError(
            f"{tree.name} has several ends, so name one as tip: {', '.join([first, *others])}.", "tip"
        )
    if tree.links.keys() - {joint.parent for joint in tree.joints} != {first}:
        log.warning("%s: no tip is named, so it is %s.", tree.name, first)
    return first
