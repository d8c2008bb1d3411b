"""The joints' limits along a joint path, in terms of how fast its parameter s runs."""

from typing import NamedTuple

import numpy as np

from cliklab.core.arrays import Matrix, Vector
from cliklab.robots.checks.efforts import Dynamics, carried_masses
from cliklab.robots.kinds.robot import Robot
from cliklab.robots.model.dynamics import efforts_along
from cliklab.robots.scene.scene import Scene

_EFFORT_SHARE = 0.985  # the rest is for the servo, which sees the motion in steps
_ONE_SIDED = 100  # times the one end of a range of efforts: this stands in for an end that it lacks


class DriveLimits(NamedTuple):
    """A robot's limits, with all that decides how much of them a motion takes."""

    robot: Robot
    scene: Scene
    dynamics: Dynamics


class PathLimits(NamedTuple):
    """A column for each limit on acceleration or effort: |a s'' + b s'^2 + c + d s'| <= 1, at each row."""

    a: Matrix
    b: Matrix
    c: Matrix
    d: Matrix


def path_limits(limits: DriveLimits, q: Matrix, dq: Matrix, ddq: Matrix) -> tuple[PathLimits, list[str]]:
    """From the joint values and their derivatives by s. Each column comes with its name."""
    robot, scene, dynamics = limits
    columns = {
        f"acceleration of {joint.name}": np.array([dq[:, j], ddq[:, j], *np.zeros((2, len(q)))])
        / joint.acceleration
        for j, joint in enumerate(robot.joints)
        if joint.acceleration < np.inf
    }
    chain, masses = robot.kinematics([None]).chain, carried_masses(robot, scene, dynamics.real_drives)
    frictionless, still, no_gravity = masses._replace(drive=masses.drive * [1, 0, 0]), 0 * q, np.zeros(3)
    states = (no_gravity, q, still, dq), (no_gravity, q, dq, ddq), (dynamics.gravity, q, still, still)
    parts = np.array([efforts_along(chain, frictionless, *state) for state in states])
    for i, joint in enumerate(robot.bodies.joints):
        ends = _EFFORT_SHARE * np.array([joint.min_effort, joint.effort])
        if np.isfinite(ends).any():
            far = _ONE_SIDED * (np.abs(ends).min() + 1.0)
            low, high = np.where(np.isfinite(ends), ends, [-far, far])
            (_, viscous, coulomb), rate = masses.drive[1 + i], chain.ratio[1 + i] * dq[:, chain.joint[1 + i]]
            for other in set(np.flatnonzero(masses.driver == 1 + i)) - {1 + i}:  # coupled joints
                viscous += chain.ratio[other] ** 2 * masses.drive[other, 1]
                coulomb += abs(chain.ratio[other]) * masses.drive[other, 2]
            own = np.vstack([parts[:, :, i], viscous * rate])
            own[2] += coulomb * np.sign(rate) - (low + high) / 2
            columns[f"effort of {joint.name}"] = own / max((high - low) / 2, 1e-12)
    a, b, c, d = np.ascontiguousarray(np.reshape([*columns.values()], (-1, 4, len(q))).transpose(1, 2, 0))
    return PathLimits(a, b, c, d), list(columns)


def slowing_needs(
    robot: Robot, rates: Matrix, inertial: Matrix, static: Matrix, viscous: Matrix, jerks: Matrix
) -> Matrix:
    """By what factor each limit would have a motion slowed, at each sample: speed, the path's limits, and jerk."""
    forces = np.zeros(static.shape)
    for side in (-1, 1):  # the larger root of (1 - static) k^2 - viscous k - inertial
        room, half = 1 - side * static.clip(-0.999, 0.999), side * viscous / 2
        square = half**2 + room * side * inertial
        forces = np.maximum(forces, (square >= 0) * (half + np.sqrt(np.abs(square))) / room)
    of_jerk = np.cbrt(np.abs(jerks) / [joint.jerk for joint in robot.joints])
    return np.hstack([np.abs(rates) / robot.max_speed, forces, of_jerk])


def excess(limits: DriveLimits, q: Matrix, dt: float) -> Vector:
    """The largest such factor in each step of sampled joint values that begin at rest."""
    if len(q) < 2:
        return np.zeros(0)
    padded = np.vstack([q[:1], q[:1], q])
    dq, ddq, jerks = (np.diff(padded, order, axis=0)[3 - order :] / dt**order for order in (1, 2, 3))
    (_, inertial, static, viscous), _ = path_limits(limits, q[:-1], dq - dt / 2 * ddq, ddq)
    return np.asarray(slowing_needs(limits.robot, dq, inertial, static, viscous, jerks).max(axis=1))
