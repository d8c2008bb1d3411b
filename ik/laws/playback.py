"""Playing back joint values that were worked out beforehand. They reach the law as a task with a row for each joint."""

from typing import NamedTuple

import numpy as np

from cliklab.core.arrays import Matrix, Vector
from cliklab.core.kernels import plug, unpacked
from cliklab.ik.integrators import Tableau, tableau
from cliklab.ik.laws.gainless import Gainless
from cliklab.ik.laws.inversion import WeighsJoints, least_motion
from cliklab.ik.laws.scheme import Arrangement, LawSetup
from cliklab.ik.problem import Problem
from cliklab.ik.tasks.rows import LawState, Rows
from cliklab.ik.tasks.task import Task, TaskSpec
from cliklab.robots.model.kinematics import Chain, Frames

_DAMPING = 0.05  # with feedback: of the correction
_RETURN = 5.0  # and 1/s, at which self-motion returns to that of the joint path


class _Options(NamedTuple):
    corrects: bool


def joint_path_task(q: Matrix, dt: float) -> TaskSpec:
    """`q` has a row for each sample. The arm holds the last one afterwards."""
    return TaskSpec(follow_joints, np.full(q.shape[1], 1 / dt), values=q, target=dt)


@plug
def follow_joints(task: Task, chain: Chain, frames: Frames, sample: int, rows: Rows) -> float:
    """`values` has the joint values at each sample, and `target` is the time between two."""
    now, then = min(sample, len(task.values) - 1), min(sample + 1, len(task.values) - 1)
    for j in range(task.rows):
        row = task.first + j
        rows.jacobian[row, j], rows.error[row] = 1.0, task.values[now, j] - rows.q[j]
        rows.velocity[row] = (task.values[then, j] - task.values[now, j]) / task.target
    return 0.0


@plug
def play_back(task: Rows, state: LawState) -> Vector:
    """The rates that reach the next joint values. With feedback, the joint path's own rates and J^+ K e."""
    m = len(task.error) - len(task.dq)  # the joints' rows follow the tool's
    if not unpacked(_Options, state.options).corrects:
        return task.velocity[m:] + state.kp[m:] * task.error[m:]
    return task.velocity[m:] + least_motion(
        task.jacobian[:m], state.kp[:m] * task.error[:m], _RETURN * task.error[m:], _DAMPING**2, state
    )


class Playback(WeighsJoints, Gainless):
    """The base of a scheme that follows `Request.joint_path`. Until it is given one, it holds the start."""

    law = play_back
    passes_singularities = True

    def tableau(self) -> Tableau:
        return tableau("euler", 1, self.dt)

    def arrange(self, problem: Problem) -> Arrangement:
        q = problem.request.joint_path
        return Arrangement(
            [
                problem.main,
                [joint_path_task(problem.start[None] if q is None else q[problem.request.window], self.dt)],
            ]
        )

    def set_up(self, problem: Problem) -> LawSetup:
        return super().set_up(problem)._replace(options=_Options(problem.request.feedback))
