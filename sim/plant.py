"""An arm in a PyBullet world, and the measurements taken from it."""

from dataclasses import replace

import numpy as np

from cliklab.robots.arm import Arm
from cliklab.robots.arrays import Matrix, Vector
from cliklab.robots.inertia import Inertia
from cliklab.robots.tree import Joint, Link, Placement, Tree
from cliklab.sim.bullet import Client

_WORLD, _TOOL = "<world>", "<tool>"
_UNLIMITED = 1e9


def mounted(arm: Arm, bodies: Tree, payload: float = 0.0, drawn: bool = False, solid: bool = False) -> Tree:
    """The arm's bodies as PyBullet gets them: on their base pose, with a link for the tool frame.

    The tool link's centre of mass is its origin, because PyBullet reports only that in double precision.
    """
    stand = Joint("<base>", "fixed", _WORLD, bodies.root, arm.base)
    links = {_WORLD: Link(_WORLD), **bodies.links}
    tree, placed = Tree(bodies.name, _WORLD, links, (stand, *bodies.joints)).welded({})
    carrier, T_link_tool = Placement(placed[arm.tool.link].link, placed[arm.tool.link].pose @ arm.tool.pose)
    links = {
        name: replace(link, visuals=link.visuals * drawn, collisions=link.collisions * solid)
        for name, link in tree.links.items()
    }
    links[_WORLD] = replace(links[_WORLD], inertia=Inertia())
    links[_TOOL] = Link(_TOOL, Inertia(payload))
    return Tree(tree.name, _WORLD, links, (*tree.joints, Joint(_TOOL, "fixed", carrier, _TOOL, T_link_tool)))


class Plant:
    """A loaded arm. Its motors are the joints that move, mimic joints included, in PyBullet's order."""

    def __init__(self, client: Client, tree: Tree, free: list[str]) -> None:
        self.client = client
        self.body = client.load(tree)
        index = {client.getJointInfo(self.body, i)[1].decode(): i for i in range(len(tree.joints))}
        motors = sorted((joint for joint in tree.joints if joint.moves), key=lambda joint: index[joint.name])
        self.motors = [index[joint.name] for joint in motors]
        self.effort: Vector = np.minimum([joint.effort for joint in motors], _UNLIMITED)
        self.free = [[joint.name for joint in motors].index(name) for name in free]
        self.tool_link = index[_TOOL]
        self.links = {joint.child: index[joint.name] for joint in motors}
        self._source = [free.index(joint.drive.leader) for joint in motors]
        self._ratio = np.array([joint.drive.ratio for joint in motors])
        self._offset: Vector = np.array([joint.drive.offset for joint in motors])

    def motor_rates(self, dq: Matrix) -> Matrix:
        return np.asarray(dq[..., self._source] * self._ratio)

    def motor_positions(self, q: Matrix) -> Matrix:
        return self.motor_rates(q) + self._offset

    def place(self, q: Vector) -> None:
        """Put the arm at its start, at rest. Nothing but its motors moves it afterwards."""
        for motor, value in zip(self.motors, self.motor_positions(q), strict=True):
            self.client.resetJointState(self.body, motor, value)

    def state(self) -> tuple[tuple[float, ...], tuple[float, ...], tuple[float, ...]]:
        """Positions, rates, and the efforts that the motors gave in the last step."""
        q, dq, _, effort = zip(*self.client.getJointStates(self.body, self.motors), strict=True)
        return q, dq, effort

    def tool(self) -> tuple[float, ...]:
        """The tool's position and quaternion (x, y, z, w)."""
        state = self.client.getLinkState(self.body, self.tool_link, 0, 1)  # 1: or the pose is a step old
        return (*state[0], *state[1])
