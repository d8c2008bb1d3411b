"""The Tricept as a closed chain: each leg's end is pinned to the platform, and only legs and wrist are driven."""

from collections.abc import Iterator, Sequence

import numpy as np

from cliklab.core.arrays import Matrix
from cliklab.core.geometry.transforms import inverse, transform
from cliklab.core.signals import Event, Samples, Signal, from_first
from cliklab.robots.families.tricept.model import Tricept
from cliklab.robots.kinds.robot import require
from cliklab.sim.job import Job
from cliklab.sim.plant import Plant, poses_of
from cliklab.sim.rigs.rig import Rig

_GAP = Signal("loop_gap", "widest gap between a leg and the platform", "m", "peak")
_WIDEST = 1e-4  # m


class TriceptRig(Rig):
    def __init__(self, job: Job, plant: Plant) -> None:
        super().__init__(job, plant)
        robot, client = require(Tricept, job.robot, "a closed chain"), plant.client
        plant.place_joints(plant.joints, job.ik["mechanism"][0])
        # The pins never meet the solver's threshold, and converge more slowly the more the legs carry. A step
        # closes the share `erp` of a gap.
        iterations = min(400 * (1 + job.scene.payload / robot.size.platform_mass), 5000)
        client.setPhysicsEngineParameter(erp=0.8, numSolverIterations=int(iterations))
        self.links = [
            plant.links[name] for name in ("platform", *(f"{leg}_rod" for leg in robot.joint_names[:3]))
        ]

        def from_centre(link: int, points: Matrix) -> Matrix:
            """PyBullet takes a pivot in its link's inertial frame."""
            position, quaternion = client.getDynamicsInfo(plant.body, link)[3:5]
            return (inverse(poses_of(np.array(position + quaternion))) @ transform(points))[..., :3, 3]

        self.sockets = from_centre(self.links[0], robot.sockets)
        self.ends = np.array([from_centre(link, np.zeros(3)) for link in self.links[1:]])
        for link, socket, end in zip(self.links[1:], self.sockets.tolist(), self.ends.tolist(), strict=True):
            pin = client.createConstraint(
                plant.body, self.links[0], plant.body, link, client.JOINT_POINT2POINT, [0, 0, 0], socket, end
            )
            client.changeConstraint(pin, maxForce=1e9)

    def observe(self) -> Sequence[float]:
        states = self.plant.client.getLinkStates(self.plant.body, self.links, 0, 1)
        return [*(value for state in states for value in state[0] + state[1]), *self.plant.mechanism()[0]]

    def samples(self, observed: Matrix, tools: Matrix) -> Samples:
        poses = poses_of(observed[:, :28].reshape(-1, 4, 7))
        gaps = (poses[:, :1] @ transform(self.sockets) - poses[:, 1:] @ transform(self.ends))[..., :3, 3]
        return {"mechanism": observed[:, 28:], _GAP: np.linalg.norm(gaps, axis=-1).max(axis=1)}

    def events(self, samples: Samples) -> Iterator[Event]:
        gap, advice = samples[_GAP], "Shorten sim.dt, or slow the motion."
        fact = f"the simulated chain opens by up to {gap.max():.2g} m, so the simulated error is not exact."
        return from_first("loop_gap", self.job.ik["t"], gap > _WIDEST, fact, advice)
