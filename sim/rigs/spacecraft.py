"""A base that floats free: no gravity, no damping, and no correction from outside."""

from collections.abc import Sequence

import numpy as np

from cliklab.core.arrays import Matrix
from cliklab.core.signals import Samples, Signal
from cliklab.robots.families.vehicle import vehicle_motion
from cliklab.sim.plant import poses_of
from cliklab.sim.rigs.rig import Rig

_LINEAR = Signal("linear_momentum", "drift of linear momentum", "kg m/s", "peak")
_ANGULAR = Signal("angular_momentum", "drift of angular momentum", "N m s", "peak")


class SpacecraftRig(Rig):
    def _links(self) -> list[int]:
        return [*self.plant.joints, *self.plant.tool_links]

    def observe(self) -> Sequence[float]:
        """Position, quaternion, velocity and angular velocity of every body's centre of mass."""
        client, body = self.plant.client, self.plant.body
        found = [*self.plant.root(), *(value for part in client.getBaseVelocity(body) for value in part)]
        for state in client.getLinkStates(body, self._links(), 1, 1):
            found += state[0] + state[1] + state[6] + state[7]
        return found

    def samples(self, observed: Matrix, tools: Matrix) -> Samples:
        """Momentum starts at zero, so all of it is drift. It is summed from PyBullet's own masses."""
        states = observed.reshape(len(observed), -1, 13)
        infos = [self.plant.client.getDynamicsInfo(self.plant.body, link) for link in (-1, *self._links())]
        mass, moments = np.array([[info[0]] for info in infos]), np.array([info[2] for info in infos])
        R, linear = poses_of(states)[..., :3, :3], mass * states[..., 7:10]
        spin = np.einsum("kbij,bj,kblj,kbl->ki", R, moments, R, states[..., 10:])
        offsets = states[..., :3] - (mass * states[..., :3]).sum(axis=1, keepdims=True) / mass.sum()
        return vehicle_motion(self.plant.root_poses(states[:, 0])) | {
            _LINEAR: np.linalg.norm(linear.sum(axis=1), axis=1),
            _ANGULAR: np.linalg.norm(spin + np.cross(offsets, linear).sum(axis=1), axis=1),
        }
