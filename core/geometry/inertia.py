"""Mass properties of rigid bodies."""

from dataclasses import dataclass, field

import numpy as np

from cliklab.core.arrays import Matrix, Vector
from cliklab.core.geometry.rotations import matrix_with_z, skew


@dataclass(frozen=True)
class Inertia:
    """Mass, centre of mass, and the tensor about that centre, in the link's axes."""

    mass: float = 0.0
    com: Vector = field(default_factory=lambda: np.zeros(3))
    tensor: Matrix = field(default_factory=lambda: np.zeros((3, 3)))

    def moved(self, T_new_old: Matrix) -> "Inertia":
        R = T_new_old[:3, :3]
        return Inertia(self.mass, R @ self.com + T_new_old[:3, 3], R @ self.tensor @ R.T)

    def about(self, point: Vector) -> Matrix:
        """The tensor about another point, by the parallel-axis theorem."""
        S = skew(self.com - point)
        return self.tensor - self.mass * S @ S

    def __add__(self, other: "Inertia") -> "Inertia":
        if not (self.mass and other.mass):
            return self if self.mass else other
        mass = self.mass + other.mass
        com = (self.mass * self.com + other.mass * other.com) / mass
        return Inertia(mass, com, self.about(com) + other.about(com))

    def principal(self) -> tuple[Vector, Matrix]:
        """The principal moments, smallest first, and the rotation whose columns are their axes."""
        moments, R = np.linalg.eigh(self.tensor)
        return moments, R * np.sign(np.linalg.det(R))

    def is_physical(self) -> bool:
        small, middle, large = np.linalg.eigvalsh(self.tensor)
        return bool(small >= 0 and small + middle >= large * (1 - 1e-6))

    def physical(self, floor: float = 0.0) -> "Inertia":
        """The nearest tensor that a real body can have, with no moment under `floor`.

        It ends just inside the triangle inequality, because PyBullet zeroes a tensor that is outside.
        """
        moments, R = self.principal()
        moments = np.maximum(moments, floor)
        excess = moments[2] * (1 + 1e-9) - moments[0] - moments[1]
        moments += max(excess, 0.0) / 3 * np.array([1, 1, -1])
        return Inertia(self.mass, self.com, (R * moments) @ R.T)


def rod(mass: float, start: Vector, end: Vector, radius: float) -> Inertia:
    """A solid cylinder between two points."""
    length = float(np.linalg.norm(end - start))
    R = matrix_with_z((end - start) / length) if length else np.eye(3)
    across = mass * (3 * radius**2 + length**2) / 12
    return Inertia(mass, (start + end) / 2, (R * [across, across, mass * radius**2 / 2]) @ R.T)
