"""A robot in a PyBullet world, and the measurements taken from it."""

import operator
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from cliklab.core.arrays import Array, Matrix, Vector
from cliklab.core.errors import InputError
from cliklab.core.geometry.inertia import Inertia
from cliklab.core.geometry.rotations import matrix_from_quaternion, quaternion_from_matrix
from cliklab.core.geometry.transforms import inverse, transform
from cliklab.robots.kinds.robot import Robot
from cliklab.robots.model.tree import Joint, Link, Placement, Tree
from cliklab.sim.bullet import Client

_WORLD = "<world>"
_UNLIMITED = 1e9

Reading = tuple[float, ...]


def poses_of(readings: Array) -> Array:
    """4 x 4 poses from PyBullet's position and quaternion (x, y, z, w), along the last axis."""
    return transform(readings[..., :3], matrix_from_quaternion(readings[..., [6, 3, 4, 5]]))


def position_and_quaternion(T: Matrix) -> tuple[list[float], list[float]]:
    w, *xyz = quaternion_from_matrix(T)
    return T[:3, 3].tolist(), [*xyz, w]


def _for_pybullet(
    robot: Robot, bodies: Tree, tools: Sequence[Placement], payload: float, drawn: bool, solid: bool
) -> Tree:
    """The bodies on their base pose, unless they float, with a link for each tool frame.

    A tool link's centre of mass is its origin, because PyBullet reports only that in double precision.
    """
    if not robot.floats:
        stand = Joint("<base>", "fixed", _WORLD, bodies.root, robot.base)
        bodies, placed = Tree(
            bodies.name, _WORLD, {_WORLD: Link(_WORLD), **bodies.links}, (stand, *bodies.joints)
        ).welded({})
        bodies = replace(
            bodies, links={**bodies.links, _WORLD: replace(bodies.links[_WORLD], inertia=Inertia())}
        )
        tools = [Placement(placed[link].link, placed[link].pose @ pose) for link, pose in tools]
    hidden: dict[str, Any] = ({} if drawn else {"visuals": ()}) | ({} if solid else {"collisions": ()})
    links = {name: replace(link, **hidden) for name, link in bodies.links.items()}
    ends = [Joint(f"<tool{i}>", "fixed", link, f"<tool{i}>", pose) for i, (link, pose) in enumerate(tools)]
    links |= {
        end.name: Link(end.name, Inertia(payload / robot.hands * (i < robot.hands)))
        for i, end in enumerate(ends)
    }
    return replace(bodies, links=links, joints=(*bodies.joints, *ends))


class Plant:
    """A loaded robot. Its motors are the driven joints, mimic joints included, in PyBullet's order."""

    def __init__(
        self,
        client: Client,
        robot: Robot,
        bodies: Tree,
        payload: float = 0.0,
        drawn: bool = False,
        solid: bool = False,
    ) -> None:
        tree = _for_pybullet(robot, bodies, robot.tools, payload, drawn, solid)
        self.tree, self.client, self.body = tree, client, client.load(tree, fixed=not robot.floats)
        self._tool, self._is_released = tree.joints[len(bodies.joints)], False
        index = {client.getJointInfo(self.body, i)[1].decode(): i for i in range(len(tree.joints))}
        self.links = {bodies.root: -1} | {joint.child: index[joint.name] for joint in bodies.joints}
        self.joints = [index[joint.name] for joint in bodies.joints]  # all that move, in the tree's order
        self.tool_links = [index[f"<tool{i}>"] for i in range(len(robot.tools))]
        motors = sorted(
            (joint for joint in bodies.joints if joint.driven), key=lambda joint: index[joint.name]
        )
        self.drives, self.motors = motors, [index[joint.name] for joint in motors]
        self.effort: Vector = np.minimum([joint.effort for joint in motors], _UNLIMITED)
        self.min_effort: Vector = np.maximum([joint.min_effort for joint in motors], -_UNLIMITED)
        self.free = [[joint.name for joint in motors].index(name) for name in robot.joint_names]
        self.leaders = [robot.joint_names.index(joint.drive.leader) for joint in motors]
        self._leaders = np.array(self.leaders)
        self._ratio = np.array([joint.drive.ratio for joint in motors])
        self._offset: Vector = np.array([joint.drive.offset for joint in motors])
        self._is_plain = (self._ratio == 1).all() and not self._offset.any()
        # Each motor that only follows another by a gear, with that one and the ratio.
        self.coupled = [
            (i, self.free[self.leaders[i]], joint.drive.ratio)
            for i, joint in enumerate(motors)
            if joint.coupled
        ]
        self._add_gears()
        self.preload: list[float] | None = None  # what a servo applies beside PyBullet's motors
        root = bodies.links[bodies.root].inertia
        self.T_root_centre = transform(root.com, root.principal()[1])  # PyBullet poses a base by this frame
        if passive := [index[joint.name] for joint in bodies.joints if not joint.driven]:
            client.setJointMotorControlArray(
                self.body, passive, client.VELOCITY_CONTROL, forces=[0.0] * len(passive)
            )

    def _add_gears(self) -> None:
        """PyBullet holds the first joint's rate plus gearRatio times the second's at zero."""
        client, origin = self.client, [0.0, 0.0, 0.0]
        for follower, leader, ratio in self.coupled:
            ends = self.body, self.motors[follower], self.body, self.motors[leader]
            gear = client.createConstraint(*ends, client.JOINT_GEAR, [1.0, 0.0, 0.0], origin, origin)
            client.changeConstraint(gear, gearRatio=-ratio, maxForce=_UNLIMITED, erp=0.0)

    def carry(self, load: Inertia, clear: Callable[[], None]) -> None:
        """From now on the tool's link has this inertia too, which is given in the tool's frame.

        PyBullet can neither move a link's centre of mass, nor have its inverse dynamics see a new mass. So `clear` empties
        the world, and the arm is loaded anew with the positions and rates that it had.
        """
        (q, dq), tool, links = self.mechanism(), self._tool, self.tree.links
        carrier = replace(links[tool.parent], inertia=links[tool.parent].inertia + load.moved(tool.origin))
        clear()
        self.body = self.client.load(replace(self.tree, links={**links, tool.parent: carrier}))
        for joint, value, rate in zip(self.joints, q, dq, strict=True):
            self.client.resetJointState(self.body, joint, value, rate)
        self._add_gears()
        if self._is_released:
            self.release_motors()

    def at_drives(self, efforts: Vector, power: int = 1) -> Vector:
        """With each coupled joint's effort moved to its leader. A damper is moved with the power 2 of the ratio."""
        if self.coupled:
            efforts = efforts.copy()
            for follower, leader, ratio in self.coupled:
                efforts[leader], efforts[follower] = efforts[leader] + ratio**power * efforts[follower], 0.0
        return efforts

    def mobility(self, inertia: Matrix) -> Matrix:
        """The inverse of a mass matrix, within the motions that the gears allow."""
        mobility: Matrix = np.linalg.inv(inertia).astype(float, copy=False)
        for follower, leader, ratio in self.coupled:
            slip = mobility[follower] - ratio * mobility[leader]
            mobility -= np.outer(slip, slip) / (slip[follower] - ratio * slip[leader])
        return mobility

    def effort_range(self) -> tuple[Vector, Vector]:
        """The least and the greatest of each motor. A coupled joint has no limit to meet, but no motor either."""
        has_motor = np.array([not joint.coupled for joint in self.drives])
        return self.min_effort * has_motor, self.effort * has_motor

    def motor_rates(self, dq: Matrix) -> Matrix:
        return np.asarray(dq.take(self._leaders, axis=-1) * self._ratio)

    def motor_positions(self, q: Matrix) -> Matrix:
        if self._is_plain:  # a shortcut for feedback, which asks at every step
            return q.take(self._leaders, axis=-1)
        return self.motor_rates(q) + self._offset

    def place(self, q: Vector, T_world_root: Matrix | None = None) -> None:
        """Put the robot somewhere, at rest. A run does this once; from then on only forces move it."""
        self.place_joints(self.motors, self.motor_positions(q))
        if T_world_root is not None:
            self.client.resetBasePositionAndOrientation(
                self.body, *position_and_quaternion(T_world_root @ self.T_root_centre)
            )

    def place_joints(self, joints: Sequence[int], values: Vector) -> None:
        for joint, value in zip(joints, values.tolist(), strict=True):
            self.client.resetJointState(self.body, joint, value)

    def state(self) -> tuple[Reading, Reading, Reading]:
        """The motors' positions and rates, and the efforts that they gave in the last step."""
        q, dq, _, effort = zip(*self.client.getJointStates(self.body, self.motors), strict=True)
        return q, dq, tuple(map(operator.add, effort, self.preload)) if self.preload else effort

    def release_motors(self) -> None:
        """From now on only `apply` drives them."""
        client, self._is_released = self.client, True
        client.setJointMotorControlArray(
            self.body, self.motors, client.VELOCITY_CONTROL, forces=[0.0] * len(self.motors)
        )

    def apply(self, efforts: list[float]) -> None:
        self.client.setJointMotorControlArray(
            self.body, self.motors, self.client.TORQUE_CONTROL, forces=efforts
        )

    def inverse_dynamics(self, q: Sequence[float], dq: Sequence[float], ddq: Sequence[float]) -> Vector:
        """PyBullet is given lists only: NumPy arrays crash it here."""
        try:
            return np.array(self.client.calculateInverseDynamics(self.body, list(q), list(dq), list(ddq)))
        except SystemError:
            raise InputError(
                "PyBullet's inverse dynamics refuse this robot's inertias. Use sim.control: position, with ideal drives."
            ) from None

    def mass_matrix(self, q: Sequence[float]) -> Matrix:
        return np.array(self.client.calculateMassMatrix(self.body, list(q)))

    def mechanism(self) -> tuple[Reading, Reading]:
        """The positions and rates of all joints, passive ones too."""
        q, dq, _, _ = zip(*self.client.getJointStates(self.body, self.joints), strict=True)
        return q, dq

    def tool(self, which: int = 0) -> Reading:
        """A tool's position and quaternion."""
        state = self.client.getLinkState(self.body, self.tool_links[which], 0, 1)  # 1: or it is a step old
        return (*state[0], *state[1])

    def root(self) -> Reading:
        position, quaternion = self.client.getBasePositionAndOrientation(self.body)
        return (*position, *quaternion)

    def root_poses(self, readings: Matrix) -> Array:
        return poses_of(readings) @ inverse(self.T_root_centre)
