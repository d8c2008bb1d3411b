"""Real drives: rotors, friction and gearboxes between the servos and PyBullet's links.

A rotor turns with its own joint alone, so its inertia adds to the diagonal of the mass matrix, and to no link. PyBullet
has no such thing. So each step solves for the motors' efforts, the friction and the gearboxes' torques together, with
the links' mass matrix, and gives each link the torque that comes out of its gearbox. PyBullet then moves the links.
"""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from cliklab.core.arrays import Vector
from cliklab.core.kernels import compiled
from cliklab.core.signals import Event
from cliklab.sim.command import Command
from cliklab.sim.drives.efforts import Demand, Drives, solve_step
from cliklab.sim.drives.servos import Servo
from cliklab.sim.job import Job

_LEAST_ROTOR = 3e-3  # of its link's inertia, for a motor behind a gearbox that gives way
_HARD = 30.0  # rad a step: at this frequency rings a gearbox that has play but no stiffness
_JUMP = 0.2  # of an effort limit


class RealDrives:
    """The servos read the motors, so they see neither twist nor play. The robot starts at rest under its weight."""

    def __init__(self, servo: Servo, job: Job) -> None:
        self.servo, self.plant, self.h = servo, servo.plant, job.h
        plant, h, q = servo.plant, job.h, servo.plant.state()[0]
        rotors, viscous, coulomb, stiffness, backlash = np.array(
            [joint.gearing for joint in plant.drives]
        ).T.copy()
        M = plant.mass_matrix(q)
        inertia = 1 / np.diag(np.linalg.inv(M))  # of each link, with the others free
        gives = np.isfinite(stiffness) | (backlash > 0)
        rings_too = (rotors > 0) & (job.spec.control != "position")
        ease = 1 / inertia + rings_too / (rotors + 1e-300)
        stiffness = gives * np.minimum(stiffness, (_HARD / h) ** 2 * np.diag(M))
        ratios = job.spec.gearbox_dampings(job.robot)[plant.leaders]
        square = stiffness * ease * h**2
        self.gives, self.rotors = gives, np.where(gives, np.maximum(rotors, _LEAST_ROTOR * inertia), rotors)
        self.on_links, self.drag = ~gives * self.rotors, np.diag(~gives * (self.rotors + h * viscous))
        mobility = gives * h / (self.rotors + h * viscous + ~gives)
        self.drives = Drives(
            *plant.effort_range(),
            coulomb,
            stiffness,
            backlash / 2,
            2 * ratios * np.sqrt(np.diag(M) / (stiffness + ~gives)),
            square / (2 + 2 * square),
            mobility,
            *np.zeros((5, len(q))),
        )
        # A torque controller's damper is sized for the whole arm, but acts on the motor alone, a step late.
        damper = servo.kd * np.linalg.eigvalsh(M[np.ix_(gives, gives)]).max(initial=0.0)
        self.steady_step = float((self.rotors / (damper + 1e-300))[gives].min(initial=np.inf))
        self.is_watched = job.spec.control == "computed_torque" and self.steady_step < h
        self.efforts, self.jumps, self.steps = np.zeros((2, len(q))), np.zeros(len(q)), 0
        self.speeds, self.unsolved = np.zeros(len(q)), 0
        self.is_pushed = job.spec.object is not None
        self.expected = np.zeros(len(q))
        self.outside = np.zeros(len(q))
        self.values = np.array(q)  # of the motors that turn on their own
        self._settle(self.values)
        plant.release_motors()

    def _settle(self, motors: Vector) -> None:
        drives, rest = self.drives, self.servo.rest
        for _ in range(50):
            weight = self.plant.inverse_dynamics((motors - drives.twist).tolist(), rest, rest)
            weight[np.abs(weight) < 1e-9] = 0.0
            drives.twist[:] = self.gives * (
                weight / (drives.stiffness + ~self.gives) + np.sign(weight) * drives.play
            )
        if self.gives.any():
            self.plant.place_joints(self.plant.motors, motors - drives.twist)

    def encoders(self, q: Sequence[float]) -> list[float]:
        return list(np.where(self.gives, self.values, q).tolist())

    def drive(self, command: Command, q: Sequence[float], dq: Sequence[float]) -> Sequence[float] | None:
        plant, drives, h, rates = self.plant, self.drives, self.h, np.array(dq)
        motors = np.where(self.gives, self.speeds, rates)
        drives.twist[:], drives.slip[:] = self.values - q, motors - rates
        demand = self.servo.demand(command, self.encoders(q), motors.tolist())
        demand = Demand(plant.at_drives(demand.effort), plant.at_drives(demand.damper, power=2))
        M, bias = plant.mass_matrix(q), plant.inverse_dynamics(q, dq, self.servo.rest)
        if (
            self.is_pushed
        ):  # by forces that PyBullet's inverse dynamics know nothing of, so they are taken from the last step
            self.outside += M @ (rates - self.expected) / h
        bias, mobility = bias - self.outside, h * plant.mobility(M + self.drag)
        links = mobility @ ((M @ rates + self.on_links * rates) / h - bias)
        self.speeds = drives.mobility * self.rotors * motors / h
        self.unsolved += not compiled(solve_step)(drives, demand, mobility, links, self.speeds, h)
        plant.apply((M @ (links - rates) / h + bias).tolist())
        self.expected, self.values = links, self.values + h * self.speeds
        if self.is_watched:
            bend = np.abs(drives.effort - 2 * self.efforts[0] + self.efforts[1])
            self.jumps += self.gives * ~(
                bend < _JUMP * np.minimum((drives.greatest - drives.least) / 2, 5 * np.abs(bias) + 5)
            )
            self.efforts, self.steps = np.array([drives.effort, self.efforts[0]]), self.steps + 1
        return list(drives.effort.tolist())

    def events(self) -> Iterator[Event]:
        if self.jumps.max() > 10 + self.steps / 20:
            fitting = self.h / math.ceil(self.h / self.steady_step)
            yield Event(
                "chatter",
                0.0,
                f"The effort of {self.plant.drives[int(self.jumps.argmax())].name} jumps back and forth from step "
                "to step, so the simulated values are not to be trusted.",
                f"Computed torque at a step of {self.h:g} s is too stiff for a motor whose gearbox gives way. "
                f"Shorten sim.dt to {fitting:.4g} s, or use sim.control: pd_torque.",
            )
        if self.unsolved:
            yield Event(
                "servo_error",
                0.0,
                f"In {self.unsolved} steps the real drives' efforts were not found exactly, so the simulated "
                "values are not to be trusted.",
                "Give each joint that has a stiffness or backlash a rotor_inertia too, or shorten sim.dt.",
            )
