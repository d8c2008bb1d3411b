"""Which links of a tree could run into each other or into an obstacle, and the shapes that they are tested by."""

import itertools
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from cliklab.core.arrays import Vector
from cliklab.core.errors import InputError, log
from cliklab.core.geometry.meshes import load_mesh
from cliklab.robots.kinds.capabilities import Floating
from cliklab.robots.kinds.robot import Robot
from cliklab.robots.model.tree import Link, Tree

# Links with fewer joints than this between them overlap by design, or are kept apart by joint limits.
_JOINTS_APART = 3
_GIANT = 20  # times the robot's size


def distant_links(bodies: Tree, joints: int = _JOINTS_APART) -> list[tuple[str, str]]:
    """The pairs of links that could run into each other: those with at least so many joints between them."""
    paths = {link: {joint.name for joint in bodies.path_to(link)} for link in bodies.links}
    return [(a, b) for a, b in itertools.combinations(paths, 2) if len(paths[a] ^ paths[b]) >= joints]


def exposed_links(robot: Robot, normal: Vector | None) -> list[str]:
    """The links that must keep clear of an obstacle, which is a plane if it has a normal.

    They are those that move. A first link may stand on a plane.
    """
    bodies, to_plane = robot.bodies, normal is not None
    if isinstance(robot, Floating) and robot.root_can_meet(normal):
        return list(bodies.links)
    return [
        joint.child for joint in bodies.joints if not to_plane or joint.slides or joint.parent != bodies.root
    ]


def with_readable_shapes(bodies: Tree, reach: float, among_obstacles: bool) -> Tree:
    """A collision mesh that cannot be read is an error among obstacles. Otherwise it is left out, with a note."""
    links = {}
    for name, link in bodies.links.items():
        kept = []
        for shape in link.collisions:
            try:
                size = 0.0
                if shape.file:
                    size = float(np.ptp(load_mesh(shape.file).vertices * shape.size, axis=0).max())
            except InputError as error:
                if among_obstacles:
                    raise
                log.warning("%s is tested for collision without a shape: %s", name, error)
                continue
            if size > _GIANT * max(reach, 1.0):
                note = 'The mesh %s is %.3g m across. For millimetres give it scale="0.001 0.001 0.001".'
                log.warning(note, shape.file, size)
            kept.append(shape)
        links[name] = replace(link, collisions=tuple(kept))
    if among_obstacles and (
        bare := [joint.child for joint in bodies.joints if _is_untested(links[joint.child])]
    ):
        log.warning("These links have no collision shape, so no obstacle meets them: %s.", ", ".join(bare))
    return replace(bodies, links=links)


def _is_untested(link: Link) -> bool:
    """One with neither looks nor mass is only the cross between two joint axes."""
    return not link.collisions and bool(link.visuals or link.inertia.mass > 0.01)


def hull_note(bodies: Tree, links: Iterable[str]) -> str:
    """For a finding about these links, which may be false where one is hollow."""
    has_mesh = any(
        shape.file and not shape.exact
        for name in links
        if name in bodies.links
        for shape in bodies.links[name].collisions
    )
    return ", taking each mesh as its convex hull" if has_mesh else ""
