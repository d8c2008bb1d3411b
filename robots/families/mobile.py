"""An arm on a base with wheels, which drives in the plane of its own x and y, with x forward.

A velocity is the joint rates followed by the base's speeds in its own axes: forward, sideways unless the drive is
differential, and its rate of turn. So a differential base has no way to slide. The configuration ends in x, y and heading.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Annotated, Any

import numpy as np

from cliklab.core.arrays import Array, Matrices, Matrix, Vector
from cliklab.core.errors import log
from cliklab.core.geometry.inertia import Inertia
from cliklab.core.geometry.rotations import X, Y, Z, matrix_from_axis_angle, matrix_with_z
from cliklab.core.geometry.shapes import Shape
from cliklab.core.geometry.transforms import transform, write_pose
from cliklab.core.geometry.triangles import outer_points
from cliklab.core.geometry.vectors import column, placed, rotated
from cliklab.core.kernels import kernel, part_entry
from cliklab.core.settings.section import POSITIVE, Section, as_written, measured, named
from cliklab.core.signals import Event, Samples, during
from cliklab.robots.building.arm_builder import ArmBuilder, Mount
from cliklab.robots.families.vehicle import vehicle_motion
from cliklab.robots.kinds.capabilities import Floating, Reporting
from cliklab.robots.kinds.fixed_base import FixedBase
from cliklab.robots.kinds.linkage import Linkage
from cliklab.robots.kinds.robot import FrameNames, Robot, RootSpeeds
from cliklab.robots.model.kinematics import (
    Chain,
    Frames,
    Kinematics,
    advance,
    measure,
    measure_with_bias,
    write_column,
)
from cliklab.robots.model.moving_root import STILL, add_root_bias, add_root_motion
from cliklab.robots.model.tree import Joint, Link, Tree

_FAST_TURN = 12.0  # rad/s


class WheelKeys(Section):
    drive: Annotated[str, named("drive", ("omni", "differential"))] | None = None
    """On wheels: omni, the default, also moves sideways."""
    speed: Annotated[float, measured("speed"), POSITIVE] | None = None
    """On wheels: the limit of its speed over the ground; by default none."""
    turn_rate: Annotated[float, measured("angular speed"), POSITIVE] | None = None
    """On wheels: the limit of its rate of turn; by default none."""


@kernel
def _place_base(chain: Chain, q: Vector, T: Matrix) -> None:
    start, c, s = chain.origin[0], math.cos(q[-1]), math.sin(q[-1])
    x, y = rotated(start, (c, s, 0.0)), rotated(start, (-s, c, 0.0))
    write_pose((x, y, column(start, 2), placed(start, (q[-3], q[-2], 0.0))), T)


@kernel
def _add_base(q: Vector, frames: Frames) -> None:
    T, last = frames.bodies[0], frames.root_jacobian.shape[1] - 1
    for j in range(len(q) - 3, last):
        write_column(frames.root_jacobian, j, column(T, j - (len(q) - 3)), STILL)
    write_column(frames.root_jacobian, last, STILL, column(T, 2))
    add_root_motion(frames, len(q) - 3)


@part_entry()
def measure_on_wheels(chain: Chain, q: Vector, dq: Vector, frames: Frames) -> None:
    _place_base(chain, q, frames.bodies[0])
    measure(chain, q, dq, frames)
    _add_base(q, frames)


@part_entry()
def measure_on_wheels_with_bias(chain: Chain, q: Vector, dq: Vector, frames: Frames) -> None:
    _place_base(chain, q, frames.bodies[0])
    measure_with_bias(chain, q, dq, frames)
    _add_base(q, frames)
    add_root_bias(frames, dq, len(q) - 3)


@part_entry()
def advance_on_wheels(chain: Chain, q: Vector, step: Vector, moved: Vector) -> None:
    """Along the arc that steady speeds make."""
    joints, half = len(q) - 3, step[-1] / 2
    advance(chain, q[:joints], step, moved)
    chord = math.sin(half) / half if half else 1.0
    forward, sideways = chord * step[joints], chord * step[joints + 1] if len(step) == len(q) else 0.0
    c, s = math.cos(q[-1] + half), math.sin(q[-1] + half)
    moved[-3] = q[-3] + c * forward - s * sideways
    moved[-2] = q[-2] + s * forward + c * sideways
    moved[-1] = q[-1] + step[-1]


def _upright(tree: Tree, planar: Joint) -> tuple[Tree, Matrix]:
    """The tree with a root whose z is the normal of a URDF's planar joint, and that root's pose."""
    if abs(planar.axis[2]) > 1 - 1e-9:
        return tree, planar.origin
    if planar.axis[0] == 1 and planar.origin[2, 2] > 1 - 1e-6:
        log.warning(
            "%s has the default axis x, which would make it drive on a wall. It is taken to be z.",
            planar.name,
        )
        return tree, planar.origin
    T, root = transform(R=matrix_with_z(planar.axis)), f"{planar.name}_plane"
    joints = (Joint(planar.name, "fixed", root, tree.root, T.T), *tree.joints)
    return replace(tree, root=root, links={root: Link(root), **tree.links}, joints=joints), planar.origin @ T


def on_carriage(tree: Tree) -> Tree:
    """On three joints: x, y and the heading."""
    ground, x, y = "<ground>", "<x>", "<y>"
    joints = (
        Joint(x, "prismatic", ground, x, np.eye(4), np.array(X)),
        Joint(y, "prismatic", x, y, np.eye(4), np.array(Y)),
        Joint("<heading>", "revolute", y, tree.root, np.eye(4), np.array(Z)),
    )
    links = {name: Link(name) for name in (ground, x, y)}
    return replace(tree, root=ground, links={**links, **tree.links}, joints=(*joints, *tree.joints))


class Mobile(Floating, Linkage, Reporting):
    family = "an arm on a mobile base"
    root_speeds: RootSpeeds

    def __init__(self, arm: ArmBuilder) -> None:
        planar = arm.carrier()
        tree, T = _upright(arm.named_tree(), planar) if planar else (arm.named_tree(), np.eye(4))
        super().__init__(tree, arm.tips(), arm.pose("base") @ T, arm.lock, arm.start)
        spec = WheelKeys.model_construct(**arm.vehicle).defaults(drive="omni")
        self.spec = spec = spec.defaults(speed=planar.speed) if planar and planar.speed < math.inf else spec
        if planar and math.isfinite(planar.upper - planar.lower):
            log.warning("%s is a mobile base, which drives beyond that joint's position limits.", planar.name)
        if (spec.turn_rate or 0.0) > _FAST_TURN:
            log.warning(
                'vehicle.turn_rate is %g rad/s. For degrees write "%g deg/s".', spec.turn_rate, spec.turn_rate
            )
        axes = [0, 1, 5] if spec.drive == "omni" else [0, 5]
        limits = [(spec.turn_rate if axis == 5 else spec.speed) or math.inf for axis in axes]
        self.root_speeds = RootSpeeds(axes, np.array(limits), spec.drive == "omni")
        if not planar:
            self._draw_deck()

    def _draw_deck(self) -> None:
        size, root = self.reach * np.array([0.5, 0.36, 0.04]), self.bodies.links[self.bodies.root]
        lowest = min(
            [0.0, *(outer_points(shape)[:, 2].min() for shape in root.visuals if shape.file is None)]
        )
        deck = Shape("box", tuple(size), transform((0, 0, lowest - size[2] / 2)), rgba=(0.90, 0.62, 0.0, 1.0))
        drawn = replace(root, visuals=(*(root.visuals or root.collisions), deck))
        if not root.inertia.mass:  # its servos are ideal, so any will do
            drawn = replace(drawn, inertia=Inertia(1.0, np.zeros(3), np.diag(size @ size - size**2) / 12))
        self.bodies = replace(self.bodies, links={**self.bodies.links, root.name: drawn})

    def resolved_keys(self) -> dict[str, Any]:
        return {"mount": "mobile", "vehicle": as_written(self.spec)}

    def root_can_meet(self, normal: Vector | None) -> bool:
        return normal is None or bool(abs(normal @ self.base[:3, 2]) < 1 - 1e-9)

    def for_reach(self, poses: Matrices) -> tuple[Robot, Matrices]:
        """Either drive can get anywhere on the ground, so each pose is brought over the base's start."""
        tree = on_carriage(self.bodies)
        arm = FixedBase(
            tree, self.tools[:1], self.base, {}, dict(zip(self.joint_names, self.start, strict=True))
        )
        near = poses.copy()
        near[:, :3, 3] -= (poses[:, :3, 3] - self.base[:3, 3]) @ self.base[:3, :2] @ self.base[:3, :2].T
        return arm, near

    def configuration(self, q: Vector) -> Vector:
        return np.concatenate([q, np.zeros(3)])

    def root_pose(self, configuration: Array) -> Array:
        return self.base @ transform(
            configuration[..., -3:] * [1, 1, 0], matrix_from_axis_angle(Z, configuration[..., -1])
        )

    def new_kinematics(self, frames: FrameNames) -> Kinematics:
        chain = self.chain(list(map(self.placement, frames)))
        freedom = len(self.joints) + len(self.root_speeds.axes)
        return Kinematics(chain, measure_on_wheels, advance_on_wheels, freedom)

    def with_bias(self, kinematics: Kinematics) -> Kinematics:
        return kinematics._replace(measure=measure_on_wheels_with_bias)

    def samples(self, configurations: Matrix, velocities: Matrix) -> Samples:
        twists = np.zeros((len(velocities), 6))
        twists[:, self.root_speeds.axes] = velocities[:, len(self.joints) :]
        return (
            super().samples(configurations, velocities)
            | vehicle_motion(self.root_pose(configurations))
            | {"base_velocity": twists}
        )

    def events(self, samples: Samples) -> Iterator[Event]:
        shares, parts = self.root_speeds.shares(samples["base_velocity"]), []
        for entry, verb, unit in ((0, "drives", "m/s"), (-1, "turns", "rad/s")):
            if (most := shares[:, entry].max()) > 1 + 1e-9:
                limit = self.root_speeds.limits[entry]
                parts.append(f"{verb} at up to {most * limit:.3g} {unit}, against a limit of {limit:.3g}")
        if parts:
            times = samples["t"][(shares > 1 + 1e-9).any(axis=1)]
            words = f"The base is too fast {during(times)}: it {', and '.join(parts)}."
            advice = "Lengthen the duration, or keep the limits with the scheme qp."
            yield Event("speed_limit", float(times[0]), words, advice)


MOUNT = Mount(Mobile, ("vehicle",), vehicle=WheelKeys, joint="planar")
