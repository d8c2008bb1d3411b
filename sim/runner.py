"""Stepping PyBullet along the IK's joint values."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from typing import NamedTuple

import numpy as np

from cliklab.robots.arm import Arm
from cliklab.robots.errors import InputError, log
from cliklab.robots.masses import with_usable_masses
from cliklab.robots.rotations import matrix_from_quaternion
from cliklab.robots.signals import CLEARANCE, Event, Samples
from cliklab.robots.solids import Solid
from cliklab.robots.transforms import transform
from cliklab.robots.tree import Tree
from cliklab.sim.bullet import FASTEST, Client, captured
from cliklab.sim.clearance import Gauge
from cliklab.sim.command import Command, commands
from cliklab.sim.plant import Plant, mounted
from cliklab.sim.servos import SERVOS, Servo
from cliklab.sim.settings import SimSpec
from cliklab.sim.window import Window


class Job(NamedTuple):
    arm: Arm
    spec: SimSpec
    ik: Samples
    dt: float
    accelerations: bool  # whether `ddq` came from the scheme, and so may be fed forward
    solids: Sequence[Solid] = ()
    gui: bool = False


def simulate(job: Job) -> tuple[Samples, list[Event]]:
    """Drive the arm along the IK's samples, and return what PyBullet measured at the same instants.

    The result is shorter than the IK's if the physics ran away.
    """
    bodies = with_usable_masses(job.arm.bodies)
    for caveat in bodies.caveats:
        log.warning("%s: %s", job.arm.name, caveat)
    if job.spec.control == "computed_torque" and job.spec.feedforward and not job.accelerations:
        log.warning(
            "A first-order scheme gives no accelerations, so computed torque has none to feed forward."
        )
    measured = _drive(job, bodies)
    with Client() as client:
        gauge = Gauge(client, job.arm, bodies)
        if job.solids:
            measured[CLEARANCE] = gauge.to_obstacles(job.solids, job.ik["obstacle_pose"], measured["q"])
        return measured, list(gauge.self_collisions(job.ik["t"], measured["q"]))


def _drive(job: Job, bodies: Tree) -> Samples:
    arm, spec, ik = job.arm, job.spec, job.ik
    substeps = spec.substeps(job.dt)
    h = job.dt / substeps
    with ExitStack() as stack:
        if job.gui:
            stack.enter_context(captured())  # the window's thread prints at any time
        client = stack.enter_context(_world(spec, h, job.gui))
        plant = model = Plant(client, mounted(arm, bodies, spec.payload, drawn=job.gui), arm.joint_names)
        if spec.payload and spec.control != "position":
            model = Plant(stack.enter_context(_world(spec, h)), mounted(arm, bodies), arm.joint_names)
        plant.place(ik["q"][0])
        ddq = plant.motor_rates(ik["ddq"]) * job.accelerations
        wanted = commands(plant.motor_positions(ik["q"]), ddq, job.dt, substeps)
        servo = SERVOS[spec.control](plant, model, spec, h)
        try:
            window = Window(client, ik, arm.base, job.solids) if job.gui else None
            return _step_through(plant, servo, wanted, len(ik["t"]), substeps, h, window)
        except client.error:
            if client.isConnected():
                raise
            raise InputError("the window was closed before the run ended.") from None


def _step_through(
    plant: Plant,
    servo: Servo,
    wanted: Iterator[Command],
    count: int,
    substeps: int,
    h: float,
    window: Window | None,
) -> Samples:
    """A physics step's velocity belongs to its middle, so a sample's is the mean of the two around it."""
    joints = np.empty((count, 3, len(plant.motors)))  # position, and the rate before and after
    tool = np.empty((count, 3, 7))  # one physics step before the sample, at it, and one after
    efforts = np.empty((count, len(plant.motors)))
    step = plant.client.stepSimulation
    q, dq, _ = plant.state()
    earlier = now = plant.tool()
    for k in range(count):
        applied = []
        for substep in range(substeps):
            sent = servo.drive(next(wanted), q, dq)
            step()
            q_next, dq_next, reported = plant.state()
            later = plant.tool()
            if substep == 0:
                joints[k], tool[k] = (q, dq, dq_next), (earlier, now, later)
            applied.append(sent or reported)
            q, dq, earlier, now = q_next, dq_next, now, later
        efforts[k] = (
            applied[0] if substeps == 1 else [max(each, key=abs) for each in zip(*applied, strict=True)]
        )
        if window:
            window.show(k)
    if window:
        window.linger()

    sane = (np.abs(joints[:, 1:]) < FASTEST / 2).all(axis=(1, 2))
    kept = count if sane.all() else max(int(np.argmin(sane)), 1)
    joints, tool = joints[:kept][:, :, plant.free], tool[:kept]
    R = matrix_from_quaternion(tool[..., [6, 3, 4, 5]])
    turn = R[:, 2] @ R[:, 0].swapaxes(1, 2)
    turned = (turn[:, [2, 0, 1], [1, 2, 0]] - turn[:, [1, 2, 0], [2, 0, 1]]) / 2
    return {
        "q": joints[:, 0],
        "dq": joints[:, 1:].mean(axis=1),
        "torque": efforts[:kept, plant.free],
        "pose": transform(tool[:, 1, :3], R[:, 1]),
        "twist": np.hstack([tool[:, 2, :3] - tool[:, 0, :3], turned]) / (2 * h),
    }


def _world(spec: SimSpec, h: float, gui: bool = False) -> Client:
    """The solver runs to convergence, so that what remains of an error is physics and not residue."""
    client = Client(gui)
    client.setPhysicsEngineParameter(
        fixedTimeStep=h, numSubSteps=0, numSolverIterations=2000, solverResidualThreshold=1e-14
    )
    client.setGravity(*spec.gravity_vector)
    return client
