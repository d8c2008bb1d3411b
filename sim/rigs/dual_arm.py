"""Two arms, perhaps with an object between their grippers."""

import math
from collections.abc import Sequence

import numpy as np

from cliklab.core.arrays import Array, Matrix, Vector
from cliklab.core.errors import InputError
from cliklab.core.geometry.cooperative import cooperative_poses
from cliklab.core.geometry.inertia import Inertia
from cliklab.core.geometry.rotations import (
    conjugate,
    continuous_quaternions,
    product,
    rotate,
    rotation_vector,
)
from cliklab.core.geometry.vectors import add, cross, norm, scale, subtract
from cliklab.core.signals import Samples, Signal
from cliklab.robots.kinds.capabilities import RELATIVE, TOOLS
from cliklab.robots.model.link_shapes import held_object
from cliklab.robots.model.tree import Link, Tree
from cliklab.sim.command import Command
from cliklab.sim.job import Job
from cliklab.sim.plant import Plant, Reading, poses_of
from cliklab.sim.rigs.rig import Rig
from cliklab.sim.settings import HeldObject

_FORCE = Signal("internal_force", "internal force in the object", "N", "peak")
_TORQUE = Signal("internal_torque", "internal torque in the object", "N m", "peak")
_DAMPING_RATIO = 0.3


class _Held:
    """A free body, tied to each gripper by a spring and a damper in all six directions.

    Rigid ties between two ideal servos would leave the internal force undetermined.
    """

    def __init__(self, plant: Plant, spec: HeldObject, h: float) -> None:
        self.plant, client = plant, plant.client
        grips = np.array([plant.tool(0), plant.tool(1)])
        middle = grips[:, :3].mean(axis=0)
        self.arms = [tuple(grip[:3] - middle) for grip in grips]
        self.turns = [(grip[6], *grip[3:6]) for grip in grips.tolist()]
        self.spring, self.torsion = 2 * spec.stiffness, 2 * spec.twist_stiffness  # two in series
        frequency = math.sqrt(2 * self.spring / spec.mass)
        if frequency * h > 1:
            raise InputError(
                f"an object this stiff and light rings at {frequency:.0f} rad/s, too fast for the physics step. "
                f"Soften it, or set sim.dt below {1 / frequency:.2g} s.",
                "sim",
                "object",
            )
        self.lag = 2 * _DAMPING_RATIO / frequency
        # Its inertia is set so that it rings as fast in rotation, and so is as stable.
        moment = 2 * (self.spring * norm(self.arms[0]) ** 2 + self.torsion) / frequency**2
        drawn = held_object(*self.arms)
        link = Link("object", Inertia(spec.mass, np.zeros(3), moment * np.eye(3)), drawn)
        self.body = client.load(Tree("object", "object", {"object": link}, ()), fixed=False)
        client.resetBasePositionAndOrientation(self.body, middle.tolist(), [0, 0, 0, 1])
        self.observed: Reading = (0.0,) * 9  # the internal force and torque, and its pose

    def act(self) -> None:
        client, robot = self.plant.client, self.plant.body
        centre, (x, y, z, w) = client.getBasePositionAndOrientation(self.body)
        (velocity, omega), turn, forces, torques = client.getBaseVelocity(self.body), (w, x, y, z), [], []
        for link, arm_at_rest, turn_at_rest in zip(
            self.plant.tool_links[:2], self.arms, self.turns, strict=True
        ):
            position, (x, y, z, w), *_, grip_velocity, grip_omega = client.getLinkState(robot, link, 1, 1)
            arm = rotate(turn, arm_at_rest)
            slip = subtract(grip_velocity, add(velocity, cross(omega, arm)))
            force = scale(self.spring, add(subtract(position, add(centre, arm)), scale(self.lag, slip)))
            off = product((w, x, y, z), conjugate(product(turn, turn_at_rest)))
            twist = rotation_vector(off if off[0] >= 0 else (-off[0], -off[1], -off[2], -off[3]))
            torque = scale(self.torsion, add(twist, scale(self.lag, subtract(grip_omega, omega))))
            for body, index, sign in ((self.body, -1, 1.0), (robot, link, -1.0)):
                client.applyExternalForce(body, index, scale(sign, force), position, client.WORLD_FRAME)
                client.applyExternalTorque(body, index, scale(sign, torque), client.WORLD_FRAME)
            forces.append(force)
            torques.append(torque)
        internal = norm(subtract(*forces)) / 2, norm(subtract(*torques)) / 2
        self.observed = (*internal, *centre, *turn[1:], turn[0])


class DualArmRig(Rig):
    def __init__(self, job: Job, plant: Plant) -> None:
        super().__init__(job, plant)
        self.held = job.spec.object and _Held(plant, job.spec.object, job.h)

    def act(self, command: Command, dq: Sequence[float]) -> None:
        if self.held:
            self.held.act()

    def _frames(self, readings: Array, near: Vector | None = None) -> tuple[Array, Array]:
        """`near` is a configuration close to the first reading; by default the start."""
        T_1, T_2 = poses_of(readings[..., :7]), poses_of(readings[..., 7:])
        first: Vector = (self.job.ik["configuration"][0] if near is None else near)[-4:]
        turns = continuous_quaternions((T_1[..., :3, :3].mT @ T_2[..., :3, :3]).reshape(-1, 3, 3), first)
        return cooperative_poses(T_1, T_2, turns.reshape(*readings.shape[:-1], 4))

    def tool_poses(self, readings: Array) -> Array:
        return self._frames(readings)[0]

    def derived_frames(self, reading: Reading) -> dict[str | None, Matrix]:
        readings, online = np.array(reading), self.job.online
        absolute, relative = self._frames(readings, online.configuration if online else None)
        hands: dict[str | None, Matrix] = dict(zip(TOOLS, poses_of(readings.reshape(-1, 7)), strict=False))
        return hands | {self.job.robot.task_frame: absolute, RELATIVE: relative}

    def observe(self) -> Sequence[float]:
        return self.held.observed if self.held else ()

    def samples(self, observed: Matrix, tools: Matrix) -> Samples:
        found: Samples = {"relative_pose": self._frames(tools)[1]}
        if self.held:
            found |= {
                _FORCE: observed[:, 0],
                _TORQUE: observed[:, 1],
                "object_pose": poses_of(observed[:, 2:]),
            }
            found["object_grips"] = np.tile(self.held.arms, (len(observed), 1, 1))
        return found
