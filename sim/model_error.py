"""A simulated robot that differs from the model which the IK and the controller hold."""

from collections.abc import Mapping
from dataclasses import replace

from cliklab.core.arrays import Matrix
from cliklab.core.errors import InputError, choose
from cliklab.core.geometry.inertia import Inertia
from cliklab.core.geometry.transforms import transform
from cliklab.robots.kinds.linkage import Linkage
from cliklab.robots.kinds.robot import Robot
from cliklab.robots.model.tree import Tree

Error = float | Mapping[str, float] | None


def _factors(robot: Robot, error: Error, key: str) -> dict[str, float]:
    """For each rigid body. Links that are fixed to each other are one body."""
    bodies = robot.bodies
    if not isinstance(error, Mapping):
        return {bodies.root: 1.0} | {joint.child: 1 + (error or 0.0) for joint in bodies.joints}
    body_of = robot.body_of() if isinstance(robot, Linkage) else {name: name for name in bodies.links}
    given: dict[str, float] = {}
    for name, value in error.items():
        body = body_of[choose("link", name, body_of, key, name)]
        if given.setdefault(body, value) != value:
            raise InputError("is fixed to a link that was given another value.", key, name)
    return {link: 1 + given.get(link, 0.0) for link in bodies.links}


def with_model_error(
    robot: Robot, bodies: Tree, mass_error: Error, length_error: Error
) -> tuple[Robot, Tree]:
    """A longer link carries its joints, its tool and its centre of mass farther out. Its shapes stay."""
    if not mass_error and not length_error:
        return robot, bodies
    if length_error and not all(joint.driven for joint in bodies.joints):
        raise InputError(f"needs a rigid open chain, but {robot.name} is {robot.family}.", "length_error")
    mass, length = _factors(robot, mass_error, "mass_error"), _factors(robot, length_error, "length_error")

    def stretched(T: Matrix, link: str) -> Matrix:
        return transform(length[link] * T[:3, 3], T[:3, :3])

    links = {}
    for name, link in bodies.links.items():
        own = link.inertia
        inertia = Inertia(mass[name] * own.mass, length[name] * own.com, mass[name] * own.tensor)
        links[name] = replace(link, inertia=inertia)
    joints = tuple(replace(joint, origin=stretched(joint.origin, joint.parent)) for joint in bodies.joints)
    tools = [tool._replace(pose=stretched(tool.pose, tool.link)) for tool in robot.tools]
    return robot.changed(tools=tools), replace(bodies, links=links, joints=joints)
