"""A planar arm of flexible links, at rest under gravity and perhaps against a surface (survey, eqs 95 to 116).

It moves in the x-z plane; a positive angle lifts it toward +z. Points of that plane are complex numbers x + i z
here, so that the paper's rotation R is exp(i theta), its S is i, and its E is 1 + i w'.
"""

import copy
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Annotated, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from cliklab.robots.arrays import Array, Matrix, Vector
from cliklab.robots.errors import InputError
from cliklab.robots.families.beam import Beam, Modes
from cliklab.robots.inertia import Inertia, rod
from cliklab.robots.joint_spec import JointLimits
from cliklab.robots.kinematics import Chain, Frames, Kinematics, advance, no_chain
from cliklab.robots.looks import HUB, STAND, bar
from cliklab.robots.robot import FrameNames, Robot
from cliklab.robots.rotations import matrix_from_axis_angle
from cliklab.robots.section import NOT_NEGATIVE, POSITIVE, Length, Mass, measured
from cliklab.robots.signals import Event, Samples, Signal
from cliklab.robots.transforms import transform
from cliklab.robots.tree import Joint, Link, Placement, Tree

Points = NDArray[np.complex128]

AXIS = np.array([0.0, -1.0, 0.0])
TIP_DEFLECTION = Signal("tip_deflection", "tip's deflection across the last link", "m", "final")
CONTACT_FORCE = Signal("contact_force", "contact force", "N", "final")
_LARGEST_SLOPE = 0.25  # rad: there the small-angle E of eq. 96 stretches what follows by 3%

Rigidity = Annotated[float, measured("flexural rigidity"), POSITIVE]
ModeCount = Annotated[int, Field(ge=1, le=30)]
RotaryInertia = Annotated[float, measured("inertia"), NOT_NEGATIVE]


class BeamSpec(JointLimits):
    """One flexible link, and the hub at its joint."""

    length: Annotated[Length, POSITIVE]
    density: Annotated[float, measured("mass per length"), POSITIVE]
    ei: Rigidity
    modes: ModeCount = 2
    hub_mass: Mass = 0.0
    hub_inertia: RotaryInertia = 0.0


class Surface(NamedTuple):
    """A plane that pushes back along its normal, in proportion to how far the tip is in it."""

    point: complex
    normal: complex
    stiffness: float

    def depth(self, tip: complex) -> float:
        return ((self.point - tip) * self.normal.conjugate()).real


class Statics(NamedTuple):
    tip: complex
    angle: float
    deflection: Vector
    force: float
    tip_rates: Points  # the corrected Jacobian (eq. 116), a column a joint
    angle_rates: Vector


def in_space(points: Points) -> Array:
    return np.stack([points.real, np.zeros(points.shape), points.imag], axis=-1)


class FlexibleArm(Robot):
    family = "a flexible arm"
    default_task = "position"
    gravity: complex = -9.81j
    surface: Surface | None = None
    rigid = False  # whether the IK pretends that the links do not bend

    def __init__(
        self,
        name: str,
        beams: Sequence[BeamSpec],
        joints: Sequence[Joint],
        tip: Inertia,
        segments: int,
        damping: float,
        start: Mapping[str, float],
    ) -> None:
        super().__init__(name, joints, start)
        self.beams, self.segments, self.damping = beams, segments, damping
        self.lengths = np.array([beam.length for beam in beams])
        self.base, self.reach = np.eye(4), float(self.lengths.sum())
        self.bodies, tool = self._segmented(tip)
        self.tools = [tool]

        # Each link carries all beyond it, taken as straight and rigid.
        self.modes, mass, moment, inertia = list[Modes](), tip.mass, 0.0, float(tip.tensor[1, 1])
        carried = np.zeros(len(beams))
        for i, beam in reversed(list(enumerate(beams))):
            self.modes.insert(0, Beam(beam.length, beam.density, beam.ei, mass, inertia).modes(beam.modes))
            own, length, carried[i] = beam.density * beam.length, beam.length, mass
            inertia += beam.hub_inertia + (own / 3 + mass) * length**2 + 2 * moment * length
            moment, mass = moment + (own / 2 + mass) * length, mass + own + beam.hub_mass

        link = np.repeat(np.arange(len(beams)), [beam.modes for beam in beams])  # of each deflection variable
        own, beyond = link[:, None] == np.arange(len(beams)), link[:, None] < np.arange(len(beams))
        end, slope = (
            np.vstack([modes.shape(np.array([modes.beam.length]), order) for modes in self.modes])
            for order in (0, 1)
        )
        weight = np.concatenate([modes.weight for modes in self.modes])[:, None]
        self.stiffness = np.concatenate([modes.stiffness for modes in self.modes])  # eq. 111
        self._end, self._slope = (
            (own * end).T,
            (own * slope).T,
        )  # w and w' at each link's end, per unit deflection
        # The force on each mode, per unit of gravity or of tip force across each link (eq. 110, to zero order).
        leverage = (self.lengths * [beam.density for beam in beams] / 2 + carried) * self.lengths
        self._by_gravity = own * (weight + carried * end) + beyond * slope * leverage
        self._by_force = own * end + beyond * slope * self.lengths

    def under(self, gravity: Vector) -> Self:
        return self.changed(gravity=complex(gravity[0], gravity[2]))

    def changed(self, **attributes: object) -> Self:
        other = copy.copy(self)
        vars(other).update(attributes, _kinematics={})
        return other

    def _links(self, theta: Vector, delta: Vector) -> tuple[Points, Points, Points]:
        """Each link's W (eq. 99), its E (eq. 96), and the vector from its joint to its end (eq. 98)."""
        E = 1 + 1j * (self._slope @ delta)
        W = np.exp(1j * np.cumsum(theta)) * np.cumprod(E) / E
        return W, E, W * (self.lengths + 1j * (self._end @ delta))

    def statics(self, theta: Vector) -> Statics:
        """The deflection that the loads give (eq. 113), and how the tip moves with the joints (eqs 109 to 116)."""
        surface, compliance = self.surface, (not self.rigid) / self.stiffness
        across = np.exp(-1j * np.cumsum(theta))  # a vector times this: its parts along and across each link
        gravity, normal = self.gravity * across, (surface.normal if surface else 0) * across
        sag, give = (
            compliance * (self._by_gravity @ gravity.imag),
            compliance * (self._by_force @ normal.imag),
        )
        force = 0.0
        for _ in range(20):
            W, E, spans = self._links(theta, sag + force * give)
            to_tip = np.cumsum(spans[::-1])[::-1]
            J_delta = 1j * (W @ self._end + ((to_tip - spans) / E) @ self._slope)
            if surface is None:
                break
            yields = 1 + surface.stiffness * (J_delta @ give * surface.normal.conjugate()).real
            last, force = (
                force,
                max(force + (surface.stiffness * surface.depth(to_tip[0]) - force) / yields, 0.0),
            )
            if abs(force - last) <= 1e-13 * force:
                break
        along = self._by_gravity * gravity.real + force * self._by_force * normal.real
        delta_rates = -compliance[:, None] * np.cumsum(along[:, ::-1], axis=1)[:, ::-1]  # -K^-1 Jg
        if surface and force > 0:
            inward = -((1j * to_tip + J_delta @ delta_rates) * surface.normal.conjugate()).real
            delta_rates += np.outer(give, surface.stiffness * inward / yields)
        delta, slopes = sag + force * give, self._slope.sum(axis=0)
        return Statics(
            to_tip[0],
            theta.sum() + slopes @ delta,
            delta,
            force,
            1j * to_tip + J_delta @ delta_rates,
            1 + slopes @ delta_rates,
        )

    def new_kinematics(self, frames: FrameNames) -> Kinematics:
        if any(frames):
            raise InputError("of a flexible arm only the tip has a frame.")

        def measure(chain: Chain, q: Vector, dq: Vector, frames: Frames) -> None:
            found = self.statics(q)
            frames.pose[:] = transform(
                (found.tip.real, 0, found.tip.imag), matrix_from_axis_angle(AXIS, found.angle)
            )
            frames.jacobian[:, [0, 2, 4]] = found.tip_rates.real, found.tip_rates.imag, -found.angle_rates

        return Kinematics(no_chain(len(frames)), measure, advance, len(self.joints))

    def samples(self, configurations: Matrix, velocities: Matrix) -> Samples:
        found = [self.statics(theta) for theta in configurations]
        deflection = np.array([each.deflection for each in found])
        bends, first = [], 0
        for theta, modes in zip(configurations.T, self.modes, strict=True):
            slopes = modes.shape(np.linspace(0, modes.beam.length, self.segments + 1), 1)
            bends += [theta[:, None], deflection[:, first : first + len(slopes)] @ np.diff(slopes)]
            first += len(slopes)
        samples = super().samples(configurations, velocities) | self.bent(
            np.hstack(bends), np.array([each.tip for each in found])
        )
        samples |= {"deflection": deflection, "rigid_shape": in_space(self._rigid_points(configurations))}
        return samples | ({CONTACT_FORCE: np.array([each.force for each in found])} if self.surface else {})

    def _rigid_points(self, theta: Matrix) -> Points:
        return np.pad(
            np.cumsum(self.lengths * np.exp(1j * np.cumsum(theta, axis=1)), axis=1), ((0, 0), (1, 0))
        )

    def bent(self, mechanism: Matrix, tip: Points) -> Samples:
        """What follows from the angles of all hubs and segments."""
        steps = np.array([*(joint.origin[0, 3] for joint in self.bodies.joints[1:]), self.tool.pose[0, 3]])
        points = np.pad(
            np.cumsum(steps * np.exp(1j * np.cumsum(mechanism, axis=1)), axis=1), ((0, 0), (1, 0))
        )
        theta = mechanism[:, :: self.segments + 1]
        across = ((tip - self._rigid_points(theta)[:, -1]) * np.exp(-1j * theta.sum(axis=1))).imag
        return {"mechanism": mechanism, "shape": in_space(points), TIP_DEFLECTION: across}

    def events(self, samples: Samples) -> Iterator[Event]:
        real = self.changed(rigid=False)
        every = max(1, len(samples["t"]) // 200)
        slopes = np.abs([self._slope @ real.statics(theta).deflection for theta in samples["q"][::every]])
        if (steep := slopes.max(axis=1) > _LARGEST_SLOPE).any():
            t = float(samples["t"][::every][steep.argmax()])
            yield Event(
                "large_deflection",
                t,
                f"From {t:.4g} s link {slopes.max(axis=0).argmax() + 1} bends by up to {slopes.max():.2g} rad, but the "
                f"small-deflection model holds to {_LARGEST_SLOPE} rad. Stiffen the links (ei), or lighten the load.",
            )

    def _segmented(self, tip: Inertia) -> tuple[Tree, Placement]:
        """Each link as rigid pieces, hinged at the middle of each of its equal elements."""
        width = 0.02 * self.reach
        links = {"base": Link("base", visuals=bar((0, 0, -8 * width), (0, 0, 0), 1.5 * width, STAND))}
        joints, parent, last = list[Joint](), "base", 0.0
        for hub, beam in zip(self.joints, self.beams, strict=True):
            for piece in range(self.segments + 1):
                end = np.array(
                    [beam.length / self.segments / (2 if piece in (0, self.segments) else 1), 0, 0]
                )
                link = Link(
                    f"{hub.name}_piece{piece}",
                    rod(beam.density * end[0], 0 * end, end, 1e-3),
                    bar(0 * end, end, 0.4 * width),
                )
                joint = Joint(
                    f"{hub.name}_hinge{piece}",
                    "revolute",
                    parent,
                    link.name,
                    transform((last, 0, 0)),
                    AXIS,
                    driven=False,
                )
                if piece == 0:
                    joint = replace(hub, parent=parent, child=link.name, origin=joint.origin, axis=AXIS)
                    drive = Inertia(beam.hub_mass or 1e-9, np.zeros(3), beam.hub_inertia * np.eye(3))
                    link = link.joined(
                        Link("", drive, bar(width * AXIS, -width * AXIS, width, HUB)), np.eye(4)
                    )
                joints.append(joint)
                links[link.name], parent, last = link, link.name, end[0]
        T_link_tip = transform((last, 0, 0))
        links[parent] = links[parent].joined(Link("", tip), T_link_tip)
        return Tree(self.name, "base", links, tuple(joints)), Placement(parent, T_link_tip)
