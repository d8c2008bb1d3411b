"""A vehicle in water, under the control of its thrusters.

Wrenches and twists here are in the vehicle's axes at its centre of mass, linear part first. The arm's links are
neutrally buoyant and feel no water, so PyBullet's own gravity is off and only net weights are applied.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from cliklab.core.arrays import Matrix, Vector
from cliklab.core.geometry.rotations import (
    continuous_quaternions,
    matrix_from_quaternion,
    rotation_vector,
    skew,
    tilts,
    turn_between,
)
from cliklab.core.geometry.transforms import transform
from cliklab.core.signals import Event, Samples, Signal
from cliklab.robots.families.underwater import TILT, Underwater
from cliklab.robots.families.vehicle import root_poses, vehicle_motion
from cliklab.robots.kinds.robot import require
from cliklab.sim.command import Command
from cliklab.sim.job import Job
from cliklab.sim.plant import Plant
from cliklab.sim.rigs.rig import Rig

_THRUST = Signal("thrust", "thrusters' force", "N")
_EFFORT = Signal("thruster_effort", "thruster effort so far", "N s", "final")
_AXES = ("surge", "sway", "heave", "roll", "pitch", "yaw")


def _twist(rate: Vector, quat_wxyz: Vector) -> Vector:
    """In world axes, from the rates of a position and of a quaternion."""
    (w, *vector), dw, d_vector = quat_wxyz, rate[3], rate[4:]
    return np.concatenate([rate[:3], 2 * (w * d_vector - dw * np.array(vector) + skew(vector) @ d_vector)])


class UnderwaterRig(Rig):
    def __init__(self, job: Job, plant: Plant) -> None:
        super().__init__(job, plant)
        robot = self.robot = require(Underwater, job.robot, "water")
        plant.client.setGravity(0, 0, 0)
        hull, self.gravity = dict(robot.spec), np.array(job.spec.gravity_vector)
        self.mass = robot.bodies.links[robot.bodies.root].inertia.mass
        self.added_mass, self.drag, self.most_thrust = (
            np.array(hull[key]) for key in ("added_mass", "drag", "thrust")
        )
        self.buoyancy, self.righting_arm = hull["buoyancy"], hull["righting_arm"]
        self.lever = max(hull["size"]) / 2  # what a thruster's force acts on, to turn the vehicle
        self.bandwidth = min(hull["bandwidth"], 0.2 / job.h)
        self.axes = np.kron(np.eye(2), plant.T_root_centre[:3, :3])  # from PyBullet's inertial axes

        self.turn = np.array([1.0, 0, 0, 0])  # the last that was asked for
        self.wanted = job.commands(self._centres)
        self.feedforward = float(job.spec.servos(robot).feedforward.mean())
        self.held: Vector | None = None  # the controller's integral, as a wrench
        # The last twist in world axes, and the wrench applied after it.
        self.last: tuple[Vector, Vector] | None = None
        self.thrust, self.effort = np.zeros(6), 0.0

    def _centres(self, configurations: Matrix) -> Matrix:
        """Position and quaternion of the vehicle's centre of mass."""
        centres = root_poses(configurations) @ transform(self.plant.T_root_centre[:3, 3])
        turns = continuous_quaternions(centres, self.turn)
        self.turn = turns[-1]
        return np.hstack([centres[:, :3, 3], turns])

    def _inertia(self) -> Matrix:
        """Of the whole system with its joints held. PyBullet puts the angular part first."""
        M = self.plant.client.calculateMassMatrix(self.plant.body, list(self.plant.state()[0]))
        return np.asarray(
            self.axes @ np.roll(np.array([row[:6] for row in M[:6]]), (3, 3), (0, 1)) @ self.axes.T
        )

    def _water(self, R: Matrix, twist: Vector) -> Vector:
        """Drag, the Coriolis terms of the added mass, and weight with buoyancy."""
        relative = twist - np.concatenate([self.robot.current @ R, np.zeros(3)])
        carried = self.added_mass * relative
        S_omega = skew(twist[3:])
        weight = self.mass * self.gravity @ R
        wrench = -self.drag * relative * np.abs(relative)
        wrench[:3] += (
            (1 - self.buoyancy) * weight
            - S_omega @ carried[:3]
            + self.added_mass[:3] * (S_omega @ relative[:3])
        )
        wrench[3:] -= skew(relative[:3]) @ carried[:3] + S_omega @ carried[3:]
        wrench[3:] += self.buoyancy * self.righting_arm * np.array([weight[1], -weight[0], 0])
        return np.asarray(wrench)

    def _control(self, position: Vector, R: Matrix, twist: Vector, inertia: Matrix, water: Vector) -> Vector:
        """PID with all three poles at the bandwidth, and the reference's acceleration fed forward.

        The vehicle has been keeping station, so the integral starts out holding the water's load.
        """
        pose, before, after, _ = map(np.array, next(self.wanted))
        to_vehicle, h, w = np.kron(np.eye(2), R.T), self.job.h, self.bandwidth
        turn = rotation_vector(turn_between(R, matrix_from_quaternion(pose[3:])))
        error = to_vehicle @ np.concatenate([pose[:3] - position, turn])
        rate, next_rate = (to_vehicle @ _twist(each, pose[3:]) * self.feedforward for each in (before, after))
        if self.held is None:
            self.held = -water
        asked = self.held + inertia @ ((next_rate - rate) / h + 3 * w * (rate - twist) + 3 * w**2 * error)
        thrust = np.minimum(np.maximum(asked, -self.most_thrust), self.most_thrust)
        self.held = self.held + (thrust == asked) * (inertia @ error) * w**3 * h
        return np.asarray(thrust)

    def act(self, command: Command, dq: Sequence[float]) -> None:
        """PyBullet has no added mass, and applying it from the last step's acceleration diverges once it exceeds
        the rigid mass. So the coming acceleration is solved for, with the arm's reaction taken from the last step."""
        client, body, h = self.plant.client, self.plant.body, self.job.h
        root = np.array(self.plant.root())
        R = matrix_from_quaternion(root[[6, 3, 4, 5]]) @ self.axes[:3, :3].T
        in_world, rigid = np.array(client.getBaseVelocity(body)), self._inertia()
        twist, inertia = (in_world @ R).ravel(), rigid + np.diag(self.added_mass)
        water = self._water(R, twist)
        self.thrust = self._control(root[:3], R, twist, inertia, water)
        self.effort += h * float(
            np.linalg.norm(self.thrust[:3]) + np.linalg.norm(self.thrust[3:]) / self.lever
        )
        reaction = (
            0.0 if self.last is None else rigid @ ((in_world - self.last[0]) @ R).ravel() / h - self.last[1]
        )
        acceleration = np.linalg.solve(inertia, water + self.thrust + reaction)
        applied = water + self.thrust - self.added_mass * acceleration
        self.last = in_world, applied
        client.applyExternalForce(body, -1, (R @ applied[:3]).tolist(), root[:3].tolist(), client.WORLD_FRAME)
        client.applyExternalTorque(body, -1, (R @ applied[3:]).tolist(), client.WORLD_FRAME)
        if self.job.scene.payload:
            weight = (self.job.scene.payload * self.gravity).tolist()
            client.applyExternalForce(
                body, self.plant.tool_links[0], weight, self.plant.tool()[:3], client.WORLD_FRAME
            )

    def observe(self) -> Sequence[float]:
        return (*self.plant.root(), *self.thrust, self.effort)

    def samples(self, observed: Matrix, tools: Matrix) -> Samples:
        poses, thrust = self.plant.root_poses(observed), observed[:, 7:13]
        return vehicle_motion(poses) | {
            TILT: tilts(poses),
            "thruster_wrench": thrust,
            _THRUST: np.linalg.norm(thrust[:, :3], axis=1),
            _EFFORT: observed[:, 13],
        }

    def events(self, samples: Samples) -> Iterator[Event]:
        saturated = np.abs(samples["thruster_wrench"]) >= self.most_thrust
        lasting = saturated.sum(axis=0) * self.job.dt > 0.1
        if lasting.any():
            t = self.job.ik["t"][: len(saturated)][saturated[:, lasting].any(axis=1)]
            yield Event(
                "thrust_limit",
                float(t[0]),
                f"The thrusters saturate in {', '.join(np.array(_AXES)[lasting])} between {t[0]:.4g} and {t[-1]:.4g} s.",
                "Lengthen the duration, or raise robot.vehicle.thrust.",
            )
