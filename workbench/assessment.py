"""The stage `assess`: from what was commanded and measured to the trace, the metrics and the findings."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from cliklab.analysis.findings import chatter
from cliklab.analysis.metrics import error_norms, summarise
from cliklab.analysis.moves import move_metrics, slowing_events, steady_samples
from cliklab.analysis.trace import PREFIX, Trace
from cliklab.analysis.verdict import WARNINGS, passed
from cliklab.core.geometry.pose_error import TOOL, pose_misses
from cliklab.core.settings.axes import AXES
from cliklab.core.settings.section import as_written
from cliklab.core.signals import CLEARANCE, Event, Samples, Signal
from cliklab.cycle_times import arrival_time, path_time
from cliklab.diagnosis.causes import Diagnosis, as_findings, pointing_ahead, sim_divergence
from cliklab.diagnosis.misses import Errors
from cliklab.diagnosis.stability import Stability, feedback_events
from cliklab.ik.closed_loop import ClosedLoop
from cliklab.ik.conditioning import Conditioning, conditioning
from cliklab.ik.controller import Controller
from cliklab.ik.laws.interfaces import Reports
from cliklab.ik.primary.others import tip_errors
from cliklab.ik.runner import Tracking
from cliklab.motion_check import JointMotion, MotionCheck
from cliklab.planning.along.recording import plan_arrays
from cliklab.planning.segments import Segment
from cliklab.planning.timing.timed import BINDING
from cliklab.results.formats import FORMAT
from cliklab.results.result import Result
from cliklab.results.scenes import scene_arrays
from cliklab.scenario.cell import Cell, written_start
from cliklab.sim.job import Measured

_UNSEEN = 3e-4  # m: by less than this, two measures of one distance may differ
_FATAL = ("diverged", "infeasible", "cut")
_OF_RATES = ("acceleration", "jerk")
_PATH_POINTS = 2000
_ALONE = {  # added to a collision that only one of the two motions has
    "clearance": " That is the commanded motion; the simulated robot stays clear.",
    "sim_clearance": " The commanded motion stays clear; it is the simulated robot that strays.",
}
_NO_NEWS = ("collision", "effort_limit", "servo_error")  # of a run that blows up


def assess(
    segment: Segment, commands: Tracking | ClosedLoop, measured: Measured | None, cell: Cell
) -> Result:
    tracking = commands if isinstance(commands, Tracking) else commands.tracking
    controller, problem = tracking.controller, tracking.controller.problem
    recorded, events = _by_source(tracking, measured)
    samples = recorded["ik"]
    if segment.timed:
        samples[BINDING] = segment.timed.binding(samples["t"])
    samples |= segment.schedule.samples(samples["t"]) if segment.schedule else {}
    others, of_tips = _add_errors(controller, recorded)
    singular = conditioning(problem, samples["t"], samples["configuration"])
    if (played := problem.request.played) is not None:  # a move of the joints passes singularities unharmed
        singular = singular._replace(scaled=np.where(played[singular.samples] > 0, 1.0, singular.scaled))
    check, clearance = MotionCheck.of(controller, cell.dynamics), np.inf
    if (
        measured and CLEARANCE in samples and CLEARANCE not in (simulated := recorded["sim"])
    ):  # PyBullet cannot tell
        motion = JointMotion(
            simulated["q"], controller.scheme.dt, simulated.get("base_pose"), measured.bodies
        )
        simulated[CLEARANCE] = check.clearances(motion)
    for each in (each[CLEARANCE] for each in recorded.values() if CLEARANCE in each):
        each[each == np.inf] = each.max(
            where=each < np.inf, initial=0.0
        )  # while the tool holds or may touch all there is
    trace = _trace(controller, segment, recorded)
    trace |= {"sigma_t": trace["t"][singular.samples], "sigma_min": singular.sigma}
    norms = error_norms(trace)
    if tracking.aimed is None:
        errors = Errors(trace["t"], norms["ik"], others, of_tips, problem.robot.reach)
        events = _diagnosed(tracking, recorded, events, trace, errors, singular)
    else:  # with feedback the scheme is judged by the targets that it was given
        seen = pose_misses(tracking.aimed[: len(trace["t"])], trace["pose"], problem.axes)
        errors = Errors(trace["t"], seen, {}, {}, problem.robot.reach)
        of_loop = feedback_events(
            Stability(controller, cell.sim, singular.jacobians), tracking, trace, errors
        )
        is_down = any(event.kind in ("diverged", "gain_too_high") for event in of_loop)
        events = of_loop + (
            events if is_down else _diagnosed(tracking, recorded, events, trace, errors, singular)
        )
    is_point = problem.request.trajectory.path == "point"
    trace |= {
        f"max_{kind}": np.array([getattr(each, kind) for each in check.robot.joints]) for kind in _OF_RATES
    }
    if stopped := tracking.stopped or any(event.kind in _FATAL for event in events):
        events = sorted(
            (each for each in events if each.kind not in _NO_NEWS), key=lambda each: each.kind not in _FATAL
        )
    else:
        events += [
            *_passed_limits(check, trace, events, is_point),
            *chatter(trace, controller.remedies),
            *check.untested(),
            *(slowing_events(trace) if segment.schedule else ()),
        ]
        clearance = _add_collisions(check, trace, measured, events)
        events.sort(key=lambda event: event.t)
    metrics = {
        "format": FORMAT,
        "status": "diverged" if stopped else "ok",
        **summarise(trace, norms),
        "findings": as_findings(pointing_ahead(controller, events)),
        "cycle_time": None if stopped else path_time(controller),
        **({"clearance": clearance} if clearance < np.inf else {}),
    }
    if segment.schedule:
        metrics["moves"] = move_metrics(trace, norms)
    if is_point and not stopped:
        metrics["cycle_time"] = arrival_time(
            controller, trace["t"], norms.get("sim", norms["ik"]), cell.require
        )
    is_missed = errors.beyond(errors.at_start)
    for finding in metrics["findings"]:
        if finding["kind"].endswith("singularity") and is_missed:
            finding["fails"] = True  # it only warns, unless it costs the task
        elif finding["kind"] == "held_back" and is_point and metrics["cycle_time"] is not None:
            finding["fails"] = False  # on the way to a point there is no path to keep to
    if stopped:
        trace["whole_path"] = (
            problem.desired(np.linspace(0, problem.request.span, _PATH_POINTS)).pose[:, :3, 3].copy()
        )
    metrics["requirements"] = cell.require.judged(metrics, is_point) if cell.require else {}
    metrics["passed"] = passed(metrics)
    scenario = cell.resolved
    if segment.plan and cell.problem.request.fixed_start is None:  # the plan chose it
        scenario = scenario | {"start": as_written(written_start(problem.robot, problem.start))}
    return Result(cell.name, scenario, metrics, trace)


def _passed_limits(check: MotionCheck, trace: Trace, events: Sequence[Event], is_point: bool) -> list[Event]:
    """Those that the commands pass, or else the simulated joints.

    In physics an effort that lasts has its finding already. A briefer one only counts if nothing else has gone wrong.
    """
    dt, kinds = float(trace["t"][1]), {event.kind for event in events}
    found = check.limits(trace["q"], dt, trace["dq"])
    if "sim_q" not in trace:
        return found
    if not (found or "effort_limit" in kinds):
        return check.limits(trace["sim_q"], dt, measured=True)
    others = [event for event in found if event.kind != "effort_limit"]
    return others if others or kinds - WARNINGS - ({"held_back"} if is_point else set()) else found


def _add_collisions(
    check: MotionCheck, trace: Trace, measured: Measured | None, events: list[Event]
) -> float:
    """Adds those of the simulated robot, or else of the commands, to the events. Returns the least clearance of both.

    A recorded clearance has only the samples, so it is lowered where the robot comes nearer between two of them.
    """
    dt, found = float(trace["t"][1]), {}
    if measured:
        simulated = JointMotion(measured.steps, measured.h, trace.get("sim_base_pose"), measured.bodies, True)
        found["sim_clearance"] = check.collisions(simulated)
    found["clearance"] = check.collisions(JointMotion(trace["q"], dt, trace.get("base_pose")))
    if hit := [key for key, each in found.items() if each.events]:
        aside = _ALONE[hit[0]] * (len(hit) < len(found))
        events += [each._replace(fact=each.fact + aside) for each in found[hit[0]].events]
    for key, (_, _, (t, distances)) in found.items():
        if key in trace and len(t):
            recorded, k = trace[key], np.rint(t / dt).astype(int)
            is_missed = (distances < 0) & (recorded[k] > 0) | (distances < recorded.min() - _UNSEEN)
            np.minimum.at(recorded, k[is_missed], distances[is_missed])
    return min(each.clearance for each in found.values())


def _by_source(tracking: Tracking, measured: Measured | None) -> tuple[dict[str, Samples], list[Event]]:
    """The samples of the IK and of the physics, of one length; and what those two have to say of the run."""
    samples, events = tracking.samples, [tracking.refusal] if tracking.refusal else []
    if measured is None:
        return {"ik": dict(samples)}, events
    kept = len(measured.samples["q"])
    if kept < len(samples["t"]) and not tracking.stopped:
        events.append(sim_divergence(float(samples["t"][kept - 1])))
    samples = {key: values[:kept] for key, values in samples.items()}
    return {"ik": samples, "sim": dict(measured.samples)}, events + measured.events


def _add_errors(
    controller: Controller, recorded: Mapping[str, Samples]
) -> tuple[Samples, dict[str, Samples]]:
    """Those of the primary task beyond the tool's, and those of the other tips. Returns the IK's."""
    problem, ik, found = controller.problem, recorded["ik"], {}
    for source, samples in recorded.items():
        others, of_tips = found[source] = (
            controller.primary.errors(problem.request, ik["t"], samples),
            tip_errors(problem.other_tips, ik, samples),
        )
        samples |= others | {signal: error for tip in of_tips.values() for signal, error in tip.items()}
    return found["ik"]


def _of_scheme(controller: Controller, samples: Samples) -> list[Event]:
    """The law has no part in the samples that are played, and is not to blame for where those leave it."""
    scheme, played = controller.scheme, controller.problem.request.played
    found = list(scheme.events(controller.problem, samples)) if isinstance(scheme, Reports) else []
    if played is None:
        return found
    return [each for each in found if not played[max((k := round(each.t / scheme.dt)) - 1, 0) : k + 1].any()]


def _diagnosed(
    tracking: Tracking,
    recorded: Mapping[str, Samples],
    events: list[Event],
    trace: Trace,
    errors: Errors,
    singular: Conditioning,
) -> list[Event]:
    """These events, those that the controller's parts report, and the causes of what is still unexplained."""
    (controller, _, stopped, refusal, aimed, _), samples = tracking, recorded["ik"]
    own = _of_scheme(controller, samples)
    events = [*events, *controller.events(recorded), *own]
    explained = bool(own or refusal or any(event.kind == "out_of_reach" for event in events))
    diagnosis = Diagnosis(
        controller, trace, samples, errors, singular, stopped and not refusal, explained, aimed is not None
    )
    return [*events, *diagnosis.events()]


def _trace(controller: Controller, segment: Segment, recorded: dict[str, Samples]) -> dict[str, Any]:
    problem, robot = controller.problem, controller.problem.robot
    named = dict(controller.law.signal_names) | (
        {BINDING.key: segment.timed.limit_names} if segment.timed else {}
    )
    named |= {"other": list(problem.other_tips)} if problem.other_tips else {}
    arrays: dict[str, Any] = {}
    signals: dict[Signal, None] = {}
    for source, samples in recorded.items():
        for key, values in samples.items():
            if isinstance(key, Signal) and key.title:
                arrays[PREFIX[source] + key.key], signals[key] = values, None
            elif isinstance(key, str) and key != "configuration":
                arrays[PREFIX[source] + key] = values
        arrays[f"{PREFIX[source]}tool_speed"] = np.linalg.norm(samples["twist"][:, :3], axis=1)
    arrays["move"] = (
        segment.schedule.entries(arrays["t"]) if segment.schedule else np.zeros(len(arrays["t"]), np.int64)
    )
    arrays |= scene_arrays(problem.request.scenes, controller.scheme.dt) | {
        "signals": np.array(list(signals), dtype=str).reshape(-1, len(Signal._fields)),
        "axes": np.array(AXES)[problem.axes % TOOL],
        "axes_frame": np.array("tool" if problem.axes[0] >= TOOL else "world"),
        "joint_names": np.array(robot.joint_names),
        "joint_units": np.array([joint.unit for joint in robot.joints]),
        "lower": robot.lower,
        "upper": robot.upper,
        "max_speed": robot.max_speed,
        "min_effort": robot.min_effort,
        "max_effort": robot.max_effort,
        **{f"{key}_names": np.array(names) for key, names in named.items()},
        **(plan_arrays(segment.plan, len(problem.start) - problem.rank) if segment.plan else {}),
    }
    if schedule := segment.schedule:
        q, count = problem.request.joint_path, len(arrays["t"])
        rates = (
            np.diff(q[: count + 1], axis=0) / controller.scheme.dt
            if q is not None and segment.route
            else arrays["dq"]
        )
        arrays |= {
            "move_names": np.array(schedule.names, dtype=str),
            "move_kinds": np.array(schedule.kinds, dtype=str),
            "move_times": np.column_stack([schedule.begins[:-1], schedule.begins[1:]]),
            "move_asked": schedule.asked,
            "move_tilts": schedule.tilts,
            "is_steady": steady_samples(arrays, schedule.rests, rates),
        }
    return arrays
