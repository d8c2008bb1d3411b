"""An arm whose root link is a vehicle. The configuration ends in the root's position and quaternion."""

from dataclasses import replace
from typing import Annotated, Any, Self

import numpy as np

from cliklab.core.arrays import Array, Matrices, Matrix, Vector
from cliklab.core.errors import InputError, log
from cliklab.core.geometry.inertia import Inertia
from cliklab.core.geometry.rotations import angles_of, matrix_from_quaternion, quaternion_from_matrix
from cliklab.core.geometry.shapes import Shape
from cliklab.core.geometry.transforms import transform
from cliklab.core.settings.section import (
    POSITIVE,
    Length,
    Mass,
    Position,
    Section,
    as_written,
    measured,
    sized,
)
from cliklab.core.signals import Samples, Signal
from cliklab.robots.building.arm_builder import ArmBuilder
from cliklab.robots.kinds.capabilities import Floating
from cliklab.robots.kinds.linkage import Linkage
from cliklab.robots.model.tree import Link, Tree

ATTITUDE = Signal("attitude", "vehicle's turn from its start", "rad", "peak")
TRAVEL = Signal("vehicle_travel", "vehicle's distance from its start", "m", "peak")

_DEFAULT_MASS = 200.0  # kg
_DENSITY = 600.0  # kg/m^3 of the box that holds the vehicle
_PROPORTIONS = np.array([1.4, 1.0, 1 / 1.4])


class BoxKeys(Section):
    """A box added to the root link."""

    mass: Annotated[Mass, POSITIVE] | None = None
    """Of a box added to the root link; 200 kg if one is needed."""
    size: Annotated[list[Annotated[Length, POSITIVE]], sized(3)] | None = None
    """Its sides; by default from the mass, at 600 kg/m^3."""
    center: Position | None = None
    """Its centre in the root link's frame; by default just under the root."""
    inertia: Annotated[list[Annotated[float, measured("inertia"), POSITIVE]], sized(3)] | None = None
    """Ixx, Iyy, Izz; by default the box's."""

    def box_size(self, mass: float) -> Vector:
        return np.array(self.size) if self.size else _PROPORTIONS * (mass / _DENSITY) ** (1 / 3)

    def with_box(self, tree: Tree) -> Self:
        """With the box described in full. It has no mass where the root link is the vehicle."""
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
                return self
            log.warning("The root link has no mass, so a vehicle of %g kg is put under it.", _DEFAULT_MASS)
        mass = self.mass or _DEFAULT_MASS
        size = self.box_size(mass)
        moments = mass * (size @ size - size**2) / 12
        return self.defaults(
            mass=mass, size=size.tolist(), center=[0.0, 0.0, float(-size[2] / 2)], inertia=moments.tolist()
        )

    def under(self, tree: Tree) -> Tree:
        """The tree with the box, if there is one, joined to its root."""
        if not (self.mass and self.size and self.center and self.inertia):
            return tree
        box = Shape("box", tuple(self.size), np.eye(4), rgba=(0.90, 0.62, 0.0, 1.0))
        hull = Link("", Inertia(self.mass, np.zeros(3), np.diag(self.inertia)), (box,), (box,))
        return replace(
            tree, links={**tree.links, tree.root: tree.links[tree.root].joined(hull, transform(self.center))}
        )


def root_poses(configurations: Array) -> Array:
    return transform(configurations[..., -7:-4], matrix_from_quaternion(configurations[..., -4:]))


def vehicle_motion(poses: Matrices) -> Samples:
    return {
        "base_pose": poses,
        ATTITUDE: angles_of(poses[0, :3, :3].T @ poses[:, :3, :3]),
        TRAVEL: np.linalg.norm(poses[:, :3, 3] - poses[0, :3, 3], axis=1),
    }


class Vehicle(Floating, Linkage):
    def __init__(self, arm: ArmBuilder, spec: BoxKeys) -> None:
        self.spec = spec.with_box(arm.tree)
        super().__init__(self.spec.under(arm.named_tree()), arm.tips(), arm.pose("base"), arm.lock, arm.start)

    def resolved_keys(self) -> dict[str, Any]:
        return {"vehicle": as_written(self.spec)}

    def configuration(self, q: Vector) -> Vector:
        return np.concatenate([q, self.base[:3, 3], quaternion_from_matrix(self.base)])

    def root_pose(self, configuration: Vector) -> Matrix:
        return root_poses(configuration)

    def samples(self, configurations: Matrix, velocities: Matrix) -> Samples:
        return super().samples(configurations, velocities) | vehicle_motion(root_poses(configurations))
