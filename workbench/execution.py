"""One run: the IK and the physics, then the figures and findings that sum it up."""

import math
from typing import Any, NamedTuple

import numpy as np

from cliklab.analysis.findings import collision_events, joint_events
from cliklab.analysis.metrics import error_norms, summarise
from cliklab.analysis.trace import PREFIX, Trace
from cliklab.core.errors import InputError, log
from cliklab.core.geometry.pose_error import TOOL, pose_errors
from cliklab.core.kernels import uncompiled
from cliklab.core.kernels.economy import is_cheaper_uncompiled
from cliklab.core.settings.axes import AXES
from cliklab.core.signals import Event, Samples, Signal
from cliklab.diagnosis.causes import Diagnosis, as_findings, pointing_ahead, sim_divergence
from cliklab.diagnosis.misses import Errors
from cliklab.diagnosis.stability import Stability, feedback_events
from cliklab.ik.closed_loop import ClosedLoop
from cliklab.ik.conditioning import Conditioning, conditioning
from cliklab.ik.controller import Controller
from cliklab.ik.primary.others import tip_errors
from cliklab.ik.runner import Tracking, follow
from cliklab.results.formats import FORMAT
from cliklab.results.result import Result
from cliklab.robots.kinds.fixed_base import Arm
from cliklab.robots.scene.shapes import hull_note
from cliklab.scenario.keys import Setup
from cliklab.sim.job import MOST_JOINTS, Job

_FATAL = ("diverged", "infeasible", "cut")
_NO_NEWS = ("collision", "effort_limit", "servo_error")


class _Run(NamedTuple):
    tracking: Tracking
    recorded: dict[str, Samples]  # by source
    events: list[Event]  # the simulation's, and why the run stopped if a part knows


def execute(name: str, setup: Setup, sim: bool = True, gui: bool = False) -> Result:
    if sim and (count := len(setup.problem.robot.bodies.joints)) > MOST_JOINTS:
        raise InputError(
            f"{setup.problem.robot.name} has {count} moving joints, past PyBullet's limit of {MOST_JOINTS}. Run "
            "it with --no-sim."
        )
    if is_cheaper_uncompiled(_seconds_uncompiled(setup)):
        # Python raises where machine code gives inf or NaN, so a run that blows up is made again.
        try:
            with uncompiled(), np.errstate(all="ignore"):
                return _executed(name, setup, sim, gui)
        except (ArithmeticError, ValueError) as error:
            if isinstance(error, InputError):
                raise
    return _executed(name, setup, sim, gui)


def _seconds_uncompiled(setup: Setup) -> float:
    """By a rule fitted to the bundled scenarios. Where the work has no such bound it is infinite."""
    controller, robot = setup.controller, setup.problem.robot
    if controller.scheme.plans or setup.problem.request.obstacles or setup.sim.is_real or setup.sim.is_closed:
        return math.inf
    tasks, levels = (
        [*controller.arrangement.seen, *controller.arrangement.null_space],
        len(controller.arrangement.levels),
    )
    size = (len(robot.bodies.joints) + len(robot.joints) + sum(task.rows for task in tasks)) * math.sqrt(
        len(tasks)
    )
    each = 45e-6 if levels == 1 and isinstance(robot, Arm) else 200e-6
    return each * size * len(controller.scheme.tableau().sample) * controller.samples


def _executed(name: str, setup: Setup, sim: bool, gui: bool) -> Result:
    controller = setup.controller.looked_ahead()
    run = _simulated(controller, setup, gui) if sim else _alone(controller, setup)
    problem, samples = controller.problem, run.recorded["ik"]
    others = {
        source: controller.primary.errors(problem.request, samples["t"], each)
        for source, each in run.recorded.items()
    }
    of_tips = {source: tip_errors(problem.other_tips, samples, each) for source, each in run.recorded.items()}
    for source, each in run.recorded.items():
        each |= others[source] | {
            signal: error for tip in of_tips[source].values() for signal, error in tip.items()
        }
    trace, singular = (
        _trace(controller, run.recorded),
        conditioning(problem, samples["t"], samples["configuration"]),
    )
    trace |= {"sigma_t": trace["t"][singular.samples], "sigma_min": singular.sigma}
    norms = error_norms(trace)
    if (aimed := run.tracking.aimed) is None:
        errors = Errors(trace["t"], norms["ik"], others["ik"], of_tips["ik"], problem.robot.reach)
        events = _diagnosed(controller, run, trace, errors, singular)
    else:  # the scheme is judged by what it was told
        seen = pose_errors(
            aimed[: len(trace["t"])], trace["twist"], trace["pose"], trace["twist"], problem.axes
        )
        errors = Errors(trace["t"], seen, {}, {}, problem.robot.reach)
        events = feedback_events(
            Stability(controller, setup.sim, singular.jacobians), run.tracking, trace, errors
        )
        is_down = any(event.kind in ("diverged", "gain_too_high") for event in events)
        events += run.events if is_down else _diagnosed(controller, run, trace, errors, singular)
    stopped = run.tracking.stopped or any(event.kind in _FATAL for event in events)
    if stopped:  # of the limits that a run passes while it blows up, none is news
        events = sorted(
            (event for event in events if event.kind not in _NO_NEWS),
            key=lambda event: event.kind not in _FATAL,
        )
    else:
        remedies, bodies = controller.scheme.remedies(), problem.robot.bodies
        events += [
            *joint_events(trace, remedies),
            *collision_events(trace, remedies, hull_note(bodies, bodies.links)),
        ]
        events.sort(key=lambda event: event.t)
    metrics = {
        "format": FORMAT,
        "status": "diverged" if stopped else "ok",
        **summarise(trace, norms),
        "findings": as_findings(pointing_ahead(controller, events)),
    }
    return Result(name, setup.resolved, metrics, trace)


def _alone(controller: Controller, setup: Setup) -> _Run:
    if setup.sim.is_closed:
        log.warning("Without physics there is nothing to measure, so the IK runs with no feedback.")
    tracking = follow(controller)
    return _Run(tracking, {"ik": tracking.samples}, [tracking.refusal] if tracking.refusal else [])


def _simulated(controller: Controller, setup: Setup, gui: bool) -> _Run:
    from cliklab.sim.runner import simulate  # loads PyBullet

    problem, scheme = controller.problem, controller.scheme
    ik = ClosedLoop(controller, setup.sim.feedback == "tool") if setup.sim.is_closed else follow(controller)
    job = Job(
        problem.robot,
        setup.sim,
        ik.samples if isinstance(ik, Tracking) else ik.first_samples(),
        scheme.dt,
        controller.gives_accelerations or setup.knows_accelerations,
        scheme.remedies(),
        [obstacle.solid(f"obstacles[{i}]") for i, obstacle in enumerate(problem.request.obstacles)],
        gui,
        list(problem.other_tips),
        None if isinstance(ik, Tracking) else ik,
        problem.request.trajectory.stored().is_fastest,
    )
    measured, events = simulate(job)
    tracking = ik if isinstance(ik, Tracking) else ik.tracking
    samples, fatal = tracking.samples, [tracking.refusal] if tracking.refusal else []
    if (kept := len(measured["q"])) < len(samples["t"]):
        samples = {key: values[:kept] for key, values in samples.items()}
        fatal += [] if tracking.stopped else [sim_divergence(float(samples["t"][-1]))]
    return _Run(tracking, {"ik": samples, "sim": measured}, [*fatal, *events])


def _diagnosed(
    controller: Controller, run: _Run, trace: Trace, errors: Errors, singular: Conditioning
) -> list[Event]:
    samples, (_, stopped, refusal, aimed, _) = run.recorded["ik"], run.tracking
    own = list(controller.scheme.events(controller.problem, samples))
    events = [*run.events, *controller.events(run.recorded), *own]
    explained = bool(own or refusal or any(event.kind == "out_of_reach" for event in events))
    return [
        *events,
        *Diagnosis(
            controller,
            trace,
            samples,
            errors,
            singular,
            stopped and not refusal,
            explained,
            aimed is not None,
        ).events(),
    ]


def _trace(controller: Controller, recorded: dict[str, Samples]) -> dict[str, Any]:
    problem, robot = controller.problem, controller.problem.robot
    named = controller.scheme.signal_names(problem) | problem.request.trajectory.signal_names()
    named |= {"other": list(problem.other_tips)} if problem.other_tips else {}
    recorded = {
        source: {
            key: values
            for key, values in samples.items()
            if key != "configuration" and (isinstance(key, str) or key.title)
        }
        for source, samples in recorded.items()
    }
    signals = dict.fromkeys(
        key for samples in recorded.values() for key in samples if isinstance(key, Signal)
    )
    return {
        PREFIX[source] + (key.key if isinstance(key, Signal) else key): values
        for source, samples in recorded.items()
        for key, values in samples.items()
    } | {
        "signals": np.array(list(signals), dtype=str).reshape(-1, len(Signal._fields)),
        "axes": np.array(AXES)[problem.axes % TOOL],
        "axes_frame": np.array("tool" if problem.axes[0] >= TOOL else "world"),
        "joint_names": np.array(robot.joint_names),
        "joint_units": np.array([joint.unit for joint in robot.joints]),
        "lower": robot.lower,
        "upper": robot.upper,
        "max_speed": robot.max_speed,
        "max_effort": robot.max_effort,
        **{f"{key}_names": np.array(names) for key, names in named.items()},
        **controller.scheme.arrays(problem),
    }
