"""PyBullet's own inverse kinematics, as a baseline for the other schemes."""

import weakref

import numpy as np

from cliklab.robots.arm import Arm
from cliklab.robots.arrays import Matrix, Vector
from cliklab.robots.masses import with_usable_masses
from cliklab.robots.rotations import quaternion_from_matrix
from cliklab.sim.bullet import Client
from cliklab.sim.plant import Plant, mounted


class BulletIK:
    def __init__(self, arm: Arm, orientation: bool, iterations: int, tolerance: float) -> None:
        client = Client()
        weakref.finalize(self, client.close)
        self.plant = Plant(client, mounted(arm, with_usable_masses(arm.bodies)), arm.joint_names)
        self.orientation = orientation
        self.settings = {"maxNumIterations": iterations, "residualThreshold": tolerance}

    def solve(self, q: Vector, T: Matrix) -> Vector:
        """Joint values for a pose, searched from q."""
        plant = self.plant
        plant.place(q)
        w, *xyz = quaternion_from_matrix(T)
        target = [T[:3, 3].tolist(), [*xyz, w]][: 1 + self.orientation]
        found = plant.client.calculateInverseKinematics(plant.body, plant.tool_link, *target, **self.settings)
        return np.array([found[i] for i in plant.free])
