"""The joints' limits along a joint path, in terms of how fast its parameter s runs."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from cliklab.core.arrays import Matrix, Vector
from cliklab.core.geometry.inertia import Inertia
from cliklab.robots.dynamics import joint_efforts
from cliklab.robots.masses import with_usable_masses
from cliklab.robots.robot import Robot

_EFFORT_SHARE = 0.985  # the rest is for the servo, which sees the motion in steps


class Load(NamedTuple):
    gravity: Vector
    payload: float


class PathLimits(NamedTuple):
    """A column for each limit on acceleration or effort: |a s'' + b s'^2 + c| <= 1, at each row."""

    a: Matrix
    b: Matrix
    c: Matrix
    names: list[str]


def path_limits(robot: Robot, load: Load, q: Matrix, dq: Matrix, ddq: Matrix) -> PathLimits:
    """From the joint values and their derivatives by s."""
    columns = {
        f"acceleration of {joint.name}": np.array([dq[:, j], ddq[:, j], np.zeros(len(q))])
        / joint.acceleration
        for j, joint in enumerate(robot.joints)
        if joint.acceleration < np.inf
    }
    tree = with_usable_masses(robot.bodies)
    for link, pose in robot.tools[: robot.hands]:
        carried = tree.links[link].inertia + Inertia(load.payload / robot.hands, pose[:3, 3])
        tree = replace(tree, links={**tree.links, link: replace(tree.links[link], inertia=carried)})

    def efforts(rates: Matrix, accelerations: Matrix, gravity: Vector) -> dict[str, Vector]:
        free = dict(zip(robot.joint_names, np.transpose([q, rates, accelerations], (2, 0, 1)), strict=True))
        motions = {
            each.name: each.drive.ratio * free[each.drive.leader] + [[each.drive.offset], [0], [0]]
            for each in tree.joints
        }
        return joint_efforts(tree, motions, gravity)

    parts = (
        efforts(0 * q, dq, np.zeros(3)),
        efforts(dq, ddq, np.zeros(3)),
        efforts(0 * q, 0 * q, load.gravity @ robot.base[:3, :3]),
    )
    for joint in tree.joints:
        if joint.effort < np.inf:
            columns[f"effort of {joint.name}"] = np.array([part[joint.name] for part in parts]) / (
                _EFFORT_SHARE * joint.effort
            )
    a, b, c = np.ascontiguousarray(np.reshape([*columns.values()], (-1, 3, len(q))).transpose(1, 2, 0))
    return PathLimits(a, b, c, list(columns))


def slowing_needs(robot: Robot, rates: Matrix, inertial: Matrix, static: Matrix, jerks: Matrix) -> Matrix:
    """By what factor each limit would have a motion slowed, at each sample: speed, the path's limits, and jerk."""
    forces = np.sqrt(inertial / (np.copysign(1, inertial) - static.clip(-0.999, 0.999)))
    return np.hstack(
        [
            np.abs(rates) / robot.max_speed,
            forces,
            np.cbrt(np.abs(jerks) / [joint.jerk for joint in robot.joints]),
        ]
    )


def excess(robot: Robot, load: Load, q: Matrix, dt: float) -> float:
    """The largest such factor for sampled joint values that begin at rest."""
    padded = np.vstack([q[:1], q[:1], q])
    dq, ddq, jerks = (np.diff(padded, order, axis=0)[3 - order :] / dt**order for order in (1, 2, 3))
    _, inertial, static, _ = path_limits(robot, load, q[:-1], dq - dt / 2 * ddq, ddq)
    return float(slowing_needs(robot, dq, inertial, static, jerks).max())
