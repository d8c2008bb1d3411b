"""An arm on a free-floating spacecraft, whose momentum stays zero (survey, eqs 77 to 87)."""

from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from cliklab.core.arrays import Matrices, Matrix, Vector
from cliklab.core.geometry.rotations import X, Y, Z, skew
from cliklab.core.geometry.vectors import add, cross, placed, rotated, scale, subtract, triple, unrotated
from cliklab.core.kernels import compiled, kernel
from cliklab.robots.arm_builder import ArmBuilder, Mount
from cliklab.robots.families.vehicle import BoxKeys, Vehicle
from cliklab.robots.kinematics import Chain, body_inertias, joint_twist, place_bodies
from cliklab.robots.masses import with_usable_masses
from cliklab.robots.robot import Robot


class Masses(NamedTuple):
    """Of each body of a chain, in its own frame."""

    mass: Vector
    com: Matrix
    tensor: Matrices


@kernel
def momentum(chain: Chain, masses: Masses, q: Vector) -> tuple[Matrix, Matrix, Matrix, Vector]:
    """Ms and Me of Ms ws + Me q' = 0 (eq. 85), and the centre of mass with its Jacobian, all in the root's frame.

    The paper does not give them. With d a body's centre from the common one, and Jv, Jw its Jacobians on a
    fixed base, Ms is the sum of I - m S(d)^2, and Me that of I Jw + m S(d) Jv.
    """
    bodies = chain.origin.copy()
    for i in range(3):
        for j in range(4):
            bodies[0, i, j] = 1.0 if i == j else 0.0
    place_bodies(chain, q, bodies)
    total, centre = 0.0, (0.0, 0.0, 0.0)
    for body in range(len(bodies)):
        total += masses.mass[body]
        centre = add(centre, scale(masses.mass[body], placed(bodies[body], triple(masses.com[body], 0))))
    centre = scale(1 / total, centre)

    Ms, Me, J_centre = np.zeros((3, 3)), np.zeros((3, len(q))), np.zeros((3, len(q)))
    for body in range(len(bodies)):
        T, mass, tensor = bodies[body], masses.mass[body], masses.tensor[body]
        point = placed(T, triple(masses.com[body], 0))
        d = subtract(point, centre)
        for j, axis in enumerate((X, Y, Z)):
            about = add(
                rotated(T, rotated(tensor, unrotated(T, axis))), scale(mass, cross(d, cross(axis, d)))
            )
            for i in range(3):
                Ms[i, j] += about[i]
        carrier = body
        while carrier > 0:
            linear, angular = joint_twist(chain, bodies, carrier, point)
            about = add(rotated(T, rotated(tensor, unrotated(T, angular))), scale(mass, cross(d, linear)))
            for i in range(3):
                Me[i, chain.joint[carrier]] += about[i]
                J_centre[i, chain.joint[carrier]] += mass / total * linear[i]
            carrier = chain.parent[carrier]
    return Ms, Me, J_centre, np.array(centre)


class Spacecraft(Vehicle):
    """Its Jacobian is the generalized one (eq. 87)."""

    family = "an arm on a spacecraft"
    weightless = True
    fixed_base = False  # whether the IK pretends that the base stays still

    @cached_property
    def _model(self) -> tuple[Chain, Masses]:
        inertias = body_inertias(with_usable_masses(self.bodies, floating=True))
        return self.chain([self.tool]), Masses(
            *(np.array([getattr(each, name) for each in inertias]) for name in Masses._fields)
        )

    def momentum(self, q: Vector) -> tuple[Matrix, Matrix, Matrix, Vector]:
        return compiled(momentum)(*self._model, q[: len(self.joints)])

    def root_rates(self, q: Vector) -> Matrix:
        """The base turns by -Ms^-1 Me q' (eq. 90), and shifts so that the centre of mass stays (eq. 81)."""
        if self.fixed_base:
            return np.zeros((6, len(self.joints)))
        Ms, Me, J_centre, centre = self.momentum(q)
        angular = -np.linalg.solve(Ms, Me)
        return np.vstack([skew(centre) @ angular - J_centre, angular])

    def exact(self) -> Self:
        return self.changed(fixed_base=False) if self.fixed_base else self


def _build(arm: ArmBuilder) -> Robot:
    robot = Spacecraft(arm, BoxKeys.model_construct(**arm.vehicle))
    return robot.changed(fixed_base=arm.simplified("generalized", "fixed_base"))


MOUNT = Mount(_build, ("vehicle", "jacobian"), vehicle=BoxKeys)
