"""What holds a control loop's tool back, in words."""

from collections.abc import Iterable

import numpy as np

from cliklab.core.arrays import Matrix
from cliklab.core.geometry.pose_error import pose_errors
from cliklab.ik.controller import Controller
from cliklab.ik.runner import Loop
from cliklab.robots.kinematics import stacked_jacobian

OK = "ok"
_ON_TARGET = 1e-6  # m or rad


def status_of(
    controller: Controller, loop: Loop, accelerations: Matrix, passed: Iterable[str], singular_below: float
) -> str:
    """After a step. `accelerations` are the joints' in the step before, and in that one."""
    problem, robot, causes = controller.problem, controller.problem.robot, list(passed)
    frames, still = robot.frames_at(loop.rows.q, [task.link for task in problem.main]), np.zeros((1, 6))
    errors = [
        norm[0]
        for pose, task in zip(frames.pose, loop.tasks[: len(problem.main)], strict=False)
        for norm in pose_errors(task.reference.pose[-1:], still, pose[None], still, task.axes).values()
    ]
    if max(errors) > _ON_TARGET:
        samples = (
            robot.samples(loop.rows.q[None], loop.rows.dq[None]) | loop.figures() | {"ddq": accelerations}
        )
        if found := controller.scheme.held_back(problem, samples):
            causes.append(f"held back by {found[0]}")
        axes = [task.axes for task in problem.main]
        J = stacked_jacobian(frames, axes) * robot.scaling(np.concatenate(axes), len(loop.rows.dq))
        if np.linalg.svd(J, compute_uv=False)[max(problem.rank, 1) - 1] < singular_below:
            causes.append("near a singularity, or at the end of its reach")
    return "; ".join(causes) or OK
