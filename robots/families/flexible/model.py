"""A planar arm of flexible links, at rest under gravity and perhaps against a surface (survey, eqs 95 to 116).

It moves in the x-z plane; a positive angle lifts it toward +z. Points of that plane are complex numbers x + i z.
"""

from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from cliklab.core.arrays import Array, Matrix, Vector
from cliklab.core.errors import InputError
from cliklab.core.geometry.inertia import Inertia
from cliklab.core.kernels import compiled
from cliklab.core.signals import Event, Samples, Signal, from_first
from cliklab.robots.families.flexible.beam import Beam, Modes
from cliklab.robots.families.flexible.bodies import BeamSpec, segmented
from cliklab.robots.families.flexible.statics import Bending, all_statics, measure, measure_with_bias
from cliklab.robots.kinds.capabilities import CONTACT_FORCE, Compliant, Reporting, Simplified
from cliklab.robots.kinds.robot import FrameNames
from cliklab.robots.model.kinematics import Kinematics, advance, no_chain
from cliklab.robots.model.tree import Joint

Points = NDArray[np.complex128]

TIP_DEFLECTION = Signal("tip_deflection", "tip's sag across the last link", "m", "final")
_LARGEST_SLOPE = 0.25  # rad: there the small-angle E of eq. 96 stretches what follows by 3%


class Surface(NamedTuple):
    """A plane that pushes back along its normal, in proportion to how far the tip is in it."""

    point: complex
    normal: complex
    stiffness: float

    def depth(self, tip: complex) -> float:
        return ((self.point - tip) * self.normal.conjugate()).real


def in_space(points: Points) -> Array:
    return np.stack([points.real, np.zeros(points.shape), points.imag], axis=-1)


def _corners(lengths: Vector, angles: Matrix) -> Points:
    """Of a chain of straight pieces from the origin, for each row of the angles between them."""
    return np.pad(np.cumsum(lengths * np.exp(1j * np.cumsum(angles, axis=1)), axis=1), ((0, 0), (1, 0)))


class FlexibleArm(Compliant, Reporting, Simplified):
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
        self.bodies, tool = segmented(name, beams, joints, tip, segments)
        self.tools = [tool]
        self.pieces = np.array([*(joint.origin[0, 3] for joint in self.bodies.joints[1:]), tool.pose[0, 3]])

        # Each link carries all beyond it, taken as straight and rigid.
        self.modes, mass, moment, inertia = list[Modes](), tip.mass, 0.0, float(tip.tensor[1, 1])
        carried = np.zeros(len(beams))
        for i, beam in reversed(list(enumerate(beams))):
            self.modes.insert(0, Beam(beam.length, beam.density, beam.ei, mass, inertia).modes(beam.modes))
            own, length, carried[i] = beam.density * beam.length, beam.length, mass
            inertia += beam.hub_inertia + (own / 3 + mass) * length**2 + 2 * moment * length
            moment, mass = moment + (own / 2 + mass) * length, mass + own + beam.hub_mass

        link = np.repeat(np.arange(len(beams)), [beam.modes for beam in beams])  # of each deflection variable
        self._link = link
        own, beyond = link[:, None] == np.arange(len(beams)), link[:, None] < np.arange(len(beams))
        end, slope = (
            np.vstack([modes.shape(np.array([modes.beam.length]), order) for modes in self.modes])
            for order in (0, 1)
        )
        weight = np.concatenate([modes.weight for modes in self.modes])[:, None]
        self.stiffness = np.concatenate([modes.stiffness for modes in self.modes])  # eq. 111
        # w and w' at each link's end, per unit deflection.
        self._end, self._slope = (own * end).T, (own * slope).T
        # The force on each mode, per unit of gravity across each link (eq. 110, to zero order).
        leverage = (self.lengths * [beam.density for beam in beams] / 2 + carried) * self.lengths
        self._by_gravity = own * (weight + carried * end) + beyond * slope * leverage

    def under(self, gravity: Vector) -> Self:
        return self.changed(gravity=complex(gravity[0], gravity[2]))

    @cached_property
    def _stations(self) -> tuple[Vector, Vector, Vector, Vector]:
        """Quadrature points along the arm: their lengths, the mass beyond each, and its link, and its direction per unit
        of the deflection variables."""
        parts, first = [], 0
        for i, modes in enumerate(self.modes):
            beam, count = modes.beam, len(modes.betas)
            x, ds = np.polynomial.legendre.leggauss(6 + 2 * count)
            x = (x + 1) * beam.length / 2
            by_delta = np.tile(self._slope[:i].sum(axis=0), (len(x), 1))
            by_delta[:, first : first + count] = modes.shape(x, 1).T
            carrier = np.full(len(x), i)
            parts.append(
                (
                    ds * beam.length / 2,
                    beam.end_mass + beam.density * (beam.length - x),
                    carrier,
                    by_delta.ravel(),
                )
            )
            first += count
        ds, beyond, carrier, by_delta = map(np.concatenate, zip(*parts, strict=True))
        return ds, beyond, carrier, by_delta

    def pressing_on(self, point: Vector, normal: Vector, stiffness: float) -> Self:
        if normal[1]:
            raise InputError("must lie in the arm's x-z plane, so its y is 0.", "normal")
        return self.changed(
            surface=Surface(complex(point[0], point[2]), complex(normal[0], normal[2]), stiffness)
        )

    def unloaded(self) -> Self:
        return self.changed(surface=None)

    def new_kinematics(self, frames: FrameNames) -> Kinematics:
        if any(frames):
            raise InputError("of a flexible arm only the tip has a frame.")
        plane = self.surface and [*np.array(self.surface[:2], complex).view(float), self.surface.stiffness]
        bending = Bending(
            self.gravity.real,
            self.gravity.imag,
            not self.rigid,
            self.lengths,
            self._link.astype(float),
            self._end.sum(axis=0),
            self._slope.sum(axis=0),
            self.stiffness,
            self._by_gravity.ravel(),
            np.array(plane or []),
            *self._stations,
        )
        return Kinematics(no_chain(len(frames), bending), measure, advance, len(self.joints))

    def with_bias(self, kinematics: Kinematics) -> Kinematics:
        return kinematics._replace(measure=measure_with_bias)

    def samples(self, configurations: Matrix, velocities: Matrix) -> Samples:
        deflection = np.empty((len(configurations), len(self.stiffness)))
        tips = np.empty((len(configurations), 3))
        compiled(all_statics)(
            self.kinematics([None]).chain.values, np.array(configurations, order="C"), deflection, tips
        )
        bends, first = [], 0
        for theta, modes in zip(configurations.T, self.modes, strict=True):
            slopes = modes.shape(np.linspace(0, modes.beam.length, self.segments + 1), 1)
            bends += [theta[:, None], deflection[:, first : first + len(slopes)] @ np.diff(slopes)]
            first += len(slopes)
        samples = super().samples(configurations, velocities) | self.bent(
            np.hstack(bends), tips[:, 0] + 1j * tips[:, 1]
        )
        samples |= {"deflection": deflection, "rigid_shape": in_space(_corners(self.lengths, configurations))}
        if self.surface:
            plane = in_space(np.array(self.surface[:2]))
            samples |= {CONTACT_FORCE: tips[:, 2], "surface": np.tile(plane, (len(tips), 1, 1))}
        return samples

    def bent(self, mechanism: Matrix, tip: Points) -> Samples:
        """What follows from the angles of all hubs and segments."""
        points = _corners(self.pieces, mechanism)
        theta = mechanism[:, :: self.segments + 1]
        across = ((tip - _corners(self.lengths, theta)[:, -1]) * np.exp(-1j * theta.sum(axis=1))).imag
        return {"mechanism": mechanism, "shape": in_space(points), TIP_DEFLECTION: -across}

    def events(self, samples: Samples) -> Iterator[Event]:
        t, sideways = samples["t"], np.abs(samples["desired"][:, 1, 3]) > 1e-6
        if sideways.any():
            first = float(t[sideways.argmax()])
            fact = f"From {first:.3g} s the path leaves the x-z plane, in which the arm moves."
            yield Event("out_of_reach", first, fact)
        yield from self.too_bent(t, samples["mechanism"], "")

    def too_bent(self, t: Vector, mechanism: Matrix, where: str) -> Iterator[Event]:
        slopes = np.abs(mechanism.reshape(len(mechanism), len(self.beams), -1)[..., 1:].sum(axis=2))
        bend = f"link {slopes.max(axis=0).argmax() + 1} bends by up to {slopes.max():.2g} rad{where}"
        fact = f"{bend}, but the small-deflection model holds to {_LARGEST_SLOPE} rad."
        steep = slopes.max(axis=1) > _LARGEST_SLOPE
        return from_first("large_deflection", t, steep, fact, "Stiffen the links (ei), or lighten the load.")

    def exact(self) -> Self:
        return self.changed(rigid=False) if self.rigid else self
