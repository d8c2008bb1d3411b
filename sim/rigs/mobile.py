"""A base on wheels that do not slip: a carriage on ideal servos, to which the robot is bolted."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from cliklab.core.arrays import Matrix
from cliklab.core.geometry.inertia import Inertia
from cliklab.core.signals import Samples
from cliklab.robots.families.mobile import on_carriage
from cliklab.robots.families.vehicle import vehicle_motion
from cliklab.robots.model.tree import Link, Tree
from cliklab.sim.command import Command
from cliklab.sim.job import Job
from cliklab.sim.plant import Plant, position_and_quaternion
from cliklab.sim.rigs.rig import Rig

_STRONG = 1e9  # N or N m
_HEAVIER = 20  # than the robot are carriage and base, so that the constraint solver converges quickly


class MobileRig(Rig):
    def __init__(self, job: Job, plant: Plant) -> None:
        super().__init__(job, plant)
        robot, client = job.robot, plant.client
        mass = _HEAVIER * (
            sum(link.inertia.mass for link in robot.bodies.links.values()) + job.scene.payload + 1.0
        )
        inertia = Inertia(mass, np.zeros(3), mass * robot.reach**2 * np.eye(3))
        tree = on_carriage(Tree("carriage", "deck", {"deck": Link("deck")}, ()))
        links = {**tree.links, **{joint.child: Link(joint.child, inertia) for joint in tree.joints}}
        joints = (replace(tree.joints[0], origin=robot.base), *tree.joints[1:])
        self.carriage = client.load(replace(tree, links=links, joints=joints), fixed=True)
        client.changeDynamics(
            plant.body, -1, mass=mass, localInertiaDiagonal=np.diag(inertia.tensor).tolist()
        )
        centre, turn = position_and_quaternion(plant.T_root_centre)
        bolt = client.createConstraint(
            self.carriage, 2, plant.body, -1, client.JOINT_FIXED, [0, 0, 0], centre, [0, 0, 0], turn
        )
        client.changeConstraint(bolt, maxForce=_STRONG)
        self.route = job.commands(lambda configurations: configurations[:, -3:].copy())

    def act(self, command: Command, dq: Sequence[float]) -> None:
        wanted, client = next(self.route), self.plant.client
        settings = [_STRONG] * 3, [0.1] * 3, [1.0] * 3  # forces, position gains and velocity gains
        client.setJointMotorControlArray(
            self.carriage, [0, 1, 2], client.POSITION_CONTROL, wanted.q, wanted.rate_after, *settings
        )

    def observe(self) -> Sequence[float]:
        return self.plant.root()

    def samples(self, observed: Matrix, tools: Matrix) -> Samples:
        return vehicle_motion(self.plant.root_poses(observed))
