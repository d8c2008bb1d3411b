"""One run: the IK, then physics, then the figures that sum it up."""

from typing import Any

import numpy as np

from cliklab.analysis.findings import collision_events, joint_events
from cliklab.analysis.metrics import error_norms, summarise
from cliklab.analysis.trace import PREFIX
from cliklab.core.errors import InputError
from cliklab.core.geometry.pose_error import TOOL
from cliklab.core.settings.axes import AXES
from cliklab.core.signals import Event, Samples, Signal
from cliklab.diagnosis.causes import Diagnosis, as_findings, pointing_ahead, sim_divergence
from cliklab.diagnosis.misses import Errors
from cliklab.ik.conditioning import conditioning
from cliklab.ik.primary.others import tip_errors
from cliklab.ik.problem import Problem
from cliklab.ik.runner import follow
from cliklab.results.formats import FORMAT
from cliklab.results.result import Result
from cliklab.robots.collision import hull_note
from cliklab.scenario.keys import Setup
from cliklab.scenario.source import Scenario, Source
from cliklab.sim.job import MOST_JOINTS, Job

_FATAL = ("diverged", "infeasible", "cut")
_NO_NEWS = ("collision", "effort_limit", "servo_error")


def run(scenario: Source, sim: bool = True) -> Result:
    """Run a scenario given as a file, a bundled name or a mapping. `sim=False` leaves out the physics.

    Bad input raises `InputError`. A run that diverges does not raise: its `metrics["status"]` says so.
    """
    opened = Scenario.open(scenario)
    return execute(opened.name, opened.setup(), sim)


def execute(name: str, setup: Setup, sim: bool = True, gui: bool = False) -> Result:
    controller = setup.controller.looked_ahead()
    problem, scheme = controller.problem, controller.scheme
    if sim and (count := len(problem.robot.bodies.joints)) > MOST_JOINTS:
        raise InputError(
            f"{problem.robot.name} has {count} moving joints, past PyBullet's limit of {MOST_JOINTS}. Run it with --no-sim."
        )
    samples, stopped, refusal = follow(controller)
    recorded, events = {"ik": samples}, list[Event]()
    fatal = [refusal] if refusal else []
    if sim:
        from cliklab.sim.runner import simulate  # loads PyBullet

        solids = [obstacle.solid(f"obstacles[{i}]") for i, obstacle in enumerate(problem.request.obstacles)]
        recorded["sim"], events = simulate(
            Job(
                problem.robot,
                setup.sim,
                samples,
                scheme.dt,
                controller.gives_accelerations,
                scheme.remedies(),
                solids,
                gui,
                list(problem.other_tips),
            )
        )
        if (kept := len(recorded["sim"]["q"])) < len(samples["t"]):
            samples = recorded["ik"] = {key: values[:kept] for key, values in samples.items()}
            if not stopped:
                fatal.append(sim_divergence(float(samples["t"][-1])))

    others = {
        source: controller.primary.errors(problem.request, samples["t"], each)
        for source, each in recorded.items()
    }
    of_tips = {source: tip_errors(problem.other_tips, samples, each) for source, each in recorded.items()}
    for source, each in recorded.items():
        each |= others[source] | {
            signal: error for tip in of_tips[source].values() for signal, error in tip.items()
        }
    trace = _trace(problem, recorded)
    norms, singular = error_norms(trace), conditioning(problem, samples["t"], samples["configuration"])
    trace |= {"sigma_t": trace["t"][singular.samples], "sigma_min": singular.sigma}
    named = scheme.signal_names(problem) | problem.request.trajectory.signal_names()
    trace |= {f"{key}_names": np.array(names) for key, names in named.items()}
    trace |= scheme.arrays(problem)
    if problem.other_tips:
        trace["other_names"] = np.array(list(problem.other_tips))
    own = list(scheme.events(problem, samples))
    errors = Errors(trace["t"], norms["ik"], others["ik"], of_tips["ik"], problem.robot.reach)
    events += [*controller.events(recorded), *own]
    explained = bool(own or refusal or any(event.kind == "out_of_reach" for event in events))
    events += Diagnosis(
        controller, trace, samples, errors, singular, stopped and not refusal, explained
    ).events()
    if stopped or fatal:  # of the limits that a run passes while it blows up, none is news
        events = sorted(
            [*fatal, *(event for event in events if event.kind not in _NO_NEWS)],
            key=lambda event: event.kind not in _FATAL,
        )
    else:
        events += joint_events(trace, scheme.remedies())
        events += collision_events(
            trace, scheme.remedies(), hull_note(problem.robot.bodies, problem.robot.bodies.links)
        )
        events.sort(key=lambda event: event.t)
    metrics = {
        "format": FORMAT,
        "status": "diverged" if stopped or fatal else "ok",
        **summarise(trace, norms),
        "findings": as_findings(pointing_ahead(controller, events)),
    }
    return Result(name, setup.resolved, metrics, trace)


def _trace(problem: Problem, recorded: dict[str, Samples]) -> dict[str, Any]:
    robot = problem.robot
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
    }
