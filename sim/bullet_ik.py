"""PyBullet's own inverse kinematics, as a baseline for the other schemes."""

import weakref

import numpy as np

from cliklab.core.arrays import Matrix, Vector
from cliklab.robots.kinds.fixed_base import Arm
from cliklab.robots.model.masses import with_usable_masses
from cliklab.sim.bullet import Client
from cliklab.sim.plant import Plant, position_and_quaternion


class BulletIK:
    def __init__(self, arm: Arm, orientation: bool, iterations: int, tolerance: float) -> None:
        client = Client()
        weakref.finalize(self, client.close)
        self.plant = Plant(client, arm, with_usable_masses(arm.bodies))
        self.orientation = orientation
        self.settings = {"maxNumIterations": iterations, "residualThreshold": tolerance}

    def solve(self, q: Vector, T: Matrix) -> Vector:
        """Joint values for a pose, searched from q."""
        plant = self.plant
        plant.place(q)
        target = position_and_quaternion(T)[: 1 + self.orientation]
        found = plant.client.calculateInverseKinematics(
            plant.body, plant.tool_links[0], *target, **self.settings
        )
        return np.array([found[i] for i in plant.free])
