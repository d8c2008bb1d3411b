"""Choosing the tip of a robot whose description does not name one."""

import re

from cliklab.core.errors import InputError, log
from cliklab.robots.tree import Tree

_TOOL_NAME = re.compile(
    r"(^|[\W_])(tool\d*|tcp|ee|eef|end_?effector|flange|grasp_?target)($|[\W_])", re.IGNORECASE
)
_FINGER = 2  # joints that a gripper may add beyond the tool frame


def candidates(tree: Tree) -> list[str]:
    """The ends of the tree that could be a tip, those behind the most joints first.

    Sensors and mounts part of the way along an arm are left out, and so is all that never moves.
    """
    parents = {joint.parent for joint in tree.joints}
    chains = {
        link: {joint.name for joint in tree.path_to(link) if joint.moves}
        for link in tree.links
        if link not in parents
    }

    def beyond(link: str) -> int:
        return max(len(other - chains[link]) for other in chains.values() if other >= chains[link])

    ends = [link for link in chains if beyond(link) <= (_FINGER if _TOOL_NAME.search(link) else 0)]
    named = [link for link in ends if _TOOL_NAME.search(link)]
    if named and all(any(len(chains[link] - chains[tool]) <= _FINGER for tool in named) for link in ends):
        ends = named
    return sorted(ends, key=lambda link: -len(chains[link]))


def only_tip(tree: Tree) -> str:
    first, *others = candidates(tree)
    if others:
        raise InputError(
            f"{tree.name} has several ends, so name one as tip: {', '.join([first, *others])}.", "tip"
        )
    if len(tree.links.keys() - {joint.parent for joint in tree.joints}) > 1:
        log.warning("%s: no tip is named, so it is %s.", tree.name, first)
    return first
