"""Why a simulated joint was not where the IK wanted it."""

from collections.abc import Iterator, Mapping

import numpy as np
from numpy.typing import NDArray

from cliklab.core.arrays import Matrix, Vector, extremes, true_runs
from cliklab.core.signals import Event, Samples, during
from cliklab.core.units import effort_unit
from cliklab.robots.model.dynamics import efforts_along, masses_of
from cliklab.robots.model.kinematics import build_chain
from cliklab.robots.model.masses import with_usable_masses
from cliklab.sim.job import Job
from cliklab.sim.model_error import with_model_error
from cliklab.sim.plant import Plant

# A jump in velocity saturates an ideal servo, and so can the curve between two samples where the acceleration jumps. That
# is no finding if it is over this soon, in s, and leaves the joint less than this behind, in rad or m.
_BRIEF, _BEHIND = 0.01, 1e-3
_SAMPLES = 4  # a jump shows in the curve over this many samples, which count as brief too
_OFTEN = 0.05  # of the run: brief ones that add up to more do count
_OFF = 1e-4  # rad or m: an ideal servo that never saturates stays far nearer to its command
_FULL = 1 - 1e-6
_POSTURES = 200  # at which the weight is worked out


def drive_events(job: Job, plant: Plant, measured: Samples) -> Iterator[Event]:
    """A joint that is sent past its stop has a finding of its own, and so has all that follows from it."""
    robot, efforts = job.robot, measured["effort"]
    t, wanted = job.ik["t"][: len(efforts)], job.ik["q"][: len(efforts)]
    least, greatest = extremes(wanted)
    on_stop = (np.maximum(greatest - robot.upper, robot.lower - least) > 1e-9)[plant.leaders]
    behind = np.abs(extremes(measured["q"] - wanted)).max(axis=0)[plant.leaders]
    full = _FULL * plant.min_effort, _FULL * plant.effort
    lowest, highest = extremes(efforts)
    touched = ((lowest <= full[0]) | (highest >= full[1])) & ((lowest < 0) | (highest > 0) | (behind > _OFF))
    saturated = {
        i: (efforts[:, i] <= full[0][i]) | (efforts[:, i] >= full[1][i])
        for i in np.flatnonzero(touched & ~on_stop).tolist()
    }
    saturated = {i: when for i, when in saturated.items() if _is_long(when, job.dt) or behind[i] > _BEHIND}
    if saturated:
        yield _saturation(job, plant, {i: t[when] for i, when in saturated.items()}, efforts)
    elif (
        job.spec.is_ideal(robot) and not on_stop.any() and behind.max() > (_BEHIND if touched.any() else _OFF)
    ):
        j = plant.leaders[int(behind.argmax())]
        times = t[np.abs(measured["q"][:, j] - wanted[:, j]) > _OFF]
        yield Event(
            "servo_error",
            float(times[0]),
            f"The ideal servo of {robot.joint_names[j]} is off its command by up to {behind.max():.2g} "
            f"{robot.joints[j].unit} {during(times)}, though no limit holds it.",
            "That is the physics engine's error and not the robot's, so "
            "the simulated values are not to be trusted. Shorten sim.dt, or give the lightest links more mass.",
        )


def _is_long(saturated: NDArray[np.bool_], dt: float) -> bool:
    begins, ends = true_runs(saturated).T
    lengths, brief = (ends - begins) * dt, max(_BRIEF, _SAMPLES * dt) * (1 + 1e-9)
    return bool(
        lengths.max(initial=0.0) > brief or lengths.sum() > max(3 * brief, _OFTEN * len(saturated) * dt)
    )


def _saturation(job: Job, plant: Plant, times: Mapping[int, Vector], efforts: Matrix) -> Event:
    def amount(i: int, effort: float, digits: int = 4) -> str:
        """With its sign only where the two directions differ."""
        effort = abs(effort) if plant.min_effort[i] == -plant.effort[i] else effort
        return f"{effort + 0.0:.{digits}g} {effort_unit(plant.drives[i].unit)}"

    first, holding = float(min(each[0] for each in times.values())), _holding_efforts(job, plant)
    given = holding.clip(plant.min_effort, plant.effort)
    worst = np.abs(holding - given).argmax(axis=0)
    if weak := [i for i in times if holding[worst[i], i] != given[worst[i], i]]:
        parts = (
            f"{plant.drives[i].name} needs {amount(i, holding[worst[i], i], 3)}, but has {amount(i, given[worst[i], i])}"
            for i in weak
        )
        keys = ", ".join(f"robot.joints.{plant.drives[i].name}.effort" for i in weak)
        return Event(
            "effort_limit",
            first,
            f"The robot cannot hold still on this path, at any speed: against gravity alone {'; '.join(parts)}.",
            f"Raise {keys}, or {'lower sim.payload' if job.scene.payload else 'check the masses'}.",
        )
    parts = (
        f"{plant.drives[i].name}'s drive saturates at {amount(i, efforts[round(when[0] / job.dt), i])} "
        f"{during(when, job.dt)}"
        for i, when in times.items()
    )
    if job.speed_key:
        gentler = f"The fastest motion leaves the servos no effort to correct with. Lower {job.speed_key}, as to 0.9,"
    elif job.ik["desired_twist"].any():
        gentler = "Lengthen the duration, choose a smoother profile,"
    else:
        gentler = "Start more gently,"
    return Event("effort_limit", first, f"{'; '.join(parts)}.", f"{gentler} or lighten the load.")


def _holding_efforts(job: Job, plant: Plant) -> Matrix:
    """What each drive needs to hold the robot still, at some postures of its path. Zero where that is not its weight."""
    end = min(job.loads, default=None)  # a program's timing has seen to it that its parts can be held
    robot, q = job.robot, job.ik["q"][: end : max(len(job.ik["q"]) // _POSTURES, 1)]
    if not robot.torque_control:
        return np.zeros((1, len(plant.motors)))
    robot, bodies = with_model_error(
        robot, with_usable_masses(robot.bodies), job.spec.mass_error, job.spec.length_error
    )
    chain = build_chain(bodies, robot.base, robot.joint_names, robot.tools)
    masses = masses_of(job.scene.with_payload(robot, bodies))
    efforts = efforts_along(chain, masses, np.array(job.spec.gravity_vector), q, 0 * q, 0 * q)
    names = [joint.name for joint in bodies.joints]
    return efforts[:, [names.index(joint.name) for joint in plant.drives]]
