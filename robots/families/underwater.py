"""An arm on an underwater vehicle (survey, eqs 65 to 71).

A velocity is the joint rates followed by the vehicle's linear and angular velocity in its own axes; the paper
puts the vehicle first. The vehicle's x axis is its bow, and z points up.
"""

from collections.abc import Iterator
from typing import Annotated, Any, Self

import numpy as np

from cliklab.core.arrays import Matrix, Vector
from cliklab.core.geometry.inertia import Inertia
from cliklab.core.geometry.rotations import tilts
from cliklab.core.geometry.vectors import column, triple
from cliklab.core.kernels import kernel, part_entry
from cliklab.core.settings.section import NOT_NEGATIVE, POSITIVE, Length, Number, Section, measured, sized
from cliklab.core.signals import Event, Samples, Signal, from_first
from cliklab.robots.building.arm_builder import ArmBuilder, Mount
from cliklab.robots.families.vehicle import BoxKeys, Vehicle, root_poses
from cliklab.robots.kinds.capabilities import Reporting, Submerged
from cliklab.robots.kinds.robot import FrameNames
from cliklab.robots.model.kinematics import (
    Chain,
    Frames,
    Kinematics,
    measure,
    measure_with_bias,
    write_column,
)
from cliklab.robots.model.moving_root import (
    STILL,
    add_root_bias,
    add_root_motion,
    advance_free_root,
    place_free_root,
)

_STEEP = 0.5  # rad
TILT = Signal("tilt", "vehicle's tilt", "rad", "peak")


_WATER = 1025.0  # kg/m^3
_Six = Annotated[list[Annotated[Number, NOT_NEGATIVE]], sized(6)]


class WaterKeys(Section):
    current: Annotated[list[Annotated[float, measured("speed")]], sized(3)] | None = None
    """The water's velocity in the world."""


class HullKeys(BoxKeys):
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

    def with_hull(self, body: Inertia) -> Self:
        """What the scenario leaves out is scaled from the vehicle's box, with a drag coefficient of one."""
        size = self.box_size(body.mass)
        faces, lever = size.prod() / size, float(size.max() / 2)
        added = np.concatenate([0.5 * body.mass * faces / faces.mean(), 0.3 * np.diag(body.tensor)])
        drag = _WATER / 2 * np.array([*faces, *(size * ((size**4).sum() - size**4) / 32)])
        thrust = 3 * body.mass * np.array([1, 1, 1, lever, lever, lever])  # 3 m/s^2 in air
        lists = {"size": size, "added_mass": added, "drag": drag, "thrust": thrust}
        return self.defaults(
            **{key: values.tolist() for key, values in lists.items()},
            buoyancy=1.0,
            righting_arm=0.02,
            bandwidth=6.0,
        )


@kernel
def _add_vehicle(frames: Frames, joints: int) -> None:
    for i in range(3):
        write_column(frames.root_jacobian, joints + i, column(frames.bodies[0], i), STILL)
        write_column(frames.root_jacobian, joints + 3 + i, STILL, column(frames.bodies[0], i))
    add_root_motion(frames, joints)


@part_entry()
def _measure(chain: Chain, q: Vector, dq: Vector, frames: Frames) -> None:
    place_free_root(q, frames.bodies[0])
    measure(chain, q, dq, frames)
    _add_vehicle(frames, len(q) - 7)


@part_entry()
def _measure_with_bias(chain: Chain, q: Vector, dq: Vector, frames: Frames) -> None:
    place_free_root(q, frames.bodies[0])
    measure_with_bias(chain, q, dq, frames)
    _add_vehicle(frames, len(q) - 7)
    add_root_bias(frames, dq, len(q) - 7)


@part_entry()
def _advance(chain: Chain, q: Vector, step: Vector, moved: Vector) -> None:
    advance_free_root(q, step, triple(step, len(step) - 6), triple(step, len(step) - 3), moved)


class Underwater(Submerged, Vehicle, Reporting):
    spec: HullKeys

    def __init__(self, arm: ArmBuilder) -> None:
        super().__init__(arm, HullKeys.model_construct(**arm.vehicle))
        self.spec = self.spec.with_hull(self.bodies.links[self.bodies.root].inertia)
        self.current = np.array(arm.settings.get("current", np.zeros(3)))

    def resolved_keys(self) -> dict[str, Any]:
        return super().resolved_keys() | {"current": self.current.tolist()}

    def new_kinematics(self, frames: FrameNames) -> Kinematics:
        return Kinematics(
            self.chain(list(map(self.placement, frames))), _measure, _advance, len(self.joints) + 6
        )

    def with_bias(self, kinematics: Kinematics) -> Kinematics:
        return kinematics._replace(measure=_measure_with_bias)

    def events(self, samples: Samples) -> Iterator[Event]:
        steep = samples[TILT] > max(_STEEP, samples[TILT][0] + 0.01)
        fact = f"the vehicle tilts by up to {samples[TILT].max():.2g} rad."
        advice = "Put roll_pitch first among the secondary tasks, or raise its gain."
        return from_first("tilt", samples["t"], steep, fact, advice)

    def samples(self, configurations: Matrix, velocities: Matrix) -> Samples:
        return super().samples(configurations, velocities) | {
            "base_velocity": velocities[:, len(self.joints) :],
            TILT: tilts(root_poses(configurations)),
        }


MOUNT = Mount(Underwater, ("vehicle", "current"), WaterKeys, HullKeys)
