"""An arm whose root link is a vehicle. The configuration ends in the root's position and quaternion."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Annotated

import numpy as np

from cliklab.robots.arm import Linkage
from cliklab.robots.arrays import Array, Matrices, Matrix, Vector
from cliklab.robots.compiled import compiled
from cliklab.robots.errors import InputError, log
from cliklab.robots.inertia import Inertia
from cliklab.robots.kinematics import Chain, Frames, Kinematics, measure
from cliklab.robots.robot import FrameNames
from cliklab.robots.rotations import (
    angles_of,
    matrix_from_quaternion,
    matrix_from_rotation_vector,
    quaternion_from_matrix,
    skew,
)
from cliklab.robots.section import (
    NOT_NEGATIVE,
    POSITIVE,
    Length,
    Mass,
    Number,
    Position,
    Section,
    measured,
    sized,
)
from cliklab.robots.signals import Samples, Signal
from cliklab.robots.transforms import transform
from cliklab.robots.tree import Link, Placement, Shape, Tree

ATTITUDE = Signal("attitude", "vehicle's turn from its start", "rad", "peak")
TRAVEL = Signal("vehicle_travel", "vehicle's distance from its start", "m", "peak")

_DEFAULT_MASS = 200.0  # kg
_DENSITY = 600.0  # kg/m^3 of the box that holds the vehicle
_PROPORTIONS = np.array([1.4, 1.0, 1 / 1.4])
_Six = Annotated[list[Annotated[Number, NOT_NEGATIVE]], sized(6)]


class VehicleSpec(Section):
    """A box added to the root link. The keys from `added_mass` on are for water; each list is for surge, sway,
    heave, roll, pitch and yaw."""

    mass: Annotated[Mass, POSITIVE] | None = None
    """Of a box added to the root link; 200 kg if one is needed."""
    size: Annotated[list[Annotated[Length, POSITIVE]], sized(3)] | None = None
    """Its sides; by default from the mass, at 600 kg/m^3."""
    center: Position | None = None
    """Its centre in the root link's frame; by default just under the root."""
    inertia: Annotated[list[Annotated[float, measured("inertia"), POSITIVE]], sized(3)] | None = None
    """Ixx, Iyy, Izz; by default the box's."""
    added_mass: _Six | None = None
    """Underwater, for surge, sway, heave, roll, pitch and yaw; by default about half the mass and 0.3 of the
    inertia."""
    drag: _Six | None = None
    """Underwater, likewise, per speed squared; by default the box's with a drag coefficient of 1."""
    thrust: _Six | None = None
    """Underwater, likewise, the limits; by default 3 N per kg, and that times half the length."""
    buoyancy: Annotated[Number, NOT_NEGATIVE] | None = None
    """Underwater: as a share of the vehicle's weight (1)."""
    righting_arm: Length | None = None
    """Underwater: height of the centre of buoyancy above that of mass (2 cm)."""
    bandwidth: Annotated[float, measured("bandwidth"), POSITIVE] | None = None
    """Underwater: of the vehicle's PID controller (6 rad/s), at most 0.2/sim.dt."""

    def box_size(self, mass: float) -> Vector:
        return np.array(self.size) if self.size else _PROPORTIONS * (mass / _DENSITY) ** (1 / 3)

    def mounted(self, tree: Tree) -> Tree:
        """The tree with this vehicle under its root. Where nothing describes one, the root link is the vehicle."""
        root = tree.links[tree.root]
        if not self.mass:
            own = tree.welded({})[0].links[tree.root].inertia.mass
            if own and (self.center or self.inertia):
                raise InputError("describes a box to add to the root link, so it needs a mass.", "vehicle")
            if own:
                if own < sum(link.inertia.mass for link in tree.links.values()) / 2:
                    log.warning(
                        "The vehicle is the root link, of only %.3g kg. For a heavier one set vehicle.mass.",
                        own,
                    )
                return tree
            log.warning("The root link has no mass, so a vehicle of %g kg is put under it.", _DEFAULT_MASS)
        mass = self.mass or _DEFAULT_MASS
        size = self.box_size(mass)
        moments = self.inertia or mass * (size @ size - size**2) / 12
        box = Shape("box", tuple(size), np.eye(4), rgba=(0.90, 0.62, 0.0, 1.0))
        hull = Link("", Inertia(mass, np.zeros(3), np.diag(moments)), (box,), (box,))
        links = {**tree.links, tree.root: root.joined(hull, transform(self.center or (0, 0, -size[2] / 2)))}
        return replace(tree, links=links)


def root_poses(configurations: Array) -> Array:
    return transform(configurations[..., -7:-4], matrix_from_quaternion(configurations[..., -4:]))


def vehicle_motion(poses: Matrices) -> Samples:
    return {
        "base_pose": poses,
        ATTITUDE: angles_of(poses[0, :3, :3].T @ poses[:, :3, :3]),
        TRAVEL: np.linalg.norm(poses[:, :3, 3] - poses[0, :3, 3], axis=1),
    }


class Vehicle(Linkage):
    family = "an arm on a vehicle"
    floats = True
    driven = 0  # how many of the root's freedoms the IK may use

    def __init__(
        self,
        tree: Tree,
        tip: Placement,
        base: Matrix,
        lock: Mapping[str, float],
        start: Mapping[str, float],
        spec: VehicleSpec,
    ) -> None:
        super().__init__(spec.mounted(tree), [tip], base, lock, start)
        self.spec = spec

    def root_rates(self, q: Vector) -> Matrix:
        """The root's twist in its own axes, per unit of each velocity."""
        raise NotImplementedError

    def configuration(self, q: Vector) -> Vector:
        return np.concatenate([q, self.base[:3, 3], quaternion_from_matrix(self.base)])

    def root_pose(self, configuration: Vector) -> Matrix:
        return root_poses(configuration)

    def new_kinematics(self, frames: FrameNames) -> Kinematics:
        chain = self.chain(list(map(self.placement, frames)))
        return Kinematics(chain, self._measure_afloat, self._advance, len(self.joints) + self.driven)

    def samples(self, configurations: Matrix, velocities: Matrix) -> Samples:
        return super().samples(configurations, velocities) | vehicle_motion(root_poses(configurations))

    def _measure_afloat(self, chain: Chain, q: Vector, dq: Vector, frames: Frames) -> None:
        """The arm's own Jacobian, plus what the root's motion adds (survey, eqs 71 and 79)."""
        T = frames.bodies[0] = root_poses(q)
        compiled(measure)(chain, q, dq, frames)
        linear, angular = T[:3, :3] @ self.root_rates(q).reshape(2, 3, -1)
        frames.root_jacobian[:3], frames.root_jacobian[3:] = linear, angular
        for pose, J in zip(frames.pose, frames.jacobian, strict=True):
            J[:3] += linear - skew(pose[:3, 3] - T[:3, 3]) @ angular
            J[3:] += angular

    def _advance(self, q: Vector, step: Vector, moved: Vector) -> None:
        """By the midpoint rule, since the root's pose is an integral that no feedback on the joints corrects."""
        joints = len(self.joints)
        moved[:joints] = q[:joints] + step[:joints]
        twist = self.root_rates((q[:joints] + moved[:joints]) / 2) @ step
        half = matrix_from_rotation_vector(twist[3:] / 2)
        R_halfway = matrix_from_quaternion(q[-4:]) @ half
        moved[-7:-4] = q[-7:-4] + R_halfway @ twist[:3]
        moved[-4:] = quaternion_from_matrix(R_halfway @ half)
