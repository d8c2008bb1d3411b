"""What holds a control loop's tool back, in words."""

from collections.abc import Iterable

import numpy as np

from cliklab.core.arrays import Matrix
from cliklab.core.causes import describe
from cliklab.core.geometry.pose_error import pose_misses
from cliklab.ik.controller import Controller
from cliklab.ik.laws.interfaces import GivesWay
from cliklab.ik.runner import Loop
from cliklab.robots.kinds.mobility import jacobian_scaling
from cliklab.robots.model.kinematics import stacked_jacobian

OK = "ok"
_ON_TARGET, _OFF = 1e-6, 1e-3  # m or rad
_CREEPING = 0.05  # 1/s: joint rates, for each unit of error


def status_of(
    controller: Controller, loop: Loop, accelerations: Matrix, passed: Iterable[str], singular_below: float
) -> str:
    """After a step. `accelerations` are the joints' in the step before, and in that one."""
    problem, robot, causes = controller.problem, controller.problem.robot, list(passed)
    frames = robot.frames_at(loop.rows.q, [task.link for task in problem.main])
    errors = [
        norm[0]
        for pose, task in zip(frames.pose, loop.main, strict=False)
        for norm in pose_misses(task.reference.pose[-1:], pose[None], task.axes).values()
    ]
    if max(errors) > _ON_TARGET:
        samples = (
            robot.samples(loop.rows.q[None], loop.rows.dq[None]) | loop.values() | {"ddq": accelerations}
        )
        if isinstance(controller.scheme, GivesWay) and (
            found := controller.scheme.held_back(problem, samples)
        ):
            causes.append(f"held back by {describe(found[0])}")
        axes = [task.axes for task in problem.main]
        J = stacked_jacobian(frames, axes) * jacobian_scaling(robot, np.concatenate(axes), len(loop.rows.dq))
        if np.linalg.svd(J, compute_uv=False)[max(problem.rank, 1) - 1] < singular_below:
            causes.append("near a singularity, or at the end of its reach")
        rests = max(errors) > _OFF and np.abs(loop.rows.dq).max() < _CREEPING * max(errors)
        if rests and problem.rank < len(J):
            causes.append(f"it can follow only {problem.rank} of the task's {len(J)} axes at once")
        elif rests and not causes:
            causes.append("at rest off its target, which no small motion brings nearer")
    return "; ".join(causes) or OK
