"""One run: the IK, then physics, then the figures that sum it up."""

from typing import Any

import numpy as np

from cliklab.analysis.findings import collision_events, joint_events
from cliklab.analysis.metrics import error_norms, summarise
from cliklab.analysis.trace import PREFIX
from cliklab.core.errors import InputError
from cliklab.core.settings.axes import AXES
from cliklab.core.signals import Event, Samples, Signal
from cliklab.diagnosis import Diagnosis, sim_divergence
from cliklab.ik.conditioning import conditioning
from cliklab.ik.problem import Problem
from cliklab.ik.runner import follow
from cliklab.results.formats import FORMAT
from cliklab.results.result import Result
from cliklab.scenario.keys import Setup
from cliklab.scenario.source import Scenario, Source
from cliklab.sim.job import MOST_JOINTS, Job


def run(scenario: Source, sim: bool = True) -> Result:
    """Run a scenario given as a file, a bundled name or a mapping. `sim=False` leaves out the physics.

    Bad input raises `InputError`. A run that diverges does not raise: its `metrics["status"]` says so.
    """
    opened = Scenario.open(scenario)
    return execute(opened.name, opened.setup(), sim)


def execute(name: str, setup: Setup, sim: bool = True, gui: bool = False) -> Result:
    controller, problem, scheme = setup.controller, setup.problem, setup.controller.scheme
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
            Job(problem.robot, setup.sim, samples, scheme.dt, controller.gives_accelerations, solids, gui)
        )
        if (kept := len(recorded["sim"]["q"])) < len(samples["t"]):
            samples = recorded["ik"] = {key: values[:kept] for key, values in samples.items()}
            if not stopped:
                fatal.append(sim_divergence(float(samples["t"][-1])))

    for each in recorded.values():
        each |= controller.primary.errors(problem.request, samples["t"], each)
    trace = _trace(problem, recorded)
    norms, singular = error_norms(trace), conditioning(problem, samples["configuration"])
    trace |= {"sigma_t": trace["t"][singular.samples], "sigma_min": singular.sigma}
    own = [*scheme.events(problem, samples), *controller.events(recorded)]
    diagnosis = Diagnosis(
        controller, trace, norms, singular, stopped and not refusal, explained=bool(own or refusal)
    )
    events += [*diagnosis.events(), *own]
    if stopped or fatal:  # of the limits that a run passes while it blows up, none is news
        events = [*fatal, *(event for event in events if event.kind != "collision")]
    else:
        events = sorted([*events, *joint_events(trace), *collision_events(trace)], key=lambda event: event.t)
    metrics = {
        "format": FORMAT,
        "status": "diverged" if stopped or fatal else "ok",
        **summarise(trace, norms),
        "findings": [{**event._asdict(), "t": float(event.t)} for event in events],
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
        "axes": np.array(AXES)[problem.axes],
        "joint_names": np.array(robot.joint_names),
        "joint_units": np.array([joint.unit for joint in robot.joints]),
        "lower": robot.lower,
        "upper": robot.upper,
        "max_speed": robot.max_speed,
        "max_effort": robot.max_effort,
    }
