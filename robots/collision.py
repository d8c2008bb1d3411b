"""Which links of a tree could run into each other, or into an obstacle."""

import itertools

from cliklab.robots.tree import Tree

# Links with fewer joints than this between them overlap by design, or are kept apart by joint limits.
_JOINTS_APART = 3


def distant_links(bodies: Tree) -> list[tuple[str, str]]:
    """The pairs of links that could run into each other."""
    paths = {link: {joint.name for joint in bodies.path_to(link)} for link in bodies.links}
    return [(a, b) for a, b in itertools.combinations(paths, 2) if len(paths[a] ^ paths[b]) >= _JOINTS_APART]


def exposed_links(bodies: Tree, floating: bool, to_plane: bool) -> list[str]:
    """The links that must keep clear of an obstacle: those that move. A first link may stand on a plane."""
    if floating:
        return list(bodies.links)
    return [
        joint.child for joint in bodies.joints if not to_plane or joint.slides or joint.parent != bodies.root
    ]
