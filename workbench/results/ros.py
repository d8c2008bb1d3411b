"""A result as a ROS JointTrajectory, checked as a controller will interpolate it.

The points lie on one cubic spline that ends at rest. A controller's own spline through their positions, velocities and
accelerations is that same curve. ROS 2's refuses a last point that moves.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import yaml

from cliklab.analysis.metrics import finding_kinds
from cliklab.analysis.verdict import failures, how_it_stopped
from cliklab.core.arrays import Matrix
from cliklab.core.errors import InputError, log, quietly
from cliklab.core.settings.document import Document
from cliklab.core.settings.pose import PoseSpec
from cliklab.core.settings.section import Section
from cliklab.core.signals import Event
from cliklab.ik.obstacles import AnyObstacle, scene_of
from cliklab.loaded_robot import load_robot, robot_behind
from cliklab.motion_check import JointMotion, MotionCheck
from cliklab.results.record import RunRecord
from cliklab.results.ros_program import program_of
from cliklab.results.scenes import stored_scenes
from cliklab.results.thinning import Tolerance, faults_of_thinning, thinned
from cliklab.results.workcells import ros_joint_names
from cliklab.robots.checks.efforts import Dynamics
from cliklab.sim.settings import SimSpec

_LEAST_BRAKING = 1.0  # rad/s^2 or m/s^2; or else as hard as the run's own hardest
_BRAKINGS = (1, 2, 4, 8, 16)  # times as long to brake, if that passes a limit
_HARDER = (1 / 32, 1 / 16, 1 / 8, 1 / 4, 1 / 2)  # tried first where a position error is required
_CHECKS = 4  # for each step


class _Curve(NamedTuple):
    spline: Any
    steps: int
    notes: list[str]  # how it differs from the run
    is_through: bool = False  # whether it passes through the samples
    brakes: bool = False  # whether it goes on beyond the run's end


class _Surroundings(Section):
    frames: dict[str, PoseSpec] | None = None
    obstacles: list[AnyObstacle] | None = None
    sim: SimSpec


class Exported(NamedTuple):
    message: bytes  # trajectory_msgs/JointTrajectory, with the field names of ROS 2
    reasons: list[str]  # why the motion in it does not pass
    program: bytes  # its moves and signals, if it has any, for which the message has no field


def joint_trajectory(result: RunRecord, tolerance: Tolerance | None = None) -> Exported:
    trace, dt = result.trace, float(result.trace["t"][-1]) / max(len(result.trace["t"]) - 1, 1)
    if result.diverged:
        raise InputError(
            f"this run {how_it_stopped(result.metrics)}, so its joint values must not go to a robot."
        )
    if "base_pose" in trace and np.ptp(trace["base_pose"], axis=0).max() > 1e-6:
        log.warning(
            "The base moves too, and a JointTrajectory has only the arm's joints. The format csv has base_pose."
        )
    reasons, messages = (
        failures(result.metrics),
        [finding["message"] for finding in result.metrics["findings"]],
    )
    try:
        curve, faults = _best_curve(result, dt, check := _check_of(result))
    except InputError as error:
        if tolerance:
            raise InputError(f"the motion cannot be checked, so it cannot be thinned: {error}") from None
        curve, faults = next(_curves(trace["q"], dt, _BRAKINGS)), []
        reasons.append("it could not be checked between its points")
        messages.append(f"The motion between the points could not be checked: {error}")
    t = dt * np.arange(curve.steps + 1, dtype=np.float64)
    parts = [curve.spline(t, order) for order in range(3)]
    parts[1][-1] = 0.0
    program = program_of(trace, 0 if curve.is_through else 1)
    kept = np.arange(len(t))
    if tolerance:
        kept = thinned(parts, dt, program.points, tolerance, check)
        known = {*finding_kinds(result.metrics), *(fault.kind for fault in faults)}
        faults += [
            each for each in faults_of_thinning(result, parts, dt, kept, check) if each.kind not in known
        ]
    t, parts = t[kept], [part[kept] for part in parts]
    reasons += [f"{fault.kind.replace('_', ' ')} as a controller will interpolate it" for fault in faults]
    for note in curve.notes:
        log.warning("%s", note)
    for message in messages + [f"In the file's own motion: {fault.fact}" for fault in faults]:
        log.warning("Before you send this to a robot: %s", message)
    points = [
        {
            "positions": q,
            "velocities": dq,
            "accelerations": ddq,
            "time_from_start": dict(zip(("sec", "nanosec"), divmod(round(time * 1e9), 10**9), strict=True)),
        }
        for time, q, dq, ddq in zip(*(part.tolist() for part in (t, *parts)), strict=True)
    ]
    message = {"joint_names": ros_joint_names(result), "points": points}
    dumper = getattr(yaml, "CSafeDumper", yaml.SafeDumper)
    text = yaml.dump(message, Dumper=dumper, sort_keys=False, default_flow_style=None, allow_unicode=True)
    listed = program.text(kept, dt)
    comments = f"This motion does not pass: {'; '.join(reasons)}.\n" * bool(reasons) + listed
    return Exported(
        ("".join(f"# {line}\n" for line in comments.splitlines()) + text).encode(), reasons, listed.encode()
    )


def _check_of(result: RunRecord) -> MotionCheck:
    """From the stored scenario, with the limits that the run was held to. It needs neither the path nor the scheme."""
    scenario, trace = result.scenario, result.trace
    with quietly():
        robot = robot_behind(load_robot(scenario["robot"]))
        keys = Document.from_data({key: scenario.get(key) for key in ("frames", "obstacles", "sim")}).read(
            _Surroundings
        )
        scene = scene_of(robot, keys.obstacles, keys.sim.payload, keys.frames)
    if robot.joint_names != trace["joint_names"].tolist():
        raise InputError("the robot's files have changed since the run.")
    if "max_jerk" in trace:
        limits = zip(
            robot.joints, trace["max_acceleration"].tolist(), trace["max_jerk"].tolist(), strict=True
        )
        robot = robot.changed(joints=tuple(replace(joint, acceleration=a, jerk=j) for joint, a, j in limits))
    (_, scene), *later = stored_scenes(scene, trace)
    return MotionCheck(
        robot, scene, Dynamics(np.array(keys.sim.gravity_vector), keys.sim.is_real), later_scenes=later
    )


def _best_curve(result: RunRecord, dt: float, check: MotionCheck) -> tuple[_Curve, list[Event]]:
    """The first that has no fault beyond the run's own, or else the first with the fewest."""
    known, tried, roots = finding_kinds(result.metrics), [], result.trace.get("base_pose")
    limits = {
        order: np.array([getattr(joint, quantity) for joint in check.robot.joints])
        for order, quantity in ((2, "acceleration"), (3, "jerk"))
        if f"{quantity}_limit" not in known
    }
    allowed = result.metrics.get("requirements", {}).get("position_error", {}).get("limit", np.inf)
    for curve in _curves(result.trace["q"], dt, (*_HARDER * (allowed < np.inf), *_BRAKINGS)):
        t = dt * np.arange(
            curve.steps + 1
        )  # a cubic spline peaks at its points, where differences fall a little short
        if curve.is_through and any((np.abs(curve.spline(t, n)) > most).any() for n, most in limits.items()):
            continue
        q = curve.spline(
            np.minimum(np.arange(_CHECKS * curve.steps + 3), _CHECKS * curve.steps) * dt / _CHECKS
        )
        held = None if roots is None else roots[np.minimum(np.arange(curve.steps + 1), len(roots) - 1)]
        with quietly():
            found = (
                check.limits(q, dt / _CHECKS)
                + check.collisions(JointMotion(q[:-2], dt / _CHECKS, held)).events
            )
        tried.append((curve, [event for event in found if event.kind not in known]))
        if not tried[-1][1]:
            break
    curve, faults = min(tried, key=lambda each: len(each[1]))
    if curve.brakes:
        ends = result.trace["q"][-1], curve.spline(dt * curve.steps)
        way = math.dist(*(check.robot.pose(check.robot.configuration(q))[:3, 3] for q in ends))
        fact = f"The braking takes the tool {1e3 * way:.3g} mm beyond the run's end."
        curve = curve._replace(notes=[*curve.notes, fact])
        faults += [Event("position_error", float(result.trace["t"][-1]), fact)] * (way > allowed)
    return curve, faults


def _curves(q: Matrix, dt: float, brakings: Sequence[float]) -> Iterator[_Curve]:
    """The spline through the samples comes first. It overshoots where the acceleration jumps.

    The B-spline that has them as control points does not: its speed, acceleration and jerk lie within the samples' own
    differences. It passes them by a sixth of their second difference, and takes one more step at each end.
    """
    from scipy.interpolate import BSpline, CubicSpline

    rates, rest = np.diff(q, axis=0) / dt, np.zeros(q.shape[1])
    braking = max(float(np.abs(np.diff(rates, axis=0)).max(initial=0.0)) / dt, _LEAST_BRAKING)
    first, last = (float(np.abs(rates[k]).max()) for k in (0, -1))
    starts_moving, ends_moving = (4 * speed > 3 * braking * dt for speed in (first, last))
    for longer in brakings:
        points, notes = q, []
        if brakes := ends_moving or longer > 1:
            steps = math.ceil(longer * (math.ceil(2 * last / (braking * dt)) + 2)) + 2 * (longer < 1)
            u = np.arange(1, steps + 1) / steps
            onward = np.outer((1 + np.cos(np.pi * u)) / 2, rates[-1])
            if longer > 1:  # the last acceleration fades out too, or the jerk would jump
                onward += np.outer(steps * u * (1 - u) ** 4, rates[-1] - rates[-2])
            points = np.vstack([q, q[-1] + dt * np.cumsum(onward, axis=0)])
            notes.append(
                f"The run ends in motion, so {steps * dt:.3g} s of braking follow it, which were not simulated. A path that "
                "ends at rest, with a hold, would avoid that."
            )
        moving = [f"The motion starts at {first:.3g} rad/s or m/s, so the robot must be moving already."]
        ends: Any = "natural" if starts_moving else (1, rest), (1, rest)
        through = CubicSpline(dt * np.arange(len(points)), points, bc_type=ends)
        yield _Curve(through, len(points) - 1, moving * starts_moving + notes, True, brakes)
        padded = np.pad(points, ((2, 2), (0, 0)), "edge")
        off = np.abs(np.diff(padded, 2, axis=0)).max() / 6
        notes.append(
            f"A spline through the samples would pass a limit, so the points lie up to {off:.2g} rad or m beside them, "
            "and the motion takes one more step at each end."
        )
        yield _Curve(
            BSpline(dt * np.arange(-3, len(padded) + 1), padded, 3), len(points) + 1, notes, False, brakes
        )
