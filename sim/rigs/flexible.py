"""Flexible links as chains of rigid pieces with springs. Nothing here uses the IK's modal model."""

from collections.abc import Iterator, Sequence

import numpy as np

from cliklab.core.arrays import Matrix, Vector
from cliklab.core.errors import InputError
from cliklab.core.signals import Event, Samples
from cliklab.robots.families.flexible.model import FlexibleArm
from cliklab.robots.kinds.capabilities import CONTACT_FORCE
from cliklab.robots.kinds.robot import require
from cliklab.sim.command import Command
from cliklab.sim.job import Job
from cliklab.sim.plant import Plant
from cliklab.sim.rigs.rig import Rig


class FlexibleRig(Rig):
    def __init__(self, job: Job, plant: Plant) -> None:
        super().__init__(job, plant)
        robot = self.robot = require(FlexibleArm, job.robot, "springs")
        self.hinges = np.flatnonzero([not joint.driven for joint in robot.bodies.joints])
        self.hinge_joints = [plant.joints[i] for i in self.hinges]
        self.hubs = np.setdiff1d(np.arange(len(plant.joints)), self.hinges)
        self.spring = np.repeat(
            [beam.ei * robot.segments / beam.length for beam in robot.beams], robot.segments
        )
        self.force, self.follows_exactly = 0.0, job.spec.model_copy(update={"delay": None}).is_ideal(robot)

        q = self._settled(np.array(plant.mechanism()[0]))
        plant.place_joints(plant.joints, q)
        inertia = self.plant.mass_matrix(q.tolist())[np.ix_(self.hinges, self.hinges)]
        slowest = np.linalg.eigvalsh(inertia / np.sqrt(np.outer(self.spring, self.spring)))[-1] ** -0.5
        self.lag = 2 * robot.damping / slowest  # damping in proportion to stiffness

    def _needed(self, q: Vector, dq: Vector, ddq: Vector) -> Vector:
        """The torques that this motion takes at the hinges."""
        return np.asarray(self.plant.inverse_dynamics(q.tolist(), dq.tolist(), ddq.tolist())[self.hinges])

    def _contact(self, q: Vector) -> tuple[float, Vector]:
        """The tip's depth in the surface, and how fast each joint moves it outward."""
        surface = self.robot.surface
        if surface is None:
            return -np.inf, np.zeros(len(q))
        to_tip = np.cumsum((self.robot.pieces * np.exp(1j * np.cumsum(q)))[::-1])[::-1]
        return surface.depth(to_tip[0]), (1j * to_tip * surface.normal.conjugate()).real

    def _settled(self, q: Vector) -> Vector:
        """The chain at rest under its loads, by Newton's method, with the loads raised in stages."""
        rest, surface = np.zeros(len(q)), self.robot.surface

        def unbalanced(bends: Vector, load: float) -> Vector:
            q[self.hinges] = bends
            depth, outward = self._contact(q)
            push = surface.stiffness * max(depth, 0.0) * outward[self.hinges] if surface else 0.0
            return np.asarray(bends + load * (self._needed(q, rest, rest) - push) / self.spring)

        bends, nudges = np.zeros(len(self.hinges)), 1e-7 * np.eye(len(self.hinges))
        for load in np.repeat([0.1, 0.3, 0.6, 1.0, 1.0], 4):
            if np.abs(now := unbalanced(bends, load)).max() > 1e-12:
                bends = bends - np.linalg.solve(
                    np.array([unbalanced(bends + nudge, load) - now for nudge in nudges]).T / 1e-7, now
                )
        if not np.abs(unbalanced(bends, 1.0)).max() < 1e-6:
            raise InputError(
                "the arm finds no rest under its loads at the start. Stiffen the links.", "start"
            )
        return q

    def act(self, command: Command, dq: Sequence[float]) -> None:
        """Plain spring torques would need a step of microseconds, so these are partly implicit:
        solve (M + S) a = t - b, and apply t - S a. From S = C h/2 + K h^2/4 on, that is stable at any
        step and keeps the amplitude; a little more stills the stiffest modes."""
        client, body = self.plant.client, self.plant.body
        h, hinges, surface = self.job.h, self.hinges, self.robot.surface
        q, rates = map(np.array, self.plant.mechanism())
        hubs = np.zeros(len(q))
        if self.follows_exactly:
            hubs[self.hubs] = np.subtract(command.rate_after, command.rate_before) / h
        factor = self.lag * h + 0.3 * h * h
        torque, S = -self.spring * (q + self.lag * rates)[hinges], np.diag(factor * self.spring)
        depth, outward = self._contact(q)
        stiffness = surface.stiffness if surface and depth > 0 else 0.0
        push, along = stiffness * (max(depth, 0.0) - self.lag * outward @ rates), outward[hinges]
        inertia = (
            self.plant.mass_matrix(q.tolist())[np.ix_(hinges, hinges)]
            + S
            + factor * stiffness * np.outer(along, along)
        )
        acceleration = np.linalg.solve(inertia, torque + push * along - self._needed(q, rates, hubs))
        client.setJointMotorControlArray(
            body, self.hinge_joints, client.TORQUE_CONTROL, forces=(torque - S @ acceleration).tolist()
        )
        self.force = max(0.0, push - factor * stiffness * along @ acceleration)
        if surface and self.force:
            force = (self.force * surface.normal.real, 0.0, self.force * surface.normal.imag)
            client.applyExternalForce(
                body, self.plant.tool_links[0], force, self.plant.tool()[:3], client.WORLD_FRAME
            )

    def observe(self) -> Sequence[float]:
        return (*self.plant.mechanism()[0], self.force)

    def samples(self, observed: Matrix, tools: Matrix) -> Samples:
        found = self.robot.bent(observed[:, :-1], tools[:, 0] + 1j * tools[:, 2])
        return found | ({CONTACT_FORCE: observed[:, -1]} if self.robot.surface else {})

    def events(self, samples: Samples) -> Iterator[Event]:
        if not any(self.robot.too_bent(self.job.ik["t"], self.job.ik["mechanism"], "")):
            yield from self.robot.too_bent(self.job.ik["t"], samples["mechanism"], " in the simulation")
