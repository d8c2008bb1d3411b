"""Stepping PyBullet along the IK's joint values."""

import array
import struct
from collections.abc import Callable, Iterator
from contextlib import ExitStack

import numpy as np

from cliklab.core.arrays import Array, Matrix, allocated
from cliklab.core.errors import InputError, log
from cliklab.core.geometry.rotations import small_turns
from cliklab.core.signals import CLEARANCE, Event, Samples
from cliklab.robots.model.masses import with_usable_masses
from cliklab.robots.model.tree import IDEAL_DRIVES, Tree
from cliklab.sim.bullet import Client, captured
from cliklab.sim.clearance import can_measure, clearances
from cliklab.sim.command import Command
from cliklab.sim.drives.findings import drive_events
from cliklab.sim.drives.gearboxes import RealDrives
from cliklab.sim.drives.servos import SERVOS, Servo
from cliklab.sim.job import Job, Measured
from cliklab.sim.model_error import with_model_error
from cliklab.sim.plant import Plant, Reading, poses_of
from cliklab.sim.rigs.rig import Rig
from cliklab.sim.rigs.table import rig_for
from cliklab.sim.sensors import Sensors, SensorSpec
from cliklab.sim.window import Window

_RUNAWAY = 5000.0  # rad/s or m/s
_STOP_IMPULSE = 10.0  # N s or N m s in one step: a tenth of what PyBullet's joint stops can give


def run_physics(job: Job) -> Measured:
    """Drive the robot along the IK's samples, and return what PyBullet measured at the same instants.

    The result is shorter than the IK's if the physics ran away.
    """
    bodies = with_usable_masses(job.robot.bodies, job.robot.floats)
    for caveat in bodies.caveats:
        if not (caveat == IDEAL_DRIVES and job.spec.is_real):
            log.warning("%s: %s", job.robot.name, caveat)
    if (
        job.spec.control == "computed_torque"
        and job.spec.servos(job.robot).feedforward.any()
        and not job.accelerations
    ):
        log.warning(
            "A first-order scheme gives no accelerations, so computed torque has none to feed forward."
        )
    measured, events = driven(job, bodies)
    steps = measured.pop("steps").reshape(-1, len(job.robot.joints))[
        : (len(measured["q"]) - 1) * job.substeps + 1
    ]
    robot, bodies = with_model_error(job.robot, bodies, None, job.spec.length_error)
    if job.scene.solids and not job.later_scenes and can_measure(bodies, job.scene.solids):
        measured[CLEARANCE] = clearances(robot, bodies, measured, job.scene.solids, job.ik["obstacle_pose"])
    return Measured(measured, events, steps, job.h, bodies if job.spec.length_error else None)


def driven(job: Job, bodies: Tree) -> tuple[Samples, list[Event]]:
    """The run itself. `steps` has the joint values before each physics step of a sample."""
    robot, spec, ik = job.robot, job.spec, job.ik
    with ExitStack() as stack:
        if job.gui:
            stack.enter_context(captured())  # the window's thread prints at any time
        client = stack.enter_context(_world(job, job.gui))
        actual = with_model_error(robot, bodies, spec.mass_error, spec.length_error)
        plant = model = Plant(client, *actual, job.scene.payload, drawn=job.gui)
        if (job.scene.payload or job.loads or actual[0] is not robot) and spec.control != "position":
            model = Plant(stack.enter_context(_world(job)), robot, bodies)
        rig = rig_for(robot)(job, plant)
        delays = spec.servos(robot).delay[plant.leaders]
        wanted = job.commands(
            _motor_commands(job, plant), plant.motor_rates if job.accelerations else None, delays
        )
        servo = SERVOS[spec.control](plant, model, job)
        drives = RealDrives(servo, job) if spec.is_real else servo
        try:
            window = Window(client, ik, robot.base, job.scene.solids) if job.gui else None
            measured = _step_through(rig, drives, wanted, window)
        except client.error:
            if client.isConnected():
                raise
            raise InputError("the window was closed before the run ended.") from None
        if job.online:
            job = rig.job = job._replace(ik=job.online.samples())
        events = [*rig.events(measured), *(list(drives.events()) or drive_events(job, plant, measured))]
        measured["torque"] = measured.pop("effort").take(plant.free, axis=1)  # the trace has no mimic joints
        return measured, events


def _motor_commands(job: Job, plant: Plant) -> Callable[[Matrix], Matrix]:
    """From the IK's configurations. A drive that could force its way through a stop is not sent past it."""
    robot = job.robot
    strong = robot.max_effort * job.h > _STOP_IMPULSE
    if not strong.any():
        return plant.motor_positions
    lower, upper = np.where(strong, robot.lower, -np.inf), np.where(strong, robot.upper, np.inf)
    return lambda q: plant.motor_positions(np.clip(q[:, : len(lower)], lower, upper))


def _feedback_step(rig: Rig, servo: Servo | RealDrives) -> Callable[[int, Reading, Reading], bool] | None:
    """What gives the IK its reading, from the motors' values and the tools' poses, and has it take a step."""
    job, online, free = rig.job, rig.job.online, rig.plant.free
    if online is None:
        return None
    tools = len(online.frames) * (job.spec.feedback == "tool")
    read = Sensors(job.spec.sensors or SensorSpec(), job.robot, tools, len(job.ik["t"]), job.dt).read
    sight = rig.sight(online.frames) if tools else None

    def feed_back(k: int, q: Reading, poses: Reading) -> bool:
        if sight:
            read(k, sight(poses), online.reading)
        else:
            motors = servo.encoders(q)
            read(k, [motors[i] for i in free], online.reading)
        return online.step()

    return feed_back


def _step_through(
    rig: Rig, servo: Servo | RealDrives, wanted: Iterator[Command], window: Window | None
) -> Samples:
    plant, count, substeps = rig.plant, len(rig.job.ik["t"]), rig.job.substeps
    step, drive, state, act, tools = plant.client.stepSimulation, servo.drive, plant.state, rig.act, rig.tools
    q, dq, _ = state()
    earlier = now = tools()
    widths = (3 * len(q), 3 * len(now), len(rig.observe()))
    log, efforts = allocated((count, sum(widths)), (count, len(q)))
    # Packing is several times faster than NumPy's own assignment from tuples.
    (keep, size), (keep_effort, effort_size) = (
        (struct.Struct(f"{each.shape[1]}d").pack_into, each.strides[0]) for each in (log, efforts)
    )
    readings, strongest = log.data, efforts.data
    feed_back, between, loads = _feedback_step(rig, servo), array.array("d"), rig.job.loads
    for k in range(count):
        if k in loads:
            plant.carry(loads[k], lambda: _cleared(plant.client, rig.job, window))
        goes_on = not feed_back or feed_back(k, q, now)
        for substep in range(substeps):
            command = next(wanted)
            sent = drive(command, q, dq)
            act(command, dq)
            if not substep:
                observed = rig.observe()
            step()
            q_next, dq_next, reported = state()
            later = tools()
            if not substep:
                keep(readings, k * size, *q, *dq, *dq_next, *earlier, *now, *later, *observed)
                effort = sent or reported
            else:
                between.extend(q)
                effort = [a if abs(a) >= abs(b) else b for a, b in zip(effort, sent or reported, strict=True)]
            q, dq, earlier, now = q_next, dq_next, now, later
        keep_effort(strongest, k * effort_size, *effort)
        if window:
            window.show(k)
        if not goes_on:
            count, log, efforts = k + 1, log[: k + 1], efforts[: k + 1]
            break
    if window:
        window.linger()
    joints, frames, others = np.split(log, np.cumsum(widths[:2]), axis=1)
    samples = _samples(rig, joints.reshape(count, 3, -1), frames.reshape(count, 3, -1), efforts, others)
    inner = np.reshape(between, (count, substeps - 1, len(q)))[: len(samples["q"])].take(plant.free, axis=2)
    return samples | {"steps": np.concatenate([samples["q"][:, None], inner], axis=1)}


def _samples(rig: Rig, joints: Array, tools: Array, efforts: Matrix, observed: Matrix) -> Samples:
    """`joints` has each sample's position and the rates before and after it; `tools` the readings one physics step
    before it, at it, and one after. A step's velocity belongs to its middle, so a sample's is the mean of two."""
    free, h = rig.plant.free, rig.job.h
    sane = (np.abs(joints[:, 1:]) < _RUNAWAY).all(axis=(1, 2))
    sane &= (np.abs(tools[:, 2, :3] - tools[:, 1, :3]) < _RUNAWAY * h).all(axis=1)
    kept = len(joints) if sane.all() else max(int(np.argmin(sane)), 1)
    before, after = rig.tool_poses(tools[:kept, 0]), rig.tool_poses(tools[:kept, 2])
    twist = np.hstack([after[:, :3, 3] - before[:, :3, 3], small_turns(before, after)]) / (2 * h)
    del before, after
    measured: Samples = {
        "q": joints[:kept, 0].take(free, axis=1),
        "dq": (joints[:kept, 1] + joints[:kept, 2]).take(free, axis=1) / 2,
        "effort": efforts[:kept],
        "pose": rig.tool_poses(tools[:kept, 1]),
        "twist": twist,
    }
    robot, each = rig.job.robot, tools[:kept, 1].reshape(kept, -1, 7)
    if names := rig.job.tracked_tips:
        measured["other_pose"] = poses_of(each[:, [robot.tips.index(name) for name in names]])
    if robot.path_frame:
        measured["frame_pose"] = poses_of(each[:, -1])
    return measured | rig.samples(observed[:kept].copy(), tools[:kept, 1])


def _world(job: Job, gui: bool = False) -> Client:
    return _set_up(Client(gui), job)


def _cleared(client: Client, job: Job, window: Window | None) -> None:
    client.resetSimulation()
    _set_up(client, job)
    if window:
        window.furnish()


def _set_up(client: Client, job: Job) -> Client:
    """The solver runs to convergence, so that what remains of an error is physics and not residue."""
    client.setPhysicsEngineParameter(
        fixedTimeStep=job.h, numSubSteps=0, numSolverIterations=20_000, solverResidualThreshold=1e-14
    )
    client.setGravity(*job.spec.gravity_vector)
    return client
