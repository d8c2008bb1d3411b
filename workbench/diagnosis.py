"""Findings that need the robot and the scheme, as well as the trace."""

import numpy as np

from cliklab.analysis.findings import Finding
from cliklab.analysis.trace import Trace
from cliklab.ik.tracking import Problem

_NEAR_SINGULAR = 0.1  # of the smallest singular value that the start has


def ik_divergence(problem: Problem, trace: Trace) -> Finding:
    """When the IK stopped, and the likely cause."""
    t, scheme = float(trace["t"][-1]), problem.scheme
    jacobians = problem.robot.jacobian(trace["q"])[:, problem.axes]
    sigma = np.linalg.svd(jacobians, compute_uv=False)
    rank = max(1, int((sigma.max(axis=0) > 1e-9).sum()))
    growth = scheme.growth(jacobians, np.where(problem.axes < 3, 1.0, 0.5))
    if growth > 1 + 1e-9:
        cause = (
            f"the gains are too high for a step of {scheme.dt:g} s, so that each step multiplies an error by "
            f"{growth:.3g}. Lower them or shorten ik.dt."
        )
    elif sigma[:, rank - 1].min() < _NEAR_SINGULAR * sigma[:, rank - 1].max():
        cause = "the arm met a singularity, as it does when the target leaves its reach. Move the path or the start."
    else:
        cause = "the target is too far to reach in such large steps. Lower the gains, or give it a path."
    return Finding(kind="diverged", t=t, message=f"The IK diverged at {t:.4g} s. Likely cause: {cause}")


def sim_divergence(trace: Trace) -> Finding:
    t = float(trace["t"][-1])
    message = (
        f"The simulation diverged at {t:.4g} s. Likely cause: drives with no effort limit follow a violent "
        "motion. Give the joints effort limits, lower sim.bandwidth, or shorten sim.dt."
    )
    return Finding(kind="diverged", t=t, message=message)
