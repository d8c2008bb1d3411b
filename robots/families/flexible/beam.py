"""The assumed modes of a beam that is clamped at one end and carries a mass and an inertia at the other."""

import math
from typing import NamedTuple

import numpy as np

from cliklab.core.arrays import Matrix, Vector


class Beam(NamedTuple):
    length: float
    density: float  # mass per length
    ei: float
    end_mass: float
    end_inertia: float

    def _basis(self, beta: float, x: Vector, order: int) -> Matrix:
        """A derivative, over beta to its order, of four solutions of eq. 101 that stay bounded at any mode."""
        turned = beta * x + order * np.pi / 2
        from_root, from_tip = (-1) ** order * np.exp(-beta * x), np.exp(beta * (x - self.length))
        return np.array([np.cos(turned), np.sin(turned), from_root, from_tip])

    def _conditions(self, beta: float) -> Matrix:
        """No deflection or slope at the clamp; moment and shear balance the load at the end."""
        root, end = (
            [self._basis(beta, np.array([x]), order)[:, 0] for order in range(4)] for x in (0, self.length)
        )
        moment = end[2] - self.end_inertia * beta**3 / self.density * end[1]
        shear = end[3] + self.end_mass * beta / self.density * end[0]
        return np.array([root[0], root[1], moment / np.abs(moment).max(), shear / np.abs(shear).max()])

    def wave_numbers(self, count: int) -> list[float]:
        """The first roots beta of the frequency equation, which is the determinant of the end conditions."""

        def sign(beta: float) -> bool:
            return bool(np.linalg.det(self._conditions(beta)) > 0)

        roots: list[float] = []
        low = 0.02 / self.length
        while len(roots) < count:
            high = after = min(1.15 * low, low + 0.3 / self.length)
            if (at_low := sign(low)) != sign(high):
                for _ in range(48):
                    middle = (low + high) / 2
                    low, high = (middle, high) if sign(middle) == at_low else (low, middle)
                roots.append(low)
            low = after
        return roots

    def modes(self, count: int) -> "Modes":
        """Each is scaled so that its modal mass is the beam's own mass."""
        x, weights = np.polynomial.legendre.leggauss(16 + 4 * count)
        x, weights, end = (x + 1) * self.length / 2, weights * self.length / 2, np.array([self.length])
        betas = np.array(self.wave_numbers(count))
        raw = Modes(
            self,
            betas,
            np.array([np.linalg.svd(self._conditions(beta))[2][-1] for beta in betas]),
            np.zeros(count),
        )
        mass = self.density * raw.shape(x) ** 2 @ weights
        mass += self.end_mass * raw.shape(end)[:, 0] ** 2 + self.end_inertia * raw.shape(end, 1)[:, 0] ** 2
        factor = np.sqrt(self.density * self.length / mass) * np.sign(raw.shape(np.zeros(1), 2)[:, 0])
        return Modes(
            self, betas, factor[:, None] * raw.coefficients, self.density * factor * (raw.shape(x) @ weights)
        )


class Modes(NamedTuple):
    beam: Beam
    betas: Vector
    coefficients: Matrix
    weight: Vector  # the integral of density times shape

    def shape(self, x: Vector, order: int = 0) -> Matrix:
        """phi, or a derivative of it, at each x: a row per mode (eq. 102)."""
        pairs = zip(self.betas, self.coefficients, strict=True)
        return np.array([beta**order * factors @ self.beam._basis(beta, x, order) for beta, factors in pairs])

    @property
    def frequencies(self) -> Vector:
        """In rad/s."""
        return self.betas**2 * math.sqrt(self.beam.ei / self.beam.density)

    @property
    def stiffness(self) -> Vector:
        """The integral of EI (phi'')^2, which is omega^2 times the modal mass. The printed eq. 112 squares phi."""
        return self.frequencies**2 * (self.beam.density * self.beam.length)
