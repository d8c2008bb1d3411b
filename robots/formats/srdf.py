"""MoveIt's SRDF, of which only the pairs of links that may touch are read."""

from dataclasses import replace
from pathlib import Path

from cliklab.core.errors import InputError, log
from cliklab.core.files.text import read_text
from cliklab.core.files.xml import read_xml
from cliklab.robots.model.tree import Tree


def with_srdf(tree: Tree, file: Path) -> Tree:
    """A link with `disable_default_collisions` may touch any other, but for those of `enable_collisions`."""
    root = read_xml(read_text(file), file)
    if any(child.tag.startswith("xacro:") for child in root.children):
        raise InputError(f"{file.name} is a xacro file. Expand it first, and give the SRDF that this writes.")
    if root.tag != "robot" or root.first("link"):
        raise InputError(
            f"{file.name} is no SRDF, which has <disable_collisions> within <robot>, and no <link>."
        )

    def listed(tag: str) -> set[frozenset[str]]:
        return {frozenset((each.text("link1"), each.text("link2"))) for each in root.all(tag)}

    lone = {each.text("link") for each in root.all("disable_default_collisions")}
    pairs = {frozenset((link, other)) for link in lone for other in tree.links} - listed("enable_collisions")
    pairs |= listed("disable_collisions")
    known = {pair for pair in pairs if pair <= tree.links.keys()}
    strangers = ", ".join(sorted(set().union(*pairs) - tree.links.keys())[:6])
    if pairs and not known:
        raise InputError(
            f"{file.name} is for another robot: {tree.name} has none of its pairs, nor {strangers}."
        )
    if strangers:
        log.info("%s names links that %s lacks, such as %s.", file.name, tree.name, strangers)
    if not pairs:
        log.warning("%s lists no links that may touch.", file.name)
    return replace(tree, may_touch=tree.may_touch | known)
