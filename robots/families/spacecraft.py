"""An arm on a free-floating spacecraft, whose momentum stays zero (survey, eqs 77 to 87)."""

from typing import NamedTuple, Self

import numpy as np

from cliklab.core.arrays import Matrices, Matrix, Triple, Vector
from cliklab.core.geometry.rotations import X, Y, Z
from cliklab.core.geometry.transforms import write_pose
from cliklab.core.geometry.vectors import (
    add,
    column,
    combined,
    cross,
    placed,
    rotated,
    scale,
    solved,
    subtract,
    triple,
    unit_axis,
    unrotated,
)
from cliklab.core.kernels import borrowed, kernel, packed, part_entry, unpacked
from cliklab.robots.building.arm_builder import ArmBuilder, Mount
from cliklab.robots.families.vehicle import BoxKeys, Vehicle
from cliklab.robots.kinds.capabilities import Simplified
from cliklab.robots.kinds.robot import FrameNames, Robot
from cliklab.robots.model.kinematics import (
    Chain,
    Frames,
    Kinematics,
    body_inertias,
    joint_twist,
    measure,
    measure_with_differenced_bias,
    place_bodies,
    twist_of,
    write_column,
)
from cliklab.robots.model.masses import with_usable_masses
from cliklab.robots.model.moving_root import STILL, add_root_motion, advance_free_root, place_free_root


class _Masses(NamedTuple):
    """Of each body of a chain, in its own frame."""

    mass: Vector
    com: Vector  # three numbers per body
    tensor: Vector  # and nine
    is_held: bool  # whether the base is taken to stay still


@kernel
def _spun(T: Matrix, tensors: Vector, body: int, omega: Triple) -> Triple:
    """A body's angular momentum about its own centre."""
    rows = triple(tensors, 9 * body), triple(tensors, 9 * body + 3), triple(tensors, 9 * body + 6)
    return rotated(T, combined(rows[0], rows[1], rows[2], unrotated(T, omega)))


@kernel
def _add_to(A: Matrix, j: int, values: Triple) -> None:
    A[0, j], A[1, j], A[2, j] = add(column(A, j), values)


@kernel
def momentum(chain: Chain, bodies: Matrices, Ms: Matrix, by_joints: Matrix) -> Triple:
    """Write Ms and Me of Ms ws + Me q' = 0 (eq. 85) for bodies at these poses, and return their centre of mass.

    `by_joints` gets the Jacobian of that centre on a fixed base, and under it Me. The paper does not give them. With d a
    body's centre from the common one, and Jv, Jw its Jacobians, Ms is the sum of I - m S(d)^2, and Me that of I Jw + m
    S(d) Jv.
    """
    masses, total, centre = unpacked(_Masses, chain.values), 0.0, STILL
    for body in range(len(bodies)):
        total += masses.mass[body]
        centre = add(centre, scale(masses.mass[body], placed(bodies[body], triple(masses.com, 3 * body))))
    centre = scale(1 / total, centre)
    by_joints[:] = 0.0
    # For each body with all that it carries, about the centre: columns for its inertia and its first moment, and its mass.
    sums = np.zeros((len(bodies), 3, 5))
    for body in range(len(bodies) - 1, -1, -1):
        T, mass, own = bodies[body], masses.mass[body], sums[body]
        d = subtract(placed(T, triple(masses.com, 3 * body)), centre)
        for j in range(3):
            orbit = scale(mass, cross(d, cross(unit_axis(j), d)))
            _add_to(own, j, add(_spun(T, masses.tensor, body, unit_axis(j)), orbit))
        _add_to(own, 3, scale(mass, d))
        own[0, 4] += mass
        if body:
            j = chain.joint[body]
            linear, angular = joint_twist(chain, bodies, body, centre)
            moment = column(own, 3)
            _add_to(by_joints, j, scale(1 / total, add(scale(own[0, 4], linear), cross(angular, moment))))
            spin = combined(column(own, 0), column(own, 1), column(own, 2), angular)
            _add_to(by_joints[3:], j, add(spin, cross(moment, linear)))
            for k in range(5):
                _add_to(sums[chain.parent[body]], k, column(own, k))
    for j in range(3):
        Ms[0, j], Ms[1, j], Ms[2, j] = column(sums[0], j)
    return centre


@kernel
def _write_reaction(chain: Chain, bodies: Matrices, J: Matrix) -> None:
    """The base's Jacobian. It turns by -Ms^-1 Me q' (eq. 90), and shifts so that the centre of mass stays (eq. 81)."""
    if unpacked(_Masses, chain.values).is_held:
        J[:] = 0.0
        return
    Ms = np.empty((3, 3))
    lever = subtract(momentum(chain, bodies, Ms, J), column(bodies[0], 3))
    for j in range(J.shape[1]):
        angular = scale(-1.0, solved(column(Ms, 0), column(Ms, 1), column(Ms, 2), column(J[3:], j)))
        write_column(J, j, subtract(cross(lever, angular), column(J, j)), angular)


@part_entry()
def _measure(chain: Chain, q: Vector, dq: Vector, frames: Frames) -> None:
    chain, frames = borrowed((chain, frames))
    place_free_root(q, frames.bodies[0])
    measure(chain, q, dq, frames)
    _write_reaction(chain, frames.bodies, frames.root_jacobian)
    add_root_motion(frames, 0)


@part_entry()
def _advance(chain: Chain, q: Vector, step: Vector, moved: Vector) -> None:
    chain, q, step, moved = borrowed((chain, q, step, moved))
    bodies, J = np.empty(chain.origin.shape), np.empty((6, len(step)))
    for j in range(len(step)):
        moved[j] = q[j] + step[j] / 2
    write_pose((X, Y, Z, STILL), bodies[0])
    place_bodies(chain, moved, bodies)
    _write_reaction(chain, bodies, J)
    shift, turn = twist_of(J, step)
    advance_free_root(q, step, shift, turn, moved)


@part_entry()
def _measure_with_bias(chain: Chain, q: Vector, dq: Vector, frames: Frames) -> None:
    measure_with_differenced_bias(_measure, _advance, chain, q, dq, frames)


class Spacecraft(Vehicle, Simplified):
    """Its Jacobian is the generalized one (eq. 87)."""

    family = "an arm on a spacecraft"
    weightless = True
    fixed_base = False  # whether the IK pretends that the base stays still

    def new_kinematics(self, frames: FrameNames) -> Kinematics:
        inertias = body_inertias(with_usable_masses(self.bodies, floating=True))
        mass, com, tensor = (
            np.ravel([getattr(each, name) for each in inertias]) for name in ("mass", "com", "tensor")
        )
        chain = self.chain(list(map(self.placement, frames)))
        masses = _Masses(mass, com, tensor, self.fixed_base)
        return Kinematics(chain._replace(values=packed(masses)), _measure, _advance, len(self.joints))

    def with_bias(self, kinematics: Kinematics) -> Kinematics:
        return kinematics._replace(measure=_measure_with_bias)

    def exact(self) -> Self:
        return self.changed(fixed_base=False) if self.fixed_base else self


def _build(arm: ArmBuilder) -> Robot:
    robot = Spacecraft(arm, BoxKeys.model_construct(**arm.vehicle))
    return robot.changed(fixed_base=arm.simplified("generalized", "fixed_base"))


MOUNT = Mount(_build, ("vehicle", "jacobian"), vehicle=BoxKeys)
