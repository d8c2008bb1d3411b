"""One run: the IK, then physics, then the figures that sum it up."""

from typing import Any

import numpy as np

from cliklab.analysis.findings import joint_findings
from cliklab.analysis.metrics import error_norms, summarise
from cliklab.diagnosis import ik_divergence, sim_divergence
from cliklab.ik.tracking import follow
from cliklab.result import FORMAT, Result
from cliklab.robots.axes import AXES
from cliklab.scenario import Plan, Scenario, Source


def run(scenario: Source, sim: bool = True) -> Result:
    """Run a scenario given as a file, a bundled name or a mapping. `sim=False` leaves out the physics.

    Bad input raises `InputError`. A run that diverges does not raise: its `metrics["status"]` says so.
    """
    opened = Scenario.open(scenario)
    return execute(opened.name, opened.plan(), sim)


def execute(name: str, plan: Plan, sim: bool = True, gui: bool = False) -> Result:
    problem, robot = plan.problem, plan.problem.robot
    samples = follow(problem)
    findings = [ik_divergence(problem, samples)] if len(samples["t"]) < problem.samples else []
    if sim:
        from cliklab.sim.runner import simulate  # loads PyBullet

        measured = simulate(robot, plan.sim, samples, problem.scheme.dt, problem.scheme.order == 2, gui)
        kept = len(measured["sim_q"])
        if kept < len(samples["t"]):
            samples = {key: values[:kept] for key, values in samples.items()}
            findings = findings or [sim_divergence(samples)]
        samples |= measured
    trace: dict[str, Any] = samples | {
        "axes": np.array(AXES)[problem.axes],
        "joint_names": np.array(robot.joint_names),
        "joint_units": np.array([joint.unit for joint in robot.joints]),
        "lower": robot.lower,
        "upper": robot.upper,
        "max_speed": robot.max_speed,
        "max_effort": robot.max_effort,
    }
    metrics = {
        "format": FORMAT,
        "status": "diverged" if findings else "ok",
        **summarise(error_norms(trace)),
        "findings": findings or sorted(joint_findings(trace), key=lambda finding: finding["t"]),
    }
    return Result(name, plan.resolved, metrics, trace)
